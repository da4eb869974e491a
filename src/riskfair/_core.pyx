"""Exact evaluation of an allocation: by survival curves, and by enumerating the states."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_MIN
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, ceil, exp, fabs, floor, hypot, log, pow, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memcpy, memset

from riskfair._buffers cimport grown

from dataclasses import replace

import numpy as np

from riskfair import tolerances
from riskfair.errors import InputError
from riskfair.model.allocation import owners_of_counts


cdef extern from "_simd.h" nogil:
    const int rf_avx2_chosen, rf_avx512_chosen
    void rf_add_scaled(double* sum, const double* term, double scale, int count)

include "_arrays.pxi"
include "_curves.pxi"
include "_shared.pxi"
include "_sets.pxi"
include "_tail.pxi"
include "_evaluator.pxi"


cdef Aggregate aggregate_of(welfare) except *:
    """But for targets, the grids that bracket a value rely on Jensen's inequality, and so on concavity."""
    known = {"minimum": MINIMUM, "product": PRODUCT, "sum": SUM, "ordered": ORDERED, "tail": TAIL,
             "target": TARGET}
    if welfare.aggregate not in known or not (welfare.concave or known[welfare.aggregate] == TARGET):
        raise InputError(f"riskfair cannot evaluate the {welfare} welfare")
    return known[welfare.aggregate]


def vector_path():
    """The widest build of the kernels that is in use."""
    return "avx512" if rf_avx512_chosen else "avx2" if rf_avx2_chosen else "portable"


def checked_owners(owners, int n_agents, int n_objects):
    """A copy of `owners` that kernels can trust, with a spare entry so that it is never empty."""
    return _checked_owners(owners, n_agents, n_objects).base


cdef int[::1] _checked_owners(owners, int n_agents, int n_objects):
    cdef const int[:] given = np.asarray(owners, np.intc)
    if given.shape[0] != n_objects:
        raise ValueError(f"{given.shape[0]} owners for {n_objects} objects")
    cdef int[::1] checked = ints(n_objects + 1)
    cdef int j
    for j in range(n_objects):
        if not -1 <= given[j] < n_agents:
            raise ValueError(f"object {j} has the owner {given[j]}, but there are {n_agents} agents")
        checked[j] = given[j]
    return checked


def checked_counts(counts, int n_agents, supply):
    """The same for counts by agent and object, which it flattens."""
    given = np.asarray(counts, dtype=np.intc)
    if given.shape != (n_agents, len(supply.units)):
        raise ValueError(f"counts of shape {given.shape} for {n_agents} agents, {len(supply.units)} objects")
    if (given < 0).any() or (given > supply.each).any() or (given.sum(axis=0) > supply.units).any():
        raise ValueError("the counts are negative, or give out more than there is")
    return np.append(given, np.intc(0))


def enumerate_states(const double[:, :] weights, const double[:] probabilities, owners,
                     const double[:] offsets, const double[:] scales, bint total):
    """E[min or sum of (offset + utility) * scale], over every state of the allocated objects.

    A state is a bitmask of good objects, so this takes 2^objects steps.
    """
    cdef int n = weights.shape[0], size = 0, j, agent, k
    cdef const int[::1] owner = checked_owners(owners, n, weights.shape[1])
    if probabilities.shape[0] != weights.shape[1] or offsets.shape[0] != n or scales.shape[0] != n:
        raise ValueError("the arrays do not match the weights")
    cdef int[::1] objects = ints(weights.shape[1] + 1)
    for j in range(weights.shape[1]):
        if owner[j] >= 0:
            objects[size] = j
            size += 1
    if size > 62:
        raise ValueError(f"the states of {size} objects cannot be enumerated")
    # Row k holds the utilities, then the chance, that follow from the state's bits k and up. Counting
    # upwards redoes only the rows of the changed bits, and nothing is subtracted, so no error builds up.
    cdef double[:, ::1] rows = double_table(size + 1, n + 1)
    cdef uint64_t state = 0, end = (<uint64_t> 1) << size
    cdef int changed = size
    cdef double expected = 0, part = 0, welfare
    rows[size, :n] = offsets
    rows[size, n] = 1
    while state < end:
        with nogil:
            while True:
                for k in range(changed - 1, -1, -1):
                    j = objects[k]
                    for agent in range(n):
                        rows[k, agent] = rows[k + 1, agent]
                    if state >> k & 1:
                        rows[k, owner[j]] += weights[owner[j], j]
                        rows[k, n] = rows[k + 1, n] * probabilities[j]
                    else:
                        rows[k, n] = rows[k + 1, n] * (1 - probabilities[j])
                welfare = rows[0, 0] * scales[0]
                for agent in range(1, n):
                    if total:
                        welfare += rows[0, agent] * scales[agent]
                    else:
                        welfare = min(welfare, rows[0, agent] * scales[agent])
                part += rows[0, n] * welfare
                state += 1
                changed = 1
                while not state >> (changed - 1) & 1:
                    changed += 1
                if state == end or changed > 16:
                    break
        expected, part = expected + part, 0
        PyErr_CheckSignals()
    return expected
