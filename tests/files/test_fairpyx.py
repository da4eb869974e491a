"""fairpyx's instances, files and `divide`, against stand-ins that follow the rules of fairpyx 0.1."""

import json
import random
from itertools import combinations, permutations, product

import pytest
from sheets import noticing, text_file

from riskfair import ApproximationWarning, InputError, Limit, Problem, fairpyx_algorithm
from riskfair.model.problem import broken_rule, holdings_of


class Instance:
    """For arguments that are dictionaries."""

    def __init__(self, valuations, agents=None, items=None, **given):
        def function(name, default):
            return given[name].__getitem__ if name in given else lambda _: default

        self.agents = agents or list(valuations)
        self.items = items or list(given.get("item_capacities") or next(iter(valuations.values())))
        self.agent_item_value = lambda agent, item: valuations[agent].get(item, 0)
        self.agent_capacity = function("agent_capacities", len(self.items))
        self.agent_target_weight = function("agent_target_weights", 1_000_000)
        self.agent_entitlement = function("agent_entitlements", 1)
        self.item_capacity, self.item_weight = function("item_capacities", 1), function("item_weights", 1)
        self.agent_conflicts = lambda agent: given.get("agent_conflicts", {}).get(agent, set())
        self.item_conflicts = lambda item: given.get("item_conflicts", {}).get(item, set())
        self.item_categories, quotas = given.get("item_categories"), given.get("category_capacities")
        self.agents_category_capacities = quotas and dict.fromkeys(valuations, quotas)


class Builder:
    """Its `give` raises ValueError where fairpyx's does."""

    def __init__(self, instance):
        agents, quotas = instance.agents, instance.agents_category_capacities
        self.instance, self.bundles = instance, {agent: set() for agent in agents}
        self.remaining_agent_capacities = {agent: instance.agent_capacity(agent) for agent in agents}
        self.remaining_agent_target_weights = {agent: instance.agent_target_weight(agent) for agent in agents}
        self.remaining_item_capacities = {item: instance.item_capacity(item) for item in instance.items}
        self.remaining_conflicts = {(a, item) for a in agents for item in instance.agent_conflicts(a)}
        self.agents_category_capacities = quotas and {agent: dict(quotas[agent]) for agent in agents}

    def remaining_agents(self):
        room, weight = self.remaining_agent_capacities, self.remaining_agent_target_weights
        return [agent for agent in room if room[agent] > 0 and weight[agent] > 0]

    def remaining_items(self):
        return [item for item, seats in self.remaining_item_capacities.items() if seats > 0]

    def give(self, agent, item):
        has_room = agent in self.remaining_agents() and item in self.remaining_items()
        if self.agents_category_capacities:
            self.agents_category_capacities[agent][self.instance.item_categories[item]] -= 1
            has_room &= min(self.agents_category_capacities[agent].values()) >= 0
        if not has_room or (agent, item) in self.remaining_conflicts:
            raise ValueError(f"{agent} cannot take {item}")
        self.bundles[agent].add(item)
        self.remaining_agent_capacities[agent] -= 1
        self.remaining_agent_target_weights[agent] -= self.instance.item_weight(item)
        self.remaining_item_capacities[item] -= 1
        self.remaining_conflicts |= {(agent, other) for other in (item, *self.instance.item_conflicts(item))}


def random_arguments(seed):
    rng, agents, items = random.Random(seed), "abc", "wxyz"
    optional = {
        "agents": ["b", "a"],
        "items": ["z", "x", "y"],
        "agent_capacities": {agent: rng.randint(2, 4) for agent in agents},
        "agent_entitlements": {agent: rng.randint(1, 3) for agent in agents},
        "agent_target_weights": {agent: rng.choice([1, 2, 4.5, 5, 7]) for agent in agents},
        "agent_conflicts": {"a": ["x"]},
        "item_capacities": {item: rng.randint(1, 3) for item in items},
        "item_weights": {item: rng.choice([0, 1, 2, 2.5, 4]) for item in items},
        "item_conflicts": {"x": ["y"], "y": ["x"]},
        "category_capacities": {"p": 1, "q": 2},
    }
    return {
        "valuations": {agent: {item: rng.randint(0, 9) for item in items} for agent in agents},
        "item_categories": {item: rng.choice("pq") for item in items},
    } | {name: value for name, value in optional.items() if rng.random() < 0.55}


def bundles_of(instance, agent, first=()):
    """Those that a builder accepts in some order."""

    def accepts(order):
        builder = Builder(instance)
        try:
            for item in (*first, *order):
                builder.give(agent, item)
        except ValueError:
            return False
        return True

    subsets = (each for size in range(5) for each in combinations(instance.items, size))
    return [(*first, *each) for each in subsets if any(map(accepts, permutations(each)))]


def read(folder, document):
    return noticing(Problem.read, text_file(folder, json.dumps(document), "instance.json"))


@pytest.mark.parametrize("seed", range(40))
def test_a_problem_allows_the_bundles_that_fairpyx_does(tmp_path, seed):
    instance = Instance(**random_arguments(seed))
    problem = Problem(instance)
    assert read(tmp_path, random_arguments(seed))[0] == problem
    subsets = [each for size in range(5) for each in combinations(instance.items, size)]
    for agent in instance.agents:
        allowed = [each for each in subsets if not broken_rule(problem, holdings_of(problem, {agent: each}))]
        assert allowed == bundles_of(instance, agent)


