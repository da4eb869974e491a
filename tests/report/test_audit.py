"""The audit's figures, against state enumeration in pure Python."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from divisions import odd_division
from instances import choice_problem, choice_welfare, odd_problem, random_allocation, random_counts

from riskfair import (
    Allocation,
    ApproximationWarning,
    Graded,
    InputError,
    Problem,
    Regimes,
    Scenarios,
    TargetChance,
    audit,
    reference,
)
from riskfair.report import groups, independence, scale_hint, states

WELFARES = ["egalitarian", "leximin", "nash", "utilitarian"]
PAPER = Problem([[10, 2, 4, 7], [3, 8, 4, 10]], [0.8, 0.5, 0.5, 0.2])


def round_robin(problem):
    return Allocation(problem.agents, problem.objects, np.arange(len(problem.objects)) % len(problem.agents))


@pytest.fixture
def never_list(monkeypatch):
    """Takes the path of large problems at any size."""
    monkeypatch.setattr(states, "MOST_LISTED", 0)


def compare(found, expected, scale):
    """Asserts that the exact figures agree; returns each estimate's distance from the truth in margins."""
    distances = []
    for name, truth in expected.items():
        if name == "agents":
            for mine, theirs in zip(found[name], truth, strict=True):
                distances += compare(mine, theirs, scale)
        elif name == "loads":
            assert found[name] == [load | {"load": pytest.approx(load["load"])} for load in truth]
        elif name in ("ef", "efx", "ef1", "envies") or truth is None:
            assert found[name] == truth, name
        else:
            slack = 1e-11 if "chance" in name or name == "timing_effect" else 1e-13 * scale
            if name in found["errors"]:
                off = np.abs(np.subtract(found[name], truth)).max()
                distances.append(off / (found["errors"][name] + slack))
            else:
                np.testing.assert_allclose(
                    found[name], np.array(truth, float), rtol=1e-10, atol=slack, err_msg=name
                )
    return distances


def against_reference(seed, wider, **options):
    problem = odd_problem(seed, wider=wider, max_objects=6)
    allocation, welfare = random_allocation(problem, seed), WELFARES[seed % 4]
    found = audit(problem, allocation, welfare, seed=seed, **options)
    scale = problem.weights.sum() + problem.endowments.sum() or 1
    return found, compare(found.to_dict(), reference.audit(problem, allocation, welfare), scale)


@pytest.mark.parametrize("wider", [False, True])
def test_listed_states_give_the_reference_figures(wider):
    for seed in range(70):
        found, _ = against_reference(seed, wider)
        assert found.exact
        assert found.draws == 0


@pytest.mark.usefixtures("never_list")
@pytest.mark.parametrize("wider", [False, True])
def test_independence_gives_the_reference_figures_without_listing(wider):
    sampled = 0
    for seed in range(200, 260):
        found, _ = against_reference(seed, wider, draws=1000)
        assert set(found.errors) <= {"chance_of_envy"}
        assert not any(agent.errors for agent in found.agents.values())
        sampled += bool(found.draws)
    assert sampled > 10


@pytest.mark.usefixtures("never_list")
def test_margins_cover_the_truth(monkeypatch):
    monkeypatch.setattr(independence, "MOST_CURVES", 0)
    distances = np.concatenate([against_reference(seed, True, draws=2000)[1] for seed in range(400, 480)])
    assert len(distances) > 1000
    assert (distances <= 1).mean() >= 0.95
    assert (distances > 0.5).mean() > 0.02  # the margins are not needlessly wide


def division_against_reference(seed, **options):
    problem, allocation = odd_division(seed)
    welfare = WELFARES[seed % 4]
    try:
        expected = reference.audit(problem, allocation, welfare)
    except InputError:
        with pytest.raises(InputError, match="can be negative"):
            audit(problem, allocation, welfare)
        welfare = "egalitarian"
        expected = reference.audit(problem, allocation)
    found = audit(problem, allocation, welfare, seed=seed, **options)
    return found, compare(found.to_dict(), expected, 100)


def test_listed_states_give_the_reference_figures_with_counts_and_costs():
    for seed in range(250):
        assert division_against_reference(seed)[0].exact


@pytest.mark.usefixtures("never_list")
def test_conditioning_gives_the_reference_figures_without_listing():
    sampled = 0
    for seed in range(300, 550):
        found, _ = division_against_reference(seed, draws=1000)
        assert set(found.errors) <= {"chance_of_envy"}
        assert not any(agent.errors for agent in found.agents.values())
        sampled += bool(found.draws)
    assert sampled > 10


