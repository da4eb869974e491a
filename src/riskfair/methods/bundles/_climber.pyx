"""Hill climbing for the bundles that score best at given prices. It proves nothing, so it may miss some."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from riskfair.methods.bundles._appraiser cimport Appraiser
from riskfair.methods.bundles._cells cimport bit_of, rf_charge, rf_lowest_bit, rf_score
from riskfair.methods.bundles._shelf cimport Item, Shelf

import numpy as np

cdef enum:
    FAMILIES = 65  # one for each most valuable object, and one for the empty bundle

cdef float DEPTH = 0.02     # a neighbour that leads nothing is kept if it is this close to the best
cdef float REACH = 0.01     # families further below the best are left alone
cdef double MOST_WORK = 2e7


@cython.final
cdef class Climber:
    """Good bundles can be far apart, so it climbs from several leaders.

    Each family, of bundles with the same most valuable object, has one. In a thorough climb so has each
    cell: a bundle that is poor everywhere else can owe a high score to one cell whose prices are off.
    """

    cdef Appraiser appraiser
    cdef Shelf pool
    cdef const float[:, ::1] prices, purses
    cdef float[::1] marks  # the best so far in each family, then in each cell
    cdef int[::1] leaders
    cdef int kind, n_marks
    cdef float best

    def __init__(self, Appraiser appraiser, Shelf pool):
        self.appraiser, self.pool = appraiser, pool
        self.marks = np.empty(FAMILIES + pool.width, dtype=np.float32)
        self.leaders = np.empty(FAMILIES + pool.width, dtype=np.intc)

    def climb(self, int kind, prices, purses, bint thorough):
        """Grow the pool, which is scored at these prices. Returns the kind's best score and the work done."""
        self.kind, self.prices, self.purses = kind, prices, purses
        self.n_marks = FAMILIES + (self.pool.width if thorough else 0)
        self.best = -INFINITY
        self.marks[:] = self.best
        cdef int k
        cdef double work = 0
        cdef Item* item
        with nogil:
            for k in range(self.pool.count):
                item = &self.pool.items[k]
                if item.kind == kind:
                    if thorough:
                        self._charge(item.bundle, self.pool.row(k))
                        self._leads_cell(k)
                    self._leads_family(k, item.bundle, item.score)
            while work < MOST_WORK:
                k = self._next_leader()
                if k < 0:
                    break
                item = &self.pool.items[k]
                item.explored = True
                item.pinned |= item.score >= self.best - DEPTH / 2
                work += self._explore(item.bundle)
        return self.best, work

    cdef int _next_leader(self) noexcept nogil:
        cdef int mark, chosen = -1
        cdef Item* items = self.pool.items
        for mark in range(self.n_marks):
            if (self.marks[mark] > (self.best - REACH if mark < FAMILIES else self.best - 2)
                    and not items[self.leaders[mark]].explored
                    and (chosen < 0 or items[self.leaders[mark]].score > items[chosen].score)):
                chosen = self.leaders[mark]
        return chosen

    cdef double _explore(self, uint64_t bundle) except -1 nogil:
        """Offer the bundles that are one addition, removal or swap away."""
        cdef uint64_t rest
        cdef int dropped, j, size, kind = self.kind, appraised = 0
        for dropped in range(-1, self.appraiser.n_objects):
            rest = bundle
            if dropped >= 0:  # only the last copy held can go
                if (bundle & ~self.appraiser.required[kind] & self.appraiser.copies[dropped]) >> dropped != 1:
                    continue
                rest ^= bit_of(dropped)
            size = self.appraiser.draw(kind, rest)
            appraised += 1 + size // 2
            if size >= self.appraiser.min_objects[kind] and not self.pool.holds(kind, rest):
                self._offer(rest, size)
            if not self.appraiser.min_objects[kind] <= size + 1 <= self.appraiser.max_objects[kind]:
                continue
            for j in range(self.appraiser.n_objects):
                if self.appraiser.may_add(kind, rest, j) and not self.pool.holds(kind, rest | bit_of(j)):
                    self.appraiser.extend(kind, size, j)
                    self._offer(rest | bit_of(j), size + 1)
                    appraised += 1
        return appraised * self.appraiser.cost

    cdef int _offer(self, uint64_t bundle, int size) except -1 nogil:
        """Shelve a bundle whose curve is drawn, if it scores well enough."""
        self.appraiser.measure(self.kind, size)
        self._charge(bundle, &self.appraiser.heights[0])
        cdef bint leads = self._leads_cell(self.pool.count)
        cdef float score = rf_score(&self.appraiser.priced[0], self.pool.width, self.appraiser.power)
        if self._leads_family(self.pool.count, bundle, score) or leads or score >= self.best - DEPTH:
            self.pool.add(self.kind, bundle, &self.appraiser.heights[0], score)
        return 0

    cdef inline void _charge(self, uint64_t bundle, const float* heights) noexcept nogil:
        rf_charge(&self.appraiser.priced[0], heights, &self.purses[self.kind, 0], &self.prices[0, 0], bundle,
                  self.pool.width)

    cdef bint _leads_cell(self, int k) noexcept nogil:
        cdef int mark
        cdef bint leads = False
        for mark in range(FAMILIES, self.n_marks):
            if self.appraiser.priced[mark - FAMILIES] > self.marks[mark]:
                self.marks[mark], self.leaders[mark], leads = self.appraiser.priced[mark - FAMILIES], k, True
        return leads

    cdef bint _leads_family(self, int k, uint64_t bundle, float score) noexcept nogil:
        bundle &= ~self.appraiser.required[self.kind]
        cdef int family = rf_lowest_bit(bundle) if bundle else FAMILIES - 1
        if not score > self.marks[family]:
            return False
        self.marks[family], self.leaders[family], self.best = score, k, max(self.best, score)
        return True
