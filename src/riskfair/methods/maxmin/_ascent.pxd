cimport cython


@cython.final
cdef class Ascent:
    cdef int n_kinds
    cdef double[::1] trial      # the prices to try next
    cdef double[::1] best
    cdef double slack           # at the best prices
    cdef double[::1] direction
    cdef double[::1] sizes      # what a copy of each kind might cost, at most 1
    cdef const int* supply
    cdef double budget          # the price of the whole supply, which every trial keeps
    cdef double pace
    cdef int patience, failures

    cdef void start(self, const double* prices, const int* supply, int n_agents, double pace,
                    int patience) noexcept nogil
    cdef void step(self, double slack, const double* demand) noexcept nogil
    cdef void _rescale(self) noexcept nogil
