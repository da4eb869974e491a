"""Shares the open branches among threads, and takes leximin through its levels."""

import heapq
import math
import threading
from collections.abc import Iterator
from functools import partial

import numpy as np

from riskfair.methods._record import Record
from riskfair.methods.base import Task, in_threads
from riskfair.methods.tree._dive import Dive
from riskfair.methods.tree.closed_form import first_bound
from riskfair.methods.tree.envelope import Envelope
from riskfair.methods.tree.layout import Layout, lay_out
from riskfair.methods.tree.terms import terms_of
from riskfair.model.welfare import Welfare

_SLICE = 2.0  # effort between two looks at the other threads
_SHORTEST_DIVE = 40.0
_BEFORE_ENVELOPE = 10.0  # most small problems are closed by then
_HOPELESS_TREE = 50.0  # the logarithm of a number of allocations that is rarely searched to the end
_BYTES_PER_OPTION = 110  # what one thread holds for each pair of an object and an owner


class TreeSearch:
    """An exact engine for any task. Threads take the open branch with the highest bound, and dive into it.

    A dive that lasts hands its branches back, so that the overall bound keeps falling.
    """

    def __init__(self, task: Task, record: Record) -> None:
        self._task, self._record = task, record
        self._layout: Layout | None = None
        self._depth = 0  # how many of the lowest utilities the current pass sums
        self._dives: list[Dive] = []
        self._ages: list[float] = []  # the effort that each dive has had
        self._spent = 0.0
        self._passes: Iterator[float] | None = None
        self._credit = 0.0  # effort owed to the envelope
        self._open: list[tuple[float, tuple[int, ...]]] = []  # a heap of (-bound, path)
        self._change = threading.Condition()
        self._working = self._waiting = 0
        instance = task.instance
        each = _BYTES_PER_OPTION * (instance.n_objects + 1) * (instance.n_agents + 1)
        each += 8 * instance.n_regimes * (instance.n_objects + 8 * instance.n_agents)
        shared = 2 * instance.qualities.nbytes + 4 * instance.weights.nbytes
        self._threads = int(min(task.threads, max(task.memory_limit / 3 - shared, 1e6) / each))
        self._most_open = task.memory_limit / 50 / (200 + 8 * instance.n_objects)

    def run(self, effort: float) -> None:
        record = self._record
        if record.bound == math.inf:
            record.tighten(first_bound(self._task))
        if self._spent + effort > _BEFORE_ENVELOPE and self._depth <= 1:
            effort = self._lower_envelope(effort)
        while effort > 0 and self._threads and not record.stopped:  # no threads: no memory for a tree
            if self._exhausted() or self._first_level_proven():
                effort -= self._deepen()
            threads = self._threads if effort >= _SLICE else 1
            spent = [0.0] * threads
            nodes = sum(dive.nodes for dive in self._dives)
            self._working = threads
            in_threads(threads, partial(self._work, effort, spent), record)
            effort -= max(spent)
            record.count("tree_nodes", sum(dive.nodes for dive in self._dives) - nodes)
            self._report()

    def _lower_envelope(self, effort: float) -> float:
        """Give a share of the effort to the envelope while it has passes left, and return the rest."""
        if self._passes is None:
            self._passes = (
                Envelope(self._task, self._record).passes() if Envelope.serves(self._task) else iter(())
            )
        instance = self._task.instance
        share = 0.75 if instance.n_objects * math.log(instance.n_agents) > _HOPELESS_TREE else 0.1
        self._credit += share * effort
        while self._credit > 0 and not self._record.stopped:
            used = next(self._passes, None)
            if used is None:
                return effort
            self._credit -= used
        return (1 - share) * effort

    def _exhausted(self) -> bool:
        return not self._open and not any(dive.busy for dive in self._dives)

    def _first_level_proven(self) -> bool:
        """Another engine may have done the first pass of leximin."""
        task, record = self._task, self._record
        whole = task.part[1] == 1 and task.welfare == Welfare.LEXIMIN
        return (
            whole and self._depth == 1 < task.instance.n_agents and record.bound <= record.value * (1 + 2e-10)
        )

    def _deepen(self) -> float:
        """Begin the next pass, and return the effort that took."""
        task = self._task
        self._layout = self._layout or lay_out(task)
        # Levels that are 0 for want of objects need no pass, but the first is the one that finds a start.
        empty = np.count_nonzero(task.instance.endowments == 0) - task.instance.n_objects
        self._depth = 1 + (self._depth and min(max(self._depth, int(empty)), task.instance.n_agents - 1))
        terms = terms_of(task, self._layout, self._depth)
        self._dives.clear()
        self._dives += [
            Dive(task, self._record, self._layout, terms, self._depth) for _ in range(self._threads)
        ]
        self._ages = [0.0] * self._threads
        self._open = [(-first_bound(task) if self._depth == 1 else -math.inf, ())]
        return 0.3 + (task.instance.weights.size + task.instance.qualities.size) / 2e4

    def _report(self) -> None:
        record = self._record
        if self._exhausted():
            last = self._depth == self._task.instance.n_agents
            if last or not any(dive.put_off for dive in self._dives):
                record.close()
                return
        bound = record.value * (1 + 1e-10)  # leximin drops ties up to here
        if self._depth == 1:
            bound = max(bound, *(dive.bound for dive in self._dives), -self._open[0][0] if self._open else -1)
        record.tighten(bound)

    def _work(self, effort: float, spent: list[float], worker: int) -> None:
        try:
            while (seat := self._find_work(worker, len(spent))) is not None:
                dive = self._dives[seat]
                used = dive.run(min(effort - spent[worker], _SLICE))
                spent[worker] += used
                self._share(seat, used)
                if spent[worker] >= effort:
                    break
        finally:
            with self._change:
                self._working -= 1
                self._change.notify_all()

    def _find_work(self, worker: int, threads: int) -> int | None:
        """The dive to go on with, once it has a subtree; None if no thread is left to supply one."""
        with self._change:
            if threads == 1:  # alone, it must also finish what other threads began
                worker = next((seat for seat, dive in enumerate(self._dives) if dive.busy), 0)
            dive = self._dives[worker]
            while not self._record.stopped:
                if dive.busy:
                    return worker
                if self._open:
                    bound, path = heapq.heappop(self._open)
                    dive.start(path, -bound)
                    self._ages[worker] = 0
                elif self._waiting + 1 == self._working:
                    break
                else:
                    self._waiting += 1
                    self._change.wait()
                    self._waiting -= 1
        return None

    def _share(self, seat: int, used: float) -> None:
        with self._change:
            self._spent += used
            self._ages[seat] += used
            # Without an incumbent, going deep matters more than the bound.
            stale = self._record.version and self._ages[seat] > max(_SHORTEST_DIVE, self._spent / 100)
            while self._waiting > len(self._open) or (stale and len(self._open) < self._most_open):
                branches = self._dives[seat].split()
                if not branches:
                    break
                for bound, path in branches:
                    heapq.heappush(self._open, (-bound, path))
                self._change.notify_all()
