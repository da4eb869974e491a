"""The record, through which every allocation and bound passes; the rules' checks; enumeration; buffers."""

cimport cython
from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs

from riskfair._core cimport ints

from threading import get_ident
from time import monotonic

import numpy as np

from riskfair import tolerances
from riskfair._core import checked_owners
from riskfair.model.holdings import as_counts
from riskfair.model.rules import Conflicts, Forbidden, MaxObjects, MinObjects, Required

cdef double OPTIMAL = tolerances.OPTIMAL
cdef double PRUNED = tolerances.PRUNED
cdef double TIES_KEPT = tolerances.TIES_KEPT
cdef double SMALLEST_BREACH = 0.05  # what missing a limit at all counts for, against missing it by an object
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


include "_record.pxi"
include "_count_matrix.pxi"
include "_enumeration.pxi"
