"""The page's order, what it says was assumed, the agents' own pages, and the audit at 80 columns."""

import re
from dataclasses import replace

import numpy as np
import pytest
from divisions import odd_division
from instances import odd_problem, random_allocation
from pages import Page

import riskfair
from riskfair import InputError, Limit, Problem, Scenarios, Status, audit, reference
from riskfair.report import render_report, wording
from riskfair.report.leftovers import leftovers

PROBLEM = Problem(
    {"Ana": {"Oslo": 10, "Rome": 2, "Bern": 4}, "Ben": {"Oslo": 3, "Rome": 8, "Bern": 4}},
    {"Oslo": 0.2, "Rome": 0.5, "Bern": 0.5},
)
PARTIAL = {"Ana": ["Oslo"], "Ben": ["Rome"]}
SOLUTION = reference.solve(PROBLEM)


def words(*given, **options):
    return Page(render_report(*given, **options)).words


def test_the_allocation_comes_first_and_the_theory_last():
    markup = render_report(PROBLEM, SOLUTION)
    headings = re.findall("<h2>(.*?)</h2>", markup)
    assert headings[:3] == ["Who gets what", "What was assumed", "Why this is fair"]
    assert "The welfare" in headings[3:]
    paragraph = markup.split("<h2>")[3]
    assert not re.search("ex-post|ex-ante|EF1|egalitarian", paragraph)


def test_every_object_is_named_before_anything_else():
    problem = Problem(np.ones((2, 60)), objects=[f"site {j}" for j in range(60)])
    first = render_report(problem, {0: problem.objects[:50]}).split("<h2>")[1]
    assert re.findall(r"site \d+", first) == list(problem.objects)


def test_the_assumptions_are_in_plain_words():
    problem = PROBLEM.replace(
        risk=Scenarios([[1, 0, 1], [0, 1, 1], [1, 1, 0]]),
        entitlements={"Ana": 7, "Ben": 3},
        max_objects={"Ben": 1},
        forbidden={"Ben": ["Oslo"]},
        required={"Ana": ["Oslo"]},
        conflicts=[("Oslo", "Rome")],
        limits=[Limit({"Oslo": 3, "Bern": 4}, at_most=5, total=True, name="memory")],
    )
    page = words(problem, PARTIAL, facts={"File": "<b>week.csv"}, notes=["<i>a note"])
    for sentence in (
        "File<b>week.csv",
        "A history of 3 scenarios, equally likely.",
        "Ana 70%, Ben 30%.",
        "Ben gets at most 1 object.",
        "Ben may not have Oslo.",
        "Ana must have Oslo.",
        "Nobody may have both Oslo and Rome.",
        "Limit on memory: at most 5, for all agents together.",
        "<i>a note",
    ):
        assert sentence in page
    assert " 70% " in str(audit(problem, PARTIAL)).replace("\n", " ")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, "it could still go to Ana and Ben."),
        ({"weights": [[10, 2, 0], [3, 8, 0]]}, "Nobody gave it a weight above 0."),
        ({"probabilities": [1, 1, 0]}, "no chance of turning out well"),
        ({"max_objects": 1}, "Ana and Ben would have more objects than allowed"),
        ({"forbidden": {"Ana": ["Bern"]}}, "it could still go to Ben."),
        (
            {"forbidden": {"Ana": ["Bern"]}, "conflicts": [("Rome", "Bern")]},
            "it is forbidden to Ana; Ben would have it with Rome, in conflict.",
        ),
        ({"limits": [Limit(PROBLEM.objects, at_most=2, total=True, name="slots")]}, "slots to 3, where 2 is"),
        ({"limits": [Limit(PROBLEM.objects, at_most=1, name="slots")]}, "would pass the limit on slots"),
        ({"chores": ["Bern"]}, "It must be given out"),
    ],
)
def test_why_an_object_is_left_over(changes, reason):
    problem = PROBLEM.replace(**changes)
    ((what, why),) = leftovers(problem, problem.allocation(PARTIAL), str)
    assert what == "Bern"
    assert reason in why
    assert f"Bern. {why}" in words(problem, PARTIAL)


