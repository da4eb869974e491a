"""Welfares as objectives. At the best values of its own columns, each is at least the allocation's value."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskfair import tolerances
from riskfair._core import unit_of
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.states import States, states_of
from riskfair.engines.common.task import Task
from riskfair.engines.program.formulation import Formulation
from riskfair.engines.program.linear import LinearProgram
from riskfair.engines.program.parameters import PARAMETERS
from riskfair.engines.program.utilities import Utilities, n_subset_entries, terms_of
from riskfair.model.arrays import Counts, Floats
from riskfair.model.evaluation import expected_utilities
from riskfair.model.welfare import Aggregate

MOST_STEPS = 1e6  # of a unit in the largest gain; HiGHS could not tell finer ones apart
TARGET_STEPS = 1e4  # the same, where a column that is nearly whole must not gain a step
PLAIN_SIZE = 1e3  # of the largest gain, where there is no unit


@dataclass(frozen=True, eq=False)
class Objective:
    """A value is `offset` plus `scale` times the program's score."""

    program: LinearProgram
    offset: float
    scale: float
    has_unit: bool  # every allocation's score is a whole number
    largest: float  # what one unit of an object can add to the score
    gross: float = 0.0  # the size of the sums behind a value, to which their rounding is relative

    def score_of(self, value: float) -> float:
        return (value - self.offset) / self.scale

    def value_of(self, bound: float) -> float:
        """A true bound on the value, from one on the score."""
        if self.has_unit and math.isfinite(bound):
            bound = math.floor(bound + tolerances.WHOLE_SCORE)
        return (
            self.offset + self.scale * bound + tolerances.SHORT_SUM * (self.gross + abs(self.scale * bound))
        )

    def needed(self, record: Record) -> float:
        """What has a score below this cannot beat the cutoff."""
        cutoff = record.cutoff
        score = self.score_of(cutoff)
        if cutoff < record.highest:  # ties are wanted, and the score can round away their small margin
            score -= tolerances.SHORT_SUM * (self.gross / self.scale + abs(score) + self.largest)
        if self.has_unit and math.isfinite(score):
            return max(score, math.floor(score) + 1 - tolerances.WHOLE_SCORE)
        return score

    def widened(self, bound: float) -> float:
        """A bound that HiGHS claims, with room for its tolerances.

        It takes a count for whole, or a row for kept, within one tolerance, and it may overlook a reduced
        cost below another on each column's whole range.
        """
        if not math.isfinite(bound):
            return bound
        ranges = float((self.program.upper - self.program.lower).sum())
        return bound + tolerances.HIGHS_PRIMAL * (self.largest + abs(bound)) + tolerances.HIGHS_DUAL * ranges


def welfare_objective(
    task: Task, model: Formulation, states: States, near: Counts | None, ranks: Sequence[float] = ()
) -> Objective:
    """Nash welfare is tightest `near` an allocation. With `ranks`, see `_sum_of_lowest`."""
    with np.errstate(all="ignore"):  # what overflows is not well scaled, and is then not solved
        if task.welfare.aggregate == Aggregate.SUM:
            return _total(task, model)
        if task.welfare.aggregate == Aggregate.PRODUCT:
            return _geometric_mean(task, model, states, near)
        if task.welfare.aggregate == Aggregate.ORDERED:
            return _ordered_sum(task, model, states)
        if task.welfare.aggregate == Aggregate.TAIL:
            return _tail_mean(task, model, states)
        if task.welfare.aggregate == Aggregate.TARGET:
            return _target_chance(task, model, states)
        return _sum_of_lowest(task, model, states, ranks)


def entries_per_state(task: Task) -> tuple[float, float]:
    """About how many entries and rows a state adds."""
    n_agents, n_cells = task.instance.n_agents, np.count_nonzero(task.presolve.constraints.highest)
    more: dict[str | None, int] = {Aggregate.PRODUCT: len(PARAMETERS.tangents), Aggregate.ORDERED: n_agents}
    rows = n_agents * (1 + more.get(task.welfare.aggregate, 0))
    return n_cells + n_subset_entries(task.instance) + 3.0 * rows, rows


