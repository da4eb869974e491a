"""`riskfair.sensitivity`."""

import json
import pickle
import warnings
from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from differential import slack
from instances import RISKS, choice_problem, choice_welfare, general_problem

from riskfair import Graded, InputError, Problem, Regimes, Scenarios, reference, sensitivity, solve
from riskfair.aids.comparison import Score
from riskfair.aids.perturbation import perturbed
from riskfair.aids.regrets import regret_range
from riskfair.methods.base import Method
from riskfair.reference import aids
from riskfair.reference.plain import PlainProblem
from riskfair.reference.rules import obeys
from riskfair.reference.search import Search, allocations

CLOSE = Problem({"Ana": {"Oslo": 10, "Rome": 10}}, {"Oslo": 0.51, "Rome": 0.5}, max_objects=1)


@dataclass(frozen=True)
class OnlyBounds(Method):
    """Finds nothing, and proves a loose bound."""

    bound: float
    name = "only-bounds"
    general = True

    def run(self, task, record):
        record.tighten(self.bound)


def test_regrets_match_the_reference():
    positive = 0
    for seed in range(45):
        problem, rng = choice_problem(seed), np.random.default_rng(seed)
        welfare = choice_welfare(problem, rng)
        timing = "ex-post" if welfare.needs_risk or seed % 3 else "ex-ante"
        listed = list(allocations(problem))
        if not 0 < len(listed) < 300 or (
            welfare == "nash" and (problem.chores or problem.endowments.min() < 0)
        ):
            continue
        kept = Search(problem, welfare, timing).solution((0,), listed[rng.integers(len(listed))])
        found = sensitivity(problem, kept, 0.3, 2, seed, method="exhaustive", threads=1, time_limit=None)
        assert found.proven == (True, True)
        assert found.regrets == found.least_regrets
        for each, regret, best in zip(found.problems, found.regrets, found.allocations, strict=True):
            if abs(reference.solve(each, welfare, timing).value) > 1e9 * slack(each, welfare):
                assert regret == pytest.approx(aids.regret(each, kept, welfare, timing), abs=1e-8), seed
                assert aids.regret(each, best, welfare, timing) < 1e-8, seed
            assert obeys(each, best), seed
            assert best != kept.allocation if regret else best == kept.allocation or welfare == "leximin"
            positive += regret > 0
    assert positive > 12


def stated_chances(problem):
    regimes = PlainProblem(problem).regimes
    return np.array([p for p, _ in regimes] + [p for _, grades in regimes for one in grades for p, _ in one])


@pytest.mark.parametrize("risk", RISKS[1:])
def test_probabilities_move_by_up_to_the_spread_and_nothing_else_does(risk):
    moves = []
    for seed in range(30):
        problem = general_problem(seed, risk=risk)
        with warnings.catch_warnings(action="error"):
            moved = perturbed(problem, 0.1, np.random.default_rng(seed))
        moves.extend(stated_chances(moved) - stated_chances(problem))  # as many outcomes stay possible
        if risk == "scenarios":
            assert np.abs(moved.probabilities - problem.probabilities).max() <= 0.1 + 1e-12
        assert type(moved.risk) is type(problem.risk)
        before, after = (each.to_dict() | {"risk": 0, "probabilities": 0} for each in (problem, moved))
        assert before == after
    assert 0.08 < np.abs(moves).max() <= 0.1 + 1e-12


@pytest.mark.parametrize("n_rows", [60, 5000])
def test_a_history_of_any_length_moves_its_means_by_about_the_spread(n_rows):
    rng = np.random.default_rng(0)
    problem = Problem([[1] * 5], risk=Scenarios(rng.random((n_rows, 5)) < 0.5))
    moves = [perturbed(problem, 0.05, rng).probabilities - problem.probabilities for _ in range(40)]
    assert np.abs(moves).max() <= 0.05
    assert np.abs(moves).mean() == pytest.approx(0.025, rel=0.25)


@pytest.mark.parametrize("risk", [Graded([{0.5: "1/3", 1: "2/3"}]), Regimes([("1/3", "1/7"), ("2/3", 1)])])
def test_fractions_move_too(risk):
    problem = Problem([[1]], risk=risk)
    assert perturbed(problem, 0.1, np.random.default_rng(0)).probabilities != problem.probabilities


