# Planes for regimes within which objects are independent: one distribution per agent and regime.


@cython.final
@cython.internal
cdef class CurvePlanes(Planes):
    """Sorts each bundle's states into the cells of a coarse grid, by their rounded utility.

    A plane weighs the agents state by state, and any weights that depend on the cells alone are valid.
    Each cell carries the true utility of its states, so rounding makes the weights less apt, which
    loosens the bound to second order, but never enters the bound as an error.
    """

    cdef const double[:, :, ::1] qualities, chances
    cdef double step
    cdef int cells
    cdef double[:, :, ::1] masses    # by slot, regime and cell: the chance of the cell
    cdef double[:, :, ::1] moments   # ... times the mean utility in it
    cdef int[:, ::1] counts          # the cells in use
    cdef double[:, ::1] offsets      # the mean of utility - cell * step
    cdef double[::1] starts, ends, wins
    cdef double[:, ::1] mass, moment, under, over, before
    cdef double[:, :, ::1] after

    def __init__(self, Node node, objective):
        super().__init__(node, objective)
        self.qualities, self.chances = objective.qualities, objective.chances
        self.step, self.cells = objective.step, objective.cells
        shape, window = (self.n + node.n_objects, self.n_regimes), 2 * self.cells + 4
        masses, moments = np.empty((2, *shape, self.cells))
        offsets = np.empty(shape)
        masses[:self.n, :, 0] = 1
        offsets[:self.n] = moments[:self.n, :, 0] = objective.endowments[:, np.newaxis]
        self.masses, self.moments, self.offsets = masses, moments, offsets
        self.counts = np.ones(shape, dtype=np.intc)
        self.starts, self.ends = doubles(self.n), doubles(self.n)
        self.wins = doubles(window)
        self.mass, self.moment = double_table(self.n, window), double_table(self.n, window)
        self.under, self.over = double_table(self.n, window), double_table(self.n, window)
        self.before = double_table(self.rank, window)
        self.after = np.empty((self.n, self.rank, window))

    cdef void extend(self, int slot, int source, int j, double weight) noexcept nogil:
        cdef int r, grade, count, reach
        cdef Py_ssize_t shift, t
        cdef double chance, amount, worst, best
        cdef double* mass
        cdef double* moment
        cdef const double* old_mass
        cdef const double* old_moment
        for r in range(self.n_regimes):
            worst, best, count = 1, 0, self.counts[source, r]
            for grade in range(self.chances.shape[2]):
                if self.chances[r, j, grade] > 0:
                    worst = min(worst, self.qualities[r, j, grade])
                    best = max(best, self.qualities[r, j, grade])
            reach = self._cells_for(weight * (best - worst), self.cells - count)
            mass, moment = &self.masses[slot, r, 0], &self.moments[slot, r, 0]
            old_mass, old_moment = &self.masses[source, r, 0], &self.moments[source, r, 0]
            memset(mass, 0, (count + reach) * sizeof(double))
            memset(moment, 0, (count + reach) * sizeof(double))
            self.counts[slot, r], self.offsets[slot, r] = count + reach, self.offsets[source, r]
            for grade in range(self.chances.shape[2]):
                chance, amount = self.chances[r, j, grade], weight * self.qualities[r, j, grade]
                if chance > 0:
                    shift = self._cells_for(amount - weight * worst, reach)
                    self.offsets[slot, r] += chance * (amount - shift * self.step)
                    for t in range(count):
                        mass[shift + t] += chance * old_mass[t]
                        moment[shift + t] += chance * (old_moment[t] + amount * old_mass[t])
                    self.work += 20 + 1.5 * count

    cdef inline int _cells_for(self, double amount, int most) noexcept nogil:
        """The nearest number of cells. To a product, having nothing is a state apart from any gain."""
        if not amount > 0:
            return 0
        return <int> min(max(amount / self.step + 0.5, <double> self.product), <double> most)

    cdef void fit(self, const double* extra) noexcept nogil:
        cdef int r
        self.constant = self.smoothing = 0
        for r in range(self.n_regimes):
            if self.product:
                self._fit_product(r, extra + r)
            else:
                self._fit_lowest(r, self._align(r, extra + r))

    cdef int _align(self, int r, const double* extra) noexcept nogil:
        """Shift the curves by the extra onto one window, past which nobody is among the lowest.

        A shift between two cells is drawn at random from them, so the plane turns smoothly with the extra.
        Afterwards under[i, t] = P(cell < t) and over[i, t] = P(cell >= t). Returns the window's width.
        """
        cdef int agent, slot, width
        cdef Py_ssize_t t, first, count
        cdef double origin = INFINITY, late, early, total
        cdef double* mass
        cdef double* moment
        cdef double* sums
        cdef const double* source
        for agent in range(self.n):
            # Ties go to the first agent, so each starts a little earlier than the one before.
            self.starts[agent] = (
                (self.offsets[self.slots[agent], r] + extra[<Py_ssize_t> agent * self.n_regimes]) / self.step
                - <double> agent / self.n
            )
            origin = min(origin, self.starts[agent])
        origin = floor(origin)
        for agent in range(self.n):
            late = self.starts[agent] - origin
            self.starts[agent] = late if 0 <= late < self.cells else self.cells
            self.ends[agent] = <int> self.starts[agent] + self.counts[self.slots[agent], r] + 1
        width = <int> kth_lowest(&self.ends[0], self.n, self.rank)

        for agent in range(self.n):
            slot, first = self.slots[agent], <int> self.starts[agent]
            count, late = self.counts[slot, r], self.starts[agent] - first
            early = 1 - late
            mass, moment = &self.mass[agent, 0], &self.moment[agent, 0]
            for t in range(first):
                mass[t] = moment[t] = 0
            for t in range(first + count + 1, width):
                mass[t] = moment[t] = 0
            source = &self.masses[slot, r, 0]
            mass[first], mass[first + count] = early * source[0], late * source[count - 1]
            for t in range(1, count):
                mass[first + t] = early * source[t] + late * source[t - 1]
            source = &self.moments[slot, r, 0]
            moment[first], moment[first + count] = early * source[0], late * source[count - 1]
            for t in range(1, count):
                moment[first + t] = early * source[t] + late * source[t - 1]
            # Both are summed from their own end, so that a tiny chance keeps its digits.
            sums, total = &self.over[agent, 0], 0
            t = max(first + count + 1, width)
            sums[t] = 0
            while t > 0:
                t -= 1
                total += mass[t]
                sums[t] = total
            if self.rank > 1:
                sums = &self.under[agent, 0]
                sums[0] = 0
                for t in range(width):
                    sums[t + 1] = sums[t] + mass[t]
            self.work += 60 + 3 * count + 3.0 * width * self.rank
        return width

    cdef void _fit_lowest(self, int r, int width) noexcept nogil:
        """In each state, the k lowest utilities sum to at most those of the k agents in the lowest cells.

        The same holds with weights that do not rise with the rank. The mean of the worst outcomes is at most
        the mean over any others with the same chance, such as those with the lowest cells in each regime.

        after[i, c, t]: the weight that an agent in cell t expects, with k - 1 - c of the others below her,
        and then those after i who are in cells below t.
        before[c, t]: the chance that exactly c of the agents before i are in cells up to t.
        """
        cdef int n = self.n, rank = self.rank, agent, c, t
        cdef double* wins = &self.wins[0]
        cdef double* row
        for c in range(rank):
            for t in range(width):
                self.after[n - 1, c, t], self.before[c, t] = self.rank_weights[rank - 1 - c], c == 0
        if self.level < 1:
            self._weigh_tail(&self.after[n - 1, 0, 0], width)
        for agent in range(n - 1, 0, -1):
            for c in range(rank):
                row = &self.after[agent - 1, c, 0]
                multiply(row, &self.after[agent, c, 0], &self.over[agent, 0], width)
                if c:
                    add_product(row, &self.after[agent, c - 1, 0], &self.under[agent, 0], width)
        for agent in range(n):
            multiply(wins, &self.before[0, 0], &self.after[agent, rank - 1, 0], width)
            for c in range(1, rank):
                add_product(wins, &self.before[c, 0], &self.after[agent, rank - 1 - c, 0], width)
            self.slopes[agent, r] = self.regimes[r] * rf_dot(wins, &self.mass[agent, 0], width)
            self.constant += self.regimes[r] * rf_dot(wins, &self.moment[agent, 0], width)
            for c in range(rank - 1, -1, -1):
                row = &self.before[c, 0]
                multiply(row, row, &self.over[agent, 1], width)
                if c:
                    add_product(row, &self.before[c - 1, 0], &self.under[agent, 1], width)

    cdef void _weigh_tail(self, double* weights, int width) noexcept nogil:
        """By the lowest cell: the part of it that lies in the tail, over the level.

        The tail is made longer than its sums can err. No utility is negative, so that only adds.
        """
        cdef double* above = &self.wins[0]
        cdef double left
        cdef int agent, t
        memcpy(above, &self.over[0, 0], (width + 1) * sizeof(double))
        for agent in range(1, self.n):
            multiply(above, above, &self.over[agent, 0], width + 1)
        for t in range(width):
            left = self.level + ROUNDING * (1 + 0.1 * self.n) - (1 - above[t])
            weights[t] = 0 if left <= 0 else left / max(above[t] - above[t + 1], left) / self.level
        self.work += (3.0 + 0.5 * self.n) * width

    cdef void _fit_product(self, int r, const double* extra) noexcept nogil:
        """In each state, the tangent at the cells' mean utilities. Its expectation factors by agent."""
        cdef int agent, slot, t
        cdef double height = self.regimes[r], fixed = 0
        cdef double mass, moment, level, power, mean, slope, constant
        for agent in range(self.n):
            slot, mean, slope, constant = self.slots[agent], 0, 0, 0
            for t in range(self.counts[slot, r]):
                mass, moment = self.masses[slot, r, t], self.moments[slot, r, t]
                if mass > 0:
                    level = max(moment / mass + extra[<Py_ssize_t> agent * self.n_regimes], SPECK)
                    power = pow(level, self.powers[agent])
                    mean += mass * power
                    slope += mass * power / level
                    constant += moment * power / level
            height *= mean
            self.slopes[agent, r] = self.powers[agent] * slope / mean
            fixed += self.powers[agent] * constant / mean
            self.work += 30 * self.counts[slot, r]
        for agent in range(self.n):
            self.slopes[agent, r] *= height
        self.constant += height * fixed


cdef inline void multiply(double* result, const double* a, const double* b, int count) noexcept nogil:
    cdef int t
    for t in range(count):
        result[t] = a[t] * b[t]


cdef inline void add_product(double* result, const double* a, const double* b, int count) noexcept nogil:
    cdef int t
    for t in range(count):
        result[t] += a[t] * b[t]
