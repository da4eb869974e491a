"""Moves prices towards a proof, by deflected subgradient steps. Any prices are valid, so none of this
affects what is true."""

cimport cython
from libc.math cimport INFINITY

import numpy as np


@cython.final
cdef class Ascent:
    """Lowers the slack: the price of the supply, less the price of every agent's cheapest cover."""

    def __init__(self, sizes):
        self.n_kinds = len(sizes)
        self.sizes = sizes
        self.trial, self.best, self.direction = np.zeros((3, self.n_kinds + 1))

    cdef void start(self, const double* prices, const int* supply, int n_agents, double pace,
                    int patience) noexcept nogil:
        cdef int kind
        self.supply, self.budget, self.pace, self.patience = supply, n_agents, pace, patience
        self.slack, self.failures = INFINITY, 0
        for kind in range(self.n_kinds):
            self.trial[kind] = prices[kind] if supply[kind] else 0
            self.direction[kind] = 0
        self._rescale()
        for kind in range(self.n_kinds):
            self.best[kind] = self.trial[kind]

    cdef void step(self, double slack, const double* demand) noexcept nogil:
        """Take the slack at the trial prices and the copies that the cheapest covers use."""
        cdef double* trial = &self.trial[0]
        cdef double* direction = &self.direction[0]
        cdef const double* sizes = &self.sizes[0]
        cdef double along = 0, length = 0, scale, excess, keep
        cdef int kind
        if slack < self.slack:
            self.slack, self.failures = slack, 0
            for kind in range(self.n_kinds):
                self.best[kind] = trial[kind]
        else:
            self.failures += 1
            if self.failures >= self.patience:
                self.pace, self.failures = 0.6 * self.pace, 0
        for kind in range(self.n_kinds):
            if trial[kind] == 0 and direction[kind] < 0:
                direction[kind] = 0
            scale = (trial[kind] + 0.3 * sizes[kind]) * direction[kind]
            along += scale * (demand[kind] - self.supply[kind])
            length += scale * direction[kind]
        # Keeping some of the last direction when the new one opposes it stops the zigzag.
        keep = -1.5 * along / length if along < 0 and length > 0 else 0
        length = 0
        for kind in range(self.n_kinds):
            excess = demand[kind] - self.supply[kind] + keep * direction[kind]
            direction[kind] = excess if excess > 0 or trial[kind] > 0 else 0
            length += (trial[kind] + 0.3 * sizes[kind]) * direction[kind] * direction[kind]
        if not length > 1e-200:
            return
        scale = self.pace * (slack + 0.1 * self.slack + 1e-4 * self.budget / self.n_kinds) / length
        for kind in range(self.n_kinds):
            trial[kind] = max(0.0, trial[kind] + scale * (trial[kind] + 0.3 * sizes[kind]) * direction[kind])
        self._rescale()

    cdef void _rescale(self) noexcept nogil:
        cdef double total = 0
        cdef int kind
        for kind in range(self.n_kinds):
            total += self.trial[kind] * self.supply[kind]
        if not 1e-100 < total < 1e100:
            total = 0
            for kind in range(self.n_kinds):
                self.trial[kind] = self.supply[kind] > 0
                total += self.supply[kind]
        total = self.budget / total if total > 0 else 0
        for kind in range(self.n_kinds):
            self.trial[kind] *= total
