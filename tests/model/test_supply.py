"""Copies, parts, seats, chores and limits, as a user states them and reads them back."""

import copy
import json
import pickle
from math import inf, nan

import numpy as np
import pandas as pd
import pytest
from instances import by_label, general_problem, random_counts

from riskfair import InputError, Limit, Problem, ReadingNotice, Solver

WEIGHTS = {"Ana": {"chairs": 3, "cash": 100, "course": 5}, "Ben": {"chairs": 4, "cash": 100, "course": 1}}
ESTATE = Problem(WEIGHTS, copies={"chairs": 6}, parts={"cash": 100}, seats={"course": 2})
SHARES = {"Ana": {"chairs": 4, "cash": 37, "course": 1}, "Ben": {"cash": 63, "course": 1}}


def limited(sizes=("cash",), **sides):
    return {"limits": [Limit(sizes, **sides)]}


@pytest.mark.parametrize("keyword", ["copies", "parts", "seats"])
@pytest.mark.parametrize("bad", [-1, 2.5, nan, inf, True, np.True_, "3", 10**9, 10**400, pd.NA, {2}])
def test_a_bad_count_names_the_object(keyword, bad):
    with pytest.raises(InputError, match=f"the {keyword} of object 'cash' are"):
        Problem(WEIGHTS, **{keyword: {"cash": bad}})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parts": {"cash": 0}}, "parts of object 'cash' are 0"),
        ({"parts": {"cash": 2}, "seats": {"cash": 2}}, "'cash' has both parts and seats"),
        ({"seats": {"cash": (3, 2)}}, "'cash' .* the least comes before the most"),
        ({"copies": {"Cash": 2}}, "unknown object 'Cash' in `copies`: did you mean 'cash'"),
        ({"copies": {"cash": 10**5}, "probabilities": 0.5}, "'cash' has 100,000 copies that each have"),
        ({"chores": ["dishes"]}, "unknown object 'dishes' in `chores`"),
        ({"chores": [True, False, True]}, "not mark them True or False"),
        ({"chores": 0}, "write False"),
        ({"entitlements": [0, 0]}, "every entitlement is 0"),
        ({"endowments": [-inf, 0]}, "endowment of agent 'Ana'"),
        (limited({"cash": -1}, at_most=1), "size of object 'cash' in limit 1 is -1"),
        (limited({"cash": nan}, at_most=1, name="budget"), "size of object 'cash' in limit 'budget' is nan"),
        (limited(["gold"], at_most=1), "unknown object 'gold'"),
        (limited(), "needs `at_most` or `at_least`"),
        (limited(at_most=True), "`at_most` of limit 1 is True"),
        (limited(at_least={"Ben": -1}), "`at_least` of limit 1 for agent 'Ben' is -1"),
        (limited(at_most={"Zoe": 1}), "unknown agent 'Zoe' in `at_most` of limit 1"),
        (limited(at_most={"Ana": 1}, total=True), "must be one number"),
        ({"limits": [{"sizes": ["cash"]}]}, "must be a list of Limit"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(WEIGHTS, **arguments)


@pytest.mark.parametrize(
    ("bundle", "message"),
    [
        ({"chairs": 7}, "'chairs' has 6 copies, but 7 are given out"),
        ({"chairs": -1}, "count of object 'chairs'"),
        ({"cash": 0.37}, "whole number of its 100 parts"),
        ({"cash": True}, "count of object 'cash'"),
        ({"course": 2}, "a seat is held once"),
    ],
)
def test_bad_allocations(bundle, message):
    with pytest.raises(InputError, match=message):
        ESTATE.ex_post({"Ana": bundle})


def test_a_negative_weight_points_to_chores():
    with pytest.raises(InputError, match="`chores`"):
        Problem([[1, -2]])


def test_series_are_matched_by_label():
    problem = Problem(
        WEIGHTS,
        copies=pd.Series({"cash": 1, "chairs": 6.0}),
        chores=pd.Series(["course"]),
        **limited(pd.Series({"cash": 2}), at_most=pd.Series({"Ben": 3})),
    )
    assert (problem.copies, problem.chores) == ({"chairs": 6}, ("course",))
    assert problem.limits == (Limit({"cash": 2}, at_most={"Ben": 3}),)
    series = {agent: pd.Series(counts) for agent, counts in SHARES.items()}
    assert ESTATE.allocation(series) == ESTATE.allocation(SHARES)


def test_a_series_of_numbers_is_not_taken_for_numbered_objects_or_the_reverse():
    problem = Problem([[1, 2, 3]], copies=3)
    assert problem.allocation({0: pd.Series([3, 0, 1])}).counts.tolist() == [[3, 0, 1]]
    with pytest.raises(InputError, match="may list objects, or give a number for each"):
        problem.allocation({0: pd.Series([2, 1, 0])})
    named = Problem([[1, 2]], objects=[101, 102], **limited(pd.Series([102, 101]), at_most=1))
    assert named.limits[0].sizes == {101: 1, 102: 1}


def test_an_allocation_in_counts_and_words():
    allocation = ESTATE.allocation(SHARES)
    assert allocation.counts.tolist() == [[4, 37, 1], [0, 63, 1]]
    assert not allocation.counts.flags.writeable
    assert allocation["Ana"] == ("chairs", "cash", "course")
    assert allocation.in_words("Ana") == ("4 chairs", "37% of the cash", "course")
    assert allocation.left_in_words() == ("2 chairs",)
    assert (allocation.to_dict(), repr(allocation)) == (SHARES, f"Allocation({SHARES})")
    with pytest.raises(InputError, match="'cash' has 2 holders"):
        _ = allocation.owners
    listed = ESTATE.allocation({"Ben": ["chairs", "cash"]})
    assert (listed.counts[1].tolist(), listed.owners.tolist()) == ([1, 100, 0], [1, 1, -1])


def test_a_share_keeps_its_size_when_an_object_is_cut_differently():
    allocation = ESTATE.allocation(SHARES)
    finer = ESTATE.replace(required=allocation).replace(parts={"cash": 1000})
    for same in (allocation, dict(allocation), finer.required):
        assert finer.allocation(same).counts[:, 1].tolist() == [370, 630]
    with pytest.raises(InputError, match="37/100 of object 'cash', which has 10 parts"):
        ESTATE.replace(parts={"cash": 10}).ex_post(allocation)


def test_replace_keeps_what_was_stated_though_it_did_not_bind():
    for stated, most in ((3, [3, 3]), ({"Ben": 1}, [8, 1])):
        problem = pickle.loads(pickle.dumps(Problem(WEIGHTS, max_objects=stated)))
        assert problem.replace(copies={"chairs": 6}).max_objects.tolist() == most
    assert Problem(WEIGHTS, seats={"cash": (0, 2)}).replace(chores=True).seats == {"cash": (0, 2)}
    assert Problem(WEIGHTS, seats={"cash": (2, 2)}, chores=True).replace(chores=None).seats == {
        "cash": (2, 2)
    }
    assert Problem(WEIGHTS, seats={"cash": 2}, chores=True).replace(chores=None).seats == {"cash": 2}


def test_new_labels_rename_the_supply_and_the_rules_with_the_weights():
    problem = Problem([[1, 2, 3]], copies={1: 2}, forbidden={0: [2]}, **limited([1], at_most=1))
    renamed = problem.replace(agents=["Ana"], objects=[1, 2, 3])
    assert (renamed.copies, renamed.forbidden, renamed.limits[0].sizes) == ({2: 2}, {"Ana": (3,)}, {2: 1})
    with pytest.warns(ReadingNotice, match="renames by position"):
        assert problem.replace(objects=[1, 2, 3], weights=[[2, 3, 4]]).copies == {1: 2}


def test_normalized_counts_each_copy_and_a_whole_once():
    assert ESTATE.normalized().weights @ [6, 1, 1] == pytest.approx([100, 100])
    assert ESTATE.normalized().replace(weights=ESTATE.weights) == ESTATE


def test_printing_shows_the_supply():
    problem = ESTATE.replace(chores=["chairs"], seats={"course": (1, 2)})
    assert repr(problem) == "<Problem: 2 agents, 3 objects, no risk; with copies, parts, seats, chores>"
    assert all(kind in str(problem) for kind in ("chore, 6 copies", "100 parts", "1 to 2 seats"))


@pytest.mark.filterwarnings("ignore::riskfair.ReadingNotice")
def test_problems_and_allocations_survive_json_and_pickling():
    for seed in range(60):
        problem = general_problem(seed)
        document = json.loads(json.dumps(problem.to_dict(), allow_nan=False))
        for twin in (Problem.from_dict(document), pickle.loads(pickle.dumps(problem)), problem.replace()):
            assert (twin, hash(twin), twin.to_dict()) == (problem, hash(problem), document)
        counts = random_counts(problem, np.random.default_rng(seed))
        allocation = problem.allocation(by_label(problem, counts))
        written = problem.allocation(json.loads(json.dumps(allocation.to_dict())))
        for twin in (written, pickle.loads(pickle.dumps(allocation)), copy.deepcopy(allocation)):
            assert (twin, twin.counts.tolist()) == (allocation, counts.tolist())


@pytest.mark.parametrize(
    "wider",
    [
        *({"copies": 2}, {"parts": 2}, {"seats": 2}, {"seats": (1, 1)}, {"chores": ["cash"]}),
        *({"endowments": -1}, {"entitlements": [1, 0]}, limited(at_most=1)),
    ],
)
def test_only_what_is_new_makes_version_2(wider):
    plain = Problem(WEIGHTS, copies=1, parts=1, seats=1, chores=False, limits=[])
    assert (plain, plain.to_dict()["version"]) == (Problem(WEIGHTS), 1)
    assert plain.replace(**wider) != plain
    assert plain.replace(**wider).to_dict()["version"] == 2


def test_nash_welfare_refuses_a_utility_that_can_be_negative():
    problem = Problem(WEIGHTS, chores=["course"], endowments={"Ana": 5})
    with pytest.raises(InputError, match="agent 'Ben' can be negative"):
        Solver("nash").solve(problem)
    assert Solver("nash").solve(problem.replace(forbidden={"Ben": ["course"]})).status == "optimal"


def test_an_agent_without_an_entitlement_gets_what_nobody_else_wants():
    problem = Problem([[1, 0, 1], [9, 9, 9]], entitlements=[1, 0], seats={2: 2})
    solution = Solver().solve(problem)
    assert (solution.value, solution.allocation) == (2, {0: (0, 2), 1: (1, 2)})
    with pytest.warns(ReadingNotice, match="may be given every chore"):
        problem.replace(chores=[0])
