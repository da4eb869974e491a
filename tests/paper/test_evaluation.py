"""The paper's definitions, against its Table 1, its propositions and the plain twins."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from instances import odd_problem, random_allocation

from riskfair import Graded, InputError, Problem, Scenarios, paper, reference

WEIGHTS = [[10, 2, 4, 7], [3, 8, 4, 10]]
TABLE_1 = Problem(WEIGHTS, [0.8, 0.8, 0.5, 0.2], agents=[1, 2], objects=[1, 2, 3, 4])
DECISION = {1: [1, 4], 2: [2, 3]}


def close(value):
    return pytest.approx(value, rel=1e-11, abs=0)


def odd_case(seed):
    """The paper's risk, every third time with entitlements and endowments."""
    problem = odd_problem(seed)
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        n_agents = len(problem.agents)
        endowments = rng.choice([0, 0.3], n_agents) * problem.weights.max(initial=1)
        problem = problem.replace(entitlements=rng.choice([1, 2.5], n_agents), endowments=endowments)
    omega = [j for j in problem.objects if rng.random() < 0.5]
    return problem, random_allocation(problem, seed), omega


def test_table_1():
    assert TABLE_1.ex_post(DECISION) == close(6.448)
    assert TABLE_1.ex_ante(DECISION) == close(8.4)
    assert paper.ex_post_by_states(TABLE_1, DECISION) == close(6.448)
    assert paper.ex_post_by_branching(TABLE_1, DECISION) == close(6.448)
    table = paper.state_table(TABLE_1, DECISION)
    assert (table.ex_post, table.ex_ante) == close((6.448, 8.4))
    assert table.expected_utilities == close([9.4, 8.4])
    assert table.states[:7] == ((), (1,), (2,), (3,), (4,), (1, 2), (1, 3))
    assert table.utilities[:7].T.tolist() == [[0, 10, 0, 0, 7, 10, 10], [0, 0, 8, 4, 0, 8, 4]]
    assert table.collective[[5, 6, 14, 15]].tolist() == [8, 4, 7, 12]


def test_the_probabilities_in_the_caption_of_table_1_give_other_values():
    table = paper.state_table(TABLE_1.replace(probabilities=[0.8, 0.5, 0.5, 0.2]), DECISION)
    assert (table.ex_post, table.ex_ante) == close((4.66, 6.0))


def test_the_twin_of_algorithm_1_is_exact_on_fractions():
    problem = Problem(WEIGHTS, [Fraction(tenths, 10) for tenths in (8, 8, 5, 2)])
    assert reference.ex_post_by_branching(problem, {0: [0, 3], 1: [1, 2]}) == Fraction(6448, 1000)


def test_every_evaluation_agrees_with_the_sum_over_states():
    for seed in range(150):
        problem, allocation, omega = odd_case(seed)
        pcu = close(reference.ex_post(problem, allocation))
        assert paper.ex_post_by_states(problem, allocation) == pcu, seed
        assert paper.ex_post_by_branching(problem, allocation) == pcu, seed
        assert reference.ex_post_by_branching(problem, allocation) == pcu, seed
        mcu = close(reference.mixed(problem, allocation, omega))
        assert paper.mixed_by_branching(problem, allocation, omega) == mcu, seed
        assert reference.mixed_by_branching(problem, allocation, omega) == mcu, seed
        # A sum has no timing effect.
        total = paper.ex_post_by_states(problem, allocation, "utilitarian")
        assert total == close(problem.ex_ante(allocation, "utilitarian")), seed


@pytest.mark.parametrize("size", [(1, 9), (2, 16), (3, 22), (9, 24)])
def test_algorithm_1_on_larger_bundles(size):
    problem = Problem.random(*size, seed=1).normalized()
    allocation = random_allocation(problem, 2, partial=False)
    assert paper.ex_post_by_branching(problem, allocation) == close(problem.ex_post(allocation))


@pytest.mark.parametrize("mixed", [Problem.mixed, paper.mixed_by_branching])
def test_propositions_1_and_2(mixed):
    strictly_between = 0
    for seed in range(200):
        problem, allocation, omega = odd_case(seed)
        pcu, acu = problem.ex_post(allocation), problem.ex_ante(allocation)
        mcu = mixed(problem, allocation, omega)
        assert pcu <= acu * (1 + 1e-12), seed
        assert pcu * (1 - 1e-12) <= mcu <= acu * (1 + 1e-12), seed
        assert mixed(problem, allocation, []) == close(acu), seed
        assert mixed(problem, allocation, problem.objects) == close(pcu), seed
        strictly_between += 1.001 * pcu < mcu < 0.999 * acu
    assert strictly_between > 10