def served_objective(task: Task, model: Formulation) -> Objective:
    """The number of agents who count and have a chance of some utility."""
    instance, builder = task.instance, model.builder
    served = builder.columns(0, instance.entitlements > 0, 1, integer=True)
    rows = builder.rows(-math.inf, instance.endowments > 0)
    builder.entries(rows, served, 1)
    terms = terms_of(model, states_of(instance, 1), at_best=True)
    builder.entries(rows[terms.agents], terms.columns, -1.0 * (terms.gains[0] > 0))
    return Objective(builder.built(), 0.0, 1.0, True, 1.0)


def _total(task: Task, model: Formulation) -> Objective:
    instance, builder = task.instance, model.builder
    counts = instance.entitlements > 0
    terms = terms_of(model, states_of(instance, 1))
    gains = terms.gains[0]
    scale, has_unit = _scale_of(gains)
    program, offset = builder.built(), float(instance.endowments @ counts)
    program.costs[terms.columns] = np.round(gains / scale) if has_unit else gains / scale
    largest = float(np.abs(program.costs).max(initial=0))
    return Objective(program, offset, scale, has_unit, largest, float(np.abs(instance.endowments) @ counts))


def _sum_of_lowest(task: Task, model: Formulation, states: States, ranks: Sequence[float]) -> Objective:
    """The expected sum of the k lowest utilities, where `ranks` are k - 1 expected ranks to be kept.

    That sum is the maximum over t of k t less the utilities' shortfalls from t (Ogryczak and Tamir, 2003).
    """
    builder, utilities = model.builder, Utilities(model, terms_of(model, states), task.instance.counted[1])
    gross, base = float(np.abs(utilities.sure).max()), float(utilities.sure.min())
    utilities.sure = utilities.sure - base
    if not ranks:  # what nobody's lowest can reach need not fit the unit
        gross, is_low = (
            abs(base),
            (utilities.extremes()[0] < utilities.extremes()[1].min(axis=1, keepdims=True)).any(axis=0),
        )
    amounts = np.append(utilities.gains, utilities.sure if ranks else utilities.sure[is_low])
    scale, has_unit = _scale_of(amounts)
    utilities.gains, utilities.sure = utilities.gains / scale, utilities.sure / scale
    if has_unit:
        utilities.gains, utilities.sure = (
            np.round(utilities.gains),
            np.ceil(utilities.sure - tolerances.WHOLE_SCORE),
        )
    is_whole = has_unit and len(states.odds) == 1  # HiGHS then rounds its own bounds
    odds_unit = unit_of(states.odds, MOST_STEPS) if has_unit else 0.0
    costs = np.round(states.odds / odds_unit) if odds_unit else states.odds / states.odds.max()
    odds_scale = 1 / float(costs.sum())
    lowest, highest = utilities.extremes()
    bottom, tops = np.floor(lowest.min(axis=1)), np.ceil(np.sort(highest, axis=1))
    for k in range(1, len(ranks) + 2):
        is_last = k > len(ranks)
        levels = builder.columns(bottom, tops[:, k - 1], k * costs * is_last, integer=is_whole)
        is_needed = (
            lowest < highest.min(axis=1, keepdims=True) if k == 1 else np.ones(lowest.shape, dtype=bool)
        )
        is_needed[np.arange(len(costs)), highest.argmin(axis=1)] = True
        rows = utilities.cap(is_needed)
        builder.entries(rows, levels[:, np.newaxis], is_needed)
        if not is_last:
            score = (sum(ranks[:k]) - k * base) / (scale * odds_scale)
            kept = builder.rows(score - 0.25, math.inf)
            builder.entries(kept, levels, k * costs)
        if k > 1:
            depths = np.broadcast_to((tops[:, k - 1] - bottom)[:, np.newaxis], rows.shape)
            shortfalls = builder.columns(0, depths, -costs[:, np.newaxis] * is_last, integer=is_whole)
            builder.entries(rows, shortfalls, -1)
            if not is_last:
                builder.entries(kept, shortfalls, -costs[:, np.newaxis])
    largest = float(np.abs(utilities.gains).max(initial=0)) / odds_scale
    k = len(ranks) + 1
    return Objective(builder.built(), k * base, scale * odds_scale, odds_unit > 0, largest, k * gross)


