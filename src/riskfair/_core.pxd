cimport cython

from riskfair._curves cimport Curve, CurveBuilder, Side

cdef enum Aggregate:
    LOWEST  # egalitarian and leximin
    PRODUCT
    TOTAL


@cython.final
cdef class Evaluator:
    cdef readonly double error       # the last value is short of the truth by at most this
    cdef readonly double rank_error  # the last ranks are off by at most this
    cdef readonly int n_agents, n_objects
    cdef Aggregate aggregate
    cdef double detail
    cdef const double[:, ::1] weights
    cdef const double[::1] regimes
    cdef const double[:, :, ::1] qualities
    cdef const double[::1] mean_qualities
    cdef const double[::1] entitlements
    cdef const double[::1] endowments
    cdef CurveBuilder builder
    cdef Curve* curves               # one per agent, then a spare
    cdef int[::1] members            # agent i holds members[starts[i]:starts[i + 1]]
    cdef int[::1] starts
    cdef int[::1] cursors
    cdef double[::1] held            # the weight of each member to its owner
    cdef double[::1] utilities
    cdef double[::1] tally
    cdef double[::1] ranks           # filled by `rank`

    cdef double evaluate(self, const int* owners) except -1 nogil
    cdef int rank(self, const int* owners) except -1 nogil
    cdef void _group(self, const int* owners) noexcept nogil
    cdef void _sum_bundles(self, const double* qualities) noexcept nogil
    cdef double _welfare(self) noexcept nogil
    cdef int _build(self, int regime, Side side) except -1 nogil
    cdef void _to_survival(self) noexcept nogil
    cdef double _expect(self) except -1 nogil
    cdef double _next_step(self, double level) noexcept nogil
    cdef void _add_ranks(self, double chance) noexcept nogil
    cdef const int[::1] _checked(self, owners)
