cimport cython
from libc.stdint cimport uint64_t

cdef struct Item:
    uint64_t bundle
    int kind
    float score    # the log of its priced norm
    bint explored  # its neighbours have been scored at the current prices
    bint pinned    # it has been a leader, so the prices must not forget it


@cython.final
cdef class Shelf:
    cdef readonly int count, width
    cdef int capacity
    cdef Item* items
    cdef float* heights  # a row of `width` per item
    cdef int* slots      # a hash table of item numbers, or NULL until `holds` is first asked
    cdef int n_slots, n_hashed

    cdef int add(self, int kind, uint64_t bundle, const float* heights, float score) except -1 nogil
    cdef int holds(self, int kind, uint64_t bundle) except -1 nogil
    cdef void _move(self, int k, int place) noexcept nogil
    cdef int* _slot(self, int kind, uint64_t bundle) noexcept nogil
    cdef int _reserve(self, Py_ssize_t capacity) except -1 nogil

    cdef inline float* row(self, int k) noexcept nogil:
        return self.heights + <Py_ssize_t> k * self.width
