"""Expands patterns such as week-*.csv, which Windows shells and quotes leave as they are."""

import glob
import os
from pathlib import Path

from riskfair import display
from riskfair.errors import InputError
from riskfair.files.reading import STANDARD_INPUT, name_of

_WILDCARDS = frozenset("*?[")


def expand(argument: str) -> list[str]:
    """The files that match, sorted. A plain name, or a pattern without a match, stands for itself."""
    if not _is_pattern(argument):
        return [argument]
    matches = sorted(path for path in glob.glob(_folder_escaped(argument)) if not os.path.isdir(path))
    return [os.path.join(os.curdir, path) if path == STANDARD_INPUT else path for path in matches] or [
        argument
    ]


def expand_to_one(argument: str | None) -> str | None:
    if argument is None:
        return None
    path, *others = expand(argument)
    if others:
        matches = display.listed([path, *others], 3)
        raise InputError(f"{name_of(argument)}: one file is needed here, but this pattern matches {matches}")
    check_matched(path)
    return path


def check_matched(path: str) -> None:
    """Refuse a pattern that `expand` has left as it was."""
    if _is_pattern(path):
        raise InputError(f"{name_of(path)}: there is no such file, and none matches it as a pattern")


def _is_pattern(argument: str) -> bool:
    return not _WILDCARDS.isdisjoint(argument) and not os.path.lexists(argument)


def _folder_escaped(pattern: str) -> str:
    """A folder that exists is taken literally too, as in "plans [old]/*.csv"."""
    for folder in Path(pattern).parents:
        if not _WILDCARDS.isdisjoint(str(folder)) and os.path.isdir(folder):
            return os.path.join(glob.escape(str(folder)), Path(pattern).relative_to(folder))
    return pattern
