"""`Problem.sample` and `Problem.utilities`."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from differential import rounding
from instances import RISKS, by_label, choice_problem, general_problem, random_counts
from numpy.testing import assert_allclose

from riskfair import Graded, InputError, Problem, Scenarios
from riskfair.model.problem import instance_of
from riskfair.reference import aids
from riskfair.reference.plain import PlainProblem

CHAIRS = Problem([[3, 10], [4, 10]], 0.5, objects=["chairs", "lamp"], copies={"chairs": 3})
SPLIT = {0: {"chairs": 1, "lamp": 1}, 1: {"chairs": 2}}


def with_every_copy(problem, states):
    """The reference has a draw for each copy, even for one without a risk of its own."""
    drawn, is_drawn, n_objects = (
        PlainProblem(problem).drawn,
        instance_of(problem).is_drawn,
        len(problem.objects),
    )
    further = iter(range(n_objects, states.shape[1]))
    return states[:, [next(further) if k >= n_objects and is_drawn[j] else j for k, j in enumerate(drawn)]]


def test_utilities_match_the_reference():
    for seed in range(150):
        problem = choice_problem(seed) if seed % 2 else general_problem(seed)
        allocation = by_label(problem, random_counts(problem, np.random.default_rng(seed)))
        states = problem.sample(6, seed)
        narrow = states[:, : len(problem.objects)]
        cases = (states, with_every_copy(problem, states)), (narrow, narrow[:, PlainProblem(problem).drawn])
        for given, plain in cases:
            truth = aids.utilities(problem, allocation, plain.tolist())
            assert_allclose(
                problem.utilities(allocation, given), truth, 1e-12, rounding(problem), err_msg=str(seed)
            )


@pytest.mark.parametrize("risk", RISKS)
def test_joint_states_occur_as_often_as_they_should(risk):
    n = 5000
    for seed in range(12):
        problem = general_problem(seed, ["copies", "parts", "seats"][: 1 + seed % 3], risk)
        plain, truth = PlainProblem(problem), Counter()
        for p, qualities in plain.states(range(len(plain.drawn))):
            truth[tuple(qualities)] += p
        seen = Counter(map(tuple, with_every_copy(problem, problem.sample(n, seed)).tolist()))
        assert seen.keys() <= truth.keys(), seed
        assert all(abs(seen[state] - n * p) <= 5 * (n * p) ** 0.5 + 2 for state, p in truth.items()), seed


def test_a_seed_repeats_the_states():
    first, again, other = (CHAIRS.sample(50, seed).tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_only_copies_with_their_own_risk_add_columns():
    assert CHAIRS.sample(5).shape == (5, 4)
    assert CHAIRS.replace(risk=Scenarios([[0, 1], [1, 1]])).sample(5).shape == (5, 2)
    assert Problem([[1, 1]], [1, 0.5], copies={0: 10**6}, parts={1: 100}).sample(5).shape == (5, 2)
    assert CHAIRS.utilities(SPLIT, CHAIRS.sample(0)).shape == (0, 2)


def test_the_sample_can_be_changed_without_harm():
    problem = Problem([[1]], risk=Graded([{0.5: 1}]))
    problem.sample(1)[:] = 0
    assert problem.sample(1).tolist() == [[0.5]]


@pytest.mark.parametrize(
    "states",
    [
        [[1, 0.5]],
        [[1, 0.5, 1, 1]],
        [{"lamp": 0.5, "chairs": 1}],
        {"lamp": [0.5], "chairs": [1]},
        pd.DataFrame({"lamp": [0.5], "chairs": [True]}),
    ],
)
def test_states_are_matched_by_label(states):
    assert CHAIRS.utilities(SPLIT, states).tolist() == [[8, 8]]


def test_chores_that_use_up_an_endowment_leave_exactly_0():
    problem = Problem([[0.7, 0.2]], chores=True, endowments=0.9)
    assert problem.utilities({0: [0, 1]}, [[1, 1]]).tolist() == [[0]]


@pytest.mark.parametrize(
    ("states", "message"),
    [
        ([1, 0], r"for one state, write \[state\]"),
        (np.ones((2, 3)), "state 1 has 3 values, but needs 2 for the objects, or 4"),
        ([[1, 0], [1]], "state 2: 1 value for 2 objects"),
        ([[1, 0, 1, 2]], "object 'chairs' in state 1 is 2"),
        ([[1, np.nan]], "object 'lamp' in state 1 is nan"),
        ({"lamp": [1]}, "'chairs' is missing"),
        (None, "the states must be a list"),
    ],
)
def test_bad_states_are_refused(states, message):
    with pytest.raises(InputError, match=message):
        CHAIRS.utilities(SPLIT, states)


@pytest.mark.parametrize(
    ("n", "seed", "message"), [(-1, 0, "n must be"), (2.5, 0, "n must be"), (1, -1, "seed")]
)
def test_a_bad_count_or_seed_is_refused(n, seed, message):
    with pytest.raises(InputError, match=message):
        CHAIRS.sample(n, seed)
