# The scorer of counts by their expected utilities.


@cython.final
cdef class MeanScorer(CountScorer):
    """On the expected utilities, in a time that only for an ordered sum grows with the number of agents."""

    cdef double[::1] levels, terms, trial_levels, trial_terms
    cdef int[::1] touched
    cdef int n_touched
    cdef double total, trial_total, largest_total, softness, lowest
    cdef double[::1] sorted_levels, trial_sorted  # for an ordered sum: of the agents who count

    def __init__(self, CountMatrix matrix, instance, welfare, gains, endowments):
        means = instance.mean_qualities
        if instance.dependence is not None:  # `Sets` takes the gains at a quality of 1
            means = np.where(instance.dependence.set_of < 0, means, 1)
        CountScorer.__init__(self, matrix, instance, welfare, gains * means, endowments)
        if self.aggregate == TAIL or self.aggregate == TARGET:  # levels are then counted from the targets
            self.aggregate = MINIMUM
        self.sorted_levels = doubles(len(instance.counted[1]))
        self.trial_sorted = doubles(len(instance.counted[1]))
        self.levels, self.terms = doubles(matrix.n_agents), doubles(matrix.n_agents)
        self.trial_levels, self.trial_terms = doubles(MOST_CHANGES), doubles(MOST_CHANGES)
        self.touched = ints(MOST_CHANGES)
        self.cost = 40 + 3 * matrix.n_agents * (self.aggregate == ORDERED) + 60 * (self.sets is not None)

    cdef void reset(self, double softness) noexcept nogil:
        cdef int agent, j
        self.softness = max(softness, 1e-3)
        for agent in range(self.matrix.n_agents):
            self.levels[agent] = self.endowments[agent]
            for j in range(self.matrix.n_objects):
                if self.set_of(j) < 0:
                    self.levels[agent] += self.gains[agent, j] * self.matrix.counts[agent, j]
            for j in range(0 if self.sets is None else self.sets.sizes.shape[0]):
                self.levels[agent] += self._set_gain(agent, j, NULL, 0)
        self._sum()

    cdef double _set_gain(self, int agent, int number, const Change* undone, int n_undone) noexcept nogil:
        cdef int count = self.gather(agent, number, undone, n_undone)
        return self.sets.expected_gain(agent, &self.held[0], &self.held_gains[0], count)

    cdef void _sum(self) noexcept nogil:
        cdef int agent
        self.lowest, self.total = self._lowest(), 0
        for agent in range(self.matrix.n_agents):
            self.terms[agent] = self._term(agent, self.levels[agent])
            self.total += self.terms[agent]
        if self.aggregate == ORDERED:
            self.sorted_levels[:] = INFINITY
            for agent in range(self.matrix.n_agents):
                if self.exponents[agent] > 0:
                    _replace_sorted(self.sorted_levels, INFINITY, self.levels[agent])
            self.total = self._ordered_sum(self.sorted_levels)
        self.largest_total, self.objective = self.total, self._objective(self.total)

    cdef double _ordered_sum(self, const double[::1] levels) noexcept nogil:
        """With a little of the mean, so that the ranks without a weight have a slope too."""
        cdef int k
        cdef double total = 0
        for k in range(levels.shape[0]):
            total += levels[k] * (self.rank_weights[k] if k < self.rank_weights.shape[0] else 1e-6)
        return total

    cdef void score(self, const Change* changes, int n_changes) noexcept nogil:
        cdef int k, place, number
        self.n_touched, self.trial_total = 0, self.total
        for k in range(n_changes):
            place = _place_of(changes[k].agent, &self.touched[0], self.n_touched)
            if place == self.n_touched:
                self.trial_levels[place], self.n_touched = self.levels[changes[k].agent], place + 1
            number = self.set_of(changes[k].j)
            if number < 0:
                self.trial_levels[place] += self.gains[changes[k].agent, changes[k].j] * changes[k].units
            elif self.is_first_of_set(changes, k):
                self.trial_levels[place] += (self._set_gain(changes[k].agent, number, NULL, 0)
                                             - self._set_gain(changes[k].agent, number, changes, n_changes))
        for k in range(self.n_touched):
            self.trial_terms[k] = self._term(self.touched[k], self.trial_levels[k])
            self.trial_total += self.trial_terms[k] - self.terms[self.touched[k]]
        if self.aggregate == ORDERED:
            memcpy(&self.trial_sorted[0], &self.sorted_levels[0], self.trial_sorted.shape[0] * sizeof(double))
            for k in range(self.n_touched):
                if self.exponents[self.touched[k]] > 0:
                    _replace_sorted(self.trial_sorted, self.levels[self.touched[k]], self.trial_levels[k])
            self.trial_total = self._ordered_sum(self.trial_sorted)
        self.proposed = self._objective(self.trial_total)

    cdef void accept(self) noexcept nogil:
        cdef int k
        for k in range(self.n_touched):
            self.levels[self.touched[k]] = self.trial_levels[k]
            self.terms[self.touched[k]] = self.trial_terms[k]
        if self.aggregate == ORDERED:
            memcpy(&self.sorted_levels[0], &self.trial_sorted[0], self.trial_sorted.shape[0] * sizeof(double))
        self.total, self.objective = self.trial_total, self.proposed
        self.largest_total = max(self.largest_total, self.total)
        if self.aggregate == MINIMUM and not 1e-6 * self.largest_total < self.total < 1e100:
            self._sum()  # digits have been lost

    cdef double value(self) noexcept nogil:
        return self._lowest() + 1e-9 * self.objective if self.aggregate == MINIMUM else self.objective

    cdef double _lowest(self) noexcept nogil:
        cdef int agent
        cdef double lowest = INFINITY
        for agent in range(self.matrix.n_agents):
            if self.exponents[agent] > 0:
                lowest = min(lowest, self.levels[agent])
        return lowest

    cdef double _term(self, int agent, double level) noexcept nogil:
        if self.exponents[agent] == 0 or self.aggregate == ORDERED:
            return 0
        if self.aggregate == MINIMUM:
            return exp(min((self.lowest - level) / self.softness, 600))
        return self.exponents[agent] * (level if self.aggregate == SUM else log(max(level, 0) + 1e-9))

    cdef double _objective(self, double total) noexcept nogil:
        if self.aggregate == MINIMUM:  # a soft minimum
            return self.lowest - self.softness * log(max(total, 1e-9 * self.total))
        return total


cdef void _replace_sorted(double[::1] levels, double old, double new) noexcept nogil:
    """Put a level in the place of another, and keep them ascending."""
    cdef int k = 0, last = levels.shape[0] - 1
    while k < last and levels[k] < old:
        k += 1
    while k < last and levels[k + 1] < new:
        levels[k], k = levels[k + 1], k + 1
    while k and levels[k - 1] > new:
        levels[k], k = levels[k - 1], k - 1
    levels[k] = new
