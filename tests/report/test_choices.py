"""The page and the text, with groups, the welfares that have parameters, and the decision aids."""

import numpy as np
import pytest
from instances import choice_problem, choice_welfare
from pages import Page

import riskfair
from riskfair import OWA, CVaR, InputError, Problem, Solver, TargetChance, audit
from riskfair.report import render_report
from riskfair.report.leftovers import leftovers

PAIR = Problem({"<i>Ana": [8, 6, 3, 1], "Ben": [2, 5, 7, 4]}, 0.8)


def words(*arguments, **options):
    page = Page(render_report(*arguments, **options))
    assert "i" not in page.tags
    return page.words


@pytest.mark.parametrize(
    ("welfare", "said", "unsaid"),
    [
        ("gini", ["Why this is fair", "most weight on the lowest", "they count 75% and 25%"], []),
        (OWA([1, 1]), ["How fair this is", "make the mean of the utilities"], ["count more"]),
        (
            CVaR(0.25),
            ["possible when luck is bad", "worst 25% of outcomes, and not by"],
            ["timing effect", "averaged by"],
        ),
        (CVaR(1), ["averaged by how likely"], ["possible when luck is bad"]),
        ("target", ["the chance that everyone gets her share as high"], ["timing effect", "averaged by"]),
        (TargetChance({"<i>Ana": 6, "Ben": 4}), ["Targets: <i>Ana 6, Ben 4.", "That chance is 92%"], []),
        (TargetChance(99), ["How fair this is", "The best possible value is 0"], ["Why this is fair"]),
    ],
)
def test_the_fairness_paragraph_is_true_of_the_welfare(welfare, said, unsaid):
    page = words(PAIR, riskfair.solve(PAIR, welfare))
    assert [it for it in said if it not in page] + [it for it in unsaid if it in page] == []


def test_every_page_and_text_can_be_written():
    for seed in range(25):
        problem = choice_problem(seed)
        welfare = choice_welfare(problem, np.random.default_rng(seed), ["owa", "cvar", "targets"][seed % 3])
        solution = riskfair.solve(problem, welfare, threads=1)
        if solution.allocation is not None:
            assert ("no ex-ante value" in words(problem, solution)) <= welfare.needs_risk
            assert "same time" in " ".join(str(audit(problem, solution)).split())
            assert "same time" not in words(problem, solution, agent=problem.agents[0])


def test_an_agents_page_follows_from_no_other_weights_or_targets():
    def hers(weights, target):
        problem = PAIR.replace(weights=[weights, [2, 5, 7, 4]], substitutes=[[0, 1]], complements=[[2, 3]])
        shares = riskfair.maximin_shares(problem)
        return words(problem, {"Ben": [0, 2]}, TargetChance([target, 4]), agent="Ben", maximin_shares=shares)

    assert hers([8, 6, 3, 1], 5) == hers([0, 1, 0, 90], 77)
    assert "Her maximin share" in hers([8, 6, 3, 1], 5)
    endowed = PAIR.replace(endowments=[3, 0])
    assert "maximin" not in words(endowed, {}, agent="Ben", maximin_shares=riskfair.maximin_shares(endowed))


@pytest.mark.parametrize(
    ("terms", "held", "reason"),
    [
        ({"complements": [["a", "b"]]}, [], "It counts only together with a, and nobody holds that."),
        ({"complements": [["a", "b"]], "weights": [[5, 0]]}, ["a"], "it could still go to Ana."),
        (
            {"complements": [["a", "b"]], "weights": [[0, 0]]},
            ["a"],
            "Beside a, it would add nothing for anyone.",
        ),
        ({"substitutes": [["a", "b"]]}, ["a"], "Beside a, it would add nothing for anyone."),
        ({"substitutes": [["a", "b"]], "probabilities": 0.5}, ["a"], "it could still go to Ana."),
    ],
)
def test_a_leftover_of_a_group_has_its_reason(terms, held, reason):
    problem = Problem(**{"weights": [[5, 3]]} | terms, agents=["Ana"], objects=["a", "b"])
    assert dict(leftovers(problem, problem.allocation({"Ana": held}), str))["b"].endswith(reason)


def test_the_page_takes_only_aids_of_its_own_problem():
    solution, other = riskfair.solve(PAIR), PAIR.replace(probabilities=0.5)
    for problem in (PAIR, other):
        aids = {
            "alternatives": Solver().alternatives(problem, 2),
            "sensitivity": riskfair.sensitivity(problem, solution, draws=2),
            "maximin_shares": riskfair.maximin_shares(problem),
        }
        if problem is PAIR:
            assert "This allocation." in words(PAIR, solution, **aids)
            with pytest.raises(InputError, match="this problem and allocation"):
                render_report(PAIR, {}, **aids)
    for name, result in aids.items():
        for wrong in (result, 3):
            with pytest.raises(InputError, match=f"`{name}` must be"):
                render_report(PAIR, solution, **{name: wrong})
