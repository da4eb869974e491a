"""What reading any of a command's files has in common."""

from argparse import Namespace
from pathlib import Path

from riskfair.cli import console
from riskfair.files.reading import name_of

_SLOW_TO_READ = 5_000_000  # bytes


def encoding(path: str, options: Namespace) -> str | None:
    """--encoding is meant for the user's tables, and would spoil the JSON that we wrote."""
    return None if path.lower().endswith(".json") else options.encoding


def announce(path: str) -> None:
    try:
        if console.is_watched() and Path(path).stat().st_size > _SLOW_TO_READ:
            console.say(f"Reading {name_of(path)} ...")
    except (OSError, ValueError):
        pass  # the reader will say what is wrong
