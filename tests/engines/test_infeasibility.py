"""An infeasible problem names the limits at fault, and a change that would mend it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from riskfair import Limit, Problem, Solver
from riskfair.engines.program import infeasibility

WEIGHTS = {"Ana": {"a": 1, "b": 2, "c": 3, "d": 1}, "Ben": {"a": 3, "b": 2, "c": 1, "d": 1}}
HARMLESS = Limit(["a", "b"], at_most=2, name="harmless")


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    monkeypatch.setattr(infeasibility, "PARAMETERS", replace(infeasibility.PARAMETERS, diagnosis_seconds=600))


def reason(**terms):
    solution = Solver(time_limit=None).solve(Problem(WEIGHTS, 0.5, **terms))
    assert (solution.status, solution.allocation) == ("infeasible", None)
    assert solution.proven_by is not None
    return solution.reason


def test_only_the_limits_at_fault_are_named():
    credit = Limit(dict.fromkeys("abcd", 5), at_least=10, name="credit")
    memory = Limit(dict.fromkeys("abcd", 2), at_most=6, total=True, name="memory")
    said = reason(limits=[HARMLESS, credit, memory])
    assert said.startswith("limit 'credit' and limit 'memory' cannot be met together. To mend that, ")
    assert "harmless" not in said


def test_chores_that_nobody_has_room_for():
    said = reason(chores=True, max_objects=1)
    assert "max_objects" in said.partition("To mend")[0]
    assert "the need to give out" in said


def test_seats_that_cannot_be_filled():
    assert "ask for only 1 seat of 'a'" in reason(seats={"a": (2, 2)}, forbidden={"Ben": ["a"]})


def test_a_required_object_that_is_over_a_budget():
    said = reason(required={"Ana": ["c"]}, limits=[Limit({"c": 9}, at_most=4, name="budget")])
    assert said.endswith("given `required`. To mend that, raise at_most of limit 'budget' to 9 for Ana")


def test_requirements_that_contradict_another_rule():
    assert "both required and forbidden" in reason(
        copies=2, required={"Ana": ["a"]}, forbidden={"Ana": ["a"]}
    )
    assert "in conflict" in reason(copies=2, required={"Ben": ["a", "d"]}, conflicts=[("a", "d")])


@pytest.mark.parametrize("seed", range(8))
def test_the_suggested_change_mends_the_problem(seed):
    rng = np.random.default_rng(seed)
    sizes = dict(enumerate(rng.integers(1, 10, 12)))
    problem = Problem.random(3, 12, seed).replace(seats=dict.fromkeys(range(12), (1, 1)))

    def solve(most):
        return Solver(gap=0.9, time_limit=None).solve(
            problem.replace(limits=[Limit(sizes, at_most=most, total=True)])
        )

    (raised,) = re.findall(
        r"raise at_most of limit 1 to ([\d.]+)$", solve(sum(sizes.values()) - 1 - seed).reason
    )
    assert solve(float(raised)).allocation is not None
