# Planes for regimes with no risk left in them: one utility per agent and scenario.

# Keeps the base of a power positive. Weights are scaled so that no utility in a product exceeds 1.
cdef double SPECK = 1e-200
cdef double FILLED = 1 - tolerances.LEVEL / 2

cdef enum:
    MOST_ROUNDS = 6  # scenarios with more good free objects than this gain little from counting them


@cython.final
@cython.internal
cdef class ScenarioPlanes(Planes):
    """Given regimes with risk, it uses the means of the placed objects too, as Jensen's inequality allows."""

    cdef double[:, ::1] held     # by slot
    cdef double[:, ::1] levels, largest
    cdef double[::1] caps        # no completion has a higher lowest utility in the scenario
    cdef double[::1] lowest, totals, spare, column, ones
    cdef double[::1] odds        # of the scenarios in the plane: their own, or those within the tail
    cdef double dead, tail       # the chance of the scenarios that are left out, and of the rest of the tail

    def __init__(self, Node node, objective):
        super().__init__(node, objective)
        held = np.empty((self.n + node.n_objects, self.n_regimes))
        held[:self.n] = objective.endowments[:, np.newaxis]
        self.held = held
        self.levels, self.largest = double_table(self.n, self.n_regimes), double_table(self.n, self.n_regimes)
        self.caps, self.lowest = doubles(self.n_regimes), doubles(self.n_regimes)
        self.totals, self.spare = doubles(self.n_regimes), doubles(self.n_regimes)
        self.column = doubles(self.n)
        self.counting = self.product and self.n > 1 and self.n_regimes > 1
        if self.counting:
            self.goods = (objective.means > 0).astype(np.float64)
            self.slopes = double_table(2 * self.n, self.n_regimes)
        self.ones, self.odds = np.ones(self.n_regimes), objective.regimes.copy()
        self.dead, self.tail = objective.dead, self.level * (1 + ROUNDING) - objective.dead

    cdef void extend(self, int slot, int source, int j, double weight) noexcept nogil:
        memcpy(&self.held[slot, 0], &self.held[source, 0], self.n_regimes * sizeof(double))
        rf_add_scaled(&self.held[slot, 0], &self.means[j, 0], weight, self.n_regimes)
        self.work += 10 + self.n_regimes

    cdef void prepare(self) noexcept nogil:
        """Cap each scenario's lowest utility, using what fractions hide: an object helps one agent only.

        Let each of the scenario's good free objects be worth to an agent as much as the best of them.
        Always serving the poorest is then optimal, and reaches at least the true lowest utility. Nor can
        an agent have more than all she may take. Utility past the cap does not raise the lowest one.
        """
        cdef int n = self.n, count = self.n_regimes, agent, k, j, r, rounds = 0
        cdef double* left = &self.spare[0]
        cdef double* lowest = &self.lowest[0]
        cdef double* caps = &self.caps[0]
        cdef const double* row
        cdef double* room
        if self.rank > 1 or (n == 1 and self.level == 1 and not self.ordered):
            self.rooms[:, :] = INFINITY
            return
        self.caps[:] = INFINITY
        self.spare[:] = 0
        for agent in range(n):
            row = &self.held[self.slots[agent], 0]
            memcpy(&self.levels[agent, 0], row, count * sizeof(double))
            memcpy(lowest, row, count * sizeof(double))
            memset(&self.largest[agent, 0], 0, count * sizeof(double))
            for k in range(self.node.n_free):
                j = self.node.free[k]
                if self.node.options[j, agent]:
                    rf_offer(lowest, &self.largest[agent, 0], &self.means[j, 0], self.weights[j, agent],
                             count)
            rf_lower(caps, lowest, count)
        for k in range(self.node.n_free):
            row = &self.means[self.node.free[k], 0]
            for r in range(count):
                left[r] += 1.0 if row[r] > 0 else 0.0
        while True:
            self._find_lowest()
            if rounds == min(self.node.n_free, MOST_ROUNDS):
                break
            rounds += 1
            for agent in range(n):
                rf_raise(&self.levels[agent, 0], left, lowest, &self.largest[agent, 0], count)
        for r in range(count):
            if left[r] == 0:
                caps[r] = min(caps[r], lowest[r])
        if not self.product:
            for agent in range(n):
                row, room = &self.held[self.slots[agent], 0], &self.rooms[agent, 0]
                for r in range(count):  # the margin covers the cancellation
                    room[r] = max(caps[r] * (1 + 1e-14) - row[r], 0.0)
        self.work += n * (self.node.n_free + 2.0 * rounds + 4) * (6 + 0.4 * count)

    cdef void _find_lowest(self) noexcept nogil:
        cdef int agent
        memcpy(&self.lowest[0], &self.levels[0, 0], self.n_regimes * sizeof(double))
        for agent in range(1, self.n):
            rf_lower(&self.lowest[0], &self.levels[agent, 0], self.n_regimes)

    cdef void fit(self, const double* extra) noexcept nogil:
        cdef int agent, r, count = self.n_regimes
        cdef const double* row
        cdef double* level
        if self.counting:
            self._fit_counted(extra)
            return
        for agent in range(self.n):
            row, level = &self.held[self.slots[agent], 0], &self.levels[agent, 0]
            for r in range(count):
                level[r] = row[r] + extra[r]
            extra += count
        self.constant = self.smoothing = 0
        if self.product and self.n > 1:
            for r in range(count):
                self._fit_product(r)
            self.work += (12 + 4.0 * self.n) * count
        elif self.rank == self.n and not self.ordered and self.level == 1:
            for agent in range(self.n):
                memcpy(&self.slopes[agent, 0], &self.regimes[0], count * sizeof(double))
        elif self.rank == 1:
            self._fit_lowest()
            self.work += (self.n + 1) * (40 + (3 + 0.3 * self.sharpness) * count)
        else:
            self._fit_ranks()
        for agent in range(self.n):
            self.constant += rf_dot(&self.slopes[agent, 0], &self.held[self.slots[agent], 0], count)

    cdef void _fit_counted(self, const double* extra) noexcept nogil:
        """A tangent to the product in which what is held counts only if the empty-handed get something.

        Let z be the number of good objects that an empty-handed agent gets. If z = 0 the product is 0, and
        otherwise z >= 1. So the tangent stays true when its constant is multiplied by z, or by a weighted
        average of such numbers and 1. Without this, a crumb for her would keep the scenario alive.
        """
        cdef Py_ssize_t n = self.n, count = self.n_regimes, agent, r
        cdef const double* numbers = extra + n * count
        cdef double* totals = &self.totals[0]
        cdef double* lowest = &self.lowest[0]
        cdef double* pull = &self.spare[0]
        cdef double factor, constant
        for agent in range(n):
            for r in range(count):
                factor = numbers[agent * count + r]
                self.levels[agent, r] = INFINITY if self.held[self.slots[agent], r] > 0 else factor
        self._find_lowest()
        rf_lower(lowest, &self.ones[0], count)
        memset(totals, 0, count * sizeof(double))
        rf_pull(pull, totals, lowest, &self.ones[0], self.sharpness, count)
        for agent in range(n):
            rf_pull(&self.slopes[n + agent, 0], totals, lowest, &self.levels[agent, 0], self.sharpness, count)
        self.constant = self.smoothing = 0
        for r in range(count):
            factor, constant = pull[r], 0
            for agent in range(n):
                factor += self.slopes[n + agent, r] * numbers[agent * count + r]
            factor /= totals[r]
            for agent in range(n):
                self.levels[agent, r] = factor * self.held[self.slots[agent], r] + extra[agent * count + r]
            self._fit_product(r)
            for agent in range(n):
                constant += self.slopes[agent, r] * self.held[self.slots[agent], r]
            self.smoothing += constant * (factor - lowest[r])
            constant /= totals[r]
            self.constant += constant * pull[r]
            for agent in range(n):
                self.slopes[n + agent, r] *= constant
        self.work += (15 + 10.0 * n) * count

    cdef void _fit_lowest(self) noexcept nogil:
        """The lowest of the utilities and the cap is at most any weighted average of them."""
        cdef int agent, r, count = self.n_regimes
        cdef double* totals = &self.totals[0]
        cdef double* lowest = &self.lowest[0]
        cdef double* pull = &self.spare[0]
        self._find_lowest()
        rf_lower(lowest, &self.caps[0], count)
        if self.level < 1:
            self._weigh_tail()
        memset(totals, 0, count * sizeof(double))
        rf_pull(pull, totals, lowest, &self.caps[0], self.sharpness, count)
        for agent in range(self.n):
            rf_pull(&self.slopes[agent, 0], totals, lowest, &self.levels[agent, 0], self.sharpness, count)
        for r in range(count):
            totals[r] = self.odds[r] / totals[r]
            pull[r] *= totals[r]
        self.constant = rf_dot(pull, &self.caps[0], count)
        self.smoothing = self.constant - rf_dot(&self.odds[0], lowest, count)
        for agent in range(self.n):
            pull = &self.slopes[agent, 0]
            for r in range(count):
                pull[r] *= totals[r]
            self.smoothing += rf_dot(pull, &self.levels[agent, 0], count)

    cdef void _weigh_tail(self) noexcept nogil:
        """The mean of the worst outcomes is at most that of any others with the same chance, or more.

        Those with the least `lowest` are taken, and a part of those near the edge, found by bisection. So the
        plane turns smoothly.
        """
        cdef int r, count = self.n_regimes
        cdef double* odds = &self.odds[0]
        cdef const double* lowest = &self.lowest[0]
        cdef double low = 0, high = 0, edge, width, total = self.dead
        for r in range(count):
            high, total = max(high, lowest[r]), total + self.regimes[r] * (self.caps[r] == 0)
        if total >= self.level * FILLED:  # the tail is all 0
            self.odds[:] = 0
            return
        width = rf_dot(&self.regimes[0], lowest, count) / (1 << min(self.sharpness, 20))
        width = max(width, 1e-12 * high, SPECK)
        high += 2 * width
        for _ in range(60):
            edge, total = (low + high) / 2, 0
            for r in range(count):
                total += self.regimes[r] * min(max((edge - lowest[r]) / width, 0.0), 1.0)
            low, high = (low, edge) if total >= self.tail else (edge, high)
            self.work += 20 + 0.7 * count
            if high - low < width:
                break
        # The weights between the two ends are mixed so that they fill the tail.
        cdef double under = 0, over = 0, share
        for r in range(count):
            odds[r] = self.regimes[r] * min(max((low - lowest[r]) / width, 0.0), 1.0)
            self.spare[r] = self.regimes[r] * min(max((high - lowest[r]) / width, 0.0), 1.0)
            under, over = under + odds[r], over + self.spare[r]
        share = 0 if self.tail <= under else (self.tail - under) / max(over - under, self.tail - under)
        for r in range(count):
            odds[r] = (odds[r] + share * (self.spare[r] - odds[r])) / self.level

    cdef void _fit_ranks(self) noexcept nogil:
        """Weights that do not rise make a sum of sums of the k lowest, each times the fall after rank k."""
        cdef int k, r
        cdef double fall
        self.slopes[:, :] = 0
        for k in range(1 if self.ordered else self.rank, self.rank + 1):
            fall = self.rank_weights[k - 1] - (self.rank_weights[k] if k < self.rank else 0)
            if fall > 0:
                for r in range(self.n_regimes):
                    self._add_several(r, k, fall * self.regimes[r])
                self.work += 40.0 * self.n * self.n_regimes

    cdef void _add_several(self, int r, int rank, double weight) noexcept nogil:
        """The sum of the k lowest utilities is at most any sum with factors in [0, 1] that total k."""
        cdef int n = self.n, agent, _, full = 0, before = -1
        cdef double* pulls = &self.column[0]
        cdef double edge, pull, rest, factor = 0, exact
        for agent in range(n):
            pulls[agent] = self.levels[agent, r]
        edge = kth_lowest(pulls, n, rank)
        exact = rank * edge
        for agent in range(n):
            exact -= max(edge - self.levels[agent, r], 0.0)
            pull = (edge + 1e-300) / (self.levels[agent, r] + 1e-300)
            for _ in range(self.sharpness):
                pull = min(max(pull, 1e-30), 1e30)
                pull *= pull
            pulls[agent] = pull if pull > 1e-50 else 0
        while before < full < rank:  # scale the pulls up to a total of k, stopping each at 1
            before, rest = full, 0
            for agent in range(n):
                if pulls[agent] * factor < 1:
                    rest += pulls[agent]
            factor, full = max(factor, (rank - before) / rest), 0
            for agent in range(n):
                full += pulls[agent] * factor >= 1
        for agent in range(n):
            pull = weight * min(pulls[agent] * factor, 1.0)
            self.slopes[agent, r] += pull
            self.smoothing += pull * self.levels[agent, r]
        self.smoothing -= weight * exact

    cdef void _fit_product(self, int r) noexcept nogil:
        """The tangent at any positive point y: prod u^a <= prod y^a * sum a u / y, as means go."""
        cdef int agent
        cdef double height = 0, product = 1
        if self.caps[r] > 0:  # or else somebody has nothing, and the product is 0
            for agent in range(self.n):  # neighbours with equal powers share a logarithm
                product *= max(self.levels[agent, r], SPECK)
                if agent + 1 == self.n or self.powers[agent + 1] != self.powers[agent] or product < 1e-100:
                    height, product = height + self.powers[agent] * log(product), 1
            height = self.regimes[r] * exp(height)
        for agent in range(self.n):
            self.slopes[agent, r] = height * self.powers[agent] / max(self.levels[agent, r], SPECK)
