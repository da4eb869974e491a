cimport cython


cdef struct Request:  # what one agent still has to get
    const double* gains  # per kind
    const int* room      # the copies of each kind that she may take
    double need
    int fewest, most     # objects

cdef struct Offer:  # a kind that may be part of a cover
    double rate     # price per gain
    double gain, price
    int kind, copies

cdef struct Slot:  # one copy, in order of rate
    double rate, gain, price
    double gain_before, price_before  # sums over the earlier slots
    double cheapest, largest          # the lowest price and the highest gain from here on
    int kind
    int next_kind                     # the first slot of the next kind

cdef struct Pick:  # a copy that was taken, and the state before it
    int slot, reach
    double lack, cost

cdef enum Walked:
    EXHAUSTED
    FOUND
    PAUSED


@cython.final
cdef class Covers:
    cdef double limit    # only covers that cost at most this are found; it may be lowered on the way
    cdef double rate     # the price per gain at which the fractional cover ends
    cdef double floor    # no cover within the limit costs less
    cdef double cost     # of the cover last found, which is picks[:size]
    cdef int size
    cdef long long work  # steps so far

    cdef int n_kinds, n_slots
    cdef const int[::1] rival_starts  # kind k conflicts with rivals[rival_starts[k]:rival_starts[k + 1]]
    cdef const int[::1] rivals
    cdef bint has_rivals
    cdef int[::1] barred              # the rivals of each kind among the picks
    cdef Request request
    cdef double blur                  # covers the rounding of sums of gains
    cdef Offer* offers
    cdef Slot* slots
    cdef Pick* picks
    cdef Pick now
    cdef int depth
    cdef bint fresh

    cdef void open(self, const Request* request, const double* prices, double limit,
                   double rate) noexcept nogil
    cdef Walked walk(self, long long until) noexcept nogil
    cdef bint is_minimal(self) noexcept nogil
    cdef int _select(self, const double* prices, double rate) noexcept nogil
    cdef void _lay_out(self, int n_offers) noexcept nogil
    cdef void _bar(self, int kind, int change) noexcept nogil

    cdef inline int kind_of(self, int pick) noexcept nogil:
        return self.slots[self.picks[pick].slot].kind