def _from_lowest(task: Task, model: Formulation, states: States) -> tuple[Utilities, float, float, float]:
    """The utilities, less a base and over a scale; then those two, and the size of the sums behind them."""
    utilities = Utilities(model, terms_of(model, states), task.instance.counted[1])
    gross, base = float(np.abs(utilities.sure).max()), float(utilities.sure.min())
    scale = float(utilities.largest().max()) / PLAIN_SIZE or 1.0
    utilities.gains, utilities.sure = utilities.gains / scale, (utilities.sure - base) / scale
    return utilities, base, scale, gross + scale * float(np.abs(utilities.extremes()).max())


def _ordered_sum(task: Task, model: Formulation, states: States) -> Objective:
    """A sum of the sums of the k lowest utilities, each times the fall of the weights after rank k."""
    builder, (utilities, base, scale, gross) = model.builder, _from_lowest(task, model, states)
    weights = task.welfare.rank_weights(len(utilities.sure))
    assert weights is not None
    lowest, highest = utilities.extremes()
    levels = builder.columns(lowest, highest)
    builder.entries(utilities.cap(), levels, 1)
    costs, falls = states.odds / states.odds.max(), -np.diff(weights, append=0) * len(weights)
    bottom, tops = lowest.min(axis=1), np.sort(highest, axis=1)
    for k in np.flatnonzero(falls > 0).tolist():
        edges = builder.columns(bottom, tops[:, k], (k + 1) * falls[k] * costs)
        depths = np.maximum(tops[:, k, np.newaxis] - lowest, 0)
        shortfalls = builder.columns(0, depths, -falls[k] * costs[:, np.newaxis])
        rows = builder.rows(-math.inf, np.zeros(levels.shape))
        for columns, sign in (edges[:, np.newaxis], 1), (shortfalls, -1), (levels, -1):
            builder.entries(rows, columns, sign)
    total = float(costs.sum()) * len(weights)
    return Objective(builder.built(), base, scale / total, False, PLAIN_SIZE * total, gross)


def _tail_mean(task: Task, model: Formulation, states: States) -> Objective:
    """The highest c less the mean shortfall from c over the level (Rockafellar and Uryasev, 2000)."""
    builder, (utilities, base, scale, gross) = model.builder, _from_lowest(task, model, states)
    lowest, highest = (each.min(axis=1) for each in utilities.extremes())
    level = max(task.welfare.level, tolerances.LEAST_LEVEL) * (
        1 + tolerances.SHORT_SUM
    )  # which only raises it
    total = float(len(states.odds))
    quantile = builder.columns(lowest.min(), highest.max(), total)
    shortfalls = builder.columns(0, highest.max() - lowest, -total * np.minimum(states.odds / level, 1))
    rows = utilities.cap()
    builder.entries(rows, quantile, 1)
    builder.entries(rows, shortfalls[:, np.newaxis], -1)
    return Objective(builder.built(), base, scale / total, False, PLAIN_SIZE * total, gross)


