"""Rounds the prices' fractional allocation, for problems too large to prove."""

import numpy as np

from riskfair.engines.maxmin._kernels import Pricer
from riskfair.engines.maxmin.probe import Probe
from riskfair.engines.maxmin.subproblem import Decision, Decisions, Subproblem


class Dive(Probe):
    """A probe that hands out whole bundles and never goes back. It may meet a goal, but refutes none."""

    @property
    def refuted(self) -> bool:
        return False

    def _most_bundles(self, subproblem: Subproblem) -> int:
        return self._context.parameters.bundles_per_agent * min(len(subproblem.groups), 10)

    def _divide(self, subproblem: Subproblem, pricer: Pricer) -> list[Decisions]:
        """Settle a fifth of the agents who still need something, the least hesitant first."""
        favourites = sorted((entry for entry in pricer.favourites() if entry[2]), reverse=True)
        left = subproblem.left.copy()
        decisions = []
        for _, group, kinds in favourites[: 1 + len(favourites) // 5]:
            wanted = np.bincount(kinds, minlength=len(left)).astype(np.intc)
            if (wanted <= left).all():
                left -= wanted
                agent = int(subproblem.leaders[group])
                held = subproblem.held[agent] + wanted
                decisions += [Decision(agent, kind, int(held[kind]), True) for kind in set(kinds)]
        return [tuple(decisions)] if decisions else []
