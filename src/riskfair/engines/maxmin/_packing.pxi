# Chooses a listed bundle for every agent so that the supply suffices: a depth-first search with prices.

cdef struct Candidate:
    double excess  # over the price of its group's cheapest candidate
    int bundle, group

cdef struct Frame:
    Py_ssize_t next, last, end  # candidates[next:last] are still to be tried, with [next:end] to follow
    double slack
    int chosen                  # the bundle that is being tried
    int kept                    # the bundle of the best packing


cdef int _by_excess(const void* a, const void* b) noexcept nogil:
    cdef const Candidate* left = <const Candidate*> a
    cdef const Candidate* right = <const Candidate*> b
    if left.excess != right.excess:
        return 1 if left.excess > right.excess else -1
    return left.bundle - right.bundle


@cython.final
cdef class CoverPacking:
    """The slack is as in `Pricer`, over the candidates that are left. The excesses of the chosen bundles
    and the price of the unused copies add up to it, so none of them can be greater."""

    cdef readonly long long work, nodes
    cdef readonly bint exhausted
    cdef readonly double value   # the least utility in the best packing, or -1; later ones must beat it
    cdef readonly object subproblem
    cdef Pool pool
    cdef Record record
    cdef object parameters
    cdef DualAscent ascent
    cdef int n_agents, n_kinds, n_groups, rounds
    cdef int base, depth         # the frames below `base` belong to another packer
    cdef bint fresh
    cdef Frame* frames
    cdef Candidate* candidates
    cdef Py_ssize_t frame_capacity, capacity
    cdef double[:, ::1] prices   # per depth
    cdef int[::1] left           # per kind
    cdef int[::1] waiting        # per group
    cdef int[::1] cheapest       # per group: a bundle
    cdef double[::1] floors      # ... and its price
    cdef int[::1] takers         # per kind, then per group: the candidates that involve it

    def __init__(self, subproblem, Pool pool, prices, Record record, parameters):
        self.subproblem, self.pool, self.record = subproblem, pool, record
        self.parameters, self.rounds = parameters, parameters.packing_rounds
        self.left, self.waiting = subproblem.left.copy(), subproblem.members.copy()
        self.n_agents, self.n_kinds = len(subproblem.groups), len(subproblem.left)
        self.n_groups = len(subproblem.members)
        self.ascent = DualAscent(subproblem, pool, parameters)
        self.prices = np.full((self.n_agents + 1, self.n_kinds), prices)
        self.cheapest = ints(self.n_groups)
        self.floors = doubles(self.n_groups)
        self.takers = ints(self.n_kinds + self.n_groups)
        self.frames = <Frame*> grown(NULL, &self.frame_capacity, self.n_agents + 1, sizeof(Frame))
        self._reserve(pool.count)
        cdef int k
        for k in range(pool.count):
            self.candidates[k] = Candidate(0, k, pool.bundles[k].group)
        self.frames[0], self.fresh, self.value = Frame(0, 0, pool.count, 0, 0, 0), True, -1

    def __dealloc__(self):
        free(self.frames)
        free(self.candidates)

    def run(self, long long work):
        """Search on, until no better packing is left or the work is done."""
        cdef long long until = self.work + work
        cdef Frame* frame
        with nogil:
            if self.fresh:
                self.fresh = False
                self._examine()
            while not (self.exhausted or self.work >= until or self.record.halted()):
                frame = &self.frames[self.depth]
                if frame.next < frame.last:
                    if self._utility(self.candidates[frame.next].bundle) <= self.value:
                        frame.next += 1
                        continue
                    self._descend()
                    self._examine()
                elif self.depth == self.base:
                    self.exhausted = True
                else:
                    self.depth -= 1
                    self._take(self.frames[self.depth].chosen, -1, &self.left[0], &self.waiting[0])

    def packing(self):
        """The bundles found, each as its group and a list of kinds."""
        cdef int depth
        return [self.pool.read(self.frames[depth].kept) for depth in range(self.n_agents)]

    def split(self):
        """Give the highest untried branches to a new packer, or return None."""
        cdef int top = self.base, depth
        while top < self.depth and self.frames[top].next == self.frames[top].last:
            top += 1
        if top == self.depth or self.value >= 0:
            return None
        cdef CoverPacking other = CoverPacking(self.subproblem, self.pool, self.prices[top], self.record,
                                               self.parameters)
        cdef Frame* frame = &self.frames[top]
        cdef Py_ssize_t k
        for depth in range(top):
            other.frames[depth].chosen = self.frames[depth].chosen
            self._take(self.frames[depth].chosen, 1, &other.left[0], &other.waiting[0])
        for k in range(frame.next, frame.end):
            other.candidates[k - frame.next] = self.candidates[k]
        other.frames[top] = Frame(0, frame.last - frame.next, frame.end - frame.next, frame.slack, 0, 0)
        other.base, other.depth, other.fresh = top, top, False
        frame.last = frame.next
        return other

    cdef int _reserve(self, Py_ssize_t count) except -1 nogil:
        self.candidates = <Candidate*> grown(self.candidates, &self.capacity, count, sizeof(Candidate))
        return 0

    cdef void _take(self, int chosen, int times, int* left, int* waiting) noexcept nogil:
        cdef Bundle* bundle = &self.pool.bundles[chosen]
        cdef int k
        waiting[bundle.group] -= times
        for k in range(bundle.first, bundle.end):
            left[self.pool.lots[k].kind] -= times * self.pool.lots[k].copies

    cdef int _descend(self) except -1 nogil:
        """Take the next branch. Packings with an earlier branch's bundle were all seen there, so only this
        bundle and the later candidates go down. That also orders the bundles of interchangeable agents."""
        cdef Frame* frame = &self.frames[self.depth]
        self._reserve(2 * frame.end - frame.next)
        cdef Candidate* candidates = self.candidates
        cdef const Lot* lots = self.pool.lots
        cdef const Bundle* bundles = self.pool.bundles
        cdef int* left = &self.left[0]
        cdef int* waiting = &self.waiting[0]
        cdef double slack = frame.slack - candidates[frame.next].excess
        cdef Py_ssize_t c, end = frame.end
        cdef int k, last
        frame.chosen = candidates[frame.next].bundle
        self._take(frame.chosen, 1, left, waiting)
        for c in range(frame.next, frame.end):
            if candidates[c].excess <= slack and waiting[candidates[c].group]:
                k, last = bundles[candidates[c].bundle].first, bundles[candidates[c].bundle].end
                while k < last and lots[k].copies <= left[lots[k].kind]:
                    k += 1
                if k == last and bundles[candidates[c].bundle].utility > self.value:
                    candidates[end] = candidates[c]
                    end += 1
        self.work += 10 + (frame.end - frame.next) // 2
        frame.next += 1
        frame[1] = Frame(frame.end, frame.end, end, 0, 0, frame[1].kept)
        self.depth += 1
        return 0

    cdef void _examine(self) noexcept nogil:
        """Tune the prices of a new frame, and either refute it or choose its branches."""
        cdef Frame* frame = &self.frames[self.depth]
        cdef double* prices = &self.prices[self.depth, 0]
        cdef int kind, group, attempt, unserved = self.n_agents - self.depth
        cdef int rounds = (self.rounds if self.depth else 4 * self.rounds) if unserved > 2 else 0
        cdef const double* above = &self.prices[max(self.depth - 1, 0), 0]
        self.nodes += 1
        if unserved == 0:
            self._keep_packing()
            return
        if not self._count_takers(frame):
            return
        for kind in range(self.n_kinds):
            prices[kind] = above[kind] if self.takers[kind] else 0
        self.ascent.start(prices, &self.left[0], &self.waiting[0])
        for attempt in range(rounds):
            if not self._filter(frame, &self.ascent.trial[0]):
                return
            for group in range(self.n_groups):
                if self.waiting[group]:
                    self.ascent.admit(self.cheapest[group])
            self.ascent.step(frame.slack)
            self.work += self.ascent.work
            self.ascent.work = 0
            if self.record.halted() or (attempt and self.ascent.promise > 0.85 * self.ascent.slack):
                break
        for kind in range(self.n_kinds):
            prices[kind] = self.ascent.best[kind]
        if self._filter(frame, prices) and self._count_takers(frame):
            self._choose_branches(frame, prices)

    cdef inline double _utility(self, int bundle) noexcept nogil:
        return self.pool.bundles[bundle].utility

    cdef void _keep_packing(self) noexcept nogil:
        """Note the packing, and close the frames below its poorest agent's bundle."""
        cdef int depth, poorest = 0
        for depth in range(self.n_agents):
            self.frames[depth].kept = self.frames[depth].chosen
            if self._utility(self.frames[depth].kept) < self._utility(self.frames[poorest].kept):
                poorest = depth
        self.value = self._utility(self.frames[poorest].kept)
        for depth in range(max(poorest + 1, self.base), self.n_agents):
            self.frames[depth].last = self.frames[depth].next

    cdef bint _filter(self, Frame* frame, const double* prices) noexcept nogil:
        """Find the slack and drop the candidates that exceed it; return whether the frame survives."""
        cdef Candidate* candidates = self.candidates
        cdef const Lot* lots = self.pool.lots
        cdef const Bundle* bundle
        cdef double* floors = &self.floors[0]
        cdef double cost, slack = 0
        cdef Py_ssize_t c, end = frame.next, seen = 0
        cdef int k, group
        for group in range(self.n_groups):
            floors[group] = INFINITY
        for c in range(frame.next, frame.end):
            bundle, cost = &self.pool.bundles[candidates[c].bundle], 0
            for k in range(bundle.first, bundle.end):
                cost += lots[k].copies * prices[lots[k].kind]
            seen += 2 + bundle.end - bundle.first
            candidates[c].excess = cost
            if cost < floors[bundle.group]:
                floors[bundle.group], self.cheapest[bundle.group] = cost, candidates[c].bundle
        self.work += seen // 6 + self.n_kinds
        for k in range(self.n_kinds):
            slack += prices[k] * self.left[k]
        # Every sum that matters is at most the price of the supply, and has fewer terms than this.
        slack *= 1 + 4 * DBL_EPSILON * (self.n_kinds + self.n_agents + 8)
        for group in range(self.n_groups):
            if self.waiting[group]:
                slack -= self.waiting[group] * floors[group]
        frame.slack = slack
        if slack < 0:
            return False
        for c in range(frame.next, frame.end):
            cost = candidates[c].excess - floors[candidates[c].group]
            candidates[end] = Candidate(cost, candidates[c].bundle, candidates[c].group)
            end += cost <= slack
        frame.end = end
        return True

    cdef bint _count_takers(self, Frame* frame) noexcept nogil:
        """Return whether every waiting agent has a candidate."""
        cdef int* takers = &self.takers[0]
        cdef const Bundle* bundle
        cdef Py_ssize_t c
        cdef int k
        for k in range(self.n_kinds + self.n_groups):
            takers[k] = 0
        for c in range(frame.next, frame.end):
            bundle = &self.pool.bundles[self.candidates[c].bundle]
            takers[self.n_kinds + bundle.group] += 1
            for k in range(bundle.first, bundle.end):
                takers[self.pool.lots[k].kind] += 1
        self.work += frame.end - frame.next
        for k in range(self.n_groups):
            if self.waiting[k] and not takers[self.n_kinds + k]:
                return False
        return True

    cdef void _choose_branches(self, Frame* frame, const double* prices) noexcept nogil:
        """Branch on the group, or the kind too dear to go unused, that has the fewest candidates."""
        cdef int k, row = 0, fewest = INT_MAX
        cdef Py_ssize_t c
        cdef Candidate moved
        cdef const Bundle* bundle
        cdef bint involved
        for k in range(self.n_kinds + self.n_groups):
            if k < self.n_kinds:
                involved = prices[k] * self.left[k] > frame.slack
            else:
                involved = self.waiting[k - self.n_kinds] > 0
            if involved and self.takers[k] < fewest:
                row, fewest = k, self.takers[k]
        for c in range(frame.next, frame.end):
            moved = self.candidates[c]
            involved = moved.group == row - self.n_kinds
            if row < self.n_kinds:
                bundle = &self.pool.bundles[moved.bundle]
                for k in range(bundle.first, bundle.end):
                    involved |= self.pool.lots[k].kind == row
            if involved:
                self.candidates[c], self.candidates[frame.last] = self.candidates[frame.last], moved
                frame.last += 1
        qsort(self.candidates + frame.next, frame.last - frame.next, sizeof(Candidate), _by_excess)
        self.work += 2 * (frame.end - frame.next)