@pytest.mark.usefixtures("never_list")
def test_margins_cover_the_truth_with_counts_and_costs(monkeypatch):
    monkeypatch.setattr(independence, "MOST_CURVES", 0)
    distances = np.concatenate([division_against_reference(seed, draws=2000)[1] for seed in range(600, 700)])
    assert len(distances) > 1000
    assert (distances <= 1).mean() >= 0.95


def choice_against_reference(seed, **options):
    problem, rng = choice_problem(seed, grouped=seed % 5 > 0), np.random.default_rng(seed)
    counts, welfare = random_counts(problem, rng), choice_welfare(problem, rng)
    for group in problem.complements + problem.substitutes:
        if rng.random() < 0.5:  # or few groups would be complete
            counts[:, group] = counts[:, group[:1]]
    allocation = {
        agent: dict(enumerate(row)) for agent, row in zip(problem.agents, counts.tolist(), strict=True)
    }
    welfare = "gini" if welfare == "nash" and (problem.chores or (problem.endowments < 0).any()) else welfare
    found = audit(problem, allocation, welfare, seed=seed, **options)
    if "chance_of_all_shares" not in found.errors:
        assert found.chance_of_all_shares == pytest.approx(problem.ex_post(allocation, TargetChance()))
    scale = 10 * problem.weights.sum() + np.abs(problem.endowments).sum() or 1
    return found, compare(found.to_dict(), reference.audit(problem, allocation, welfare), scale)


def test_listed_states_give_the_reference_figures_with_groups_and_every_welfare(monkeypatch):
    for seed in range(150):
        monkeypatch.setattr(groups, "BATCH", 2**20 * (seed % 2))
        assert choice_against_reference(seed)[0].exact


@pytest.mark.usefixtures("never_list")
def test_independence_gives_the_reference_figures_with_groups():
    distances = []
    for seed in range(200, 320):
        found, estimated = choice_against_reference(seed, draws=1000)
        assert set(found.errors) <= {"chance_of_envy"}
        allowed = {"chance_of_realized_share"} if found.problem.substitutes else set()
        assert all(set(agent.errors) <= allowed for agent in found.agents.values())
        distances += estimated
    assert len(distances) > 20
    assert (np.array(distances) <= 1).mean() >= 0.9


def test_a_substitute_that_adds_nothing_is_no_removal_for_efx():
    problem = Problem([[5, 3, 1]] * 2, substitutes=[[0, 1]])
    found = audit(problem, {0: [0, 1], 1: [2]})
    assert (found.bundle_values.tolist(), found.agents[1].share) == ([[5, 1], [5, 1]], 3)
    assert not found.ef1  # the second try stands in for the first
    assert audit(problem.replace(weights=[[5, 1, 1]] * 2), {0: [0, 1], 1: [2]}).efx


def test_curves_agree_with_listing_beyond_the_reach_of_the_reference(monkeypatch):
    rng = np.random.default_rng(0)
    risk = Regimes([(0.3, rng.random(14)), (0.7, rng.random(14))])
    problem = Problem(rng.integers(0, 9, (3, 14)), risk=risk, entitlements=[1, 2, 3], endowments=[0, 4, 1])
    monkeypatch.setattr(states, "BATCH", 0)  # many small batches per regime
    listed = audit(problem, round_robin(problem))
    monkeypatch.setattr(states, "MOST_LISTED", 0)
    by_curves = audit(problem, round_robin(problem))
    assert listed.exact
    assert set(by_curves.errors) == {"chance_of_envy"}
    np.testing.assert_allclose(by_curves.envy_chances, listed.envy_chances, atol=1e-12)
    for mine, theirs in zip(by_curves.to_dict()["agents"], listed.to_dict()["agents"], strict=True):
        assert mine == {name: pytest.approx(figure, abs=1e-11) for name, figure in theirs.items()}


def test_a_case_worked_on_paper():
    found = audit(PAPER, {0: [0, 3], 1: [1, 2]})
    assert (found.ex_post, found.ex_ante) == pytest.approx((4.66, 6))
    assert found.timing_effect == pytest.approx(1 - 4.66 / 6)
    second = found.agents[1]  # 0, 4, 8 or 12, equally likely
    assert second.bundle == (1, 2)
    assert (second.q05, second.q25, second.median, second.q75, second.q95) == (0, 0, 4, 8, 12)
    assert second.spread == pytest.approx(20**0.5)
    assert second.share == pytest.approx(5.2)
    assert (second.chance_of_nothing, second.chance_of_share) == (0.25, pytest.approx(0.5))
    np.testing.assert_allclose(second.distribution, [[0, 4, 8, 12], [0.25] * 4])


