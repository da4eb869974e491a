cimport cython

cdef struct Curve:
    double* levels   # the utilities that can occur, ascending
    double* chances  # P(u = level), or P(u >= level) once `accumulate` has run
    int count
    int capacity

cdef enum Side:
    BELOW  # where a curve must be approximate, a concave welfare of it is too low
    ABOVE  # ... or too high

cdef int reserve(Curve* curve, Py_ssize_t capacity) except -1 nogil
cdef void release(Curve* curve) noexcept nogil
cdef void accumulate(Curve* curve) noexcept nogil
cdef int lower_of(const Curve* a, const Curve* b, Curve* out) except -1 nogil
cdef double common_unit(const double* amounts, Py_ssize_t count, double most_steps) noexcept nogil


@cython.final
cdef class CurveBuilder:
    cdef const double[:, ::1] weights
    cdef const double[:, :, ::1] qualities
    cdef const double[:, :, ::1] chances
    cdef const double[::1] endowments
    cdef double most_outcomes  # budgets for one agent in one regime
    cdef double most_unit_work
    cdef int grid_cells
    # The risky objects of the bundle in hand. Object k has the grades starts[k]:starts[k + 1].
    cdef int n_risky
    cdef int[::1] starts
    cdef double[::1] gains     # utility above the object's worst grade
    cdef double[::1] odds
    cdef double sure           # utility that the agent has in every state
    cdef double span           # the most that she can have beyond it
    cdef Curve spare[2]

    cdef int build(self, Curve* out, int agent, int regime, const int* bundle, int size,
                   Side side) except -1 nogil
    cdef double _gather(self, int agent, int regime, const int* bundle, int size) noexcept nogil
    cdef int _by_merging(self, Curve* out) except -1 nogil
    cdef int _on_grid(self, Curve* out, double step, bint on_unit, Side side) except -1 nogil
