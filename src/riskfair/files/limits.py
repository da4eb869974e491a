"""How much a file may hold. Each limit is well above real use: 1,000 agents by 10,000 objects fit."""

from riskfair.errors import InputError

FILE_BYTES = 1_000_000_000
UNPACKED_BYTES = 2_500_000_000  # a workbook is a zip archive
CELLS = 50_000_000  # rows times columns, or the values in a JSON file
EMPTY_CELLS = 20_000_000  # up to the farthest cell of an xls, xlsb or ods sheet; each takes 32 bytes
ROWS = 2_000_000
COLUMNS = 2_000_000
NESTING = 32


def check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it holds more than {limit:,} {what}, which is the limit")


def check_table(rows: int, columns: int) -> None:
    check(rows, ROWS, "rows")
    check(columns, COLUMNS, "columns")
    check(rows * columns, CELLS, "cells")
