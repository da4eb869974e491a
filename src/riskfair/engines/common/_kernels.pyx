"""The record, through which every allocation and bound passes, the check of the rules, and buffers."""

cimport cython
from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, fabs

from time import monotonic

import numpy as np

from riskfair import tolerances
from riskfair._core import checked_owners
from riskfair.model.rules import Conflicts, Forbidden, MaxObjects, MinObjects, Required

cdef double OPTIMAL = tolerances.OPTIMAL
cdef double PRUNED = tolerances.PRUNED
cdef double TIES_KEPT = tolerances.TIES_KEPT
cdef tuple COMPILED_RULES = (MinObjects, MaxObjects, Forbidden, Required, Conflicts)


def aligned(tuple shape, float fill=0):
    """An array of floats that starts on a cache line, so that no vector of it straddles two."""
    cdef Py_ssize_t k, size = 1
    for k in shape:
        size *= k
    memory = np.zeros(size + 16, np.float32)
    cdef Py_buffer view
    PyObject_GetBuffer(memory, &view, PyBUF_WRITABLE)
    cdef float* values = <float*> view.buf
    if fill:
        for k in range(size + 16):
            values[k] = fill
    PyBuffer_Release(&view)
    return np.ndarray(shape, np.float32, memory, -<size_t> values & 63)


@cython.final
cdef class RuleSet:
    """An instance's rules, arranged for checking one object at a time."""

    def __init__(self, instance):
        self.n_agents, self.n_objects = instance.weights.shape
        self.min_objects, self.max_objects = instance.min_objects, instance.max_objects
        self.required, self.allowed = instance.required, instance.allowed
        self.has_conflicts = instance.rule(Conflicts).binds
        if self.has_conflicts:
            self.starts, self.neighbours = instance.rule(Conflicts).graph

    cdef bint obeyed(self, const int* owners, int* sizes) noexcept nogil:
        """Whether a whole allocation keeps the rules. `sizes` is scratch, with a place for each agent."""
        cdef int agent, j
        for agent in range(self.n_agents):
            sizes[agent] = 0
        for j in range(self.n_objects):
            agent = owners[j]
            if 0 <= self.required[j] != agent:
                return False
            if agent >= 0:
                if not self.may_add(owners, sizes[agent], agent, j):
                    return False
                sizes[agent] += 1
        for agent in range(self.n_agents):
            if sizes[agent] < self.min_objects[agent]:
                return False
        return True


@cython.final
cdef class Record:
    """The best allocation and bound so far, shared by every engine and thread of one solve.

    Values come only from the exact evaluator here, so no engine can overstate one.
    Changes are made with the GIL held and without running Python code, which makes them atomic.
    """

    def __init__(self, instance, welfare, double gap=0.0):
        self.instance, self.welfare, self.gap = instance, welfare, gap
        self.leximin = welfare.lexicographic
        self._value = self._cutoff = self._most = self._highest = -1
        self._bound = INFINITY
        self._owners = np.empty(instance.n_objects, dtype=np.intc)
        self._ranks = np.empty(instance.n_agents)
        self.rules = RuleSet(instance) if instance.has_rules else None
        self.other_rules = tuple([
            rule for rule in instance.binding_rules if type(rule) not in COMPILED_RULES
        ])
        self.idle_evaluators, self.trace, self.statistics = [], [], {}
        self.engine, self.engine_seconds = "start", {}
        self.began, self.last_mark = monotonic(), -INFINITY

    @property
    def value(self):
        """The incumbent's value, or -1 without one."""
        return self._value

    @property
    def highest(self):
        """The highest value offered. Under leximin, ties at the first rank are measured from it."""
        return self._highest

    @property
    def cutoff(self):
        """A branch may be dropped when a true bound on its value is at most this."""
        return self._cutoff

    @property
    def bound(self):
        """No allocation is worth more."""
        return max(self._bound, self._most)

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
        """Whether the incumbent is optimal; under leximin, at every rank."""
        if self.leximin and (not self.closed or self.gap > 0 or self.ranks_unsure):
            return False
        return self.version > 0 and self.bound <= self._value * (1 + OPTIMAL)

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
            self._changed(False)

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
        if self.rules is not None and not self.rules.obeyed(owners, &evaluator.cursors[0]):
            return False
        cdef double value = evaluator.evaluate(owners), error = evaluator.error
        if self.leximin and value >= self._highest * (1 - OPTIMAL):
            evaluator.rank(owners)
        elif value <= self._highest and value + error <= self._most:
            return False
        with gil:
            return self._consider(evaluator, owners, value, error)

    cdef int _consider(self, Evaluator evaluator, const int* owners, double value, double error) except -1:
        cdef int k
        for rule in self.other_rules:
            if rule.breach(np.array([owners[k] for k in range(evaluator.n_objects)], dtype=np.intc)):
                return False
        cdef bint better = value > self._highest
        self._most = max(self._most, value + error)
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
            self._cutoff = self._highest * (1 - TIES_KEPT) - 1e-300  # ties must survive, also at 0
        else:
            self._cutoff = self._highest * max(1 + PRUNED, (1 - 1e-14) / (1 - self.gap))
        self._changed(True)
        return True

    cdef int _changed(self, bint incumbent) except -1:
        if self.version and self._bound <= self._cutoff and not (self.leximin and self.gap == 0):
            self._stopped = True
        cdef double seconds = monotonic() - self.began
        if self.improvements is not None:
            self.improvements.append((seconds, self.engine, self._value, self.bound, incumbent))
        # Changes within 1% of the time so far share an entry, which keeps the trace short.
        if seconds < 1.01 * self.last_mark:
            self.trace[len(self.trace) - 1] = (seconds, self._value, self.bound)
        else:
            self.trace.append((seconds, self._value, self.bound))
            self.last_mark = seconds
        return 0


cdef inline bint _tied(double a, double b) noexcept nogil:
    return fabs(a - b) <= OPTIMAL * max(a, b)
