"""What the options say about how to read a problem's table, and the rows and columns that they name."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, names
from riskfair.files.table import Table
from riskfair.spelling import did_you_mean

_PLACE = re.compile(r"(?:(?i:column) )?(?P<letters>[A-Z]{1,5})|(?i:row) (?P<number>[0-9]+)")
_SPAN = re.compile(r"\.\.|:")
_LISTS = ("weights", "ignore", "long")

Line = tuple[bool, int]  # whether it is a row, and its position


@dataclass(frozen=True)
class Choices:
    """A list holds texts as they were typed, each of which may name several columns."""

    rows: str | None = None
    names: str | None = None
    weights: Sequence[str] = ()
    ignore: Sequence[str] = ()
    probability: str | None = None
    failure: str | None = None
    long: Sequence[str] = ()
    ranks: bool = False
    site: str | None = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Choices":
        """From keyword arguments, where None is an option that is not given."""
        checked = {key: _checked(key, value) for key, value in given.items() if value is not None}
        choices = cls(**checked)
        if choices.rows not in (None, "objects", "agents"):
            raise InputError(f"rows must be 'objects' or 'agents', not {quoted(choices.rows)}")
        if choices.probability and choices.failure:
            raise InputError("give --probability or --failure, not both: each is 1 minus the other")
        for other in ("rows", "names", "weights"):
            if choices.long and getattr(choices, other):
                raise InputError(f"--long says what a row is and what it holds, so leave out --{other}")
        return choices

    def refuse_for(self, kind: str, allowed: tuple[str, ...]) -> None:
        for keyword in KEYWORDS:
            if getattr(self, keyword) and keyword not in allowed:
                raise InputError(f"--{keyword} is for a table, and this is {kind}")


KEYWORDS = tuple(field.name for field in fields(Choices))


def _checked(keyword: str, value: Any) -> Any:
    if keyword == "ranks":
        if value not in (True, False):
            raise InputError(f"`ranks` is {quoted(value)}, but must be True or False")
        return bool(value)
    is_list = keyword in _LISTS and isinstance(value, list | tuple)
    given = list(value) if is_list else [value]
    if not all(isinstance(it, str | int) and not isinstance(it, bool) and str(it).strip() for it in given):
        several = ", or a list of such" if keyword in _LISTS else ""
        expected = "'objects' or 'agents'" if keyword == "rows" else f"a column's heading or letter{several}"
        raise InputError(f"`{keyword}` is {quoted(value)}, but must be {expected}")
    texts = [cells.clean(str(it)) for it in given]
    return texts if keyword in _LISTS else texts[0]


@contextmanager
def naming(keyword: str, is_given: bool = True) -> Iterator[None]:
    """Put the option in front of an error."""
    try:
        yield
    except InputError as failure:
        if not is_given:
            raise
        raise InputError(f"--{keyword.replace('_', '-')}: {failure}") from None


def by_heading(table: Table, text: str) -> list[int]:
    wanted = names.loose(text)
    found = [at for at, heading in enumerate(table.columns) if names.loose(heading.text) == wanted]
    return found or [
        at for at, heading in enumerate(table.columns) if wanted in map(names.loose, heading.aliases)
    ]


def by_place(table: Table, text: str) -> list[int]:
    """A row is "row 3", since 3 alone is a number for all objects."""
    if (place := _PLACE.fullmatch(text)) is None:
        return []
    wanted = f"column {place['letters']}" if place["letters"] else f"row {place['number']}"
    return [at for at in range(len(table.columns)) if table.body.column_name(at) == wanted]


def columns_named(table: Table, text: str) -> list[int]:
    return by_heading(table, text) or by_place(table, text)


def lines_named(table: Table, text: str) -> list[Line]:
    """By heading, or else by place, or else from one to another, as in "C:F"."""
    sides = (False, table), (True, table.flipped())
    for find in (by_heading, by_place):
        if found := [(is_row, at) for is_row, side in sides for at in find(side, text)]:
            return found
    if len(ends := _SPAN.split(text)) == 2:
        for is_row, side in sides:
            start, end = (columns_named(side, cells.clean(each)) for each in ends)
            if len(start) == len(end) == 1:
                return [(is_row, at) for at in range(start[0], end[0] + 1)]
    return []


def entries(texts: Sequence[str], exists: Callable[[str], object]) -> Iterator[str]:
    """The parts of lists with commas, in which a name that has commas of its own is taken whole."""
    for text in texts:
        parts = text.split(",")
        while parts:
            # A heading has few commas, and a list may have thousands.
            lengths = [len(parts), *range(min(len(parts) - 1, 6), 1, -1)]
            length = next((n for n in lengths if exists(cells.clean(",".join(parts[:n])))), 1)
            if entry := cells.clean(",".join(parts[:length])):
                yield entry
            del parts[:length]


def one_column(table: Table, text: str) -> int:
    found = columns_named(table, text)
    if not found:
        raise not_found(table, text)
    if len(found) > 1:
        raise ambiguous(table, text, found)
    return found[0]


def ambiguous(table: Table, text: str, found: list[int]) -> InputError:
    return InputError(f"{quoted(text)} may be {table.named(found)}: name the column by its letter")


def not_found(table: Table, text: str, what: str = "column") -> InputError:
    return InputError(missing(text, [it.text for it in table.columns], what, [it.text for it in table.rows]))


def missing(text: str, headings: Sequence[str], what: str = "column", others: Sequence[str] = ()) -> str:
    """`others` may be meant too, but are not listed."""
    known = [heading for heading in headings if heading]
    hint = did_you_mean(text, [*known, *others])
    advice = f": name one of {listed(list(map(quoted, known)), 12)} by its heading or letter"
    return f"there is no {what} {quoted(text)}{hint or advice}"
