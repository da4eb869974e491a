"""Problem and Allocation: every input shape, bad input, and immutability."""

import copy
import datetime
import json
import pickle
import subprocess
import sys
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from instances import odd_problem, random_allocation
from numpy.testing import assert_allclose

import riskfair
from riskfair import Allocation, InputError, Problem, ReadingNotice, RiskfairError
from riskfair.model.problem import broken_rule, instance_of, owners_of
from riskfair.reference.search import allocations

AGENTS, OBJECTS = ("Ana", "Ben"), ("Oslo", "Rome", "Basel")
TABLE = [[10, 2, 0], [3, 8, 1]]
P = [0.25, 0.5, 1.0]
NAMES = {"agents": AGENTS, "objects": OBJECTS}
FRAME = pd.DataFrame(TABLE, AGENTS, OBJECTS)


def named(weights=TABLE, probabilities=P, **more):
    return Problem(weights, probabilities, **NAMES | more)


class FrameLike:
    index, columns = AGENTS, OBJECTS

    def to_numpy(self):
        return np.array(TABLE)


@pytest.mark.parametrize(
    ("weights", "labels"),
    [
        (TABLE, NAMES),
        (np.array(TABLE, dtype=np.float32), NAMES),
        (np.array(TABLE, dtype=">i2"), NAMES),
        (np.array(TABLE, dtype=object), NAMES),
        (np.asfortranarray(TABLE), NAMES),
        (np.repeat(TABLE, 2, axis=1)[:, ::2], NAMES),
        (np.broadcast_to(np.array(TABLE, dtype=float), (2, 3)), NAMES),  # read-only
        (np.ma.masked_array(TABLE), NAMES),
        ([[Decimal(w) for w in row] for row in TABLE], NAMES),
        ([iter(row) for row in TABLE], {"agents": iter(AGENTS), "objects": np.array(OBJECTS)}),
        ({"Ana": {"Oslo": 10, "Rome": 2}, "Ben": {"Basel": 1, "Rome": 8, "Oslo": 3}}, {}),
        ({"Ben": {"Basel": 1, "Rome": 8, "Oslo": 3}, "Ana": {"Oslo": 10, "Rome": 2}}, NAMES),
        ([{"Oslo": 10, "Rome": 2}, {"Basel": 1, "Rome": 8, "Oslo": 3}], {"agents": AGENTS}),
        (dict(zip(AGENTS, TABLE, strict=True)), {"objects": OBJECTS}),
        (dict(FRAME.iterrows()), {}),
        (FRAME, {}),
        (FRAME.convert_dtypes(), {}),
        (FRAME.iloc[::-1, ::-1], NAMES),
        (pd.DataFrame(TABLE), NAMES),
        (FrameLike(), {}),
    ],
)
def test_every_shape_of_weights(weights, labels):
    problem = Problem(weights, P, **labels)
    assert (problem.agents, problem.objects, problem.weights.tolist()) == (AGENTS, OBJECTS, TABLE)
    assert {type(label) for label in problem.objects} == {str}
    assert problem.weights.dtype == np.float64
    assert problem.ex_ante({"Ana": ["Oslo"], "Ben": ["Rome", "Basel"]}) == 2.5


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (tuple(P), P),
        (np.array(P, dtype=np.float32), P),
        ({"Basel": 1, "Rome": 0.5, "Oslo": 0.25}, P),
        (pd.Series(P, OBJECTS)[::-1], P),
        (pd.Series(P), P),
        (np.array([True, False, True]), [1, 0, 1]),
        (0.5, [0.5] * 3),
        (np.array(0.5), [0.5] * 3),
        (None, [1] * 3),
    ],
)
def test_every_shape_of_probabilities(given, expected):
    assert named(probabilities=given).probabilities.tolist() == expected


def test_labels_default_to_numbers():
    problem = Problem(np.eye(2, 3, dtype=bool))
    assert (problem.agents, problem.objects) == ((0, 1), (0, 1, 2))
    assert problem.ex_post({0: [0], 1: [1]}) == 1


