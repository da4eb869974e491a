"""The best allocation and bound so far, shared by every engine and thread of one solve."""

cimport cython
from libc.math cimport INFINITY, fabs

from time import monotonic

import numpy as np

from riskfair._core import checked_owners

# "Optimal" promises a relative 1e-9. Searches prune at a tenth of that, which leaves room for rounding.
cdef double PROVEN = 1e-9
cdef double PRUNED = 1e-10


@cython.final
cdef class Record:
    """Values come only from the exact evaluator here, so no engine can overstate one.

    Changes are made with the GIL held and without running Python code, which makes them atomic.
    """

    def __init__(self, instance, welfare, double gap=0.0):
        self.instance, self.welfare, self.gap = instance, welfare, gap
        self.leximin = welfare == "leximin"
        self._value = self._cutoff = self._ceiling = self._highest = -1
        self._bound = INFINITY
        self._owners = np.empty(instance.n_objects, dtype=np.intc)
        self._ranks = np.empty(instance.n_agents)
        self.has_rules = instance.has_rules
        if self.has_rules:
            self.min_objects, self.max_objects = instance.min_objects, instance.max_objects
            self.required, self.allowed = instance.required, instance.allowed
            self.conflicts = instance.conflicts
        self.idle_evaluators, self.trace, self.statistics = [], [], {}
        self.began, self.last_mark = monotonic(), -INFINITY

    @property
    def value(self):
        """The incumbent's value, or -1 without one."""
        return self._value

    @property
    def highest(self):
        """The highest value offered. Under leximin, ties at the first level are measured from it."""
        return self._highest

    @property
    def cutoff(self):
        """A branch may be dropped when a true bound on its value is at most this."""
        return self._cutoff

    @property
    def bound(self):
        """No allocation is worth more."""
        return max(self._bound, self._ceiling)

    @property
    def owners(self):
        return np.array(self._owners) if self.version else None

    @property
    def ranks(self):
        return np.array(self._ranks) if self.version and self.leximin else None

    @property
    def stopped(self):
        return self._stopped

    @property
    def proven(self):
        """Whether the incumbent is optimal; under leximin, at every level."""
        if self.leximin and (not self.closed or self.gap > 0 or self.ranks_unsure):
            return False
        return self.version > 0 and self.bound <= self._value * (1 + PROVEN)

    def offer(self, owners):
        """Keep an allocation if it obeys the rules and beats the incumbent; return whether it did."""
        cdef Evaluator evaluator
        try:
            evaluator = self.idle_evaluators.pop()
        except IndexError:
            evaluator = Evaluator(self.instance, self.welfare)
        cdef const int[::1] checked = checked_owners(owners, evaluator.n_agents, evaluator.n_objects)
        cdef bint kept
        with nogil:
            kept = self.submit(evaluator, &checked[0])
        self.idle_evaluators.append(evaluator)
        return kept

    def tighten(self, double bound):
        """Take a true bound on every allocation that beats the cutoff."""
        if bound != bound:
            raise FloatingPointError("a search computed a bound that is not a number")
        bound = max(bound, self._cutoff)
        if bound < self._bound:
            self._bound = bound
            self._changed()

    def close(self):
        """Note that every allocation has been offered, or dropped against the cutoff."""
        self.closed = self._stopped = True
        self.tighten(-1)

    def stop(self):
        self._stopped = True

    def count(self, name, amount):
        """Add to a search statistic."""
        self.statistics[name] = self.statistics.get(name, 0) + amount

    cdef int submit(self, Evaluator evaluator, const int* owners) except -1 nogil:
        if self.has_rules and not self._obeys(evaluator, owners):
            return False
        cdef double value = evaluator.evaluate(owners), error = evaluator.error
        if self.leximin and value >= self._highest * (1 - PROVEN):
            evaluator.rank(owners)
        elif value <= self._highest and value + error <= self._ceiling:
            return False
        with gil:
            return self._consider(evaluator, owners, value, error)

    cdef bint _obeys(self, Evaluator evaluator, const int* owners) noexcept nogil:
        cdef int agent, j, k
        cdef int* sizes = &evaluator.cursors[0]
        for agent in range(evaluator.n_agents):
            sizes[agent] = 0
        for j in range(evaluator.n_objects):
            agent = owners[j]
            if self.required[j] >= 0 and agent != self.required[j]:
                return False
            if agent >= 0:
                if not self.allowed[agent, j]:
                    return False
                sizes[agent] += 1
        for agent in range(evaluator.n_agents):
            if not self.min_objects[agent] <= sizes[agent] <= self.max_objects[agent]:
                return False
        for k in range(self.conflicts.shape[0]):
            if 0 <= owners[self.conflicts[k, 0]] == owners[self.conflicts[k, 1]]:
                return False
        return True

    cdef int _consider(self, Evaluator evaluator, const int* owners, double value, double error) except -1:
        cdef bint better = value > self._highest
        cdef int k
        self._ceiling = max(self._ceiling, value + error)
        self._highest = max(self._highest, value)
        # Ties are measured from the highest value, or a chain of them could lead ever lower.
        if self.leximin and self.version and _tied(min(value, self._value), self._highest):
            self.ranks_unsure |= evaluator.rank_error > 0 or self.rank_error > 0
            better = False
            for k in range(1, evaluator.n_agents):
                if not _tied(evaluator.ranks[k], self._ranks[k]):
                    better = evaluator.ranks[k] > self._ranks[k]
                    break
        if not better:
            return False
        for k in range(evaluator.n_objects):
            self._owners[k] = owners[k]
        if self.leximin:
            self._ranks[:] = evaluator.ranks
            self._ranks[0], self.rank_error = value, evaluator.rank_error
        self._value, self.error = value, error
        self.version += 1
        if self.leximin and self.gap == 0:
            self._cutoff = self._highest * (1 - 2 * PROVEN) - 1e-300  # ties must survive, also at 0
        else:
            self._cutoff = self._highest * max(1 + PRUNED, (1 - 1e-14) / (1 - self.gap))
        self._changed()
        return True

    cdef int _changed(self) except -1:
        if self.version and self._bound <= self._cutoff and not (self.leximin and self.gap == 0):
            self._stopped = True
        cdef double seconds = monotonic() - self.began
        # Changes within 1% of the time so far share an entry, which keeps the trace short.
        if seconds < 1.01 * self.last_mark:
            self.trace[len(self.trace) - 1] = (seconds, self._value, self.bound)
        else:
            self.trace.append((seconds, self._value, self.bound))
            self.last_mark = seconds
        return 0


cdef inline bint _tied(double a, double b) noexcept nogil:
    return fabs(a - b) <= PROVEN * max(a, b)
