# Hill climbing for the bundles that score best at given duals. It proves nothing, so its curves are rough.


@cython.final
cdef class HeuristicPricer:
    """For one group. `sketch` describes her objects; the required ones come first.

    A bundle's score is the sum over regimes of (sum over levels of weight * height ^ inner) ^ outer, where
    each of its objects multiplies the weights by its discounts.
    """

    cdef readonly double work
    cdef int n_objects, n_required, n_regimes, width, room, inner, outer
    cdef const int[:, :, ::1] shifts  # by object, regime and outcome
    cdef const float[:, :, ::1] odds, discounts
    cdef const float[:, ::1] spans, weights
    cdef const int[:, ::1] cells
    cdef const int[::1] objects
    cdef float[:, :, ::1] curves  # each row begins with `width` ones, for the levels below 0
    cdef float[:, ::1] charged

    def __init__(self, sketch):
        self.shifts, self.odds = sketch.shifts, sketch.odds
        self.spans, self.cells = sketch.spans, sketch.cells
        self.objects, self.n_required, self.room = sketch.objects, sketch.n_required, sketch.room
        self.inner, self.outer, self.curves = sketch.inner, sketch.outer, sketch.curves
        self.n_objects, (self.n_regimes, self.width) = len(sketch.objects), sketch.spans.shape
        self.charged = np.empty_like(sketch.spans)

    def climb(self, unsigned char[:, ::1] bundles, const float[:, ::1] weights,
              const float[:, :, ::1] discounts, double most_work):
        """Move each bundle to a local optimum. Returns, for each, the best neighbour by the object dropped.

        `discounts` is by object of the whole problem, and includes her toll.
        """
        found = np.full((bundles.shape[0], self.n_objects + 1), -2, dtype=np.intc)
        cdef int[:, ::1] added = found
        cdef int k
        self.weights, self.discounts, self.work = weights, discounts, 0
        with nogil:
            for k in range(bundles.shape[0]):
                self._climb(&bundles[k, 0], &added[k, 0], self.work + most_work / bundles.shape[0])
        return found

    def measure(self, const unsigned char[:, ::1] bundles, double[:, ::1] heights):
        """Add the integral of each bundle's curve to the power `inner` over each cell."""
        cdef int k, regime, level
        cdef float* curve
        cdef float* raised = &self.charged[0, 0]
        with nogil:
            for k in range(bundles.shape[0]):
                for regime in range(self.n_regimes):
                    curve = self._curve(self._draw(&bundles[k, 0], -1, False), regime)
                    rf_raised(raised, curve, self.inner, self.width)
                    for level in range(self.width):
                        heights[k, self.cells[regime, level]] += self.spans[regime, level] * raised[level]

    cdef void _climb(self, unsigned char* bundle, int* added, double most_work) noexcept nogil:
        """The last object stands for none."""
        cdef int none = self.n_objects, dropped = none, j, chosen, slot, size = 0, n_idle = 0
        cdef double best = 0, score, highest
        for j in range(self.n_required, none):
            size += bundle[j]
        while n_idle <= size and self.work < most_work:
            slot, chosen = self._draw(bundle, dropped, True), none
            highest = self._score(slot, none)
            if dropped == none:
                best = highest
            if size - (dropped != none) < self.room:
                for j in range(self.n_required, none):
                    if not bundle[j]:
                        self._blend(3, slot, j)
                        score = self._score(3, j)
                        if score > highest:
                            chosen, highest = j, score
            added[dropped], n_idle = chosen, n_idle + 1
            if highest > best * (1 + 1e-4):
                best, n_idle = highest, 0
                size += (chosen != none) - (dropped != none)
                bundle[dropped], bundle[chosen] = 0, chosen != none
                for j in range(none + 1):
                    added[j] = -2
            dropped = self.n_required if dropped == none else dropped + 1
            while dropped < none and not bundle[dropped]:
                dropped += 1

    cdef int _draw(self, const unsigned char* bundle, int dropped, bint charge) noexcept nogil:
        """Returns the slot of the curve. Slot 0 holds that of her endowment."""
        cdef int j, slot = 0, level, size = self.n_regimes * self.width
        cdef float* charged = &self.charged[0, 0]
        cdef const float* discounts
        if charge:
            memcpy(charged, &self.weights[0, 0], size * sizeof(float))
        for j in range(self.n_objects):
            if j < self.n_required or (bundle[j] and j != dropped):
                self._blend(1 + slot % 2, slot, j)
                slot = 1 + slot % 2
                if charge and j >= self.n_required:
                    discounts = &self.discounts[self.objects[j], 0, 0]
                    for level in range(size):
                        charged[level] = max(charged[level] * discounts[level], <float> 1e-15)
        return slot

    cdef inline void _blend(self, int target, int source, int j) noexcept nogil:
        cdef int regime
        for regime in range(self.n_regimes):
            rf_blend(self._curve(target, regime), self._curve(source, regime), &self.shifts[j, regime, 0],
                     &self.odds[j, regime, 0], self.shifts.shape[2], self.width)
        self.work += self.n_regimes * (40 + 0.15 * self.width * (3 + self.shifts.shape[2]))

    cdef inline double _score(self, int slot, int j) noexcept nogil:
        """With the discounts of object j too. Those after the last object of the problem are ones."""
        cdef int regime, row = self.objects[j] if j < self.n_objects else self.discounts.shape[0] - 1
        cdef double total = 0, term
        for regime in range(self.n_regimes):
            term = rf_power_sum(self._curve(slot, regime), &self.charged[regime, 0],
                                &self.discounts[row, regime, 0], self.inner, self.width)
            total += term if self.outer == 1 else pow(term, self.outer)
        return total

    cdef inline float* _curve(self, int slot, int regime) noexcept nogil:
        return &self.curves[slot, regime, self.width]
