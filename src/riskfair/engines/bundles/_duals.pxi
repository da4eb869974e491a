# Chooses the prices and shifts that make the bound low on a pool of columns.
#
# Nothing here needs to be exact: the bound is true at any prices, and is worked out afresh from them.

cdef enum:
    MEMORY = 6  # steps that L-BFGS remembers

# Duals are whole numbers of ticks within a range, so that single precision adds them exactly.
cdef double TICK = tolerances.PRICE_TICK
cdef double WIDEST = tolerances.WIDEST_DUAL


@cython.final
cdef class DualOptimizer:
    """Minimises a soft maximum of the log bound, which is convex in the duals, by L-BFGS.

    `point` has a row of cells for each object's price, then for each group's shift, and then for each
    total limit's toll. An object costs its own price, and on top the tolls times its sizes.
    """

    cdef int n_objects, n_groups, n_tolls, n_agents, width, size
    cdef int room  # for columns, in `shares`, `sums` and `weights`
    cdef uint64_t owned
    cdef const int[::1] counts
    cdef const uint64_t[::1] copies
    cdef const double[::1] spans, least, most
    cdef const double[:, ::1] sizes
    cdef readonly object point
    cdef float[:, ::1] here, centre, trial, gradient, former, direction, scales, masses, moved, pull
    cdef float[:, ::1] multipliers, shares, costs
    cdef float[:, :, ::1] steps, changes
    cdef float[::1] common, mass, sums, weights, best, totals, offsets
    cdef double temperature, stiffness

    def __init__(self, encoding, spans, point):
        self.counts, self.spans = encoding.counts, spans
        self.copies, self.owned = encoding.copies, encoding.owned
        self.n_objects, self.n_groups = len(encoding.objects), len(encoding.counts)
        self.n_agents = len(encoding.agents)
        self.width = len(spans)
        self.sizes, self.least, self.most = encoding.limits.tolled()
        self.n_tolls = len(self.sizes)
        if len(point) != self.n_objects + self.n_groups + self.n_tolls:
            raise ValueError("the point needs a row for each object, group and toll")
        self.costs = aligned((self.n_objects, self.width))
        scratch = aligned((10 + 2 * MEMORY, *point.shape))
        scratch[0] = point
        self.here = self.point = scratch[0]
        self.size = self.point.size
        cdef float[:, :, ::1] at = scratch
        self.centre, self.trial, self.gradient, self.former = at[1], at[2], at[3], at[4]
        self.direction, self.scales, self.masses, self.moved, self.pull = at[5], at[6], at[7], at[8], at[9]
        self.steps, self.changes = at[10:10 + MEMORY], at[10 + MEMORY:]
        self.multipliers = aligned((self.n_groups, self.width))
        self.common, self.mass = aligned((2, self.width))
        self.best, self.totals, self.offsets = np.empty((3, self.n_groups), dtype=np.float32)

    def duals(self, const double[::1] lowered):
        """The prices, and each group's multiplier less `lowered`.

        In each cell the agents' multipliers cover the span and the prices of the whole stock. An object that
        may stay without an owner counts only where its price is positive. So whatever the allocation, the
        multipliers less the prices paid add up to at least the span.
        The tolls in the prices are covered apart: they come to the toll times the load, which is within
        the limit's sides.
        """
        both = aligned((self.n_objects + self.n_groups, self.width))
        prices_array, multipliers_array = both[:self.n_objects], both[self.n_objects:]
        cdef float[:, ::1] prices = prices_array, multipliers = multipliers_array
        cdef double total, price, toll, multiplier, widest = WIDEST / 2 / self.n_objects
        cdef const float* costs = self._costs(&self.here[0, 0])
        cdef const float[:, ::1] tolls = self.here[self.n_objects + self.n_groups:]
        cdef int cell, j, k, group
        for cell in range(self.width):
            total = self.spans[cell]
            for k in range(self.n_tolls):
                toll = tolls[k, cell]
                total += toll * (self.most[k] if toll > 0 else self.least[k])
            for j in range(self.n_objects):
                price = costs[rf_lowest_bit(self.copies[j]) * self.width + cell]
                price = _ticks_up(min(price, widest) if price > -widest else -widest)
                prices[j, cell] = price
                for k in range(self.n_tolls):
                    price -= tolls[k, cell] * self.sizes[k, j]
                total += price if self.owned & bit_of(j) else max(price, 0)
            for group in range(self.n_groups):
                total -= self.counts[group] * <double> self.here[self.n_objects + group, cell]
            for group in range(self.n_groups):
                multiplier = self.here[self.n_objects + group, cell] + total / self.n_agents - lowered[group]
                multipliers[group, cell] = _ticks_up(max(multiplier, -WIDEST / 2))
        return prices_array, multipliers_array

    def tune(self, ColumnPool pool, double temperature, double stiffness, int iterations):
        """Improve `point`, staying near it by `stiffness`. Returns the work done."""
        self.temperature, self.stiffness = temperature, stiffness
        if self.room <= pool.count:
            self.room = (pool.count + pool.count // 2) // RF_BATCH * RF_BATCH + RF_BATCH  # whole vectors
            self.shares = aligned((self.room, self.width))
            self.sums, self.weights = aligned((2, self.room), 1)
        cdef int evaluations
        with nogil:
            evaluations = self._minimise(pool, iterations)
        return evaluations * (1.5 * pool.count * self.width + 4.0 * self.size)

    cdef int _minimise(self, ColumnPool pool, int iterations) noexcept nogil:
        cdef float* here = &self.here[0, 0]
        cdef float* trial = &self.trial[0, 0]
        cdef float* gradient = &self.gradient[0, 0]
        cdef float* direction = &self.direction[0, 0]
        cdef float* scales = &self.scales[0, 0]
        cdef float* change
        cdef double curvatures[MEMORY]
        cdef double value, reached, slope, length, unit = self.temperature * 10
        cdef int k, row, _iteration, _attempt, slot, known = 0, evaluations = 1, size = self.size
        memcpy(&self.centre[0, 0], here, size * sizeof(float))
        self._fill_multipliers(here)
        cdef const float* costs = self._costs(here)
        self.offsets[:] = -INFINITY  # they keep the powers in range
        for k in range(pool.count):
            row = pool.columns[k].group
            rf_charge(trial, pool.row(k), &self.multipliers[row, 0], costs, pool.columns[k].bundle,
                      self.width)
            self.offsets[row] = max(self.offsets[row], rf_score(trial, self.width, self.n_agents))
        value = self._evaluate(pool, here)
        for row in range(self.here.shape[0]):  # a cell matters as much as its share of the bound
            for k in range(self.width):
                self.masses[row, k] = self.mass[k] + 0.1 / self.width
                self.scales[row, k] = 1 / self.masses[row, k]
        for _iteration in range(iterations):
            self._point_downhill(known, curvatures, unit)
            slope = rf_dot(direction, gradient, size)
            if not slope < -1e-8:
                break
            length = min(1, sqrt(size / rf_dot(direction, direction, size)) / 4)
            memcpy(&self.former[0, 0], gradient, size * sizeof(float))
            for _attempt in range(8):
                rf_step(trial, here, direction, length, size)
                reached = self._evaluate(pool, trial)
                evaluations += 1
                if reached <= value + 1e-3 * length * slope:
                    break
                length *= min(0.5, max(0.1, 0.5 * length * slope / (length * slope + value - reached)))
            else:
                break
            slot = known % MEMORY
            change = &self.changes[slot, 0, 0]
            rf_step(&self.steps[slot, 0, 0], trial, here, -1, size)
            rf_step(change, gradient, &self.former[0, 0], -1, size)
            memcpy(here, trial, size * sizeof(float))
            value = reached
            curvatures[slot] = rf_dot(&self.steps[slot, 0, 0], change, size)
            if not curvatures[slot] > 1e-14:
                break
            rf_product(trial, scales, change, size)
            unit = curvatures[slot] / rf_dot(trial, change, size)
            known += 1
        return evaluations

    cdef void _point_downhill(self, int known, const double* curvatures, double unit) noexcept nogil:
        """The quasi-Newton direction, by the two-loop recursion."""
        cdef float* direction = &self.direction[0, 0]
        cdef const float* scales = &self.scales[0, 0]
        cdef float amounts[MEMORY]
        cdef float factor
        cdef int k, slot, size = self.size, oldest = max(0, known - MEMORY)
        rf_step(direction, &self.gradient[0, 0], &self.gradient[0, 0], -2, size)
        for k in range(known - 1, oldest - 1, -1):
            slot = k % MEMORY
            amounts[slot] = rf_dot(&self.steps[slot, 0, 0], direction, size) / curvatures[slot]
            rf_step(direction, direction, &self.changes[slot, 0, 0], -amounts[slot], size)
        rf_product(direction, direction, scales, size)
        rf_step(direction, direction, direction, unit - 1, size)
        for k in range(oldest, known):
            slot = k % MEMORY
            factor = amounts[slot] - rf_dot(&self.changes[slot, 0, 0], direction, size) / curvatures[slot]
            rf_step(direction, direction, &self.steps[slot, 0, 0], factor, size)

    cdef const float* _costs(self, const float* point) noexcept nogil:
        """The objects' prices with the tolls."""
        if not self.n_tolls:
            return point
        cdef const float* tolls = point + (self.n_objects + self.n_groups) * self.width
        cdef int j, k
        memcpy(&self.costs[0, 0], point, self.n_objects * self.width * sizeof(float))
        for k in range(self.n_tolls):
            for j in range(self.n_objects):
                if self.sizes[k, j]:
                    rf_step(&self.costs[j, 0], &self.costs[j, 0], tolls + k * self.width, self.sizes[k, j],
                            self.width)
        return &self.costs[0, 0]

    cdef void _fill_multipliers(self, const float* point) noexcept nogil:
        """As in `duals`, but smooth and unrounded."""
        cdef int width = self.width, j, k, group, cell
        cdef const float* shifts = point + self.n_objects * width
        cdef const float* price
        cdef float* common = &self.common[0]
        for cell in range(width):
            common[cell] = self.spans[cell]
        for j in range(self.n_objects):
            price = point + j * width
            if self.owned & bit_of(j):
                rf_step(common, common, price, 1, width)
            else:
                for cell in range(width):
                    common[cell] += 0.5 * (price[cell] + _softened(price[cell]))
        for k in range(self.n_tolls):
            price = shifts + (self.n_groups + k) * width
            for cell in range(width):
                common[cell] += 0.5 * ((self.most[k] + self.least[k]) * price[cell]
                                       + (self.most[k] - self.least[k]) * _softened(price[cell]))
        for group in range(self.n_groups):
            rf_step(common, common, shifts + group * width, -self.counts[group], width)
        for group in range(self.n_groups):
            rf_step(&self.multipliers[group, 0], shifts + group * width, common, 1.0 / self.n_agents, width)

    cdef void _weigh(self, ColumnPool pool, const float* costs) noexcept nogil:
        """Set each bundle's powers by cell and its weight in the soft maximum, and each group's best."""
        cdef int k, done, group, count = pool.count
        cdef float* weights = &self.weights[0]
        cdef float* shares
        for k in range(count):
            group, shares = pool.columns[k].group, &self.shares[k, 0]
            rf_charge(shares, pool.row(k), &self.multipliers[group, 0], costs, pool.columns[k].bundle,
                      self.width)
            if k % RF_BATCH == RF_BATCH - 1 or k == count - 1:  # apart, since its branches are predictable
                for done in range(k - k % RF_BATCH, k + 1):
                    self.sums[done] = rf_powers(&self.shares[done, 0], self.width, self.n_agents,
                                                self.offsets[pool.columns[done].group])
        memcpy(weights, &self.sums[0], (count // RF_BATCH + 1) * RF_BATCH * sizeof(float))
        rf_logs(weights, count, 1.0 / self.n_agents)
        self.best[:] = -INFINITY
        self.totals[:] = 0
        for k in range(count):
            if weights[k] > self.best[pool.columns[k].group]:
                self.best[pool.columns[k].group] = weights[k]
        for k in range(count):
            weights[k] -= self.best[pool.columns[k].group]
        rf_powers(weights, count, 1 / self.temperature, 0)
        for k in range(count):
            self.totals[pool.columns[k].group] += weights[k]

    cdef double _evaluate(self, ColumnPool pool, float* point) noexcept nogil:
        """The soft log bound at a point, less the offsets. Sets `gradient` and `mass`."""
        cdef int width = self.width, k, j, group, cell
        cdef float* gradient = &self.gradient[0, 0]
        cdef float* mass = &self.mass[0]
        cdef float* row
        cdef float weight
        cdef double value = 0
        cdef Column* column
        self._fill_multipliers(point)
        self._weigh(pool, self._costs(point))
        memset(gradient, 0, self.size * sizeof(float))
        for k in range(pool.count):
            if self.weights[k] > 1e-4:
                column, row = &pool.columns[k], gradient + (self.n_objects + pool.columns[k].group) * width
                group = column.group
                weight = self.counts[group] * self.weights[k] / (self.totals[group] * self.sums[k])
                rf_step(row, row, &self.shares[k, 0], weight, width)
                rf_scatter(gradient, column.bundle, &self.shares[k, 0], -weight, width)

        memset(mass, 0, width * sizeof(float))
        for group in range(self.n_groups):
            rf_step(mass, mass, gradient + (self.n_objects + group) * width, 1.0 / self.n_agents, width)
        for group in range(self.n_groups):
            if self.counts[group]:
                value += self.counts[group] * (self.best[group] + self.temperature * log(self.totals[group]))
                row = gradient + (self.n_objects + group) * width
                rf_step(row, row, mass, -self.counts[group], width)
        for k in range(self.n_tolls):  # the objects' rows hold only what the columns pay, so far
            row = gradient + (self.n_objects + self.n_groups + k) * width
            for j in range(self.n_objects):
                if self.sizes[k, j]:
                    rf_step(row, row, gradient + j * width, self.sizes[k, j], width)
            for cell in range(width):
                weight = point[row - gradient + cell]
                weight = 0.5 * (1 + weight / _softened(weight))
                row[cell] += mass[cell] * (self.least[k] + weight * (self.most[k] - self.least[k]))
        for j in range(self.n_objects):
            row = gradient + j * width
            if self.owned & bit_of(j):
                rf_step(row, row, mass, 1, width)
            else:
                for cell in range(width):
                    weight = point[j * width + cell]
                    row[cell] += mass[cell] * 0.5 * (1 + weight / _softened(weight))
        self._tie_copies()
        return value + self._restrain(point)

    cdef void _tie_copies(self) noexcept nogil:
        """Give copies of an object their mean gradient, which keeps their prices equal."""
        cdef int j = 0, end, k
        cdef float* first
        while j < self.n_objects:
            first, end = &self.gradient[j, 0], j + 1
            while end < self.n_objects and self.copies[end] == self.copies[j]:
                rf_step(first, first, &self.gradient[end, 0], 1, self.width)
                end += 1
            if end > j + 1:
                rf_step(first, first, first, 1.0 / (end - j) - 1, self.width)
                for k in range(j + 1, end):
                    memcpy(&self.gradient[k, 0], first, self.width * sizeof(float))
            j = end

    cdef double _restrain(self, const float* point) noexcept nogil:
        """The penalty for leaving the centre, where the pool was gathered and can be trusted."""
        cdef float* moved = &self.moved[0, 0]
        cdef float* pull = &self.pull[0, 0]
        rf_step(moved, point, &self.centre[0, 0], -1, self.size)
        rf_product(pull, moved, &self.masses[0, 0], self.size)
        rf_step(&self.gradient[0, 0], &self.gradient[0, 0], pull, self.stiffness, self.size)
        return self.stiffness * rf_dot(pull, moved, self.size) / 2


cdef inline float _softened(float price) noexcept nogil:
    """|price|, smoothed so that it has a gradient at 0."""
    return sqrt(price * price + 1e-6)


cdef inline double _ticks_up(double amount) noexcept nogil:
    cdef double whole = <long long> (amount / TICK)
    return TICK * (whole + (whole * TICK < amount))