def test_number_labels_are_matched_by_label_and_by_their_text():
    with pytest.warns(ReadingNotice, match="may be positions or objects, and are read as objects"):
        problem = Problem([[1, 2, 4]], pd.Series(P), objects=[2, 0, 1])
    assert problem.probabilities.tolist() == [1.0, 0.25, 0.5]
    assert owners_of(problem, {"0": ["2"]}).tolist() == [0, -1, -1]


@pytest.mark.parametrize("weights", [[[], []], np.empty((2, 0)), {"a": {}, "b": {}}])
def test_no_objects(weights):
    problem = Problem(weights, [])
    assert (problem.weights.shape, problem.ex_post({}), problem.ranked_utilities({})) == ((2, 0), 0, (0, 0))
    assert Problem.from_dict(problem.normalized().to_dict()) == problem


@pytest.mark.parametrize(
    "bad",
    [-1, np.nan, np.inf, None, "7", 1j, [1], 10**400, Fraction(10**400), Fraction(-1, 2), pd.NA, "1/0"],
    ids=lambda bad: str(bad)[:9],
)
def test_a_bad_weight_is_named(bad):
    table = np.array(TABLE, dtype=object)
    table[1, 2] = bad
    for weights in (table, table.tolist(), pd.DataFrame(table, AGENTS, OBJECTS, dtype=object)):
        with pytest.raises(InputError, match="weight of agent 'Ben' for object 'Basel'"):
            named(weights)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": [], "agents": None}, "no agents"),
        ({"weights": {}}, "no agents"),
        ({"weights": "table.csv"}, "Problem.read"),
        ({"weights": None}, "must be a table"),
        ({"weights": [1, 2]}, "agent 'Ana' has a single value"),
        ({"weights": np.ones((2, 3, 1))}, "agent 'Ana' for object 'Oslo'"),
        ({"weights": np.ma.masked_equal(TABLE, 8)}, "agent 'Ben' for object 'Rome' is missing"),
        ({"weights": [[1, 2, 3], [1, 2]]}, "agent 'Ben': 2 values for 3 objects"),
        ({"weights": [[1, 2, 3], {1, 2, 3}]}, "agent 'Ben' must be a list: a set has no order"),
        ({"weights": TABLE * 2}, "4 rows for 2 agents"),
        (
            {"weights": {"Ana": {"Paris": 1}, "Ben": {}}},
            "unknown object 'Paris' in the weights of agent 'Ana'",
        ),
        ({"weights": {"Ana": {}}}, "agent 'Ben' is missing"),
        ({"weights": [[1], {"Oslo": 1}], "objects": None}, "pass `objects`"),
        ({"weights": FRAME[["Oslo", "Oslo", "Rome"]]}, "object 'Oslo' appears twice"),
        ({"weights": [[1, 1, 1], [1e308, 1e308, 0]]}, "agent 'Ben' are too large"),
        ({"weights": [[1.5e308, 0, 0], [0, 1e308, 0]]}, "agent 'Ana' are too large"),
        ({"probabilities": [0.5, 80, 1]}, r"object 'Rome' is 80, .* write 0.8"),
        ({"probabilities": [0.5, np.nan, 1]}, "object 'Rome' is nan"),
        ({"probabilities": -0.1}, "the probability is -0.1"),
        ({"probabilities": [0.5]}, "1 value for 3 objects"),
        ({"probabilities": {"Oslo": 1, "Rome": 1}}, "object 'Basel' is missing"),
        ({"probabilities": {"oslo ": 1}}, "unknown object 'oslo ' .* did you mean 'Oslo'"),
        ({"probabilities": pd.Series(P)[::-1]}, "unknown object 2"),
        ({"agents": ["Ana", "Ana"]}, "agent 'Ana' appears twice"),
        ({"agents": [1, "1"]}, "agent '1' appears twice"),
        ({"agents": "AB"}, "agents must be a list"),
        ({"agents": ["Ana", None]}, "None cannot name an agent"),
        ({"objects": ["a", np.nan, "c"]}, "nan cannot name an object"),
        ({"objects": ["a", {}, "c"]}, "cannot name an object"),
        ({"entitlements": [1, -1]}, "entitlement of agent 'Ben' is -1"),
        ({"entitlements": {"Ana": 1}}, "agent 'Ben' is missing"),
        ({"entitlements": [1e300, 1e-300]}, "entitlement of agent 'Ben' is too small"),
        ({"endowments": {"Ben": np.inf}}, "endowment of agent 'Ben' is inf"),
        ({"min_objects": [1, 1.5]}, "`min_objects` of agent 'Ben' is 1.5"),
        ({"min_objects": np.inf}, "`min_objects` is inf"),
        ({"max_objects": -1}, "`max_objects` is -1"),
        ({"max_objects": {"Cy": 1}}, "unknown agent 'Cy'"),
        ({"forbidden": {"Ana": ["Paris"]}}, "unknown object 'Paris' in `forbidden` for agent 'Ana'"),
        ({"forbidden": ["Oslo"]}, "must map agents"),
        ({"required": {"Ana": ["Oslo"], "Ben": ["Oslo"]}}, "object 'Oslo' is given twice"),
        ({"conflicts": ["Oslo", "Rome"]}, "pairs of objects, but one is 'Oslo'"),
        ({"conflicts": [OBJECTS]}, "pairs of objects"),
        ({"conflicts": [("Oslo", "Oslo")]}, "object 'Oslo' appears twice"),
    ],
)
def test_bad_input_names_the_culprit(arguments, message):
    with pytest.raises(InputError, match=message) as caught:
        named(**arguments)
    assert isinstance(caught.value, RiskfairError)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    ("allocation", "message"),
    [
        ({"Cy": []}, "unknown agent 'Cy'"),
        ({"Ana": ["Paris"]}, "unknown object 'Paris'"),
        ({"Ana": ["Oslo"], "Ben": ["Oslo"]}, "'Oslo' is given twice .* 'Ana' and to agent 'Ben'"),
        ({"Ana": ["Oslo", "Oslo"]}, "'Oslo' appears twice"),
        ({"Ana": {"Oslo": 2}}, "given 2 times"),
        ([0, 1, 0], "must map agents"),
        (None, "must map agents"),
    ],
)
def test_a_bad_allocation_names_the_culprit(allocation, message):
    with pytest.raises(InputError, match=message):
        named().ex_post(allocation)


