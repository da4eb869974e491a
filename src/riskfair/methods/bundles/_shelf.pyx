"""A list of bundles, each with its kind of agent, its heights and its score."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memcpy, memset

from riskfair.methods.bundles._cells cimport rf_charge, rf_faint_product, rf_powers, rf_score

import numpy as np


@cython.final
cdef class Shelf:
    def __init__(self, int width):
        self.width = width

    def __dealloc__(self):
        free(self.items)
        free(self.heights)
        free(self.slots)

    def contents(self):
        """Copies of the kinds, bundles and scores."""
        arrays = [np.empty(self.count, dtype=dtype) for dtype in (np.intc, np.uint64, np.float32)]
        cdef int[::1] kinds = arrays[0]
        cdef uint64_t[::1] bundles = arrays[1]
        cdef float[::1] scores = arrays[2]
        cdef int k
        for k in range(self.count):
            kinds[k], bundles[k], scores[k] = self.items[k].kind, self.items[k].bundle, self.items[k].score
        return tuple(arrays)

    def rescore(self, const float[:, ::1] prices, const float[:, ::1] purses, int power):
        """Score every bundle at these prices; return the best score of each kind."""
        result = np.full(purses.shape[0], -INFINITY)
        cdef double[::1] best = result
        cdef float[::1] priced = np.empty(self.width, dtype=np.float32)
        cdef Item* item
        cdef int k
        with nogil:
            for k in range(self.count):
                item = &self.items[k]
                rf_charge(&priced[0], self.row(k), &purses[item.kind, 0], &prices[0, 0], item.bundle,
                          self.width)
                item.score, item.explored = rf_score(&priced[0], self.width, power), False
                best[item.kind] = max(best[item.kind], item.score)
        return result

    def charge(self, const float[:, ::1] prices, const float[:, ::1] purses):
        """Replace the heights by factors: exp(height + the kind's purse - the bundle's prices)."""
        cdef float[::1] ones = np.ones(self.width, dtype=np.float32)
        cdef int k
        with nogil:
            for k in range(self.count):
                rf_charge(self.row(k), self.row(k), &purses[self.items[k].kind, 0], &prices[0, 0],
                          self.items[k].bundle, self.width)
                rf_powers(self.row(k), self.width, 1, 0)
                rf_faint_product(self.row(k), self.row(k), &ones[0], self.width)

    def clear(self):
        """Drop every bundle, and give back the memory."""
        free(self.items)
        free(self.heights)
        self.items, self.heights = NULL, NULL
        self.count = self.capacity = self.n_hashed = 0

    def keep(self, const double[::1] floors):
        """Drop the bundles that score below their kind's floor, unless they are pinned."""
        cdef int k, kept = 0
        with nogil:
            for k in range(self.count):
                if self.items[k].pinned or self.items[k].score >= floors[self.items[k].kind]:
                    self._move(k, kept)
                    kept += 1
        self.count, self.n_hashed = kept, 0

    def floors(self, const double[::1] best, double depth, int most):
        """Per kind, a score at most `depth` below her best that about `most` of her bundles reach."""
        cdef int[:, ::1] tally = np.zeros((best.shape[0], 256), dtype=np.intc)
        result = np.empty(best.shape[0])
        cdef double[::1] floors = result
        cdef int k, kind, seen
        cdef double below
        for k in range(self.count):
            below = (best[self.items[k].kind] - self.items[k].score) / depth
            if below < 1:
                tally[self.items[k].kind, <int> (256 * max(below, 0))] += 1
        for kind in range(best.shape[0]):
            k = seen = 0
            while k < 256 and seen < most:
                seen += tally[kind, k]
                k += 1
            floors[kind] = best[kind] - depth * k / 256
        return result

    def take(self, Shelf other, const double[::1] floors):
        """Copy the new bundles of another shelf that reach their kind's floor."""
        cdef int k
        cdef Item* item
        with nogil:
            for k in range(other.count):
                item = &other.items[k]
                if item.score >= floors[item.kind] and not self.holds(item.kind, item.bundle):
                    self.add(item.kind, item.bundle, other.row(k), item.score)

    def keep_share(self, int pivot, int index, int count):
        """Of the bundles with the pivot, keep share `index` of `count`. With no pivot, share 0 has all."""
        cdef int k, share, kept = 0
        cdef Item* item
        for k in range(self.count):
            item = &self.items[k]
            share = _hash(item.kind, item.bundle) % count if pivot >= 0 else 0
            if share == index or (pivot >= 0 and not item.bundle >> pivot & 1):
                self._move(k, kept)
                kept += 1
        self.count, self.n_hashed = kept, 0

    cdef void _move(self, int k, int place) noexcept nogil:
        if place < k:
            self.items[place] = self.items[k]
            memcpy(self.row(place), self.row(k), self.width * sizeof(float))

    cdef int add(self, int kind, uint64_t bundle, const float* heights, float score) except -1 nogil:
        if self.count == self.capacity:
            self._reserve(256 + self.capacity + self.capacity // 4)
        self.items[self.count] = Item(bundle, kind, score, False, False)
        memcpy(self.row(self.count), heights, self.width * sizeof(float))
        self.count += 1
        return 0

    cdef int holds(self, int kind, uint64_t bundle) except -1 nogil:
        if self.n_slots <= 2 * self.count:
            free(self.slots)
            self.n_slots, self.n_hashed = 1024, 0
            while self.n_slots <= 4 * self.count:
                self.n_slots *= 2
            self.slots = <int*> malloc(self.n_slots * sizeof(int))
            if self.slots == NULL:
                self.n_slots = 0
                raise MemoryError()
        if self.n_hashed == 0:
            memset(self.slots, -1, self.n_slots * sizeof(int))
        while self.n_hashed < self.count:
            self._slot(self.items[self.n_hashed].kind, self.items[self.n_hashed].bundle)[0] = self.n_hashed
            self.n_hashed += 1
        return self._slot(kind, bundle)[0] >= 0

    cdef int* _slot(self, int kind, uint64_t bundle) noexcept nogil:
        cdef uint64_t at = _hash(kind, bundle)
        cdef int* slot
        while True:
            slot = &self.slots[at & (self.n_slots - 1)]
            if slot[0] < 0 or (self.items[slot[0]].bundle == bundle and self.items[slot[0]].kind == kind):
                return slot
            at += 1

    cdef int _reserve(self, Py_ssize_t capacity) except -1 nogil:
        if capacity > INT_MAX // 16:
            raise MemoryError()
        cdef void* grown = realloc(self.items, capacity * sizeof(Item))
        if grown == NULL:
            raise MemoryError()
        self.items = <Item*> grown
        grown = realloc(self.heights, capacity * self.width * sizeof(float))
        if grown == NULL:
            raise MemoryError()
        self.heights = <float*> grown
        self.capacity = <int> capacity
        return 0


cdef inline uint64_t _hash(int kind, uint64_t bundle) noexcept nogil:
    return ((bundle ^ bundle >> 29) + kind * 0x51ED27ULL) * 0x9E3779B97F4A7C15ULL >> 32