def _target_chance(task: Task, model: Formulation, states: States) -> Objective:
    """The chance of the states in whose best case everyone reaches her target.

    Gains are rounded up to whole steps, so that no sum lies within HiGHS's tolerance of a target.
    """
    instance, builder = task.instance, model.builder
    assert instance.targets is not None
    targets = instance.targets[instance.entitlements > 0]
    utilities = Utilities(model, terms_of(model, states, at_best=True), np.ones(len(targets)))
    needs = targets - utilities.sure
    gross = np.abs(targets) + np.abs(utilities.extremes()).max(axis=(0, 1))
    unit, has_unit = _scale_of(utilities.gains)
    steps = np.maximum(utilities.largest() / TARGET_STEPS, 1e-300)
    steps = np.where(has_unit & (steps <= unit), unit, steps)
    utilities.round_up(steps)
    utilities.sure = np.zeros(len(targets))
    lowest, highest = utilities.extremes()
    needs = np.ceil(((needs - 8 * tolerances.SAME * gross) / steps).clip(lowest.min() - 1, highest.max() + 1))
    odds_unit = unit_of(states.odds, MOST_STEPS)
    costs = np.round(states.odds / odds_unit) if odds_unit else PLAIN_SIZE * states.odds / states.odds.max()
    reached = builder.columns(0, (highest >= needs).all(axis=1), costs, integer=True)
    # Where the targets are not reached, her row asks only for what she always has.
    margins = np.maximum(needs - np.floor(lowest), 0)
    rows = utilities.cap(margins > 0, margins - needs)
    builder.entries(rows, reached[:, np.newaxis], margins)
    return Objective(builder.built(), 0.0, 1 / float(costs.sum()), odds_unit > 0, float(costs.max()))


def _geometric_mean(task: Task, model: Formulation, states: States, near: Counts | None) -> Objective:
    """A mean g is reached if the weighted sum of g log(u / g) is not negative.

    Each such term is at most g (log a - 1) + u / a, for any a > 0: the tangent where u / g = a. Utilities are
    counted in units of a reference, so that the ratios are near 1.
    """
    instance, builder = task.instance, model.builder
    exponents = instance.counted[1] / len(instance.counted[1])
    summed = terms_of(model, states)
    most = Utilities(model, summed, np.ones(len(exponents))).extremes()[1].max(axis=0)
    reference = most / len(most)
    if near is not None:
        reference = np.maximum(expected_utilities(instance, near)[instance.entitlements > 0], reference / 100)
    reference[reference <= 0] = 1
    utilities = Utilities(model, summed, reference)
    tops = np.maximum(utilities.extremes()[1], 0)
    costs = PLAIN_SIZE * states.odds / states.odds.max()
    means = builder.columns(0, (tops**exponents).prod(axis=1) * (1 + tolerances.LONG_SUM), costs)
    levels = builder.columns(0, tops)
    builder.entries(utilities.cap(), levels, 1)
    # A term is at most u, so the others bound it from below.
    terms = builder.columns(-(tops @ exponents)[:, np.newaxis] / exponents, tops)
    builder.entries(builder.rows(np.zeros(len(costs)), math.inf)[:, np.newaxis], terms, exponents)
    ratios = np.array(PARAMETERS.tangents)[:, np.newaxis, np.newaxis]
    tangents = builder.rows(-math.inf, np.zeros((len(ratios), *tops.shape)))
    builder.entries(tangents, terms, 1)
    builder.entries(tangents, means[:, np.newaxis], 1 - np.log(ratios))
    builder.entries(tangents, levels, -1 / ratios)
    scale = float(np.exp(exponents @ np.log(reference)) / costs.sum()) * (1 + tolerances.SHORT_SUM)
    return Objective(
        builder.built(),
        0.0,
        scale,
        False,
        float(costs.sum() * max(np.abs(utilities.gains).max(initial=0), 1)),
    )


def _scale_of(amounts: Floats) -> tuple[float, bool]:
    """The amounts' common unit if they have one, and else a scale that suits HiGHS."""
    sizes = np.abs(amounts).ravel()
    if not sizes.any():
        return 1.0, True
    unit = unit_of(sizes, MOST_STEPS) if np.isfinite(sizes).all() else 0.0
    return (unit, True) if unit else (float(sizes.max()) / PLAIN_SIZE, False)
