"""Plain Python twins of the compiled code: slow, short enough to check by eye, and exact on fractions."""

from riskfair.reference.audit import audit
from riskfair.reference.evaluation import ex_ante, ex_post, mixed, ranked_utilities
from riskfair.reference.search import solve

__all__ = [
    "audit",
    "ex_ante",
    "ex_post",
    "mixed",
    "ranked_utilities",
    "solve",
]
