"""The states on which the search in counts judges an allocation."""

from typing import NamedTuple

import numpy as np

from riskfair.engines.common._kernels import aligned
from riskfair.engines.common.states import conditioned_on, n_states, regime_means
from riskfair.model.arrays import Flags, Singles
from riskfair.model.instance import Instance

LANES = 16  # rows are padded to a multiple of this, with states that have no chance


class Sample(NamedTuple):
    odds: Singles
    qualities: Singles  # by object and state; for copies that are drawn apart, the regime's mean
    deviations: Singles  # of one such copy from that mean, twice in a row
    drawn: Flags


def sample_of(instance: Instance, size: int, rng: np.random.Generator) -> Sample:
    """Every state if they are few, and otherwise a Latin hypercube."""
    drawn, objects = instance.is_drawn, np.arange(instance.n_objects, dtype=np.intc)
    if n_states(instance) <= size:
        split = conditioned_on(instance, objects)
        odds, means = split.regimes, regime_means(split).T
        qualities = means
    else:
        size += -size % LANES
        odds, strata = np.full(size, 1 / size), (np.arange(size) + rng.random()) / size
        regimes = np.searchsorted(instance.regimes.cumsum()[:-1], strata)
        means = qualities = regime_means(instance)[regimes].T
        if instance.n_grades > 1:
            draws = rng.permuted(np.tile(strata, (instance.n_objects, 1)), axis=1)
            steps = instance.chances.cumsum(axis=2)[:, :, :-1].transpose(2, 1, 0)
            grades = sum(draws >= step[:, regimes] for step in steps)
            qualities = instance.qualities[regimes, objects[:, np.newaxis], grades]
    width = len(odds) + -len(odds) % LANES
    sample = Sample(
        aligned((width,)),
        aligned((instance.n_objects, width)),
        np.tile(qualities - means, 2 if drawn.any() else 0).astype(np.float32),
        drawn.view(np.uint8),
    )
    sample.odds[: len(odds)] = odds
    sample.qualities[:, : len(odds)] = np.where(drawn[:, np.newaxis], means, qualities)
    return sample
