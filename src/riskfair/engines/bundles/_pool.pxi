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
    cdef float* heights  # a row of `width` per column, from the first cache line in `block`
    cdef char* block
    cdef int* slots      # a hash table of column numbers, or NULL until `holds` is first asked
    cdef int n_slots, n_hashed

    def __init__(self, int width):
        self.width = width

    def __dealloc__(self):
        free(self.columns)
        free(self.block)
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

    def rescore(self, const float[:, ::1] prices, const float[:, ::1] multipliers, int power,
                int first=0, int end=INT_MAX):
        """Score the bundles in a range at these prices; return the best score of each group."""
        result = np.empty(multipliers.shape[0])
        cdef double[::1] best = result
        cdef float[:, ::1] priced = aligned((RF_BATCH, self.width))
        cdef float scores[RF_BATCH]
        cdef Column* batch
        cdef int k, size
        best[:] = -INFINITY
        end = min(end, self.count)
        with nogil:
            while first < end:
                batch, size = self.columns + first, min(RF_BATCH, end - first)
                for k in range(size):
                    rf_charge(&priced[k, 0], self.row(first + k), &multipliers[batch[k].group, 0],
                              &prices[0, 0], batch[k].bundle, self.width)
                rf_scores(scores, &priced[0, 0], size, self.width, power)
                for k in range(size):
                    batch[k].score, batch[k].explored = scores[k], False
                    best[batch[k].group] = max(best[batch[k].group], scores[k])
                first += size
        return result

    def charge(self, const float[:, ::1] prices, const float[:, ::1] multipliers,
               int first=0, int end=INT_MAX):
        """Replace a range's heights by factors: exp(height + the multiplier - the bundle's prices)."""
        cdef float[::1] ones = np.ones(self.width, dtype=np.float32)
        cdef int k
        with nogil:
            for k in range(first, min(end, self.count)):
                rf_charge(self.row(k), self.row(k), &multipliers[self.columns[k].group, 0], &prices[0, 0],
                          self.columns[k].bundle, self.width)
                rf_powers(self.row(k), self.width, 1, 0)
                rf_faint_product(self.row(k), self.row(k), &ones[0], self.width)

    def widened(self, int width):
        """The same bundles with rows of another width, which `ColumnEvaluator.redraw` is yet to fill."""
        cdef ColumnPool other = ColumnPool(width)
        cdef int k
        other._reserve(self.count)
        rf_prefer_huge_pages(other.heights, <size_t> self.count * width * sizeof(float))
        for k in range(self.count):
            other.columns[k] = Column(self.columns[k].bundle, self.columns[k].group, 0, False, False)
        other.count = self.count
        return other

    def clear(self):
        """Drop every bundle, and give back the memory."""
        free(self.columns)
        free(self.block)
        self.columns, self.heights, self.block = NULL, NULL, NULL
        self.count = self.capacity = self.n_hashed = 0

    def keep(self, const double[::1] floors, bint in_order=True):
        """Drop the bundles that score below their group's floor, unless they are pinned.

        Out of order, the last ones fill the holes, so that the others' rows need not move.
        """
        cdef int k = 0, kept = 0, end = self.count
        with nogil:
            while k < end:
                if self._stays(k, &floors[0]):
                    self._move(k, kept)
                    k, kept = k + 1, kept + 1
                elif in_order:
                    k += 1
                else:
                    end -= 1
                    if self._stays(end, &floors[0]):
                        self._move(end, k)
        self.count, self.n_hashed = kept, 0

    def floors(self, const double[::1] best, double depth, int most):
        """Per group, a score at most `depth` below her best that about `most` of her bundles reach."""
        cdef int[:, ::1] tally = int_table(best.shape[0], 256)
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

    def take(self, ColumnPool other, const double[::1] floors, bint pinned=False):
        """Copy the new bundles of another pool that reach their group's floor, and pin them if asked."""
        cdef int k
        cdef Column* column
        with nogil:
            for k in range(other.count):
                column = &other.columns[k]
                if column.score >= floors[column.group] and not self.holds(column.group, column.bundle):
                    self.add(column.group, column.bundle, other.row(k), column.score)
                    self.columns[self.count - 1].pinned = pinned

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

    cdef inline bint _stays(self, int k, const double* floors) noexcept nogil:
        return self.columns[k].pinned or self.columns[k].score >= floors[self.columns[k].group]

    cdef void _move(self, int k, int place) noexcept nogil:
        if place < k:
            self.columns[place] = self.columns[k]
            memcpy(self.row(place), self.row(k), self.width * sizeof(float))

    cdef int add(self, int group, uint64_t bundle, const float* heights, float score) except -1 nogil:
        if self.count + 1 >= self.capacity:
            self._reserve(self.count + 200)
        self.columns[self.count] = Column(bundle, group, score, False, False)
        memcpy(self.row(self.count), heights, self.width * sizeof(float))
        self.count += 1
        return 0

    cdef int _reserve(self, Py_ssize_t count) except -1 nogil:
        """Make room for this many columns, and a spare row in which to reach a cache line."""
        cdef Py_ssize_t capacity = self.capacity, offset = <char*> self.heights - self.block
        cdef size_t row_bytes = self.width * sizeof(float)
        if count > INT_MAX // 32:
            raise MemoryError()
        self.columns = <Column*> grown(self.columns, &capacity, count + 1, sizeof(Column))
        self.block = <char*> grown(self.block, &self.capacity, count + 1, row_bytes)
        self.heights = <float*> (self.block + (-<size_t> self.block & 63))
        if <char*> self.heights != self.block + offset:
            memmove(self.heights, self.block + offset, self.count * row_bytes)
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
