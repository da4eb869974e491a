"""Problems, histories and allocations as files. This package does not know `Problem`.

Bytes become a `Sheet` (delimited, workbook) or JSON; `layout` finds the table in a grid; and problem_table,
history and allocation_table give it its meaning. `roles` sets aside the columns that describe the objects,
and `options` turns them, and the options, into copies, parts, seats, chores and limits.
"""

from riskfair.files.reading import Reading, naming, read_allocation, read_history, read_problem
from riskfair.files.writing import check_allocation_path, write_allocation, write_problem

__all__ = [
    "Reading",
    "check_allocation_path",
    "naming",
    "read_allocation",
    "read_history",
    "read_problem",
    "write_allocation",
    "write_problem",
]
