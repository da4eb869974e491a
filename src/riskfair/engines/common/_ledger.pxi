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
cdef class Ledger:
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
        self.given, self.owners = np.zeros((2, self.n_objects + 1), dtype=np.intc)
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


@cython.final
cdef class BoxEnumerator:
    """Offers every allocation between two tables of counts that gives out enough, and keeps the constraints.

    Counts only rise on the way down. Sizes are not negative, so a branch that is over a limit stays over.
    """

    cdef Ledger ledger
    cdef Evaluator evaluator
    cdef Record record
    cdef const int[::1] least
    cdef const int[:, ::1] lowest, highest
    cdef int[::1] agents, objects  # the cells that are free to vary, object by object
    cdef long long[::1] later      # by cell: the units that its object's later cells can take
    cdef int depth                 # the cells before this are set; -1 when nothing is left
    cdef bint descending
    cdef long long wait, n_parts
    cdef readonly long long offered

    def __init__(self, Ledger ledger, Evaluator evaluator, Record record, least, part=(0, 1)):
        # Part (index, count) offers every count-th of the allocations.
        self.ledger, self.evaluator, self.record, self.least = ledger, evaluator, record, least
        self.wait, self.n_parts = part
        self.depth = -1

    @property
    def finished(self):
        return self.depth < 0

    def start(self, lowest, highest):
        self.lowest, self.highest = lowest, highest
        self.ledger.load(lowest)
        ranges = (highest - lowest).T
        objects, agents = np.nonzero(ranges)
        self.objects, self.agents = objects.astype(np.intc), agents.astype(np.intc)
        self.later = (ranges[:, ::-1].cumsum(axis=1, dtype=np.longlong)[:, ::-1] - ranges)[objects, agents]
        is_empty = (ranges < 0).any() or (lowest.sum(axis=0) > self.ledger.units).any()
        self.depth, self.descending = -1 if is_empty or self.ledger.breaches.over else 0, True

    def run(self, double most_steps, double steps_per_offer):
        """Go on for about so many steps; return the steps taken."""
        cdef double steps = 0
        with nogil:
            while self.depth >= 0 and steps < most_steps and not self.record.halted():
                steps += 1
                if self.depth < self.objects.shape[0]:
                    self.descending = self._enter() if self.descending else self._raise(1)
                    self.depth += 1 if self.descending else -1
                    continue
                if self.ledger.is_obeyed():
                    if self.wait == 0:
                        self.record.submit(self.evaluator, self.ledger.holdings())
                        self.wait, self.offered = self.n_parts, self.offered + 1
                        steps += steps_per_offer
                    self.wait -= 1
                self.depth, self.descending = self.depth - 1, False
        return steps

    cdef bint _enter(self) noexcept nogil:
        """Give the cell in hand what the later ones could not make up."""
        cdef int j = self.objects[self.depth]
        cdef long long lacking = self.least[j] - self.ledger.given[j] - self.later[self.depth]
        return lacking <= 0 or self._raise(<int> lacking)

    cdef bint _raise(self, int units) noexcept nogil:
        """Add to the cell in hand if that fits, and otherwise put it back to its lowest."""
        cdef int agent = self.agents[self.depth], j = self.objects[self.depth]
        if units <= min(self.highest[agent, j] - self.ledger.counts[agent, j], self.ledger.room(j)):
            self.ledger.change(agent, j, units)
            if not self.ledger.breaches.over:
                return True
        if self.ledger.counts[agent, j] > self.lowest[agent, j]:
            self.ledger.change(agent, j, self.lowest[agent, j] - self.ledger.counts[agent, j])
        return False
