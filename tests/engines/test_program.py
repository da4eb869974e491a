"""The engines that use HiGHS, and the bounds on problems in counts, each alone against exhaustive search."""

import math
import subprocess
import sys

import numpy as np
import pytest
from rankings import NO_LEAVES, assert_true_claims, at_least, from_second_best, ranked_tasks, ranking, run_out

from riskfair import Interrupted, Limit, Problem, Solver
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.first_bound import first_bound
from riskfair.engines.common.shortlist import Shortlist
from riskfair.engines.common.states import states_of
from riskfair.engines.common.task import Task
from riskfair.engines.program import BoxSearch, FeasibilityProgram, IntegerProgram, highs
from riskfair.engines.program.formulation import Formulation
from riskfair.engines.program.objectives import welfare_objective
from riskfair.model.holdings import as_counts
from riskfair.model.problem import instance_of
from riskfair.model.welfare import parse_welfare

WELFARES = ["egalitarian", "leximin", "nash", "utilitarian"]
RISKS = ["none", "plain", "scenarios", "regimes"]


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("welfare", WELFARES)
def test_the_first_bound_holds(welfare, risk):
    for task, ranked in ranked_tasks(welfare, risk, 30):
        assert not ranked or at_least(first_bound(task), ranked[0][0][0])


@pytest.mark.parametrize("n_states", [1, 3, 1000])
@pytest.mark.parametrize("risk", RISKS[1:])
@pytest.mark.parametrize("welfare", ["egalitarian", "nash", "utilitarian"])
def test_the_program_values_an_allocation_at_least_truly_and_exactly_over_all_states(welfare, risk, n_states):
    n_exact = 0
    for task, ranked in ranked_tasks(welfare, risk, 30):
        model, states = Formulation(task.presolve.all_constraints), states_of(task.instance, n_states)
        if not ranked or not len(model.cells):
            continue
        (value,), holdings = ranked[0]
        counts = as_counts(holdings, task.instance.n_agents)
        objective = welfare_objective(task, model, states, counts)
        program, held = objective.program, counts[model.agents, model.objects].astype(float)
        if not program.is_well_scaled:
            continue
        _, duals = highs.Relaxation(program, math.inf).solve(model.cells, held, held)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[model.cells] = upper[model.cells] = held
        bound = objective.value_of(program.certify(duals, lower, upper).bound)
        assert at_least(bound, value)
        n_exact += states.exact and bound == pytest.approx(value, rel=0.02 if welfare == "nash" else 1e-6)
    assert n_states < 1000 or n_exact >= 10


def test_any_duals_certify_a_true_bound():
    rng = np.random.default_rng(0)
    for task, ranked in ranked_tasks("egalitarian", "scenarios", 30):
        objective = welfare_objective(
            task, Formulation(task.presolve.constraints), states_of(task.instance, 99), None
        )
        program = objective.program
        for _ in range(20 * bool(ranked)):
            duals = rng.normal(size=len(program.least)) * 10.0 ** rng.integers(-3, 3)
            bound = program.certify(duals, program.lower, program.upper).bound
            assert at_least(objective.value_of(bound), ranked[0][0][0])


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("welfare", WELFARES)
def test_boxes_find_the_best_from_the_second_best(welfare, risk):
    for task, ranked in ranked_tasks(welfare, risk, 30)[:16]:
        record = from_second_best(task, ranked)
        run_out(BoxSearch(task, record, NO_LEAVES))
        assert record.proven if ranked else record.closed
        assert_true_claims(record, ranked)


@pytest.mark.parametrize("risk", RISKS[:3])
@pytest.mark.parametrize("welfare", WELFARES)
def test_highs_claims_only_what_is_true_from_the_second_best(welfare, risk):
    for task, ranked in ranked_tasks(welfare, risk, 30)[:12]:
        record = from_second_best(task, ranked)
        run_out(IntegerProgram(task, record))
        assert_true_claims(record, ranked)


def test_highs_finds_an_allocation_or_shows_that_there_is_none():
    tasks = ranked_tasks("egalitarian", "none", 30) + ranked_tasks("egalitarian", "plain", 30)
    assert not all(ranked for _, ranked in tasks)
    for task, ranked in tasks:
        record = Record(task.instance, task.welfare)
        run_out(FeasibilityProgram(task, record))
        assert ranked or not record.version
        assert not (ranked and record.closed)
        assert record.version or record.closed or task.instance.rules["limits"].binds  # within its tolerance


def budgeted(weights, welfare):
    limit = Limit(dict(enumerate([3, 1, 4, 5, 2, 6])), at_most=7)
    return Task(instance_of(Problem(weights, limits=[limit])), parse_welfare(welfare))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("welfare", ["egalitarian", "leximin", "utilitarian"])
