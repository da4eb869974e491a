"""The ways in which Lumet, Bouveret and Lemaître evaluate an allocation, to be read beside their paper.

`Problem.ex_post`, `ex_ante` and `mixed` give the same values much faster, and under any risk. These take
the paper's risk only. Endowments count, and the egalitarian welfare divides by the entitlements. The paper's
two searches are `riskfair.BranchAndBound` and `riskfair.StochasticGreedy`.
"""

from riskfair.paper.evaluation import (
    Estimate,
    StateTable,
    ex_post_by_branching,
    ex_post_by_states,
    mixed_by_branching,
    monte_carlo,
    state_table,
)

__all__ = [
    "Estimate",
    "StateTable",
    "ex_post_by_branching",
    "ex_post_by_states",
    "mixed_by_branching",
    "monte_carlo",
    "state_table",
]
