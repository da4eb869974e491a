"""The levels on which the bundle search draws its curves.

Utilities are rounded up to whole levels, so every welfare on the grid is at least the true one. Over the
cells c of all regimes, Hölder's inequality within each cell then gives

    value <= base + sum_c exp(scale + spans[c] + sum_i heights_i[c]),

where heights_i[c] is the log of the n-th power mean of agent i's survival curve in the cell. Nash welfare
has the same form with one cell per regime, whose height is the log of E[u^(e/n)], scaled to at most 1.
So has the chance that all reach their targets, with the log of her own chance.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskfair import tolerances
from riskfair._core import unit_of
from riskfair.engines.bundles.encoding import Encoding
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.common.first_bound import highest_minimum
from riskfair.model.arrays import Floats, Indices, Singles, least_positive
from riskfair.model.instance import Instance
from riskfair.model.shares import needs_of
from riskfair.model.welfare import Aggregate, Welfare

RUN = 32  # the kernels take cells in runs of this many
UNUSED = -200.0  # the span of a cell that only pads a run
ZOOM = 8  # how much finer each further block is
MOST_CELLS = 12 * RUN


class Window(NamedTuple):
    """For the mean of the worst outcomes: a range for the quantile at which they end."""

    level: float
    low: float
    high: float


class View(NamedTuple):
    """Which levels a grid resolves."""

    stretch: float = 1.0  # of the usual extent
    zooms: int = 0  # each hands the lowest levels to a block of cells with finer steps
    depth: float = 0.0  # how far it reaches below the lowest endowment, for chores
    window: Window | None = None  # the grid then holds only for allocations whose quantile lies within it


USUAL = View()


@dataclass(frozen=True)
class Grid:
    """Its cells come in blocks: one for each regime, and as many again for each zoom."""

    rows: int  # levels per cell
    cells: int  # per block
    lifts: Indices  # (groups, objects, blocks, grades): the levels that a good adds, or a chore takes
    chances: Floats  # (objects, blocks, grades)
    starts: Indices  # (groups, blocks): the level of the endowment
    spans: Floats  # per cell: the log of the utility that it covers, times its regime's probability
    scale: float  # a log taken off the spans to bring the bound near 1, plus the margin for rounding
    base: float = 0.0
    step: float = math.nan  # utility per level, before any zoom
    view: View = USUAL
    cut_short: bool = False  # the last cell stands for higher levels too
    exact: bool = False  # no weight is rounded
    slopes: Singles | None = None  # (groups, rows, cells): what a level adds to u^(e/n), or 1 at her target
    concave: bool = True
    n_used: int = MOST_CELLS  # of a block's cells, at most

    def shares(self) -> Floats:
        """(objects, cells): each object's share of what the stock can do for reaching a cell."""
        lifts, levels = self.lifts.max(axis=0)[..., None], (np.arange(self.cells) + 0.5) * self.rows
        worth = (self.chances[..., None] * np.minimum(lifts, levels)).sum(axis=2) + 1e-30
        if self.slopes is not None:  # there is a cell per block, and a bundle is well below the top level
            worth = worth[:, np.minimum(np.arange(RUN), worth.shape[1] - 1), RUN // 8]
        shares: Floats = (worth / worth.sum(axis=0)).reshape(len(worth), -1)
        return shares

    def better_view(self, heights: Floats) -> View | None:
        """Another view, if an allocation with these summed heights has its value at an end of this one."""
        if self.slopes is not None or self.view.window is not None:
            return None
        stretch, zooms, depth, _ = self.view
        logs = heights + self.spans
        masses = np.exp(logs - logs.max()).reshape(zooms + 1, -1, self.cells).sum(axis=1)
        masses /= masses.sum()
        if self.cut_short and masses[0, -1] > 0.01:
            return View(max(2 * stretch, stretch**1.5), zooms, depth)
        fits = len(self.spans) // (zooms + 1) * (zooms + 2) <= MOST_CELLS
        fits &= not depth  # with chores, the lowest levels are not those near the endowments
        if fits and not self.exact and masses[-1, : self.cells // ZOOM].sum() > (0.3 if zooms else 0.6):
            return View(stretch, zooms + 1)
        return None

    def log_of(self, value: float) -> float:
        """What a sum of scores must exceed, for its allocation to be worth more than `value`."""
        return math.log(value - self.base) - self.scale

    def value_of(self, log: float) -> float:
        return self.base + math.exp(min(log + self.scale, 709.7))

    def cells_under(self, other: "Grid") -> Indices:
        """For each cell of another grid, the cell of this one that holds its middle."""
        middles = (np.arange(other.cells) + 0.5) * (other.rows * other.step) / (self.rows * self.step)
        firsts = np.arange(0, len(self.spans), self.cells)[:, None]
        return np.asarray(
            firsts + np.minimum(middles, min(self.cells, self.n_used) - 1), dtype=np.intc
        ).ravel()


def grid_of(instance: Instance, encoding: Encoding, welfare: Welfare, parameters: Parameters) -> Grid | None:
    """None if the amounts span too many orders of magnitude for this arithmetic."""
    amounts = np.abs(np.concatenate([instance.weights.ravel(), instance.endowments]))
    largest = float(amounts.max()) or 1.0
    factors = np.concatenate([instance.entitlements, instance.qualities.ravel()])
    least = min(least_positive(amounts) / largest, least_positive(factors))
    if least < 1e-40 or not 1e-150 < largest < 1e250:
        return None
    if welfare.aggregate == Aggregate.TARGET:
        return _target_grid(instance, encoding, parameters)
    make = _nash_grid if welfare.aggregate == Aggregate.PRODUCT else lowest_grid
    return make(instance, encoding, parameters)


def view_around(instance: Instance, owners: Indices, parameters: Parameters) -> View:
    """One that reaches below whatever the chores of this allocation can leave an agent with.

    Any depth is valid, but costs past it are forgiven. With goods to make up for the rest, it would seem to
    pay for one agent to take everybody's chores, so the view then goes about as deep as all their loads.
    """
    worst = (instance.qualities * (instance.chances > 0)).max(axis=(0, 2)) * instance.supply.chores
    costs = instance.weights * worst / instance.entitlements[:, None]
    if not costs.any():
        return USUAL
    spare = instance.endowments / instance.entitlements
    spare -= spare.min()
    loads = costs.sum(axis=1, where=owners == np.arange(instance.n_agents)[:, None])
    reached = max(float((loads - spare).max()), float(costs[costs > 0].min()))
    depth = parameters.depth * reached
    if not instance.supply.chores.all():
        deepest = float((costs.sum(axis=1) - spare).max())
        depth = max(depth, min(deepest, parameters.depth_per_agent * instance.n_agents * reached))
    return View(depth=depth)


def lowest_grid(
    instance: Instance, encoding: Encoding, parameters: Parameters, view: View = USUAL, runs: int = 1
) -> Grid:
    """For the expected minimum, or with a window for the mean of its worst outcomes.

    A utility that chores take below the base counts as the base, which only overstates it.
    """
    stretch, zooms, depth, window = view
    cells, entitlements = runs * RUN, instance.entitlements[encoding.firsts]
    endowments = instance.endowments[encoding.firsts] / entitlements
    base = float(endowments.min())  # but for her chores, everyone has this much in every state
    endowments = endowments - base
    gains = _gains(instance, encoding) / entitlements[:, None, None, None]
    chances, n_chores = _chances(instance, encoding), encoding.chores.bit_count()
    costs = gains[:, :n_chores].copy()
    gains[:, :n_chores] = 0

    # The minimum is at most the mean utility, even if each object goes to whoever values it most.
    best = gains.max(axis=0)
    spare, n_agents = float(endowments @ encoding.counts), len(encoding.agents)
    means = (best * chances).sum(axis=2)
    spread = np.hypot.reduce(np.hypot.reduce((best - means[:, :, None]) * np.sqrt(chances), axis=2), axis=0)
    highest = highest_minimum(gains.max(axis=(2, 3)), endowments, encoding.counts)
    usual = stretch * float((spare + means.sum(axis=0) + parameters.deviations * spread).max()) / n_agents
    extent = min(highest, usual if window is None else max(window.low - base, 0.0))

    fitted = np.minimum(gains, _past(gains, highest + depth))
    unit = unit_of(np.concatenate([fitted.ravel(), costs.ravel(), endowments]), 1e7)
    if n_chores:
        # Chores are drawn down from the endowment, so that must be on the grid wherever they can matter.
        loads = costs.max(axis=(2, 3)).sum(axis=1)
        matter = endowments - loads < extent
        depth = unit * math.ceil(depth / unit) if 0 < depth < 1e7 * unit else depth
        extent = depth + max(extent, float(endowments.max(where=matter, initial=0)))
        base, endowments, highest = base - depth, endowments + depth, highest + depth
        # The margin is a share of what is left, so it misses the error in amounts that cancel.
        base += 4 * tolerances.SHORT_SUM * float(np.minimum(endowments, loads).max())
    if window is not None and extent == 0:  # only the first level is read, so any step will do
        extent = unit = highest or 1.0
    extent = max(extent or 1.0, 1e-280)  # any extent is valid, and no step may underflow
    exact = extent <= unit * cells * parameters.most_rows and not zooms
    if exact:
        step, rows = unit, max(1, math.ceil(extent / unit / cells - 1e-9))
    else:
        step, rows = extent / (cells * parameters.most_rows), parameters.most_rows
    steps = step / float(ZOOM) ** np.arange(zooms + 1)
    widths = (steps * rows)[:, None].repeat(cells, axis=1)
    # A product of survival curves never rises, so the last cell can stand for all the levels above it.
    widths[0, -1] += max(0.0, highest - step * rows * cells)
    n_used = 0 if window is None else _cells_below(window.low - base, step, rows, cells)
    if window is not None and n_used:
        # With G the product of the curves, the mean is the integral of (G - (1 - level)) / level up to the
        # quantile. Past the cells that are used, G is at most its mean in the last, which is no less than
        # 1 - level. So the end of the window can stand for the quantile.
        end = max(min(window.high - base, highest), (n_used - 1 + 1e-9) * step * rows)
        widths[0, n_used - 1] = end - (n_used - 1) * step * rows
        widths, extent = widths / window.level, end / window.level
        base -= (1 - window.level) * extent
    spans = np.log(widths / extent)[:, None, :] + np.log(instance.regimes)[:, None]
    spans[:, :, n_used or cells :] = UNUSED
    spans[:-1, :, : cells // ZOOM] = UNUSED
    lifts = np.concatenate([_levels(gains, each, rows * cells) for each in steps], axis=2)
    starts = _levels(endowments[:, None], steps.repeat(instance.n_regimes), rows * cells + 1)
    if n_chores:
        drops = np.concatenate([_levels_down(costs, each, rows * cells) for each in steps], axis=2)
        lifts[:, :n_chores] = drops * (starts <= rows * cells)[:, None, :, None]  # else they are left out
    return Grid(
        rows=rows,
        cells=cells,
        step=step,
        view=view,
        cut_short=extent < highest and stretch < 1e30,
        exact=exact,
        lifts=lifts,
        chances=np.concatenate([chances] * (zooms + 1), axis=1),
        starts=starts,
        spans=spans.ravel(),
        base=base,
        scale=math.log(extent) + _margin(instance, encoding),
        n_used=n_used or cells,
    )


def _cells_below(level: float, step: float, rows: int, cells: int) -> int:
    """Those that end by this level. A first cell of one row is the highest, and so can serve too."""
    return int(min(max(level / (step * rows) * (1 + tolerances.SHORT_SUM), rows == 1), cells))


def _nash_grid(instance: Instance, encoding: Encoding, parameters: Parameters) -> Grid:
    """For Nash welfare. Each group has levels of her own, up to the most that she can have."""
    gains, endowments = _gains(instance, encoding), instance.endowments[encoding.firsts]
    totals = endowments + gains.max(axis=(2, 3)).sum(axis=1)
    most = RUN * parameters.nash_rows - len(encoding.objects) - 1  # each amount may be rounded up by a level
    amounts = np.concatenate([gains.reshape(len(gains), -1), endowments[:, None]], axis=1)
    units = np.array([unit_of(hers, most) for hers in amounts])
    steps = np.where(totals <= units * most, units, totals / most)
    steps[steps == 0] = 1.0
    lifts, starts = _levels(gains, steps[:, None, None, None], most + 1), _levels(endowments, steps, most + 1)
    rows = max(1, math.ceil((starts + lifts.max(axis=(2, 3)).sum(axis=1)).max() / RUN))
    exponents = instance.entitlements[encoding.firsts] / len(encoding.agents)
    powers = (np.arange(rows * RUN + 1) / (rows * RUN)) ** exponents[:, None]
    slopes = powers[:, 1:] - powers[:, :-1]
    spans = np.full(RUN, UNUSED)
    spans[: instance.n_regimes] = np.log(instance.regimes)
    scale = float(encoding.counts @ (exponents * np.log(steps * rows * RUN)))
    by_row = np.ascontiguousarray(slopes.reshape(-1, RUN, rows).transpose(0, 2, 1), dtype=np.float32)
    scale += _margin(instance, encoding)
    starts = starts[:, None].repeat(instance.n_regimes, axis=1)
    return Grid(rows, RUN, lifts, _chances(instance, encoding), starts, spans, scale, slopes=by_row)


def _target_grid(instance: Instance, encoding: Encoding, parameters: Parameters) -> Grid | None:
    """Each group has levels of her own, from the least that chores can leave her, up to her target.

    Gains are rounded up and costs down, so no chance is lost.
    """
    gains, n_chores, most = (
        _gains(instance, encoding),
        encoding.chores.bit_count(),
        RUN * parameters.most_rows,
    )
    loads = gains[:, :n_chores].max(axis=(2, 3)).sum(axis=1)
    needs = needs_of(instance)[encoding.firsts]
    needs -= 4 * tolerances.SHORT_SUM * (np.abs(needs) + loads)  # what `_levels` may overlook
    extents = loads + needs.clip(0)
    extents[extents == 0] = 1.0
    if not 1e-280 < extents.min() <= extents.max() < 1e280:
        return None
    # A gain that reaches the target by itself need not fit the unit.
    units = np.array([unit_of(each[each <= top], most) for each, top in zip(gains, extents, strict=True)])
    steps = np.where(extents <= units * (most - 1), units, extents / (most - 1))
    lifts = _levels(gains, steps[:, None, None, None], most)
    lifts[:, :n_chores] = _levels_down(gains[:, :n_chores], steps[:, None, None, None], most)
    starts = lifts[:, :n_chores].max(axis=(2, 3)).sum(axis=1)
    aims = starts + np.ceil(np.maximum(needs, -extents - steps) / steps).astype(int)
    starts, aims = starts + (1 - aims).clip(0, 1), aims.clip(1)  # whoever cannot miss stays above level 0
    rows = math.ceil(max(aims.max(), starts.max()) / RUN)
    slopes = np.zeros((len(aims), rows, RUN), dtype=np.float32)
    slopes[np.arange(len(aims)), (aims - 1) % rows, (aims - 1) // rows] = 1
    spans = np.full(RUN, UNUSED)
    spans[: instance.n_regimes] = np.log(instance.regimes)
    return Grid(
        rows=rows,
        cells=RUN,
        lifts=np.minimum(lifts, rows * RUN),
        chances=_chances(instance, encoding),
        starts=starts.astype(np.intc)[:, None].repeat(instance.n_regimes, axis=1),
        spans=spans,
        scale=_margin(instance, encoding),
        slopes=slopes,
        concave=False,
    )


def _margin(instance: Instance, encoding: Encoding) -> float:
    """Single precision errs by less than this in the sum of the agents' scores. Prices add up exactly."""
    blends = len(encoding.objects) * instance.n_grades
    return instance.n_agents * (tolerances.SCORE + tolerances.SCORE_PER_BLEND * blends)


def _chances(instance: Instance, encoding: Encoding) -> Floats:
    return np.ascontiguousarray(instance.chances[:, encoding.objects].transpose(1, 0, 2))


def _gains(instance: Instance, encoding: Encoding) -> Floats:
    """(groups, objects, regimes, grades): what each grade brings, or costs, a group who can use it."""
    usable = (encoding.usable[:, None] >> np.arange(len(encoding.objects), dtype=np.uint64)) & np.uint64(1)
    weights = instance.weights[encoding.firsts][:, encoding.objects] * usable
    qualities = (instance.qualities * (instance.chances > 0))[:, encoding.objects].transpose(1, 0, 2)
    gains: Floats = weights[:, :, None, None] * qualities
    return gains


def _past(gains: Floats, highest: float) -> float:
    """The least gain that reaches the highest level by itself. Larger ones need not fit the unit."""
    return float(gains.min(where=gains >= highest, initial=math.inf))


def _levels(amounts: Floats, step: float | Floats, most: int) -> Indices:
    """Rounded up, but for an excess within the error of a sum, which the margin covers."""
    steps = np.ceil(np.minimum(amounts, most * step) / step * (1 - tolerances.SHORT_SUM))
    return np.ascontiguousarray(np.maximum(steps, amounts > 0), dtype=np.intc)


def _levels_down(costs: Floats, step: float | Floats, most: int) -> Indices:
    """Rounded down, but for a shortfall within the error of a sum."""
    return np.floor(np.minimum(costs, most * step) / step * (1 + tolerances.SHORT_SUM)).astype(np.intc)
