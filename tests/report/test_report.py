"""The audit's words, the page and the plots."""

import io
import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from divisions import odd_division
from instances import odd_problem, random_allocation
from matplotlib.figure import Figure
from pages import Page

from riskfair import (
    InputError,
    Limit,
    MissingExtraError,
    Problem,
    Status,
    audit,
    plot,
    reference,
    write_report,
)
from riskfair.report import geometry, render_report, scale_hint, wording

PROBLEM = Problem(
    {"Ana": {"Oslo": 10, "Rome": 2, "Bern": 4}, "Ben": {"Oslo": 3, "Rome": 8, "Bern": 4}},
    {"Oslo": 0.2, "Rome": 0.5, "Bern": 0.5},
)
ALLOCATION = {"Ana": ["Oslo", "Bern"], "Ben": ["Rome"]}
AWKWARD = ["<script>x</script>", '"><img src=x> &amp;', r"$\oops{$", "\x1b[2J\u202e\n\ud800", "50% of_it"]


@pytest.fixture(scope="module")
def solution():
    found = reference.solve(PROBLEM)
    return replace(found, seconds=2.0, trace=((0.1, None, np.inf), (0.5, 0.5, 4.0), (1.0, found.value, 3.0)))


@pytest.fixture(scope="module")
def awkward():
    weights = np.arange(1, 26).reshape(5, 5) ** 2
    problem = Problem(weights, 0.5, agents=AWKWARD, objects=AWKWARD, forbidden={AWKWARD[0]: AWKWARD[:1]})
    return problem, {name: [name] for name in AWKWARD if name != AWKWARD[1]}


