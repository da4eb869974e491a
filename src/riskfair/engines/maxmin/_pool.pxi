# A growing list of bundles.

cdef struct Lot:
    int kind, copies

cdef struct Bundle:
    int first, end  # its lots
    int group       # the interchangeable agents for whom it is a cover
    double utility  # that it gives them; infinite with an exemption


@cython.final
cdef class Pool:
    cdef readonly int count
    cdef int n_lots
    cdef Py_ssize_t bundle_capacity, lot_capacity
    cdef Bundle* bundles
    cdef Lot* lots

    def __dealloc__(self):
        free(self.bundles)
        free(self.lots)

    cdef int begin(self, int group, int most_lots) except -1 nogil:
        """Append an empty bundle."""
        self.bundles = <Bundle*> grown(self.bundles, &self.bundle_capacity, self.count + 1, sizeof(Bundle))
        self.lots = <Lot*> grown(self.lots, &self.lot_capacity, self.n_lots + most_lots, sizeof(Lot))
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
