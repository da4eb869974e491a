cimport cython

cdef struct Curve:
    double* levels   # the utilities that can occur, ascending
    double* chances  # P(u = level), or P(u >= level) once `accumulate` has run
    int count
    Py_ssize_t capacity

cdef enum Side:
    BELOW  # where a curve must be approximate, a concave welfare of it is too low
    ABOVE  # ... or too high

cdef enum Aggregate:
    MINIMUM
    PRODUCT
    SUM

cdef Aggregate aggregate_of(welfare) except *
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