def drawn(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return figure.axes


def test_the_page_explains_each_agent_and_loads_nothing():
    markup = render_report(PROBLEM, ALLOCATION)
    page = Page(markup)
    assert (
        "Ana receives Oslo and Bern, and can expect 4 on average (between 0 and 14 at least 9 times in 10). "
        "A proportional share would be 2.5; the chance of reaching it is 60%. "
        "The chance that the objects yield nothing is 40%, and that of being the worst off is 60%."
    ) in page.words
    assert page.tags.count("svg") == 2
    assert markup.count('class="held"') == 3 + 2  # the objects, and each agent's own bundle
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    assert not {"src", "href"} & {name for name, _ in page.attributes}
    assert "url(" not in markup


def test_the_page_claims_a_proof_only_for_what_was_solved(solution):
    assert "is proven optimal" in render_report(PROBLEM, solution)
    assert Page(render_report(PROBLEM, solution)).tags.count("svg") == 3
    assert "proven" not in render_report(PROBLEM, solution.allocation)
    assert "proven" not in render_report(PROBLEM, solution, "nash")
    assert "proven" not in render_report(PROBLEM.replace(probabilities=0.9), solution)
    unproven = replace(solution, status=Status.FEASIBLE, bound=solution.value * 1.00001)
    assert re.search("not proven optimal.*at most 0.1% below", render_report(PROBLEM, unproven))


def test_names_stay_text_in_markup(awkward):
    for markup in (render_report(*awkward, title=AWKWARD[0]), audit(*awkward)._repr_html_()):
        page = Page(markup)
        assert not {"script", "img"} & set(page.tags)
        assert all(name in page.words for name in (*AWKWARD[:3], r"\x1b[2J\u202e\n\ud800"))
        assert "breaks a rule" in page.words
        assert markup.encode()


def test_names_stay_text_in_terminals(awkward):
    problem = Problem([[1], [100]], agents=AWKWARD[2:4])
    for shown in (str(audit(*awkward)), scale_hint(problem)):
        assert shown.replace("\n", "").isprintable()
        assert r"\x1b[2J" in shown


def test_names_stay_text_in_plots(awkward):
    for ax in drawn(plot(*awkward)):  # mathtext would fail on the dollar signs
        assert ax.get_yticklabels()[2].get_text() == AWKWARD[2]


@pytest.mark.parametrize("wider", [False, True])
def test_odd_problems_give_sound_pages(wider):
    for seed in range(60):
        problem = odd_problem(seed, wider=wider)
        markup = render_report(problem, random_allocation(problem, seed))
        assert Page(markup).tags.count("article") == len(problem.agents)
        assert not re.search(r"\bnan\b|\binf\b|--\d", markup)


def test_odd_divisions_give_sound_pages():
    for seed in range(80):
        problem, allocation = odd_division(seed)
        markup, found = render_report(problem, allocation), audit(problem, allocation)
        assert Page(markup).tags.count("article") == len(problem.agents)
        assert not re.search(r"\bnan\b|\binf\b|--\d|-0(?![.\d])|e-1\d", markup + str(found))
        assert not re.search(r"nan|inf|--|[MH]-", "".join(re.findall(r' d="[^"]*', markup)))
        assert json.dumps(found.to_dict(), allow_nan=False)


def test_the_page_says_counts_costs_loads_and_who_is_left_out():
    problem = Problem(
        {"Ana": [5, 100, 30], "Ben": [2, 100, 30], AWKWARD[1]: [1, 1, 1]},
        objects=["chairs", "cash", "tax"],
        copies={"chairs": 6},
        parts={"cash": 100_000},
        chores=["tax"],
        entitlements=[1, 1, 0],
        endowments={"Ben": -9},
        forbidden={AWKWARD[1]: ["tax"]},
        limits=[Limit(["chairs"], at_most=3, name=AWKWARD[0])],
    )
    allocation = {"Ana": {"chairs": 4, "cash": 37_000}, "Ben": {"cash": 63_000, "tax": 1}}
    page, text = Page(render_report(problem, allocation)), str(audit(problem, allocation))
    assert not {"script", "img"} & set(page.tags)
    for words in (
        "Ana receives 4 chairs and 37% of the cash, and is sure of 57.",
        "Ben receives 63% of the cash, takes on tax, and is sure of 24 including a debt of 9.",
        "Left over2 chairs",
        f"Left out of the welfare, with an entitlement of 0: {AWKWARD[1]}.",
        f"{AWKWARD[0]}Ana4-3too much",
    ):
        assert words in page.words
    assert "Ben: 63% of the cash, tax (chore)" in text
    assert re.search(r"Ana +4 +- +3 +too much", text)
    (ax,) = drawn(plot(problem, allocation, "allocation"))
    assert {"100\n37%", "-30"} <= {label.get_text() for label in ax.texts}


def test_chores_are_costs_on_an_axis_below_0(solution):
    chores = PROBLEM.replace(chores=True)
    bars = geometry.histograms(list(audit(chores, ALLOCATION).agents.values()))
    assert ((np.nonzero(bars.heights)[1] + bars.first) * bars.step).tolist() == [-14, -10, -4, 0, -8, 0]
    np.testing.assert_allclose(bars.nothing[:, -1] / 2, [0.4, 0.5])
    unproven = replace(
        solution,
        problem=chores,
        allocation=chores.allocation(ALLOCATION),
        status=Status.FEASIBLE,
        value=-6.4,
        bound=-5.0,
        trace=((0.1, -9.0, -4.0),),
    )
    markup = render_report(chores, unproven)
    words = Page(markup).words
    assert "Ana takes on Oslo and Bern, and can expect a cost of 4 on average (between 0 and 14" in words
    assert "is -6.4; the best possible is at most -5," in words
    assert "The shortfall, 2.4," in words
    assert '<path class="value"' in markup
    assert drawn(plot(chores, unproven, "utilities"))[0].get_xlim()[0] < -14


def test_a_large_page_lists_every_object_but_not_every_weight():
    problem = Problem(np.ones((41, 250)))
    page = Page(render_report(problem, {0: range(250)}))
    assert "objects 0, 1, 2, 3, 4, 5 and 244 more" in page.words
    assert "248 249" in page.words
    assert "too many to show" in page.words


def test_the_page_warns_of_uneven_scales():
    uneven = render_report(PROBLEM.replace(weights=PROBLEM.weights * [[1], [1000]]), ALLOCATION)
    for words in ("--normalize", "its own scale"):
        assert words in uneven
        assert words not in render_report(PROBLEM, ALLOCATION)


def test_writing_the_page(tmp_path):
    write_report(tmp_path / "out.html", PROBLEM, ALLOCATION, title="Düsseldorf")
    assert "<h1>Düsseldorf</h1>" in (tmp_path / "out.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="cannot write"):
        write_report(tmp_path / "missing" / "out.html", PROBLEM, ALLOCATION)


def test_rounding_never_makes_a_chance_look_certain():
    chances = [0, 1e-9, 0.256, 1 - 1e-9, 1]
    assert list(map(wording.percent, chances)) == ["0%", "<0.1%", "25.6%", ">99.9%", "100%"]
    assert list(map(wording.in_words, chances)) == ["0%", "under 1%", "26%", "over 99%", "100%"]
    assert wording.in_words(0, is_estimate=True) == "estimated at under 1%"


def test_histograms_hold_the_distributions():
    bars = geometry.histograms(list(audit(PROBLEM, ALLOCATION).agents.values()))
    rows, bins = np.nonzero(bars.heights)
    assert (bins * bars.step).tolist() == [0, 4, 10, 14, 0, 8]
    np.testing.assert_allclose(bars.heights[rows, bins] / 2, [0.4, 0.4, 0.1, 0.1, 0.5, 0.5])
    np.testing.assert_allclose(bars.nothing.sum(axis=1) / 2, [0.4, 0.5])


def test_the_allocation_plot_marks_the_owners():
    (ax,) = drawn(plot(PROBLEM, ALLOCATION, "allocation"))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["Oslo", "Bern", "Rome"]
    is_blue = ax.images[0].get_array()[..., 0] < 0.3
    assert is_blue.tolist() == [[True, True, False], [False, False, True]]


def test_the_progress_plot_follows_the_trace(solution):
    figure = Figure()
    assert plot(PROBLEM, solution, "progress", ax=figure.subplots()) is figure
    bound, value = drawn(figure)[0].lines
    np.testing.assert_array_equal(bound.get_xdata(), [0.1, 0.5, 1, 2])
    np.testing.assert_array_equal(bound.get_ydata(), [np.nan, 4, 3, solution.bound])
    np.testing.assert_array_equal(value.get_ydata(), [np.nan, 0.5, solution.value, solution.value])


@pytest.mark.parametrize("weights", [np.zeros((1, 0)), np.zeros((2, 2)), np.full((2, 120), 1e12)])
def test_odd_problems_can_be_plotted(weights):
    assert plot(Problem(weights), {0: range(weights.shape[1])})._repr_png_().startswith(b"\x89PNG")


def test_bad_plot_requests_are_explained():
    with pytest.raises(InputError, match="'utilities'"):
        plot(PROBLEM, ALLOCATION, "pie")
    with pytest.raises(InputError, match="only a Solution"):
        plot(PROBLEM, ALLOCATION, "progress")
    with pytest.raises(InputError, match="two panels"):
        plot(PROBLEM, ALLOCATION, ax=Figure().subplots())


def test_plots_name_their_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(MissingExtraError, match="pip install matplotlib"):
        plot(PROBLEM, ALLOCATION)


def test_the_page_needs_no_extra():
    program = (
        "import sys; from riskfair import Problem; from riskfair.report import render_report;"
        "render_report(Problem([[1]]), {0: [0]}); sys.exit(bool({'matplotlib', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