def test_the_plain_paragraph_claims_no_more_than_is_known():
    assert "It is proven that no other" in words(PROBLEM, SOLUTION)
    unproven = words(PROBLEM, replace(SOLUTION, status=Status.FEASIBLE, bound=2 * SOLUTION.value))
    assert "a better one has not been ruled out" in unproven
    assert "Why this is fair" not in words(PROBLEM, reference.solve(PROBLEM, "utilitarian"))
    lopsided = words(PROBLEM, {"Ana": PROBLEM.objects})
    assert "Why this is fair" not in lopsided
    assert "it is less for Ben. On average, Ben would rather have another's bundle." in lopsided


def with_other_secrets(problem, reader, rng):
    is_own = np.arange(len(problem.agents)) == reader
    return problem.replace(
        weights=np.where(is_own[:, None], problem.weights, rng.integers(0, 3, problem.weights.shape) * 997),
        endowments=np.where(is_own, problem.endowments, 991),
    )


@pytest.mark.filterwarnings("ignore::riskfair.ReadingNotice")
@pytest.mark.parametrize("seed", range(25))
def test_an_agents_page_is_the_same_whatever_the_others_weights(seed):
    plain = odd_problem(seed, wider=True)
    for problem, allocation in (odd_division(seed), (plain, random_allocation(plain, seed))):
        reader = seed % len(problem.agents)
        other = with_other_secrets(problem, reader, np.random.default_rng(seed))
        pages = {render_report(each, allocation, agent=problem.agents[reader]) for each in (problem, other)}
        assert len(pages) == 1


def test_an_agents_page_takes_no_figure_from_the_solution():
    other = with_other_secrets(PROBLEM, 1, np.random.default_rng(0))
    forged = replace(SOLUTION, problem=other, value=77.0, bound=77.0, seconds=5.0, reason="Ana wants Oslo")
    page = render_report(PROBLEM, SOLUTION, agent="Ben")
    assert page == render_report(other, forged, agent="Ben")
    assert "It is proven" in page
    assert "Oslo20%3" in Page(page).words  # her own weight
    with pytest.raises(InputError, match="Bent"):
        render_report(PROBLEM, SOLUTION, agent="Bent")


def test_a_solution_stands_for_its_allocation(tmp_path):
    allocation = SOLUTION.allocation
    assert audit(PROBLEM, SOLUTION).to_dict() == audit(PROBLEM, allocation).to_dict()
    assert riskfair.record(PROBLEM, SOLUTION, good=[]) == riskfair.record(PROBLEM, allocation, good=[])
    for name in ("plan.csv", "plan.xlsx", "plan.json"):
        riskfair.write_allocation(tmp_path / name, SOLUTION)
        assert riskfair.read_allocation(tmp_path / name, PROBLEM) == allocation
    riskfair.write_report(tmp_path / "plan.html", PROBLEM, SOLUTION)
    assert "proven optimal" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_the_audit_fits_80_columns_with_every_name_whole():
    agents = [f"Ministry of Agriculture and Forestry {i}" for i in range(3)]
    objects = [f"Harbour of Saint Petersburg {j}" for j in range(9)]
    problem = Problem(
        np.arange(27).reshape(3, 9) * 12345.6,
        0.3,
        agents=agents,
        objects=objects,
        entitlements=[1, 2, 3],
        endowments=1234.5,
    )
    text = str(audit(problem, {agent: objects[i:8:3] for i, agent in enumerate(agents)}))
    assert max(map(len, text.split("\n"))) <= 80
    assert all(name in text for name in objects)
    assert "..." not in text
    assert re.search(rf"entitlement.*\n{agents[0]} .*16\.7%", text)


def test_a_name_that_must_be_shortened_loses_whole_words():
    assert wording.shortened("Ministry of Agriculture and Forestry no. 7", 30) == "Ministry of...no. 7"
    assert len(wording.shortened("x" * 40, 30)) == 30


def test_many_agents_are_split_over_tables_that_fit_the_page():
    markup = render_report(Problem(np.ones((25, 2))), {0: [0]})
    widths = [head.count("<th ") for head in re.findall('class="matrix[^>]*><thead>(.*?)</thead>', markup)]
    assert widths == [10, 10, 8] * 3  # the weights, and the two tables of envy
