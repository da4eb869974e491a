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
from riskfair.engines.local import CountSearch, LocalSearch, NeighbourSearch
from riskfair.engines.maxmin import MaxMinSearch
from riskfair.engines.program import BoxSearch, FeasibilityProgram, IntegerProgram
from riskfair.engines.tree import TreeSearch
from riskfair.model.instance import Extension
from riskfair.model.welfare import EGALITARIAN, Aggregate


class Share(NamedTuple):
    engine: type[Engine]
    effort: float  # against the other engines' in each round
    memory: float  # of the limit; a route's add up to 1
    urgent: float = 0  # added to its effort while the gap is wide,
    most_urgent: float = math.inf  # ... up to this much in all
    after: float = 0  # the effort that the others have before its first turn
    beside: bool = False  # given two threads, it has one to itself, and takes no turns

    def task(self, whole: Task) -> Task:
        """The task with this share of the memory, and no more threads than half of that can hold."""
        memory = self.memory * whole.memory_limit
        threads = 1
        if whole.threads > 1:
            threads = max(1, int(min(whole.threads, memory / 2 / self.engine.bytes_per_thread(whole))))
        return whole.within(threads, memory)


@dataclass(frozen=True)
class Route:
    """The first engine is the main one, and the last is the heuristic, which also runs before the others."""

    suits: Callable[[int, int], bool]  # by the numbers of agents and objects
    warm_up: Callable[[int, int], float]  # the heuristic's first effort
    shares: tuple[Share, ...]

    def serves(self, task: Task) -> bool:
        return self.suits(*task.instance.weights.shape) and all(
            share.engine.serves(share.task(task)) for share in self.shares
        )

    def has_any(self, *engines: type[Engine]) -> bool:
        return any(share.engine in engines for share in self.shares)

    def in_turns(self) -> "Route":
        """With no engine on a thread of its own."""
        return replace(self, shares=tuple(share._replace(beside=False) for share in self.shares))

    def scaled(self, effort: float = 1, memory: float = 1) -> "Route":
        shares = (
            each._replace(effort=effort * each.effort, memory=memory * each.memory) for each in self.shares
        )
        return replace(self, shares=tuple(shares))

    def joined_by(self, share: Share) -> "Route":
        *exact, heuristic = self.scaled(memory=1 - share.memory).shares
        return replace(self, shares=(*exact, share, heuristic))


def _growing(most: float) -> Callable[[int, int], float]:
    """A proof costs about 1.5 times more with each object, and so may the search for its incumbent."""
    return lambda n, m: min(0.15 * n * 1.4 ** min(m - 12, 30), most)


def _bundles_pay(n: int, m: int) -> bool:
    return m > n and n ** min(m, 15) > 20_000


MaxMin, Bundles, Tree, Diagrams, Local = (
    partial(Share, engine) for engine in (MaxMinSearch, BundleSearch, TreeSearch, DiagramBound, LocalSearch)
)
Boxes, Program, Annealing = (partial(Share, engine) for engine in (BoxSearch, IntegerProgram, CountSearch))
Feasibility = partial(Share, FeasibilityProgram)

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
    # After their merged passes, the diagrams need long to lower the bound again, while the value still rises.
    Route(
        lambda n, m: n >= 60 and n * m > 60_000,
        _growing(2),
        (Tree(0.05, 0.3), Diagrams(0.3, 0.5, urgent=0.7, most_urgent=500), Local(1.5, 0.2)),
    ),
    Route(lambda n, m: m > 48, _growing(2), (Tree(0.2, 0.3), Diagrams(1, 0.5), Local(0.35, 0.2))),
    Route(lambda n, m: m > 12, _growing(2), (Tree(1, 0.6), Diagrams(0.1, 0.2), Local(0.25, 0.2))),
    Route(lambda n, m: m <= 48, _growing(2), (Tree(1, 0.75), Local(0.25, 0.25))),
    Route(lambda n, m: True, _growing(2), (Tree(1, 0.75), Local(1.5, 0.25))),
    # Ordered sums and tails, without risk or over scenarios.
    Route(lambda n, m: True, _growing(10), (Tree(1, 0.4), Program(0.5, 0.4, after=60), Annealing(0.5, 0.2))),
    # Targets, among independent objects.
    Route(
        lambda n, m: n ** min(m, 15) > 20_000 and m <= 46,
        _growing(100),
        (
            Bundles(1, 0.7),
            Boxes(0.03, 0.08, after=20),
            Feasibility(1, 0.05, after=10),
            Annealing(0.03, 0.07, after=20),
            Local(0.1, 0.1),
        ),
    ),
    Route(
        lambda n, m: True,
        _growing(30),
        (Boxes(0.2, 0.2), Program(0.2, 0.4, after=60), Annealing(0.3, 0.2), Local(1, 0.2)),
    ),
)

