# Random changes to an allocation in counts.

cdef enum:
    POOL = -1  # stands for the units that nobody holds
    MOST_CHANGES = 64
    PROBES = 8  # random tries before a scan

cdef struct Change:
    int agent, j, units


@cython.final
cdef class CountWalk:
    """Proposes changes to the counts, and can take the last proposal back."""

    cdef CountMatrix matrix
    cdef uint64_t random
    cdef const int[::1] takers, taker_starts  # by object: the agents whose count can vary
    cdef const int[::1] wishes, wish_starts   # the same by agent
    cdef const int[::1] cells                 # by entry of `takers`: its object
    cdef const int[::1] partners              # by object: the next of its complements, round in a ring
    cdef Change changes[MOST_CHANGES]
    cdef int n_changes
    cdef double steps

    def __init__(self, CountMatrix matrix, dependence, uint64_t seed):
        self.matrix, self.random = matrix, scramble(seed)
        varies = np.greater(matrix.highest, matrix.lowest)
        self.cells, self.takers = np.array(np.nonzero(varies.T), dtype=np.intc)
        self.wishes = np.nonzero(varies)[1].astype(np.intc)
        self.taker_starts = np.append(0, varies.sum(axis=0).cumsum()).astype(np.intc)
        self.wish_starts = np.append(0, varies.sum(axis=1).cumsum()).astype(np.intc)
        self.partners = partners = np.arange(matrix.n_objects, dtype=np.intc)
        for linked in dependence.sets if dependence else ():
            if linked.are_complements:
                partners[linked.members] = np.roll(linked.members, 1)

    cdef bint propose(self) noexcept nogil:
        """An agent takes units, and may pass others on; or objects go out of use, and others come in."""
        cdef int cell = below(&self.random, self.cells.shape[0]), kind = below(&self.random, 16)
        cdef int agent = self.takers[cell], j = self.cells[cell], giver = POOL, other, heir
        self.n_changes = 0
        if kind == 0:
            self._move(agent, POOL, self._held_by(agent))
        elif kind < 6 and self.matrix.total.sizes.shape[0]:
            if kind > 1:
                self._withdraw(self._held_by(self.takers[below(&self.random, self.cells.shape[0])]))
            self._bring_in(agent, j)
            if kind == 5:
                cell = below(&self.random, self.cells.shape[0])
                self._bring_in(self.takers[cell], self.cells[cell])
        elif self.matrix.counts[agent, j] < self.matrix.highest[agent, j]:
            other = self._held_by(agent) if kind & 1 or kind > 11 else -1
            if not self.matrix.room(j) or not below(&self.random, 4):
                giver = self._holder_of(j, agent)
            if self._move(giver, agent, j) and 0 <= other != j:
                heir = below(&self.random, 4)
                self._move(agent, giver if heir > 1 else self._taker_of(other) if heir else POOL, other)
                if giver != POOL and not below(&self.random, 4):  # two for one, or a way to fill the gap
                    if below(&self.random, 2):
                        self._move(agent, giver, self._held_by(agent))
                    else:
                        self._move(POOL, giver, self._wish_of(giver))
        return self.n_changes > 0

    cdef void undo(self) noexcept nogil:
        cdef int k
        for k in range(self.n_changes - 1, -1, -1):
            self.matrix.change(self.changes[k].agent, self.changes[k].j, -self.changes[k].units)

    cdef void _withdraw(self, int j) noexcept nogil:
        if j < 0:
            return
        cdef int k, first = self.taker_starts[j]
        if not self.matrix.seated[j]:
            self._move(self._holder_of(j, POOL), POOL, j)
            return
        for k in range(first, min(self.taker_starts[j + 1], first + MOST_CHANGES)):
            self._move(self.takers[k], POOL, j)

    cdef void _bring_in(self, int agent, int j) noexcept nogil:
        cdef int k, first = self.taker_starts[j]
        if self._move(POOL, agent, j) and self.matrix.seated[j]:
            for k in range(first, min(self.taker_starts[j + 1], first + PROBES)):
                self._move(POOL, self.takers[k], j)

    cdef bint _move(self, int giver, int taker, int j) noexcept nogil:
        """An object's complements mostly go where it goes."""
        if not self._move_units(giver, taker, j):
            return False
        cdef int other = self.partners[j]
        if other != j and below(&self.random, 8):
            while other != j:
                self._move_units(self._holder_of(other, taker), taker, other)
                other = self.partners[other]
        return True

    cdef bint _move_units(self, int giver, int taker, int j) noexcept nogil:
        """Of the units that could move: one, all, or a number of any magnitude."""
        if j < 0 or giver == taker or self.n_changes + 2 > MOST_CHANGES:
            return False
        cdef int units = self.matrix.room(j) if giver == POOL else self._spare(giver, j), choice
        if taker != POOL:
            units = min(units, self.matrix.highest[taker, j] - self.matrix.counts[taker, j])
        if units <= 0:
            return False
        if units > 1:
            choice = below(&self.random, 8)
            units = 1 if choice < 3 else units if choice == 3 else <int> pow(units + 1, uniform(&self.random))
        if giver != POOL:
            self._change(giver, j, -units)
        if taker != POOL:
            self._change(taker, j, units)
        return True

    cdef inline void _change(self, int agent, int j, int units) noexcept nogil:
        self.matrix.change(agent, j, units)
        self.changes[self.n_changes] = Change(agent, j, units)
        self.n_changes += 1

    cdef inline int _spare(self, int agent, int j) noexcept nogil:
        return self.matrix.counts[agent, j] - self.matrix.lowest[agent, j]

    cdef inline int _taker_of(self, int j) noexcept nogil:
        cdef int first = self.taker_starts[j]
        return self.takers[first + below(&self.random, self.taker_starts[j + 1] - first)]

    cdef inline int _wish_of(self, int agent) noexcept nogil:
        cdef int first = self.wish_starts[agent]
        return self.wishes[first + below(&self.random, self.wish_starts[agent + 1] - first)]

    cdef int _held_by(self, int agent) noexcept nogil:
        """An object of which the agent can spare a unit, or -1."""
        cdef int first = self.wish_starts[agent], count = self.wish_starts[agent + 1] - first, k, place = 0
        for k in range(PROBES + count):
            place = below(&self.random, count) if k < PROBES else place + 1 if place + 1 < count else 0
            self.steps += 1
            if self._spare(agent, self.wishes[first + place]) > 0:
                return self.wishes[first + place]
        return -1

    cdef int _holder_of(self, int j, int other_than) noexcept nogil:
        """An agent who can spare a unit of the object, or else the pool."""
        cdef int first = self.taker_starts[j], count = self.taker_starts[j + 1] - first, k, agent
        cdef int place = below(&self.random, count)
        for k in range(count):
            agent = self.takers[first + (place + k if place + k < count else place + k - count)]
            self.steps += 1
            if agent != other_than and self._spare(agent, j) > 0:
                return agent
        return POOL
