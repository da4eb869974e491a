"""A growing list of bundles."""

cimport cython
from libc.stdlib cimport free, realloc


cdef void* enlarged(void* block, Py_ssize_t* capacity, Py_ssize_t wanted, size_t size) except NULL nogil:
    """The block, moved if need be so that it holds `wanted` entries. It stays valid after an error."""
    if block != NULL and wanted <= capacity[0]:
        return block
    wanted += wanted // 2 + 64
    block = realloc(block, wanted * size)
    if block == NULL:
        with gil:
            raise MemoryError()
    capacity[0] = wanted
    return block


@cython.final
cdef class Pool:
    def __dealloc__(self):
        free(self.bundles)
        free(self.lots)

    cdef int begin(self, int group, int most_lots) except -1 nogil:
        """Append an empty bundle."""
        self.bundles = <Bundle*> enlarged(self.bundles, &self.bundle_capacity, self.count + 1, sizeof(Bundle))
        self.lots = <Lot*> enlarged(self.lots, &self.lot_capacity, self.n_lots + most_lots, sizeof(Lot))
        self.bundles[self.count] = Bundle(self.n_lots, self.n_lots, group, 0)
        self.count += 1
        return 0

    cdef void add(self, int kind) noexcept nogil:
        """Put a copy in the last bundle. Copies of a kind must come together."""
        cdef Bundle* bundle = &self.bundles[self.count - 1]
        if bundle.end > bundle.first and self.lots[bundle.end - 1].kind == kind:
            self.lots[bundle.end - 1].copies += 1
        else:
            self.lots[bundle.end] = Lot(kind, 1)
            bundle.end += 1
            self.n_lots += 1

    cpdef tuple read(self, int bundle):
        """A bundle's group, and its kinds with one entry per copy."""
        if not 0 <= bundle < self.count:
            raise IndexError("no such bundle")
        cdef int k
        kinds = []
        for k in range(self.bundles[bundle].first, self.bundles[bundle].end):
            kinds += [self.lots[k].kind] * self.lots[k].copies
        return self.bundles[bundle].group, kinds