def test_bad_options_are_refused():
    for call, message in [
        (lambda: named().ex_post({}, "fair"), "unknown welfare 'fair'"),
        (lambda: named().ranked_utilities({}, "later"), "unknown timing 'later'"),
        (lambda: named().mixed({}, ["Paris"]), "unknown object 'Paris' in omega"),
        (lambda: Problem.random(0, 3), "number of agents is 0"),
        (lambda: Problem.random(2, 2.5), "number of objects is 2.5"),
        (lambda: Problem.random(2, 2, seed=-1), "seed is -1"),
        (lambda: Allocation(AGENTS, OBJECTS, [0, 1, 2]), "index"),
        (lambda: Allocation(AGENTS, OBJECTS, [0, 1, 0.5]), "index"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_random_follows_the_recipe():
    problem, rng = Problem.random(3, 5, seed=7), np.random.default_rng(7)
    assert problem.weights.tolist() == rng.integers(0, 100, (3, 5)).tolist()
    assert problem.probabilities.tolist() == rng.random(5).tolist()


def test_normalized_removes_each_agents_unit_and_keeps_the_rest():
    for seed in range(60):
        problem = odd_problem(seed, wider=True)
        normal = problem.normalized()
        expects = problem.weights @ problem.probabilities > 0
        assert_allclose(normal.weights @ normal.probabilities, 100 * expects)
        assert normal.replace(weights=problem.weights, endowments=problem.endowments) == problem
        units = np.where(expects, np.arange(1, len(expects) + 1), 1)
        other = problem.replace(
            weights=problem.weights * units[:, None], endowments=problem.endowments * units
        )
        assert_allclose(other.normalized().weights, normal.weights)
        assert_allclose(other.normalized().endowments, normal.endowments)


@pytest.mark.parametrize("scale", [5e-324, 1e300])
def test_normalized_at_extreme_scales(scale):
    assert_allclose(named(np.array(TABLE) * scale).normalized().weights, named().normalized().weights)


def test_normalized_keeps_fractions():
    problem = Problem([[Fraction(1), 2], [0, 0]], [Fraction(1, 3), Fraction(1, 7)], endowments=[1, 1])
    assert riskfair.reference.ranked_utilities(problem.normalized(), {0: [0, 1]}, "ex-ante") == (
        1,
        100 + Fraction(2100, 13),
    )


def test_a_problem_cannot_be_changed():
    weights, probabilities = np.array(TABLE, dtype=float), np.array(P)
    problem = named(weights, probabilities, forbidden={"Ana": "Rome"})
    weights[:], probabilities[:] = 0, 0
    assert (problem.weights.tolist(), problem.probabilities.tolist()) == (TABLE, P)
    for twin in (problem, pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert (twin, hash(twin)) == (problem, hash(problem))
        for name in ("weights", "probabilities", "entitlements", "endowments", "min_objects", "max_objects"):
            assert not getattr(twin, name).flags.writeable
            with pytest.raises(AttributeError):
                setattr(twin, name, None)
    with pytest.raises(AttributeError):
        problem.note = "x"
    with pytest.raises(TypeError):
        problem.forbidden["Ben"] = ("Oslo",)


def test_the_wider_arguments_can_be_read_back():
    problem = named(
        entitlements={"Ben": 3, "Ana": 1},
        endowments={"Ben": 2},
        min_objects=1,
        max_objects={"Ana": 2},
        forbidden={"Ana": {"Basel"}},
        required={"Ben": "Rome"},
        conflicts=[("Rome", "Oslo"), {"Oslo", "Rome"}],
    )
    assert (problem.entitlements.tolist(), problem.endowments.tolist()) == ([0.5, 1.5], [0, 2])
    assert (problem.min_objects.tolist(), problem.max_objects.tolist()) == ([1, 1], [2, 3])
    assert (problem.forbidden, problem.required) == ({"Ana": ("Basel",)}, {"Ben": ("Rome",)})
    assert problem.conflicts == (("Oslo", "Rome"),)
    assert problem != problem.replace(conflicts=None)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"min_objects": 2}, "agent 'Ben' holds 1 object, but needs at least 2"),
        ({"max_objects": 1}, "agent 'Ana' holds 2 objects, but may hold at most 1"),
        ({"forbidden": {"Ben": ["Basel"]}}, "object 'Basel' is forbidden to agent 'Ben'"),
        ({"required": {"Ben": ["Oslo"]}}, "agent 'Ben' is required to hold object 'Oslo'"),
        (
            {"conflicts": [OBJECTS[:2]]},
            "agent 'Ana' holds object 'Oslo' and object 'Rome', which are in conflict",
        ),
    ],
)
def test_a_broken_rule_is_named(rule, message):
    assert broken_rule(named(**rule), [0, 0, 1]) == message


