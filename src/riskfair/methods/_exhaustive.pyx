"""Offers every allocation to the record, which checks the rules and evaluates it."""

from riskfair._core cimport Evaluator
from riskfair.engines.common._kernels cimport Record

import numpy as np

from riskfair._core import checked_owners


def offer_all(Evaluator evaluator, Record record, choices, part):
    """Try each combination of `choices`, the possible owners of each object; return whether that ended.

    Of these combinations in order, part (index, count) takes every count-th.
    """
    cdef int n_objects = evaluator.n_objects, j
    if len(choices) != n_objects or not all(len(choice) for choice in choices):
        raise ValueError("each object needs a possible owner")
    listed = np.concatenate([*choices, [-1]])
    cdef const int[::1] candidates = checked_owners(listed, evaluator.n_agents, len(listed))
    starts_array = np.cumsum([0, *map(len, choices)], dtype=np.intc)
    cdef const int[::1] starts = starts_array
    cdef int[::1] cursors = starts_array.copy()
    cdef int[::1] owners = np.asarray(candidates)[starts_array]
    cdef long long wait = part[0], n_parts = part[1], tried = 0
    cdef bint finished = False
    with nogil:
        while not finished and not record.halted():
            if wait == 0:
                record.submit(evaluator, &owners[0])
                wait, tried = n_parts, tried + 1
            wait -= 1
            finished = True
            for j in range(n_objects - 1, -1, -1):  # an odometer
                cursors[j] += 1
                finished = cursors[j] == starts[j + 1]
                if finished:
                    cursors[j] = starts[j]
                owners[j] = candidates[cursors[j]]
                if not finished:
                    break
    record.count("allocations", tried)
    return finished
