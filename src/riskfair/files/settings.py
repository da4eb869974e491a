"""The sheet of a result's workbook that says how the problem was set up."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from riskfair.errors import InputError
from riskfair.files import holders, sheets, workbook
from riskfair.files.atomic import PathLike
from riskfair.files.reading import read_file
from riskfair.files.sheet import Sheet

TITLE = holders.SETTINGS
# The rows that are read back, besides the options.
VALUE, NOT_STORED = "value", "not stored"
ON, OFF = "yes", "no"  # for an option that takes no value

_HEADER = ["setting", "value", "remark"]
_TEXT_FILES = (".csv", ".tsv", ".tab", ".txt", ".json")


class Setting(NamedTuple):
    """An option of the command line, such as "--welfare", or else a fact for the reader."""

    name: str
    value: str | float
    remark: str = ""


def rows_of(settings: Iterable[Setting]) -> sheets.Rows:
    rows: list[list[sheets.Value]] = [list(_HEADER)]
    for name, value, remark in settings:
        if name.startswith("-") and not workbook.can_hold(str(value)):
            name, value, remark = NOT_STORED, name, "a cell cannot hold its value"
        rows.append([name, sheets.fitted(value) if isinstance(value, str) else value, sheets.fitted(remark)])
    return rows


def read(path: PathLike) -> list[Setting]:
    """The settings, with their values as text. Any other file than a workbook with such a sheet has none."""

    def interpret(grid: Any, _: list[str]) -> dict[str, Any]:
        if not isinstance(grid, Sheet) or not grid.height or grid.row(0)[:2] != _HEADER[:2]:
            return {TITLE: []}
        return {TITLE: [Setting(*row[:2]) for row in grid.all_rows()[1:]]}

    try:
        # A pipe can be read only once, and that is for the allocation.
        if Path(path).suffix.lower() in _TEXT_FILES or not Path(path).is_file():
            return []
        return list(read_file(path, TITLE, None, lambda _: 0, interpret).document[TITLE])
    except (InputError, OSError):  # if the whole file is at fault, the allocation's reader says how
        return []
