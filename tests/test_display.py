"""Problems and solutions in a terminal, in a notebook, and as plain data."""

import json
import pickle
import sys
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from riskfair import MissingExtraError, Problem, Status, display, reference

PROBLEM = Problem(
    {"Ana": {"Oslo": 10, "Rome": 2}, "Ben": {"Oslo": 3, "Rome": 8}}, {"Oslo": 0.25, "Rome": 0.5}
)
SOLUTION = replace(reference.solve(PROBLEM), seconds=0.002, statistics={"nodes": np.int64(3)})


def test_a_problem_prints_as_its_table():
    assert str(PROBLEM).splitlines() == [
        "2 agents, 2 objects, independent risk",
        "",
        "object  probability  Ana  Ben",
        "Oslo           0.25   10    3",
        "Rome            0.5    2    8",
    ]
    assert repr(PROBLEM.replace(probabilities=None, max_objects=1)) == (
        "<Problem: 2 agents, 2 objects, no risk; with max_objects>"
    )


def test_a_large_problem_prints_briefly():
    problem = Problem.random(100, 2000, seed=0)
    assert str(problem).endswith("(90 more agents and 1970 more objects)")
    assert len(str(problem)) < 4000
    assert problem._repr_html_().count("<tr>") == 31


def test_a_solution_prints_as_a_table():
    assert str(SOLUTION).splitlines() == [
        "optimal: ex-post egalitarian value 1, proven in 0.002 s",
        "",
        "agent  expected utility  objects",
        "Ana                 2.5  Oslo",
        "Ben                   4  Rome",
    ]


def test_a_solution_says_what_is_not_known():
    unproven = replace(SOLUTION, status=Status.FEASIBLE, bound=1.25, error=3e-7)
    assert unproven.gap == 0.2
    assert all(part in str(unproven) for part in ("bound 1.25", "gap 20%", "not proven", "3e-07"))
    nothing = replace(
        SOLUTION, status=Status.INFEASIBLE, allocation=None, value=None, reason="too few objects"
    )
    assert "too few objects" in str(nothing)
    assert "too few objects" in nothing._repr_html_()
    assert (nothing.to_dict()["allocation"], len(nothing.to_frame())) == (None, 0)
    assert replace(SOLUTION, value=0.0, bound=0.0).gap == 0
    assert "(nobody)" in str(reference.solve(PROBLEM.replace(max_objects=[0, 1])))


def test_a_solution_is_frozen_and_picklable():
    assert pickle.loads(pickle.dumps(SOLUTION)) == SOLUTION
    with pytest.raises(FrozenInstanceError):
        SOLUTION.value = 2
    with pytest.raises(TypeError):
        SOLUTION.statistics["nodes"] = 0


def test_dictionaries_and_frames():
    document = json.loads(json.dumps(SOLUTION.to_dict(), allow_nan=False))
    expected = {"status": "optimal", "value": 1, "bound": 1, "gap": 0, "seconds": 0.002}
    assert {name: document[name] for name in expected} == expected
    assert document["allocation"] == {"Ana": ["Oslo"], "Ben": ["Rome"]}
    assert SOLUTION.to_frame().loc["Ben"].to_dict() == {"objects": ("Rome",), "expected_utility": 4}
    assert Problem(PROBLEM.to_frame(), PROBLEM.probabilities) == PROBLEM


def test_a_frame_without_pandas_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(MissingExtraError, match="pip install pandas"):
        PROBLEM.to_frame()


def test_names_stay_text():
    name = "<b>\x1b[2J\n\u202e"
    problem = Problem({name: {name: 1}})
    solution = reference.solve(problem)
    for shown in (problem, solution):
        assert r"<b>\x1b[2J\n\u202e" in str(shown)
        assert "\x1b" not in str(shown)
    for shown in (problem, solution, solution.allocation):
        assert "&lt;b&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


def test_columns_line_up_under_wide_and_combining_letters():
    lines = display.table(["name", "n"], [["東京", 1], ["Ko\u0308ln", 22]]).splitlines()
    assert lines == ["name   n", "東京   1", "Ko\u0308ln  22"]


@pytest.mark.parametrize(
    ("value", "shown"),
    [(None, "-"), (-0.0, "0"), (1 / 3, "0.333333"), (1234567.8, "1234568"), (1e-9, "1e-09"), (2e12, "2e+12")],
)
def test_numbers(value, shown):
    assert display.number(value) == shown


@pytest.mark.parametrize(
    ("fraction", "shown"),
    [
        (0, "0%"),
        (0.2, "20%"),
        (1 / 3, "33.3%"),
        (1e-5, "0.001%"),
        (0.99996, "99.996%"),
        (1, "100%"),
        (12, "1200%"),
    ],
)
def test_percentages(fraction, shown):
    assert display.percent(fraction) == shown


NAMES = ["grandfather clock", "Saint-Rémy-de-Provence", "東京都庁の展望室", "De  Bilt", "a, b", "x" * 45]


def columns(line):
    return sum(2 if letter >= "\u3000" else 1 for letter in line)


@pytest.mark.parametrize("agent", ["Ana", "山田太郎", "The Ministry of Agriculture and Fisheries"])
def test_a_solution_fits_a_terminal_and_keeps_each_name_on_one_line(agent):
    objects = [f"{name} {copy}" for copy in range(4) for name in NAMES]
    solution = reference.solve(Problem({agent: dict.fromkeys(objects, 1)}))
    lines = str(replace(solution, status=Status.FEASIBLE, bound=123.456, reason="so " * 50)).splitlines()
    assert max(map(columns, lines)) <= 80
    assert [name for name in objects if not any(name in line for line in lines)] == []


def test_a_list_is_wrapped_within_its_column():
    rows = [("東京", 1, ["a" * 40, "b" * 40]), ("Ben", 22, ["c"])]
    assert display.table_of_lists(["who", "n", "what"], rows).splitlines() == [
        "who    n  what",
        "東京   1  " + "a" * 40 + ",",
        "          " + "b" * 40,
        "Ben   22  c",
    ]


def test_words_are_never_cut():
    assert display.wrapped("  ex-post 東京都庁 x unbreakable-word", "  ", 10).splitlines() == [
        "  ex-post",
        "  東京都庁",
        "  x",
        "  unbreakable-word",
    ]
    assert display.wrapped_list("A:", ["b c", "d e f g h i", "j"], "  ", 10) == "A: b c, d\n  e f g h\n  i, j"
    assert display.wrapped("") == ""


def test_many_objects_left_over_are_counted():
    problem = Problem([[1] * 45])
    assert str(replace(SOLUTION, problem=problem, allocation=problem.allocation({}))).endswith(
        "39 and 5 more"
    )


def test_fewer_digits_keep_the_whole_ones():
    assert [display.number(value, 4) for value in (13.9512, 9999.7, 25036.4)] == ["13.95", "10000", "25036"]
