"""What happens before a search: a first allocation, and proofs that there is nothing to search for."""

from riskfair.engines.start.allocation import Repair, first_allocation, hand_out
from riskfair.engines.start.counts import greedy_counts
from riskfair.engines.start.reasons import why_infeasible, why_zero

__all__ = ["Repair", "first_allocation", "greedy_counts", "hand_out", "why_infeasible", "why_zero"]
