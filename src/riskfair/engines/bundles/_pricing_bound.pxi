# A best-first search for one group's best score, whose top is an upper bound at any time.

cdef extern from "_pricing_bound.h" nogil:
    void rf_mix(float* mixed, const float* row, float chance, int count)
    void rf_choose(float* best, const float* passed, const float* first, float first_chance,
                   const float* second, float second_chance, int count)
    float rf_best_budget(float* sums, const float* table, const ptrdiff_t* rows, const float* chances,
                         int n_rows, const float* discounts, int count)

cdef struct Branch:
    double score     # no bundle in the branch scores more
    uint64_t bundle  # what it holds of the objects before
    int decided      # ... this one


cdef inline bint _before(const Branch* a, const Branch* b) noexcept nogil:
    return a.score > b.score or (a.score == b.score and a.decided < b.decided)


@cython.final
cdef class PricingBound:
    """The open branches of one group. `plan` describes her objects.

    For the undecided objects, tables[band][k, t, b] is at least P(T > t) * exp(b * unit - price(T)) for
    every set T of objects k, k + 1, ... whose prices, each rounded to whole units, add up to b. It is the
    value of a buyer who sees each object's state before she decides on the next, within that budget. The
    decided objects are independent of T, so mixing the table over their levels bounds the whole bundle.
    """

    cdef readonly bint finished   # the top branch is a single bundle, or the memory is used up
    cdef Branch* heap
    cdef Py_ssize_t count, capacity, most_branches
    cdef int n_objects, n_blocks, n_grades, n_budgets, rows, cells, stride, power
    cdef const int[:, :, ::1] lifts
    cdef const double[:, :, ::1] chances
    cdef const double[:, ::1] prices, band_prices, bonuses
    cdef const double[::1] multiplier, units, windows
    cdef const int[::1] starts, bands, band_blocks, band_levels
    cdef const Py_ssize_t[::1] band_starts
    cdef const float[:, ::1] discounts
    cdef float[::1] tables        # borrowed while it is this group's turn
    cdef int built                # the tables hold the objects from this one on
    cdef double[:, :, ::1] everything  # by first object and block: P(all the rest together > t)
    cdef double[:, ::1] masses
    cdef double[::1] left, tails
    cdef int[::1] levels
    cdef float[::1] odds, mixed
    cdef Py_ssize_t[::1] places
    cdef double latest            # the log of the bound at the last level looked at
    cdef double work, notch, negligible

    def __init__(self, plan, double memory, parameters):
        self.lifts, self.chances, self.prices = plan.lifts, plan.chances, plan.prices
        self.n_objects, self.n_blocks, self.n_grades = plan.lifts.shape
        self.multiplier, self.starts, self.power = plan.multiplier, plan.starts, plan.power
        self.rows, self.cells, self.stride = plan.rows, plan.cells, plan.stride
        self.bands, self.band_prices, self.units = plan.bands, plan.band_prices, plan.units
        self.band_blocks, self.band_levels = plan.band_blocks, plan.band_levels
        self.band_starts, self.n_budgets = plan.band_starts, plan.n_budgets
        self.windows, self.bonuses = plan.windows, plan.bonuses
        discounts = np.exp(-np.outer(plan.units, np.arange(self.n_budgets + 1)))
        self.discounts = np.maximum(discounts, 1e-6).astype(np.float32)
        n_levels = self.rows * self.cells + 1  # the last stands for all that are higher
        self.everything = np.zeros((self.n_objects + 1, self.n_blocks, n_levels))
        self.masses, self.tails = np.empty((2, n_levels)), np.empty(n_levels + 1)
        self.left, self.levels = np.empty(len(plan.multiplier)), np.empty(n_levels, dtype=np.intc)
        self.odds = np.empty(n_levels + 1, dtype=np.float32)
        self.places = np.empty(n_levels + 1, dtype=np.intp)
        self.mixed = np.empty(self.n_budgets, dtype=np.float32)
        self.most_branches = <Py_ssize_t> (memory / 1.25 / sizeof(Branch))
        self.notch, self.negligible = parameters.notch, parameters.negligible
        self._pool_the_rest()
        self._push(Branch(INFINITY, 0, -1))

    def __dealloc__(self):
        free(self.heap)

    @property
    def score(self):
        """No bundle of hers scores more. The margin covers a table's steps and a sum over the levels."""
        cdef int steps = (self.n_objects + 2) * (self.n_grades + 3) + self.rows * self.cells
        return self.heap[0].score + tolerances.SINGLE * steps

    def borrow(self, float[::1] tables):
        """Take over a thread's memory. The next calls to `run` fill it before they search."""
        if tables.shape[0] < self.band_starts[self.band_starts.shape[0] - 1]:
            raise ValueError("the tables are too small")
        self.tables, self.built = tables, self.n_objects + 1

    def run(self, double budget):
        """Work for about `budget` nanoseconds; return the work done."""
        cdef Branch top
        cdef int band
        self.work = 0
        with nogil:
            while self.work < budget and not self.finished:
                if self.built:
                    self.built -= 1
                    for band in range(self.units.shape[0]):
                        self._tabulate(band, self.built)
                    continue
                top = self.heap[0]
                if top.decided == self.n_objects or self.count >= self.most_branches:
                    self.finished = True
                    break
                self._open(top, top.bundle)
                if top.decided >= 0:
                    self._open(top, top.bundle | <uint64_t> 1 << top.decided)
                self._drop_top()
        return self.work

    cdef void _pool_the_rest(self) noexcept:
        cdef int block, j, grade, t, lift
        for block in range(self.n_blocks):
            for j in range(self.n_objects - 1, -1, -1):
                for grade in range(self.n_grades):
                    lift = self.lifts[j, block, grade]
                    for t in range(self.everything.shape[2]):
                        self.everything[j, block, t] += self.chances[j, block, grade] * (
                            1 if t < lift else self.everything[j + 1, block, t - lift]
                        )

    cdef inline float* _table(self, int band, int j) noexcept nogil:
        """Its first row is for a level that is already passed, and row t + 1 for level t."""
        return &self.tables[
            self.band_starts[band] + <Py_ssize_t> j * (self.band_levels[band] + 1) * self.n_budgets
        ]

    cdef void _tabulate(self, int band, int j) noexcept nogil:
        cdef Py_ssize_t width = self.n_budgets, height = self.band_levels[band] + 1, t
        cdef int block = self.band_blocks[band], grade, last = self.n_grades - 1, cost, count
        cdef float* table = self._table(band, j)
        cdef const float* later
        cdef const float* first
        cdef double factor, first_chance
        self.work += height * (10 + 0.6 * width * self.n_grades)
        if j == self.n_objects:
            for t in range(height * width):
                table[t] = 1 if t < width else LEAST_HEIGHT
            return
        later = self._table(band, j + 1)
        cost = <int> min(max(self.band_prices[band, j] / self.units[band] + 0.5, 0.0), <double> width)
        factor, count = exp(cost * self.units[band] - self.band_prices[band, j]), <int> width - cost
        for t in range(height):
            memcpy(table + t * width, later + t * width, cost * sizeof(float))
            if not count:
                continue
            first = later + max(t - self.lifts[j, block, 0], 0) * width
            first_chance = factor * max(self.chances[j, block, 0], LEAST_CHANCE)
            if last > 1:
                memset(&self.mixed[0], 0, count * sizeof(float))
                for grade in range(last):
                    rf_mix(&self.mixed[0], later + max(t - self.lifts[j, block, grade], 0) * width,
                           factor * max(self.chances[j, block, grade], LEAST_CHANCE), count)
                first, first_chance = &self.mixed[0], 1
            rf_choose(table + t * width + cost, later + t * width + cost, first, first_chance,
                      later + max(t - self.lifts[j, block, last], 0) * width,
                      factor * max(self.chances[j, block, last], LEAST_CHANCE), count)

    cdef int _open(self, Branch parent, uint64_t bundle) except -1 nogil:
        """Bound a child. Each cell may have a completion of its own, which only raises the sum."""
        cdef int decided = parent.decided + 1, block, cell, j, count
        cdef double total = 0
        memcpy(&self.left[0], &self.multiplier[0], self.left.shape[0] * sizeof(double))
        for j in range(decided):
            if bundle >> j & 1:
                for cell in range(self.left.shape[0]):
                    self.left[cell] -= self.prices[j, cell]
        for block in range(self.n_blocks):
            count = self._draw(bundle, decided, block)
            for cell in range(self.cells):
                total += self._bound_cell(block, cell, decided, count)
        total = ceil(log(total + 1e-300) / self.notch) * self.notch / self.power
        # Never above the parent, which must stay on top until it is dropped. A NaN keeps its score too.
        return self._push(Branch(total if total < parent.score else parent.score, bundle, decided))

    cdef int _draw(self, uint64_t bundle, int decided, int block) noexcept nogil:
        """List the bundle's levels, with their chances in `odds` and the chances from each up in `tails`."""
        cdef Py_ssize_t top = self.masses.shape[1] - 1, high = min(self.starts[block], top), t, lift, reach
        cdef double* now = &self.masses[0, 0]
        cdef double* then = &self.masses[1, 0]
        cdef double chance
        cdef int j, grade, count = 0
        memset(now, 0, (top + 1) * sizeof(double))
        now[high] = 1
        for j in range(decided):
            if not bundle >> j & 1:
                continue
            memset(then, 0, (top + 1) * sizeof(double))
            reach = high
            for grade in range(self.n_grades):
                lift, chance = min(self.lifts[j, block, grade], top), self.chances[j, block, grade]
                for t in range(min(high + 1, top - lift)):
                    then[t + lift] += chance * now[t]
                for t in range(top - lift, high + 1):
                    then[top] += chance * now[t]
                reach = max(reach, min(high + lift, top))
            now, then, high = then, now, reach
            self.work += 150 + 2 * self.n_grades * high
        for t in range(high + 1):
            if now[t] > 0:
                self.levels[count], self.odds[count + 1] = <int> t, max(now[t], LEAST_CHANCE)
                count += 1
        self.tails[count] = 0
        for t in range(count - 1, -1, -1):
            self.tails[t] = self.tails[t + 1] + now[self.levels[t]]
        return count

    cdef double _bound_cell(self, int block, int cell, int decided, int count) noexcept nogil:
        """The cell's term in the score's sum. A curve never rises, so a level stands for the next few."""
        cdef int index = block * self.cells + cell, band = self.bands[index], row = 0, level, k, width
        cdef double left = self.left[index], unit = self.units[band], total = 0, rest, best, beyond
        cdef const float* table = self._table(band, decided)
        # Budgets past the window are not looked at: for their least price she is given all that is left.
        width = 16 * <int> min(max((left - self.windows[index]) / unit / 16 + 1, 1.0), self.n_budgets / 16.0)
        beyond = exp(self.bonuses[band, decided] - width * unit)
        self.places[0] = 0
        if cell and self.bands[index - 1] == band:  # the bound at the level before holds here too
            total = exp(self.power * (self.latest + left))
            if total < self.negligible:
                return total
            total = 0
        while row < self.rows:
            level, k, rest = cell * self.rows + row, 0, 0
            while k < count and self.levels[k] <= level:
                self.places[k + 1] = (level - self.levels[k] + 1) * self.n_budgets
                rest += self.odds[k + 1] * self.everything[decided, block, level - self.levels[k]]
                k += 1
            self.odds[0] = max(self.tails[k], LEAST_CHANCE)
            best = rf_best_budget(&self.mixed[0], table, <ptrdiff_t*> &self.places[0], &self.odds[0],
                                  k + 1, &self.discounts[band, 0], width)
            self.latest = log(max(best, (rest + self.tails[k]) * beyond))
            total += min(self.stride, self.rows - row) * exp(self.power * (self.latest + left))
            self.work += 150 + (k + 2) * (10 + 0.6 * width)
            row += self.stride
        return total / self.rows

    cdef int _push(self, Branch branch) except -1 nogil:
        cdef Py_ssize_t place = self.count
        self.heap = <Branch*> grown(self.heap, &self.capacity, self.count + 1, sizeof(Branch))
        while place and _before(&branch, &self.heap[(place - 1) // 2]):
            self.heap[place] = self.heap[(place - 1) // 2]
            place = (place - 1) // 2
        self.heap[place] = branch
        self.count += 1
        return 0

    cdef void _drop_top(self) noexcept nogil:
        cdef Py_ssize_t place = 0, child = 1
        self.count -= 1
        cdef Branch last = self.heap[self.count]
        while child < self.count:
            child += child + 1 < self.count and _before(&self.heap[child + 1], &self.heap[child])
            if not _before(&self.heap[child], &last):
                break
            self.heap[place] = self.heap[child]
            place, child = child, 2 * child + 1
        self.heap[place] = last