def test_broken_rules_agree_with_the_reference():
    verdicts = []
    for seed in range(80):
        problem = odd_problem(seed, wider=True, max_agents=3, max_objects=5)
        if instance_of(problem).has_rules:
            legal = set(allocations(problem))
            tried = [tuple(random_allocation(problem, turn).owners) for turn in range(5)]
            for owners in tried + sorted(legal)[:3]:
                verdicts.append(broken_rule(problem, owners) is None)
                assert verdicts[-1] == (owners in legal)
    assert 50 < sum(verdicts) < len(verdicts) - 50


def test_an_allocation_is_a_read_only_mapping():
    allocation = Allocation(AGENTS, OBJECTS, [0, -1, 0])
    assert allocation == {"Ana": ("Oslo", "Basel"), "Ben": ()}
    assert (allocation.owners.tolist(), allocation.unallocated) == ([0, -1, 0], ("Rome",))
    twin = pickle.loads(pickle.dumps(allocation))
    assert len({allocation, twin}) == 1
    assert not twin.owners.flags.writeable
    with pytest.raises(TypeError):
        allocation["Ben"] = ("Rome",)


def test_an_allocation_carries_over_to_a_reordered_problem():
    allocation = Allocation(AGENTS, OBJECTS, [0, 1, 1])
    reordered = Problem(FRAME.iloc[::-1, ::-1], P[::-1])
    assert owners_of(reordered, allocation).tolist() == [0, 0, 1]
    assert reordered.ex_post(allocation) == named().ex_post(allocation) == 1.25


