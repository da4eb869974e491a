# A list of columns: bundles, each with its group of agents, its heights and its score.

cdef struct Column:
    uint64_t bundle
    int group
    float score    # the log of its priced norm
    bint explored  # its neighbours have been scored at the current prices
    bint pinned    # it has been a leader, so the prices must not forget it


@cython.final
cdef class ColumnPool:
    cdef readonly int count, width
    cdef Py_ssize_t capacity
    cdef Column* columns
    cdef float* heights  # a row of `width` per column
    cdef int* slots      # a hash table of column numbers, or NULL until `holds` is first asked
    cdef int n_slots, n_hashed

    def __init__(self, int width):
        self.width = width

    def __dealloc__(self):
        free(self.columns)
        free(self.heights)
        free(self.slots)

    def contents(self):
        """Copies of the groups, bundles and scores."""
        arrays = [np.empty(self.count, dtype=dtype) for dtype in (np.intc, np.uint64, np.float32)]
        cdef int[::1] groups = arrays[0]
        cdef uint64_t[::1] bundles = arrays[1]
        cdef float[::1] scores = arrays[2]
        cdef int k
        for k in range(self.count):
            groups[k], bundles[k] = self.columns[k].group, self.columns[k].bundle
            scores[k] = self.columns[k].score
        return tuple(arrays)

    def rescore(self, const float[:, ::1] prices, const float[:, ::1] multipliers, int power):
        """Score every bundle at these prices; return the best score of each group."""
        result = np.full(multipliers.shape[0], -INFINITY)
        cdef double[::1] best = result
        cdef float[::1] priced = np.empty(self.width, dtype=np.float32)
        cdef Column* column
        cdef int k
        with nogil:
            for k in range(self.count):
                column = &self.columns[k]
                rf_charge(&priced[0], self.row(k), &multipliers[column.group, 0], &prices[0, 0],
                          column.bundle,
                          self.width)
                column.score, column.explored = rf_score(&priced[0], self.width, power), False
                best[column.group] = max(best[column.group], column.score)
        return result

    def charge(self, const float[:, ::1] prices, const float[:, ::1] multipliers):
        """Replace the heights by factors: exp(height + the group's multiplier - the bundle's prices)."""
        cdef float[::1] ones = np.ones(self.width, dtype=np.float32)
        cdef int k
        with nogil:
            for k in range(self.count):
                rf_charge(self.row(k), self.row(k), &multipliers[self.columns[k].group, 0], &prices[0, 0],
                          self.columns[k].bundle, self.width)
                rf_powers(self.row(k), self.width, 1, 0)
                rf_faint_product(self.row(k), self.row(k), &ones[0], self.width)

    def clear(self):
        """Drop every bundle, and give back the memory."""
        free(self.columns)
        free(self.heights)
        self.columns, self.heights = NULL, NULL
        self.count = self.capacity = self.n_hashed = 0

    def keep(self, const double[::1] floors):
        """Drop the bundles that score below their group's floor, unless they are pinned."""
        cdef int k, kept = 0
        with nogil:
            for k in range(self.count):
                if self.columns[k].pinned or self.columns[k].score >= floors[self.columns[k].group]:
                    self._move(k, kept)
                    kept += 1
        self.count, self.n_hashed = kept, 0

    def floors(self, const double[::1] best, double depth, int most):
        """Per group, a score at most `depth` below her best that about `most` of her bundles reach."""
        cdef int[:, ::1] tally = np.zeros((best.shape[0], 256), dtype=np.intc)
        result = np.empty(best.shape[0])
        cdef double[::1] floors = result
        cdef int k, group, seen
        cdef double below
        for k in range(self.count):
            below = (best[self.columns[k].group] - self.columns[k].score) / depth
            if below < 1:
                tally[self.columns[k].group, <int> (256 * max(below, 0))] += 1
        for group in range(best.shape[0]):
            k = seen = 0
            while k < 256 and seen < most:
                seen += tally[group, k]
                k += 1
            floors[group] = best[group] - depth * k / 256
        return result

    def take(self, ColumnPool other, const double[::1] floors):
        """Copy the new bundles of another pool that reach their group's floor."""
        cdef int k
        cdef Column* column
        with nogil:
            for k in range(other.count):
                column = &other.columns[k]
                if column.score >= floors[column.group] and not self.holds(column.group, column.bundle):
                    self.add(column.group, column.bundle, other.row(k), column.score)

    def keep_share(self, int pivot, int index, int count):
        """Of the bundles with the pivot, keep share `index` of `count`. With no pivot, share 0 has all."""
        cdef int k, share, kept = 0
        cdef Column* column
        for k in range(self.count):
            column = &self.columns[k]
            share = _hash(column.group, column.bundle) % count if pivot >= 0 else 0
            if share == index or (pivot >= 0 and not column.bundle >> pivot & 1):
                self._move(k, kept)
                kept += 1
        self.count, self.n_hashed = kept, 0

    cdef void _move(self, int k, int place) noexcept nogil:
        if place < k:
            self.columns[place] = self.columns[k]
            memcpy(self.row(place), self.row(k), self.width * sizeof(float))

    cdef int add(self, int group, uint64_t bundle, const float* heights, float score) except -1 nogil:
        cdef Py_ssize_t capacity = self.capacity
        if self.count == capacity:
            if self.count > INT_MAX // 32:
                raise MemoryError()
            self.columns = <Column*> grown(self.columns, &capacity, self.count + 200, sizeof(Column))
            self.heights = <float*> grown(self.heights, &self.capacity, self.count + 200,
                                          self.width * sizeof(float))
        self.columns[self.count] = Column(bundle, group, score, False, False)
        memcpy(self.row(self.count), heights, self.width * sizeof(float))
        self.count += 1
        return 0

    cdef int holds(self, int group, uint64_t bundle) except -1 nogil:
        if self.n_slots <= 2 * self.count:
            free(self.slots)
            self.n_slots, self.n_hashed = 1024, 0
            while self.n_slots <= 4 * self.count:
                self.n_slots *= 2
            self.slots = <int*> malloc(self.n_slots * sizeof(int))
            if self.slots == NULL:
                self.n_slots = 0
                raise MemoryError()
        if self.n_hashed == 0:
            memset(self.slots, -1, self.n_slots * sizeof(int))
        while self.n_hashed < self.count:
            self._slot(self.columns[self.n_hashed].group,
                       self.columns[self.n_hashed].bundle)[0] = self.n_hashed
            self.n_hashed += 1
        return self._slot(group, bundle)[0] >= 0

    cdef int* _slot(self, int group, uint64_t bundle) noexcept nogil:
        cdef uint64_t at = _hash(group, bundle)
        cdef const Column* columns = self.columns
        cdef int* slot
        while True:
            slot = &self.slots[at & (self.n_slots - 1)]
            if slot[0] < 0 or (columns[slot[0]].bundle == bundle and columns[slot[0]].group == group):
                return slot
            at += 1

    cdef inline float* row(self, int k) noexcept nogil:
        return self.heights + <Py_ssize_t> k * self.width


cdef inline uint64_t _hash(int group, uint64_t bundle) noexcept nogil:
    return ((bundle ^ bundle >> 29) + group * 0x51ED27ULL) * 0x9E3779B97F4A7C15ULL >> 32
