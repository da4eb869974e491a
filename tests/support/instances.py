"""Seeded small problems, full of odd cases, for property tests against the reference."""

import numpy as np

from riskfair import Allocation, Graded, Problem, Regimes, Scenarios
from riskfair.model.welfare import WELFARES

ALL_WELFARES = list(WELFARES.values())
# Allocations times states that the reference may have to walk, at the default sizes: about 0.1 s.
_WORK = 60_000


def odd_problem(seed, *, wider=False, max_agents=4, max_objects=7) -> Problem:
    """With `wider`, any mix of risk models, entitlements, endowments and rules, which may be infeasible.

    Objects are dropped until exhaustive search is quick; raising the limits raises that allowance too.
    """
    rng = np.random.default_rng([seed, wider])
    n_agents = 1 if max_agents == 1 or rng.random() < 0.05 else int(rng.integers(2, max_agents + 1))
    n_objects = int(rng.integers(0, max_objects + 1, size=3).max())
    if rng.random() < 0.06:
        n_objects = int(rng.integers(0, min(max_objects, n_agents) + 1))
    model = rng.choice(["plain", "scenarios", "graded", "regimes"]) if wider else "plain"
    ruled = wider and rng.random() < 0.6
    grades, regimes = {"plain": (2, 1), "scenarios": (1, 6), "graded": (2.5, 1), "regimes": (2.2, 3)}[model]
    allowance = _WORK * max(1, (2 * max_agents) ** max_objects / 8**7)
    while n_objects and regimes * ((n_agents + ruled / 2) * grades) ** n_objects > allowance:
        n_objects -= 1

    # Objects of one kind share their weights and their risk.
    kinds = (
        rng.integers(0, max(1, n_objects // 2), n_objects) if rng.random() < 0.15 else np.arange(n_objects)
    )
    arguments = _risk(rng, model, kinds)
    if wider and rng.random() < 0.35:
        arguments["entitlements"] = rng.choice([1, 1, 2, 3, 0.37], n_agents)
    weights = _weights(rng, n_agents, n_objects)[:, kinds]
    if wider and rng.random() < 0.35:
        arguments["endowments"] = rng.choice([0, 0, 0.25, 1, 0.013], n_agents) * (weights.max(initial=0) or 1)
    if ruled:
        arguments |= _rules(rng, n_agents, n_objects)
    return Problem(weights, **arguments)


def random_allocation(problem, seed, *, partial=True) -> Allocation:
    """Any allocation, regardless of the rules."""
    rng = np.random.default_rng(seed)
    owners = rng.permutation(len(problem.objects)) % len(problem.agents)
    moved = rng.random(len(owners)) < 0.25
    owners[moved] = rng.integers(-1 if partial else 0, len(problem.agents), moved.sum())
    return Allocation(problem.agents, problem.objects, owners)


def _weights(rng, n_agents, n_objects):
    shape = n_agents, n_objects
    weights = [
        rng.integers(0, 100, shape),
        rng.integers(0, 100, shape),
        rng.integers(0, 4, shape),  # many ties
        rng.random(shape) * 100,
        rng.random(shape),
        rng.integers(0, 10_000, shape) / 100,
        10 ** rng.uniform(-5, 5, shape),
        rng.integers(1, 100, n_objects) * rng.uniform(0.9, 1.1, shape),  # similar agents
        rng.integers(1, 100, shape) * 10 ** rng.uniform(-3, 3, (n_agents, 1)),  # agents on different scales
    ][rng.integers(9)].astype(float)
    if rng.random() < 0.15:
        weights *= rng.random(shape) < 0.55
    if rng.random() < 0.2:
        weights[rng.integers(1, n_agents + 1) - 1 :] = weights[0]  # identical agents
    if rng.random() < 0.03:
        weights[rng.integers(n_agents)] = 0
    if n_objects and rng.random() < 0.08:
        weights[:, rng.integers(n_objects)] = 0
    return weights * rng.choice([1, 1e-9, 1e12, 0], p=[0.86, 0.06, 0.06, 0.02])


def _probabilities(rng, n_objects):
    probabilities = rng.random(n_objects) if rng.random() < 0.85 else np.full(n_objects, rng.random())
    odd = rng.random(n_objects) < rng.choice([0, 0, 0.3, 0.8])
    return np.where(odd, rng.choice([0, 1, 1, 1e-4, 0.5, 1 - 1e-4], n_objects), probabilities)


def _graded(rng, kinds):
    levels = []
    for _ in kinds:
        qualities = rng.choice([0, 0.25, 0.5, 1, rng.random()], rng.choice([1, 2, 3, 3]), replace=False)
        levels.append(dict(zip(qualities, rng.dirichlet(np.ones(len(qualities))), strict=True)))
    return Graded([levels[kind] for kind in kinds])


def _risk(rng, model, kinds):
    def probabilities():
        return _probabilities(rng, len(kinds))[kinds]

    if model == "plain":
        return {"probabilities": None if rng.random() < 0.08 else probabilities()}
    if model == "graded":
        return {"risk": _graded(rng, kinds)}
    if model == "regimes":
        chances = rng.dirichlet(np.ones(rng.integers(1, 4)))
        return {
            "risk": Regimes(
                [(p, _graded(rng, kinds) if rng.random() < 0.3 else probabilities()) for p in chances]
            )
        }
    qualities = rng.random((rng.integers(1, 10), len(kinds)))
    if rng.random() < 0.5:
        qualities = qualities < 0.65
    chances = rng.dirichlet(np.ones(len(qualities))) if rng.random() < 0.5 else None
    return {"risk": Scenarios(qualities[:, kinds], chances)}


def _rules(rng, n_agents, n_objects):
    def sizes(lowest, highest):
        return rng.integers(lowest, highest + 1, n_agents if rng.random() < 0.6 else None)

    def bundles(chosen):
        return {agent: np.flatnonzero(chosen[agent]) for agent in range(n_agents)}

    share = n_objects // n_agents
    owners = np.where(rng.random(n_objects) < 0.25, rng.integers(0, n_agents, n_objects), -1)
    rules = {
        "min_objects": sizes(0, share + (rng.random() < 0.3)),
        "max_objects": sizes(int(rng.random() < 0.9), share + 2),
        "forbidden": bundles(rng.random((n_agents, n_objects)) < 0.2),
        "required": bundles(owners == np.arange(n_agents)[:, np.newaxis]),
        "conflicts": [(j, k) for j in range(n_objects) for k in range(j) if rng.random() < 0.2],
    }
    surely = rng.choice(list(rules))
    return {name: rule for name, rule in rules.items() if name == surely or rng.random() < 0.3}
