# The subsets of a knapsack's last slots, sorted by gain, so that a walk can meet them in the middle.

cdef struct Subset:
    double gain, price
    double loss  # what choosing it adds, at least, to the price of the fractional cover
    int link     # its first copy, or -1
    int size

cdef struct Link:
    int slot, next


cdef int _by_gain(const void* a, const void* b) noexcept nogil:
    cdef const Subset* left = <const Subset*> a
    cdef const Subset* right = <const Subset*> b
    if left.gain != right.gain:
        return 1 if left.gain > right.gain else -1
    return left.link - right.link


@cython.final
@cython.internal
cdef class Tail:
    cdef Subset* subsets  # by rising gain
    cdef Subset* spare
    cdef Link* links
    cdef int count, n_links
    cdef Py_ssize_t capacity, spare_capacity, link_capacity

    def __dealloc__(self):
        free(self.subsets)
        free(self.spare)
        free(self.links)

    cdef int reset(self) except -1 nogil:
        self.subsets = <Subset*> grown(self.subsets, &self.capacity, 1, sizeof(Subset))
        self.subsets[0], self.count, self.n_links = Subset(0, 0, 0, -1, 0), 1, 0
        return 0

    cdef int extend(self, int slot, double gain, double price, double loss, double most_loss,
                    bint is_twin) except -1 nogil:
        """Add the slot before the others, merging the subsets without it and those with it.

        A positive loss is that of taking the copy, and a negative one that of leaving it. The twin of the
        next slot is only taken together with that one.
        """
        self.spare = <Subset*> grown(self.spare, &self.spare_capacity, 2 * self.count, sizeof(Subset))
        cdef Py_ssize_t most_links = self.n_links + self.count
        self.links = <Link*> grown(self.links, &self.link_capacity, most_links, sizeof(Link))
        cdef const Subset* without = self.subsets
        cdef const Subset* joined = self.subsets
        cdef const Subset* end = self.subsets + self.count
        cdef Subset* out = self.spare
        cdef double taking = max(loss, 0.0), leaving = max(-loss, 0.0)
        while joined < end or without < end:
            if joined == end or (without < end and without.gain <= joined.gain + gain):
                out[0] = without[0]
                out.loss += leaving
                out += out.loss <= most_loss
                without += 1
                continue
            if joined.loss + taking <= most_loss and (
                not is_twin or (joined.link >= 0 and self.links[joined.link].slot == slot + 1)
            ):
                self.links[self.n_links] = Link(slot, joined.link)
                out[0] = Subset(joined.gain + gain, joined.price + price, joined.loss + taking,
                                self.n_links, joined.size + 1)
                self.n_links += 1
                out += 1
            joined += 1
        self._turn(out)
        return 0

    cdef int extend_by_kind(self, int slot, int copies, double gain, double price, double loss,
                            double most_loss) except -1 nogil:
        """As `extend` for each of so many equal slots, without a pass over the subsets for each."""
        cdef Py_ssize_t most = <Py_ssize_t> self.count * (copies + 1)
        self.spare = <Subset*> grown(self.spare, &self.spare_capacity, most, sizeof(Subset))
        self.links = <Link*> grown(self.links, &self.link_capacity, self.n_links + most, sizeof(Link))
        cdef Subset* out = self.spare
        cdef Subset subset
        cdef int k, taken
        for k in range(self.count):
            subset = self.subsets[k]
            for taken in range(copies + 1):
                out[0] = subset
                out.loss += loss * (taken if loss > 0 else taken - copies)
                if out.loss <= most_loss:
                    out += 1
                elif loss > 0:
                    break
                self.links[self.n_links] = Link(slot, subset.link)
                subset = Subset(subset.gain + gain, subset.price + price, subset.loss, self.n_links,
                                subset.size + 1)
                self.n_links += 1
        if self.count > 1:
            qsort(self.spare, out - self.spare, sizeof(Subset), _by_gain)
        self._turn(out)
        return 0

    cdef void _turn(self, const Subset* end) noexcept nogil:
        """The spare subsets, up to `end`, become the tail's."""
        self.count = <int> (end - self.spare)
        self.subsets, self.spare = self.spare, self.subsets
        self.capacity, self.spare_capacity = self.spare_capacity, self.capacity

    cdef int first_reaching(self, double gain) noexcept nogil:
        cdef int low = 0, width = self.count, half
        while width > 1:
            half = width // 2
            low += half * (self.subsets[low + half - 1].gain < gain)
            width -= half
        return low + (width == 1 and self.subsets[low].gain < gain)
