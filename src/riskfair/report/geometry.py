"""What the plots and the page draw, short of drawing it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskfair.display import number
from riskfair.model.arrays import Counts, Floats
from riskfair.model.instance import Instance
from riskfair.model.supply import Supply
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
    """Every agent's utility on one axis. Bin k is centred on (first + k) * step; no bar is taller than 1."""

    step: float
    first: int  # 0, unless the axis reaches below 0
    heights: Floats  # (n, bins)
    nothing: Floats  # (n, bins): the part of each bar in which the bundle yields nothing


def histograms(agents: Sequence[AgentAudit]) -> Histograms:
    bottom = top = 0.0
    for agent in agents:
        levels, chances = agent.distribution
        below = np.cumsum(chances)[:-1]
        likely = levels[[np.count_nonzero(below < TAIL), np.count_nonzero(below < 1 - TAIL)]]
        marks = (*likely, agent.expected, agent.endowment + agent.share)
        bottom, top = min(bottom, *marks), max(top, *marks)
    top = top if bottom < top else 1
    step = round_step(top / MOST_BINS - bottom / MOST_BINS)
    first = math.floor(bottom / step)
    n_bins = math.ceil(top / step) + 1 - first

    def binned(levels: Floats, chances: Floats) -> Floats:
        """What lies off the axis falls in one more bin at each end, and is dropped."""
        bins = np.floor(np.clip(levels / step + 0.5 - first, -1, n_bins)).astype(np.intp) + 1
        return np.bincount(bins, chances, n_bins + 2)[1:-1].astype(np.float64)

    heights = np.array([binned(*agent.distribution) for agent in agents])
    nothing = np.array(
        [binned(*np.array([[agent.endowment], [agent.chance_of_nothing]])) for agent in agents]
    )
    # Rows share one scale, but a few sure outcomes must not flatten all the other rows.
    peaks = heights.max(axis=1, keepdims=True)
    tallest = np.maximum(peaks, peaks[peaks <= 3 * np.median(peaks)].max())
    return Histograms(step, first, heights / tallest, np.minimum(nothing, heights) / tallest)


def by_holder(counts: Counts) -> NDArray[np.intp]:
    """The objects, bundle by bundle, then those with several holders, and the unallocated last."""
    n_holders = np.count_nonzero(counts, axis=0)
    return np.lexsort(((counts > 0).argmax(axis=0), n_holders > 1, n_holders == 0))


def portion(supply: Supply, j: int, count: int) -> str:
    """Such as "x4" or "37%", to go with a weight. Empty where one holds all of the object or none."""
    if supply.each[j] <= 1 or not count:
        return ""
    if not supply.in_parts[j]:
        return f"\N{MULTIPLICATION SIGN}{count}"
    # Enough digits that a part never shows as 0%, nor all but one as 100%.
    return f"{number(100 * count / supply.units[j], max(3, len(str(supply.units[j]))))}%"


def shades(weights: Floats) -> Floats:
    """Each weight relative to its agent's largest, since agents need not share a scale."""
    largest = weights.max(axis=1, initial=0, keepdims=True)
    return np.asarray(weights / np.where(largest > 0, largest, 1))


def risk_heading(instance: Instance) -> str | None:
    """What `mean_qualities` means here, or None without risk."""
    if (instance.mean_qualities == 1).all():
        return None
    is_partial = (instance.chances > 0) & (instance.qualities > 0) & (instance.qualities < 1)
    if is_partial.any():
        return "expected quality"
    chores = instance.supply.chores[instance.mean_qualities < 1]
    return (
        "chance it falls due" if chores.all() else "chance it counts" if chores.any() else "chance of success"
    )


def course(solution: Solution) -> tuple[Floats, Floats, Floats]:
    """Seconds, best value and bound over a search, to its end. What is not yet known is NaN."""
    end = max([solution.seconds, *(point[0] for point in solution.trace)])
    points = np.array([*solution.trace, (end, solution.value, solution.bound)], dtype=np.float64)
    seconds, values, bounds = np.where(np.isfinite(points), points, np.nan).T
    return seconds, values, bounds