def test_a_small_omega_serves_any_number_of_objects():
    problem = Problem.random(6, 300, seed=0)
    allocation, omega = random_allocation(problem, 0), range(0, 300, 25)
    assert paper.mixed_by_branching(problem, allocation, omega) == close(problem.mixed(allocation, omega))


def test_one_grade_above_zero_is_the_papers_risk():
    problem = Problem(WEIGHTS, risk=Graded([{0: 0.3, 0.5: 0.7}, {0.25: 1}, {0: 1}, {0: 0.5, 1: 0.5}]))
    allocation = {0: [0, 3], 1: [1, 2]}
    for evaluate in (paper.ex_post_by_states, paper.ex_post_by_branching, reference.ex_post_by_branching):
        assert evaluate(problem, allocation) == close(problem.ex_post(allocation))


@pytest.mark.parametrize("welfare", ["egalitarian", "utilitarian"])
def test_the_state_table_matches_its_twin(welfare):
    for seed in range(40):
        problem, allocation, _ = odd_case(seed)
        table = paper.state_table(problem, allocation, welfare)
        states, chances, utilities, welfares = zip(
            *reference.state_table(problem, allocation, welfare), strict=True
        )
        assert table.states == states
        assert table.probabilities == close(chances)
        assert table.utilities == close(np.array(utilities))
        assert table.collective == close(welfares)
        assert table.ex_post == close(problem.ex_post(allocation, welfare))
        assert table.ex_ante == close(problem.ex_ante(allocation, welfare))


def test_the_state_table_displays_labels_as_text():
    problem = Problem({"<b>": {"a\x1b": 2, "b": 1}, "Ben": {"b": 3}}, 0.5)
    table = pickle.loads(pickle.dumps(paper.state_table(problem, {"<b>": ["a\x1b"], "Ben": ["b"]})))
    assert "\x1b" not in str(table)
    assert str(table).endswith("ex-post 0.5, ex-ante 1")
    assert "<b>" not in table._repr_html_()
    assert table.to_frame()["Ben"].tolist() == [0, 0, 3, 3]


@pytest.mark.parametrize("welfare", ["egalitarian", "utilitarian"])
def test_monte_carlo_matches_its_twin(welfare):
    for seed in range(40):
        problem, allocation, _ = odd_case(seed)
        draws = 9000 if seed < 2 else 60  # several blocks, or part of one
        value, error = reference.monte_carlo(problem, allocation, welfare, draws=draws, seed=seed)
        estimate = paper.monte_carlo(problem, allocation, welfare, draws=draws, seed=seed)
        assert estimate.value == close(value), seed
        assert estimate.standard_error == pytest.approx(error, rel=1e-9, abs=1e-14 * value), seed


def test_monte_carlo_lands_within_its_stated_error():
    problem = Problem.random(3, 14, seed=3)
    allocation = random_allocation(problem, 0, partial=False)
    truth = problem.ex_post(allocation)
    estimates = [paper.monte_carlo(problem, allocation, draws=1000, seed=seed) for seed in range(400)]
    misses = np.array([(value - truth) / error for value, error in estimates])
    assert abs(misses).max() < 4.5
    assert 0.92 < (abs(misses) < 2).mean() < 0.985
    assert 0.9 < misses.std() < 1.1


@pytest.mark.parametrize("scale", [1e-290, 1e290])
def test_monte_carlo_keeps_its_error_at_extreme_scales(scale):
    usual = paper.monte_carlo(TABLE_1, DECISION)
    scaled = paper.monte_carlo(TABLE_1.replace(weights=scale * np.array(WEIGHTS)), DECISION)
    assert scaled == close((scale * usual.value, scale * usual.standard_error))


@pytest.mark.parametrize(
    "evaluate", [paper.ex_post_by_states, paper.ex_post_by_branching, paper.monte_carlo, paper.state_table]
)
def test_other_risks_are_refused(evaluate):
    with pytest.raises(InputError, match=r"independent objects.*Problem\.ex_post"):
        evaluate(Problem(WEIGHTS, risk=Scenarios([[1, 0, 1, 0], [0, 1, 1, 1]])), {0: [0], 1: [1]})


@pytest.mark.parametrize("evaluate", [paper.ex_post_by_states, paper.ex_post_by_branching, paper.state_table])
def test_too_many_states_are_refused(evaluate):
    with pytest.raises(InputError, match=r"2\^70 states"):
        evaluate(Problem.random(2, 70, seed=0), {0: range(35), 1: range(35, 70)})


@pytest.mark.parametrize(
    "options", [{"draws": 1}, {"draws": 10.5}, {"seed": -1}, {"seed": math.nan}, {"welfare": "nash"}]
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        paper.monte_carlo(TABLE_1, DECISION, **options)
