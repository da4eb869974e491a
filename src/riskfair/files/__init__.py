"""Problems, histories and allocations as files. This package does not know `Problem`.

Bytes become a `Sheet` (delimited, workbook) or JSON; `layout` finds the table in a grid; and problem_table,
history and allocation_table give it its meaning. For a problem, `assignment` gives each row and column its
role, `doubts` tells of what may have the wrong one, and `options` turns the columns that describe the objects
into copies, parts, seats, chores, groups and limits.
"""

from riskfair.files.layout import Advice
from riskfair.files.reading import (
    Reading,
    is_json,
    naming,
    read_allocation,
    read_history,
    read_problem,
    refuse_assumptions,
    under_history,
)
from riskfair.files.writing import check_allocation_path, write_allocation, write_problem

__all__ = [
    "Advice",
    "Reading",
    "check_allocation_path",
    "is_json",
    "naming",
    "read_allocation",
    "read_history",
    "read_problem",
    "refuse_assumptions",
    "under_history",
    "write_allocation",
    "write_problem",
]