@pytest.mark.parametrize("seed", range(24))
def test_the_algorithm_gives_the_best_completion(seed):
    instance = Instance(**random_arguments(seed))
    builder, risk = Builder(instance), {item: 0.3 + 0.2 * j for j, item in enumerate(instance.items)}
    first = {"b": ("z",)} if seed % 2 else {}
    for agent, [item] in first.items():
        builder.give(agent, item)
    active = builder.remaining_agents()
    counted = Instance(**random_arguments(seed) | {"agents": active})
    value = Problem(counted, risk).ex_post
    options = product(*(bundles_of(instance, agent, first.get(agent, ())) for agent in instance.agents))
    best = max(
        value({agent: held for agent, held in zip(instance.agents, each, strict=True) if agent in active})
        for each in options
        if all(sum(item in held for held in each) <= instance.item_capacity(item) for item in instance.items)
    )
    fairpyx_algorithm(builder, probabilities=risk, threads=1)
    assert value({agent: builder.bundles[agent] for agent in active}) == pytest.approx(best)


VALUES = {"Ana": {"x": 1, "y": 2}, "Ben": {"x": 3, "z": 4}}


def test_an_unproven_allocation_gets_a_whole_warning():
    weights = Problem.random(4, 40, seed=0).weights * 1e6
    instance = Instance({i: dict(enumerate(row)) for i, row in enumerate(weights.tolist())})
    with pytest.warns(ApproximationWarning, match=r"not proven best in .* s$"):
        fairpyx_algorithm(Builder(instance), probabilities=0.5, gap=0.9, threads=1)


def test_our_arguments_go_beside_an_instance():
    instance = Instance(VALUES, item_capacities={"x": 2, "y": 1})
    limits = [Limit(["x", "y"], at_most=1)]
    expected = Problem({"Ana": [1, 2], "Ben": [3, 0]}, 0.5, objects=["x", "y"], seats={"x": 2}, limits=limits)
    assert Problem(instance, 0.5, limits=limits) == expected
    with pytest.raises(InputError, match="`seats` is given twice"):
        Problem(instance, seats=1)


def test_what_an_instance_lacks_is_named():
    with pytest.raises(InputError, match="no `agent_capacity` for 'Ben'"):
        Problem(Instance(VALUES, agent_capacities={"Ana": 1}))
    earlier = Instance(VALUES, item_weights={"x": 2, "y": 3})
    del earlier.agent_target_weight
    with pytest.raises(InputError, match="upgrade fairpyx"):
        Problem(earlier)
    with pytest.raises(InputError, match=r"call fairpyx\.divide"):
        fairpyx_algorithm(Instance(VALUES))


@pytest.mark.parametrize(
    ("fields", "weights", "objects", "notice"),
    [
        ({}, [[1, 2], [3, 0]], "xy", "missing from the first agent's valuations: 'z'"),
        (
            {"item_capacities": {"z": 1, "x": 1}},
            [[0, 1], [4, 3]],
            "zx",
            "missing from 'item_capacities': 'y'",
        ),
        ({"items": ["z"], "agents": ["Ben"], "agent_conflicts": {"Ana": ["x"]}}, [[4]], "z", ""),
        ({"items": ["x"], "item_conflicts": {"x": ["q"]}}, [[1], [3]], "x", "which is ignored: 'q'"),
        ({"items": ["x"], "colour": "red"}, [[1], [3]], "x", "ignored: 'colour'"),
        ({"items": ["x"], "item_weights": 3}, [[1], [3]], "x", "'agent_capacities' counts items"),
        ({"valuations": [[1, 2, 3], [4, 5, 6]], "items": [2, 0], "agents": [1]}, [[6, 4]], [2, 0], ""),
        ({"valuations": [[1, 2]], "items": ["x", "y"]}, [[1, 2]], "xy", ""),
    ],
)
def test_a_file_has_the_items_that_fairpyx_finds(tmp_path, fields, weights, objects, notice):
    problem, notices = read(tmp_path, {"valuations": VALUES} | fields)
    assert (problem.weights.tolist(), problem.objects) == (weights, tuple(objects))
    assert notices.endswith(notice)
    assert bool(notices) == bool(notice)


def test_a_file_of_lists_with_our_fields(tmp_path):
    document = {
        "valuations": [[1, 2], [3, 4]],
        "item_capacities": [5, 0],
        "agent_capacities": 1,
        "agent_target_weights": [0, 9],
        "probabilities": 0.5,
        "limits": [{"sizes": [0], "at_most": 1, "total": True}],
    }
    rules = {"max_objects": 1, "forbidden": {0: [0, 1]}, "limits": [Limit([0], at_most=1, total=True)]}
    assert read(tmp_path, document) == (Problem([[1, 2], [3, 4]], 0.5, seats={0: 5, 1: 0}, **rules), "")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"items": ["x", "y"], "item_capacities": {"x": 1}}, "'y' is missing from 'item_capacities'"),
        ({"agents": ["Cy"]}, "'Cy' is missing from 'valuations'"),
        ({"item_capacity": 2}, "did you mean 'item_capacities'"),
        ({"agent_category_capacities": {}}, "not an argument"),
        ({"item_capacities": 2, "seats": 2}, "mean the same"),
        ({"item_capacities": 1.5}, "seats of object 'x'"),
        ({"category_capacities": {"p": 1}}, "needs 'item_categories'"),
        ({"category_capacities": {"p": 1}, "item_categories": {"x": "p", "y": "q"}}, "'q' is missing"),
        ({"item_weights": {"x": 1 / 3, "y": 2}, "agent_target_weights": 0.25}, "cannot be expressed"),
        ({"valuations": {"Ana": {"x": -1}}}, "chores"),
    ],
)
def test_what_cannot_be_expressed_is_refused(tmp_path, fields, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, {"valuations": VALUES} | fields)
