"""The default method: a local search and the fitting exact engines take turns on one record."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

from riskfair.methods import bundles, maxmin
from riskfair.methods._record import Record
from riskfair.methods.base import Method, Task
from riskfair.methods.local import LocalSearch
from riskfair.methods.tree import TreeSearch
from riskfair.model.welfare import Welfare

LONGEST_ROUND = 400.0  # in effort, which is about milliseconds


class Engine(Protocol):
    def run(self, effort: float) -> None: ...


@dataclass
class _Turn:
    """An engine with its share of each round. It is only built if its turn comes."""

    build: Callable[[Task, Record], Engine]
    task: Task
    record: Record
    share: float

    @cached_property
    def engine(self) -> Engine:
        return self.build(self.task, self.record)

    def take(self, effort: float) -> None:
        if not self.record.stopped:
            self.engine.run(effort)


@dataclass(frozen=True)
class Auto(Method):
    """The fastest way to a proof, else to the best allocation.

    Turns are measured in counted work and not by the clock, so a finished run on one thread repeats.
    """

    name = "auto"
    needs_start = True
    divisible = True

    def run(self, task: Task, record: Record) -> None:
        task = _simplified(task)
        warm_up, local_share, exact = _plan(task)
        local = _Turn(LocalSearch, task, record, local_share)
        # Parts of different engines do not fit together, so any but the first searches the whole.
        turns = [
            _Turn(build, replace(task, part=(0, 1)) if k else task, record, share)
            for k, (build, share) in enumerate(exact)
        ]
        local.take(warm_up if warm_up < 4 else warm_up / min(task.threads, 4))
        effort = min(max(2.0, 40 * warm_up), 40.0)
        while not record.stopped:
            for turn in (*turns, local):
                turn.take(effort * turn.share)
            if not record.stopped and getattr(turns[0].engine, "idle", False):
                turns[-1].take(effort)
            effort = min(1.5 * effort, LONGEST_ROUND)


def _simplified(task: Task) -> Task:
    """Risk is dropped where it cannot matter: under a sum, or when every object has just one outcome."""
    instance = task.instance
    sure = instance.n_regimes == 1 and (instance.chances > 0).sum() == instance.n_objects
    return (
        replace(task, instance=instance.risk_free()) if sure or task.welfare is Welfare.UTILITARIAN else task
    )


def _plan(task: Task) -> tuple[float, float, list[tuple[Callable[[Task, Record], Engine], float]]]:
    """The local search's first effort and its later share, and the exact engines with theirs."""
    n_agents, n_objects = task.instance.weights.shape
    if maxmin.serves(task):
        return 0.3, 0.2 if n_objects <= 30 * n_agents else 1.0, [(maxmin.MaxMinSearch, 1.0)]
    # A proof costs about 1.5 times more with each object, and so may the search for its incumbent.
    warm_up = min(0.15 * n_agents * 1.4 ** min(n_objects - 12, 30), 100.0)
    if not bundles.serves(task) or n_agents**n_objects <= 20_000 or n_objects <= n_agents:
        return min(warm_up, 2.0), 0.25 if n_objects <= 48 else 1.5, [(TreeSearch, 1.0)]
    in_reach = n_objects <= bundles.IN_REACH
    if n_agents <= 3:  # the tree is far quicker, unless the agents are alike or every object is a long shot
        return min(warm_up, 2.0), 0.1, [(TreeSearch, 1.0), (bundles.BundleSearch, 0.3 if in_reach else 0.02)]
    if in_reach:
        return warm_up, 0.1, [(bundles.BundleSearch, 1.0), (TreeSearch, 0.05)]
    return 30.0, 1.0, [(bundles.BundleSearch, 1.0), (TreeSearch, 0.2)]
