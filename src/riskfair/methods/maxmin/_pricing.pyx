"""Prices for one branch of a probe, from each agent's cheapest cover, and the covers that they leave."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, floor

from riskfair.methods._record cimport Record
from riskfair.methods.maxmin._ascent cimport Ascent
from riskfair.methods.maxmin._covers cimport EXHAUSTED, FOUND, PAUSED, Covers, Request, Walked
from riskfair.methods.maxmin._pool cimport Pool

import numpy as np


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
    cdef Ascent ascent
    cdef Covers covers
    cdef int n_kinds, n_goods, n_groups, n_tiers
    cdef const double[:, ::1] gains
    cdef const int[::1] leaders, members, fewest, most, left
    cdef const int[:, ::1] room
    cdef const double[:, ::1] needs
    cdef double[:, ::1] rates     # per agent and tier: the last rate, which speeds up the next knapsack
    cdef double[::1] floors       # per group: at most the price of the cheapest cover
    cdef double[::1] best_floors
    cdef int[:, ::1] covering     # per group: the kinds in the cheapest cover found
    cdef int[::1] sizes           # ... and their number, or -1
    cdef double[::1] demand
    cdef double[:, ::1] shares    # per group and kind: the copies taken, summed with weights 1, 2, ...
    cdef int rounds
    cdef double margin
    cdef long long knapsack_work
    cdef int listed               # the pairs of group and tier whose covers are in the pool
    cdef bint listing

    def __init__(self, market, Record record, long long knapsack_work):
        cdef int n_agents = len(market.gains)
        self.record, self.knapsack_work = record, knapsack_work
        self.gains, self.n_goods = market.gains, len(market.supply)
        self.covers = Covers(market)
        self.floors, self.best_floors = np.zeros((2, n_agents))
        self.covering = np.zeros((n_agents, market.supply.sum() + 1), dtype=np.intc)
        self.sizes = np.zeros(n_agents, dtype=np.intc)

    def load(self, cell, const double[::1] prices):
        self.leaders, self.members = cell.leaders, cell.members
        self.fewest, self.most = cell.fewest, cell.most
        self.left, self.room, self.needs = cell.left, cell.room, cell.needs
        self.n_groups, self.n_kinds = cell.room.shape
        self.n_tiers = self.needs.shape[1]
        self.ascent = Ascent(cell.sizes)
        self.ascent.start(&prices[0], &self.left[0], self.gains.shape[0], 1, 10)
        self.rates = np.zeros((self.n_groups, self.n_tiers))
        self.demand = np.zeros(self.n_kinds)
        self.shares = np.zeros((self.n_groups, self.n_kinds))
        self.sizes[:] = -1
        self.rounds, self.fits = 0, False
        # A cover's price is off by a few roundings per copy, of sums that never exceed the budget.
        self.margin = 16 * DBL_EPSILON * (self.covering.shape[1] + self.n_kinds + 8) * self.ascent.budget

    @property
    def work(self):
        return self.covers.work

    @property
    def slack(self):
        return self.ascent.slack

    @property
    def prices(self):
        return np.array(self.ascent.best[:self.n_kinds])

    def cheapest(self):
        """Each group's cheapest cover, as a list of kinds."""
        return [[self.covering[g, k] for k in range(self.sizes[g])] for g in range(self.n_groups)]

    def tune(self, int rounds, long long work):
        """Try so many prices, or fewer if the work runs out or the branch is settled; return how many."""
        cdef long long until = self.covers.work + work
        cdef int done = 0
        with nogil:
            while done < rounds and self.covers.work < until and self.ascent.slack >= 0 and not self.fits:
                if not self._try_prices():
                    break
                done += 1
        return done

    cdef bint _try_prices(self) noexcept nogil:
        cdef const double* prices = &self.ascent.trial[0]
        cdef double slack = 0
        cdef int group, kind, k
        cdef bint fits = True
        self.rounds += 1
        for kind in range(self.n_kinds):
            slack += prices[kind] * self.left[kind]
            self.demand[kind] = 0
        for group in range(self.n_groups):
            if self.record.halted():
                return False
            self.floors[group] = self._find_cheapest(group, prices) - self.margin
            slack -= self.members[group] * self.floors[group]
            fits &= self.sizes[group] >= 0
            for k in range(self.sizes[group]):
                self.demand[self.covering[group, k]] += self.members[group]
                self.shares[group, self.covering[group, k]] += self.rounds
        for kind in range(self.n_kinds):
            fits &= self.demand[kind] <= self.left[kind]
        self.fits = fits
        if slack < self.ascent.slack:
            self.best_floors[:] = self.floors
        if slack < 0:
            self.ascent.slack = slack
        else:
            self.ascent.step(slack, &self.demand[0])
        self.covers.work += self.n_kinds
        return True

    cdef double _find_cheapest(self, int group, const double* prices) noexcept nogil:
        """Look for a cheaper cover than the last one, and return a price below which there is none."""
        cdef double best = INFINITY, unsure = INFINITY, fee
        cdef double tolerance = 0.02 * min(self.ascent.slack, 0.01) / self.ascent.budget + self.margin
        cdef int tier, k
        cdef long long until
        cdef Walked walked
        if self.sizes[group] >= 0:
            best = 0
            for k in range(self.sizes[group]):
                best += prices[self.covering[group, k]]
        for tier in range(self.n_tiers):
            fee = self._fee(tier, prices)
            if not self._open(group, tier, prices, best - tolerance - fee):
                continue
            until = self.covers.work + self.knapsack_work + 1 + 4 * self.covers.n_slots
            walked = self.covers.walk(until)
            while walked == FOUND:
                best = self.covers.cost + fee
                self.covers.limit = self.covers.cost - tolerance
                self.sizes[group] = self.covers.size + (tier > 0)
                for k in range(self.covers.size):
                    self.covering[group, k] = self.covers.kind_of(k)
                self.covering[group, self.covers.size] = self.n_goods + tier - 1
                walked = self.covers.walk(until)
            if walked == PAUSED:
                unsure = min(unsure, self.covers.floor + fee)
        return min(best - tolerance, unsure)

    cdef inline double _fee(self, int tier, const double* prices) noexcept nogil:
        return prices[self.n_goods + tier - 1] if tier > 0 else 0

    cdef bint _open(self, int group, int tier, const double* prices, double limit) noexcept nogil:
        if self.needs[group, tier] == INFINITY or limit < 0:
            return False
        cdef Request request = Request(
            &self.gains[self.leaders[group], 0], &self.room[group, 0], self.needs[group, tier],
            self.fewest[group], self.most[group],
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
        cdef int group, tier, k
        cdef double limit
        cdef Walked walked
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
                    if self.pool.count >= most_bundles or self.pool.n_lots >= most_lots:
                        self.overflowed = True
                        break
                    self.pool.begin(group, self.covers.size + 1)
                    for k in range(self.covers.size):
                        self.pool.add(self.covers.kind_of(k))
                    if tier > 0:
                        self.pool.add(self.n_goods + tier - 1)
                    self.covers.work += 2 + self.covers.size // 2
        return self.listed == self.n_groups * self.n_tiers

    def contested(self):
        """A group, a kind and a number of copies on which the cheapest covers disagree.

        There always is one: a cell that leaves no choice fits or is refuted at the first prices.
        """
        cdef double best = -1, share, part, score
        cdef double total = max(1.0, 0.5 * self.rounds * (self.rounds + 1.0))
        cdef int group, kind, chosen_group = -1, chosen_kind = 0, copies = 0
        for group in range(self.n_groups):
            for kind in range(self.n_kinds):
                if self.room[group, kind] > 0:
                    share = self.shares[group, kind] / total
                    part = share - floor(share)
                    score = (part * (1 - part) + 0.01 * min(share, 1.0) + 1e-6) * (
                        self.ascent.best[kind] + 0.1 * self.ascent.sizes[kind]
                    )
                    if score > best:
                        best, chosen_group, chosen_kind = score, group, kind
                        copies = max(1, min(<int> ceil(share), self.room[group, kind]))
        return chosen_group, chosen_kind, copies
