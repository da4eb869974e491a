from riskfair.methods.local._bundles cimport MOST_PARTIES, Party
from riskfair.methods.local._scorer cimport Scorer


cdef class Rows(Scorer):
    cdef int width           # of a row: a multiple of 8
    cdef int most_width
    cdef double add_work
    cdef object storage      # keeps alive what `reserve` gave out
    cdef float* pool
    cdef size_t[::1] nodes   # by agent and node: the address of the row without the node's objects, or 0
    cdef float* tried[MOST_PARTIES]

    cdef float* reserve(self, Py_ssize_t count) except NULL
    cdef void begin(self, float* out, int agent) noexcept nogil
    cdef void add(self, float* out, const float* row, int agent, int j) noexcept nogil
    cdef void build(self) noexcept nogil
    cdef const float* after(self, const Party* party, int place) noexcept nogil
    cdef void keep(self, int agent, int place) noexcept nogil
    cdef const float* _without(self, int agent, int node, int span) noexcept nogil
    cdef const float* _extend(self, float* out, const float* row, int agent, const int* objects,
                              int count) noexcept nogil

    cdef inline float* row(self, int agent, int node) noexcept nogil:
        """Node 0 holds her whole bundle, and node 1 its settled part."""
        cdef Py_ssize_t before = MOST_PARTIES + 1 + <Py_ssize_t> agent * 2 * self.bundles.capacity
        return self.pool + (before + node) * self.width


cdef class Product(Rows):
    cdef int n_factors       # terms of the sum: a multiple of 8
    cdef double offset       # the logarithm of a constant that multiplies the sum
    cdef float* chances      # of each term
    cdef float* mass         # each term's share of the sum, times `total`
    cdef float total
    cdef float* inverses     # of each agent's factors
    cdef float* ones
    cdef float* joined
    cdef double[::1] terms
    cdef const float* factors[MOST_PARTIES]

    cdef int prepare(self, int most_factors) except -1
    cdef const float* factor(self, const float* row, int agent, int place) noexcept nogil
