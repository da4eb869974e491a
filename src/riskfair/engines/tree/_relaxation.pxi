# The bound of a node: the free objects are shared in fractions, by the Frank-Wolfe method.

cdef enum:
    N_MEMORIES = 4  # ranks of leximin that keep their own warm start


@cython.internal
cdef class Relaxation:
    """Each step fits a plane at the current fractions, and moves them towards the plane's best placement.

    On a plane the objects do not interact, so that placement bounds every completion. The fractions only
    choose which planes are tried: nothing about them needs to be exact, or even feasible.
    """

    cdef Node node
    cdef Planes planes
    cdef Assignment assignment
    cdef Record record
    cdef int n, n_regimes, steps
    cdef Py_ssize_t n_extras
    cdef double scale                  # from the planes' units, which all fields are in, to welfare
    cdef double bound                  # the lowest so far at this node
    cdef double height                 # about the relaxed value at the fractions: no bound gets below it
    cdef double[:, :, ::1] memories    # by rank, object and agent: the fractions, kept from node to node
    cdef double[:, ::1] extra          # the utility that the fractions give
    cdef double[:, ::1] move           # from there to the best placement
    cdef double[:, :, ::1] tables      # gains, by position in `node.free` and owner
    cdef double* gains                 # of the newest plane
    cdef double* blend                 # of a running average of the planes, itself a plane
    cdef double blend_constant
    cdef double* best                  # of the plane behind `bound`
    cdef double[::1] best_fees
    cdef double best_margin
    cdef double rise, length, stride   # of the last move: its slope, squared length and the part taken
    cdef double bend                   # how fast slopes fall along a move, per squared length
    cdef bint rounded                  # whether the node is bounded in ticks, which only a subclass can do
    cdef double slack                  # about the most that this adds to a bound
    cdef double work

    def __init__(self, Node node, branching, objective, Record record):
        self.node, self.record, self.n, self.n_regimes = node, record, node.n, len(objective.regimes)
        self.planes = CurvePlanes(node, objective) if objective.cells else ScenarioPlanes(node, objective)
        self.assignment, self.scale = Assignment(node, branching, record), objective.scale
        self.assignment.underflow_margin = objective.underflow_margin
        self.memories = np.zeros((min(N_MEMORIES, objective.rank), node.n_objects, self.n))
        self.extra = double_table(self.planes.slopes.shape[0], self.n_regimes)
        self.move = double_table(self.planes.slopes.shape[0], self.n_regimes)
        self.n_extras = self.planes.slopes.shape[0] * self.n_regimes
        self.tables = np.empty((3, node.n_objects + 1, self.n + 1))
        self.gains, self.blend = &self.tables[0, 0, 0], &self.tables[1, 0, 0]
        self.best = &self.tables[2, 0, 0]
        self.best_fees = doubles(self.n + 1)

    cdef bytes save(self):
        """A warm start for the node, if it is worth keeping."""
        return b""

    cdef void restore(self, const unsigned char* saved) noexcept:
        pass

    cdef inline double* _fractions(self, int j) noexcept nogil:
        return &self.memories[(self.planes.rank - 1) % self.memories.shape[0], j, 0]

    cdef inline void _give(self, double* row, int j, int agent, double share) noexcept nogil:
        cdef double weight = self.planes.weights[j, agent]
        if self.n_regimes == 1:
            row[0] += share * min(weight * self.planes.means[j, 0], self.planes.rooms[agent, 0])
        else:
            rf_give(row, &self.planes.means[j, 0], &self.planes.rooms[agent, 0], weight, share,
                    self.n_regimes)
            if self.planes.counting and weight > 0:
                rf_add_scaled(row + self.n_extras // 2, &self.planes.goods[j, 0], share, self.n_regimes)

    cdef void begin(self, int rank) noexcept nogil:
        """Start on the node, which must be settled."""
        cdef int k, j, agent
        cdef double total
        cdef double* fractions
        self.planes.rank = rank
        self.planes.sharpness = 3 if self.n_regimes == 1 else 5  # an average over regimes is smoother
        self.planes.follow()
        self.planes.prepare()
        self.bound, self.height, self.steps, self.stride = INFINITY, 0, 0, 0
        self.extra[:, :] = 0
        for k in range(self.node.n_free):
            j = self.node.free[k]
            fractions, total = self._fractions(j), 0
            for agent in range(self.n):  # a trace for everyone keeps the slopes of a product moderate
                fractions[agent] = fractions[agent] + 1e-3 / self.n if self.node.options[j, agent] else 0
                total += fractions[agent]
            for agent in range(self.n):
                if fractions[agent] > 0:
                    fractions[agent] /= total
                    self._give(&self.extra[agent, 0], j, agent, fractions[agent])
            if self.record.halted():
                break
        self.work += self.node.n_free * self.n * (5 + 0.4 * self.n_regimes)

    cdef double optimistic_bound(self) noexcept nogil:
        """The bound if every agent had all that she may take. It is crude, but meets ties exactly."""
        cdef int k, j, agent, sharpness = self.planes.sharpness
        self.move[:, :] = 0
        for k in range(self.node.n_free):
            j = self.node.free[k]
            for agent in range(self.n):
                if self.node.options[j, agent]:
                    self._give(&self.move[agent, 0], j, agent, 1)
        self.planes.sharpness = SHARPEST
        self.planes.fit(&self.move[0, 0])
        self.planes.sharpness = sharpness
        self.work += self.node.n_free * self.n * (3 + 0.4 * self.n_regimes)
        cdef double bound = self.planes.constant + self._along(&self.move[0, 0])
        return (bound * (1 + ROUNDING) + self.assignment.underflow_margin) * self.scale

    cdef inline double _along(self, const double* extra) noexcept nogil:
        return rf_dot(&self.planes.slopes[0, 0], extra, self.n_extras)

    cdef void step(self) noexcept nogil:
        cdef Py_ssize_t t, size = <Py_ssize_t> self.node.n_free * (self.n + 1)
        cdef double bound, fall, weight
        self.planes.fit(&self.extra[0, 0])
        if self.stride > 0:
            fall = (self.rise - self._along(&self.move[0, 0])) / (self.stride * self.length)
            self.bend = max(fall, 0.5 * self.bend) if fall < INFINITY else 0
        self.height = self.planes.constant + self._along(&self.extra[0, 0])
        if not self._tabulate():
            return
        self.steps += 1
        if self.steps == 1:
            memcpy(self.blend, self.gains, size * sizeof(double))
            self.blend_constant = self.planes.constant
        else:
            weight = 4.0 / (self.steps + 4)
            for t in range(size):
                self.blend[t] = (1 - weight) * self.blend[t] + weight * self.gains[t]
            self.blend_constant = (1 - weight) * self.blend_constant + weight * self.planes.constant
            self._consider(self.blend, self.blend_constant)
        bound = self._consider(self.gains, self.planes.constant)
        self.rise = bound - self.height
        self.height -= self.planes.smoothing
        if self.planes.smoothing > 0.25 * (self.bound - self.height) and self.planes.sharpness < SHARPEST:
            self.planes.sharpness += 1
            self.bend *= 2

    cdef bint _tabulate(self) noexcept nogil:
        """Fill `gains` from the plane, unless the search is stopped first."""
        cdef int k, j, agent, n = self.n
        cdef double* row = self.gains
        cdef const unsigned char* options
        cdef const double* weights
        cdef const double* slopes = &self.planes.slopes[0, 0]
        cdef const double* rooms = &self.planes.rooms[0, 0]
        cdef const double* means
        for k in range(self.node.n_free):
            j = self.node.free[k]
            options, weights = &self.node.options[j, 0], &self.planes.weights[j, 0]
            means = &self.planes.means[j, 0]
            for agent in range(n):
                if not options[agent]:
                    row[agent] = -INFINITY
                elif self.n_regimes == 1:
                    row[agent] = slopes[agent] * min(weights[agent] * means[0], rooms[agent])
                else:
                    row[agent] = rf_gain(&self.planes.slopes[agent, 0], means, &self.planes.rooms[agent, 0],
                                         weights[agent], self.n_regimes)
                    if self.planes.counting and weights[agent] > 0:
                        row[agent] += rf_dot(&self.planes.slopes[n + agent, 0], &self.planes.goods[j, 0],
                                             self.n_regimes)
            row[n] = 0 if options[n] else -INFINITY
            row += n + 1
            if self.record.halted():
                return False
        self.work += 60 + self.node.n_free * n * (3 + 0.4 * self.n_regimes)
        return True

    cdef double _consider(self, const double* gains, double constant) noexcept nogil:
        cdef double bound = self.assignment.clear(gains, constant)
        if bound < self.bound:
            self.bound, self.best_margin = bound, self.assignment.margin
            memcpy(self.best, gains, <Py_ssize_t> self.node.n_free * (self.n + 1) * sizeof(double))
            memcpy(&self.best_fees[0], &self.assignment.fees[0], (self.n + 1) * sizeof(double))
        return bound

    cdef void advance(self) noexcept nogil:
        """Move the fractions towards the last step's placement, about as far as the welfare rises."""
        cdef Py_ssize_t t, size = self.n_extras
        cdef int k, j, agent, winner
        cdef double* move = &self.move[0, 0]
        cdef double* extra = &self.extra[0, 0]
        cdef double* fractions
        cdef double stride
        for t in range(size):
            move[t] = -extra[t]
        for k in range(self.node.n_free):
            winner = self.assignment.winners[k]
            if winner < self.n:
                self._give(&self.move[winner, 0], self.node.free[k], winner, 1)
        self.rise, self.length = self._along(move), rf_dot(move, move, size)
        stride = 2.0 / (self.steps + 3)
        if self.rise < stride * self.bend * self.length:
            stride = max(self.rise / (self.bend * self.length), 0.05 * stride)
        self.stride = stride
        rf_add_scaled(extra, move, stride, <int> size)
        for k in range(self.node.n_free):
            j, winner = self.node.free[k], self.assignment.winners[k]
            fractions = self._fractions(j)
            for agent in range(self.n):
                fractions[agent] *= 1 - stride
            if winner < self.n:
                fractions[winner] += stride
        self.work += 30 + 2.0 * size + self.node.n_free * (self.n + 5 + 0.4 * self.n_regimes)

    cdef inline void bound_children(self, int k, double* bounds) noexcept nogil:
        """For each owner of the k-th free object, the best plane's bound if it goes to her."""
        cdef const double* row = self.best + <Py_ssize_t> k * (self.n + 1)
        cdef double rest = self.bound + self.best_margin - highest_bid(row, &self.best_fees[0], self.n + 1)
        cdef int owner
        for owner in range(self.n + 1):
            bounds[owner] = rest + (row[owner] - self.best_fees[owner])
            if self.bound == INFINITY or not bounds[owner] < self.bound:
                bounds[owner] = self.bound
            bounds[owner] *= self.scale

    cdef double spent(self) noexcept nogil:
        return self.work + self.planes.work + self.assignment.work
