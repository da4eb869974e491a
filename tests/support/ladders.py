"""Small problems with their best worths in order, which an engine must reach from just below each."""

import itertools
import math
from dataclasses import replace
from threading import Lock

import numpy as np

from riskfair import OWA, CVaR, Graded, Limit, Problem, Regimes, Scenarios, TargetChance
from riskfair._core import Evaluator
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import instance_of, judged
from riskfair.model.welfare import EGALITARIAN, Aggregate, parse_welfare
from riskfair.solving.expansion import Expansion

FEATURES = ["total", "least in total", "budget", "quota", "chores", "mixed", "debts", "seats", "compulsory"]
HAIR = 1e-8
EVERY_STAGE = Parameters(many_columns=1, few_columns=5, time_slice=1e4, polish_columns=10, most_climb_work=0)


def drawn(seed, n_agents=3, n_objects=6, features=None):
    """The seed picks one feature for sure, and others by chance."""
    rng = np.random.default_rng([seed, 12])
    if features is None:
        features = {FEATURES[seed % len(FEATURES)], *(each for each in FEATURES if rng.random() < 0.15)}
    n_objects -= "seats" in features
    kinds = np.sort(rng.integers(0, n_objects - 2, n_objects)) if rng.random() < 0.25 else range(n_objects)
    shape = n_agents, n_objects
    weights = [rng.integers(1, 8, shape), rng.integers(0, 100, shape), rng.uniform(0.02, 1, shape)]
    weights = weights[rng.integers(3)][:, kinds]
    if rng.random() < 0.25:
        weights[rng.integers(1, n_agents) :] = weights[0]
    p = np.minimum(rng.uniform(rng.choice([0.05, 0.7]), 1.05, n_objects), 1)[kinds]
    graded = Graded([{0: (1 - x) / 2, 0.5: (1 - x) / 2, 1: x} for x in p])
    risk = [{"probabilities": p}] * 3 + [{"risk": graded}, {"risk": Regimes([(0.3, p**2), (0.7, graded)])}]
    options = {
        "entitlements": rng.integers(1, 3, n_agents),
        "endowments": rng.choice([0, 0.5, 1, 30], n_agents) * weights.max(),
        "min_objects": 1,
        "max_objects": rng.integers(2, 5, n_agents),
        "forbidden": {0: [1]},
        "required": {1: [n_objects - 1]},
        "conflicts": [(0, 3), (2, 3)],
    }
    options = {name: option for name, option in options.items() if rng.random() < 0.13}

    def limit(total, **shares):
        sizes = rng.integers(0, 6, n_objects)[kinds] * rng.choice([1, 0.1])
        whole = sizes.sum() / (1 if total else n_agents)
        by_agent = None if total or rng.random() < 0.5 else n_agents
        sides = {side: rng.uniform(*span, by_agent) * whole for side, span in shares.items()}
        return Limit(dict(enumerate(sizes)), total=total, **{k: np.round(v, 1) for k, v in sides.items()})

    limits = {
        "budget": limit(False, at_most=(0.8, 1.6)),
        "total": limit(True, at_most=(0.5, 1.1)),
        "quota": limit(False, at_least=(0.3, 0.9)),
        "least in total": limit(True, at_least=(0.4, 0.6), at_most=(0.6, 0.9)),
    }
    options["limits"] = [each for name, each in limits.items() if name in features]
    if "chores" in features:
        options["chores"] = True
    elif "mixed" in features:
        options["chores"] = np.flatnonzero(rng.random(n_objects)[kinds] < 0.5).tolist()
    if "debts" in features:
        options["endowments"] = rng.choice([-2, -0.37, 0, 1], n_agents) * weights.max()
    seats = {}
    if "chores" in features and features & {"total", "least in total"}:  # or they could not all be given out
        seats |= {j: (0, 1) for j in range(n_objects) if rng.random() < 0.7}
    if "compulsory" in features:
        seats |= {2: (1, 1), 3: (1, 1)}
    if "seats" in features:
        seats |= {0: 2, 1: (int(rng.integers(3)), 2)}
    return Problem(weights, **risk[rng.integers(5)], **options, seats=seats)


def grouped(problem, seed):
    """With substitutes, complements or both, among the goods that have one holder."""
    rng = np.random.default_rng([seed, 14])
    goods = [j for j in problem.objects if j not in problem.chores and j not in problem.seats]
    goods = rng.permutation(goods).tolist() if rng.random() < 0.6 else goods  # like objects are neighbours
    sorts = [["substitutes"] * 2, ["complements"] * 2, ["complements", "substitutes"]][rng.integers(3)]
    groups = {"substitutes": [], "complements": []}
    for sort in sorts[: 1 + (len(goods) > len(problem.agents) + 2)]:
        size = 2 + (rng.random() < (0.6 if sort == "substitutes" else 0.2))
        groups[sort].append(goods[:size])
        goods = goods[size:]
    return problem.replace(**groups)


def over_scenarios(problem, seed):
    """In one of them no object is good."""
    rng = np.random.default_rng([seed, 15])
    shape = rng.choice([2, 4, 9]), len(problem.objects)
    days = (rng.random(shape) < 0.85) * rng.choice([1, 1, 0.5], shape)
    chances = np.append(0.9 * rng.dirichlet(np.full(shape[0], 3)), 0.1)
    return problem.replace(risk=Scenarios(np.vstack([days, np.zeros(shape[1])]), chances))


