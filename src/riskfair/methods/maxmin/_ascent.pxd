cimport cython

from riskfair.methods.maxmin._pool cimport Pool


cdef struct Share:
    int bundle
    double amount

cdef struct Quote:  # of one kind
    double price     # before it is cut off at 0
    double response  # how far the price rises per copy of excess demand
    double demand    # of the mixtures
    double marked    # the copies in the bundle in hand


@cython.final
cdef class Ascent:
    cdef double* trial      # the prices to try next
    cdef double* best
    cdef double slack       # at the best prices
    cdef double promise     # the slack at the trial prices, were there no bundles but the mixtures'
    cdef long long work

    cdef Pool pool
    cdef int n_kinds, n_groups, width
    cdef const double[::1] sizes  # what a copy of each kind might cost, at most 1
    cdef const int* supply
    cdef const int* members
    cdef double budget      # the price of the whole supply
    cdef Quote* quotes
    cdef Share* shares      # group g mixes shares[g * width:][:counts[g]]
    cdef int* counts

    cdef void start(self, const double* prices, const int* supply, const int* members) noexcept nogil
    cdef void admit(self, int bundle) noexcept nogil
    cdef void step(self, double slack) noexcept nogil
    cdef Share heaviest(self, int group) noexcept nogil
    cdef void demand_of(self, int group, double* demand) noexcept nogil
    cdef double _cost(self, int bundle) noexcept nogil
    cdef void _shift(self, int bundle, double amount) noexcept nogil
    cdef void _rebalance(self, int group) noexcept nogil
    cdef void _keep_budget(self) noexcept nogil
    cdef void _rescale(self) noexcept nogil
