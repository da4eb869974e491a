"""The states of nature, in batches: all of them if they are few enough, or else a random sample."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from riskfair.model.arrays import Floats
from riskfair.model.instance import Instance
from riskfair.report.division import Lots

# Array elements touched in one pass over the states: a second or two.
WORK = 4e8
MOST_LISTED = 2**20
FEWEST_DRAWS = 1000
MOST_DRAWS = 100_000
# Numbers per batch: few enough to stay in the cache.
BATCH = 2**19


class States:
    """Iterating gives pairs of qualities (a row per state, a column per lot) and chances.
    The next pair may overwrite the qualities.

    `draws` is the size of the sample, or 0 if every state is listed. The choice rests on counted work, not
    on the clock, so an audit repeats exactly.
    """

    def __init__(self, instance: Instance, lots: Lots, seed: int, draws: int | None) -> None:
        objects, self._copies = lots.objects, lots.copies
        # Possible grades come first, so that a digit of a state's number picks one of them.
        chances = instance.chances[:, objects]
        order = np.argsort(chances == 0, axis=2, kind="stable")
        self._chances = np.take_along_axis(chances, order, axis=2)
        self._qualities = np.take_along_axis(instance.qualities[:, objects], order, axis=2)
        self._grades = np.count_nonzero(chances, axis=2)
        self._regimes = instance.regimes
        self._seed = seed

        n_agents, n_objects = instance.n_agents, len(objects)
        cost = n_agents * (n_agents + 30) + n_objects * (2 * instance.n_grades + n_agents / 20)
        if instance.dependence is not None:  # a group's worth is no matrix product
            cost += 2 * n_agents * int(np.count_nonzero(instance.dependence.set_of >= 0))
        affordable = int(max(WORK / cost, FEWEST_DRAWS))
        with np.errstate(over="ignore"):
            # The ways to spread c copies over g grades: c + g - 1 choose g - 1.
            ways = self._grades.astype(np.float64)
            piles = np.flatnonzero(self._copies > 1)
            ways[:, piles] = 1
            for grade in range(1, instance.n_grades):
                more = ways[:, piles] * (self._copies[piles] + grade) / grade
                ways[:, piles] = np.where(grade < self._grades[:, piles], more, ways[:, piles])
            count = ways.prod(axis=1).sum()
        # Scenarios are always listed: the work is proportional to the input.
        listed = count <= max(min(affordable, MOST_LISTED), instance.n_regimes)
        self.draws = 0 if listed else draws or min(affordable, MOST_DRAWS)
        self.count = self.draws or int(count)
        self._batch = max(BATCH // (n_objects + 4 * n_agents), 256)

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        if self.draws:
            yield from self._sampled()
        elif self.count == len(self._regimes):
            for first in range(0, self.count, self._batch):
                batch = slice(first, first + self._batch)
                yield np.ascontiguousarray(self._qualities[batch, :, 0]) * self._copies, self._regimes[batch]
        else:
            for regime in range(len(self._regimes)):
                yield from self._listed(regime)

    def _listed(self, regime: int) -> Iterator[tuple[Floats, Floats]]:
        """A batch holds every state of the inner lots, under one state of the outer ones."""
        grades, qualities, chances = self._grades[regime], self._qualities[regime], self._chances[regime]
        outcomes = {
            lot: _summed(qualities[lot, : grades[lot]], chances[lot, : grades[lot]], int(self._copies[lot]))
            for lot in np.flatnonzero(grades > 1).tolist()
        }
        risky = sorted(outcomes, key=lambda lot: -len(outcomes[lot][0]))
        sizes = [len(outcomes[lot][0]) for lot in risky]
        n_inner = max(int(np.count_nonzero(np.cumprod(sizes) <= self._batch)), 1)
        inner, outer = risky[:n_inner], risky[n_inner:]
        size = math.prod(sizes[:n_inner])
        states = np.indices(sizes[:n_inner]).reshape(len(inner), size)
        batch, odds = np.tile(qualities[:, 0] * self._copies, (size, 1)), np.ones(size)
        for lot, digits in zip(inner, states, strict=True):
            batch[:, lot] = outcomes[lot][0][digits]
            odds *= outcomes[lot][1][digits]
        odds *= self._regimes[regime]
        for state in product(*(zip(*outcomes[lot], strict=True) for lot in outer)):
            batch[:, outer] = [quality for quality, _ in state]
            yield batch, odds * math.prod(chance for _, chance in state)

    def _sampled(self) -> Iterator[tuple[Floats, Floats]]:
        rng = np.random.default_rng(self._seed)
        thresholds = np.cumsum(self._chances, axis=2)
        n_regimes, n_objects, n_grades = thresholds.shape
        piles = np.flatnonzero(self._copies > 1)
        for first in range(0, self.count, self._batch):
            size = min(self._batch, self.count - first)
            regimes = rng.choice(n_regimes, size, p=self._regimes) if n_regimes > 1 else np.zeros(1, np.intp)
            luck = rng.random((size, n_objects))
            qualities = self._qualities[regimes, :, 0]
            for grade in range(1, n_grades):
                reached = luck >= thresholds[regimes, :, grade - 1]
                qualities = np.where(reached, self._qualities[regimes, :, grade], qualities)
            if len(piles):
                within = np.ix_(regimes, piles)
                spread = rng.multinomial(self._copies[piles], self._chances[within], (size, len(piles)))
                qualities[:, piles] = (spread * self._qualities[within]).sum(axis=2)
            yield qualities, np.full(size, 1 / self.count)


def _summed(qualities: Floats, chances: Floats, copies: int) -> tuple[Floats, Floats]:
    """The total quality of independent copies, and its chance, for each way to share out the grades."""
    if copies == 1:
        return qualities, chances
    log_factorials = np.array([math.lgamma(count + 1) for count in range(copies + 1)])
    totals, logs, left = np.zeros(1), log_factorials[-1:], np.array([copies])
    for grade, (quality, chance) in enumerate(zip(qualities, chances, strict=True), 1):
        if grade < len(qualities):
            way = np.repeat(np.arange(len(left)), left + 1)
            taken = np.arange(len(way)) - np.searchsorted(way, way)
        else:  # the last grade takes all that are left
            way, taken = np.arange(len(left)), left
        totals, left = totals[way] + taken * quality, left[way] - taken
        logs = logs[way] + taken * math.log(chance) - log_factorials[taken]
    odds = np.exp(logs)
    return totals, odds / odds.sum()
