"""Which target to try next. No choice made here affects what is true."""

import math


class Targets:
    """Targets come down from the bound, where probes are cheapest, in strides that about double the work.

    Dives, which cannot fail in a way that proves anything, bisect the gap instead.
    """

    def __init__(self, stride: float, quick: float) -> None:
        self._stride, self._quick = stride, quick
        self._refuted_steps = 0.0  # of the last probe that was refuted
        self._failed_dives = 0  # in a row
        self._dive_reach = 0.6  # the share of the gap that the next dive tries to close

    def target(self, lowest: float, bound: float) -> float:
        return bound - self._stride if bound - 1.5 * self._stride > lowest else lowest

    def refuted(self, target: float, bound: float, steps: float) -> None:
        rise = steps / max(self._refuted_steps, 1)
        growth = 2 if rise < 1.5 else 1.3 if rise < 2.5 else 1 if rise < 4 else 0.7
        if steps < self._quick:  # too quick to show a trend
            growth = 1.3
        self._stride, self._refuted_steps = max(growth * (bound - target), 1e-9 * bound), steps

    def met(self, gap: float, *, loosely: bool, lowest: bool) -> None:
        """After a tight fit the incumbent may well be optimal, which one probe just above it would prove."""
        self._stride = gap / self._retreat if loosely else gap / 2 if lowest else math.inf

    def abandoned(self, target: float, bound: float) -> None:
        self._stride = (bound - target) / self._retreat

    @property
    def _retreat(self) -> float:
        return 3 if self._refuted_steps else 10

    def dive_target(self, lowest: float, bound: float) -> float:
        return lowest + self._dive_reach * (bound - lowest)

    def dived(self, *, met: bool) -> float:
        """Return the weight of the dive's work: those that keep failing get less and less."""
        self._failed_dives = 0 if met else self._failed_dives + 1
        self._dive_reach = min(0.85, 1.3 * self._dive_reach) if met else 0.6 * self._dive_reach
        if self._dive_reach < 0.02:
            self._dive_reach = 0.53
        return 0.3 + 0.5 * self._failed_dives
