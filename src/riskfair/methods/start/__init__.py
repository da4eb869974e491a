"""What happens before a search: a first allocation, and proofs that there is nothing to search for."""

from riskfair.methods.start.allocation import first_allocation, hand_out
from riskfair.methods.start.reasons import why_infeasible, why_zero

__all__ = ["first_allocation", "hand_out", "why_infeasible", "why_zero"]
