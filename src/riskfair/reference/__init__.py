"""Plain Python twins of the compiled code: slow, short enough to check by eye, and exact on fractions.

They suit about 4 agents and 7 objects, counting each copy. An `allocation` is any `{agent: objects}` or
`{agent: {object: count}}`, and may be partial or break the rules. An unknown label, welfare or timing raises
`InputError`.
"""

from riskfair.reference.audit import audit
from riskfair.reference.evaluation import ex_ante, ex_post, mixed, ranked_utilities
from riskfair.reference.paper import (
    branch_and_bound,
    ex_post_by_branching,
    mixed_by_branching,
    monte_carlo,
    state_table,
    stochastic_greedy,
)
from riskfair.reference.ranking import alternatives
from riskfair.reference.search import solve

__all__ = [
    "alternatives",
    "audit",
    "branch_and_bound",
    "ex_ante",
    "ex_post",
    "ex_post_by_branching",
    "mixed",
    "mixed_by_branching",
    "monte_carlo",
    "ranked_utilities",
    "solve",
    "state_table",
    "stochastic_greedy",
]
