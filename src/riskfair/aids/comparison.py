"""Compares a kept allocation with a rival, and tells the changes that matter from those that only tie."""

import math
from collections.abc import Iterator
from itertools import combinations
from time import monotonic
from typing import NamedTuple

import numpy as np

from riskfair import tolerances
from riskfair.model import evaluation
from riskfair.model.arrays import Counts
from riskfair.model.problem import Problem, instance_of, judged
from riskfair.model.welfare import Timing, Welfare


class Score(NamedTuple):
    least: float  # the value, which is below `most` only if it was computed on a grid
    most: float
    ranks: tuple[float, ...]  # under leximin, if the value is exact

    def beats(self, other: "Score") -> bool:
        """Surely, and by more than "optimal" leaves open."""
        pairs = [(self.least, other.most), *zip(self.ranks, other.ranks, strict=False)]
        return next((ours > theirs for ours, theirs in pairs if not is_tied(ours, theirs)), False)


class Comparison:
    """Of allocations of one problem, under one welfare and timing."""

    def __init__(self, problem: Problem, welfare: Welfare, timing: Timing) -> None:
        instance = judged(problem, instance_of(problem), welfare)
        self.instance = instance.risk_free() if timing is Timing.EX_ANTE else instance
        self.welfare = welfare

    def score(self, counts: Counts) -> Score:
        value, error = evaluation.welfare_and_error(self.instance, counts, self.welfare)
        is_ranked = self.welfare.lexicographic and not error
        ranks = evaluation.expected_ranks(self.instance, counts).tolist() if is_ranked else []
        rounding = self._rounding(counts)
        least, most, *ranks = (
            each if abs(each) > rounding else 0.0 for each in (value, value + error, *ranks)
        )
        return Score(least, most, tuple(ranks))

    def _rounding(self, counts: Counts) -> float:
        """What is left where gains and costs cancel. As a part of a value of 0, it would be a full regret."""
        instance = self.instance
        if not instance.is_signed or instance.targets is not None:
            return 0.0
        gross = np.abs(instance.gains * counts) @ instance.mean_qualities + np.abs(instance.endowments)
        entitled = instance.entitlements > 0
        return tolerances.SAME * float((gross[entitled] / instance.entitlements[entitled]).max())

    def without_idle_changes(self, rival: Counts, score: Score, kept: Counts, deadline: float) -> Counts:
        """The rival, taken back towards the kept allocation by each step that keeps its score."""
        nearest, is_settled = rival.copy(), False
        while not is_settled:
            is_settled = True
            for step in self._steps_back(nearest, kept):
                if monotonic() > deadline:
                    return nearest
                if self.instance.breach(step) is None and not score.beats(self.score(step)):
                    nearest[:], is_settled = step, False
        return nearest

    def _steps_back(self, counts: Counts, kept: Counts) -> Iterator[Counts]:
        """Two like agents swap bundles, or one object goes back. `counts` may change between steps."""
        weights = self.instance.weights
        for pair in map(list, combinations(np.flatnonzero((counts != kept).any(axis=1)).tolist(), 2)):
            hers = weights[pair[0]]
            now, swapped = (
                np.abs(counts[order] - kept[pair]).sum(axis=0) @ hers for order in (pair, pair[::-1])
            )
            if swapped < now and (weights[pair[1]] == hers).all():
                step = counts.copy()
                step[pair] = counts[pair[::-1]]
                yield step
        for j in np.flatnonzero((counts != kept).any(axis=0)).tolist():
            step = counts.copy()
            step[:, j] = kept[:, j]
            yield step


def is_tied(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=tolerances.OPTIMAL)
