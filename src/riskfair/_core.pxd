cimport cython

cdef struct Curve:
    double* levels   # the utilities that can occur, ascending
    double* chances  # P(u = level), or P(u >= level) once `accumulate` has run
    int count
    Py_ssize_t capacity

cdef enum Side:
    BELOW  # where a curve must be approximate, the welfare of it is too low
    ABOVE  # ... or too high

cdef enum Aggregate:
    MINIMUM
    PRODUCT
    SUM
    ORDERED
    TAIL
    TARGET

cdef struct Outcome:
    double level, chance

cdef double[::1] doubles(Py_ssize_t size)
cdef int[::1] ints(Py_ssize_t size)
cdef double[:, ::1] double_table(Py_ssize_t rows, Py_ssize_t columns)
cdef int[:, ::1] int_table(Py_ssize_t rows, Py_ssize_t columns)

cdef Aggregate aggregate_of(welfare) except *
cdef double common_unit(const double* amounts, Py_ssize_t count, double most_steps) noexcept nogil
cdef double tail_mean(Outcome* outcomes, Py_ssize_t count, double level) noexcept nogil


@cython.final
cdef class CurveBuilder:
    cdef const double[:, :, ::1] qualities
    cdef const double[:, :, ::1] chances
    cdef double detail, n_curves, n_steps
    cdef double most_outcomes  # budgets for one agent in one regime
    cdef double most_unit_work
    cdef int grid_cells
    # The risky objects of the bundle in hand. Object k has the grades starts[k]:starts[k + 1].
    cdef int n_risky
    cdef int[::1] starts
    cdef double[::1] gains     # utility beyond that of the object's lowest quality
    cdef double[::1] odds
    cdef double sure           # her utility without the gains
    cdef double span           # from her lowest utility to her highest
    cdef Curve spare[2]
    cdef bint concave          # whether the welfare is; if not, gains are rounded outright

    cdef void plan(self, double n_uses) noexcept nogil
    cdef int build(self, Curve* out, double sure, int regime, const int* bundle, const double* weights,
                   int size, Side side) except -1 nogil
    cdef double _gather(self, double sure, int regime, const int* bundle, const double* weights,
                        int size) noexcept nogil
    cdef bint _lift(self) noexcept nogil
    cdef int _by_merging(self, Curve* out) except -1 nogil
    cdef int _on_grid(self, Curve* out, double step, bint on_unit, Side side) except -1 nogil


@cython.final
cdef class SharedFates:
    cdef const double[:, :, ::1] qualities
    cdef const double[:, :, ::1] chances
    cdef int n_agents, regime
    cdef int n_listed                # the objects with one fate and several holders, the riskiest first
    cdef int n_fixed                 # the first so many of them are conditioned on
    cdef double n_states             # ... which takes so many states
    cdef int[::1] objects, grades    # by place: the object, and its grade in the state in hand
    cdef int[::1] places             # by object: where it is listed, or -1
    cdef double[::1] stakes          # by place: the root of the variance that it adds to its holders
    cdef double[:, ::1] amounts      # by object and agent: what she gains at a quality of 1
    cdef double[::1] offsets         # by agent: what the state in hand adds to her utility

    cdef void clear(self, int regime) noexcept nogil
    cdef void add(self, int j, const double* entitlements) noexcept nogil
    cdef double fix(self, double most_states) noexcept nogil
    cdef double mean(self, int j) noexcept nogil
    cdef double unfixed_deviation(self) noexcept nogil
    cdef double first_state(self) noexcept nogil
    cdef double next_state(self) noexcept nogil
    cdef double _enter(self) noexcept nogil


@cython.final
cdef class Tail:
    cdef Outcome* outcomes
    cdef Py_ssize_t count, capacity
    cdef double level
    cdef double slip  # the most that pooling has lowered an outcome

    cdef int add(self, double level, double chance) except -1 nogil
    cdef double take(self) noexcept nogil
    cdef void _compact(self) noexcept nogil


cdef struct Grade:
    double amount, chance
    int member


