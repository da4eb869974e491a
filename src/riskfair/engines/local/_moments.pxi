# The scorer for expected Nash welfare, where objects are independent within regimes.

cdef double LOWEST_RATE = 0.02
cdef double FLOOR = 1e-9


@cython.final
cdef class Moments(Product):
    """In a regime, the welfare is the product of the moments E[u^a], with a = entitlement / n below 1.

    u^a is a / Gamma(1 - a) times the integral of (1 - exp(-s u)) s^(-a - 1) ds, so a row holds
    1 - E[exp(-s u)] at rates s in geometric progression. Adding an independent object multiplies
    E[exp(-s u)], and a few dozen rates cover weights of very different sizes.
    """

    cdef const double[:, :, ::1] qualities
    cdef const double[:, :, ::1] odds
    cdef const double[::1] scales  # by agent: 1 / her highest utility
    cdef int n_regimes, n_grades, n_rates
    cdef float* rates
    cdef float* kernels            # by agent: the trapezoid rule for her moment
    cdef float* moments            # by party

    def __init__(self, instance, Current current, int most_rates):
        cdef int n = current.n_agents, agent, k
        tops = np.maximum(instance.weights.sum(axis=1) + instance.endowments, 1e-300)
        least = instance.weights.min(axis=1, where=instance.weights > 0, initial=np.inf)
        least = np.minimum(least, np.where(instance.endowments > 0, instance.endowments, tops))
        dullest = instance.qualities.min(where=instance.qualities > 0, initial=1)
        cdef double span = log(8 / LOWEST_RATE / max((least / tops).min() * dullest, 1e-18))
        self.n_rates = max(min(<int> (span / 1.1) + 8, most_rates) & ~7, 8)
        self.n_regimes, self.n_grades = instance.n_regimes, instance.n_grades
        Rows.__init__(self, instance, current, self.n_regimes * self.n_rates)
        self.prepare((self.n_regimes + 7) & ~7)
        self.qualities, self.odds, self.scales = instance.qualities, instance.chances, 1 / tops
        self.add_work = self.n_regimes * max(self.n_grades - 1, 1) * (25 + 2 * self.n_rates) + 20
        self.rates = self.reserve(<Py_ssize_t> (n + 1) * self.n_rates)
        self.kernels = self.rates + self.n_rates
        self.moments = self.reserve(<Py_ssize_t> MOST_PARTIES * self.n_factors)
        for k in range(MOST_PARTIES * self.n_factors):
            self.moments[k] = 1
        for k in range(self.n_regimes):
            self.chances[k] = instance.regimes[k]

        cdef double step = span / (self.n_rates - 1), power, weight
        for k in range(self.n_rates):
            self.rates[k] = <float> (LOWEST_RATE * exp(k * step))
        for agent in range(n):
            power = max(min(self.entitlements[agent] / n, 1 - 1e-9), 1e-30)
            self.offset -= power * log(self.scales[agent])
            for k in range(self.n_rates):
                weight = step * power / tgamma(1 - power) * exp(-power * log(self.rates[k]))
                # Beyond the ends a row is proportional to the rate, or constant: geometric series.
                if k == 0 or k == self.n_rates - 1:
                    weight /= -expm1(-step * (power if k else 1 - power))
                self.kernels[<Py_ssize_t> agent * self.n_rates + k] = <float> weight

    cdef void begin(self, float* out, int agent) noexcept nogil:
        cdef int t
        for t in range(self.n_rates):
            out[t] = <float> -expm1(-self.rates[t] * self.endowments[agent] * self.scales[agent])
        for t in range(self.n_rates, self.width):
            out[t] = out[t - self.n_rates]

    cdef void add(self, float* out, const float* row, int agent, int j) noexcept nogil:
        cdef double weight = self.weights[agent, j] * self.scales[agent]
        cdef const float* base
        cdef int regime, grade
        for regime in range(self.n_regimes):
            base = row
            for grade in range(self.qualities[regime, j, 0] == 0, self.n_grades):
                rf_saturate(out, base, row, self.rates, <float> (weight * self.qualities[regime, j, grade]),
                            <float> self.odds[regime, j, grade], self.n_rates)
                base = out
            out += self.n_rates
            row += self.n_rates

    cdef const float* factor(self, const float* row, int agent, int place) noexcept nogil:
        cdef float* moments = self.moments + <Py_ssize_t> place * self.n_factors
        cdef const float* kernel = self.kernels + <Py_ssize_t> agent * self.n_rates
        cdef int regime
        for regime in range(self.n_regimes):
            moments[regime] = <float> FLOOR + rf_dot(row + regime * self.n_rates, kernel, self.n_rates)
        self.work += 10 + 15 * self.n_regimes
        return moments
