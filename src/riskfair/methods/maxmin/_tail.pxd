cimport cython


cdef struct Subset:
    double gain, price
    double loss  # what choosing it adds, at least, to the price of the fractional cover
    int link     # its first copy, or -1
    int size

cdef struct Link:
    int slot, next


@cython.final
cdef class Tail:
    cdef Subset* subsets  # by rising gain
    cdef Subset* spare
    cdef Link* links
    cdef int count, n_links
    cdef Py_ssize_t capacity, spare_capacity, link_capacity

    cdef int reset(self) except -1 nogil
    cdef int extend(self, int slot, double gain, double price, double loss, double most_loss,
                    bint is_twin) except -1 nogil
    cdef int first_reaching(self, double gain) noexcept nogil