def test_a_close_call_changes_hands_and_repeats():
    found = sensitivity(CLOSE, solve(CLOSE), threads=1)
    chances = np.array([each.probabilities for each in found.problems])
    assert found.regrets == pytest.approx(1 - chances[:, 0] / chances.max(axis=1))
    assert found.changes == dict.fromkeys(CLOSE.objects, np.count_nonzero(found.regrets))
    assert found.worst == max(found.regrets) > found.mean > 0
    assert found == sensitivity(CLOSE, {"Ana": ["Oslo"]}, threads=1) == pickle.loads(pickle.dumps(found))
    assert found.regrets != sensitivity(CLOSE, solve(CLOSE), seed=1, threads=1).regrets
    assert json.loads(json.dumps(found.to_dict()))["changes"][0]["object"] == "Oslo"


def test_only_changes_that_gain_something_are_counted():
    # The agents are alike and the last object is worthless, so one move is all that the optimum needs.
    problem = Problem([[9, 5, 4, 0]] * 2, 0.5)
    for first, second in ([[0, 2, 3], [1]], [[1], [0, 2, 3]], [[0, 2], [1, 3]], [[1, 3], [0, 2]]):
        found = sensitivity(problem, {0: first, 1: second}, 0.01, 3, timing="ex-ante", time_limit=None)
        assert found.changes == {2: 3}


def test_under_leximin_a_higher_rank_changes_hands_at_no_regret():
    problem, kept = Problem([[1, 0], [0, 0], [0, 9]], endowments=[5, 1, 5]), {0: [0, 1]}
    found = sensitivity(problem, kept, welfare="leximin", time_limit=None)
    assert (found.worst, found.changes) == (0, {1: 20})
    assert "no risk" in str(found)
    assert sensitivity(problem, kept).changes == {}


def test_costs_that_cancel_are_no_regret():
    problem = Problem([[0.1, 0.2, 0.3]], chores=[0, 1])
    assert sensitivity(problem, {0: [0, 1, 2]}, method=OnlyBounds(0.0), welfare="utilitarian").worst == 0


def test_an_unproven_regret_is_an_interval_that_holds_the_truth():
    problem, kept = Problem.random(3, 6, seed=1), {0: [0, 1], 1: [2, 3], 2: [4, 5]}
    truths = sensitivity(problem, kept, draws=4, threads=1).regrets
    found = sensitivity(problem, kept, draws=4, threads=1, method=OnlyBounds(1000.0))
    assert not any(found.proven)
    assert all(a <= b < c for a, b, c in zip(found.least_regrets, truths, found.regrets, strict=True))
    assert "at most" in repr(found)
    assert "Not proven in 4 draws" in str(found)


def test_the_range_of_a_regret_is_tight_for_either_sign():
    ranges = list(combinations_with_replacement(range(-3, 4), 2))
    for (least, most), (lowest, highest) in product(ranges, ranges):
        pairs = product(range(least, most + 1), range(lowest, highest + 1))
        regrets = [(best - kept) / max(-kept, best) if best > kept else 0 for kept, best in pairs]
        found = regret_range(Score(least, most, ()), lowest, highest)
        assert found[0] == min(regrets)
        assert max(regrets) <= found[1]
        assert max(regrets) == found[1] or least < 0 <= most


def test_labels_stay_text():
    problem = CLOSE.replace(objects=["<b>", "\x1b[2J"])
    found = sensitivity(problem, solve(problem), threads=1)
    assert "\\x1b[2J" in str(found)
    assert "&lt;b&gt;" in found._repr_html_()


@pytest.mark.parametrize(
    ("kept", "options", "message"),
    [
        ({}, {"spread": 5}, "spread must be from 0 to 1"),
        ({}, {"spread": np.nan}, "spread"),
        ({}, {"draws": 0}, "draws"),
        ({}, {"seed": -1}, "seed"),
        ({}, {"threads": 0}, "threads"),
        ({"Ana": ["Oslo", "Rome"]}, {}, "breaks a rule: agent 'Ana' holds 2 objects"),
        (reference.solve(CLOSE.replace(min_objects=2)), {}, "no allocation"),
    ],
)
def test_bad_input_is_refused(kept, options, message):
    with pytest.raises(InputError, match=message):
        sensitivity(CLOSE, kept, **options)
