"""What reading any of a command's files has in common."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from riskfair import files
from riskfair.cli import console
from riskfair.errors import ReadingNotice
from riskfair.files.reading import name_of

_SLOW_TO_READ = 5_000_000  # bytes


def encoding(path: str, options: Namespace) -> str | None:
    """--encoding is meant for the user's tables, and would spoil the JSON that we wrote."""
    return None if files.is_json(path) else options.encoding


@contextmanager
def telling(options: Namespace) -> Iterator[list[str]]:
    """Shows the notices of a read, whether warned of or added to the list. --strict refuses assumptions."""
    notices: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=ReadingNotice) as raised:
        yield notices
    for warning in (each.message for each in raised or ()):
        # `str` would turn advice into an assumption.
        notices.append(warning.args[0] if isinstance(warning, ReadingNotice) else files.Advice(warning))
    if options.strict:
        files.refuse_assumptions(notices)
    for notice in notices:
        console.note(notice)


def announce(path: str) -> None:
    try:
        if console.is_watched() and Path(path).stat().st_size > _SLOW_TO_READ:
            console.say(f"Reading {name_of(path)} ...")
    except (OSError, ValueError):
        pass  # the reader will say what is wrong
