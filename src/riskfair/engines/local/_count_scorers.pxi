# Quick estimates of the welfare of counts, which follow a few changes at a time.


cdef class CountScorer:
    """A stand-in for the welfare. `objective` guides the walk, and `value` chooses what it hands in."""

    cdef CountMatrix matrix
    cdef Aggregate aggregate
    cdef const double[:, ::1] gains  # per unit of entitlement, and scaled to about 1
    cdef const double[::1] endowments, exponents
    cdef const double[::1] rank_weights
    cdef double objective, proposed, cost
    cdef Sets sets                   # None without substitutes and complements
    cdef int[::1] held               # the members of a set that `gather` found, and her gains from them
    cdef double[::1] held_gains

    def __init__(self, CountMatrix matrix, instance, welfare, gains, endowments):
        self.matrix, self.aggregate = matrix, aggregate_of(welfare)
        self.gains, self.endowments = gains, endowments
        self.exponents = instance.entitlements / instance.entitlements.sum()
        if self.aggregate == ORDERED:
            self.rank_weights = np.trim_zeros(welfare.rank_weights(len(instance.counted[1])))
        if instance.dependence is not None:
            self.sets = Sets(instance.dependence, instance.n_agents)
            self.held = ints(max(self.sets.sizes))
            self.held_gains = doubles(max(self.sets.sizes))

    cdef inline int set_of(self, int j) noexcept nogil:
        return -1 if self.sets is None else self.sets.set_of[j]

    cdef int gather(self, int agent, int number, const Change* undone, int n_undone) noexcept nogil:
        """List what she holds of a set, or held before some changes; return how many that are."""
        cdef int place, j, k, units, count = 0
        for place in range(self.sets.sizes[number]):
            j = self.sets.members[self.sets.starts[number] + place]
            units = self.matrix.counts[agent, j]
            for k in range(n_undone):
                if undone[k].agent == agent and undone[k].j == j:
                    units -= undone[k].units
            if units:
                self.held[count], self.held_gains[count], count = j, self.gains[agent, j], count + 1
        return count

    cdef bint is_first_of_set(self, const Change* changes, int k) noexcept nogil:
        cdef int earlier
        for earlier in range(k):
            if (changes[earlier].agent == changes[k].agent
                    and self.set_of(changes[earlier].j) == self.set_of(changes[k].j)):
                return False
        return True

    cdef void reset(self, double softness) noexcept nogil:
        """Score the counts afresh. The softer, the more it matters how the others do beside the worst off."""

    cdef void score(self, const Change* changes, int n_changes) noexcept nogil:
        """Set `proposed`, for changes that the counts have just had."""

    cdef void accept(self) noexcept nogil:
        pass

    cdef double value(self) noexcept nogil:
        return self.objective


cdef inline int _place_of(int agent, int* touched, int n_touched) noexcept nogil:
    """Where the agent stands in a list, at whose end she is written if she is not in it."""
    cdef int place
    for place in range(n_touched):
        if touched[place] == agent:
            return place
    touched[n_touched] = agent
    return n_touched
