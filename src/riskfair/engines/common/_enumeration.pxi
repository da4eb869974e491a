# Exhaustive search, by owners and by counts. The record checks and evaluates what it is offered.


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


@cython.final
cdef class BoxEnumerator:
    """Offers every allocation between two tables of counts that gives out enough, and keeps the constraints.

    Counts only rise on the way down. Sizes are not negative, so a branch that is over a limit stays over.
    """

    cdef CountMatrix matrix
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

    def __init__(self, CountMatrix matrix, Evaluator evaluator, Record record, least, part=(0, 1)):
        # Part (index, count) offers every count-th of the allocations.
        self.matrix, self.evaluator, self.record, self.least = matrix, evaluator, record, least
        self.wait, self.n_parts = part
        self.depth = -1

    @property
    def finished(self):
        return self.depth < 0

    def start(self, lowest, highest):
        self.lowest, self.highest = lowest, highest
        self.matrix.load(lowest)
        ranges = (highest - lowest).T
        objects, agents = np.nonzero(ranges)
        self.objects, self.agents = objects.astype(np.intc), agents.astype(np.intc)
        self.later = (ranges[:, ::-1].cumsum(axis=1, dtype=np.longlong)[:, ::-1] - ranges)[objects, agents]
        is_empty = (ranges < 0).any() or (lowest.sum(axis=0) > self.matrix.units).any()
        self.depth, self.descending = -1 if is_empty or self.matrix.breaches.over else 0, True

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
                if self.matrix.is_obeyed():
                    if self.wait == 0:
                        self.record.submit(self.evaluator, self.matrix.holdings())
                        self.wait, self.offered = self.n_parts, self.offered + 1
                        steps += steps_per_offer
                    self.wait -= 1
                self.depth, self.descending = self.depth - 1, False
        return steps

    cdef bint _enter(self) noexcept nogil:
        """Give the cell in hand what the later ones could not make up."""
        cdef int j = self.objects[self.depth]
        cdef long long lacking = self.least[j] - self.matrix.given[j] - self.later[self.depth]
        return lacking <= 0 or self._raise(<int> lacking)

    cdef bint _raise(self, int units) noexcept nogil:
        """Add to the cell in hand if that fits, and otherwise put it back to its lowest."""
        cdef int agent = self.agents[self.depth], j = self.objects[self.depth]
        if units <= min(self.highest[agent, j] - self.matrix.counts[agent, j], self.matrix.room(j)):
            self.matrix.change(agent, j, units)
            if not self.matrix.breaches.over:
                return True
        if self.matrix.counts[agent, j] > self.lowest[agent, j]:
            self.matrix.change(agent, j, self.lowest[agent, j] - self.matrix.counts[agent, j])
        return False
