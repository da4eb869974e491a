cimport cython


cdef struct Lot:
    int kind, copies

cdef struct Bundle:
    int first, end  # its lots
    int group       # the interchangeable agents for whom it is a cover
    double utility  # that it gives them; infinite with a pass


@cython.final
cdef class Pool:
    cdef readonly int count
    cdef int n_lots
    cdef Py_ssize_t bundle_capacity, lot_capacity
    cdef Bundle* bundles
    cdef Lot* lots

    cdef int begin(self, int group, int most_lots) except -1 nogil
    cdef void add(self, int kind) noexcept nogil
    cpdef tuple read(self, int bundle)

cdef void* enlarged(void* block, Py_ssize_t* capacity, Py_ssize_t wanted, size_t size) except NULL nogil
