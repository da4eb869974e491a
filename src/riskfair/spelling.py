"""The known name that a mistyped one was meant to be."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

from riskfair.display import quoted

_LEAST_LIKENESS = 0.7  # difflib's ratio
# Comparing costs the product of the lengths, for each name.
_MOST_LETTERS, _MOST_COMPARED = 80, 10_000


def did_you_mean(given: object, known: Iterable[object]) -> str:
    """The end of an error message, such as ": did you mean 'Oslo'?", or "" if no known name is close."""
    name = meant(given, known)
    return "" if name is None else f": did you mean {quoted(name)}?"


def meant(given: object, known: Iterable[object]) -> str | None:
    """The closest known name, if any is close. A number has none, since 12 is no misspelling of 1."""
    if not isinstance(given, str):
        return None
    names = {_folded(name): name for name in known if isinstance(name, str) and name != given}
    typed = _folded(given)
    near = [typed] if typed in names else _near(typed, list(islice(names, _MOST_COMPARED)))
    return names[near[0]] if near else None


def _near(typed: str, names: list[str]) -> list[str]:
    if not any(map(str.isalpha, typed)):
        return []
    # To difflib, "Bne" is far from "Ben", and "clock" from "grandfather clock".
    swaps = {typed[:at] + typed[at + 1] + typed[at] + typed[at + 2 :] for at in range(len(typed) - 1)}
    longer = [name for name in names if f" {typed} " in f" {name} "]
    return (
        [name for name in names if name in swaps]
        or (longer if len(longer) == 1 else [])
        or get_close_matches(typed, names, n=1, cutoff=_LEAST_LIKENESS)
    )


def _folded(name: str) -> str:
    """Without case or accents, and with single spaces between its words."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.strip()[:_MOST_LETTERS]))
    return " ".join(re.sub("[-_]", " ", plain.casefold()).split())
