"""An instance's rules, arranged for checking one object at a time."""

cimport cython

import numpy as np


@cython.final
cdef class Rules:
    def __init__(self, instance):
        self.n_agents, self.n_objects = instance.weights.shape
        self.min_objects, self.max_objects = instance.min_objects, instance.max_objects
        self.required, self.allowed = instance.required, instance.allowed
        self.has_conflicts = len(instance.conflicts) > 0
        if self.has_conflicts:
            ends = instance.conflicts.ravel()
            order = np.argsort(ends, kind="stable")
            self.rivals = ends[order ^ 1]
            self.starts = np.searchsorted(ends[order], np.arange(self.n_objects + 1)).astype(np.intc)
