# Counts that change a few units at a time, and how far they are from keeping the constraints.


@cython.final
cdef class Loads:
    """The sums of one table's sizes. They are exact, so no number of changes makes them drift."""

    def __init__(self, table, supply):
        table, means = table.summable(supply.units)
        self.starts, self.rows, self.sizes, self.least, self.most, _ = table
        self.scales = 1 / np.where(means > 0, means, 1)
        self.loads = np.zeros_like(table.least)

    cdef void clear(self, Breaches* breaches) noexcept nogil:
        cdef int holder, row
        for holder in range(self.loads.shape[0]):
            for row in range(self.loads.shape[1]):
                self.loads[holder, row] = 0
                self._count(holder, row, 1, breaches)

    cdef void add(self, int holder, int j, int units, Breaches* breaches) noexcept nogil:
        cdef int k
        for k in range(self.starts[j], self.starts[j + 1]):
            self._count(holder, self.rows[k], -1, breaches)
            self.loads[holder, self.rows[k]] += units * self.sizes[k]
            self._count(holder, self.rows[k], 1, breaches)

    cdef void _count(self, int holder, int row, int sign, Breaches* breaches) noexcept nogil:
        cdef double load = self.loads[holder, row]
        if load > self.most[holder, row]:
            breaches.over += sign
            breaches.size += sign * (SMALLEST_BREACH + (load - self.most[holder, row]) * self.scales[row])
        if load < self.least[holder, row]:
            breaches.under += sign
            breaches.size += sign * (SMALLEST_BREACH
                                     + min((self.least[holder, row] - load) * self.scales[row], 1e6))


@cython.final
cdef class CountMatrix:
    """Callers keep the counts within `lowest`, `highest` and the supply. It tracks all other constraints."""

    def __init__(self, constraints):
        instance, supply = constraints.instance, constraints.instance.supply
        self.n_agents, self.n_objects = instance.weights.shape
        self.plural = supply.plural
        self.lowest, self.highest = constraints.lowest, constraints.highest
        self.units, self.least, self.fractions = supply.units, supply.least, supply.fractions
        self.seated = supply.seated.view(np.uint8)
        self.starts, self.neighbours = instance.rule(Conflicts).graph
        self.each, self.total = Loads(constraints.each, supply), Loads(constraints.total, supply)
        self.counts = np.zeros_like(constraints.lowest)
        self.given, self.owners = ints(self.n_objects + 1), ints(self.n_objects + 1)
        self.load(constraints.lowest)

    @property
    def obeyed(self):
        return self.is_obeyed()

    def copy(self):
        return np.array(self.counts)

    def load(self, const int[:, ::1] counts):
        """Start again from these counts."""
        if counts.shape[0] != self.n_agents or counts.shape[1] != self.n_objects:
            raise ValueError("the counts do not match the instance")
        cdef int agent, j
        self.breaches = Breaches(0, 0, 0)
        self.counts[:, :] = 0
        self.given[:] = 0
        self.each.clear(&self.breaches)
        self.total.clear(&self.breaches)
        for j in range(self.n_objects):
            self._count_shortfall(j, 1)
        for agent in range(self.n_agents):
            for j in range(self.n_objects):
                if counts[agent, j]:
                    self.change(agent, j, counts[agent, j])

    def fill(self, const unsigned char[::1] chores):
        """From counts that keep the constraints, add goods until none fits; return whether any did."""
        cdef int agent, j, units
        cdef bint grew = False
        for j in range(self.n_objects):
            for agent in range(self.n_agents if self.room(j) and not chores[j] else 0):
                units = INT_MAX
                while units:
                    units = min(units, self.room(j), self.highest[agent, j] - self.counts[agent, j])
                    self.change(agent, j, units)
                    if self.breaches.over:
                        self.change(agent, j, -units)
                        units //= 2
                    else:
                        grew |= units > 0
        return grew

    cdef void change(self, int agent, int j, int units) noexcept nogil:
        """Give the agent more units of an object, or fewer."""
        cdef int k, before = self.counts[agent, j], was_given = self.given[j] > 0
        cdef int joins = (before + units > 0) - (before > 0)
        self._count_shortfall(j, -1)
        self.counts[agent, j] += units
        self.given[j] += units
        self._count_shortfall(j, 1)
        self.each.add(agent, j, units, &self.breaches)
        if self.seated[j]:
            units = (self.given[j] > 0) - was_given
        if units:
            self.total.add(0, j, units, &self.breaches)
        for k in range(self.starts[j], self.starts[j + 1] if joins else 0):
            if self.counts[agent, self.neighbours[k]]:
                self.breaches.over += joins
                self.breaches.size += joins
        if self.is_obeyed():
            self.breaches.size = 0

    cdef void _count_shortfall(self, int j, int sign) noexcept nogil:
        if self.given[j] < self.least[j]:
            self.breaches.under += sign
            self.breaches.size += sign * (SMALLEST_BREACH
                                          + (self.least[j] - self.given[j]) * self.fractions[j])

    cdef const int* holdings(self) noexcept nogil:
        """The allocation as the evaluator takes it."""
        cdef int agent, j
        if self.plural:
            return &self.counts[0, 0]
        for j in range(self.n_objects):
            agent = 0 if self.given[j] else -1
            while agent >= 0 and not self.counts[agent, j]:
                agent += 1
            self.owners[j] = agent
        return &self.owners[0]
