"""Rounds the prices' fractional allocation, for problems too large to prove."""

import numpy as np

from riskfair.methods.maxmin._pricing import Pricer
from riskfair.methods.maxmin.cell import Cell, Decision, Decisions
from riskfair.methods.maxmin.probe import Probe


class Dive(Probe):
    """A probe that hands out whole bundles and never goes back. It may meet a goal, but refutes none."""

    @property
    def refuted(self) -> bool:
        return False

    def _most_bundles(self, cell: Cell) -> int:
        return self._workshop.tuning.bundles_per_agent * min(len(cell.groups), 10)

    def _divide(self, cell: Cell, pricer: Pricer) -> list[Decisions]:
        """Settle a fifth of the agents who still need something, the least hesitant first."""
        favourites = sorted((entry for entry in pricer.favourites() if entry[2]), reverse=True)
        left = cell.left.copy()
        decisions = []
        for _, group, kinds in favourites[: 1 + len(favourites) // 5]:
            wanted = np.bincount(kinds, minlength=len(left)).astype(np.intc)
            if (wanted <= left).all():
                left -= wanted
                agent = int(cell.leaders[group])
                held = cell.held[agent] + wanted
                decisions += [Decision(agent, kind, int(held[kind]), True) for kind in set(kinds)]
        return [tuple(decisions)] if decisions else []
