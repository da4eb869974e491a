"""The states of nature, in batches: all of them if they are few enough, or else a random sample."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from riskfair.model.arrays import Floats
from riskfair.model.instance import Instance

# Array elements touched in one pass over the states: a second or two.
WORK = 4e8
MOST_LISTED = 2**20
FEWEST_DRAWS = 1000
MOST_DRAWS = 100_000
# Numbers per batch: few enough to stay in the cache.
BATCH = 2**19


class States:
    """Iterating gives pairs of qualities (a row per state, a column per given object) and chances.
    The next pair may overwrite the qualities.

    `draws` is the size of the sample, or 0 if every state is listed. The choice rests on counted work, not
    on the clock, so an audit repeats exactly.
    """

    def __init__(self, instance: Instance, objects: NDArray[np.intp], seed: int, draws: int | None) -> None:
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
        affordable = int(max(WORK / cost, FEWEST_DRAWS))
        with np.errstate(over="ignore"):
            count = self._grades.prod(axis=1, dtype=np.float64).sum()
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
                yield np.ascontiguousarray(self._qualities[batch, :, 0]), self._regimes[batch]
        else:
            for regime in range(len(self._regimes)):
                yield from self._listed(regime)

    def _listed(self, regime: int) -> Iterator[tuple[Floats, Floats]]:
        """A batch holds every state of the inner objects, under one state of the outer ones."""
        grades, qualities, chances = self._grades[regime], self._qualities[regime], self._chances[regime]
        risky = np.argsort(-grades, kind="stable")[: np.count_nonzero(grades > 1)]
        n_inner = max(int(np.count_nonzero(np.cumprod(grades[risky]) <= self._batch)), 1)
        inner, outer = risky[:n_inner], risky[n_inner:]
        size = int(grades[inner].prod())
        states = np.indices(tuple(grades[inner])).reshape(len(inner), size).T
        batch = np.tile(qualities[:, 0], (size, 1))
        batch[:, inner] = qualities[inner, states]
        odds = self._regimes[regime] * chances[inner, states].prod(axis=1)
        for digits in product(*map(range, grades[outer])):
            state = np.array(digits, dtype=np.intp)
            batch[:, outer] = qualities[outer, state]
            yield batch, odds * chances[outer, state].prod()

    def _sampled(self) -> Iterator[tuple[Floats, Floats]]:
        rng = np.random.default_rng(self._seed)
        thresholds = np.cumsum(self._chances, axis=2)
        n_regimes, n_objects, n_grades = thresholds.shape
        for first in range(0, self.count, self._batch):
            size = min(self._batch, self.count - first)
            regimes = rng.choice(n_regimes, size, p=self._regimes) if n_regimes > 1 else np.zeros(1, np.intp)
            luck = rng.random((size, n_objects))
            qualities = self._qualities[regimes, :, 0]
            for grade in range(1, n_grades):
                reached = luck >= thresholds[regimes, :, grade - 1]
                qualities = np.where(reached, self._qualities[regimes, :, grade], qualities)
            yield qualities, np.full(size, 1 / self.count)