# For copies, parts, seats, chores, limits, substitutes, complements, and whatever else is left. The delays
# spare an easy problem the loading of HiGHS.
SURE_COUNTS = Route(
    lambda n, m: True,
    lambda n, m: 0.3,
    (Boxes(0.2, 0.2), Program(2, 0.6, after=5, beside=True), Annealing(0.3, 0.2)),
)
RISKY_COUNTS = Route(
    lambda n, m: True,
    _growing(30),
    (Boxes(0.3, 0.2), Program(1, 0.6, after=5, beside=True), Annealing(1, 0.2)),
)
_LAST_SCOPES = tuple(dict.fromkeys(share.engine.scope for share in RISKY_COUNTS.shares))
# For an expansion that still has some of those.
ALONE = (
    Route(lambda n, m: _bundles_pay(n, m) and m <= 37, lambda n, m: 0, (Bundles(1, 1),)),
    Route(lambda n, m: m * math.log10(n) <= 13, lambda n, m: 0, (Tree(1, 1),)),
)

# These join any other route when there are rules.
SURE_RULES = Program(1, 0.3, after=60)
RISKY_RULES = Feasibility(1, 0.05, after=10)
NEIGHBOURS = Share(NeighbourSearch, 0.1, 0.02)  # ... and this when alternatives are sought


def simplified(task: Task) -> Task:
    """Risk is dropped where it cannot matter: under a linear welfare, or when each object has one outcome.

    A welfare that then comes to the expected minimum is taken for that.
    """
    instance, welfare = task.instance, task.welfare
    sure = instance.is_certain
    rank_weights = welfare.rank_weights(len(instance.counted[1]))
    is_whole_tail = welfare.aggregate == Aggregate.TAIL and (sure or welfare.level == 1)
    if is_whole_tail or (rank_weights is not None and not rank_weights[1:].any()):
        task = replace(task, welfare=EGALITARIAN)
    risky = instance.n_regimes * instance.n_grades > 1
    return replace(task, instance=instance.risk_free()) if risky and (sure or task.welfare.linear) else task


def route_for(task: Task) -> Route:
    """For a task of which `refusal` says nothing."""
    is_sure = task.instance.n_regimes * task.instance.n_grades == 1
    route = None if task.instance.extensions else _first_serving(ROUTES, task)
    if route is None:
        return SURE_COUNTS if is_sure else RISKY_COUNTS
    if task.instance.has_rules and not route.has_any(IntegerProgram, FeasibilityProgram):
        return route.joined_by(SURE_RULES if is_sure else RISKY_RULES)
    return route


def route_for_alternatives(task: Task) -> Route:
    route = route_for(task)
    if task.instance.extensions and (alone := _first_serving(ALONE, task)):
        route = route.in_turns().scaled(effort=0.1).joined_by(alone.shares[0]._replace(memory=0.7))
    return replace(route, shares=(NEIGHBOURS, *route.scaled(memory=1 - NEIGHBOURS.memory).shares))


def routes_with_expansion(task: Task, expanded: Task) -> tuple[Route, Route] | None:
    """For a task and for its expansion, if some engine serves that."""
    second = _first_serving(ALONE if expanded.instance.extensions else ROUTES, expanded)
    if second is None or not second.has_any(BundleSearch, TreeSearch, MaxMinSearch):
        return None
    first = route_for(task)
    is_exact = (
        Extension.LIMITS in expanded.instance.extensions or Extension.LIMITS not in task.instance.extensions
    )
    if first is SURE_COUNTS and not is_exact:
        return None
    first = first.in_turns().scaled(effort=0.1 if first is RISKY_COUNTS and is_exact else 1)
    return first.scaled(memory=0.3), second.scaled(memory=0.7)


def refusal(task: Task) -> str | None:
    """What the route that takes any size and any risk does not serve."""
    return next(filter(None, (scope.refusal(task) for scope in _LAST_SCOPES)), None)


def _first_serving(routes: tuple[Route, ...], task: Task) -> Route | None:
    return next((route for route in routes if route.serves(task)), None)