def welfare_for(problem, family, seed):
    """Of a family, or by its name. Most targets are sums that some state meets exactly."""
    rng, (n_agents, n_objects) = np.random.default_rng([seed, 16]), problem.weights.shape
    if family == "cvar":
        return CVaR(rng.choice([0.25, 0.5, 0.75, 0.95, rng.uniform(0.1, 1)]))
    if family == "owa":
        falls = rng.choice([0, 0.05, 1, rng.random()], n_agents) + np.eye(n_agents)[rng.integers(n_agents)]
        return OWA(falls[::-1].cumsum()[::-1])
    if family != "target":
        return parse_welfare(family)
    held = rng.permutation(n_objects) % n_agents == np.arange(n_agents)[:, np.newaxis]
    gains = instance_of(problem).gains * held * (rng.random(n_objects) < 0.7)
    return TargetChance(problem.endowments + gains.sum(axis=1) * rng.choice([1, 1, 1, 0.77]))


def task_of(problem, welfare=EGALITARIAN):
    task = Task(judged(problem, instance_of(problem), welfare), welfare)
    expansion = Expansion.of(task)
    return task if expansion is None else replace(task, instance=expansion.instance())


class Witness:
    """A record's last rule. It notes the offers that obey the others, and after a start refuses them."""

    def __init__(self, task, start=None, gap=0.0):
        self._instance, watched = task.instance, replace(task.instance)
        vars(watched).update(binding_rules=(*watched.binding_rules, self), breach=self.breach)
        self._evaluator, self._leximin = Evaluator(task.instance, task.welfare), task.welfare.lexicographic
        self._refuses, self._lock, self.offers = False, Lock(), {}
        self.record = Record(watched, task.welfare, gap)
        assert start is None or self.record.offer(start)
        self._refuses = start is not None

    def worth(self, owners):
        """Offers are told apart by this, since engines skip mirror images."""
        levels = self._evaluator.ranked(owners) if self._leximin else [self._evaluator.value(owners)]
        return tuple(float(f"{level:.10e}") for level in levels)

    def breach(self, owners):
        if self._instance.breach(owners):
            return True
        with self._lock:  # threads offer at once, and an evaluator serves one at a time
            self.offers.setdefault(self.worth(owners), []).append(owners)
        return self._refuses


def is_undominated(task, owners):
    """No good can be added, and no chore nor anything worthless can be taken away."""
    instance, valued = task.instance, task.presolve.valued
    for j, owner in enumerate(owners):
        if owner >= 0 and valued[owner, j]:
            continue
        changes = [-1] if owner >= 0 else np.flatnonzero(valued[:, j])
        if any(not instance.breach(np.where(np.arange(len(owners)) == j, k, owners)) for k in changes):
            return False
    return True


def _floor(task):
    """The bundle engine waits for an incumbent above this."""
    lowest, aggregate = task.instance.endowments.min(), task.welfare.aggregate
    if task.instance.supply.chores.any() or (aggregate == Aggregate.TAIL and lowest == 0):
        return -math.inf
    return 0 if aggregate == Aggregate.TARGET else lowest


def rungs_of(task, engine):
    """The highest worths in falling order, each with an allocation. The last is only a start."""
    climb = Witness(task)
    Exhaustive().run(task, climb.record)
    floor = _floor(task) if engine is BundleSearch else -math.inf
    lows = sorted({worth[0]: owners[0] for worth, owners in climb.offers.items()}.items(), key=lambda x: x[0])
    starts = [owners for value, owners in lows if value > floor + HAIR][-4:]
    if not (starts and engine.serves(task)):
        return []
    above = Witness(task, starts[0])
    start = next(iter(above.offers))
    Exhaustive().run(task, above.record)
    rungs = (
        (worth, next((each for each in above.offers[worth] if is_undominated(task, each)), None))
        for worth in sorted(above.offers, reverse=True)
        if worth[0] > start[0] + HAIR * abs(start[0])
    )
    return [*itertools.islice((each for each in rungs if each[1] is not None), 30), (start, starts[0])]


def offers_all(task, rungs, parameters=None, parts=1, engine=BundleSearch, effort=0.05):
    """With the cutoff a hair below a rung, all above it are offered. Returns whether the searches ended."""
    closed = bool(rungs)
    for depth in {min(depth, len(rungs) - 1) for depth in (1, 5, 30)} - {-1, 0}:
        (below, start), lowest = rungs[depth], rungs[depth - 1][0][0]
        low, high = sorted([abs(below[0]), abs(lowest)])
        is_plain = below[0] * lowest > 0 and not task.welfare.lexicographic
        gap = max(1 - low / high - HAIR, 0) if is_plain else 0
        wanted = {
            worth for worth, _ in rungs[:depth] if worth[0] > below[0] + HAIR * abs(below[0]) or not is_plain
        }
        for index in range(parts):
            witness = Witness(task, start, gap)
            search = engine(replace(task, part=(index, parts)), witness.record, *filter(None, [parameters]))
            while not witness.record.stopped and not search.idle:
                search.run(effort)
                wanted -= witness.offers.copy().keys()
                top = max(wanted, default=[-math.inf])[0]
                assert parts > 1 or witness.record.bound >= top - 1e-10 * abs(top)
            closed &= witness.record.stopped
        assert not (wanted and closed)
    return closed


def bits_of(bundle):
    return [j for j in range(64) if bundle >> j & 1]
