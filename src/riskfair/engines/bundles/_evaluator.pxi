# Draws bundles' curves on the grid, measures them, and bounds what more objects can add.


@cython.final
cdef class ColumnEvaluator:
    """It holds scratch memory: use one per thread."""

    cdef Shape shape
    cdef int n_objects, n_blocks, width, power
    cdef bint by_slopes           # a block has one height: the log of a weighted sum over its curve
    cdef bint concave, only_chores
    cdef float least              # of a ratio whose power is taken
    cdef double cost              # of evaluating one bundle, in about nanoseconds
    cdef Lift* lifts
    cdef const int[:, ::1] starts
    cdef const float[:, :, ::1] slopes
    cdef const uint64_t[::1] copies, neighbours, usable, required
    cdef const int[::1] min_objects, max_objects
    cdef uint64_t chores          # the lowest bits
    cdef LimitTable limits
    cdef SetTable sets            # None without substitutes and complements
    # Slot k of (slots, blocks, rows, stride) is the curve of a bundle with k objects; two more are scratch,
    # and the last is only read by vectors that overrun.
    cdef float[:, :, :, ::1] curves
    cdef float[::1] heights, priced

    def __init__(self, encoding, grid):
        cdef const int[:, :, :, ::1] levels = grid.lifts
        cdef const double[:, :, ::1] chances = grid.chances
        cdef int group, j, block, grade, rows = grid.rows, cells = grid.cells
        cdef Lift* lift
        self.n_objects, self.n_blocks = chances.shape[0], chances.shape[1]
        self.shape = Shape(rows, cells, 2 * cells, max(2, chances.shape[2]))
        self.width, self.power = len(grid.spans), len(encoding.agents)
        self.least = pow(1e-30, 1.0 / self.power)
        self.cost = self.n_blocks * cells * (4 + 0.4 * rows * self.shape.grades)
        self.by_slopes, self.slopes, self.starts = grid.slopes is not None, grid.slopes, grid.starts
        self.concave = grid.concave
        if encoding.sets.any():
            self.sets = SetTable(encoding, self.shape.grades)
        self.copies, self.neighbours = encoding.copies, encoding.neighbours
        self.usable, self.required = encoding.usable, encoding.required
        self.min_objects, self.max_objects = encoding.min_objects, encoding.max_objects
        self.chores, self.limits = encoding.chores, LimitTable(encoding.limits)
        self.only_chores = encoding.chores == encoding.stock
        self.curves = aligned((self.n_objects + 5, self.n_blocks, rows, 2 * cells), 1)
        self.heights, self.priced = aligned((2, self.width))
        self.lifts = <Lift*> calloc(levels.shape[0] * self.n_objects * self.n_blocks * self.shape.grades,
                                    sizeof(Lift))
        if self.lifts == NULL:
            raise MemoryError()
        for group in range(levels.shape[0]):
            for j in range(self.n_objects):
                for block in range(self.n_blocks):
                    lift = <Lift*> self._lifts(group, j, block)
                    for grade in range(chances.shape[2]):
                        if chances[j, block, grade] > 0:
                            lift[grade] = Lift(levels[group, j, block, grade] // rows,
                                               levels[group, j, block, grade] % rows,
                                               <float> max(chances[j, block, grade], LEAST_CHANCE))

    def __dealloc__(self):
        free(self.lifts)

    def pin(self, ColumnPool pool, bundles):
        """Pin (group, bundle) pairs to the pool, unscored; return the sum of their heights."""
        result = np.zeros(self.width)
        cdef double[::1] total = result
        cdef int group, cell
        cdef uint64_t bundle
        for group, bundle in bundles:
            self.measure(group, bundle, self.draw(group, bundle))
            for cell in range(self.width):
                total[cell] += self.heights[cell]
            if not pool.holds(group, bundle):
                pool.add(group, bundle, &self.heights[0], 0)
                pool.columns[pool.count - 1].pinned = True
        return result

    def redraw(self, ColumnPool pool, int first, int end):
        """Measure a range of a pool's bundles on this grid. Returns the work done."""
        cdef int k, size = 0, group = -1
        cdef uint64_t bundle, drawn = 0, rest
        end = min(end, pool.count)
        with nogil:
            for k in range(first, end):
                bundle = pool.columns[k].bundle
                if pool.columns[k].group != group:
                    group, drawn = pool.columns[k].group, 0
                    self.draw(group, 0)
                # Neighbours in an enumeration share their first objects, whose curves are still in place.
                rest = bundle ^ drawn
                rest = bundle & (rest | -rest)
                size, drawn = size_of(bundle ^ rest), bundle
                while rest:
                    self._add(group, size + 1, size, rf_lowest_bit(rest))
                    rest &= rest - 1
                    size += 1
                self.measure(group, bundle, size)
                memcpy(pool.row(k), &self.heights[0], self.width * sizeof(float))
        return self.cost * (end - first)

    cdef bint may_add(self, int group, uint64_t bundle, int j) noexcept nogil:
        """Whether j is usable, the first of its copies that the bundle lacks, and in no conflict with it."""
        cdef uint64_t lacking = self.copies[j] & self.usable[group] & ~bundle
        return lacking != 0 and rf_lowest_bit(lacking) == j and not self.neighbours[j] & bundle

    cdef inline bint is_enough(self, int group, uint64_t bundle, int size) noexcept nogil:
        return size >= self.min_objects[group] and self.limits.is_met(group, bundle)

    cdef int draw(self, int group, uint64_t bundle) noexcept nogil:
        """Draw a bundle's curve from nothing; return its size, which is its slot."""
        cdef int size = 0
        self._start(group, 0)
        while bundle:
            self._add(group, size + 1, size, rf_lowest_bit(bundle))
            bundle &= bundle - 1
            size += 1
        return size

    cdef void extend(self, int group, uint64_t bundle, int size, int j) noexcept nogil:
        """Draw the bundle in slot `size` with object j added, in the next slot.

        Chores come first, since none could bring back a utility that a good has lifted off the grid.
        """
        cdef int slot = size, scratch = self.n_objects + 2, other
        if self.chores & bit_of(j) and bundle & ~self.chores:
            bundle |= bit_of(j)
            slot = scratch
            self._start(group, slot)
            while bundle & (bundle - 1):
                other = 2 * scratch + 1 - slot
                self._add(group, other, slot, rf_lowest_bit(bundle))
                bundle, slot = bundle & (bundle - 1), other
            j = rf_lowest_bit(bundle)
        self._add(group, size + 1, slot, j)

    cdef void _start(self, int group, int slot) noexcept nogil:
        cdef int block, row, cell, rows = self.shape.rows, cells = self.shape.cells, start
        cdef float least = LEAST_HEIGHT
        cdef float* curve
        for block in range(self.n_blocks):
            start = self.starts[group, block]
            for row in range(rows):
                curve = self._curve(slot, block) + row * self.shape.stride
                for cell in range(cells):
                    curve[cell] = 1 if cell * rows + row < start else least

    cdef void _add(self, int group, int into, int slot, int j) noexcept nogil:
        cdef int block
        for block in range(self.n_blocks):
            if self.chores & bit_of(j):
                rf_burden(self._curve(into, block), self._curve(slot, block), &self.shape,
                          self._lifts(group, j, block), LEAST_HEIGHT)
            else:
                rf_blend(self._curve(into, block), self._curve(slot, block), &self.shape,
                         self._lifts(group, j, block))

    cdef inline void measure(self, int group, uint64_t bundle, int slot) noexcept nogil:
        """Set `heights` for the bundle in a slot, whose curve there is the additive one."""
        if self.sets is not None and not self.sets.adds_up(bundle):
            slot = self._draw_with_sets(group, bundle)
        self._measure(group, slot)

    cdef int _draw_with_sets(self, int group, uint64_t bundle) noexcept nogil:
        """In a scratch slot, which it returns. Her substitutes are one gain, and part of a pair is none."""
        cdef int slot = self.n_objects + 2, other = slot + 1, block, j
        cdef uint64_t rest = bundle, held
        cdef Shape shape = self.shape
        self._start(group, slot)
        while rest:
            j = rf_lowest_bit(rest)
            held = bundle & self.sets.members[j]
            if self.sets.joint & bit_of(j) and held != self.sets.members[j]:
                rest &= ~held
                continue
            if self.sets.joint & bit_of(j) or not held & (held - 1):
                self._add(group, other, slot, j)
                rest &= rest - 1
            else:
                for block in range(self.n_blocks):
                    shape.grades = self.sets.best_of(held, self._lifts(group, 0, block), &self.shape,
                                                     self.n_blocks * self.shape.grades)
                    rf_blend(self._curve(other, block), self._curve(slot, block), &shape, self.sets.lifts)
                rest &= ~held
            slot, other = other, slot
        return slot

    cdef void _measure(self, int group, int slot) noexcept nogil:
        cdef int block
        for block in range(self.n_blocks):
            if self.by_slopes:
                self.heights[block] = self._log_moment(group, slot, block)
            else:
                rf_heights(&self.heights[block * self.shape.cells], self._curve(slot, block),
                           &self.shape, self.power, self.least)

    cdef float _log_moment(self, int group, int slot, int block) noexcept nogil:
        cdef double moment = 0
        cdef int row
        for row in range(self.shape.rows):
            moment += rf_dot(self._curve(slot, block) + row * self.shape.stride, &self.slopes[group, row, 0],
                             self.shape.cells)
        return log(moment)

    cdef void open_gains(self, int group, int size, const float* least) noexcept nogil:
        """Prepare `gains_of` for the bundle in slot `size`, and set `heights` to at least its own.

        The curve is first raised to `least`, since ratios to a height near 0 would be of no use.
        """
        cdef int block, raised = self.n_objects + 2
        if self.by_slopes:
            self._measure(group, size)
            return
        if self.only_chores:
            self._invert(group, size)
            self._measure(group, size)
            return
        for block in range(self.n_blocks):
            rf_raise_curve(self._curve(raised, block), self._curve(raised + 1, block),
                           self._curve(size, block), least + block * self.shape.cells, &self.shape)
        self._measure(group, raised)

    cdef void _invert(self, int group, int size) noexcept nogil:
        """Without goods the true curve is 0 from the endowment up, so no ratio counts there."""
        cdef int block, row, cell, below, rows = self.shape.rows, cells = self.shape.cells
        cdef const float* curve
        cdef float* inverse
        for block in range(self.n_blocks):
            for row in range(rows):
                curve = self._curve(size, block) + row * self.shape.stride
                inverse = self._curve(self.n_objects + 3, block) + row * self.shape.stride
                below = min(cells, (self.starts[group, block] - row + rows - 1) // rows)
                for cell in range(cells):
                    inverse[cell] = 1 / curve[cell]
                memset(inverse + below, 0, (cells - below) * sizeof(float))

    cdef void gains_of(self, int group, int size, int j, float* gains) noexcept nogil:
        """Per cell, the most that object j can add to `heights`, whatever else is added.

        More objects make the curve at t a mixture of the present curve at levels up to t. So j multiplies
        it by at most the largest factor by which j multiplies the present curve at any of those levels.
        For Nash, u^(e/n) is concave: later, j adds less, and to a larger moment.
        Chores mix the levels from t up in the same way. Among goods, a chore is only known to add nothing.
        The chance of reaching a target is only known to stay within 1.
        """
        cdef int block, raised = self.n_objects + 2
        if self.chores & bit_of(j) and not self.only_chores:
            memset(gains, 0, self.width * sizeof(float))
            return
        if not self.concave:
            for block in range(self.n_blocks):
                gains[block] = max(0, -self.heights[block])
            return
        if self.by_slopes or self.only_chores:
            self._add(group, size + 1, size, j)
        for block in range(self.n_blocks):
            if self.by_slopes:
                gains[block] = max(0, self._log_moment(group, size + 1, block) - self.heights[block])
            elif self.only_chores:
                rf_falls(gains + block * self.shape.cells, self._curve(size + 1, block),
                         self._curve(raised + 1, block), &self.shape)
            else:
                rf_gains(gains + block * self.shape.cells, self._curve(raised, block),
                         self._curve(raised + 1, block), &self.shape, self._lifts(group, j, block))

    cdef inline float* _curve(self, int slot, int block) noexcept nogil:
        return &self.curves[slot, block, 0, self.shape.cells]

    cdef inline const Lift* _lifts(self, int group, int j, int block) noexcept nogil:
        return self.lifts + ((group * self.n_objects + j) * self.n_blocks + block) * self.shape.grades
