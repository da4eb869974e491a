# The scorer of counts on a sample of states.

cdef float REACHED = -1e-5  # a target that is missed by less may be rounding


@cython.final
cdef class SampleScorer(CountScorer):
    """On a row of states for each agent.

    With c copies that are drawn apart, an agent gets c times the mean and the root of c times one draw's
    deviation, which has the right variance. Each agent reads those deviations from a different start.
    """

    cdef const float[:, ::1] qualities, deviations  # by object; the deviations are written twice over
    cdef const float[::1] odds
    cdef const unsigned char[::1] drawn
    cdef float[:, ::1] levels, factors  # a row for each agent, and spares; under Nash, the levels' powers
    cdef float[::1] combined
    cdef int[::1] rows, touched         # rows: each agent's, and then the spares
    cdef int width, n_touched
    cdef double softness, plain, trial_plain
    cdef float[:, ::1] ranked           # for an ordered sum: each state's lowest levels
    cdef Outcome* outcomes
    cdef double level, quantile         # for the worst outcomes: levels count up to about their quantile

    def __init__(self, CountMatrix matrix, instance, welfare, gains, endowments, sample):
        CountScorer.__init__(self, matrix, instance, welfare, gains, endowments)
        self.odds, self.qualities, self.deviations, self.drawn = sample
        self.width, n_rows = len(sample.odds), matrix.n_agents + min(matrix.n_agents, MOST_CHANGES)
        self.levels, self.combined = aligned((n_rows, self.width)), aligned((self.width,))
        self.factors = aligned((n_rows, self.width)) if self.aggregate == PRODUCT else self.levels
        self.rows = np.arange(n_rows, dtype=np.intc)
        self.touched = ints(MOST_CHANGES)
        self.cost = 40 + self.width * (0.4 + 0.1 * matrix.n_agents + 2 * (self.aggregate == PRODUCT))
        self.cost += (self.sets is not None) * (100 + self.width)
        if self.aggregate == ORDERED:
            self.ranked = aligned((self.rank_weights.shape[0], self.width))
            self.cost += 0.1 * self.width * matrix.n_agents * self.rank_weights.shape[0]
        self.level, self.outcomes = welfare.level, <Outcome*> malloc(self.width * sizeof(Outcome))
        self.cost += self.width * (self.aggregate == TAIL)
        if self.outcomes == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.outcomes)

    cdef void reset(self, double softness) noexcept nogil:
        cdef int agent, j
        self.softness, self.n_touched = softness, 0
        for agent in range(self.matrix.n_agents):
            self.levels[self.rows[agent], :] = self.endowments[agent]
            for j in range(self.matrix.n_objects):
                if self.matrix.counts[agent, j] and self.set_of(j) < 0:
                    self._add(self.rows[agent], agent, j, 0, self.matrix.counts[agent, j])
            for j in range(0 if self.sets is None else self.sets.sizes.shape[0]):
                self._add_set(self.rows[agent], j, self.gather(agent, j, NULL, 0), 1)
            self._finish(self.rows[agent], agent)
        self._combine()
        if self.aggregate == TAIL:  # the slope of the tail's integral is the quantile
            self.quantile = 20 * self._tail_mean(self.level) - 19 * self._tail_mean(0.95 * self.level)
            self.quantile += softness
            self._combine()
        self.objective, self.plain = self.proposed, self.trial_plain

    cdef void score(self, const Change* changes, int n_changes) noexcept nogil:
        cdef int k, later, place, after, number, agent, row, n = self.matrix.n_agents
        self.n_touched = 0
        for k in range(n_changes):
            place = _place_of(changes[k].agent, &self.touched[0], self.n_touched)
            if place == self.n_touched:
                memcpy(&self.levels[self.rows[n + place], 0], &self.levels[self.rows[changes[k].agent], 0],
                       self.width * sizeof(float))
                self.n_touched += 1
            number = self.set_of(changes[k].j)
            if number >= 0:
                if self.is_first_of_set(changes, k):
                    agent, row = changes[k].agent, self.rows[n + place]
                    self._add_set(row, number, self.gather(agent, number, changes, n_changes), -1)
                    self._add_set(row, number, self.gather(agent, number, NULL, 0), 1)
                continue
            after = self.matrix.counts[changes[k].agent, changes[k].j]
            for later in range(k + 1, n_changes if self.drawn[changes[k].j] else 0):
                if changes[later].agent == changes[k].agent and changes[later].j == changes[k].j:
                    after -= changes[later].units
            self._add(self.rows[n + place], changes[k].agent, changes[k].j, after - changes[k].units, after)
        for k in range(self.n_touched):
            self._finish(self.rows[n + k], self.touched[k])
        self._swap_rows()
        self._combine()
        self._swap_rows()

    cdef void accept(self) noexcept nogil:
        self._swap_rows()
        self.objective, self.plain = self.proposed, self.trial_plain

    cdef double value(self) noexcept nogil:
        """It is asked for just after a change is accepted, so `combined` still holds that."""
        if self.aggregate == TARGET:
            return self._reached() + 1e-6 * self.objective
        return self._tail_mean(self.level) + 1e-9 * self.objective if self.aggregate == TAIL else self.plain

    cdef double _reached(self) noexcept nogil:
        cdef int t
        cdef float chance = 0
        for t in range(self.width):
            chance += self.odds[t] * (self.combined[t] >= REACHED)
        return chance

    cdef double _tail_mean(self, double level) noexcept nogil:
        cdef int t
        for t in range(self.width):
            self.outcomes[t] = Outcome(self.combined[t], self.odds[t])
        return tail_mean(self.outcomes, self.width, level)

    cdef void _swap_rows(self) noexcept nogil:
        cdef int k, n = self.matrix.n_agents
        for k in range(self.n_touched):
            self.rows[self.touched[k]], self.rows[n + k] = self.rows[n + k], self.rows[self.touched[k]]

    cdef void _add(self, int row, int agent, int j, int before, int after) noexcept nogil:
        rf_add_to(&self.levels[row, 0], &self.qualities[j, 0], self.gains[agent, j] * (after - before),
                  self.width)
        if self.drawn[j]:
            rf_add_to(&self.levels[row, 0], &self.deviations[j, agent * self.width // self.matrix.n_agents],
                      self.gains[agent, j] * (sqrt(after) - sqrt(before)), self.width)

    cdef void _add_set(self, int row, int number, int count, float sign) noexcept nogil:
        """Add or take away what the members just gathered yield."""
        cdef double weight = self.sets.weight_of(&self.held[0], &self.held_gains[0], count) if count else 0
        cdef bint joint = self.sets.joint[number]
        cdef int k
        if weight > 0:
            self.combined[:] = joint
            for k in range(count):
                rf_extreme(&self.combined[0], &self.qualities[self.held[k], 0],
                           1 if joint else self.held_gains[k] / weight, joint, self.width)
            rf_add_to(&self.levels[row, 0], &self.combined[0], sign * weight, self.width)

    cdef void _finish(self, int row, int agent) noexcept nogil:
        if self.aggregate == PRODUCT:
            rf_raise_above(&self.factors[row, 0], &self.levels[row, 0], self.exponents[agent], 1e-5,
                           self.width)

    cdef void _combine(self) noexcept nogil:
        cdef int agent
        cdef double mean = 0, ramp
        cdef float* combined = &self.combined[0]
        self.combined[:] = 1 if self.aggregate == PRODUCT else INFINITY
        for agent in range(self.matrix.n_agents):
            if self.exponents[agent] > 0:
                mean += self.exponents[agent] * rf_fold(combined, &self.factors[self.rows[agent], 0],
                                                        &self.odds[0], self.aggregate == PRODUCT, self.width)
        self.trial_plain = rf_dot(combined, &self.odds[0], self.width)
        if self.aggregate == ORDERED:
            self.trial_plain = self._ordered_sum()
        elif self.aggregate == TAIL:
            self.trial_plain = rf_clipped_mean(combined, &self.odds[0], -INFINITY, self.quantile, self.width)
            self.trial_plain /= self.level
        elif self.aggregate == TARGET:  # a ramp up to the targets, and a slope far below them
            ramp = max(self.softness, 0.01)
            mean = (mean + 3 * rf_clipped_mean(combined, &self.odds[0], -INFINITY, 0, self.width)) / 30
            self.trial_plain = rf_clipped_mean(combined, &self.odds[0], -ramp, 0, self.width) / ramp
        self.proposed = self.trial_plain + 0.1 * self.softness * mean

    cdef double _ordered_sum(self) noexcept nogil:
        """Each agent's row is sorted into the lowest ones so far."""
        cdef int agent, k
        cdef double total = 0
        self.ranked[:, :] = INFINITY
        for agent in range(self.matrix.n_agents):
            if self.exponents[agent] > 0:
                memcpy(&self.combined[0], &self.levels[self.rows[agent], 0], self.width * sizeof(float))
                for k in range(min(agent + 1, self.ranked.shape[0])):
                    rf_sort_pair(&self.ranked[k, 0], &self.combined[0], self.width)
        for k in range(self.ranked.shape[0]):
            total += self.rank_weights[k] * rf_dot(&self.ranked[k, 0], &self.odds[0], self.width)
        return total
