# Hands out units greedily, under any constraints.

cdef enum:
    POOL = -1  # stands for the units that nobody holds


@cython.final
cdef class Dealer:
    """Changes the counts, and never takes them over a limit or further under one."""

    cdef CountMatrix matrix
    cdef const double[:, ::1] worth  # by agent and object: what she expects from a unit
    cdef const double[::1] entitlements
    cdef double[::1] utilities
    cdef bint summed

    def __init__(self, CountMatrix matrix, presolve, welfare):
        instance = presolve.instance
        self.matrix, self.summed = matrix, aggregate_of(welfare) == SUM
        self.worth = worth = presolve.worth
        self.entitlements = instance.entitlements
        self.utilities = instance.endowments + (worth * matrix.copy()).sum(axis=1)

    def give_compulsory(self):
        """Give out what must be, the weightiest first: a chore to whoever is best off with it."""
        cdef const Py_ssize_t[::1] order = np.argsort(-np.abs(self.worth).max(axis=0), kind="stable")
        cdef unsigned char[::1] refused = np.empty(self.matrix.n_agents, dtype=np.uint8)
        cdef int k, j, agent, chosen, units
        cdef double fitness, best
        with nogil:
            for k in range(self.matrix.n_objects):
                j = <int> order[k]
                if self.matrix.given[j] < self.matrix.least[j]:
                    refused[:] = False
                while self.matrix.given[j] < self.matrix.least[j]:
                    units, chosen, best = self._portion(self.matrix.least[j] - self.matrix.given[j]), -1, 0
                    for agent in range(self.matrix.n_agents):
                        fitness = self._fitness(agent, self.worth[agent, j] * units)
                        if not refused[agent] and (chosen < 0 or fitness > best):
                            chosen, best = agent, fitness
                    if chosen < 0:
                        break
                    refused[chosen] = not self._move(POOL, chosen, j, units)

    def give_goods(self):
        """Whoever has least takes what she values most, until nothing that anybody values fits."""
        cdef const Py_ssize_t[:, ::1] wishes = np.argsort(np.negative(self.worth), axis=1, kind="stable")
        cdef int[::1] next_wish = ints(self.matrix.n_agents)
        cdef int[::1] waiting = ints(self.matrix.n_agents)
        cdef double[::1] needs = doubles(self.matrix.n_agents)
        cdef int agent, chosen, entitled, j, k, n_waiting
        with nogil:
            for entitled in range(1, -1, -1):
                n_waiting = 0
                for agent in range(self.matrix.n_agents):
                    if (self.entitlements[agent] > 0) != entitled:
                        continue
                    if self._find_wish(agent, &wishes[agent, 0], &next_wish[agent], &needs[n_waiting]):
                        waiting[n_waiting], n_waiting = agent, n_waiting + 1
                while n_waiting:
                    chosen = 0
                    for k in range(1, n_waiting):
                        if needs[k] > needs[chosen]:
                            chosen = k
                    agent = waiting[chosen]
                    j = <int> wishes[agent, next_wish[agent]]
                    if self.matrix.room(j):  # another may have taken the last
                        next_wish[agent] += not self._move(POOL, agent, j, self._portion(self.matrix.room(j)))
                    if not self._find_wish(agent, &wishes[agent, 0], &next_wish[agent], &needs[chosen]):
                        n_waiting -= 1
                        waiting[chosen], needs[chosen] = waiting[n_waiting], needs[n_waiting]

    cdef bint _find_wish(self, int agent, const Py_ssize_t* wishes, int* place, double* need) noexcept nogil:
        """Advance to the first object that she values and of which a unit fits, if there is one."""
        cdef int j
        while place[0] < self.matrix.n_objects and self.worth[agent, wishes[place[0]]] > 0:
            j = <int> wishes[place[0]]
            if (self.matrix.room(j) and self.matrix.counts[agent, j] < self.matrix.highest[agent, j]
                    and self._try_shift(POOL, agent, j, 1)):
                self._shift(agent, POOL, j, 1)
                need[0] = self.worth[agent, j] if self.summed else -self._level(agent)
                return True
            place[0] += 1
        return False

    def take_back(self):
        """Take what is of no use to its holder, and goods from those who have no entitlement."""
        cdef int agent, other, j
        with nogil:
            for agent in range(self.matrix.n_agents):
                for j in range(self.matrix.n_objects):
                    if not self.matrix.counts[agent, j] or self._values(agent, j):
                        continue
                    for other in range(self.matrix.n_agents):
                        while (self._values(other, j)
                               and self._move(agent, other, j, self.matrix.counts[agent, j])):
                            pass
                    while self._move(agent, POOL, j, self.matrix.counts[agent, j]):
                        pass

    cdef inline bint _values(self, int agent, int j) noexcept nogil:
        return self.worth[agent, j] > 0 and self.entitlements[agent] > 0

    cdef inline int _portion(self, int units) noexcept nogil:
        return max(1, units // (2 * self.matrix.n_agents))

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
        if giver != POOL:
            units = min(units, self.matrix.counts[giver, j] - self.matrix.lowest[giver, j])
        if taker != POOL:
            units = min(units, self.matrix.highest[taker, j] - self.matrix.counts[taker, j])
        while units > 0:
            if self._try_shift(giver, taker, j, units):
                if giver != POOL:
                    self.utilities[giver] -= units * self.worth[giver, j]
                if taker != POOL:
                    self.utilities[taker] += units * self.worth[taker, j]
                return units
            units //= 2
        return 0

    cdef bint _try_shift(self, int giver, int taker, int j, int units) noexcept nogil:
        cdef Breaches before = self.matrix.breaches
        self._shift(giver, taker, j, units)
        if self.matrix.breaches.over <= before.over and self.matrix.breaches.under <= before.under:
            return True
        self._shift(taker, giver, j, units)
        return False

    cdef inline void _shift(self, int giver, int taker, int j, int units) noexcept nogil:
        if giver != POOL:
            self.matrix.change(giver, j, -units)
        if taker != POOL:
            self.matrix.change(taker, j, units)
