# The paper's exact search: depth first, giving away one object per level.

cdef double ROUNDING = 1 + tolerances.SHORT_SUM

cdef enum:
    TIMED_IN_FULL = 1000  # the clock costs as much as a small evaluation, so later ones are sampled
    TIMED_ONE_IN = 17


@cython.final
cdef class ObjectTree:
    """Only complete allocations are searched: with no rules, one more object never lowers a utility."""

    cdef Record record
    cdef Evaluator evaluator
    cdef StateWalk walk
    cdef int n_agents, n_objects, omega_size
    cdef bint dynamic
    cdef const double[:, ::1] expected  # objects by agents: probability times weight
    cdef double[::1] held               # each agent's expected utility
    cdef double[:, ::1] reach           # per depth: `held` plus all that later levels could add
    cdef int[:, ::1] poorest_first      # per depth: the order in which agents are tried
    cdef int[:, ::1] free               # per depth: the objects still to give, ascending
    cdef int[::1] owners
    cdef uint64_t part, n_parts
    cdef int part_depth
    cdef double open_bound              # on what a halt left unsearched
    cdef long long nodes, cuts, leaves, mixed_cuts, evaluations, nanoseconds

    def __init__(self, model, Evaluator evaluator, Record record, bint dynamic, bint skips_zeros,
                 int omega_size, part):
        self.n_agents, self.n_objects = model.weights.shape
        if self.n_objects > MOST_STEPS or not 0 <= omega_size <= MOST_STEPS:
            raise ValueError("too many objects to walk their states")
        self.record, self.evaluator = record, evaluator
        self.dynamic, self.omega_size = dynamic, omega_size
        self.walk = StateWalk(model, skips_zeros)
        self.walk.halt = &record._stopped
        self.expected = np.ascontiguousarray((model.weights * model.probabilities).T)
        self.held = model.endowments.copy()
        depths = self.n_objects + 1
        self.reach = double_table(depths, self.n_agents)
        order = np.argsort(model.endowments, kind="stable") if dynamic else np.arange(self.n_agents)
        self.poorest_first = np.tile(order.astype(np.intc), (depths, 1))
        self.free = np.tile(np.arange(depths, dtype=np.intc), (depths, 1))
        self.owners = ints(depths)
        self.part, self.n_parts = part
        # Nodes at one depth are dealt out by their path, which no incumbent changes.
        self.part_depth = min(self.n_objects, 6) if self.n_parts > 1 else -1
        self.open_bound = -1

    def search(self):
        """Search until done or halted, then give the record what was proven, and the counts."""
        cdef bint finished
        with nogil:
            finished = self._visit(0, INFINITY, 0)
        for name, amount in (
            ("nodes", self.nodes), ("ex_ante_cuts", self.cuts), ("leaves", self.leaves),
            ("mixed_cuts", self.mixed_cuts), ("exact_evaluations", self.evaluations),
            ("evaluation_seconds", max(self.nanoseconds, 0) / 1e9),
        ):
            self.record.count(name, amount)
        if finished:
            self.record.close()
        else:
            self.record.tighten(self.open_bound)

    cdef int _visit(self, int depth, double bound, uint64_t path) except -1 nogil:
        """Search below a node whose allocations are worth at most `bound`; return whether it finished."""
        if depth == self.part_depth and (path * <uint64_t> 0x9E3779B1 >> 16) % self.n_parts != self.part:
            return True
        self.nodes += 1
        if self.record.halted() or (depth == self.n_objects and not self._assess()):
            self.open_bound = max(self.open_bound, bound)
            return False
        if depth == self.n_objects:
            return True

        cdef int j = self._take_object(depth), agent, rank, neediest = 0
        cdef const double* reach = &self.reach[depth, 0]
        cdef double lowest = INFINITY, second = INFINITY, before
        cdef bint finished = True
        for agent in range(self.n_agents):
            second = min(second, max(lowest, reach[agent]))
            if reach[agent] < lowest:
                lowest, neediest = reach[agent], agent
        for rank in range(self.n_agents):
            agent = self.poorest_first[depth, rank]
            # Nobody gets more than all the free objects, and pcu <= acu (Proposition 1).
            bound = min(reach[agent] + self.expected[j, agent], second if agent == neediest else lowest)
            bound *= ROUNDING
            if bound <= self.record.limit():
                self.cuts += 1
            elif not finished:
                self.open_bound = max(self.open_bound, bound)
            else:
                before = self.held[agent]
                self.owners[j], self.held[agent] = agent, before + self.expected[j, agent]
                if self.dynamic and depth + 1 < self.n_objects:
                    self._reorder(depth, rank)
                finished = self._visit(depth + 1, bound, path * self.n_agents + agent)
                self.held[agent] = before
        return finished

    cdef inline int _take_object(self, int depth) noexcept nogil:
        """Pick the object to give at this depth, and fill in what each agent could reach without it."""
        cdef const int* free = &self.free[depth, 0]
        cdef int* later = &self.free[depth + 1, 0]
        cdef int count = self.n_objects - depth, poorest = self.poorest_first[depth, 0], best = 0, k, agent
        cdef double total
        if self.dynamic:
            for k in range(1, count):
                if self.expected[free[k], poorest] > self.expected[free[best], poorest]:
                    best = k
        for k in range(count - 1):
            later[k] = free[k + (k >= best)]
        for agent in range(self.n_agents):  # summed afresh: subtracting could cancel every digit
            total = self.held[agent]
            for k in range(count - 1):
                total += self.expected[later[k], agent]
            self.reach[depth, agent] = total
        return free[best]

    cdef inline void _reorder(self, int depth, int rank) noexcept nogil:
        """Pass the order down, moving the agent at `rank` behind those who are now poorer."""
        cdef const int* order = &self.poorest_first[depth, 0]
        cdef int* later = &self.poorest_first[depth + 1, 0]
        cdef int agent = order[rank], k
        for k in range(self.n_agents):
            later[k] = order[k]
        while rank + 1 < self.n_agents and self.held[order[rank + 1]] < self.held[agent]:
            later[rank] = order[rank + 1]
            rank += 1
        later[rank] = agent

    cdef int _assess(self) except -1 nogil:
        """Keep a complete allocation if it is the best so far; return False if halted before knowing."""
        cdef const int* owners = &self.owners[0]
        self.leaves += 1
        if self.record.limit() < 0:  # the first is kept whatever its value, even if no walk would end
            self.evaluations += 1
            self.record.submit(self.evaluator, owners)
            return True
        # pcu <= mcu for any Omega (Proposition 2).
        if self.omega_size and (self.walk.mixed(owners, &self.held[0], self.omega_size) * ROUNDING
                                <= self.record.limit()):
            self.mixed_cuts += 1
        elif self._timed_ex_post(owners) * ROUNDING > self.record.limit() and not self.record.halted():
            self.record.submit(self.evaluator, owners)
        return not self.record.halted()

    cdef double _timed_ex_post(self, const int* owners) except -1 nogil:
        self.evaluations += 1
        cdef int stands_for = 1 if self.evaluations <= TIMED_IN_FULL else TIMED_ONE_IN
        if self.evaluations % stands_for:
            return self.walk.ex_post(owners)
        cdef long long idle = rf_nanoseconds()
        cdef long long began = rf_nanoseconds()
        cdef double value = self.walk.ex_post(owners)
        cdef long long spent = rf_nanoseconds() - began
        self.nanoseconds += stands_for * (spent - min(began - idle, spent))  # less the clock's own time
        return value
