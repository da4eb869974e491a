"""The ledger of past rounds as a table, with a row per round and agent."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import figures, names, sheets, writing
from riskfair.files.atomic import PathLike
from riskfair.files.reading import naming, read_file
from riskfair.files.settings import OFF, ON
from riskfair.files.sheet import Sheet, first


class Entry(NamedTuple):
    """One row. The fields are the headings."""

    round: str
    agent: Any
    entitlement: float
    expected: float
    realized: float
    normalized: bool
    outcomes: str


_HEADER = list(Entry._fields)
_FIGURES = slice(2, 5)


def write(path: PathLike, entries: Iterable[Entry]) -> None:
    with naming(path):
        extension = writing.format_of(path, tables_only=True)
        rows: list[list[Any]] = [_HEADER]
        for entry in entries:
            labels = [writing.matching_cell(extension, label) for label in entry[:2]]
            rows.append(
                [
                    *labels,
                    *list(entry)[_FIGURES],
                    ON if entry.normalized else OFF,
                    sheets.fitted(entry.outcomes),
                ]
            )
    writing.write_table(path, rows, "ledger")


def read(path: PathLike) -> tuple[list[Entry], list[str]]:
    """The rows, and the assumptions under which they were read."""

    def headings(grid: Sheet) -> list[str]:
        return [text.casefold() for text in grid.row(0)]

    def is_ledger(grid: Any) -> bool:
        return isinstance(grid, Sheet) and grid.height > 0 and set(_HEADER) <= set(headings(grid))

    def interpret(grid: Any, notices: list[str]) -> dict[str, Any]:
        if not is_ledger(grid):
            raise InputError(
                f"it is not a ledger, which has the columns {', '.join(_HEADER)}: "
                "`riskfair record --ledger` writes one"
            )
        if grid.width > len(_HEADER) or not grid.is_alone:
            raise InputError(
                "it has other columns or sheets, perhaps hidden, which the next round would erase: "
                "move them out"
            )
        columns = list(map(headings(grid).index, _HEADER))
        return {"entries": _entries(grid.pick(slice(1, None), columns), notices)}

    reading = read_file(path, None, None, is_ledger, interpret)
    return reading.document["entries"], reading.notices


def _entries(body: Sheet, notices: list[str]) -> list[Entry]:
    def meaning(_: int, column: int) -> str:
        return _HEADER[_FIGURES][column]

    part = body.pick(columns=_FIGURES)
    if culprit := first(~part.numeric):
        raise figures.not_a_number(part, *culprit, meaning)
    numbers = figures.with_thousands(part, body, meaning, notices).tolist()
    entries: dict[tuple[str, str], Entry] = {}
    for row, (name, agent, *_, normalized, outcomes) in enumerate(body.all_rows()):
        entitlement, expected, realized = numbers[row]
        if not (name and agent and entitlement >= 0 and normalized.lower() in (ON, OFF)):
            raise InputError(
                f"{body.row_name(row)} needs a round, an agent, an entitlement of 0 or more, and "
                f"{ON} or {OFF} for 'normalized'"
            )
        name, label = str(names.read_name(name)), names.read_name(agent)
        if (name, agent) in entries:
            raise InputError(
                f"{body.row_name(row)} repeats {quoted(label)} in round {quoted(name)}: keep one"
            )
        is_normalized, said = normalized.lower() == ON, str(names.read_name(outcomes))
        entries[name, agent] = Entry(name, label, entitlement, expected, realized, is_normalized, said)
    return list(entries.values())