def test_json_and_pickle_lose_nothing():
    for seed in range(80):
        problem = odd_problem(seed, wider=True)
        document = json.loads(json.dumps(problem.to_dict(), allow_nan=False))
        assert document == problem.to_dict()
        assert document["version"] == 1
        for twin in (Problem.from_dict(document), pickle.loads(pickle.dumps(problem))):
            assert twin == problem
            arrays = instance_of(problem).__dataclass_fields__.keys() - {"rules"}
            for name in [*arrays, "min_objects", "max_objects", "allowed", "required", "conflicts"]:
                assert np.array_equal(getattr(instance_of(twin), name), getattr(instance_of(problem), name))


def test_json_keeps_fractions_and_odd_labels():
    problem = Problem(
        [[Fraction(1, 3), 0.1, 2]] * 2,
        Fraction(2, 7),
        agents=[7, ("team", 2)],
        objects=[(1, 2), 1.5, "3"],
        required={("team", 2): (1, 2)},
        forbidden={7: [1.5]},
        conflicts=[[(1, 2), "3"]],
    )
    twin = Problem.from_dict(json.loads(json.dumps(problem.to_dict())))
    assert twin == problem
    assert riskfair.reference.ex_post(twin, twin.required, "utilitarian") == Fraction(2, 21)
    dated = Problem([[1]], objects=[datetime.date(2001, 2, 3)])
    assert dated.to_dict()["objects"] == ["2001-02-03"]
    assert dated.ex_post({0: ["2001-02-03"]}) == 1


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([], "must be a mapping"),
        ({}, "no field 'weights'"),
        ({"weights": [[1]], "version": 3}, "version 3"),
        ({"weights": [[1]], "probability": [1]}, "unknown field 'probability'"),
        ({"weights": [[1]], "risk": {}}, "exactly one"),
        ({"weights": [[1]], "risk": {"scenarios": {"rows": []}}}, "unknown field 'rows'"),
        ({"weights": [[1]], "risk": {"regimes": [{"probability": 1}]}}, "regime 1 has no field 'risk'"),
    ],
)
def test_bad_documents(document, message):
    with pytest.raises(InputError, match=message):
        Problem.from_dict(document)


def test_only_our_errors_come_from_damaged_documents():
    junk = [
        None,
        True,
        -1,
        0.5,
        10**400,
        np.nan,
        "x",
        "1/2",
        [],
        [[]],
        [[[1]]],
        [1, [2]],
        {},
        {"0": 1},
        {"a": {}},
    ]
    rng = np.random.default_rng(0)
    documents = [json.dumps(odd_problem(seed, wider=True).to_dict()) for seed in range(40)]
    refused = 0
    for turn in range(1200):
        document = part = json.loads(documents[turn % 40])
        while True:
            keys = list(part) if isinstance(part, dict) else range(len(part))
            key = keys[rng.integers(len(keys))]
            if not (isinstance(part[key], list | dict) and part[key]) or rng.random() < 0.3:
                break
            part = part[key]
        part[key] = junk[rng.integers(len(junk))]
        try:
            Problem.from_dict(document)
        except InputError:
            refused += 1
    assert refused > 600


def test_memory_stays_near_the_size_of_the_table():
    weights = np.ones((200, 2000))
    for given in (weights, weights.tolist()):
        tracemalloc.start()
        Problem(given, 0.5, max_objects=20, conflicts=[(0, 1)])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 3 * weights.nbytes


def test_the_model_and_the_reference_load_no_compiled_code():
    script = """
import sys, riskfair
assert "numpy" not in sys.modules
print(riskfair.reference.solve(riskfair.Problem.random(2, 3, 0).normalized()))
ours = [module.__file__ for name, module in sys.modules.items() if name.startswith("riskfair")]
assert all(file.endswith(".py") for file in ours), ours
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.startswith("optimal"), result.stderr
    assert result.returncode == 0, result.stderr


def test_every_public_name_exists():
    assert [name for name in riskfair.__all__ if not hasattr(riskfair, name)] == []
    assert not hasattr(riskfair, "Probem")
    assert riskfair.__version__[0].isdigit()
