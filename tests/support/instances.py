"""Seeded small problems, full of odd cases, for property tests against the reference."""

import warnings
from functools import partial
from math import comb

import numpy as np

from riskfair import (
    OWA,
    Allocation,
    CVaR,
    Graded,
    Limit,
    Problem,
    ReadingNotice,
    Regimes,
    Scenarios,
    TargetChance,
)
from riskfair.model.welfare import EGALITARIAN, LEXIMIN, NASH, UTILITARIAN, WELFARES
from riskfair.reference.plain import PlainProblem
from riskfair.reference.rules import PlainRules

ALL_WELFARES = [EGALITARIAN, LEXIMIN, NASH, UTILITARIAN]  # `choice_welfare` draws the further ones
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


FEATURES = ("copies", "parts", "seats", "chores", "debts", "unentitled", "budgets", "totals", "rules")
RISKS = ("none", "plain", "scenarios", "graded", "regimes")
FAMILIES = ("basic", "owa", "gini", "cvar", "target", "targets")  # of welfares


def general_problem(
    seed, features=None, risk=None, *, most_allocations=400, most_states=40, many_units=0
) -> Problem:
    """A problem with these `FEATURES` and one of the `RISKS`, by default any. It may be infeasible.

    Objects are added while the allocations and the states stay within about these numbers. With
    `many_units`, the first object with copies or parts has up to so many.
    """
    rng = np.random.default_rng([seed, 12])
    if features is None:
        share = rng.choice([0.2, 0.35, 0.6])
        features = [name for name in FEATURES if rng.random() < share] or [rng.choice(FEATURES[:-1])]
    risk = risk or rng.choice(RISKS)
    n_agents = int(rng.choice([1, 2, 3, 4], p=[0.04, 0.46, 0.38, 0.12]))
    n_agents = max(n_agents, 2 * ("unentitled" in features))
    sorts = [name for name in FEATURES[:3] if name in features]
    if len(sorts) > 1 and most_allocations < 1000:
        n_agents = min(n_agents, 5 - len(sorts))
    grades = {"none": 1, "scenarios": 1, "plain": 2}.get(risk, 2.4)
    supply, n_objects, allocations, states = {name: {} for name in sorts}, 0, 1, 1
    while True:
        sort = sorts[n_objects] if n_objects < len(sorts) else rng.choice([*sorts, None, None])
        units = int(rng.choice([2, 2, 3, 4 if most_allocations < 1000 else 7])) if sort else 1
        if many_units and n_objects == 0 and sort in ("copies", "parts"):
            units = int(rng.integers(2, many_units // n_agents + 2))
        if sort in ("copies", "seats") and n_objects >= len(sorts) and rng.random() < 0.08:
            units = 0
        seatings = sum(comb(n_agents, k) for k in range(units + 1))
        allocations *= seatings if sort == "seats" else comb(n_agents + units, units)
        states *= grades ** (units if sort == "copies" else 1)
        if n_objects >= max(len(sorts), 1) and (allocations > most_allocations or states > most_states):
            break
        if sort == "seats" and rng.random() < 0.4:
            most = int(rng.choice([1, units, units]))
            units = int(rng.integers(0, min(most, n_agents + (rng.random() < 0.1)) + 1)), most
        if sort:
            supply[sort][n_objects] = units
        n_objects += 1

    kinds = np.arange(n_objects) if rng.random() < 0.85 else rng.integers(0, -(-n_objects // 2), n_objects)
    weights = _weights(rng, n_agents, n_objects)[:, kinds]
    arguments = supply | ({} if risk == "none" else _risk(rng, risk, kinds))
    scale = weights.max() or 1
    if "chores" in features:
        chosen = rng.random(n_objects) < rng.choice([0.2, 0.5, 1])
        chosen[rng.integers(n_objects)] = True
        arguments["chores"] = np.flatnonzero(chosen)
        for j, seats in supply.get("seats", {}).items():
            if chosen[j] and isinstance(seats, int) and rng.random() < 0.9:
                supply["seats"][j] = min(seats, n_agents)
    endowments = rng.choice([0, 0, 0.25, 1, 0.013], n_agents) * scale * (rng.random() < 0.3)
    if "chores" in features and rng.random() < 0.35:  # enough for Nash welfare, or just enough
        units = [supply.get("copies", {}).get(j, 1) for j in range(n_objects)]
        endowments = endowments + weights @ (chosen * units)
    if "debts" in features:
        endowments[rng.integers(n_agents)] = -scale * rng.choice([0.013, 0.25, 1, 5])
    entitlements = rng.choice([1, 1, 2, 3, 0.37], n_agents) if rng.random() < 0.35 else np.ones(n_agents)
    if "unentitled" in features:
        entitlements[rng.permutation(n_agents)[: 1 + (n_agents > 2 and rng.random() < 0.2)]] = 0
    with _quietly():
        problem = Problem(weights, **arguments, entitlements=entitlements, endowments=endowments)

    # Rules are drawn around one allocation, so that most of them bind and few contradict each other.
    counts = random_counts(problem, rng, full=rng.random() < 0.6)
    rules = _rules_around(rng, problem, counts) if "rules" in features else {}
    totals = [name == "totals" for name in ("budgets", "totals") if name in features]
    limits = [_limit(rng, problem, counts, total) for total in totals for _ in range(rng.choice([1, 1, 2]))]
    with _quietly():
        return problem.replace(**rules, limits=limits)


def many_shared(seed, chores):
    """Six objects that the agents share, and two that they do not. Endowments cover the chores."""
    rng = np.random.default_rng(seed)
    n_agents, shared = int(rng.integers(2, 4)), rng.permutation(8)[:6].tolist()
    weights = [rng.random, partial(rng.integers, 0, 5), lambda shape: 10 ** rng.uniform(-2, 2, shape)][
        seed % 3
    ]((n_agents, 8))
    chances = rng.random(8)
    levels = [
        {0: 1 - p, 1: p} if j % 4 else {0.1: 1 - p, 0.5: p / 2, 1: p / 2} for j, p in enumerate(chances)
    ]
    costly = rng.random(8) < chores
    problem = Problem(
        weights,
        risk=Regimes([(0.3, chances), (0.7, rng.random(8) ** 3)]) if seed % 2 else Graded(levels),
        seats=dict.fromkeys(shared[:3], n_agents),
        parts=dict.fromkeys(shared[3:], 7),
        chores=np.flatnonzero(costly),
        entitlements=rng.uniform(1, 3, n_agents),
        endowments=weights @ costly,
    )
    return problem, random_counts(problem, rng, full=True)


def choice_problem(seed, *, grouped=None, **sizes) -> Problem:
    """Any problem of the two sorts above. Most have substitutes or complements, unless `grouped` says."""
    rng = np.random.default_rng([seed, 14])
    if rng.random() < 0.45:
        limits = {"max_agents": 4, "max_objects": 10} if sizes else {"max_agents": 3, "max_objects": 6}
        problem = odd_problem(seed, wider=rng.random() < 0.7, **limits)
    else:
        features = [name for name in FEATURES if rng.random() < 0.22]
        problem = general_problem(seed, features, **{"most_allocations": 700} | sizes)
    if not (rng.random() < 0.6 if grouped is None else grouped):
        return problem
    rules, groups = PlainRules(problem), {"substitutes": [], "complements": []}
    goods = [j for j in problem.objects if rules.given_out[j][1] == 1 and j not in problem.chores]
    goods, sorts = rng.permutation(goods).tolist(), [["substitutes"], ["complements"], list(groups)][seed % 3]
    weights = problem.weights.copy()
    while len(goods) > 1 and (rng.random() < 0.75 or not any(groups.values())):
        size = rng.choice([2, 2, 2, 3, 3, 4])
        group, goods = goods[:size], goods[size:]
        groups[rng.choice(sorts)].append(group)
        if rng.random() < 0.2:
            weights[:, group] = weights[:, group[:1]]
        if rng.random() < 0.2:
            weights[:, group] *= rng.random((len(weights), len(group))) < 0.6
    risk, members = {}, [*groups["substitutes"], *groups["complements"]]
    if members and seed % 7 == 3:  # objects that are alike on average, and so only seem alike ex-ante
        risk = {"risk": _same_means(rng, len(problem.objects), [j for group in members for j in group])}
        for group in members:
            weights[:, group] = weights[:, group[:1]]
    with _quietly():
        return problem.replace(weights=weights, **groups, **risk)


def _same_means(rng, n_objects, risky):
    if rng.random() < 0.5:
        return Scenarios(rng.permuted(np.tile([[0], [0], [1], [1]], n_objects), axis=0))
    halves = [{0: 0.5, 1: 0.5}, {0.25: 0.5, 0.75: 0.5}, {0.5: 1}]
    return Graded([halves[rng.integers(3) if j in risky else 2] for j in range(n_objects)])


def choice_welfare(problem, rng, family=None):
    """A welfare with odd parameters: tied ranks, targets that a state meets exactly, a level on a step."""
    family = family or rng.choice([*FAMILIES, "cvar", "basic"])
    if family == "basic":
        return ALL_WELFARES[rng.integers(4)]
    if family == "owa":
        n = np.count_nonzero(problem.entitlements)
        weights = [rng.integers(0, 3, n), rng.random(n), np.zeros(n), np.ones(n)][
            rng.choice([0, 0, 1, 1, 2, 3])
        ]
        return OWA(np.sort(weights)[::-1] + np.eye(1, n)[0] * (weights.max() == 0))
    if family not in ("cvar", "targets"):
        return WELFARES[family]
    plain = PlainProblem(problem)
    outcomes = list(
        plain.outcomes(random_counts(problem, rng, full=True).tolist(), range(len(problem.objects)))
    )
    if family == "cvar":
        lowest = [min(u[i] / plain.entitlements[i] for i in plain.counted) for _, u in outcomes]
        step = rng.choice(lowest)
        on_step = sum(p for (p, _), low in zip(outcomes, lowest, strict=True) if low <= step)
        return CVaR(rng.choice([0.25, 0.5, 0.9, 1, 0.01, rng.uniform(0.05, 1), *[min(on_step, 1)] * 2]))
    met = np.array(outcomes[rng.integers(len(outcomes))][1]) * rng.choice([1, 1, 1, 0.6, 1 + 1e-8])
    return TargetChance(
        [met, met, dict(zip(problem.agents, met, strict=True)), np.median(met)][rng.integers(4)]
    )


def _quietly():
    """Chores beside an entitlement of 0 bring a notice."""
    return warnings.catch_warnings(action="ignore", category=ReadingNotice)


def random_counts(problem, rng, *, full=False):
    """Counts by agent and object that give out what must be, if they can, regardless of the rules."""
    rules, n_agents = PlainRules(problem), len(problem.agents)
    counts = np.zeros(problem.weights.shape, dtype=int)
    for j, (least, most) in enumerate(rules.given_out):
        given = most if full or rng.random() < 0.5 else rng.integers(least, most + 1)
        if rules.seated[j]:
            counts[rng.permutation(n_agents)[:given], j] = 1
        else:
            counts[:, j] = rng.multinomial(given, np.full(n_agents, 1 / n_agents))
    return counts


def by_label(problem, counts):
    """As `{agent: {object: count}}`."""
    rows = (dict(zip(problem.objects, row, strict=True)) for row in np.asarray(counts).tolist())
    return dict(zip(problem.agents, rows, strict=True))


def _fractions_held(problem, counts):
    return counts / [problem.parts.get(j, 1) for j in problem.objects]


def _rules_around(rng, problem, counts):
    n_agents, n_objects = counts.shape
    sizes, careless = _fractions_held(problem, counts).sum(axis=1), rng.random() < 0.2
    denied = (rng.random(counts.shape) < 0.3) & ((counts == 0) | careless)
    pairs = [(j, k) for j in range(n_objects) for k in range(j) if rng.random() < 0.3]
    rules = {
        "min_objects": np.floor(sizes) + careless if rng.random() < 0.6 else int(sizes.min()) + careless,
        "max_objects": np.ceil(sizes)
        if rng.random() < 0.6
        else int(np.ceil(sizes.max()) * (1 - careless / 2)),
        "forbidden": {agent: np.flatnonzero(denied[agent]) for agent in range(n_agents)},
        "required": by_label(problem, rng.binomial(counts, 0.3)),
        "conflicts": [pair for pair in pairs if careless or not counts[:, pair].all(axis=1).any()],
    }
    surely = rng.choice(list(rules))
    return {name: rule for name, rule in rules.items() if name == surely or rng.random() < 0.3}


def _limit(rng, problem, counts, total):
    n_objects = counts.shape[1]
    sizes = [
        rng.random(n_objects) < 0.6,
        rng.integers(0, 10, n_objects),
        rng.integers(0, 10, n_objects) / 10,  # sums that meet the limit but for rounding
        rng.random(n_objects) * 10 ** rng.choice([-6.0, 0, 0, 9]),
    ][rng.integers(4)].astype(float)
    held = _fractions_held(problem, counts)
    if total:
        seated = [j in problem.seats for j in problem.objects]
        held = np.where(seated, held.any(axis=0), held.sum(axis=0))[np.newaxis]
    loads = held @ sizes

    def side(factors, for_all):
        amounts = loads * rng.choice(factors)
        if total or rng.random() < 0.5:
            return for_all(amounts)
        return {agent: amount for agent, amount in enumerate(amounts) if rng.random() < 0.8}

    upper, lower = [(True, False), (True, False), (False, True), (True, True)][rng.integers(4)]
    return Limit(
        dict(enumerate(sizes)),
        at_most=side([1, 1, 1.2, 0.7, 1 - 1e-8], max) if upper else None,
        at_least=side([1, 1, 0.5, 0.8, 1 + 1e-8], min) if lower else None,
        total=total,
    )
