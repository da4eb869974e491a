"""Seeded small problems with any mix of counts, chores, debts, limits and entitlements of 0."""

import warnings

import numpy as np

from riskfair import Graded, Limit, Problem, ReadingNotice, Regimes, Scenarios

MODELS = ("plain", "scenarios", "graded", "regimes", "sure")
# The reference walks up to three grades of each copy.
MOST_DRAWS = 5


def odd_division(seed):
    """A problem, and any allocation that its supply allows."""
    rng = np.random.default_rng(seed)
    n_agents, n_objects = int(rng.choice([1, 2, 2, 3, 3, 3, 4])), int(rng.integers(1, MOST_DRAWS))
    shape = n_agents, n_objects
    # Tenths tie and cancel often, and never without rounding.
    weights = [rng.integers(0, 4, shape), rng.integers(0, 5, shape) / 10, rng.random(shape)][rng.integers(3)]
    if rng.random() < 0.25:
        weights[1:] = weights[0]
    terms = {"copies": {}, "parts": {}, "seats": {}}
    counts, spare = np.zeros(shape, dtype=int), MOST_DRAWS - n_objects
    for j in range(n_objects):
        sort = rng.choice(["", *terms]) if seed % 7 else ""
        units = {"": 1, "copies": rng.integers(0, spare + 2), "parts": rng.choice([2, 3, 10])}.get(sort)
        if sort == "seats":
            units = int(rng.integers(1, n_agents + 2))
            terms[sort][j] = (int(rng.integers(units + 1)), units) if rng.random() < 0.5 else units
            counts[rng.permutation(n_agents)[:units], j] = 1
            counts[:, j] *= rng.random(n_agents) < 0.8
            continue
        if sort:
            terms[sort][j] = int(units)
            spare -= max(units - 1, 0) * (sort == "copies")
        counts[:, j] = rng.multinomial(units, [*[0.85 / n_agents] * n_agents, 0.15])[:-1]
    terms["chores"] = np.flatnonzero(rng.random(n_objects) < rng.choice([0, 0.5, 0.5, 1])).tolist()
    if rng.random() < 0.5:
        terms["entitlements"] = rng.permutation([1, *rng.choice([0, 0, 1, 2, 0.37], n_agents - 1)])
    if rng.random() < 0.4:
        terms["endowments"] = rng.choice([0, -0.3, 0.1, -2, 1], n_agents)
    if rng.random() < 0.4:
        sizes = dict(enumerate(rng.integers(0, 4, n_objects) / 10))
        terms["limits"] = [
            Limit(sizes, at_most=0.3, total=True, name="memory"),
            Limit(sizes, at_least={0: 0.1}, at_most={n_agents - 1: 0.3}),
        ]
    with warnings.catch_warnings(action="ignore", category=ReadingNotice):
        problem = Problem(weights, **terms, **_risk(rng, MODELS[seed % len(MODELS)], n_objects))
    return problem, {agent: dict(enumerate(row.tolist())) for agent, row in enumerate(counts)}


def _risk(rng, model, n_objects):
    def plain():
        return rng.choice([0, 1, 0.5, *rng.random(5)], n_objects)

    def graded():
        grades = (rng.choice([0, 0.1, 0.5, 1], rng.integers(1, 4), replace=False) for _ in range(n_objects))
        return Graded([dict(zip(each, rng.dirichlet(np.ones(len(each))), strict=True)) for each in grades])

    if model == "scenarios":
        return {"risk": Scenarios(rng.choice([0, 0.5, 1], (6, n_objects)), rng.dirichlet(np.ones(6)))}
    if model == "graded":
        return {"risk": graded()}
    if model == "regimes":
        return {"risk": Regimes([(0.3, plain()), (0.7, graded())])}
    return {"probabilities": plain() if model == "plain" else None}
