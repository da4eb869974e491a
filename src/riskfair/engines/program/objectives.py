"""Welfares as objectives. At the best values of its own columns, each is at least the allocation's value."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskfair import tolerances
from riskfair._core import unit_of
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.states import States
from riskfair.engines.common.task import Task
from riskfair.engines.program.formulation import Formulation
from riskfair.engines.program.linear import LinearProgram
from riskfair.engines.program.parameters import PARAMETERS
from riskfair.model.arrays import Counts, Floats, Indices
from riskfair.model.evaluation import expected_utilities
from riskfair.model.welfare import Aggregate

MOST_STEPS = 1e6  # of a unit in the largest gain; HiGHS could not tell finer ones apart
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
        return _sum_of_lowest(task, model, states, ranks)


def entries_per_state(task: Task) -> tuple[float, float]:
    """About how many entries and rows a state adds."""
    n_agents, n_cells = task.instance.n_agents, np.count_nonzero(task.presolve.constraints.highest)
    rows = n_agents * (1 + len(PARAMETERS.tangents) * (task.welfare.aggregate == Aggregate.PRODUCT))
    return n_cells + 3.0 * rows, rows


def served_objective(task: Task, model: Formulation) -> Objective:
    """The number of agents who count and have a chance of some utility."""
    instance, builder = task.instance, model.builder
    served = builder.columns(0, instance.entitlements > 0, 1, integer=True)
    rows = builder.rows(-math.inf, instance.endowments > 0)
    builder.entries(rows, served, 1)
    builder.entries(rows[model.agents], model.cells, -1.0 * task.presolve.valued[model.agents, model.objects])
    return Objective(builder.built(), 0.0, 1.0, True, 1.0)


def _total(task: Task, model: Formulation) -> Objective:
    instance, builder = task.instance, model.builder
    counts = instance.entitlements > 0
    gains = (instance.gains * instance.mean_qualities * counts[:, np.newaxis])[model.agents, model.objects]
    scale, has_unit = _scale_of(gains)
    program, offset = builder.built(), float(instance.endowments @ counts)
    program.costs[model.cells] = np.round(gains / scale) if has_unit else gains / scale
    largest = float(np.abs(program.costs).max(initial=0))
    return Objective(program, offset, scale, has_unit, largest, float(np.abs(instance.endowments) @ counts))


class _Utilities:
    """By state and agent who counts: her utility, as `sure` plus `gains` on her cells."""

    def __init__(self, task: Task, model: Formulation, states: States, per: Floats) -> None:
        slots, _, endowments = task.instance.counted
        is_counted = slots[model.agents] >= 0
        agents, objects = model.agents[is_counted], model.objects[is_counted]
        self.model, self.cells, self.slots = model, model.cells[is_counted], slots[agents]
        self._ends = model.lowest[is_counted], model.highest[is_counted]
        self.gains = task.instance.gains[agents, objects] / per[self.slots] * states.qualities[:, objects]
        self.sure = endowments / per

    def extremes(self) -> tuple[Floats, Floats]:
        """The lowest and the highest that each can be, with room for the rounding of these sums."""
        ends = np.array([self.gains * end for end in self._ends])
        sums = np.zeros((3, len(self.sure), len(self.gains)))
        for total, terms in zip(sums, (ends.min(axis=0), ends.max(axis=0), np.abs(ends[1])), strict=True):
            np.add.at(total, self.slots, terms.T)
        lowest, highest, gross = sums.transpose(0, 2, 1)
        room = tolerances.SHORT_SUM * (gross + np.abs(self.sure))
        return self.sure + lowest - room, self.sure + highest + room

    def cap(self, where: Floats | bool = True) -> Indices:
        """Rows in which further entries add up to at most the utility. Those not `where` are left empty."""
        is_needed = np.broadcast_to(where, (len(self.gains), len(self.sure)))
        rows = self.model.builder.rows(-math.inf, np.where(is_needed, self.sure, math.inf))
        self.model.builder.entries(rows[:, self.slots], self.cells, -self.gains * is_needed[:, self.slots])
        return rows


def _sum_of_lowest(task: Task, model: Formulation, states: States, ranks: Sequence[float]) -> Objective:
    """The expected sum of the k lowest utilities, where `ranks` are k - 1 expected ranks to be kept.

    That sum is the maximum over t of k t less the utilities' shortfalls from t (Ogryczak and Tamir, 2003).
    """
    builder, utilities = model.builder, _Utilities(task, model, states, task.instance.counted[1])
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


def _geometric_mean(task: Task, model: Formulation, states: States, near: Counts | None) -> Objective:
    """A mean g is reached if the weighted sum of g log(u / g) is not negative.

    Each such term is at most g (log a - 1) + u / a, for any a > 0: the tangent where u / g = a. Utilities are
    counted in units of a reference, so that the ratios are near 1.
    """
    instance, builder = task.instance, model.builder
    exponents = instance.counted[1] / len(instance.counted[1])
    most = _Utilities(task, model, states, np.ones(len(exponents))).extremes()[1].max(axis=0)
    reference = most / len(most)
    if near is not None:
        reference = np.maximum(expected_utilities(instance, near)[instance.entitlements > 0], reference / 100)
    reference[reference <= 0] = 1
    utilities = _Utilities(task, model, states, reference)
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
