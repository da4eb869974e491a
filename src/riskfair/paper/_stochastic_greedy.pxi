# The inner loop of the paper's Algorithm 2: build allocations at random, and stock the promising ones.

cdef enum:
    NORMALS = 4096  # drawn from NumPy at a time


@cython.final
cdef class GreedyStock:
    """The allocations of one round with the best estimates: by `sample`, or else by the mixed utility."""

    cdef Record record
    cdef StateWalk walk
    cdef StateSample sample
    cdef bint sampled
    cdef int n_agents, n_objects, omega_size
    cdef double noise
    cdef const double[:, ::1] expected  # probability times weight: bare weights end 3% lower at 5x12
    cdef const double[::1] endowments
    cdef object generator, normal_array
    cdef double[::1] normals
    cdef int used
    cdef double[::1] held
    cdef int[::1] free
    cdef int[::1] owners
    cdef int[:, ::1] stock
    cdef double[::1] stock_estimates
    cdef int worst
    cdef readonly int size
    cdef readonly long long builds, estimates

    def __init__(self, model, Record record, generator, double noise, int capacity, StateSample sample,
                 int omega_size):
        if capacity < 1 or not 0 <= omega_size <= MOST_STEPS:
            raise ValueError("the stock or Omega has an impossible size")
        self.n_agents, self.n_objects = model.weights.shape
        self.record, self.generator, self.noise = record, generator, noise
        self.walk, self.omega_size = StateWalk(model), omega_size
        self.walk.halt = &record._stopped
        self.sample, self.sampled = sample, sample is not None
        if self.sampled:
            sample.halt = &record._stopped
        self.expected, self.endowments = model.weights * model.probabilities, model.endowments
        self.normals = self.normal_array = np.empty(NORMALS)
        self.used = NORMALS
        self.held = doubles(self.n_agents)
        self.free = ints(self.n_objects + 1)
        self.owners = ints(self.n_objects + 1)
        self.stock = int_table(capacity, self.n_objects + 1)
        self.stock_estimates = doubles(capacity)

    def build(self, long long count):
        """Build `count` more allocations, or fewer if halted."""
        cdef long long end = self.builds + count
        cdef const int* owners = &self.owners[0]
        cdef double ex_ante, estimate
        cdef int agent
        with nogil:
            while self.builds < end and self._build():
                self.builds += 1
                ex_ante = INFINITY
                for agent in range(self.n_agents):
                    ex_ante = min(ex_ante, self.held[agent])
                if ex_ante < self.record._value:  # pcu <= acu (Proposition 1)
                    continue
                self.estimates += 1
                if self.sampled:
                    estimate = self.sample.mean_lowest(owners)
                else:
                    estimate = self.walk.mixed(owners, &self.held[0], self.omega_size)
                self._store(-1 if self.record.halted() else estimate)

    def empty(self):
        """Hand over the stock, best estimate first."""
        order = np.argsort(-np.asarray(self.stock_estimates)[:self.size], kind="stable")
        self.size = 0
        return np.asarray(self.stock)[order, :self.n_objects]

    cdef int _build(self) except -1 nogil:
        """The paper's BUILDALLOCATION; return False if halted."""
        cdef int left, agent, k, poorest = 0, best
        cdef double draw, altered, extreme, tie = 0
        for agent in range(self.n_agents):
            self.held[agent] = self.endowments[agent]
        for k in range(self.n_objects):
            self.free[k] = k
        for left in range(self.n_objects, 0, -1):
            if self.record.halted():
                return False
            extreme = INFINITY
            for agent in range(self.n_agents):
                draw = self._normal()
                altered = self.held[agent] * (1 + self.noise * draw)
                # No noise alters a 0, so the draw breaks ties, or the first agent would always start.
                if altered < extreme or (altered == extreme and draw < tie):
                    extreme, tie, poorest = altered, draw, agent
            extreme, best = -INFINITY, 0
            for k in range(left):
                altered = self.expected[poorest, self.free[k]] * (1 + self.noise * self._normal())
                if altered > extreme:
                    extreme, best = altered, k
            self.owners[self.free[best]] = poorest
            self.held[poorest] += self.expected[poorest, self.free[best]]
            memmove(&self.free[best], &self.free[best + 1], (left - best - 1) * sizeof(int))
        return not self.record.halted()

    cdef inline double _normal(self) except? -99 nogil:
        if self.used == NORMALS:
            self._draw_normals()
        self.used += 1
        return self.normals[self.used - 1]

    cdef int _draw_normals(self) except -1 with gil:
        self.generator.standard_normal(out=self.normal_array)
        self.used = 0
        return 0

    cdef void _store(self, double estimate) noexcept nogil:
        """The paper's STORE: fill the stock, then replace its worst.

        The stock is a set. Otherwise copies of one overrated allocation would crowd out the rest.
        """
        cdef int slot, capacity = <int> self.stock.shape[0]
        cdef size_t length = self.n_objects * sizeof(int)
        if self.size == capacity and estimate <= self.stock_estimates[self.worst]:
            return
        for slot in range(self.size):
            if (self.stock_estimates[slot] == estimate
                    and memcmp(&self.stock[slot, 0], &self.owners[0], length) == 0):
                return
        slot = self.worst if self.size == capacity else self.size
        self.size = min(self.size + 1, capacity)
        self.stock_estimates[slot] = estimate
        memcpy(&self.stock[slot, 0], &self.owners[0], length)
        if self.size == capacity:
            self.worst = 0
            for slot in range(1, capacity):
                if self.stock_estimates[slot] < self.stock_estimates[self.worst]:
                    self.worst = slot
