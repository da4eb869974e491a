# Moves prices towards a proof. Any prices give a valid bound, so nothing here affects what is true.

cdef struct Share:
    int bundle
    double amount

cdef struct Dual:  # of one kind
    double price     # before it is cut off at 0
    double response  # how far the price rises per copy of excess demand
    double demand    # of the mixtures
    double marked    # the copies in the bundle in hand


@cython.final
@cython.internal
cdef class DualAscent:
    """A proximal bundle method that lowers the slack.

    Each group holds a mixture of the cheapest covers seen so far. A kind's price is its best one plus
    a multiple of its excess demand, and the groups in turn move weight from dear bundles to cheap ones.
    """

    cdef double* trial      # the prices to try next
    cdef double* best
    cdef double slack       # at the best prices
    cdef double promise     # the slack at the trial prices, were there no bundles but the mixtures'
    cdef long long work

    cdef Pool pool
    cdef int n_kinds, n_groups, width, sweeps
    cdef double pace
    cdef const double[::1] sizes  # what a copy of each kind might cost, at most 1
    cdef const int* supply
    cdef const int* members
    cdef double budget      # the price of the whole supply
    cdef Dual* duals
    cdef Share* shares      # group g mixes shares[g * width:][:counts[g]]
    cdef int* counts

    def __init__(self, subproblem, Pool pool, parameters):
        self.pace, self.sweeps = parameters.pace, parameters.sweeps
        self.pool, self.sizes = pool, subproblem.sizes
        self.n_kinds, self.n_groups = len(subproblem.left), len(subproblem.members)
        self.width = min(8 + 3 * self.n_kinds // self.n_groups, 200)
        self.trial = <double*> calloc(2 * self.n_kinds, sizeof(double))
        self.duals = <Dual*> calloc(self.n_kinds, sizeof(Dual))
        self.shares = <Share*> calloc(<size_t> self.n_groups * self.width, sizeof(Share))
        self.counts = <int*> calloc(self.n_groups, sizeof(int))
        if self.trial == NULL or self.duals == NULL or self.shares == NULL or self.counts == NULL:
            raise MemoryError()
        self.best = self.trial + self.n_kinds

    def __dealloc__(self):
        free(self.trial)
        free(self.duals)
        free(self.shares)
        free(self.counts)

    cdef void start(self, const double* prices, const int* supply, const int* members) noexcept nogil:
        cdef int k
        self.supply, self.members, self.budget = supply, members, 0
        self.slack, self.promise = INFINITY, 0
        for k in range(self.n_groups):
            self.budget += members[k]
            self.counts[k] = 0
        for k in range(self.n_kinds):
            self.trial[k] = prices[k] if supply[k] else 0
        self._rescale()
        for k in range(self.n_kinds):
            self.best[k] = self.trial[k]
            self.duals[k] = Dual(self.trial[k], 0, 0, 0)

    cdef void admit(self, int bundle) noexcept nogil:
        """Put a group's cheapest cover in its mixture, unless that has as cheap a one."""
        cdef int group = self.pool.bundles[bundle].group, k, lightest = 0, count = self.counts[group]
        cdef Share* shares = self.shares + <Py_ssize_t> group * self.width
        cdef double cost = self._cost(bundle), amount = self.members[group] if count == 0 else 0
        for k in range(count):
            if shares[k].bundle == bundle or self._cost(shares[k].bundle) <= cost * (1 + 1e-14):
                return
            if shares[k].amount < shares[lightest].amount:
                lightest = k
        if count == self.width:
            count, amount = count - 1, shares[lightest].amount
            self._shift(shares[lightest].bundle, -amount)
            shares[lightest] = shares[count]
        shares[count], self.counts[group] = Share(bundle, amount), count + 1
        self._shift(bundle, amount)

    cdef void step(self, double slack) noexcept nogil:
        """Take the slack at the trial prices, once their cheapest covers are admitted, and move on."""
        cdef int k, _sweep
        cdef Dual* dual
        if slack < self.slack:
            self.slack = slack
            for k in range(self.n_kinds):
                self.best[k] = self.trial[k]
        cdef double response = self.pace * sqrt(self.slack / self.budget + 1e-9)
        for k in range(self.n_kinds):
            dual = &self.duals[k]
            dual.response = response * (self.best[k] + 0.3 * self.sizes[k]) / max(self.supply[k], 1)
            dual.price = self.best[k] + dual.response * (dual.demand - self.supply[k])
        for _sweep in range(self.sweeps):
            self._keep_budget()
            for k in range(self.n_groups):
                if self.counts[k] > 1:
                    self._rebalance(k)
        self.promise = 0
        for k in range(self.n_kinds):
            self.trial[k] = max(self.duals[k].price, 0.0)
            self.promise += self.trial[k] * (self.supply[k] - self.duals[k].demand)
        self._rescale()
        self.work += self.n_kinds * (2 + self.sweeps) // 3

    cdef Share heaviest(self, int group) noexcept nogil:
        """The largest share of the group's mixture; its bundle is -1 if there is none."""
        cdef const Share* shares = self.shares + <Py_ssize_t> group * self.width
        cdef Share chosen = Share(-1, 0)
        cdef int a
        for a in range(self.counts[group]):
            if shares[a].amount > chosen.amount:
                chosen = shares[a]
        return chosen

    cdef void demand_of(self, int group, double* demand) noexcept nogil:
        """Write down the copies of each kind in the group's mixture."""
        cdef const Share* shares = self.shares + <Py_ssize_t> group * self.width
        cdef const Lot* lots = self.pool.lots
        cdef const Bundle* bundle
        cdef int a, k
        for k in range(self.n_kinds):
            demand[k] = 0
        for a in range(self.counts[group]):
            bundle = &self.pool.bundles[shares[a].bundle]
            for k in range(bundle.first, bundle.end):
                demand[lots[k].kind] += shares[a].amount * lots[k].copies

    cdef double _cost(self, int bundle) noexcept nogil:
        cdef const Lot* lots = self.pool.lots
        cdef double cost = 0
        cdef int k
        for k in range(self.pool.bundles[bundle].first, self.pool.bundles[bundle].end):
            cost += lots[k].copies * max(self.duals[lots[k].kind].price, 0.0)
        return cost

    cdef void _shift(self, int bundle, double amount) noexcept nogil:
        cdef const Lot* lots = self.pool.lots
        cdef Dual* dual
        cdef int k
        for k in range(self.pool.bundles[bundle].first, self.pool.bundles[bundle].end):
            dual = &self.duals[lots[k].kind]
            dual.demand += amount * lots[k].copies
            dual.price += amount * lots[k].copies * dual.response

    cdef void _rebalance(self, int group) noexcept nogil:
        """Move weight between the cheapest bundle and each other one until the two cost the same."""
        cdef Share* shares = self.shares + <Py_ssize_t> group * self.width
        cdef const Lot* lots = self.pool.lots
        cdef const Bundle* bundle
        cdef Dual* dual
        cdef double cost, lowest = INFINITY, own = 0, curvature, moved
        cdef int k, a, cheapest = 0, count = self.counts[group]
        for a in range(count):
            cost = self._cost(shares[a].bundle)
            if cost < lowest:
                lowest, cheapest = cost, a
        shares[0], shares[cheapest] = shares[cheapest], shares[0]
        cdef const Bundle* hub = &self.pool.bundles[shares[0].bundle]
        for k in range(hub.first, hub.end):
            dual = &self.duals[lots[k].kind]
            dual.marked = lots[k].copies
            own += dual.response * dual.marked * dual.marked
        for a in range(count - 1, 0, -1):
            bundle, cost, curvature = &self.pool.bundles[shares[a].bundle], 0, own
            for k in range(bundle.first, bundle.end):
                dual = &self.duals[lots[k].kind]
                cost += lots[k].copies * max(dual.price, 0.0)
                curvature += dual.response * lots[k].copies * (lots[k].copies - 2 * dual.marked)
            moved = max(min((cost - lowest) / max(curvature, 1e-100), shares[a].amount), -shares[0].amount)
            if moved != 0:
                shares[a].amount -= moved
                shares[0].amount += moved
                self._shift(shares[a].bundle, -moved)
                self._shift(shares[0].bundle, moved)
                lowest = self._cost(shares[0].bundle)
        for k in range(hub.first, hub.end):
            self.duals[lots[k].kind].marked = 0
        self.work += count * (3 + hub.end - hub.first) // 2

    cdef void _keep_budget(self) noexcept nogil:
        """Hold the price of the supply steady: prices that all fall lower the slack, but prove nothing."""
        cdef double total = 0, slope = 0
        cdef int k
        for k in range(self.n_kinds):
            if self.duals[k].price > 0:
                total += self.duals[k].price * self.supply[k]
                slope += self.duals[k].response * self.supply[k] * self.supply[k]
        if slope > 0:
            total = (self.budget - total) / slope
            for k in range(self.n_kinds):
                self.duals[k].price += total * self.duals[k].response * self.supply[k]

    cdef void _rescale(self) noexcept nogil:
        cdef double total = 0
        cdef int kind
        for kind in range(self.n_kinds):
            total += self.trial[kind] * self.supply[kind]
        if not 1e-100 < total < 1e100:
            total = 0
            for kind in range(self.n_kinds):
                self.trial[kind] = self.supply[kind] > 0
                total += self.supply[kind]
        total = self.budget / total if total > 0 else 0
        for kind in range(self.n_kinds):
            self.trial[kind] *= total
