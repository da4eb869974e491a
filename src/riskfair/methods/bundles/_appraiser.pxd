cimport cython
from libc.stdint cimport uint64_t

from riskfair.methods.bundles._cells cimport Layout, Lift


@cython.final
cdef class Appraiser:
    cdef Layout layout
    cdef int n_objects, n_blocks, width, power
    cdef bint nash
    cdef float least              # of a ratio whose power is taken
    cdef double cost              # of appraising one bundle, in about nanoseconds
    cdef Lift* lifts
    cdef const int[:, ::1] starts
    cdef const float[:, :, ::1] slopes
    cdef const uint64_t[::1] copies, rivals, usable, required
    cdef const int[::1] min_objects, max_objects
    # Slot k of (slots, blocks, rows, stride) is the curve of a bundle with k objects; two more are scratch.
    cdef float[:, :, :, ::1] curves
    cdef float[::1] heights, priced

    cdef int draw(self, int kind, uint64_t bundle) noexcept nogil
    cdef void extend(self, int kind, int size, int j) noexcept nogil
    cdef void measure(self, int kind, int slot) noexcept nogil
    cdef float _log_moment(self, int kind, int slot, int block) noexcept nogil
    cdef void open_gains(self, int kind, int size, const float* least) noexcept nogil
    cdef void gains_of(self, int kind, int size, int j, float* gains) noexcept nogil
    cdef bint may_add(self, int kind, uint64_t bundle, int j) noexcept nogil

    cdef inline float* _curve(self, int slot, int block) noexcept nogil:
        return &self.curves[slot, block, 0, self.layout.cells]

    cdef inline const Lift* _lifts(self, int kind, int j, int block) noexcept nogil:
        return self.lifts + ((kind * self.n_objects + j) * self.n_blocks + block) * self.layout.grades
