# The few agents to whom each object is worth offering.


@cython.final
cdef class Candidates:
    """An object's highest bidders, where an agent bids her weight times her rate, and a little noise."""

    cdef int count                   # per object
    cdef bint everyone               # each agent is a candidate of each object
    cdef int[:, ::1] agents          # by object
    cdef double[:, ::1] bids         # by object, descending
    cdef const double[:, ::1] weights
    cdef const unsigned char[:, ::1] allowed
    cdef const double[::1] rates     # by agent: what a unit of her utility is worth
    cdef double spread

    def __init__(self, instance, rates, int count):
        cdef int n = instance.n_agents, j, k
        self.count, self.everyone = min(count, n), count >= n
        self.agents = int_table(instance.n_objects, self.count)
        if self.everyone:
            for j in range(self.agents.shape[0]):
                for k in range(n):
                    self.agents[j, k] = k
            return
        self.weights, self.allowed, self.rates = instance.weights, instance.allowed, rates
        self.bids = double_table(instance.n_objects, self.count)
        self.spread = max(2.0 / n, 0.02)

    cdef void draw(self, uint64_t* random) noexcept nogil:
        cdef int last = self.count - 1, agent, j, k
        cdef double bid
        if self.everyone:
            return
        self.bids[:, :] = -1
        for agent in range(self.weights.shape[0]):
            for j in range(self.weights.shape[1]):
                bid = self.rates[agent] * self.weights[agent, j]
                if bid * (1 + self.spread) <= self.bids[j, last] > 0 or not self.allowed[agent, j]:
                    continue
                bid = bid * (1 + self.spread * uniform(random)) if bid > 0 else -uniform(random)
                k = last
                if bid > self.bids[j, k]:
                    while k and self.bids[j, k - 1] < bid:
                        self.bids[j, k], self.agents[j, k] = self.bids[j, k - 1], self.agents[j, k - 1]
                        k -= 1
                    self.bids[j, k], self.agents[j, k] = bid, agent

    cdef inline bint wants(self, int agent, int j) noexcept nogil:
        """Whether an agent, or nobody, is about as good a home for an object as its candidates."""
        return self.everyone or agent < 0 or (
            self.rates[agent] * self.weights[agent, j] * (1 + self.spread) > self.bids[j, self.count - 1]
        )


def fair_rates(instance, welfare, Record record):
    """Each agent's rate, and each object's size: its highest expected bid, relative to the largest.

    At these rates, sharing each object among its highest bidders is about fair in expectation.
    An agent's share of an object is proportional to a power of her bid, which doubles as the rates settle.
    """
    cdef const double[:, ::1] weights = instance.weights
    cdef const unsigned char[:, ::1] allowed = instance.allowed
    cdef const double[::1] means = instance.mean_qualities
    cdef const double[::1] entitlements = instance.entitlements
    cdef const double[::1] endowments = instance.endowments
    cdef int n = weights.shape[0], size = weights.shape[1], agent, j, doublings, counted
    found, sizes = np.zeros(n), np.zeros(size)
    cdef double[::1] rates = found, highest = sizes, levels = np.empty(n)
    cdef double[:, ::1] scratch = double_table(3, size)
    cdef double[::1] scales = scratch[0], totals = scratch[1], shares = scratch[2]
    cdef bint spending = aggregate_of(welfare) == PRODUCT, summed = aggregate_of(welfare) == SUM
    cdef int most_doublings = 4 if n <= 24 else 6, step
    cdef int steps = 0 if summed else <int> max(min(2e7 / (<double> n * size), 3 * most_doublings), 3)
    cdef double utility, middle, largest = 1e-300
    with nogil:
        for agent in range(n):
            utility = 1e-200
            for j in range(size):
                utility = max(utility, weights[agent, j])
            rates[agent] = 1 if summed else 1 / utility
        for step in range(steps):
            doublings = (most_doublings * (step + 1) + steps - 1) // steps
            scales[:] = 1e-300
            totals[:] = 1e-300
            for agent in range(n):
                for j in range(size):
                    scales[j] = max(scales[j], rates[agent] * weights[agent, j] * allowed[agent, j])
            for j in range(size):
                scales[j] = 1 / scales[j]
            for agent in range(n):
                if record.halted():
                    break
                _bid(&shares[0], &weights[agent, 0], &allowed[agent, 0], &scales[0], rates[agent], doublings,
                     size)
                for j in range(size):
                    totals[j] += shares[j]
            for j in range(size):
                totals[j] = means[j] / totals[j]
            middle, counted = 0, 0
            for agent in range(n):
                if record.halted():
                    break
                _bid(&shares[0], &weights[agent, 0], &allowed[agent, 0], &scales[0], rates[agent], doublings,
                     size)
                utility = endowments[agent]
                for j in range(size):
                    utility += shares[j] * totals[j] * weights[agent, j]
                levels[agent] = utility * (rates[agent] if spending else 1) / entitlements[agent]
                if levels[agent] > 0:
                    middle, counted = middle + log(levels[agent]), counted + 1
            if record.halted():
                break
            for agent in range(n):
                if levels[agent] > 0:
                    utility = (middle / counted - log(levels[agent])) / (1 + (1 << doublings))
                    rates[agent] *= exp(max(min(utility, 5), -5))
        for agent in range(n):
            for j in range(size):
                highest[j] = max(highest[j], rates[agent] * weights[agent, j] * allowed[agent, j] * means[j])
                largest = max(largest, highest[j])
        for j in range(size):
            highest[j] = highest[j] / largest + 1e-12
    return found, sizes


cdef inline void _bid(double* shares, const double* weights, const unsigned char* allowed,
                      const double* scales, double rate, int doublings, int size) noexcept nogil:
    """An agent's bids over the highest, to the power 2^doublings."""
    cdef int j
    for j in range(size):
        shares[j] = rate * weights[j] * allowed[j] * scales[j] + 1e-4  # no power of this is subnormal
    for _ in range(doublings):
        for j in range(size):
            shares[j] *= shares[j]
