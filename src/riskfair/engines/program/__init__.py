"""Integer and linear programs over counts, solved by HiGHS."""

from riskfair.engines.program.boxes import BoxSearch
from riskfair.engines.program.engine import FeasibilityProgram, IntegerProgram, most_served
from riskfair.engines.program.infeasibility import diagnose

__all__ = ["BoxSearch", "FeasibilityProgram", "IntegerProgram", "diagnose", "most_served"]