@pytest.mark.parametrize(
    ("weights", "verdicts"),
    [
        ([6, 3, 3, 0], (True, True, True)),
        ([4, 3, 3, 0], (False, True, True)),  # a worthless object does not spoil EFX
        ([2, 3, 1, 0], (False, False, True)),
        ([2, 3, 3, 0], (False, False, False)),
        ([1e-9, 1e12, 2e-9, 0], (False, False, False)),
        ([0.3, 0.1, 0.2, 0], (True, True, True)),
    ],
)
def test_degrees_of_envy(weights, verdicts):
    found = audit(Problem([weights, [0, 1, 1, 1]]), {0: [0], 1: [1, 2, 3]})
    assert (found.ef, found.efx, found.ef1) == verdicts


def test_partial_and_rule_breaking_allocations_are_audited_and_said_to_be():
    problem = Problem({"Ana": {"Oslo": 1, "Rome": 2}, "Ben": {"Oslo": 3}}, 0.5, forbidden={"Ana": ["Rome"]})
    found = audit(problem, {"Ana": ["Rome"]})
    assert found.unallocated == ("Oslo",)
    assert "'Rome' is forbidden to" in found.broken_rule
    assert found.agents["Ben"].chance_of_nothing == 1
    assert "breaks a rule" in str(found)
    assert "Nobody holds Oslo" in str(found)
    assert audit(problem, {"Ben": ["Rome", "Oslo"]}).broken_rule is None


def test_parts_share_a_fate_and_copies_do_not():
    halves = {0: {0: 1}, 1: {0: 1}}
    parts, copies = (audit(Problem([[8], [8]], 0.5, **{sort: 2}), halves) for sort in ("parts", "copies"))
    assert (parts.ex_post, parts.chance_of_envy, parts.agents[0].chance_of_worst_off) == (2, 0, 1)
    assert (copies.ex_post, copies.chance_of_envy, copies.agents[0].chance_of_worst_off) == (2, 0.5, 0.75)
    assert (parts.agents[0].share, copies.agents[0].share) == (2, 4)


def test_a_share_has_at_most_one_seat_and_only_the_chores_that_are_due():
    problem = Problem([[6, 60, 600]] * 3, seats={0: 2, 1: 5, 2: (1, 3)}, chores=[2])
    assert audit(problem, {}).agents[0].share == pytest.approx(4 + 60 - 200)


@pytest.mark.parametrize(
    ("costs", "verdicts"),
    [
        ([0.1, 0.2, 0.3], (True, True, True)),
        ([3, 3, 3], (False, True, True)),
        ([3, 1, 2], (False, False, True)),
        ([3, 3, 2], (False, False, False)),
    ],
)
def test_degrees_of_envy_among_chores(costs, verdicts):
    found = audit(Problem([costs, [1, 1, 0]], chores=True), {0: [0, 1], 1: [2]})
    assert (found.ef, found.efx, found.ef1) == verdicts


def test_many_copies_are_listed_by_their_count():
    found = audit(Problem([[1], [1]], 0.5, copies=600), {0: {0: 300}, 1: {0: 300}})
    assert found.exact
    assert (found.agents[0].median, found.agents[0].spread) == (150, pytest.approx(75**0.5))
    tie = math.comb(600, 300) / 2**600
    assert found.chance_of_envy == pytest.approx(1 - tie)


def test_too_many_shared_fates_are_estimated_and_said_to_be():
    rng = np.random.default_rng(0)
    problem = Problem(rng.integers(1, 9, (60, 40)), 0.9, seats=6)
    found = audit(problem, {agent: range(agent % 10, 40, 10) for agent in range(60)}, draws=1000)
    assert set(found.agents[0].errors) == {"chance_of_worst_off", "chance_of_envy"}
    low, high = found.ex_post, found.ex_post + found.errors["ex_post"]
    assert f"between {low:.6g} and {high:.6g}" in " ".join(str(found).split())


def test_the_scale_hint_with_chores_and_entitlements_of_0():
    problem = Problem({"Ana": [1, 2], "Ben": [100, 300]}, copies={0: 2})
    assert scale_hint(problem.replace(entitlements=[1, 0])) is None
    hint = scale_hint(problem.replace(chores=True))
    assert all(words in hint for words in ("cost 500 for Ben", "spares whoever reports large"))
    assert scale_hint(problem.replace(chores=[0]).normalized()) is None


def test_equivalent_risks_have_one_audit():
    p = PAPER.probabilities
    good = np.array([[state >> j & 1 for j in range(4)] for state in range(16)])
    risks = [
        Scenarios(good, np.where(good, p, 1 - p).prod(axis=1)),
        Graded([{0: 1 - chance, 1: chance} for chance in p]),
        Regimes([(1, p)]),
    ]
    expected = reference.audit(PAPER, round_robin(PAPER))
    for risk in risks:
        assert compare(audit(PAPER.replace(risk=risk), round_robin(PAPER)).to_dict(), expected, 1) == []


