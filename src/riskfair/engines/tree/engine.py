"""Shares the open branches among threads, and takes leximin through its ranks."""

import heapq
import math
import threading
from functools import cached_property

import numpy as np

from riskfair import tolerances
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import BASIC_RULES, CONCAVE_AGGREGATES, Engine, Scope
from riskfair.engines.common.first_bound import first_bound
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import WorkerPool
from riskfair.engines.tree._kernels import Subtree
from riskfair.engines.tree.branching import Branching, branching_of
from riskfair.engines.tree.objective import objective_of
from riskfair.engines.tree.parameters import PARAMETERS, Parameters
from riskfair.engines.tree.ticks import ticks_of
from riskfair.model.instance import Extension

_Branch = tuple[float, tuple[int, ...], bytes]  # a bound, the first objects' owners, and any warm start


class TreeSearch(Engine):
    """Threads take the open branch with the highest bound, and search it depth first."""

    name = "tree"
    scope = Scope(CONCAVE_AGGREGATES, BASIC_RULES, extensions=(Extension.DEPENDENCE,), alternatives=True)

    def __init__(self, task: Task, record: Record, parameters: Parameters = PARAMETERS) -> None:
        super().__init__(task, record)
        self._parameters = parameters
        self._rank = 0  # how many of the lowest utilities the current pass sums
        self._pool: WorkerPool[_Worker] | None = None
        instance = task.instance
        self._queue = _Queue()
        shared = 2 * instance.qualities.nbytes + 4 * instance.weights.nbytes
        memory = max(task.memory_limit * parameters.node_memory - shared, 1e6)
        self._threads = int(min(task.threads, memory / _node_bytes(task, parameters)))

    def run(self, effort: float) -> None:
        record, parameters = self.record, self._parameters
        if record.bound == math.inf:
            record.tighten(first_bound(self.task))
        while effort > 0 and self._threads and not record.stopped:  # no threads: no memory for a tree
            if self._pool is None or not self._pool.unfinished or self._first_rank_proven():
                self._pool = None  # frees the last pass first
                self._pool = self._next_pass()
                effort -= 0.3 + (self.task.instance.weights.size + self.task.instance.qualities.size) / 2e4
            workers = self._pool.workers
            nodes = sum(each.subtree.nodes for each in workers)
            effort -= self._pool.run(max(effort, 1e-9), self._threads if effort >= parameters.step else 1)
            record.count("tree_nodes", sum(each.subtree.nodes for each in workers) - nodes)
            self._report(self._pool)

    def _first_rank_proven(self) -> bool:
        """Another engine may have done the first pass of leximin."""
        task, record = self.task, self.record
        first = task.part[1] == 1 and task.welfare.lexicographic and self._rank == 1 < task.instance.n_agents
        return first and record.bound <= record.value * (1 + 2 * tolerances.PRUNED)

    @cached_property
    def _branching(self) -> Branching:
        return branching_of(self.task, self._parameters)

    def _next_pass(self) -> "WorkerPool[_Worker]":
        task, record, queue = self.task, self.record, self._queue
        parameters, branching = self._parameters, self._branching
        # Ranks that are 0 for want of objects need no pass, but the first is the one that finds a start.
        empty = np.count_nonzero(task.instance.endowments == 0) - task.instance.n_objects
        self._rank = rank = 1 + (self._rank and min(max(self._rank, int(empty)), task.instance.n_agents - 1))
        objective = objective_of(task, branching, rank, parameters)
        ticks = ticks_of(task, objective, parameters)
        share, branch_bytes, slack = parameters.queue_memory, 200 + 8 * task.instance.n_objects, math.inf
        if ticks is not None:
            share, slack = share + parameters.tick_memory, ticks.slack * objective.scale
            branch_bytes += task.instance.weights.size
        queue.most = share * task.memory_limit / branch_bytes
        queue.branches[:] = [(-first_bound(task) if rank == 1 else -math.inf, (), b"")]

        def spawn() -> _Worker:
            subtree = Subtree(task, record, branching, objective, ticks, parameters)
            return _Worker(subtree, queue, record, parameters, slack)

        return WorkerPool(record, queue.branches, spawn, parameters.step)

    def _report(self, pool: "WorkerPool[_Worker]") -> None:
        record, subtrees = self.record, [each.subtree for each in pool.workers]
        last = self._rank == self.task.instance.n_agents
        if not pool.unfinished and (last or not any(subtree.put_off for subtree in subtrees)):
            record.close()
            return
        # Leximin drops ties up to the value.
        bounds = [record.value * (1 + tolerances.PRUNED) if self.task.welfare.lexicographic else -math.inf]
        if self._rank == 1:
            bounds += [subtree.bound for subtree in subtrees]
            bounds += [-bound for bound, *_ in self._queue.branches[:1]]
        record.tighten(max(bounds))


def _node_bytes(task: Task, parameters: Parameters) -> int:
    n_agents, n_objects = task.instance.weights.shape
    by_regime = 8 * task.instance.n_regimes * (n_objects + 8 * n_agents)
    return int(parameters.bytes_per_option * (n_objects + 1) * (n_agents + 1) + by_regime)


class _Queue:
    """The open branches that no worker holds."""

    def __init__(self) -> None:
        self.branches: list[_Branch] = []  # a heap, with the bounds negated
        self.most = 0.0
        self.spent = 0.0  # the effort of all workers
        self.lock = threading.Lock()


class _Worker:
    """A worker who stays long in one subtree hands its branches back, so that the bound keeps falling.

    While the gap is wider than `slack`, it also hands back each node that has fallen a band below the branch
    that it took. Only nodes in ticks can be taken up again cheaply, so without them the slack is infinite.
    """

    def __init__(
        self, subtree: Subtree, queue: _Queue, record: Record, parameters: Parameters, slack: float
    ) -> None:
        self.subtree, self._queue, self._record = subtree, queue, record
        self._shortest_stay, self._stay = parameters.shortest_stay, 0.0
        self._band, self._slack, self._top = parameters.band, slack, math.inf

    @property
    def busy(self) -> bool:
        return self.subtree.busy

    def run(self, effort: float) -> float:
        queue = self._queue
        with queue.lock:
            if not self.busy:
                if not queue.branches:
                    return 0.0
                bound, path, warm_start = heapq.heappop(queue.branches)
                self.subtree.start(path, -bound, warm_start)
                self._stay, self._top = 0.0, -bound
        self.subtree.floor = self._floor()
        used = self.subtree.run(effort)
        if self.subtree.parked:
            self._enqueue(self.subtree.parked)
            self.subtree.parked.clear()
        queue.spent += used
        self._stay += used
        # Without an incumbent, going deep matters more than the bound.
        if self._record.version and self._stay > max(self._shortest_stay, queue.spent / 100):
            while len(queue.branches) < queue.most and self._hand_back():
                pass
        return used

    def share(self) -> None:
        self._hand_back()

    def _hand_back(self) -> bool:
        branches = self.subtree.split()
        self._enqueue(branches)
        return bool(branches)

    def _enqueue(self, branches: list[_Branch]) -> None:
        with self._queue.lock:
            for bound, path, warm_start in branches:
                heapq.heappush(self._queue.branches, (-bound, path, warm_start))

    def _floor(self) -> float:
        queue, record = self._queue, self._record
        gap = self._top - record.cutoff
        if record.value > 0 and self._slack < gap < math.inf and len(queue.branches) < queue.most:
            return self._top - self._band * gap
        return -math.inf
