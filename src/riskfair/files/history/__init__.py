"""A history: what each object was worth in each scenario.

`interpret` finds the table's shape, which may be `long_table`. `columns` matches its headings to the objects,
`summaries` drops the rows that are no scenarios, `qualities` reads the cells, and `dates` their order.
"""

from riskfair.files.history.interpret import REMARKS, read, suitability

__all__ = ["REMARKS", "read", "suitability"]
