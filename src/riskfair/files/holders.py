"""A result's workbook has the holders on two sheets. This finds the one to read, should they differ."""

from collections.abc import Callable, Iterable, Sequence
from hashlib import sha256
from typing import Any

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells
from riskfair.files.allocation_layout import HEADER
from riskfair.files.layout import Advice
from riskfair.files.sheet import Sheet

PLAIN, DETAILED, SETTINGS = "allocation", "details", "settings"  # the sheets' titles
CHECKSUM = "checksum"  # its row among the settings

Holders = list[tuple[str, ...]]


def checksum(rows: Sequence[Sequence[Any]]) -> str:
    """Of a header and the rows below it, in any order."""
    return _checksum(_holders(rows))


def outdated(titles: Sequence[str], grid: Callable[[str], Sheet], notices: list[str]) -> str | None:
    """The sheet to pass over: the one that is as it was written, if the other has been edited."""
    if PLAIN not in titles or DETAILED not in titles:
        return None
    settings = grid(SETTINGS).all_rows() if SETTINGS in titles else []
    written = next((row[1] for row in settings if row[1:] and row[0] == CHECKSUM), None)
    detailed, plain = (_holders(grid(title).all_rows()) for title in (DETAILED, PLAIN))
    if plain == detailed:
        return DETAILED
    if written is None and not (plain and detailed):  # not ours, and only the titles are alike
        return None
    differing = sorted({quoted(row[0]) for row in set(plain).symmetric_difference(detailed)})
    disagree = f"the sheets {PLAIN!r} and {DETAILED!r} disagree on who holds {listed(differing, 5) or 'what'}"
    if written == _checksum(detailed):
        notices.append(Advice(f"{disagree}: {PLAIN!r} was edited, and is read"))
        return DETAILED
    if written == _checksum(plain):
        notices.append(f"{disagree}: {DETAILED!r} was edited, and is read")
        return PLAIN
    raise InputError(f"{disagree}, and either may be meant: make them agree, or delete one")


def _holders(rows: Sequence[Sequence[Any]]) -> Holders:
    """What stands under our headings, wherever columns or title rows have been put in."""
    lines = (_texts(row) for row in rows)
    header = next((line for line in lines if set(HEADER[:2]).issubset(line)), [])
    columns = [header.index(heading) for heading in HEADER if heading in header]
    found = (tuple(line[at] for at in columns) for line in lines)
    return sorted(row for row in found if any(row))


def _texts(row: Iterable[Any]) -> list[str]:
    return [cells.clean(str(cell)) for cell in row]


def _checksum(holders: Holders) -> str:
    return "sha256:" + sha256(ascii(holders).encode()).hexdigest()[:16]
