cimport cython
from libc.stdint cimport uint64_t


@cython.final
cdef class Suitors:
    cdef int count                   # per object
    cdef bint everyone               # each agent is a suitor of each object
    cdef int[:, ::1] agents          # by object
    cdef double[:, ::1] bids         # by object, descending
    cdef const double[:, ::1] weights
    cdef const unsigned char[:, ::1] allowed
    cdef const double[::1] rates     # by agent: what a unit of her utility is worth in the market
    cdef double spread

    cdef void draw(self, uint64_t* random) noexcept nogil

    cdef inline bint wants(self, int agent, int j) noexcept nogil:
        """Whether an agent, or nobody, is about as good a home for an object as its suitors."""
        return self.everyone or agent < 0 or (
            self.rates[agent] * self.weights[agent, j] * (1 + self.spread) > self.bids[j, self.count - 1]
        )
