# Checks sets of objects against the limits. Sizes are never negative, so a load only grows with the set.


@cython.final
cdef class LimitTable:
    cdef int n_rows, n_totals
    cdef const double[:, ::1] sizes, least, most
    cdef uint64_t[::1] members  # per row: the objects with a size
    cdef uint64_t fellows[64]   # per bit: the seats that count as one object with it in a total limit

    def __init__(self, limits):
        self.sizes, self.least, self.most = limits.sizes, limits.least, limits.most
        self.n_rows, self.n_totals = len(limits.sizes), limits.n_totals
        if not self.n_rows:
            return
        bits = np.uint64(1) << np.arange(len(limits.fellows), dtype=np.uint64)
        self.members = (limits.sizes > 0) @ bits
        for j, seats in enumerate((limits.fellows @ bits).tolist()):
            self.fellows[j] = seats

    cdef inline bint holds(self, int group, uint64_t bundle) noexcept nogil:
        """Whether a bundle is within her upper limits, and by itself within the total ones."""
        cdef int row
        for row in range(self.n_rows):
            if self._load(row, bundle) > self.most[group, row]:
                return False
        return True

    cdef inline bint is_met(self, int group, uint64_t bundle) noexcept nogil:
        """Whether a bundle reaches her lower limits."""
        cdef int row
        for row in range(self.n_totals, self.n_rows):
            if self._load(row, bundle) < self.least[group, row]:
                return False
        return True

    cdef inline bint holds_in_total(self, uint64_t given) noexcept nogil:
        cdef int row
        for row in range(self.n_totals):
            if self._load(row, given) > self.most[0, row]:
                return False
        return True

    cdef inline bint is_met_in_total(self, uint64_t given) noexcept nogil:
        cdef int row
        for row in range(self.n_totals):
            if self._load(row, given) < self.least[0, row]:
                return False
        return True

    cdef inline double _load(self, int row, uint64_t objects) noexcept nogil:
        cdef double load = 0
        cdef int j
        objects &= self.members[row]
        while objects:
            j = rf_lowest_bit(objects)
            load += self.sizes[row, j]
            objects &= ~self.fellows[j] if row < self.n_totals else objects - 1
        return load