def test_whole_weights_stay_exact_at_20_by_100():
    problem = Problem.random(20, 100, seed=1)
    found = audit(problem, round_robin(problem), draws=1000)
    assert set(found.errors) <= {"chance_of_envy"}
    assert not any(agent.errors for agent in found.agents.values())
    assert found.ex_post == problem.ex_post(round_robin(problem))
    assert max(map(len, str(found).splitlines())) <= 80


def test_estimates_are_marked_everywhere_and_repeat():
    rng = np.random.default_rng(2)
    problem = Problem(rng.random((3, 80)), rng.random(80))
    allocation = {0: range(38), 1: range(38, 76), 2: range(76, 80)}
    found = audit(problem, allocation, draws=5000)
    assert not found.exact
    assert found.draws == 5000
    assert "envy_chances" in found.errors
    assert {"median", "chance_of_share", "chance_of_worst_off"} <= set(found.agents[0].errors)
    assert "median" not in found.agents[2].errors
    assert "~" in str(found)
    assert "5000 random outcomes" in found._repr_html_()
    assert found.to_frame()["median_error"].tolist()[::2] == [found.agents[0].errors["median"], 0]
    assert audit(problem, allocation, draws=5000).to_dict() == found.to_dict()
    assert audit(problem, allocation, draws=5000, seed=1).agents[0].median != found.agents[0].median


def test_an_inexact_ex_post_value_carries_its_error():
    rng = np.random.default_rng(2)
    problem = Problem(rng.random((8, 240)), rng.random(240))
    found = audit(problem, round_robin(problem), draws=1000)
    with pytest.warns(ApproximationWarning):
        assert found.ex_post == problem.ex_post(round_robin(problem))
    assert 0 < found.errors["ex_post"] < 1e-6
    assert "at most" in str(found)


def test_a_long_history_is_exact():
    rng = np.random.default_rng(3)
    days = rng.random((3000, 60))
    problem = Problem(rng.random((6, 60)), risk=Scenarios(days))
    found = audit(problem, round_robin(problem))
    assert found.exact
    utilities = days[:, ::6] @ problem.weights[0, ::6]
    assert found.agents[0].q05 == pytest.approx(np.quantile(utilities, 0.05, method="inverted_cdf"))


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_scales_change_no_chance(scale):
    plain, scaled = (audit(PAPER.replace(weights=PAPER.weights * s), round_robin(PAPER)) for s in (1, scale))
    assert scaled.agents[0].spread / scale == pytest.approx(plain.agents[0].spread)
    np.testing.assert_allclose(scaled.envy_chances, plain.envy_chances)
    assert scaled.agents[0].chance_of_share == plain.agents[0].chance_of_share


def test_conversions():
    problem = PAPER.replace(agents=["Ana", ("team", 2)])
    found = audit(problem, round_robin(problem))
    data = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert [agent["agent"] for agent in data["agents"]] == ["Ana", ["team", 2]]
    assert data["agents"][0]["bundle"] == [0, 2]
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()
    assert found.to_frame().loc["Ana", "expected"] == pytest.approx(10)


def test_a_solution_lends_its_welfare():
    solution = reference.solve(PAPER, "nash")
    assert audit(PAPER, solution).ex_post == pytest.approx(solution.value)
    assert audit(PAPER, solution, "utilitarian").welfare == "utilitarian"
    with pytest.raises(InputError, match=r"no allocation.*too few"):
        audit(PAPER, replace(solution, allocation=None, reason="too few objects"))
    with pytest.raises(InputError, match="must be the Problem"):
        audit(solution, solution.allocation)


@pytest.mark.parametrize(
    ("options", "culprit"),
    [({"draws": 5}, "draws"), ({"seed": -1}, "seed"), ({"seed": 0.5}, "seed"), ({"welfare": "fair"}, "fair")],
)
def test_bad_options_are_named(options, culprit):
    with pytest.raises(InputError, match=culprit):
        audit(PAPER, {}, **options)


def test_the_scale_hint():
    problem = Problem({"Ana": [1, 2], "Ben": [100, 300], "Cy": [0, 0]}, 0.5)
    hint = scale_hint(problem)
    assert all(words in hint for words in ("200 to Ben", "1.5 to Ana", "small numbers", "--normalize"))
    assert "large numbers" in scale_hint(problem, "utilitarian")
    assert scale_hint(problem, "nash") is None
    assert scale_hint(problem.normalized()) is None
    assert scale_hint(PAPER) is None
    assert scale_hint(Problem([[0], [0]])) is None
