# The scorers for many scenarios: a row holds an agent's utility in each.

# Above every utility, in the units of a row.
cdef float HIGH = 1e30


cdef float* _lay_out(Rows scorer, instance) except NULL:
    """The scenarios' chances, then each object's qualities, as rows."""
    cdef const double[::1] regimes = instance.regimes
    cdef const double[:, :, ::1] qualities = instance.qualities
    cdef Py_ssize_t width = scorer.width, r, j
    cdef float* table = scorer.reserve((qualities.shape[1] + 1) * width)
    with nogil:
        for r in range(qualities.shape[0]):
            table[r] = <float> regimes[r]
            for j in range(qualities.shape[1]):
                table[(j + 1) * width + r] = <float> qualities[r, j, 0]
    scorer.add_work = 30 + 0.3 * width
    return table


cdef inline void _fill(float* out, double amount, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        out[t] = <float> amount


@cython.final
cdef class ScenarioProduct(Product):
    """Nash welfare. Each agent's utilities are scaled to at most 1."""

    cdef float* table
    cdef float* powers  # by party
    cdef const double[::1] scales

    def __init__(self, instance, Current current):
        Rows.__init__(self, instance, current, (instance.n_regimes + 7) & ~7)
        self.prepare(self.width)
        self.chances = self.table = _lay_out(self, instance)
        self.powers = self.reserve(<Py_ssize_t> MOST_PARTIES * self.width)
        tops = np.maximum(instance.weights.sum(axis=1) + instance.endowments, 1e-300)
        self.scales = 1 / tops
        self.offset = (instance.entitlements * np.log(tops)).mean()

    cdef void begin(self, float* out, int agent) noexcept nogil:
        _fill(out, self.endowments[agent] * self.scales[agent], self.width)

    cdef void add(self, float* out, const float* row, int agent, int j) noexcept nogil:
        rf_add(out, row, self.table + <Py_ssize_t> (j + 1) * self.width,
               <float> (self.weights[agent, j] * self.scales[agent]), self.width)

    cdef const float* factor(self, const float* row, int agent, int place) noexcept nogil:
        cdef float* powers = self.powers + <Py_ssize_t> place * self.width
        rf_raise(powers, row, <float> (self.entitlements[agent] / self.current.n_agents), 1e-6, self.width)
        self.work += 2.5 * self.width
        return powers


@cython.final
cdef class ScenarioLowest(Rows):
    """Egalitarian welfare. The four lowest utilities of a scenario tell the lowest outside any exchange."""

    cdef float* table
    cdef float* lowest           # four rows
    cdef float* others           # the lowest outside `group`
    cdef float* high
    cdef int group[MOST_PARTIES]
    cdef double[::1] scales      # by agent
    cdef double unit             # the level that a row writes as 1
    cdef double value

    def __init__(self, instance, Current current):
        Rows.__init__(self, instance, current, (instance.n_regimes + 7) & ~7)
        self.table = _lay_out(self, instance)
        self.lowest = self.reserve(6 * <Py_ssize_t> self.width)
        self.others = self.lowest + 4 * <Py_ssize_t> self.width
        self.high = self.others + self.width
        _fill(self.high, HIGH, self.width)
        tops = (instance.weights.sum(axis=1) + instance.endowments) / instance.entitlements
        self.unit = max(tops.min(where=tops > 0, initial=INFINITY), 1e-290) if tops.any() else 1
        self.scales = 1 / np.maximum(self.unit * instance.entitlements, 1e-300)

    cdef void begin(self, float* out, int agent) noexcept nogil:
        _fill(out, min(self.endowments[agent] * self.scales[agent], 1e15), self.width)

    cdef void add(self, float* out, const float* row, int agent, int j) noexcept nogil:
        rf_add(out, row, self.table + <Py_ssize_t> (j + 1) * self.width,
               <float> min(self.weights[agent, j] * self.scales[agent], 1e15), self.width)

    cdef void refresh(self) noexcept nogil:
        self.build()
        self._rank()

    cdef void _rank(self) noexcept nogil:
        cdef Py_ssize_t width = self.width
        cdef int agent
        _fill(self.lowest, HIGH, 4 * width)
        for agent in range(self.current.n_agents):
            rf_rank(self.lowest, self.lowest + width, self.lowest + 2 * width, self.lowest + 3 * width,
                    self.row(agent, 0), self.width)
        self.group[0] = -1
        self.value = max(rf_dot(self.table, self.lowest, self.width), 1e-30)
        self.merit = log(self.value) + log(self.unit)
        self.work += (self.current.n_agents + 2) * (10 + 0.5 * self.width)

    cdef double trial(self, const Exchange* exchange) noexcept nogil:
        cdef const float* before[MOST_PARTIES]
        cdef const float* after[MOST_PARTIES]
        cdef bint known = True
        cdef int k, agent
        cdef double rise, level
        for k in range(MOST_PARTIES):
            agent = exchange.parties[k].agent if k < exchange.n_parties else -2
            before[k] = self.row(agent, 0) if agent >= 0 else self.high
            after[k] = self.after(&exchange.parties[k], k) if agent >= 0 else self.high
            known &= self.group[k] == agent
            self.group[k] = agent
        self.work += 70 + (0.35 if known else 1) * self.width
        if self.lenient:  # compare the lowest of the parties alone
            _fill(self.others, 0, self.width)
            level = rf_lowest_rise(self.table, self.others, self.high, before[0], before[1], before[2],
                                   self.width)
            rise = rf_lowest_rise(self.table, self.others, self.high, after[0], after[1], after[2],
                                  self.width)
            return (rise - level) / max(rise, level, 1e-30)
        if not known:
            rf_others(self.others, self.lowest, before[0], before[1], before[2], self.width)
        rise = rf_lowest_rise(self.table, self.lowest, self.others, after[0], after[1], after[2], self.width)
        return rise / self.value if rise > 0 else rise / max(self.value + rise, 1e-9 * self.value)

    cdef void commit(self, const Exchange* exchange) noexcept nogil:
        cdef int k
        for k in range(exchange.n_parties):
            self.keep(exchange.parties[k].agent, k)
        self._rank()
