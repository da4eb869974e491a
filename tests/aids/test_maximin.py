"""`riskfair.maximin_shares`."""

import json
import pickle
import warnings

import pytest
from differential import rounding
from instances import choice_problem, general_problem

from riskfair import InputError, Problem, StochasticGreedy, maximin_shares
from riskfair.reference import aids

PROBLEM = Problem({"Ana": [4, 3, 2], "Ben": [1, 1, 6], "<b>\x1b": [4, 3, 2]}, 0.5)


@pytest.mark.filterwarnings("ignore::riskfair.ReadingNotice")
@pytest.mark.parametrize("timing", ["ex-ante", "ex-post"])
def test_shares_match_the_reference(timing):
    refused = 0
    for seed in range(24):
        problem = choice_problem(seed, grouped=True) if seed % 2 else general_problem(seed)
        truth = aids.maximin_shares(problem, timing)
        options = {"method": "exhaustive" if seed % 2 else "auto", "threads": 1, "time_limit": None}
        if None in truth.values():
            with pytest.raises(InputError, match="no maximin shares, because"):
                maximin_shares(problem, timing, **options)
            refused += 1
            continue
        with warnings.catch_warnings(action="error"):
            found = maximin_shares(problem, timing, **options)
        assert found == pytest.approx(truth, rel=2e-9, abs=rounding(problem) * len(truth)), seed
        assert found.unproven == ()
    assert 0 < refused < 20


def test_it_is_a_dict_that_remembers_its_solutions():
    shares = maximin_shares(PROBLEM)
    assert (
        json.loads(json.dumps(shares)) == {"Ana": 1, "Ben": 0.5, "<b>\x1b": 1} == pytest.approx(shares.bounds)
    )
    assert shares.solutions["Ana"] is shares.solutions["<b>\x1b"]
    assert pickle.loads(pickle.dumps(shares)).to_dict() == shares.to_dict()
    assert shares.to_dict()["shares"][1] == {
        "agent": "Ben",
        "value": 0.5,
        "bound": shares.bounds["Ben"],
        "status": "optimal",
    }
    assert "<b>\\x1b" in str(shares)
    assert "&lt;b&gt;" in shares._repr_html_()


def test_unproven_values_are_named_and_bounded():
    problem = Problem.random(3, 9, seed=0)
    truth = maximin_shares(problem, "ex-post", threads=1)
    shares = maximin_shares(problem, "ex-post", method=StochasticGreedy(iterations=2), threads=1)
    assert shares.unproven == problem.agents
    assert all(shares[agent] - 1e-9 <= truth[agent] <= shares.bounds[agent] for agent in problem.agents)
    assert "unproven for 0, 1, 2" in repr(shares)
    assert "not proven" in str(shares)


def test_values_are_per_unit_of_entitlement():
    shares = maximin_shares(Problem([[1] * 4] * 2, entitlements=[1, 3]))
    assert shares == {0: 2, 1: 2}
    assert "entitlement" in str(shares)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"welfare": "nash"}, "no `welfare`"),
        ({"timing": "now"}, "timing"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        maximin_shares(PROBLEM, **options)
