# Prices for one branch of a probe, from each agent's cheapest cover, and the covers that they leave.


@cython.final
cdef class Pricer:
    """Bundles are disjoint, so at any prices >= 0 they cost no more together than the supply does.

    Each costs at least its agent's cheapest cover. So a negative slack (the price of the supply less that
    of the cheapest covers) refutes the branch, and otherwise no bundle exceeds the cheapest by more.
    """

    cdef readonly bint fits       # the cheapest covers last found can all be had at once
    cdef readonly bint overflowed
    cdef readonly Pool pool
    cdef Record record
    cdef object parameters
    cdef DualAscent ascent
    cdef Covers covers
    cdef int n_kinds, n_goods, n_groups, n_tiers
    cdef const double[:, ::1] gains
    cdef const int[::1] leaders, members, fewest, left
    cdef const int[:, ::1] orders, room, most
    cdef const double[:, ::1] needs
    cdef const double[::1] utilities
    cdef double[:, ::1] rates     # per agent and tier: the last rate, which speeds up the next knapsack
    cdef double[:, ::1] gaps      # ... and how far the cheapest cover was from the fractional one
    cdef double[::1] floors       # per group: at most the price of the cheapest cover
    cdef double[::1] best_floors
    cdef int[:, ::1] covering     # per group: the kinds in the cheapest cover found
    cdef int[::1] sizes           # ... and their number, or -1
    cdef double[::1] demand
    cdef int rounds
    cdef int stale                # grows with each round that gains little
    cdef bint blunt               # a knapsack of this round was cut short
    cdef double margin
    cdef double best              # the price of the cheapest cover that the group in hand has found
    cdef long long knapsack_work
    cdef int listed               # the pairs of group and tier whose covers are in the pool
    cdef bint listing

    def __init__(self, inventory, Record record, double memory, parameters):
        cdef int n_agents = len(inventory.gains)
        self.record, self.parameters, self.knapsack_work = record, parameters, parameters.knapsack_steps
        self.gains, self.n_goods = inventory.gains, len(inventory.supply)
        self.orders = inventory.orders
        self.covers = Covers(inventory, parameters, memory)
        self.floors, self.best_floors = doubles(n_agents), doubles(n_agents)
        self.covering = int_table(n_agents, inventory.supply.sum() + 1)
        self.sizes = ints(n_agents)

    def load(self, subproblem, const double[::1] prices):
        self.leaders, self.members = subproblem.leaders, subproblem.members
        self.fewest, self.most = subproblem.fewest, subproblem.most
        self.left, self.room = subproblem.left, subproblem.room
        self.needs, self.utilities = subproblem.needs, subproblem.utilities
        self.n_groups, self.n_kinds = subproblem.room.shape
        self.n_tiers = self.needs.shape[1]
        self.ascent = DualAscent(subproblem, Pool(), self.parameters)
        self.ascent.start(&prices[0], &self.left[0], &self.members[0])
        self.rates = double_table(self.n_groups, self.n_tiers)
        self.gaps = double_table(self.n_groups, self.n_tiers)
        self.demand = doubles(self.n_kinds)
        self.sizes[:] = -1
        self.rounds, self.stale, self.fits = 0, 0, False
        # A cover's price is off by a few roundings per copy, of sums that never exceed the budget.
        self.margin = 16 * DBL_EPSILON * (self.covering.shape[1] + self.n_kinds + 8) * self.ascent.budget

    @property
    def work(self):
        return self.covers.work + self.ascent.work

    @property
    def slack(self):
        return self.ascent.slack

    @property
    def prices(self):
        return np.array([self.ascent.best[k] for k in range(self.n_kinds)])

    def cheapest(self):
        """Each group's cheapest cover, as a list of kinds."""
        return [[self.covering[g, k] for k in range(self.sizes[g])] for g in range(self.n_groups)]

    def favourites(self):
        """For each group, the weight of the heaviest bundle in its mixture, the group and the kinds."""
        cdef Share share
        cdef int group
        favourites = []
        for group in range(self.n_groups):
            share = self.ascent.heaviest(group)
            if share.bundle >= 0:
                favourites.append((share.amount, *self.ascent.pool.read(share.bundle)))
        return favourites

    def tune(self, int rounds, long long work):
        """Try so many prices, or fewer if the work runs out; return how many need no longer be tried."""
        cdef long long until = self.covers.work + work
        cdef int done = 0
        with nogil:
            while done < rounds and self.covers.work < until and self.ascent.slack >= 0 and not self.fits:
                if not self._try_prices():
                    break
                done += 1
                if self.stale > 12 or (self.rounds > 1 and self.ascent.promise > 0.8 * self.ascent.slack):
                    done = rounds  # little is left to gain
        return done

    cdef int _try_prices(self) except -1 nogil:
        cdef const double* prices = &self.ascent.trial[0]
        cdef double slack = 0
        cdef int group, kind, k
        cdef bint fits = True
        self.rounds, self.blunt = self.rounds + 1, False
        for kind in range(self.n_kinds):
            slack += prices[kind] * self.left[kind]
            self.demand[kind] = 0
        for group in range(self.n_groups):
            if self.record.halted():
                return False
            self.floors[group] = self._find_cheapest(group, prices) - self.margin
            slack -= self.members[group] * self.floors[group]
            fits &= self.sizes[group] >= 0
            if self.sizes[group] >= 0:
                self.ascent.pool.begin(group, self.sizes[group])
                for k in range(self.sizes[group]):
                    self.ascent.pool.add(self.covering[group, k])
                self.ascent.admit(self.ascent.pool.count - 1)
            for k in range(self.sizes[group]):
                self.demand[self.covering[group, k]] += self.members[group]
        for kind in range(self.n_kinds):
            fits &= self.demand[kind] <= self.left[kind]
        self.fits = fits
        self.stale = 0 if slack < 0.98 * self.ascent.slack else self.stale + (4 if self.blunt else 1)
        if slack < self.ascent.slack:
            self.best_floors[:] = self.floors
        if slack < 0:
            self.ascent.slack = slack
        else:
            self.ascent.step(slack)
        self.covers.work += self.n_kinds
        return True

    cdef double _find_cheapest(self, int group, const double* prices) except? -1 nogil:
        """Look for a cheaper cover than the last one, and return a price below which there is none."""
        cdef double floor = INFINITY
        cdef int tier, k
        self.best = 0 if self.sizes[group] >= 0 else INFINITY
        for k in range(self.sizes[group]):
            self.best += prices[self.covering[group, k]]
        for tier in range(self.n_tiers):
            if self.needs[group, tier] < INFINITY:
                floor = min(floor, self._fee(tier, prices) + self._search_tier(group, tier, prices))
        return floor

    cdef double _search_tier(self, int group, int tier, const double* prices) except? -1 nogil:
        """As `_find_cheapest`, in one tier and without its fee."""
        cdef double fee = self._fee(tier, prices)
        cdef double tolerance = 0.02 * min(self.ascent.slack, 0.01) / self.ascent.budget + self.margin
        cdef double highest = self.best - fee - tolerance
        if not self._open(group, tier, prices, highest):
            return 0
        cdef double floor = self.covers.floor, proven = floor, limit
        cdef double reach = max(self.gaps[group, tier], tolerance)
        cdef long long until, steps = self.knapsack_work + 4 * self.covers.n_slots
        cdef int k, walked = EXHAUSTED
        # A low limit prunes more, so it is raised only as far as it takes to find a cover.
        while walked == EXHAUSTED and proven < highest:
            reach *= 3
            limit = floor + reach if floor + 2 * reach < min(highest, self.ascent.budget) else highest
            if limit != self.covers.limit:
                self._open(group, tier, prices, limit)
            until = self.covers.work + max(steps, 1)
            walked = self.covers.walk(until)
            while walked == FOUND:
                self.best, highest = self.covers.cost + fee, self.covers.cost - tolerance
                self.covers.limit = highest
                self.sizes[group] = self.covers.size + (tier > 0)
                for k in range(self.covers.size):
                    self.covering[group, k] = self.covers.kinds[k]
                self.covering[group, self.covers.size] = self.n_goods + tier - 1
                walked = self.covers.walk(until)
            steps = until - self.covers.work
            if walked == EXHAUSTED:
                proven = max(proven, self.covers.limit)
        self.blunt |= walked == PAUSED
        self.gaps[group, tier] = min(highest - floor, reach)
        return proven

    cdef inline double _fee(self, int tier, const double* prices) noexcept nogil:
        return prices[self.n_goods + tier - 1] if tier > 0 else 0

    cdef bint _open(self, int group, int tier, const double* prices, double limit) noexcept nogil:
        if self.needs[group, tier] == INFINITY or limit < 0:
            return False
        cdef int leader = self.leaders[group]
        cdef Request request = Request(
            &self.gains[leader, 0], &self.orders[leader, 0], &self.room[group, 0],
            self.needs[group, tier], self.fewest[group], self.most[group, tier],
        )
        self.covers.open(&request, prices, limit, self.rates[group, tier])
        self.rates[group, tier] = self.covers.rate if self.covers.rate < 1e200 else 0
        return True

    def start_listing(self):
        self.pool, self.listed, self.listing, self.overflowed = Pool(), 0, False, False

    def list_covers(self, long long work, int most_bundles, int most_lots):
        """Go on listing the minimal covers within the slack; return whether the list is whole."""
        cdef long long until = self.covers.work + work
        cdef const double* prices = &self.ascent.best[0]
        cdef int group, tier
        cdef double limit, allowed
        cdef int walked
        with nogil:
            while self.listed < self.n_groups * self.n_tiers and self.covers.work < until:
                group, tier = self.listed // self.n_tiers, self.listed % self.n_tiers
                if not self.listing:
                    limit = self.best_floors[group] + self.ascent.slack + 2 * self.margin
                    self.listing = self._open(group, tier, prices, limit - self._fee(tier, prices))
                walked = self.covers.walk(until) if self.listing else EXHAUSTED
                if walked == EXHAUSTED:
                    self.listed, self.listing = self.listed + 1, False
                elif walked == FOUND and self.covers.is_minimal():
                    allowed = min(1.0, (2.0 * group + 3) / self.n_groups)  # a hopeless list shows early
                    if self.pool.count >= allowed * most_bundles or self.pool.n_lots >= most_lots:
                        self.overflowed = True
                        break
                    self._keep_cover(group, tier)
        return self.listed == self.n_groups * self.n_tiers

    cdef int _keep_cover(self, int group, int tier) except -1 nogil:
        cdef double utility = self.utilities[group] if tier == 0 else INFINITY
        cdef int k
        self.pool.begin(group, self.covers.size + 1)
        for k in range(self.covers.size):
            self.pool.add(self.covers.kinds[k])
            utility += self.gains[self.leaders[group], self.covers.kinds[k]]
        if tier > 0:
            self.pool.add(self.n_goods + tier - 1)
        self.pool.bundles[self.pool.count - 1].utility = utility
        self.covers.work += 2 + self.covers.size // 2
        return 0

    def contested(self):
        """A group, a kind and a number of copies on which the cheapest covers disagree.

        There always is one: a subproblem that leaves no choice fits or is refuted at the first prices.
        """
        cdef double best = -1, share, part, score
        cdef int group, kind, chosen_group = -1, chosen_kind = 0, copies = 0
        for group in range(self.n_groups):
            self.ascent.demand_of(group, &self.demand[0])
            for kind in range(self.n_kinds):
                if self.room[group, kind] > 0:
                    share = self.demand[kind] / self.members[group]
                    part = share - <int> share
                    score = (part * (1 - part) + 0.01 * min(share, 1.0) + 1e-6) * (
                        self.ascent.best[kind] + 0.1 * self.ascent.sizes[kind]
                    )
                    if score > best:
                        best, chosen_group, chosen_kind = score, group, kind
                        copies = max(1, min(<int> ceil(share), self.room[group, kind]))
        assert chosen_group >= 0
        return chosen_group, chosen_kind, copies
