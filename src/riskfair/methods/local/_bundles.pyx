"""The allocation that a local search is changing."""

cimport cython
from libc.stdint cimport uint64_t

from riskfair.methods.start._rules cimport Rules, below

import numpy as np


@cython.final
cdef class Bundles:
    """Only a few loose objects of each bundle may move until the next draw; the rest are settled.

    The cost of a step therefore does not grow with the bundles.
    """

    def __init__(self, instance, Rules rules, int capacity):
        cdef Py_ssize_t n = rules.n_agents, size = rules.n_objects, j
        if capacity not in (4, 8, 16, MOST_LOOSE):
            raise ValueError("the capacity must be 4, 8, 16 or 32")
        self.rules, self.has_rules = rules, instance.has_rules
        self.n_agents, self.n_objects, self.capacity = rules.n_agents, rules.n_objects, capacity
        self.memory = np.zeros(3 * size + (2 + capacity) * n, dtype=np.intc)
        self.owners = &self.memory[0]
        self.slots = self.owners + size
        self.order = self.slots + size
        self.sizes = self.order + size
        self.n_loose = self.sizes + n
        self.loose = self.n_loose + n
        for j in range(size):
            self.owners[j], self.order[j] = -1, <int> j

    cdef void loosen(self, uint64_t* random) noexcept nogil:
        """Shuffle the objects and draw the loose ones, leaving each agent places for new ones."""
        cdef int most = self.capacity - self.capacity // 4, agent, j, k
        for k in range(1, self.n_objects):
            j = below(random, k + 1)
            self.order[j], self.order[k] = self.order[k], self.order[j]
        for agent in range(self.n_agents):
            self.sizes[agent] = self.n_loose[agent] = 0
        self.all_loose = True
        for k in range(self.n_objects):
            j = self.order[k]
            agent = self.owners[j]
            self.slots[j] = 0 if agent < 0 else -1
            if agent < 0:
                continue
            self.sizes[agent] += 1
            if self.rules.required[j] >= 0:
                continue
            if self.n_loose[agent] == most:
                self.all_loose = False
                continue
            self.slots[j] = self.n_loose[agent]
            self.loose_of(agent)[self.n_loose[agent]] = j
            self.n_loose[agent] += 1

    cdef bint permits(self, const Exchange* exchange) noexcept nogil:
        """Whether an exchange of loose objects fits, and keeps to the rules."""
        cdef const Party* party
        cdef int givers[MOST_TRANSFERS]
        cdef int k, j, taker, growth
        cdef bint clash = False
        for k in range(exchange.n_parties):
            party = &exchange.parties[k]
            growth = party.n_gained - party.n_lost
            if self.n_loose[party.agent] + growth > self.capacity:
                return False
            if self.has_rules and not (self.rules.min_objects[party.agent] <= self.sizes[party.agent] + growth
                                       <= self.rules.max_objects[party.agent]):
                return False
        if not self.has_rules:
            return True
        for k in range(exchange.n_transfers):
            if exchange.takers[k] >= 0 and not self.rules.allowed[exchange.takers[k], exchange.objects[k]]:
                return False
        if self.rules.has_conflicts:
            for k in range(exchange.n_transfers):
                j = exchange.objects[k]
                givers[k], self.owners[j] = self.owners[j], exchange.takers[k]
            for k in range(exchange.n_transfers):
                taker = exchange.takers[k]
                clash = clash or (taker >= 0 and self.rules.clashes(self.owners, taker, exchange.objects[k]))
            for k in range(exchange.n_transfers):
                self.owners[exchange.objects[k]] = givers[k]
        return not clash

    cdef void apply(self, const Exchange* exchange) noexcept nogil:
        cdef int k, j, agent, last
        for k in range(exchange.n_transfers):
            j = exchange.objects[k]
            agent = self.owners[j]
            if agent >= 0:
                self.sizes[agent] -= 1
                self.n_loose[agent] -= 1
                last = self.loose_of(agent)[self.n_loose[agent]]
                self.loose_of(agent)[self.slots[j]] = last
                self.slots[last] = self.slots[j]
        for k in range(exchange.n_transfers):
            j = exchange.objects[k]
            agent = self.owners[j] = exchange.takers[k]
            if agent >= 0:
                self.slots[j] = self.n_loose[agent]
                self.loose_of(agent)[self.n_loose[agent]] = j
                self.sizes[agent] += 1
                self.n_loose[agent] += 1
