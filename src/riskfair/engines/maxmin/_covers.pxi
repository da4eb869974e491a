# The bundles that cover one agent's need within a price limit: a covering knapsack, large objects first.
#
# All its price bounds are one fact. For any rate r >= 0, objects that gain at least g cost at least r * g
# plus the sum of their (price - r * gain), and that sum is least when it has just the negative terms.

cdef enum:
    N_RATES = 8
    N_BISECTIONS = 12

cdef enum Walked:
    EXHAUSTED
    FOUND
    PAUSED

cdef struct Request:  # what one agent still has to get
    const double* gains  # per kind
    const int* order     # the kinds by falling gain, or else by clique
    const int* room      # the copies of each kind that she may take
    double need
    int fewest, most     # objects

cdef struct Slot:  # one copy; the last three fields speak of the slots from this one on
    double gain, price
    int kind
    int next_kind            # the first slot of the next kind
    double supply            # their total gain
    double cheapest          # their lowest price
    double rebates[N_RATES]  # the sum of their negative (price - rate * gain)

cdef struct Offer:
    double rate, gain

cdef struct Pick:  # a slot, and the state before it is taken
    int slot
    double lack, cost


@cython.final
@cython.internal
cdef class Covers:
    """An iterator. It finds every cover within the limit from which no object can be dropped, and may
    find others. Sums of prices carry rounding errors here: callers add a margin to the limit."""

    cdef double limit    # only covers that cost at most this are found; it may be lowered on the way
    cdef double rate     # the price per gain at which the fractional cover ends
    cdef double floor    # no cover costs less
    cdef long long work  # steps so far
    # The cover last found is kinds[:size].
    cdef int* kinds
    cdef int size
    cdef double cost
    cdef double surplus  # its gain beyond the need

    cdef int n_kinds, n_slots
    cdef const int[::1] neighbour_starts  # the conflict graph
    cdef const int[::1] neighbours
    cdef bint has_neighbours
    cdef const int[::1] cliques       # per kind, if `by_clique`: then each clique's slots lie together
    cdef bint by_clique
    cdef int[::1] barred              # the neighbours of each kind among the picks
    cdef Request request
    cdef double rounding                  # covers the rounding of sums of gains
    cdef double fractional            # the price of the fractional cover
    cdef double rates[N_RATES]
    cdef Offer* offers
    cdef Slot* slots
    cdef Pick* picks
    cdef Pick now
    cdef int depth, n_forced          # the first objects of every cover are forced, and have no slot
    cdef bint fresh
    cdef Tail tail
    cdef int tail_start               # the first slot of the tail
    cdef int subset                   # the next one of the tail to try, or -1
    cdef long long tail_due           # the work at which the tail grows
    cdef long long tail_delay
    cdef long long opened             # the work at which the walk began
    cdef double most_links
    cdef int many_copies

    def __init__(self, inventory, parameters, double memory):
        self.n_kinds = len(inventory.supply)
        self.neighbour_starts, self.neighbours = inventory.graph
        self.has_neighbours = self.neighbour_starts[self.n_kinds] > 0
        self.cliques, self.by_clique = inventory.cliques, inventory.cliques is not None
        self.barred = ints(self.n_kinds)
        self.tail, self.tail_delay, self.most_links = Tail(), parameters.tail_delay, min(memory / 400, 2e5)
        self.many_copies = parameters.many_copies
        cdef size_t copies = len(inventory.kinds) + 1
        self.offers = <Offer*> calloc(copies, sizeof(Offer))
        self.slots = <Slot*> calloc(copies, sizeof(Slot))
        self.picks = <Pick*> calloc(copies, sizeof(Pick))
        self.kinds = <int*> calloc(copies, sizeof(int))
        if self.offers == NULL or self.slots == NULL or self.picks == NULL or self.kinds == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.offers)
        free(self.slots)
        free(self.picks)
        free(self.kinds)

    cdef void open(self, const Request* request, const double* prices, double limit,
                   double rate) noexcept nogil:
        """Start a walk. `rate` is a guess at `self.rate`; a good one settles most objects at once."""
        if self.has_neighbours:
            self.barred[:] = 0
        self.request, self.limit, self.rate, self.floor = request[0], limit, rate, 0
        self.now, self.n_forced, self.n_slots = Pick(0, request.need, 0), 0, 0
        if request.need > 0 or request.fewest > 0:
            self._select(prices, rate)
        if self.by_clique:
            self._choose_rates_by_clique()
        else:
            self._choose_rates()
        self._sum_slots()
        self.fractional = self.now.cost + self.rate * (self.now.lack - self.rounding) + self.slots.rebates[0]
        self.floor = max(self.floor, min(self.fractional, limit), 0.0)  # the slots serve only the limit
        self.depth, self.fresh = self.n_forced, True
        self.tail_start, self.subset, self.tail_due = self.n_slots, -1, LLONG_MAX
        self.work += 8 + self.n_kinds // 3 + 3 * self.n_slots
        self.opened = self.work
        if not self.has_neighbours and request.fewest <= self.n_forced:
            self.tail_due = self.work + self.tail_delay

    cdef void _select(self, const double* prices, double rate) noexcept nogil:
        """Fill the slots. No cover within the limit can afford a term above `spare`, or miss one below
        `-spare`. No object gains more than the need."""
        cdef const double* gains = self.request.gains
        cdef const int* room = self.request.room
        cdef double need = max(self.request.need, 0.0), base = 0, total = need, gain, term
        cdef int k, kind, place, copies, _copy
        cdef Slot* slot
        for kind in range(self.n_kinds):
            gain = min(gains[kind], need)
            base += room[kind] * min(prices[kind] - rate * gain, 0.0)
            total += room[kind] * gain
        self.floor = base + rate * (need - 2 * (self.n_kinds + 8) * DBL_EPSILON * total)
        cdef double spare = self.limit - self.floor
        for k in range(self.n_kinds):
            kind = self.request.order[k]
            gain, copies = min(gains[kind], need), room[kind]
            term = prices[kind] - rate * gain
            if term > spare or copies == 0 or prices[kind] > self.limit:
                continue
            if -term > spare and not self.has_neighbours:
                for _copy in range(copies):
                    self.kinds[self.n_forced] = kind
                    self.n_forced += 1
                self.now.lack -= copies * gain
                self.now.cost += copies * prices[kind]
                continue
            if (copies - 2) * gain >= need:  # more copies than these are never all needed
                copies = min(copies, max(<int> (need / gain) + 2 if gain > 0 else 0, self.request.fewest))
            elif gain == 0:
                copies = min(copies, max(self.request.fewest, 0))
            for place in range(self.n_slots, self.n_slots + copies):
                slot = &self.slots[place]
                slot.gain, slot.price, slot.kind = gain, prices[kind], kind
                slot.next_kind = self.n_slots + copies
            self.n_slots += copies

    cdef void _choose_rates(self) noexcept nogil:
        """The rate at which the fractional cover ends, and those of some objects on either side."""
        cdef int k, near, copies, place = 0, count = 0, last = 0
        cdef double lack = self.now.lack, gain
        while place < self.n_slots and self.slots[place].gain > 0:
            gain, copies = self.slots[place].gain, self.slots[place].next_kind - place
            if copies < self.many_copies:
                copies = 1
            self.offers[count] = Offer(self.slots[place].price / gain, copies * gain)
            place, count = place + copies, count + 1
        _sort(self.offers, count)
        while last + 1 < count and lack > self.offers[last].gain:
            lack -= self.offers[last].gain
            last += 1
        if count:
            self.rate = self.offers[last].rate
        cdef int[N_RATES] offsets = [0, -1, 1, -3, 3, -7, 7, 15]
        for k in range(N_RATES):
            near = max(0, min(last + offsets[k], count - 1))
            self.rates[k] = self.offers[near].rate if count else self.rate

    cdef void _choose_rates_by_clique(self) noexcept nogil:
        """Bisect for the rate at which the best bargains, one per clique, just cover the need."""
        cdef double low = 0, high = INFINITY, gained, gain, best, term
        cdef double rate = self.rate if self.rate > 0 else 1 / (self.now.lack + 1e-100)
        cdef int k, _round
        for _round in range(N_BISECTIONS):
            gained, gain, best = 0, 0, 0
            for k in range(self.n_slots):
                term = self.slots[k].price - rate * self.slots[k].gain
                if term < best:
                    best, gain = term, self.slots[k].gain
                if not self._excludes_next(&self.slots[k]):
                    gained, gain, best = gained + gain, 0, 0
            if gained < self.now.lack:
                low = rate
            else:
                high = rate
            rate = min(2 * low, (low + high) / 2) if low > 0 else high / 2
        self.work += N_BISECTIONS * self.n_slots // 8
        self.rate = rate if 0 < rate < 1e6 / (abs(self.now.lack) + 1e-100) else 0
        cdef double[N_RATES] factors = [1, 0.97, 1.03, 0.88, 1.12, 0.6, 1.5, 4]
        for k in range(N_RATES):
            self.rates[k] = self.rate * factors[k]

    cdef inline bint _excludes_next(self, const Slot* slot) noexcept nogil:
        """Whether the next slot is of the same clique. Copies are in none: their kind has no conflicts."""
        return slot + 1 < self.slots + self.n_slots and slot.kind != slot[1].kind and (
            self.cliques[slot.kind] == self.cliques[slot[1].kind]
        )

    cdef void _sum_slots(self) noexcept nogil:
        cdef Slot* slot = &self.slots[self.n_slots]
        cdef const Slot* after = slot
        cdef double term
        cdef double[N_RATES] rates = self.rates
        cdef int k
        slot.gain, slot.supply, slot.cheapest = 0, 0, INFINITY
        for k in range(N_RATES):
            slot.rebates[k] = 0
        # A cover has at most one slot of a clique: either this one and the later cliques', or not this one.
        while self.by_clique and slot > self.slots:
            slot -= 1
            if not self._excludes_next(slot):
                after = slot + 1
            slot.supply = max(slot[1].supply, after.supply + slot.gain)
            slot.cheapest = min(slot[1].cheapest, slot.price)
            for k in range(N_RATES):
                term = slot.price - rates[k] * slot.gain
                slot.rebates[k] = min(slot[1].rebates[k], after.rebates[k] + term)
        while slot > self.slots:
            slot -= 1
            slot.supply, slot.cheapest = slot[1].supply + slot.gain, min(slot[1].cheapest, slot.price)
            for k in range(N_RATES):
                slot.rebates[k] = slot[1].rebates[k] + min(slot.price - rates[k] * slot.gain, 0.0)
        cdef int terms = self.n_slots + self.n_forced + 8
        self.rounding = terms * DBL_EPSILON * (slot.supply + abs(self.request.need))

    cdef int walk(self, long long until) except -1 nogil:
        """Go on to the next cover, or until `work` reaches `until`; return how the walk ended."""
        cdef Walked walked = PAUSED
        if self.fresh:
            self.fresh = False
            if self.now.lack <= 0 and self.request.fewest <= self.depth:
                self.cost, self.size, self.surplus = self.now.cost, self.depth, 0
                self.now.slot = self.n_slots
                return FOUND if self.cost <= self.limit and self.size <= self.request.most else EXHAUSTED
        while walked == PAUSED and self.work < until:
            if self.work >= self.tail_due and self.subset < 0:
                self._grow_tail()
            walked = self._advance(min(until, max(self.tail_due, self.work + 1)))
        return walked

    cdef Walked _advance(self, long long until) noexcept nogil:
        cdef Slot* slots = self.slots
        cdef Slot* slot
        cdef Pick now = self.now
        cdef int k, depth = self.depth, count = self.n_slots
        cdef int fewest = self.request.fewest, most = self.request.most
        cdef double limit = self.limit, rounding = self.rounding, lack, least
        cdef double[N_RATES] rates = self.rates
        cdef Walked result = PAUSED
        cdef bint viable
        while self.work < until:
            self.work += 1
            slot, lack = &slots[now.slot], now.lack - rounding
            # One more object at least is needed, and the next ones are the largest that there is room for.
            viable = now.slot < count and depth < most and (
                lack <= slot.supply - slot[min(most - depth, count - now.slot)].supply
                or (self.by_clique and lack <= slot.supply)  # in that order they need not be the largest
            )
            if viable:
                least = max(1, fewest - depth) * slot.cheapest
                for k in range(N_RATES):
                    least = max(least, rates[k] * lack + slot.rebates[k])
                viable = now.cost + least <= limit
            if now.slot == self.tail_start and (viable or self.subset >= 0):
                if self._meet_tail(&now, depth):
                    result = FOUND
                    break
                viable = False
            if not viable:
                if depth == self.n_forced:
                    result = EXHAUSTED
                    break
                depth -= 1
                now = self.picks[depth]
                if self.has_neighbours:
                    self._bar(slots[now.slot].kind, -1)
                now.slot = slots[now.slot].next_kind  # copies are alike: who skips one skips the rest
            elif now.cost + slot.price > limit or (self.has_neighbours and self.barred[slot.kind]):
                now.slot = slot.next_kind
            elif now.lack > slot.gain or depth + 1 < fewest:
                self.picks[depth], self.kinds[depth] = now, slot.kind
                now = Pick(now.slot + 1, now.lack - slot.gain, now.cost + slot.price)
                depth += 1
                if self.has_neighbours:
                    self._bar(slot.kind, 1)
            else:
                self.kinds[depth], self.size = slot.kind, depth + 1
                self.cost, self.surplus = now.cost + slot.price, slot.gain - now.lack
                now.slot, result = slot.next_kind, FOUND
                break
        self.now, self.depth = now, depth
        return result

    cdef int _grow_tail(self) except -1 nogil:
        """Move one more kind to the tail, which so gets a steady share of the work.

        A cover costs at least as much as the fractional one, plus |price - rate * gain| for each slot in
        which the two differ. So the subsets that lose more than the limit allows are left out.
        """
        cdef int end = self.tail_start, merged = 0
        cdef Slot* slot
        self.tail_due = LLONG_MAX
        if end == self.n_slots:
            self.tail.reset()
        if end == 0:
            return 0
        cdef int first = end - 1
        while first > 0 and self.slots[first - 1].next_kind == end:
            first -= 1
        if self.tail.n_links + <double> self.tail.count * (end - first) > self.most_links:
            return 0
        cdef double most_loss = self.limit - self.fractional + 2 * self.rate * self.rounding
        cdef long long price
        if end - first >= self.many_copies:
            price = <long long> self.tail.count * (end - first) * (4 if self.tail.count > 1 else 1)
            if end < self.n_slots and self.work < self.opened + price:  # the walk may well end sooner
                self.tail_due = self.opened + price
                return 0
            slot, self.tail_start, merged = &self.slots[first], first, <int> price
            self.tail.extend_by_kind(first, end - first, slot.gain, slot.price,
                                     slot.price - self.rate * slot.gain, most_loss)
        while self.tail_start > first:
            self.tail_start -= 1
            slot = &self.slots[self.tail_start]
            merged += self.tail.count + 4
            self.tail.extend(self.tail_start, slot.gain, slot.price, slot.price - self.rate * slot.gain,
                             most_loss, self.tail_start + 1 < end)
        self.work += merged
        self.tail_due = self.work + merged
        return 0

    cdef bint _meet_tail(self, const Pick* now, int depth) noexcept nogil:
        """Complete the picks with the next subset of the tail that will do."""
        cdef const Slot* first = &self.slots[self.tail_start]
        cdef const Subset* subset
        cdef double allowance = self.limit - now.cost
        cdef double gain
        cdef int link
        if self.subset < 0:
            self.subset = self.tail.first_reaching(now.lack)
            self.work += 2
        while self.subset < self.tail.count:
            subset = &self.tail.subsets[self.subset]
            gain = subset.gain - self.rounding
            if self.rate * gain + first.rebates[0] > allowance or gain > now.lack + first.gain:
                break  # from here on, subsets are too dear or have an object to spare
            self.subset += 1
            self.work += self.subset % 8 == 0
            if subset.price <= allowance and depth + subset.size <= self.request.most:
                self.cost, self.surplus = now.cost + subset.price, subset.gain - now.lack
                self.size, link = depth, subset.link
                while link >= 0:
                    self.kinds[self.size] = self.slots[self.tail.links[link].slot].kind
                    self.size, link = self.size + 1, self.tail.links[link].next
                return True
        self.subset = -1
        return False

    cdef bint is_minimal(self) noexcept nogil:
        """False only if the cover last found surely stays one without its last, smallest object."""
        return self.size <= max(self.request.fewest, self.n_forced) or (
            self.request.gains[self.kinds[self.size - 1]] > self.surplus - self.rounding
        )

    cdef void _bar(self, int kind, int change) noexcept nogil:
        cdef int k
        for k in range(self.neighbour_starts[kind], self.neighbour_starts[kind + 1]):
            self.barred[self.neighbours[k]] += change


cdef void _sort(Offer* offers, int count) noexcept nogil:
    """By rate. Shell's method beats a call to `qsort` on such short lists."""
    cdef int gap = 1, k, place
    cdef Offer moved
    while gap < count // 6:
        gap = 3 * gap + 1
    while gap > 0:
        for k in range(gap, count):
            moved, place = offers[k], k
            while place >= gap and moved.rate < offers[place - gap].rate:
                offers[place] = offers[place - gap]
                place -= gap
            offers[place] = moved
        gap //= 3
