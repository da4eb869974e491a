"""Problems with copies, parts, seats, chores and limits: illustrative ones, and some from real data."""

import re
from itertools import product
from pathlib import Path

import numpy as np

from riskfair import Limit, Problem, Scenarios


def estate(n_heirs: int, n_goods: int, rng: np.random.Generator) -> Problem:
    """Sure goods, six chairs, cash in 100 parts, and two risky claims in 10 parts each."""
    prices = np.append(np.exp(rng.normal(7, 1, n_goods)), 150)
    tastes = np.round(prices * rng.uniform(0.6, 1.4, (n_heirs, n_goods + 1)))
    money = np.round(rng.uniform([20_000, 10_000, 5_000], [60_000, 40_000, 20_000]), -2)
    objects = [*map(str, range(n_goods)), "chairs", "cash", "claim", "loan"]
    return Problem(
        np.hstack([tastes, np.tile(money, (n_heirs, 1))]),
        np.append(np.ones(n_goods + 2), np.round(rng.uniform(0.3, 0.8, 2), 2)),
        objects=objects,
        copies={"chairs": 6},
        parts={"cash": 100, "claim": 10, "loan": 10},
    )


def satellite(problem: Problem, days: np.ndarray, rng: np.random.Generator) -> Problem:
    """A quarter of the requests serve every partner at once, and memory holds half of all."""
    joint = range(len(problem.objects) // 4)
    limits = [memory(problem, rng)]
    return Problem(
        problem.weights, risk=Scenarios(days), seats=dict.fromkeys(joint, len(problem.agents)), limits=limits
    )


def memory(problem: Problem, rng: np.random.Generator) -> Limit:
    sizes = rng.integers(1, 10, len(problem.objects))
    return Limit(dict(enumerate(sizes)), at_most=sizes.sum() // 2, total=True)


def budgets(problem: Problem, rng: np.random.Generator) -> Limit:
    """Together they buy about three quarters of all."""
    prices = rng.integers(1, 10, len(problem.objects))
    amounts = np.round(prices.sum() / len(problem.agents) * rng.uniform(0.6, 0.9, len(problem.agents)))
    return Limit(dict(enumerate(prices)), at_most=dict(enumerate(amounts)))


def school(n_pupils: int, n_courses: int, seed: int) -> Problem:
    """Each pupil gives 5 down to 1 points to five courses, and takes two. There are just enough seats."""
    rng, popularity = np.random.default_rng(seed), 1 / np.sqrt(1 + np.arange(n_courses))
    points = np.zeros((n_pupils, n_courses))
    for pupil in range(n_pupils):
        points[pupil, rng.choice(n_courses, 5, replace=False, p=popularity / popularity.sum())] = range(
            5, 0, -1
        )
    return Problem(points, seats=2 * n_pupils // n_courses, max_objects=2)


def reviewing(path: Path) -> Problem:
    """Reviewers' bids from PrefLib. A paper has three seats, and is forbidden to whoever did not list it."""
    weights = Problem.read(path).weights
    n_reviewers, n_papers = weights.shape
    forbidden = dict(enumerate(map(np.flatnonzero, weights == 0)))
    return Problem(weights, seats=3, max_objects=-(-3 * n_papers // n_reviewers), forbidden=forbidden)


def spot5(path: Path) -> Problem:
    """A day of the SPOT5 satellite (Bensana, Lemaître and Verfaillie, 1999), from MiniZinc's data file.

    An object is a photograph on one camera. The file lists the choices of cameras that may go together.
    """
    fields = dict(re.findall(r"(\w+)\s*=([^;]*);", path.read_text()))

    def numbers(text):
        return [int(digits) for digits in re.findall(r"\d+", text)]

    shots = [
        [(photo, camera) for camera in numbers(domain) if camera]
        for photo, domain in enumerate(re.findall(r"\{.*?\}", fields["domains"]))
    ]
    exclusive = [set(each) for each in shots if each[1:]]
    limits = [Limit(each, at_most=1, total=True) for each in exclusive]
    for arity in (2, 3):
        choices = [tuple(row) for row in np.reshape(numbers(fields[f"constraints{arity}"]), (-1, arity))]
        names = [f"cum_tuples{arity}", f"num_tuples{arity}", *(f"scopes{arity}{x}" for x in "xyz"[:arity])]
        for first, count, *photos in zip(*(numbers(fields[name]) for name in names), strict=True):
            limits += [
                Limit(set(together), at_most=arity - 1, total=True)
                for together in product(*(shots[photo - 1] for photo in photos))
                if tuple(camera for _, camera in together) not in choices[first : first + count]
            ]
    worths = numbers(fields["costs"])
    return Problem({"SPOT5": {shot: worths[shot[0]] for each in shots for shot in each}}, limits=limits)
