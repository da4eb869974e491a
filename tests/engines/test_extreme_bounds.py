"""Bounds on problems in counts where amounts nearly tie, cancel, vanish or differ by many orders."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from rankings import NO_LEAVES, from_second_best, ranking, run_out

from riskfair import Limit, Problem, Scenarios
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.first_bound import first_bound
from riskfair.engines.common.states import states_of
from riskfair.engines.common.task import Task
from riskfair.engines.program import BoxSearch, FeasibilityProgram, IntegerProgram, highs
from riskfair.engines.program.formulation import Formulation
from riskfair.engines.program.linear import Builder
from riskfair.engines.program.objectives import welfare_objective
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import instance_of
from riskfair.model.welfare import parse_welfare
from riskfair.solving.expansion import Expansion


def task_of(welfare, *arguments, **options):
    return Task(instance_of(Problem(*arguments, **options)), parse_welfare(welfare))


def test_sizes_that_nearly_tie_do_not_make_highs_cut_off_the_best():
    weights = [[0.5, 240000.3, 200000.25, 0, 0, 0.02], [200002, 60000, 0, 0, 0, 0.02]]
    sizes = {0: 4.00000004, 1: 4.0000004, 2: 3.0000003, 3: 2.00000002, 5: 4.000004}
    limits = [Limit(sizes, at_most=9.00000036, total=True)]
    task = task_of("utilitarian", weights, parts={0: 4}, limits=limits)
    record = run_out(IntegerProgram(task, from_second_best(task, ranking(task))))
    assert record.bound >= 240000.3 + 200000.25 + 200002 / 4


@pytest.mark.parametrize("seed", range(12))
def test_sizes_in_steps_are_whole_and_let_pass_every_bundle_that_keeps_the_limit(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 5, 4) * [0.1, 1 + 1e-7 * rng.random(4), 10.0 ** rng.integers(-9, 9, 4)][seed % 3]
    for counts in itertools.product(range(3), repeat=4):
        load = float(sizes @ counts)
        limits = [Limit(dict(enumerate(sizes)), at_least=load, at_most=load)]
        model = Formulation(task_of("nash", np.ones((1, 4)), copies=2, limits=limits).presolve.constraints)
        program, point = model.builder.built(), np.array(counts)[model.objects]
        loads = np.bincount(program.rows, program.values * point[program.columns], len(program.least))
        assert point.sum() == sum(counts)
        assert (program.values % 1 == 0).all()
        assert ((program.least <= loads) & (loads <= program.most)).all()


def test_sizes_with_a_unit_lose_nothing_to_the_steps():
    limits = [Limit({0: 0.3, 1: 0.7}, at_least=1.1, at_most=1.1)]
    task = task_of("nash", [[1, 1]], copies=3, limits=limits)
    record = run_out(FeasibilityProgram(task, Record(task.instance, task.welfare)))
    assert (record.closed, record.version) == (True, 0)


@pytest.mark.parametrize("seed", range(3))
def test_completing_a_start_gives_no_bound(seed):
    rng, builder, reports = np.random.default_rng(seed), Builder(), []
    columns = builder.columns(0, 1, [1000, *rng.integers(20, 60, 24)], integer=True)
    rows = builder.rows(-math.inf, np.full((4, 1), 300))
    builder.entries(rows, columns, rng.integers(10, 60, (4, 25)))

    def watch(report):
        reports.append(report)
        return True

    assert highs.solve_integer(builder.built(), watch, math.inf, start=(columns[:1], np.zeros(1)))
    assert next(report.point for report in reports if report.point is not None)[0] == 0
    assert min(report.bound for report in reports) > 1000


@pytest.mark.parametrize("unit", [1, 0.1, 1e40])
@pytest.mark.parametrize("seed", range(4))
def test_boxes_keep_leximin_ties_at_zero_above_a_debt(seed, unit):
    weights = np.random.default_rng(seed).integers(1, 9, (3, 5)) * unit
    weights[0] = [3 * unit, 0, 0, 0, 0]
    ranked = ranking(task := task_of("leximin", weights, endowments=[-3 * unit, 0, 0]))
    record = Record(task.instance, task.welfare)
    assert record.offer(np.array([0, 1, 1, 1, 1], dtype=np.intc))
    assert run_out(BoxSearch(task, record, NO_LEAVES)).proven
    assert record.ranks == pytest.approx(ranked[0][0])


def test_boxes_pause_in_a_long_linear_program_and_still_find_the_best():
    task = task_of("egalitarian", np.random.default_rng(0).uniform(1, 9, (3, 5)), copies={0: 3})
    ranked, turns = ranking(task), []
    for pause_work in (NO_LEAVES.pause_work, 0):
        record = from_second_best(task, ranked)
        parameters = replace(NO_LEAVES, pause_work=pause_work, fewest_pivots=2)
        count = len(list(BoxSearch(task, record, parameters)._steps))
        turns.append(count / record.statistics["boxes"])
        assert record.proven
        assert record.value == pytest.approx(ranked[0][0][0])
    assert turns[1] > turns[0] + 0.2


def test_a_chore_that_costs_nothing_is_not_like_a_worthless_good():
    rng = np.random.default_rng(0)
    weights = np.pad(rng.uniform(1, 9, (3, 5)), ((0, 0), (0, 2)))
    task = task_of("egalitarian", weights, 0.5, seats={5: (1, 1)}, chores=[6])
    assert task.presolve.kinds[6] == 6  # the bundle engine keeps the chores in its lowest bits
    ranked = ranking(task)
    record = run_out(BundleSearch(task, from_second_best(task, ranked)))
    assert record.proven
    assert record.value == pytest.approx(ranked[0][0][0])


@pytest.mark.parametrize(
    ("welfare", "weights", "options", "best"),
    [
        ("utilitarian", [[3], [1]], {"copies": 2, "chores": True}, -2),
        ("utilitarian", [[3], [1]], {"seats": (1, 2), "chores": True}, -1),
        ("utilitarian", [[3], [1]], {"copies": 2, "endowments": [-1, 0]}, 5),
        ("egalitarian", [[1], [1]], {"copies": 6, "entitlements": [1, 2]}, 3),
        ("egalitarian", [[1], [9]], {"seats": 2, "entitlements": [3, 1]}, 2 / 3),
        ("nash", [[2], [8]], {"seats": 2}, 4),
    ],
)
def test_the_first_bound_is_met_where_nobody_competes(welfare, weights, options, best):
    assert best <= first_bound(task_of(welfare, weights, **options)) <= best + 1e-9


def test_the_first_bound_allows_for_amounts_that_cancel():
    task = task_of("utilitarian", [[1e9, 1e-9, 1e9]], chores=[2])
    assert first_bound(task) >= 1e-9


@pytest.mark.parametrize(
    ("options", "filled"),
    [
        ({}, [3, 3]),
        ({"conflicts": [(0, 1)]}, [0, 0]),
        ({"limits": [Limit([0], at_most={1: 1})]}, [0, 3]),
        ({"limits": [Limit([1], at_most=1, total=True), Limit([0], at_least=1)]}, [3, 0]),
        ({"copies": {0: 3}, "seats": {1: 3}}, [3, 2]),
        ({"copies": {0: 3}, "seats": {1: (1, 2)}, "chores": [1]}, [3, 1]),
    ],
)
def test_only_goods_that_always_fit_are_given_out_in_full(options, filled):
    task = task_of("nash", np.ones((2, 2)), **{"copies": 3} | options)
    assert task.presolve.constraints.filled.tolist() == filled


def test_presolve_keeps_what_must_be_given_out_and_lets_a_spare_chore_stay_free():
    presolve = task_of("egalitarian", [[0, 1, 1, 1]], seats={0: (1, 1), 1: (0, 1)}, chores=[1, 2]).presolve
    assert presolve.candidates.tolist() == [[True, False, True, True]]
    assert presolve.may_stay_free(presolve.permitted).tolist() == [False, True, False, False]
    assert task_of("nash", [[1, 1]], seats={1: (1, 1)}).presolve.kinds.tolist() == [0, 1]


def test_a_bound_of_highs_has_room_for_both_its_tolerances():
    task = task_of("utilitarian", [[1, 1e6]], copies={0: 10**6})
    model = Formulation(task.presolve.constraints)
    objective = welfare_objective(task, model, states_of(task.instance, 1), None)
    assert objective.widened(0) >= 1e-6 * 1e6 + 1e-7 * 10**6


def test_a_dropped_entry_widens_its_row():
    builder = Builder()
    builder.entries(builder.rows(1e-3, math.inf), builder.columns(0, 1e6), 2e-9)
    assert builder.built().least[0] <= 0


def test_a_relaxed_expansion_closes_nothing_with_an_allocation_that_breaks_a_limit():
    task = task_of("egalitarian", [[1, 2, 4]], limits=[Limit(range(3), at_most=2)])
    expansion = Expansion.of(task)
    _, relaxed = expansion.tasks(task)
    whole, inner = Record(task.instance, task.welfare), Record(relaxed.instance, task.welfare)
    assert whole.offer(np.array([0, 0, -1], dtype=np.intc))
    Exhaustive().run(relaxed, inner)
    expansion.receive(whole, inner)
    assert not whole.closed
    assert whole.bound == pytest.approx(7)


def test_an_agent_without_entitlement_who_can_take_a_chore_is_not_left_out():
    with pytest.warns(UserWarning, match="entitlement of 0"):
        task = task_of("egalitarian", [[1], [1]], chores=True, entitlements=[1, 0])
    assert Expansion.of(task) is None


@pytest.mark.parametrize(
    ("options", "best"),
    [
        ({"seats": {0: 2}, "limits": [Limit([0], at_most=1, total=True)]}, 8),
        ({"copies": {0: 2}, "conflicts": [(0, 1)]}, 9),
    ],
)
def test_seats_count_once_in_a_total_and_copies_once_in_a_conflict(options, best):
    task = task_of("utilitarian", [[4, 1], [3, 1]], **options)
    record = run_out(IntegerProgram(task, Record(task.instance, task.welfare)))
    assert (record.value, record.proven) == (best, True)


@pytest.mark.parametrize("lucky", [1, 2, 3])
def test_serving_everyone_in_different_scenarios_does_not_show_that_the_value_is_zero(lucky):
    together = np.isin(range(4), [0, lucky])
    risk, limits = Scenarios(np.array([together, ~together], dtype=float)), [Limit(range(4), at_most=1)]
    task = task_of("egalitarian", [[1, 0, 0, 0], [0, 1, 1, 1]], risk=risk, limits=limits)
    record = Record(task.instance, task.welfare)
    assert record.offer(np.full(4, -1, dtype=np.intc))
    assert run_out(IntegerProgram(task, record)).value == 0.5


def test_highs_asks_for_the_very_next_level():
    task = task_of("egalitarian", [[1], [1]], copies=6)
    record = Record(task.instance, task.welfare)
    assert record.offer(np.array([[2], [4]], dtype=np.intc))
    record.tighten(5)
    assert (run_out(IntegerProgram(task, record)).value, record.proven) == (3, True)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_of_the_boxes_is_true_at_every_step(seed):
    task = task_of("egalitarian", np.random.default_rng(seed).uniform(1, 9, (3, 5)), copies={0: 3})
    ranked = ranking(task)
    record = from_second_best(task, ranked)
    for _ in BoxSearch(task, record, NO_LEAVES)._steps:
        assert record.bound >= ranked[0][0][0]
    assert record.proven
