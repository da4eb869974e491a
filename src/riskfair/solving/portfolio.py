"""Which engines run on which tasks, and with what shares of the effort and the memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from riskfair.engines.bundles import BundleSearch
from riskfair.engines.common.engine import Engine
from riskfair.engines.common.task import Task
from riskfair.engines.diagram import DiagramBound
from riskfair.engines.local import LocalSearch
from riskfair.engines.maxmin import MaxMinSearch
from riskfair.engines.tree import TreeSearch


class Share(NamedTuple):
    engine: type[Engine]
    effort: float  # against the other engines' in each round
    memory: float  # of the limit; a route's add up to 1
    urgent: float = 0  # added to its effort while the gap is wide,
    most_urgent: float = math.inf  # ... up to this much in all

    def task(self, whole: Task) -> Task:
        """The task with this share of the memory, and no more threads than half of that can hold."""
        memory = self.memory * whole.memory_limit
        threads = 1
        if whole.threads > 1:
            threads = max(1, int(min(whole.threads, memory / 2 / self.engine.bytes_per_thread(whole))))
        return replace(whole, memory_limit=memory, threads=threads)


@dataclass(frozen=True)
class Route:
    """The first engine is the main one, and the last is the heuristic, which also runs before the others."""

    suits: Callable[[int, int], bool]  # by the numbers of agents and objects
    warm_up: Callable[[int, int], float]  # the heuristic's first effort
    shares: tuple[Share, ...]


def _growing(most: float) -> Callable[[int, int], float]:
    """A proof costs about 1.5 times more with each object, and so may the search for its incumbent."""
    return lambda n, m: min(0.15 * n * 1.4 ** min(m - 12, 30), most)


def _bundles_pay(n: int, m: int) -> bool:
    return m > n and n ** min(m, 15) > 20_000


MaxMin, Bundles, Tree, Diagrams, Local = (
    partial(Share, engine) for engine in (MaxMinSearch, BundleSearch, TreeSearch, DiagramBound, LocalSearch)
)

# The first route that suits the size, and all of whose engines serve the task, is taken.
ROUTES = (
    Route(
        lambda n, m: m <= 30 * n,
        lambda n, m: 0.3,
        (MaxMin(1, 0.75), Local(0.2, 0.25)),
    ),
    Route(
        lambda n, m: m > 30 * n,
        lambda n, m: 0.3,
        (MaxMin(1, 0.75), Local(1, 0.25)),
    ),
    # With few agents the tree is far quicker, unless they are alike or every object is a long shot.
    Route(
        lambda n, m: n <= 3 and _bundles_pay(n, m) and m <= 32,
        _growing(2),
        (Tree(1, 0.1), Bundles(0.3, 0.7), Diagrams(0.03, 0.1, urgent=0.3), Local(0.1, 0.1)),
    ),
    Route(
        lambda n, m: n <= 3 and _bundles_pay(n, m) and m <= 64,
        _growing(2),
        (Tree(1, 0.3), Bundles(0.02, 0.4), Diagrams(0.06, 0.2, urgent=0.5), Local(0.1, 0.1)),
    ),
    Route(
        lambda n, m: _bundles_pay(n, m) and m <= 25,
        _growing(100),
        (Bundles(1, 0.75), Tree(0.05, 0.08), Diagrams(0.03, 0.1), Local(0.1, 0.07)),
    ),
    Route(
        lambda n, m: _bundles_pay(n, m) and m <= 28,
        _growing(100),
        (Bundles(1, 0.75), Tree(0.03, 0.08), Diagrams(0.03, 0.1, 0.6, most_urgent=60), Local(0.07, 0.07)),
    ),
    Route(
        lambda n, m: _bundles_pay(n, m) and m <= 37,
        _growing(100),
        (Bundles(1, 0.75), Tree(0.03, 0.08), Diagrams(0.03, 0.1, 2, most_urgent=2500), Local(0.07, 0.07)),
    ),
    Route(
        lambda n, m: _bundles_pay(n, m) and m <= 46,
        lambda n, m: 30,
        (Bundles(0.7, 0.6), Tree(0.1, 0.1), Diagrams(1, 0.2), Local(0.25, 0.1)),
    ),
    Route(
        lambda n, m: _bundles_pay(n, m) and m <= 64,
        lambda n, m: 30,
        (Bundles(0.15, 0.4), Tree(0.05, 0.1), Diagrams(1, 0.4), Local(0.2, 0.1)),
    ),
    Route(lambda n, m: n == 2 and m > 12, _growing(2), (Tree(1, 0.6), Diagrams(0.06, 0.2), Local(0.5, 0.2))),
    Route(lambda n, m: m > 48, _growing(2), (Tree(0.2, 0.3), Diagrams(1, 0.5), Local(0.35, 0.2))),
    Route(lambda n, m: m > 12, _growing(2), (Tree(1, 0.6), Diagrams(0.1, 0.2), Local(0.25, 0.2))),
    Route(lambda n, m: m <= 48, _growing(2), (Tree(1, 0.75), Local(0.25, 0.25))),
    Route(lambda n, m: True, _growing(2), (Tree(1, 0.75), Local(1.5, 0.25))),
)


def simplified(task: Task) -> Task:
    """Risk is dropped where it cannot matter: under a linear welfare, or when each object has one outcome."""
    instance = task.instance
    sure = instance.n_regimes == 1 and (instance.chances > 0).sum() == instance.n_objects
    risky = instance.n_regimes * instance.n_grades > 1
    return replace(task, instance=instance.risk_free()) if risky and (sure or task.welfare.linear) else task


def route_for(task: Task) -> Route:
    """For a task of which `refusal` says nothing."""
    return next(
        route
        for route in ROUTES
        if route.suits(*task.instance.weights.shape)
        and all(share.engine.serves(share.task(task)) for share in route.shares)
    )


def refusal(task: Task) -> str | None:
    """What the last route, which takes any size and any risk, does not serve."""
    return next(filter(None, (share.engine.scope.refusal(task) for share in ROUTES[-1].shares)), None)