@cython.final
cdef class Sets:
    cdef const int[::1] set_of, sizes       # by object, and by set
    cdef const unsigned char[::1] joint, averaged  # by set: complements; at its expected gain
    cdef const int[::1] members, starts     # set k has members[starts[k]:starts[k + 1]]
    cdef const double[::1] stated_regimes
    cdef const double[:, :, ::1] stated_qualities, stated_chances
    cdef const int[::1] places              # by object: where it stands in its set
    cdef const Py_ssize_t[::1] known_starts  # by set: its subsets' columns in `known`, if it has any
    cdef double[:, ::1] known               # by agent: her expected gains from subsets, or 0
    cdef Grade* grades
    cdef double[::1] reached                # by member: the chance of her grades so far

    cdef int combine(self, const double* qualities, const double* chances, int n_grades, const int* objects,
                     const double* weights, int count) noexcept nogil
    cdef double expected_gain(self, int agent, const int* objects, const double* weights,
                              int count) noexcept nogil
    cdef double weight_of(self, const int* objects, const double* weights, int count) noexcept nogil


@cython.final
cdef class Evaluator:
    cdef readonly double error       # the last value is short of the truth by at most this
    cdef readonly double rank_error  # the last ranks are off by at most this
    cdef readonly int n_agents, n_objects
    cdef readonly int n_counted      # the agents with an entitlement; the arrays below hold only them
    cdef bint plural, is_signed
    cdef Aggregate aggregate
    cdef double detail
    cdef object supply
    cdef const int[::1] slots        # by agent: her place among the counted, or -1
    cdef const double[:, ::1] gains
    cdef const double[::1] regimes
    cdef const double[:, :, ::1] qualities
    cdef const double[::1] mean_qualities
    cdef const double[::1] entitlements
    cdef const double[::1] endowments
    cdef const unsigned char[::1] drawn  # by object: each of its copies has a risk of its own
    cdef CurveBuilder builder
    cdef SharedFates shared
    cdef const double[::1] targets, rank_weights
    cdef Tail tail
    cdef bint by_least               # for targets: the least of the agents' chances, and not their product
    # With substitutes or complements, the first member that an agent holds of a set stands for them all. Its
    # rows in these tables, which are the ones that the rest reads, are written for each allocation.
    cdef Sets sets
    cdef double[:, :, ::1] set_qualities, set_chances
    cdef const double[:, :, ::1] own_qualities, own_chances
    cdef double[::1] set_means
    cdef int[::1] linked_objects     # scratch, for one agent's members of a set
    cdef double[::1] linked_weights
    cdef int[::1] marks              # by object: its place among the members, or -1
    # One per agent, a spare, each one's curve without the shared objects, and each one's curve negated.
    cdef Curve* curves
    cdef int[::1] members            # agent i holds members[starts[i]:starts[i + 1]]
    cdef int[::1] starts
    cdef int[::1] cursors
    cdef int[::1] n_holders          # by object
    cdef double[::1] held            # the gain of each member to its holder
    cdef double[::1] unshared        # the same, less what the regime in hand takes out of her curve
    cdef double[::1] utilities
    cdef double[::1] tally
    cdef double[::1] ranks           # filled by `rank`

    cdef double evaluate(self, const int* holdings) except? -1 nogil
    cdef int rank(self, const int* holdings) except -1 nogil
    cdef void _group(self, const int* holdings) noexcept nogil
    cdef void _group_counts(self, const int* counts) noexcept nogil
    cdef void _fold_sets(self) noexcept nogil
    cdef double _stand_for(self, int agent, int count) noexcept nogil
    cdef double _tail_value(self) except? -1 nogil
    cdef int _add_lowest(self, Side side, bint* exact) except -1 nogil
    cdef double _reached(self) noexcept nogil
    cdef int _lowest_outcomes(self, bint cumulative) except -1 nogil
    cdef void _sum_bundles(self, const double* qualities) noexcept nogil
    cdef double _welfare(self) noexcept nogil
    cdef double _rounded(self, double value) noexcept nogil
    cdef void _find_shared(self, int regime) noexcept nogil
    cdef int _build(self, int regime, Side side, double* noise) except -1 nogil
    cdef int _build_fixed(self, int regime, Side side, double* noise) except -1 nogil
    cdef double _expect_over_states(self) except? -1 nogil
    cdef int _shift(self) except -1 nogil
    cdef void _per_entitlement(self) noexcept nogil
    cdef double _residue(self, int agent) noexcept nogil
    cdef double _expect(self) except? -1 nogil
    cdef double _next_step(self, const Curve* curves, double level) noexcept nogil
    cdef int _add_ranks(self, double chance, double n_calls) except -1 nogil
    cdef void _add_positive_ranks(self, Curve* curves, double chance, double n_calls,
                                  bint negated) noexcept nogil
    cdef const int[::1] checked(self, holdings)
