"""Realized utility."""

import json

import numpy as np
import pytest
from divisions import odd_division

from riskfair import InputError, Problem, ReadingNotice, record

PROBLEM = Problem({"Ana": [4, 1, 9], "Ben": [1, 6, 9]}, [0.5, 0.5, 1], objects=["Oslo", "Rome", "cash"])
PLAN = {"Ana": ["Oslo", "cash"], "Ben": ["Rome"]}


def test_realized_utility_is_the_plain_sum():
    for seed in range(60):
        problem, bundles = odd_division(seed)
        qualities = np.random.default_rng(seed).choice([0, 0.25, 1], len(problem.objects))
        found = record(problem, bundles, qualities=dict(zip(problem.objects, qualities, strict=True)))
        scale = [(-1 if it in problem.chores else 1) / problem.parts.get(it, 1) for it in problem.objects]
        sums = (problem.weights * problem.allocation(bundles).counts) @ (qualities * scale)
        np.testing.assert_allclose(list(found.realized.values()), sums, atol=1e-9 * problem.weights.sum())
        assert json.dumps(found.to_dict(), allow_nan=False)


def test_either_list_implies_the_other_but_a_sure_object_does_not_fail():
    with pytest.warns(ReadingNotice, match="no risk for them: 'cash'"):
        by_good = record(PROBLEM, PLAN, good=["Rome"])
    assert by_good == record(PROBLEM, PLAN, failed=["Oslo"])
    assert by_good.realized == {"Ana": 9, "Ben": 6}
    assert by_good.expected == {"Ana": 11, "Ben": 3}
    assert record(PROBLEM, PLAN, failed=["cash"]).realized["Ana"] == 4


def test_an_endowment_is_not_realized():
    assert record(PROBLEM.replace(endowments=50), PLAN, failed=[]).realized == {"Ana": 13, "Ben": 6}


def test_copies_turn_out_for_each_holder():
    problem = Problem({"Ana": {"chairs": 2}, "Ben": {"chairs": 1}}, 0.5, copies=6)
    plan = {"Ana": {"chairs": 4}, "Ben": {"chairs": 2}}
    found = record(problem, plan, qualities={"chairs": {"Ana": 0.75, "Ben": 0}})
    assert found.realized == {"Ana": 6, "Ben": 0}
    assert found.outcomes["Ana"] == "partly good: 4 chairs (75%)"


@pytest.mark.parametrize(("group", "utility"), [("substitutes", 2), ("complements", 2.5)])
def test_groups_count_as_they_turned_out(group, utility):
    problem = PROBLEM.replace(**{group: [{"Oslo", "Rome"}]})
    found = record(problem, {"Ana": ["Oslo", "Rome"]}, qualities={"Oslo": 0.5, "Rome": 1})
    assert found.realized["Ana"] == utility


def test_names_stay_text():
    name = "<script>\x1b[2J"
    found = record(Problem({name: {name: 1}}, 0.5), {name: [name]}, good=[name])
    assert "\x1b" not in str(found)
    assert "<script>" not in found._repr_html_()


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({}, "nothing says how 'Oslo', 'Rome' turned out"),
        ({"good": ["Olso"]}, "Olso"),
        ({"good": ["Oslo"], "qualities": {"Oslo": 0.5}}, "two different outcomes"),
        ({"failed": [], "qualities": {"Oslo": float("nan")}}, "quality of"),
        ({"failed": [], "qualities": {"Oslo": {"Ben": 1}}}, "does not hold"),
        ({"qualities": [1, 1, 1]}, "must be {object: quality}"),
        ({"due": ["Oslo"]}, "no chore"),
    ],
)
def test_what_is_refused(stated, message):
    with pytest.raises(InputError, match=message):
        record(PROBLEM, PLAN, **stated)
