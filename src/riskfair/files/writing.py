"""From plain data to a file that reads back whole. What a table would change is refused."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import (
    allocation_table,
    atomic,
    cells,
    delimited,
    holders,
    json_file,
    limits,
    names,
    problem_table,
    sheets,
    workbook,
)
from riskfair.files.atomic import PathLike
from riskfair.files.reading import naming
from riskfair.files.source import SourceTable
from riskfair.model.allocation import Allocation
from riskfair.model.notices import notice

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_JSON, _WORKBOOK = ".json", ".xlsx"
# A user's column with one of these headings would be read back as ours.
_RESERVED = frozenset(("object", "agent", "count", "out of", "outcome"))
# More of the user's cells would take longer to write than a solve.
MOST_KEPT_CELLS, MOST_KEPT_COLUMNS = 500_000, 16_000


def write_problem(path: PathLike, document: Mapping[str, Any]) -> None:
    """Write what `Problem.to_dict` gives, in the format of the extension."""
    with naming(path):
        data = problem_bytes(document, format_of(path))
    atomic.write_bytes(path, data)


def problem_bytes(document: Mapping[str, Any], extension: str) -> bytes:
    height, width = len(document["objects"]) + 1, len(document["agents"]) + 2
    if extension == _JSON:
        limits.check(height * width, limits.CELLS, "values")
        return json_file.dumps(dict(document))
    _check_size(height, width, extension)
    return _table(problem_table.rows_of(document, partial(_exact_cell, extension)), extension, "problem")


def write_allocation(
    path: PathLike,
    allocation: Allocation,
    document: Any,
    source: SourceTable | None = None,
    more_sheets: Callable[[sheets.Rows], Iterable[tuple[str, sheets.Rows]]] = lambda _: (),
) -> None:
    """Write a table of the holders, or `document` if the path asks for JSON.

    A workbook's second sheet has them again, beside the columns of `source`, and `more_sheets` follow. Those
    are made from the first sheet's rows.
    """
    with naming(path):
        extension = format_of(path)
        if extension == _JSON:
            data = json_file.dumps(document)
        else:
            rows = allocation_table.rows_of(allocation, partial(matching_cell, extension))
            _check_size(len(rows), len(rows[0]), extension)
            if extension == _WORKBOOK:
                data = sheets.write([(holders.PLAIN, rows), *_details(rows, source), *more_sheets(rows)])
            else:
                data = _table(rows, extension, "allocation")
    atomic.write_bytes(path, data)


def _details(rows: list[list[Any]], source: SourceTable | None) -> Iterator[tuple[str, sheets.Rows]]:
    """The rows of an allocation, each followed by its object's cells in the user's table."""
    if source is None:
        return
    width = len(source.headings)
    if width > MOST_KEPT_COLUMNS or width * len(rows) > MOST_KEPT_CELLS:
        notice("the problem's table is too large to be repeated beside the allocation")
        return
    typed = {
        matching_cell(_WORKBOOK, label): [sheets.fitted(it) if isinstance(it, str) else it for it in line]
        for label, line in source.rows.items()
    }
    headings = [f"{it} (as given)" if names.loose(it) in _RESERVED else it for it in source.headings]
    yield (
        holders.DETAILED,
        [
            [*rows[0], *map(sheets.fitted, headings)],
            *([*row, *typed.get(row[0], [None] * width)] for row in rows[1:]),
        ],
    )


def write_table(path: PathLike, rows: Sequence[Sequence[Any]], title: str) -> None:
    """Write cells that are known to fit the format of the extension."""
    with naming(path):
        extension = format_of(path, tables_only=True)
        _check_size(len(rows), len(rows[0]), extension)
        data = _table(rows, extension, title)
    atomic.write_bytes(path, data)


def check_allocation_path(path: PathLike, agents: Sequence[Any], objects: Sequence[Any]) -> None:
    """Raise now whatever `write_allocation` would raise after the solve."""
    atomic.check_writable(path)
    with naming(path):
        if (extension := format_of(path)) != _JSON:
            _check_size(len(objects) + 1, 2, extension)
            for label in (*agents, *objects):
                matching_cell(extension, label)


def format_of(path: PathLike, tables_only: bool = False) -> str:
    extension = Path(path).suffix.lower()
    if tables_only and extension not in (*_SEPARATORS, _WORKBOOK):
        raise InputError("the name must end in .csv, .tsv or .xlsx, which chooses the format")
    if extension not in (*_SEPARATORS, _WORKBOOK, _JSON):
        raise InputError("the name must end in .csv, .tsv, .xlsx or .json, which chooses the format")
    return extension


def _check_size(height: int, width: int, extension: str) -> None:
    limits.check_table(height, width)
    if extension == _WORKBOOK:
        workbook.check_size(height, width)


def _table(rows: Iterable[Sequence[Any]], extension: str, title: str) -> bytes:
    if extension == _WORKBOOK:
        return sheets.write([(title, list(rows))])
    return delimited.write_table(rows, _SEPARATORS[extension])


def _exact_cell(extension: str, label: Any) -> str | int:
    """The cell from which this very label is read, with its type."""
    text = names.write_name(label)
    read = names.read_name(cells.clean(text))
    if read != label or type(label) in (bool, float):
        raise _unfit(label)
    return _checked(extension, label, read if isinstance(read, int) else text)


def matching_cell(extension: str, label: Any) -> str | int:
    """The plainest cell from which this label is found again, given the problem."""
    for text in (str(label), names.write_name(str(label))):
        read = names.read_name(cells.clean(text))
        if text and str(read) == str(label):
            return _checked(extension, label, read if read == label and isinstance(read, int) else text)
    raise _unfit(label)


def _checked(extension: str, label: Any, cell: str | int) -> str | int:
    text = str(cell)
    if (
        workbook.can_hold(text)
        if extension == _WORKBOOK
        else delimited.can_hold(text, _SEPARATORS[extension])
    ):
        return cell
    raise _unfit(label)


def _unfit(label: Any) -> InputError:
    return InputError(f"a table cannot hold the name {quoted(label)} unchanged: write JSON (.json)")