def test_highs_closes_a_proof_only_where_the_gains_have_a_unit(welfare, seed):
    rng = np.random.default_rng(seed)
    whole = rng.integers(1, [5, 12, 900][seed % 3], (3, 6))
    for weights, has_unit in ((whole / 4, True), (whole + rng.random((3, 6)), False)):
        ranked = ranking(task := budgeted(weights, welfare))
        record = from_second_best(task, ranked)
        record.tighten(first_bound(task))
        run_out(IntegerProgram(task, record))
        assert_true_claims(record, ranked)
        assert (record.proven and record.bound_by == "HiGHS") == has_unit or record.bound == first_bound(task)
        assert record.bound <= 1.001 * record.value


def test_a_gain_far_below_the_tolerances_of_highs_is_not_lost():
    weights = np.ones((3, 6))
    weights[2, 3] += 2e-8
    ranked = ranking(task := budgeted(weights, "utilitarian"))
    record = from_second_best(task, ranked)
    run_out(IntegerProgram(task, record))
    assert Evaluator(task.instance, task.welfare).value(ranked[0][1]) > ranked[1][0][0]
    assert_true_claims(record, ranked)


def school(n_pupils, n_courses):
    rng = np.random.default_rng(0)
    points = [rng.permutation(np.arange(n_courses) - (n_courses - 6)).clip(0) for _ in range(n_pupils)]
    return Problem(points, seats=2 * n_pupils // n_courses, max_objects=2)


def test_the_solution_names_the_engine_that_closed_the_proof():
    solution = Solver(threads=1).solve(school(120, 12))
    assert (solution.status, solution.proven_by) == ("optimal", "HiGHS")
    assert solution.allocation.counts.shape == (120, 12)
    assert Solver(time_limit=0).solve(Problem.random(10, 100, 0)).proven_by is None


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_highs_and_keeps_what_it_found(threads):
    def press_once_highs_has_spoken(line):
        if "HiGHS" in line and " in " not in line and not pressed:
            pressed.append(line)
            raise KeyboardInterrupt

    pressed, sizes = [], dict(enumerate(np.random.default_rng(0).uniform(1, 9, 80)))
    problem = Problem.random(8, 80, 0).replace(limits=[Limit(sizes, at_most=30)])
    with pytest.raises(Interrupted) as stop:
        Solver(timing="ex-ante", threads=threads, time_limit=None, log=press_once_highs_has_spoken).solve(
            problem
        )
    assert stop.value.solution.status == "feasible"


def python(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()


SOLVE = """
import numpy as np, riskfair
points = np.random.default_rng(0).integers(0, 6, (90, 9))
print(riskfair.Solver(threads=2).solve(riskfair.Problem(points, seats=20, max_objects=2)).status)
"""
OTHERS = {
    "ortools": """
from ortools.linear_solver import pywraplp
solver = pywraplp.Solver.CreateSolver("HIGHS")
solver.SuppressOutput()
solver.Maximize(solver.IntVar(0, 3, "x"))
assert solver.Solve() == solver.OPTIMAL
""",
    "scipy": """
from scipy.optimize import milp
assert milp([-1], integrality=[1], bounds=(0, 3)).fun == -3
""",
    "highspy": """
import highspy
own = highspy.Highs()
own.silent(), own.setOptionValue("threads", 3)
own.maximize(own.addIntegral(0, 3))
assert own.getObjectiveValue() == 3
""",
}


@pytest.mark.parametrize("package", OTHERS)
def test_it_lives_in_one_process_with_other_copies_of_highs(package):
    if subprocess.run(
        [sys.executable, "-c", f"import {package}"], capture_output=True, check=False
    ).returncode:
        pytest.skip(f"{package} is not installed")
    assert python(OTHERS[package] + SOLVE)[-1] == "optimal"
    assert "optimal" in python(SOLVE + OTHERS[package])


def test_highs_is_not_loaded_for_an_easy_problem():
    problems = "[r.Problem.random(4, 9, 0).replace(max_objects=3), r.Problem([[1, 2], [2, 1]], copies=2)]"
    solve = f"solved = r.Solver(threads=1, time_limit=None).solve_many({problems})"
    code = f"import sys, riskfair as r; {solve}; print(*(s.status for s in solved), 'highspy' in sys.modules)"
    assert python(code) == ["optimal", "optimal", "False"]


def test_boxes_drop_what_is_infeasible_while_a_shortlist_has_room():
    """With a debt the cutoff is then -inf, as the bound of an infeasible box is."""
    limits = [Limit([j, j + 1], at_least={j // 2 % 3: 2}) for j in range(0, 6, 2)]
    boxes = []
    for debt in 0, -1:
        problem = Problem(np.arange(1, 22).reshape(3, 7), limits=limits, endowments=debt)
        task = Task(instance_of(problem), n_alternatives=20)
        record = Record(task.instance, task.welfare)
        record.shortlist = Shortlist(task)
        assert run_out(BoxSearch(task, record, NO_LEAVES)).closed
        boxes.append(record.statistics["boxes"])
    assert boxes[1] <= 2 * boxes[0]
