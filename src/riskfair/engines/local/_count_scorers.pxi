# Quick estimates of the welfare of counts, which follow a few changes at a time.


cdef class CountScorer:
    """A stand-in for the welfare. `objective` guides the walk, and `value` chooses what it hands in."""

    cdef Ledger ledger
    cdef Aggregate aggregate
    cdef const double[:, ::1] gains  # per unit of entitlement, and scaled to about 1
    cdef const double[::1] endowments, exponents
    cdef double objective, proposed, cost

    def __init__(self, Ledger ledger, welfare, gains, endowments, entitlements):
        self.ledger, self.aggregate = ledger, aggregate_of(welfare)
        self.gains, self.endowments = gains, endowments
        self.exponents = entitlements / entitlements.sum()

    cdef void reset(self, double softness) noexcept nogil:
        """Score the ledger afresh. The softer, the more it matters how the others do beside the worst off."""

    cdef void score(self, const Change* changes, int n_changes) noexcept nogil:
        """Set `proposed`, for changes that the ledger has just had."""

    cdef void accept(self) noexcept nogil:
        pass

    cdef double value(self) noexcept nogil:
        return self.objective


@cython.final
cdef class MeanScorer(CountScorer):
    """On the expected utilities, in a time that does not grow with the number of agents."""

    cdef double[::1] levels, terms, trial_levels, trial_terms
    cdef int[::1] touched
    cdef int n_touched
    cdef double total, trial_total, largest_total, softness, lowest

    def __init__(self, Ledger ledger, welfare, gains, endowments, entitlements, means):
        CountScorer.__init__(self, ledger, welfare, gains * means, endowments, entitlements)
        self.levels, self.terms = np.empty((2, ledger.n_agents))
        self.trial_levels, self.trial_terms = np.empty((2, MOST_CHANGES))
        self.touched = np.empty(MOST_CHANGES, dtype=np.intc)
        self.cost = 40

    cdef void reset(self, double softness) noexcept nogil:
        cdef int agent, j
        self.softness = max(softness, 1e-3)
        for agent in range(self.ledger.n_agents):
            self.levels[agent] = self.endowments[agent]
            for j in range(self.ledger.n_objects):
                self.levels[agent] += self.gains[agent, j] * self.ledger.counts[agent, j]
        self._sum()

    cdef void _sum(self) noexcept nogil:
        cdef int agent
        self.lowest, self.total = self._lowest(), 0
        for agent in range(self.ledger.n_agents):
            self.terms[agent] = self._term(agent, self.levels[agent])
            self.total += self.terms[agent]
        self.largest_total, self.objective = self.total, self._objective(self.total)

    cdef void score(self, const Change* changes, int n_changes) noexcept nogil:
        cdef int k, place
        self.n_touched, self.trial_total = 0, self.total
        for k in range(n_changes):
            place = _place_of(changes[k].agent, &self.touched[0], self.n_touched)
            if place == self.n_touched:
                self.trial_levels[place], self.n_touched = self.levels[changes[k].agent], place + 1
            self.trial_levels[place] += self.gains[changes[k].agent, changes[k].j] * changes[k].units
        for k in range(self.n_touched):
            self.trial_terms[k] = self._term(self.touched[k], self.trial_levels[k])
            self.trial_total += self.trial_terms[k] - self.terms[self.touched[k]]
        self.proposed = self._objective(self.trial_total)

    cdef void accept(self) noexcept nogil:
        cdef int k
        for k in range(self.n_touched):
            self.levels[self.touched[k]] = self.trial_levels[k]
            self.terms[self.touched[k]] = self.trial_terms[k]
        self.total, self.objective = self.trial_total, self.proposed
        self.largest_total = max(self.largest_total, self.total)
        if self.aggregate == MINIMUM and not 1e-6 * self.largest_total < self.total < 1e100:
            self._sum()  # digits have been lost

    cdef double value(self) noexcept nogil:
        return self._lowest() + 1e-9 * self.objective if self.aggregate == MINIMUM else self.objective

    cdef double _lowest(self) noexcept nogil:
        cdef int agent
        cdef double lowest = INFINITY
        for agent in range(self.ledger.n_agents):
            if self.exponents[agent] > 0:
                lowest = min(lowest, self.levels[agent])
        return lowest

    cdef double _term(self, int agent, double level) noexcept nogil:
        if self.exponents[agent] == 0:
            return 0
        if self.aggregate == MINIMUM:
            return exp(min((self.lowest - level) / self.softness, 600))
        return self.exponents[agent] * (level if self.aggregate == SUM else log(max(level, 0) + 1e-9))

    cdef double _objective(self, double total) noexcept nogil:
        if self.aggregate == MINIMUM:  # a soft minimum
            return self.lowest - self.softness * log(max(total, 1e-9 * self.total))
        return total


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

    def __init__(self, Ledger ledger, welfare, gains, endowments, entitlements, sample):
        CountScorer.__init__(self, ledger, welfare, gains, endowments, entitlements)
        self.odds, self.qualities, self.deviations, self.drawn = sample
        self.width, n_rows = len(sample.odds), ledger.n_agents + min(ledger.n_agents, MOST_CHANGES)
        self.levels, self.combined = aligned((n_rows, self.width)), aligned((self.width,))
        self.factors = aligned((n_rows, self.width)) if self.aggregate == PRODUCT else self.levels
        self.rows = np.arange(n_rows, dtype=np.intc)
        self.touched = np.empty(MOST_CHANGES, dtype=np.intc)
        self.cost = 40 + self.width * (0.4 + 0.1 * ledger.n_agents + 2 * (self.aggregate == PRODUCT))

    cdef void reset(self, double softness) noexcept nogil:
        cdef int agent, j
        self.softness, self.n_touched = softness, 0
        for agent in range(self.ledger.n_agents):
            self.levels[self.rows[agent], :] = self.endowments[agent]
            for j in range(self.ledger.n_objects):
                if self.ledger.counts[agent, j]:
                    self._add(self.rows[agent], agent, j, 0, self.ledger.counts[agent, j])
            self._finish(self.rows[agent], agent)
        self._combine()
        self.objective, self.plain = self.proposed, self.trial_plain

    cdef void score(self, const Change* changes, int n_changes) noexcept nogil:
        cdef int k, later, place, after, n = self.ledger.n_agents
        self.n_touched = 0
        for k in range(n_changes):
            place = _place_of(changes[k].agent, &self.touched[0], self.n_touched)
            if place == self.n_touched:
                memcpy(&self.levels[self.rows[n + place], 0], &self.levels[self.rows[changes[k].agent], 0],
                       self.width * sizeof(float))
                self.n_touched += 1
            after = self.ledger.counts[changes[k].agent, changes[k].j]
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
        return self.plain

    cdef void _swap_rows(self) noexcept nogil:
        cdef int k, n = self.ledger.n_agents
        for k in range(self.n_touched):
            self.rows[self.touched[k]], self.rows[n + k] = self.rows[n + k], self.rows[self.touched[k]]

    cdef void _add(self, int row, int agent, int j, int before, int after) noexcept nogil:
        rf_add_to(&self.levels[row, 0], &self.qualities[j, 0], self.gains[agent, j] * (after - before),
                  self.width)
        if self.drawn[j]:
            rf_add_to(&self.levels[row, 0], &self.deviations[j, agent * self.width // self.ledger.n_agents],
                      self.gains[agent, j] * (sqrt(after) - sqrt(before)), self.width)

    cdef void _finish(self, int row, int agent) noexcept nogil:
        if self.aggregate == PRODUCT:
            rf_raise_above(&self.factors[row, 0], &self.levels[row, 0], self.exponents[agent], 1e-5,
                           self.width)

    cdef void _combine(self) noexcept nogil:
        cdef int agent
        cdef double mean = 0
        cdef float* combined = &self.combined[0]
        self.combined[:] = 1 if self.aggregate == PRODUCT else INFINITY
        for agent in range(self.ledger.n_agents):
            if self.exponents[agent] > 0:
                mean += self.exponents[agent] * rf_fold(combined, &self.factors[self.rows[agent], 0],
                                                        &self.odds[0], self.aggregate == PRODUCT, self.width)
        self.trial_plain = rf_dot(combined, &self.odds[0], self.width)
        self.proposed = self.trial_plain + 0.1 * self.softness * mean


cdef inline int _place_of(int agent, int* touched, int n_touched) noexcept nogil:
    """Where the agent stands in a list, at whose end she is written if she is not in it."""
    cdef int place
    for place in range(n_touched):
        if touched[place] == agent:
            return place
    touched[n_touched] = agent
    return n_touched
