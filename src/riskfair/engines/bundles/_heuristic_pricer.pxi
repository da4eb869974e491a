# Hill climbing for the bundles that score best at given prices. It proves nothing, so it may miss some.

cdef enum:
    FAMILIES = 65  # one for each most valuable object, and one for the empty bundle


@cython.final
cdef class HeuristicPricer:
    """Good bundles can be far apart, so it climbs from several leaders.

    Each family, of bundles with the same most valuable object, has one. In a thorough climb so has each
    cell: a bundle that is poor everywhere else can owe a high score to one cell whose prices are off.
    """

    cdef ColumnEvaluator evaluator
    cdef ColumnPool pool
    cdef const float[:, ::1] prices, multipliers
    cdef float[::1] marks  # the best so far in each family, then in each cell
    cdef int[::1] leaders
    cdef int group, n_marks
    cdef float best, depth, reach
    cdef double most_work

    def __init__(self, ColumnEvaluator evaluator, ColumnPool pool, parameters):
        self.evaluator, self.pool, self.most_work = evaluator, pool, parameters.most_climb_work
        self.depth, self.reach = parameters.neighbour_depth, parameters.leader_depth
        self.marks = np.empty(FAMILIES + pool.width, dtype=np.float32)
        self.leaders = ints(FAMILIES + pool.width)

    def climb(self, int group, prices, multipliers, bint thorough):
        """Grow the pool, which is scored at these prices. Returns the group's best score and the work."""
        self.group, self.prices, self.multipliers = group, prices, multipliers
        self.n_marks = FAMILIES + (self.pool.width if thorough else 0)
        self.best = -INFINITY
        self.marks[:] = self.best
        cdef int k
        cdef double work = 0
        cdef Column* column
        with nogil:
            for k in range(self.pool.count):
                column = &self.pool.columns[k]
                if column.group == group:
                    if thorough:
                        self._charge(column.bundle, self.pool.row(k))
                        self._leads_cell(k)
                    self._leads_family(k, column.bundle, column.score)
            while work < self.most_work:
                k = self._next_leader()
                if k < 0:
                    break
                column = &self.pool.columns[k]
                column.explored = True
                column.pinned |= column.score >= self.best - self.depth / 2
                work += self._explore(column.bundle)
        return self.best, work

    cdef int _next_leader(self) noexcept nogil:
        cdef int mark, chosen = -1
        cdef Column* columns = self.pool.columns
        for mark in range(self.n_marks):
            if (self.marks[mark] > (self.best - self.reach if mark < FAMILIES else self.best - 2)
                    and not columns[self.leaders[mark]].explored
                    and (chosen < 0 or columns[self.leaders[mark]].score > columns[chosen].score)):
                chosen = self.leaders[mark]
        return chosen

    cdef double _explore(self, uint64_t bundle) except -1 nogil:
        """Offer the bundles that are one addition, removal or swap away."""
        cdef uint64_t rest, more, optional = bundle & ~self.evaluator.required[self.group]
        cdef int dropped, j, size, group = self.group, evaluated = 0
        for dropped in range(-1, self.evaluator.n_objects):
            rest = bundle
            if dropped >= 0:  # only the last copy held can go
                if (optional & self.evaluator.copies[dropped]) >> dropped != 1:
                    continue
                rest ^= bit_of(dropped)
            size = self.evaluator.draw(group, rest)
            evaluated += 1 + size // 2
            if self.evaluator.is_enough(group, rest, size) and not self.pool.holds(group, rest):
                self._offer(rest, size)
            if not self.evaluator.min_objects[group] <= size + 1 <= self.evaluator.max_objects[group]:
                continue
            for j in range(self.evaluator.n_objects):
                more = rest | bit_of(j)
                if (self.evaluator.may_add(group, rest, j) and self.evaluator.limits.holds(group, more)
                        and self.evaluator.limits.is_met(group, more) and not self.pool.holds(group, more)):
                    self.evaluator.extend(group, rest, size, j)
                    self._offer(more, size + 1)
                    evaluated += 1
        return evaluated * self.evaluator.cost

    cdef int _offer(self, uint64_t bundle, int size) except -1 nogil:
        """Pool a bundle whose curve is drawn, if it scores well enough."""
        self.evaluator.measure(self.group, bundle, size)
        self._charge(bundle, &self.evaluator.heights[0])
        cdef bint leads = self._leads_cell(self.pool.count)
        cdef float score = rf_score(&self.evaluator.priced[0], self.pool.width, self.evaluator.power)
        if self._leads_family(self.pool.count, bundle, score) or leads or score >= self.best - self.depth:
            self.pool.add(self.group, bundle, &self.evaluator.heights[0], score)
        return 0

    cdef inline void _charge(self, uint64_t bundle, const float* heights) noexcept nogil:
        rf_charge(&self.evaluator.priced[0], heights, &self.multipliers[self.group, 0], &self.prices[0, 0],
                  bundle,
                  self.pool.width)

    cdef bint _leads_cell(self, int k) noexcept nogil:
        cdef int mark
        cdef bint leads = False
        for mark in range(FAMILIES, self.n_marks):
            if self.evaluator.priced[mark - FAMILIES] > self.marks[mark]:
                self.marks[mark], self.leaders[mark], leads = self.evaluator.priced[mark - FAMILIES], k, True
        return leads

    cdef bint _leads_family(self, int k, uint64_t bundle, float score) noexcept nogil:
        bundle &= ~self.evaluator.required[self.group]
        cdef int family = rf_lowest_bit(bundle) if bundle else FAMILIES - 1
        if not score > self.marks[family]:
            return False
        self.marks[family], self.leaders[family], self.best = score, k, max(self.best, score)
        return True
