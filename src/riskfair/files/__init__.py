"""Problems, histories and allocations as files. This package knows plain data only.

Bytes become a `Sheet` (delimited, workbook) or JSON; `layout` finds the table in a grid; and problem_table,
history and allocation_table give it its meaning.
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
