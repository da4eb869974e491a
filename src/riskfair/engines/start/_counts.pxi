# Hands out units greedily, under any constraints.

cdef enum:
    POOL = -1  # stands for the units that nobody holds


@cython.final
cdef class Dealer:
    """Changes a ledger's counts, and never takes it over a limit or further under one."""

    cdef Ledger ledger
    cdef const double[:, ::1] worth  # by agent and object: what she expects from a unit
    cdef const double[::1] entitlements
    cdef double[::1] utilities
    cdef bint summed

    def __init__(self, Ledger ledger, instance, welfare):
        self.ledger, self.summed = ledger, aggregate_of(welfare) == SUM
        self.worth = worth = instance.gains * instance.mean_qualities
        self.entitlements = instance.entitlements
        self.utilities = instance.endowments + (worth * ledger.copy()).sum(axis=1)

    def give_compulsory(self):
        """Give out what must be, the weightiest first: a chore to whoever is best off with it."""
        cdef const Py_ssize_t[::1] order = np.argsort(-np.abs(self.worth).max(axis=0), kind="stable")
        cdef unsigned char[::1] refused = np.empty(self.ledger.n_agents, dtype=np.uint8)
        cdef int k, j, agent, chosen, units
        cdef double fitness, best
        with nogil:
            for k in range(self.ledger.n_objects):
                j = <int> order[k]
                if self.ledger.given[j] < self.ledger.least[j]:
                    refused[:] = False
                while self.ledger.given[j] < self.ledger.least[j]:
                    units, chosen, best = self._portion(self.ledger.least[j] - self.ledger.given[j]), -1, 0
                    for agent in range(self.ledger.n_agents):
                        fitness = self._fitness(agent, self.worth[agent, j] * units)
                        if not refused[agent] and (chosen < 0 or fitness > best):
                            chosen, best = agent, fitness
                    if chosen < 0:
                        break
                    refused[chosen] = not self._move(POOL, chosen, j, units)

    def give_goods(self):
        """Whoever has least takes what she values most, until nothing that anybody values fits."""
        cdef const Py_ssize_t[:, ::1] wishes = np.argsort(np.negative(self.worth), axis=1, kind="stable")
        cdef int[::1] next_wish = np.zeros(self.ledger.n_agents, dtype=np.intc)
        cdef int agent, chosen, j, k, n_objects = self.ledger.n_objects
        cdef bint entitled
        cdef double need, most_need
        with nogil:
            for entitled in range(1, -1, -1):
                while True:
                    chosen, most_need = -1, 0
                    for agent in range(self.ledger.n_agents):
                        if (self.entitlements[agent] > 0) != entitled:
                            continue
                        k = next_wish[agent]
                        while k < n_objects and not self.ledger.room(wishes[agent, k]):
                            k += 1
                        next_wish[agent] = k
                        if k == n_objects or self.worth[agent, wishes[agent, k]] <= 0:
                            continue
                        need = self.worth[agent, wishes[agent, k]] if self.summed else -self._level(agent)
                        if chosen < 0 or need > most_need:
                            chosen, most_need = agent, need
                    if chosen < 0:
                        break
                    j = <int> wishes[chosen, next_wish[chosen]]
                    next_wish[chosen] += not self._move(POOL, chosen, j, self._portion(self.ledger.room(j)))

    def take_back(self):
        """Take what is of no use to its holder, and goods from those who have no entitlement."""
        cdef int agent, other, j
        with nogil:
            for agent in range(self.ledger.n_agents):
                for j in range(self.ledger.n_objects):
                    if not self.ledger.counts[agent, j] or self._values(agent, j):
                        continue
                    for other in range(self.ledger.n_agents):
                        while (self._values(other, j)
                               and self._move(agent, other, j, self.ledger.counts[agent, j])):
                            pass
                    while self._move(agent, POOL, j, self.ledger.counts[agent, j]):
                        pass

    cdef inline bint _values(self, int agent, int j) noexcept nogil:
        return self.worth[agent, j] > 0 and self.entitlements[agent] > 0

    cdef inline int _portion(self, int units) noexcept nogil:
        return max(1, units // (2 * self.ledger.n_agents))

    cdef inline double _level(self, int agent) noexcept nogil:
        return self.utilities[agent] / (self.entitlements[agent] if self.entitlements[agent] > 0 else 1)

    cdef double _fitness(self, int agent, double gain) noexcept nogil:
        if self.entitlements[agent] == 0:
            return 1e300 if gain < 0 else -1e300
        if self.summed:
            return gain
        return -self._level(agent) if gain > 0 else self._level(agent) + gain / self.entitlements[agent]

    cdef int _move(self, int giver, int taker, int j, int units) noexcept nogil:
        """Move so many units, or a half, a quarter, ... of them if they do not fit; return how many."""
        cdef Breaches before = self.ledger.breaches
        if giver != POOL:
            units = min(units, self.ledger.counts[giver, j] - self.ledger.lowest[giver, j])
        if taker != POOL:
            units = min(units, self.ledger.highest[taker, j] - self.ledger.counts[taker, j])
        while units > 0:
            self._shift(giver, taker, j, units)
            if self.ledger.breaches.over <= before.over and self.ledger.breaches.under <= before.under:
                if giver != POOL:
                    self.utilities[giver] -= units * self.worth[giver, j]
                if taker != POOL:
                    self.utilities[taker] += units * self.worth[taker, j]
                return units
            self._shift(taker, giver, j, units)
            units //= 2
        return 0

    cdef inline void _shift(self, int giver, int taker, int j, int units) noexcept nogil:
        if giver != POOL:
            self.ledger.change(giver, j, -units)
        if taker != POOL:
            self.ledger.change(taker, j, units)
