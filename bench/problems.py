"""The benchmark problems, each fixed by a family, a size and a seed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench import divisions
from riskfair import Problem, Regimes, Scenarios

# What each family of real data needs in the --data directory.
DATA = {"household": "household_items.csv", "spliddit": "spliddit"}
DATA |= dict.fromkeys(["cloud", "cloudy", "history"], "cloud_cover.csv")
DATA |= {"courses": "ariel_courses.json"} | {f"bids-{k}": f"preflib/00039-0000000{k}.cat" for k in (1, 2)}
DATA |= {f"spot5-{day}": f"spot5/{day}.dzn" for day in (54, 29, 503, 1502, 42)}
READERS = {"courses": Problem.read, "bids": divisions.reviewing, "spot5": divisions.spot5}


@dataclass(frozen=True)
class Case:
    n_agents: int
    n_objects: int
    family: str = "uniform"

    def __str__(self) -> str:
        size = f"{self.n_agents}x{self.n_objects}" if self.n_agents else ""  # real divisions have their own
        return size if self.family == "uniform" else f"{size} {self.family}".strip()


def build(case: Case, seed: int, data: Path | None = None) -> Problem:
    """`Problem.random`, with one thing changed by the family."""
    n_agents, n_objects = shape = case.n_agents, case.n_objects
    if reader := READERS.get(case.family.partition("-")[0]):
        return reader(data / DATA[case.family])
    problem = Problem.random(n_agents, n_objects, seed)
    weights, p = problem.weights, problem.probabilities
    rng = np.random.default_rng([seed, 1])
    owners = rng.permutation(n_objects)[:n_agents]
    taste = np.random.default_rng([seed, 7])  # for the families that change the weights
    changes = {
        "normalized": lambda: {"weights": problem.normalized().weights},
        "similar": lambda: {"weights": np.maximum(weights[0] + taste.integers(-10, 11, shape), 0)},
        "identical": lambda: {"weights": np.broadcast_to(weights[0], shape)},
        "sparse": lambda: {"weights": weights * (rng.random(shape) < 0.3)},
        "likely": lambda: {"probabilities": 0.8 + 0.2 * p},
        # A few dear objects and many cheap ones, on whose worth the agents roughly agree.
        "estate": lambda: {
            "weights": np.round(np.exp(taste.normal(5, 1.5, n_objects)) * taste.uniform(0.6, 1.4, shape))
        },
        "household": lambda: {
            "weights": Problem(_household(data / DATA["household"], shape, taste), p).normalized().weights
        },
        "cloud": lambda: {"risk": Scenarios(_clear_days(data / DATA["cloud"]))},
        # The 13 sites' chances of a clear sky, taken as independent.
        "cloudy": lambda: {
            "probabilities": np.resize(_clear_days(data / DATA["cloudy"]).mean(axis=0), n_objects)
        },
        "history": lambda: {"risk": Scenarios(_consecutive(_clear_days(data / DATA["history"]), n_objects))},
        "capped": lambda: {"max_objects": 2 * n_objects // (5 * n_agents)},  # four in ten can be given out
        "near-equal": lambda: {
            "weights": [900 + (37 * np.arange(n_objects) + seed) % 100] * n_agents,
            "probabilities": None,
        },
        "triples": lambda: {
            "weights": np.ones(shape),
            "probabilities": None,
            "conflicts": [(j, j - j % 3 + (j + 1) % 3) for j in range(n_objects)],
        },
        "lots": lambda: {"weights": _with_lots(shape, taste), "probabilities": None},
        "scenarios": lambda: {"risk": Scenarios(_weather(p, 5000, rng))},
        "regimes": lambda: {"risk": Regimes([(0.25, p**2), (0.5, p), (0.25, p**0.5)])},
        "entitlements": lambda: {"entitlements": rng.integers(1, 4, n_agents)},
        "endowments": lambda: {"endowments": rng.integers(0, 50, n_agents)},
        "min_objects": lambda: {"min_objects": n_objects // n_agents},
        "max_objects": lambda: {"max_objects": n_objects // n_agents},
        "forbidden": lambda: {"forbidden": dict(enumerate(map(np.flatnonzero, rng.random(shape) < 0.2)))},
        "required": lambda: {"required": dict(enumerate(owners))},
        "conflicts": lambda: {"conflicts": [rng.permutation(n_objects)[:2] for _ in range(n_objects)]},
        "memory": lambda: {"limits": [divisions.memory(problem, rng)]},
        "budgets": lambda: {"limits": [divisions.budgets(problem, rng)]},
        "seats": lambda: {"seats": dict.fromkeys(range(4), 2)},
        "chores": lambda: {"chores": True},
        "substitutes": lambda: {"substitutes": np.arange(n_objects // 3 * 3).reshape(-1, 3)},
        "complements": lambda: {"complements": np.arange(n_objects // 2 * 2).reshape(-1, 2)},
    }
    others = {
        "heirs": lambda: divisions.estate(n_agents, n_objects - 4, rng),
        "satellite": lambda: divisions.satellite(problem, _weather(p, 500, rng), rng),
        "school": lambda: divisions.school(n_agents, n_objects, seed),
    }
    if case.family in others:
        return others[case.family]()
    return problem if case.family == "uniform" else problem.replace(**changes[case.family]())


def spliddit(data: Path, seed: int) -> list[Problem]:
    """Real divisions from spliddit.org, which has no risk: the uniform probabilities are our own pairing."""
    rng = np.random.default_rng(seed)
    problems = []
    for path in sorted((data / DATA["spliddit"]).glob("*.instance")):
        n_agents, n_objects, *cells = map(int, path.read_text().split())
        *weights, copies = np.reshape(cells, (n_agents + 1, n_objects))
        problems.append(Problem(np.repeat(weights, copies, axis=1), rng.random(copies.sum())))
    return problems


def _with_lots(shape, rng):
    """Five goods, and the rest in equal lots, normalised."""
    lots = np.repeat(rng.integers(5, 15, (shape[0], 1)), shape[1] - 5, axis=1)
    return Problem(np.hstack([rng.integers(100, 5000, (shape[0], 5)), lots])).normalized().weights


def _household(path, shape, rng):
    """Some respondents' values for some items, from the survey of Kroer et al., arXiv:1901.06230."""
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    respondents, items = (
        rng.permutation(size)[:count] for size, count in zip(table.shape, shape, strict=True)
    )
    return table[np.ix_(respondents, items)]


def _clear_days(path):
    """ECA&D's daily cloud cover, without its invalid days. A site is clear at 3 oktas or fewer."""
    oktas = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]
    return oktas[((oktas >= 0) & (oktas <= 8)).all(axis=1)] <= 3


def _consecutive(days, n_objects):
    """The sites on one day, then on the next, and so on."""
    span = -(-n_objects // days.shape[1])
    return np.hstack([days[k : len(days) - span + k] for k in range(span)])[:, :n_objects]


def _weather(p, n_days, rng):
    """Correlated days with the chances p: each object follows the day's common draw half of the time."""
    shape = n_days, len(p)
    return np.where(rng.random(shape) < 0.5, rng.random((n_days, 1)), rng.random(shape)) < p
