"""The distribution of one utility, known exactly or from a sample."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from riskfair.model.arrays import Floats

# Sums this close, relatively, are equal but for rounding: 0.1 + 0.2 must not be envied by 0.3.
TIE = 2.0**-40
# The normal quantile of a two-sided 95% interval.
CONFIDENCE = 1.96


def lenient(target: ArrayLike, noise: Floats | float = 0.0) -> Floats:
    """The least amount that counts as reaching `target`. `noise` is what terms that cancel may leave."""
    target = np.asarray(target, dtype=np.float64)
    least: Floats = target - TIE * np.abs(target) - noise
    return least


def cleaned(amounts: ArrayLike, noise: Floats | float) -> Floats:
    """With 0 in place of what is left of terms that cancel."""
    return np.where(np.abs(amounts) <= noise, 0.0, amounts)


def margin(chance: Floats | float, draws: int) -> Floats:
    """How far the 95% Wilson interval reaches from a sampled chance. It is not 0 for an event never seen."""
    pull = CONFIDENCE**2 / draws
    reach = np.sqrt(pull * chance * (1 - chance) + pull**2 / 4)
    return np.asarray((pull * np.abs(chance - 0.5) + reach) / (1 + pull))


@dataclass(frozen=True, eq=False)
class Distribution:
    levels: Floats  # ascending
    chances: Floats
    draws: int = 0  # the size of the sample, or 0 if exact

    @classmethod
    def of(cls, levels: Floats, chances: Floats, draws: int = 0, noise: float = 0.0) -> "Distribution":
        """From outcomes in any order, with repeats."""
        order = np.argsort(levels)
        levels = levels[order]
        firsts = np.flatnonzero(np.append(True, levels[:-1] < lenient(levels[1:], noise)))
        return cls(levels[firsts], np.add.reduceat(chances[order], firsts), draws)

    @classmethod
    def mixture(cls, parts: Iterable["Distribution"], odds: Floats, noise: float) -> "Distribution":
        levels, chances = zip(
            *((part.levels, part.chances * chance) for part, chance in zip(parts, odds, strict=True)),
            strict=True,
        )
        return cls.of(np.concatenate(levels), np.concatenate(chances), noise=noise)

    @cached_property
    def survival(self) -> Floats:
        """The chance of reaching each level, and a final 0. Summed from the top, to keep small tails."""
        return np.append(np.cumsum(self.chances[::-1])[::-1], 0.0)

    def reaching(self, targets: ArrayLike) -> Floats:
        """The chance of being at least each target."""
        return np.asarray(self.survival[np.searchsorted(self.levels, lenient(targets))])

    def exceeding(self, targets: Floats) -> Floats:
        """The chance of being more than each target."""
        return self.survival[np.searchsorted(lenient(self.levels), targets, side="right")]

    def quantile(self, fraction: float) -> float:
        """The lowest level that is not exceeded with a chance of at least `fraction`."""
        index = np.count_nonzero(self.survival[1:-1] > 1 - fraction + TIE)
        return float(self.levels[index])

    def quantile_margin(self, fraction: float) -> float:
        """How far the 95% interval between two order statistics reaches from a sampled quantile."""
        reach, estimate = float(margin(fraction, self.draws)), self.quantile(fraction)
        return max(estimate - self.quantile(fraction - reach), self.quantile(fraction + reach) - estimate)
