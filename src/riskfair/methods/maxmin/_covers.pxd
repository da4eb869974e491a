cimport cython

from riskfair.methods.maxmin._tail cimport Tail


cdef enum:
    N_RATES = 8

cdef enum Walked:
    EXHAUSTED
    FOUND
    PAUSED

cdef struct Request:  # what one agent still has to get
    const double* gains  # per kind
    const int* order     # the kinds by falling gain
    const int* room      # the copies of each kind that she may take
    double need
    int fewest, most     # objects

cdef struct Slot:  # one copy; the last three fields speak of the slots from this one on
    double gain, price
    int kind
    int next_kind            # the first slot of the next kind
    double supply            # their total gain
    double cheapest          # their lowest price
    double rebates[N_RATES]  # the sum of their negative (price - rate * gain)

cdef struct Offer:
    double rate, gain

cdef struct Pick:  # a slot, and the state before it is taken
    int slot
    double lack, cost


@cython.final
cdef class Covers:
    cdef double limit    # only covers that cost at most this are found; it may be lowered on the way
    cdef double rate     # the price per gain at which the fractional cover ends
    cdef double floor    # no cover costs less
    cdef long long work  # steps so far
    # The cover last found is kinds[:size].
    cdef int* kinds
    cdef int size
    cdef double cost
    cdef double surplus  # its gain beyond the need

    cdef int n_kinds, n_slots
    cdef const int[::1] rival_starts  # kind k conflicts with rivals[rival_starts[k]:rival_starts[k + 1]]
    cdef const int[::1] rivals
    cdef bint has_rivals
    cdef int[::1] barred              # the rivals of each kind among the picks
    cdef Request request
    cdef double blur                  # covers the rounding of sums of gains
    cdef double fractional            # the price of the fractional cover
    cdef double rates[N_RATES]
    cdef Offer* offers
    cdef Slot* slots
    cdef Pick* picks
    cdef Pick now
    cdef int depth, n_forced          # the first objects of every cover are forced, and have no slot
    cdef bint fresh
    cdef Tail tail
    cdef int tail_start               # the first slot of the tail
    cdef int subset                   # the next one of the tail to try, or -1
    cdef long long tail_due           # the work at which the tail grows
    cdef long long tail_delay
    cdef double most_links

    cdef void open(self, const Request* request, const double* prices, double limit,
                   double rate) noexcept nogil
    cdef int walk(self, long long until) except -1 nogil
    cdef bint is_minimal(self) noexcept nogil
    cdef void _select(self, const double* prices, double rate) noexcept nogil
    cdef void _choose_rates(self) noexcept nogil
    cdef void _sum_slots(self) noexcept nogil
    cdef Walked _advance(self, long long until) noexcept nogil
    cdef int _grow_tail(self) except -1 nogil
    cdef bint _meet_tail(self, const Pick* now, int depth) noexcept nogil
    cdef void _bar(self, int kind, int change) noexcept nogil
