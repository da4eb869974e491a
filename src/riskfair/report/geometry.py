"""What the plots and the page draw, short of drawing it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskfair.model.arrays import Floats, Indices
from riskfair.model.instance import Instance
from riskfair.report.findings import AgentAudit
from riskfair.solution import Solution

# Blue and orange stay apart for colour-blind readers.
HELD, BAR, NOTHING, INK, MUTED = "#1f5fa8", "#86b0dd", "#d9651f", "#1c2430", "#5b6675"

MOST_BINS = 60
# Outcomes rarer than this do not stretch the axis.
TAIL = 1e-3


def round_step(least: float) -> float:
    """The lowest of 1, 2 and 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(max(least, 1e-300)))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


@dataclass(frozen=True, eq=False)
class Histograms:
    """Every agent's utility on one axis. Bin k is centred on k * step; no bar is taller than 1."""

    step: float
    heights: Floats  # (n, bins)
    nothing: Floats  # (n, bins): the part of each bar in which the bundle yields nothing


def histograms(agents: Sequence[AgentAudit]) -> Histograms:
    top = 0.0
    for agent in agents:
        levels, chances = agent.distribution
        likely = levels[np.count_nonzero(np.cumsum(chances)[:-1] < 1 - TAIL)]
        top = max(top, likely, agent.expected, agent.endowment + agent.share)
    step = round_step((top or 1) / MOST_BINS)
    n_bins = math.ceil((top or 1) / step) + 1
    heights, nothing = np.zeros((2, len(agents), n_bins))
    for row, agent in enumerate(agents):
        levels, chances = agent.distribution
        bins = np.minimum(levels / step + 0.5, n_bins).astype(np.intp)
        heights[row] = np.bincount(bins, chances, n_bins + 1)[:n_bins]
        nothing[row, int(agent.endowment / step + 0.5)] = agent.chance_of_nothing
    # Rows share one scale, but a few sure outcomes must not flatten all the other rows.
    peaks = heights.max(axis=1, keepdims=True)
    tallest = np.maximum(peaks, peaks[peaks <= 3 * np.median(peaks)].max())
    return Histograms(step, heights / tallest, np.minimum(nothing, heights) / tallest)


def by_owner(owners: Indices) -> NDArray[np.intp]:
    """The objects, bundle by bundle, with the unallocated last."""
    return np.lexsort((owners, owners < 0))


def shades(weights: Floats) -> Floats:
    """Each weight relative to its agent's largest, since agents need not share a scale."""
    largest = weights.max(axis=1, initial=0, keepdims=True)
    return np.asarray(weights / np.where(largest > 0, largest, 1))


def risk_heading(instance: Instance) -> str | None:
    """What `mean_qualities` means here, or None without risk."""
    if (instance.mean_qualities == 1).all():
        return None
    is_partial = (instance.chances > 0) & (instance.qualities > 0) & (instance.qualities < 1)
    return "expected quality" if is_partial.any() else "chance of success"


def course(solution: Solution) -> tuple[Floats, Floats, Floats]:
    """Seconds, best value and bound over a search, to its end. What is not yet known is NaN."""
    end = max([solution.seconds, *(point[0] for point in solution.trace)])
    points = np.array([*solution.trace, (end, solution.value, solution.bound)], dtype=np.float64)
    seconds, values, bounds = np.where(np.isfinite(points), points, np.nan).T
    return seconds, values, bounds
