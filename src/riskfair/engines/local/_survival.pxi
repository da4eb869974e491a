# The scorer for the lowest utility, where objects are independent within regimes.


cdef double _floor_like(rank_weights):
    """The floor at which the ranks' geometric weights have the same mean rank as these."""
    ranks = np.arange(len(rank_weights))
    floors = np.linspace(1e-9, 0.98, 99)
    weights = floors[:, np.newaxis] ** ranks
    return np.interp(rank_weights @ ranks, weights @ ranks / weights.sum(axis=1), floors)


@cython.final
cdef class Survival(Product):
    """A row is a survival curve per regime, averaged over the cells of a grid of levels.

    Curves fall to a small floor f instead of 0. The integral of their product is then the sum over k
    of (1 - f) f^(k - 1) times the expected k-th lowest utility, which with a larger floor stands for an
    ordered sum. For the worst outcomes the grid ends at their quantile. For targets each agent's levels are
    scaled to hers, and only the cell at the targets counts.
    """

    cdef const double[::1] regimes
    cdef const double[:, :, ::1] qualities
    cdef const double[:, :, ::1] odds
    cdef double[:, ::1] moments  # by agent: scratch for `_reach`
    cdef double[::1] per_cell    # by agent: the cells in a unit of her utility
    cdef float* grades           # by object and regime: the odds of no gain, then (quality, odds) pairs
    cdef int n_regimes, n_grades, n_gains
    cdef int cells               # per regime
    cdef float floor
    cdef double step
    cdef Aggregate aggregate
    cdef double level, least_floor

    def __init__(self, instance, Current current, int most_cells, welfare):
        self.n_regimes, self.n_grades = instance.n_regimes, instance.n_grades
        Rows.__init__(self, instance, current, self.n_regimes * max(most_cells & ~7, 8))
        self.prepare(self.most_width)
        self.regimes, self.qualities, self.odds = instance.regimes, instance.qualities, instance.chances
        self.moments = double_table(current.n_agents, 3)
        self.per_cell = doubles(current.n_agents)
        self._list_grades(not instance.qualities[:, :, 0].any())
        self.aggregate, self.level, self.least_floor = aggregate_of(welfare), welfare.level, 1e-9
        if self.aggregate == ORDERED:
            self.least_floor = _floor_like(welfare.rank_weights(current.n_agents))
        elif self.aggregate == TARGET:
            needs = instance.targets - instance.endowments
            self.entitlements, self.endowments = np.where(needs > 0, needs, 1), 2.0 * (needs <= 0)
        self.floor = self.least_floor
        self._set_grid(1, 8)

    cdef int _list_grades(self, bint first_is_worthless) except -1:
        cdef Py_ssize_t size = self.current.n_objects, j
        cdef int regime, grade
        self.n_gains = self.n_grades - first_is_worthless
        cdef float* listed = self.reserve(size * self.n_regimes * (2 * self.n_gains + 1))
        self.grades = listed
        for j in range(size):
            for regime in range(self.n_regimes):
                listed[0] = <float> (first_is_worthless * self.odds[regime, j, 0])
                listed += 1
                for grade in range(first_is_worthless, self.n_grades):
                    listed[0] = <float> self.qualities[regime, j, grade]
                    listed[1] = <float> self.odds[regime, j, grade]
                    listed += 2
        return 0

    cdef void _set_grid(self, double top, double cells) noexcept nogil:
        cdef int agent, t
        self.cells = <int> min(cells + 7, self.most_width // self.n_regimes) & ~7
        self.width = self.n_factors = self.cells * self.n_regimes
        self.step = max(top / self.cells, 1e-300)
        self.offset = log(self.step)
        self.add_work = self.n_regimes * self.n_gains * (20 + 0.4 * self.cells) + 20
        for agent in range(self.current.n_agents):
            self.per_cell[agent] = 1 / max(self.step * self.entitlements[agent], 1e-300)
        for t in range(self.width):
            self.chances[t] = <float> self.regimes[t // self.cells]
            if self.aggregate == TARGET and t % self.cells < self.cells - 1:
                self.chances[t] *= 1e-9  # a slope where the targets are out of reach

    cdef void fit(self, double detail) noexcept nogil:
        """Zoom in until the grid just covers the levels where the product of the curves has its mass."""
        cdef double top = 1 if self.aggregate == TARGET else self._reach()
        cdef double tail, grain = 0, counted = 0, amount
        cdef int cell, regime, j, agent
        self.floor = 0.02 if self.lenient else self.least_floor
        for _ in range(0 if self.aggregate == TARGET or self.aggregate == ORDERED else 8):
            self._set_grid(top, 32)
            self.refresh()
            cell, tail = self.cells, 0
            while cell > 1:
                for regime in range(self.n_regimes):
                    tail += self.mass[regime * self.cells + cell - 1]
                if tail > 1e-3 / (detail * detail):
                    break
                cell -= 1
            top = cell * self.step
            if 4 * cell > self.cells or self.lenient:
                break
        if self.aggregate == TAIL:
            top = self._quantile(top)
        elif self.aggregate == MINIMUM:
            top *= 1.2  # room to improve
        for j in range(self.current.n_objects):
            agent = self.current.owners[j]
            if agent >= 0 and self.weights[agent, j] > 0:
                amount = min(self.weights[agent, j] / (self.entitlements[agent] * top), 1)
                grain, counted = grain + amount * amount, counted + amount
        # Splitting a weight between two cells blurs it, so a typical one should span several.
        self._set_grid(top, detail * max(min(6 * counted / grain, 256) if grain > 0 else 0, 32))
        self.refresh()

    cdef double _quantile(self, double top) noexcept nogil:
        """About where the product of the curves falls to 1 - level, but not next to 0."""
        cdef double before = 1, height
        cdef int cell, regime
        self._set_grid(top, 64)
        self.refresh()
        for cell in range(self.cells):
            height = 0
            for regime in range(self.n_regimes):
                height += self.mass[regime * self.cells + cell] * exp(self.merit - self.offset)
            if height <= 1 - self.level:
                return max(self.step * (cell + 0.5 - (1 - self.level - height) / (before - height)), top / 64)
            before = height
        return top

    cdef double _reach(self) noexcept nogil:
        """A level that the lowest positive utility hardly ever passes, or the middle one does."""
        cdef int n = self.current.n_agents, regime, agent, j, grade, counted
        cdef double top = 0, lowest, logs, mean, best, amount, reach
        for regime in range(self.n_regimes):
            self.moments[:, :] = 0
            for j in range(self.current.n_objects):
                agent = self.current.owners[j]
                if agent < 0:
                    continue
                mean = best = 0
                for grade in range(self.n_grades):
                    if self.odds[regime, j, grade] > 0:
                        amount = self.qualities[regime, j, grade] * self.weights[agent, j]
                        mean += self.odds[regime, j, grade] * amount
                        best = max(best, amount)
                self.moments[agent, 0] += mean
                self.moments[agent, 1] = max(self.moments[agent, 1], best)
                self.moments[agent, 2] += best
            lowest, logs, counted = INFINITY, 0, 0
            for agent in range(n):
                mean, best = self.moments[agent, 0], self.moments[agent, 1]
                # The variance is at most mean * best.
                reach = min(mean + 4 * sqrt(mean) * sqrt(best) + 3 * best, self.moments[agent, 2])
                reach = (reach + self.endowments[agent]) / self.entitlements[agent]
                if reach > 0:
                    lowest, logs, counted = min(lowest, reach), logs + reach, counted + 1
            if counted:
                top = max(top, logs / counted if self.lenient or self.aggregate == ORDERED else lowest)
        self.work += 5.0 * self.n_regimes * (self.n_grades * self.current.n_objects + 4 * n)
        return min(top, 1e300) if top > 0 else 1

    cdef void begin(self, float* out, int agent) noexcept nogil:
        cdef double sure = self.endowments[agent] * self.per_cell[agent]
        cdef int t
        for t in range(self.cells):
            out[t] = <float> max(min(sure - t, 1), self.floor)
        for t in range(self.cells, self.width):
            out[t] = out[t - self.cells]

    cdef void add(self, float* out, const float* row, int agent, int j) noexcept nogil:
        cdef float span = <float> min(self.weights[agent, j] * self.per_cell[agent], 1e30), steps, far, keep
        cdef const float* grades = self.grades + <Py_ssize_t> j * self.n_regimes * (2 * self.n_gains + 1)
        cdef const float* base
        cdef int shift
        for _ in range(self.n_regimes):
            keep, base, grades = grades[0], row, grades + 1
            for _grade in range(self.n_gains):
                steps = min(span * grades[0], <float> self.cells)
                shift = <int> steps
                far = grades[1] * (steps - shift)
                rf_blend(out, base, row, keep, grades[1] - far, far, shift, self.cells)
                keep, base, grades = 1, out, grades + 2
            out += self.cells
            row += self.cells
