# The best way to place the free objects when each placement has a fixed gain.


@cython.final
@cython.internal
cdef class Assignment:
    """Gives each free object to its highest bidder, after a fee per object that enforces the size limits.

    With any fees f, a placement within the limits gains at most sum_j max_i (gain_ji - f_i) plus each
    agent's fee times her largest (if f_i > 0) or smallest (if f_i < 0) number of further objects.
    """

    cdef Node node
    cdef Record record
    cdef bint limited
    cdef double patience         # the most work for one flow
    cdef int sink                # the flow network has a point for each owner, then this one
    cdef int[::1] winners        # by position in `node.free`
    cdef double[::1] fees
    cdef double margin           # the part of the last bound that covers rounding
    cdef double underflow_margin             # ... and underflow, which is part of it
    cdef double work
    cdef int[::1] quotas, surplus, previous, through, reached
    cdef double[::1] distances

    def __init__(self, Node node, branching, Record record):
        self.node, self.record, self.sink, self.patience = node, record, node.n + 1, 2e7
        self.limited = branching.least.any() or (branching.most < node.n_objects).any()
        self.winners = ints(node.n_objects)
        self.fees, self.distances = doubles(node.n + 2), doubles(node.n + 2)
        self.quotas, self.surplus, self.previous, self.through, self.reached = np.zeros(
            (5, node.n + 2), dtype=np.intc
        )

    cdef double clear(self, const double* gains, double constant) noexcept nogil:
        """Bound constant + gains, given a row per free object with -inf for a struck owner.

        The result is -inf if the size limits cannot be met.
        """
        cdef double total = constant + self._bid(gains), size = total, fee
        cdef int owner
        if self.limited:
            if not self._balance(gains):
                return -INFINITY
            total = size = constant + self._highest_bids(gains)
            for owner in range(self.sink):
                fee = self.fees[owner]
                total += fee * (self._most(owner) if fee > 0 else self._least(owner))
                size += 3 * fabs(fee) * self.node.n_free
        self.margin = ROUNDING * fabs(size) + self.underflow_margin
        return total + self.margin

    cdef inline int _least(self, int owner) noexcept nogil:
        return max(self.node.least[owner] - self.node.sizes[owner], 0)

    cdef inline int _most(self, int owner) noexcept nogil:
        return min(self.node.most[owner] - self.node.sizes[owner], self.node.n_free)

    cdef inline double _bid(self, const double* gains) noexcept nogil:
        cdef double total = 0, highest, bid
        cdef const double* fees = &self.fees[0]
        cdef int k, owner, winner, width = self.sink
        for k in range(self.node.n_free):
            highest, winner = -INFINITY, 0
            for owner in range(width):
                bid = gains[owner] - fees[owner]
                winner = owner if bid > highest else winner
                highest = max(highest, bid)
            self.winners[k] = winner
            total += highest
            gains += width
        self.work += 1.5 * self.node.n_free * width
        return total

    cdef double _highest_bids(self, const double* gains) noexcept nogil:
        """Like `_bid`, but it leaves the winners, whose ties `_balance` has broken."""
        cdef double total = 0
        cdef int k
        for k in range(self.node.n_free):
            total += highest_bid(gains + <Py_ssize_t> k * self.sink, &self.fees[0], self.sink)
        return total

    cdef bint _balance(self, const double* gains) noexcept nogil:
        """Move objects along shortest paths until the limits hold: a minimum-cost flow.

        If it stops early, the fees still give a bound, and the next call starts from them.
        """
        cdef int k, owner, source = 0
        cdef double until = self.work + self.patience
        self.surplus[:] = 0
        for k in range(self.node.n_free):
            self.surplus[self.winners[k]] += 1
        self.surplus[self.sink] = -self.node.n_free
        for owner in range(self.sink):
            if self._least(owner) > self._most(owner):
                return False
            k = self.surplus[owner] if self.fees[owner] == 0 else INT_MAX if self.fees[owner] > 0 else 0
            self.quotas[owner] = max(self._least(owner), min(k, self._most(owner)))
            self.surplus[owner] -= self.quotas[owner]
            self.surplus[self.sink] += self.quotas[owner]
        while source <= self.sink and self.work < until and not self.record.halted():
            if self.surplus[source] <= 0:
                source += 1
            elif not self._drain(gains, source):
                self.fees[:] = 0
                return False
        return True

    cdef bint _drain(self, const double* gains, int source) noexcept nogil:
        """Pass one unit of surplus to the nearest deficit; if none can be reached, the limits fail."""
        cdef int k, point, other, sink = self.sink
        cdef const double* row
        cdef double shift
        self.distances[:] = INFINITY
        self.reached[:] = False
        self.distances[source], point = 0, source
        while self.surplus[point] >= 0:
            self.reached[point] = True
            self.work += 2 * self.node.n_free + 6 * sink
            if point == sink:
                for other in range(sink):
                    if self.quotas[other] > self._least(other):
                        self._relax(sink, other, 0, -1)
            else:
                if self.quotas[point] < self._most(point):
                    self._relax(point, sink, 0, -1)
                for k in range(self.node.n_free):
                    if self.winners[k] == point:
                        row = gains + <Py_ssize_t> k * sink
                        self.work += 2 * sink
                        for other in range(sink):
                            if row[other] != -INFINITY:
                                self._relax(point, other, row[point] - row[other], k)
            point = -1
            for other in range(sink + 1):
                if not self.reached[other] and self.distances[other] < INFINITY:
                    if point < 0 or self.distances[other] < self.distances[point]:
                        point = other
            if point < 0:
                return False

        shift = min(self.distances[sink], self.distances[point])  # keeps the sink's fee at 0
        for other in range(sink):
            self.fees[other] += shift - min(self.distances[other], self.distances[point])
        self.surplus[source] -= 1
        self.surplus[point] += 1
        while point != source:
            other = self.previous[point]
            if point == sink:
                self.quotas[other] += 1
            elif other == sink:
                self.quotas[point] -= 1
            else:
                self.winners[self.through[point]] = point
            point = other
        for other in range(sink):  # a fee inside the limits is 0 but for rounding
            if self._least(other) < self.quotas[other] < self._most(other):
                self.fees[other] = 0
        return True

    cdef inline void _relax(self, int start, int end, double loss, int k) noexcept nogil:
        cdef double distance = self.distances[start] + loss - self.fees[start] + self.fees[end]
        if not distance < DBL_MAX:  # an overflow must not hide an edge
            distance = DBL_MAX
        if not self.reached[end] and distance < self.distances[end]:
            self.distances[end], self.previous[end], self.through[end] = distance, start, k


cdef inline double highest_bid(const double* gains, const double* fees, int count) noexcept nogil:
    cdef double highest = -INFINITY
    cdef int owner
    for owner in range(count):
        highest = max(highest, gains[owner] - fees[owner])
    return highest
