# The bound on the lowest utility over many scenarios: planes in whole numbers, chosen by Newton steps.

cdef enum:
    BISECTIONS = 5      # for the best blend of two planes
    FINEST_SHARE = 255  # fractions are handed on, and skipped if small, in parts of this


@cython.final
@cython.internal
cdef class TickRelaxation(Relaxation):
    """Each step fits a plane at the current fractions, and moves them to the top of a quadratic model.

    Let `cap` bound a scenario's lowest utility, and let an agent's `room` be how far she is below it. She
    ends short of the cap by at least room - sum_j min(amount_j, room), over the free objects that she
    gets. The lowest utility is short by the largest of these, and so by any weighted average of them.
    That is a plane whatever the weights, so nothing rests on the fractions or the model.
    """

    cdef const short[:, :, ::1] amounts
    cdef const short[:, ::1] goods, endowments
    cdef const short[::1] tops, masses
    cdef const double[:, ::1] sizes, overlaps
    cdef double unit, most_smoothing
    cdef int sweeps
    cdef int count, first_width, width
    cdef double curvature              # the multiple in the model, learnt from the steps
    cdef short[:, ::1] held, rooms, largest
    cdef short[:, ::1] rows            # levels or slopes by agent, then the caps
    cdef short[::1] caps, lowest, left, totals
    cdef float[::1] rates
    cdef int[:, ::1] followed          # the placements, as (object, owner), that `fractions` go with
    cdef int n_followed
    cdef double[:, :, ::1] fractions   # by number of placements, so that a node starts from its parent's
    cdef double[:, ::1] shifts         # the last move, by position in `node.free` and agent
    cdef double[:, ::1] loads          # ... and by agent and position, its product with the model's matrix
    cdef double[:, ::1] scratch

    def __init__(self, Node node, branching, objective, Record record, ticks, parameters):
        super().__init__(node, branching, objective, record)
        self.amounts, self.goods, self.endowments = ticks.amounts, ticks.goods, ticks.endowments
        self.tops, self.masses, self.unit, self.slack = ticks.tops, ticks.masses, ticks.unit, ticks.slack
        self.sizes, self.overlaps, self.first_width = ticks.sizes, ticks.overlaps, ticks.width
        self.sweeps, self.most_smoothing = parameters.sweeps, parameters.most_smoothing
        self.count, self.curvature = len(ticks.tops), self.n
        rows = aligned((4, self.n + 1, self.count // 2)).view(np.int16)
        self.held, self.rooms, self.largest, self.rows = rows
        self.caps, self.lowest, self.left = rows[:3, self.n]
        self.totals, self.rates = self.left, aligned((self.count,))  # `left` is done with by then
        self.followed = int_table(node.n_objects, 2)
        self.fractions = np.zeros((node.n_objects + 1, node.n_objects, self.n))
        self.shifts, self.loads = np.zeros((node.n_objects, self.n)), np.zeros((self.n, node.n_objects))
        self.scratch = double_table(2, self.n)

    cdef double* _follow(self) noexcept nogil:
        """The fractions of the node, which are those of its nearest ancestor until it takes a step."""
        cdef int k, j
        for k in range(self.node.n_placed):
            j = self.node.placed[k]
            if k >= self.n_followed or self.followed[k, 0] != j or self.followed[k, 1] != self.node.owners[j]:
                self.followed[k, 0], self.followed[k, 1], self.n_followed = j, self.node.owners[j], k + 1
                memcpy(&self.fractions[k + 1, 0, 0], &self.fractions[k, 0, 0],
                       self.node.n_objects * self.n * sizeof(double))
        return &self.fractions[self.node.n_placed, 0, 0]

    cdef bytes save(self):
        cdef const double* fractions = self._follow()
        cdef int t
        return bytes([<int> (FINEST_SHARE * fractions[t] + 0.5) for t in range(self.node.n_objects * self.n)])

    cdef void restore(self, const unsigned char* saved) noexcept:
        cdef int t
        self.n_followed = 0
        for t in range(self.node.n_objects * self.n):
            (&self.fractions[0, 0, 0])[t] = saved[t] / <double> FINEST_SHARE

    cdef void begin(self, int rank) noexcept nogil:
        cdef int k, j, agent
        cdef double total
        cdef double* fractions
        if not self.rounded:
            Relaxation.begin(self, rank)
            return
        self.bound, self.height, self.steps, self.width = INFINITY, 0, 0, self.first_width
        memcpy(&self.held[0, 0], &self.endowments[0, 0], self.n * self.count * sizeof(short))
        for k in range(self.node.n_placed):
            j = self.node.placed[k]
            agent = self.node.owners[j]
            if agent < self.n:
                rf_tick_add(&self.held[agent, 0], &self.amounts[j, agent, 0], self.count)
        self._find_rooms()
        cdef double* table = self._follow()
        for k in range(self.node.n_free):
            j = self.node.free[k]
            fractions, total = table + j * self.n, 0
            for agent in range(self.n):
                fractions[agent] = fractions[agent] + 1e-6 if self.node.options[j, agent] else 0
                total += fractions[agent]
            for agent in range(self.n):
                fractions[agent] /= total

    cdef void _find_rooms(self) noexcept nogil:
        """The caps are those of `ScenarioPlanes.prepare`, and hold for the same reasons."""
        cdef int n = self.n, count = self.count, agent, k, j, _
        cdef size_t size = count * sizeof(short)
        cdef short* lowest = &self.lowest[0]
        memcpy(&self.caps[0], &self.tops[0], size)
        memcpy(&self.rows[0, 0], &self.held[0, 0], n * size)
        memset(&self.largest[0, 0], 0, n * size)
        memset(&self.left[0], 0, size)
        for agent in range(n):
            memcpy(lowest, &self.held[agent, 0], size)
            for k in range(self.node.n_free):
                j = self.node.free[k]
                if self.node.options[j, agent]:
                    rf_tick_offer(lowest, &self.largest[agent, 0], &self.amounts[j, agent, 0], count)
                    self._charge(1.5)
            rf_tick_lower(&self.caps[0], lowest, count)
        for k in range(self.node.n_free):
            rf_tick_add(&self.left[0], &self.goods[self.node.free[k], 0], count)
        for _ in range(min(self.node.n_free, MOST_ROUNDS)):
            self._find_lowest()
            for agent in range(n):
                rf_tick_raise(&self.rows[agent, 0], &self.left[0], lowest, &self.largest[agent, 0], count)
        self._find_lowest()
        rf_tick_cap(&self.caps[0], lowest, &self.left[0], count)
        for agent in range(n):
            rf_tick_room(&self.rooms[agent, 0], &self.caps[0], &self.held[agent, 0], count)
        self._charge(self.node.n_objects + n * (5 + 3 * MOST_ROUNDS))

    cdef inline void _charge(self, double n_rows) noexcept nogil:
        self.work += n_rows * (10 + 0.06 * self.count)

    cdef void _find_lowest(self) noexcept nogil:
        cdef int agent
        memcpy(&self.lowest[0], &self.caps[0], self.count * sizeof(short))
        for agent in range(self.n):
            rf_tick_lower(&self.lowest[0], &self.rows[agent, 0], self.count)

    cdef void step(self) noexcept nogil:
        cdef int n = self.n, k, j, agent
        cdef double gain, fall = 0, above
        if not self.rounded:
            Relaxation.step(self)
            return
        cdef const double* fractions = &self.fractions[self.node.n_placed, 0, 0]
        cdef double constant = self._fit(fractions)
        above = constant - self.height
        for agent in range(n):
            for k in range(self.node.n_free):
                j, gain = self.node.free[k], -INFINITY
                if self.node.options[j, agent]:
                    gain = self._sum(&self.rows[agent, 0], &self.amounts[j, agent, 0], &self.rooms[agent, 0])
                    above += gain * fractions[j * n + agent]
                    if self.steps:
                        fall += (self.gains[k * (n + 1) + agent] - gain) * self.shifts[k, agent]
                self.gains[k * (n + 1) + agent] = gain
        for k in range(self.node.n_free):
            self.gains[k * (n + 1) + n] = 0 if self.node.options[self.node.free[k], n] else -INFINITY
        if self.steps and self.length > 0:  # a damped secant, within a range that keeps the model finite
            fall = min(max(fall / self.length, 0.5 * self.curvature), 4 * self.curvature)
            self.curvature = min(max(0.7 * self.curvature + 0.3 * fall, 0.1), 1e4)
        self._blend(constant)
        self.steps += 1
        if above > self.most_smoothing * (self.bound - self.height):
            self.width = (self.width + 1) // 2

    cdef inline double _sum(self, const short* slopes, const short* amounts,
                            const short* rooms) noexcept nogil:
        self._charge(1)
        return self.unit * rf_tick_gain(slopes, amounts, rooms, self.count)

    cdef double _fit(self, const double* fractions) noexcept nogil:
        """Leave in `rows` the slopes of a soft minimum at the fractions, and return the plane's constant."""
        cdef int n = self.n, count = self.count, k, j, agent
        cdef double share
        memcpy(&self.rows[0, 0], &self.held[0, 0], n * count * sizeof(short))
        memcpy(&self.rows[n, 0], &self.caps[0], count * sizeof(short))
        for agent in range(n):
            for k in range(self.node.n_free):
                j = self.node.free[k]
                share = fractions[j * n + agent]
                if share * FINEST_SHARE >= 1:
                    rf_tick_give(&self.rows[agent, 0], &self.amounts[j, agent, 0], &self.rooms[agent, 0],
                                 <unsigned short> (65535 * min(share, 1.0)), count)
                    self._charge(1)
        self._find_lowest()
        self.height = self._sum(&self.masses[0], &self.lowest[0], &self.lowest[0])
        memset(&self.totals[0], 0, count * sizeof(short))
        for agent in range(n + 1):
            rf_tick_pull(&self.rows[agent, 0], &self.totals[0], &self.lowest[0], self.width, count)
        rf_tick_slopes(&self.rows[0, 0], &self.rates[0], &self.totals[0], &self.masses[0], n, count)
        cdef int constant = rf_tick_gain(&self.masses[0], &self.caps[0], &self.caps[0], count)
        for agent in range(n):  # in integers, so that nothing is lost to cancellation
            constant -= rf_tick_gain(&self.rows[agent, 0], &self.rooms[agent, 0], &self.caps[0], count)
        self._charge(10 * n)
        return self.unit * constant

    cdef void _blend(self, double constant) noexcept nogil:
        """Any weighted average of the newest plane and the blend is a plane. Bisect for the lowest."""
        cdef int t, k, _, width = self.n + 1
        cdef double low = 0, high = 1, share = 1, slope, highest, bid, change
        if self.steps:
            for _ in range(BISECTIONS):
                share, slope = (low + high) / 2, constant - self.blend_constant
                for k in range(self.node.n_free):
                    highest, change = -INFINITY, 0
                    for t in range(k * width, (k + 1) * width):
                        bid = (1 - share) * self.blend[t] + share * self.gains[t]
                        if bid > highest:
                            highest, change = bid, self.gains[t] - self.blend[t]
                    slope += change
                low, high = (low, share) if slope > 0 else (share, high)
            share = 1 if high == 1 else (low + high) / 2
        if share == 1:
            memcpy(self.blend, self.gains, self.node.n_free * width * sizeof(double))
        else:
            for t in range(self.node.n_free * width):
                self.blend[t] = (1 - share) * self.blend[t] + share * self.gains[t]
        self.blend_constant = (1 - share) * self.blend_constant + share * constant
        self._consider(self.blend, self.blend_constant)
        self.work += 3.0 * BISECTIONS * self.node.n_free * width

    cdef void advance(self) noexcept nogil:
        cdef int k, agent, _
        if not self.rounded:
            Relaxation.advance(self)
            return
        self.shifts[:, :] = 0
        self.loads[:, :] = 0
        for _ in range(self.sweeps):
            for k in range(self.node.n_free):
                self._share_out(k)
        self.length = 0
        for k in range(self.node.n_free):
            for agent in range(self.n):
                self.length += (
                    self.shifts[k, agent] * self.sizes[self.node.free[k], agent] * self.loads[agent, k]
                )
        self.work += self.sweeps * self.node.n_free * self.n * (15 + 0.3 * self.node.n_free)

    cdef void _share_out(self, int k) noexcept nogil:
        """Maximise the model over the k-th free object's fractions: a projection onto the simplex."""
        cdef int n = self.n, j = self.node.free[k], agent, other
        cdef double* fractions = &self.fractions[self.node.n_placed, j, 0]
        cdef double* wanted = &self.scratch[0, 0]
        cdef double* rates = &self.scratch[1, 0]  # how fast each fraction falls with the price; 0 once out
        cdef double size, slope, excess, total, price = 0, shift
        cdef bint settled = False
        for agent in range(n):
            wanted[agent] = rates[agent] = 0
            if self.node.options[j, agent]:
                size = self.sizes[j, agent]
                slope = self.gains[k * (n + 1) + agent] - self.curvature * size * self.loads[agent, k]
                rates[agent] = 1 / (self.curvature * size * size)
                wanted[agent] = fractions[agent] + rates[agent] * slope
        while not settled:
            excess, total, settled = -1, 0, True
            for agent in range(n):
                excess, total = excess + wanted[agent], total + rates[agent]
            price = excess / total if total > 0 else 0
            for agent in range(n):
                if wanted[agent] < rates[agent] * price:
                    wanted[agent], rates[agent], settled = 0, 0, False
        for agent in range(n):
            shift = min(max(wanted[agent] - rates[agent] * price, 0.0), 1.0) - fractions[agent]
            if shift != 0:
                fractions[agent] += shift
                self.shifts[k, agent] += shift
                shift *= self.sizes[j, agent]
                for other in range(self.node.n_free):
                    self.loads[agent, other] += shift * self.overlaps[j, self.node.free[other]]
