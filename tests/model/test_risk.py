"""Scenarios, Graded and Regimes."""

import itertools

import numpy as np
import pandas as pd
import pytest
from instances import odd_problem, random_allocation
from numpy.testing import assert_allclose

from riskfair import Graded, InputError, Problem, Regimes, Scenarios
from riskfair.model.problem import instance_of

WEIGHTS = {"Ana": {"Oslo": 10, "Rome": 2}, "Ben": {"Oslo": 3, "Rome": 8}}
SPLIT = {"Ana": ["Oslo"], "Ben": ["Rome"]}
HISTORY = pd.DataFrame({"Rome": [1, 1, 0.5, 1], "Oslo": [1, 0, 1, 0]}, ["mon", "tue", "wed", "thu"])


def test_equivalent_inputs_agree():
    for seed in range(40):
        plain = odd_problem(seed)
        p, allocation = plain.probabilities, random_allocation(plain, seed)
        states = np.array(list(itertools.product([False, True], repeat=len(p))))
        graded = Graded([{1: good, 0: 1 - good} for good in p])
        for risk in (
            Scenarios(states, np.where(states, p, 1 - p).prod(axis=1)),
            graded,
            Regimes([(1, p)]),
            Regimes([(0.25, graded), (0.75, p), (0, 0.5)]),
        ):
            problem = plain.replace(risk=risk)
            assert_allclose(problem.probabilities, p, rtol=1e-12)
            assert_allclose(
                problem.ex_post(allocation, "nash"), plain.ex_post(allocation, "nash"), rtol=1e-11
            )
            assert_allclose(
                problem.ranked_utilities(allocation), plain.ranked_utilities(allocation), rtol=1e-11
            )
            if not isinstance(risk, Scenarios):  # so they get the engines that serve the paper's model
                assert instance_of(problem).probabilities is not None


@pytest.mark.parametrize(
    "scenarios",
    [
        Scenarios(HISTORY),
        Scenarios(HISTORY[["Oslo", "Rome"]].to_numpy(np.float32)),
        Scenarios(HISTORY[["Oslo", "Rome"]].to_numpy().tolist()),
        Scenarios(HISTORY.to_dict("list")),
        Scenarios(HISTORY.to_dict("records")),
        Scenarios(dict(HISTORY.items())),
        Scenarios(HISTORY[:3], [0.25, 0.5, 0.25]),
        Scenarios(HISTORY, pd.Series({"tue": 0.5, "thu": 0, "wed": 0.25, "mon": 0.25})),
        Scenarios(HISTORY.set_axis(["day"] * 4), pd.Series(0.25, ["day"] * 4)),
    ],
)
def test_scenarios_are_matched_by_label_and_merged(scenarios):
    problem = Problem(WEIGHTS, risk=scenarios)
    assert problem.ex_post(SPLIT) == (8 + 0 + 4 + 0) / 4
    assert problem.probabilities.tolist() == [0.5, 0.875]
    assert instance_of(problem).regimes.tolist() == [0.25, 0.5, 0.25]


def test_the_risk_is_copied():
    history, levels = np.ones((2, 2)), [{1: 1}, {1: 1}]
    problems = Problem(WEIGHTS, risk=Scenarios(history)), Problem(WEIGHTS, risk=Graded(levels))
    history[:], levels[0][1] = 0, 0
    assert [problem.replace().ex_post(SPLIT) for problem in problems] == [8, 8]
    assert not problems[0].risk.qualities.flags.writeable


@pytest.mark.parametrize(
    "levels",
    [
        [{0: 0.25, 0.5: 0.25, 1: 0.5}, {1: 1}],
        {"Rome": {1: 1, 0.3: 0}, "Oslo": {"0": 0.25, "0.5": 0.25, "1": 0.5}},
        [[(1, 0.25), (0.5, 0.25), (0, 0.25), (1, 0.25)], pd.Series({1: 1.0})],
    ],
)
def test_graded_levels(levels):
    problem = Problem(WEIGHTS, risk=Graded(levels))
    assert problem.ex_post(SPLIT) == 0.25 * 5 + 0.5 * 8
    assert instance_of(problem).n_grades == 3


def test_regimes_correlate_objects():
    problem = Problem(WEIGHTS, risk=Regimes([(0.5, {"Rome": 1, "Oslo": 1}), (0.5, Graded([{0: 1}, {0: 1}]))]))
    assert problem.ex_post(SPLIT) == 4
    assert problem.replace(probabilities=problem.probabilities).ex_post(SPLIT) == 2


def test_probabilities_in_single_precision_are_rescaled_to_sum_to_one():
    qualities = np.column_stack([np.ones(10), np.linspace(0, 1, 10)])
    problem = Problem(WEIGHTS, risk=Scenarios(qualities, np.full(10, 0.1, dtype=np.float32)))
    assert 1 - 1e-15 < problem.probabilities[0] <= 1


@pytest.mark.parametrize(
    ("risk", "message"),
    [
        ([0.5, 0.5], "must be Scenarios, Graded or Regimes"),
        (Scenarios([]), "no scenarios"),
        (Scenarios([1, 0]), "row 1 of the scenarios must be a list"),
        (Scenarios(np.ones((4, 3))), "3 values for 2 objects"),
        (Scenarios([[1, 0], [1, -99]]), "object 'Rome' in row 2 of the scenarios is -99"),
        (Scenarios(HISTORY.replace(0.5, np.nan)), "object 'Rome' in scenario 'wed' is nan"),
        (Scenarios(HISTORY[["Rome"]]), "object 'Oslo' is missing from the scenarios"),
        (Scenarios(HISTORY.assign(date=1)), "unknown object 'date' in the scenarios"),
        (Scenarios({"Oslo": [1, 0], "Rome": [1]}), "object 'Rome' has 1 scenario, but object 'Oslo' has 2"),
        (Scenarios(HISTORY, [1]), "1 value for 4 scenarios"),
        (Scenarios(HISTORY, [0.2] * 4), "sum to 0.8"),
        (Scenarios(HISTORY, [1, 0.5, -0.5, 0]), "probability of scenario 'wed' is -0.5"),
        (Graded([{1: 1}]), "1 value for 2 objects"),
        (Graded([{1: 1}, {}]), "object 'Rome' sum to 0"),
        (Graded([{1: 1}, {2: 1}]), "quality of object 'Rome' is 2"),
        (Graded([{1: 1}, {"good": 1}]), "quality of object 'Rome' is 'good'"),
        (Graded([{1: 1}, [0.5, 0.5]]), "object 'Rome' must be pairs"),
        (Regimes([]), "regimes sum to 0"),
        (Regimes([0.5, 0.5]), r"pairs \(probability, risk\)"),
        (Regimes([(0.5, [1, 1]), (0.5, [1, 2])]), "object 'Rome' in regime 2 is 2"),
        (Regimes([(1, Scenarios(HISTORY))]), "regime 1 must be"),
    ],
)
def test_a_bad_risk_names_the_culprit(risk, message):
    with pytest.raises(InputError, match=message):
        Problem(WEIGHTS, risk=risk)


def test_risk_and_probabilities_exclude_each_other():
    with pytest.raises(InputError, match="only one"):
        Problem(WEIGHTS, 0.5, risk=Scenarios(HISTORY))
    with pytest.raises(InputError, match="pass Scenarios as `risk=`"):
        Problem(WEIGHTS, Scenarios(HISTORY))
