"""The bundles that cover one agent's need within a price limit: a covering knapsack, depth first."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdlib cimport calloc, free

import numpy as np

cdef double USELESS = 1e300  # the rate of an object that only helps to reach a least bundle size


@cython.final
cdef class Covers:
    """An iterator. It finds every cover within the limit from which no object can be dropped, and may
    find others. Prices carry rounding errors here: callers add a margin to the limit."""

    def __init__(self, market):
        self.n_kinds = len(market.supply)
        self.rival_starts, self.rivals = market.rival_starts, market.rivals
        self.has_rivals = self.rival_starts[self.n_kinds] > 0
        self.barred = np.zeros(self.n_kinds + 1, dtype=np.intc)
        cdef size_t copies = market.supply.sum()
        self.offers = <Offer*> calloc(self.n_kinds + 1, sizeof(Offer))
        self.slots = <Slot*> calloc(copies + 1, sizeof(Slot))
        self.picks = <Pick*> calloc(copies + 1, sizeof(Pick))
        if self.offers == NULL or self.slots == NULL or self.picks == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.offers)
        free(self.slots)
        free(self.picks)

    cdef void open(self, const Request* request, const double* prices, double limit,
                   double rate) noexcept nogil:
        """Start a walk. `rate` is a guess at `self.rate`; a good one spares most of the sorting."""
        if self.has_rivals:
            self.barred[:] = 0
        self.request, self.limit = request[0], limit
        cdef int n_offers = self._select(prices, rate) if request.need > 0 or request.fewest > 0 else 0
        _sort(self.offers, n_offers)
        self._lay_out(n_offers)
        self.work += 8 + self.n_kinds // 4 + 3 * n_offers + self.n_slots
        self.now, self.depth, self.fresh = Pick(0, 0, request.need, 0), 0, True

        cdef double goal = request.need - self.blur
        cdef Slot* last = self.slots
        self.floor, self.rate = 0, 0
        if goal > self.slots[self.n_slots].gain_before:
            self.floor, self.rate = INFINITY, rate
        elif goal > 0:
            while last[1].gain_before < goal:
                last += 1
            self.floor, self.rate = last.price_before + (goal - last.gain_before) * last.rate, last.rate

    cdef int _select(self, const double* prices, double rate) noexcept nogil:
        """Collect the kinds that can be in a cover within the limit.

        For any rate r >= 0, a cover costs at least r * need + the sum of (price - r * gain) over its
        objects. That is at least `base`, which takes all the negative terms, plus any one positive term.
        """
        cdef const double* gains = self.request.gains
        cdef const int* room = self.request.room
        cdef double need = max(self.request.need, 0.0), base = rate * need, moved = base, gain, loss
        cdef int kind, count = 0
        cdef Offer* offer
        for kind in range(self.n_kinds):
            loss = room[kind] * min(prices[kind] - rate * min(gains[kind], need), 0.0)
            base += loss
            moved += room[kind] * rate * min(gains[kind], need)
        cdef double spare = self.limit - base + (self.n_kinds + 8) * DBL_EPSILON * moved
        for kind in range(self.n_kinds):
            gain = min(gains[kind], need)  # an object that covers the need alone gains no more than that
            if prices[kind] - rate * gain > spare or room[kind] == 0 or prices[kind] > self.limit:
                continue
            if gain > 0 or self.request.fewest > 0:
                offer = &self.offers[count]
                offer.rate = min(prices[kind] / gain, USELESS) if gain > 0 else USELESS
                offer.gain, offer.price, offer.kind, offer.copies = gain, prices[kind], kind, room[kind]
                count += 1
        return count

    cdef void _lay_out(self, int n_offers) noexcept nogil:
        cdef double gained = 0, paid = 0, own
        cdef int k, first, count = 0
        cdef Offer* offer
        cdef Slot* slot
        for k in range(n_offers):
            offer, first, own = &self.offers[k], count, 0
            while count - first < offer.copies and (
                count - first < self.request.fewest or (offer.gain > 0 and own < 1.001 * self.request.need)
            ):
                slot = &self.slots[count]
                slot.rate, slot.gain, slot.price, slot.kind = offer.rate, offer.gain, offer.price, offer.kind
                slot.gain_before, slot.price_before = gained, paid
                gained, paid, own = gained + offer.gain, paid + offer.price, own + offer.gain
                count += 1
            while first < count:
                self.slots[first].next_kind = count
                first += 1
        self.n_slots, self.blur = count, (count + 4) * DBL_EPSILON * gained
        self.slots[count] = Slot(USELESS, 0, 0, gained, paid, INFINITY, 0, 0, count)
        for k in range(count - 1, -1, -1):
            slot = &self.slots[k]
            slot.cheapest, slot.largest = min(slot.price, slot[1].cheapest), max(slot.gain, slot[1].largest)

    cdef Walked walk(self, long long until) noexcept nogil:
        """Go on to the next cover, or until `work` reaches `until`."""
        cdef Slot* slots = self.slots
        cdef Slot* slot
        cdef Pick now = self.now
        cdef int depth = self.depth, count = self.n_slots
        cdef int fewest = self.request.fewest, most = self.request.most
        cdef double limit = self.limit, blur = self.blur, goal
        cdef long long work = self.work
        cdef Walked result = PAUSED
        cdef bint viable
        if self.fresh:
            self.fresh = False
            if now.lack <= 0 and fewest <= 0:
                self.cost, self.size = 0, 0
                return FOUND if limit >= 0 and most >= 0 else EXHAUSTED
        while work < until:
            work += 1
            slot = &slots[now.slot]
            # At least one more object is needed, and at most `most - depth` are allowed.
            viable = (
                now.slot < count and depth < most and now.lack - blur <= (most - depth) * slot.largest
                and now.cost + max(1, fewest - depth) * slot.cheapest <= limit
            )
            if viable and now.lack > blur:
                # Nothing covers the lack more cheaply than the next slots do, the last one in part.
                goal = slot.gain_before + (now.lack - blur)
                now.reach = max(now.reach, now.slot)
                while now.reach < count and slots[now.reach + 1].gain_before < goal:
                    now.reach += 1
                viable = now.reach < count and limit >= (
                    now.cost + (slots[now.reach].price_before - slot.price_before)
                    + (goal - slots[now.reach].gain_before) * slots[now.reach].rate
                )
            if viable and self.has_rivals and self.barred[slot.kind]:
                now.slot = slot.next_kind
            elif viable and (now.lack > slot.gain or depth + 1 < fewest):
                self.picks[depth] = now
                now.lack, now.cost, now.slot = now.lack - slot.gain, now.cost + slot.price, now.slot + 1
                depth += 1
                if self.has_rivals:
                    self._bar(slot.kind, 1)
            elif viable:  # this copy completes a cover
                self.picks[depth] = now
                now.slot = slot.next_kind
                if now.cost + slot.price <= limit:
                    self.cost, self.size, result = now.cost + slot.price, depth + 1, FOUND
                    break
            elif depth > 0:
                depth -= 1
                now = self.picks[depth]
                if self.has_rivals:
                    self._bar(slots[now.slot].kind, -1)
                now.slot = slots[now.slot].next_kind  # copies are alike: who skips one skips the rest
            else:
                result = EXHAUSTED
                break
        self.now, self.depth, self.work = now, depth, work
        return result

    cdef bint is_minimal(self) noexcept nogil:
        """False only if the cover last found surely stays one without some object."""
        if self.size <= max(self.request.fewest, 1):
            return True
        cdef Pick* last = &self.picks[self.size - 1]
        cdef double surplus = self.slots[last.slot].gain - last.lack - self.blur
        cdef int k
        for k in range(self.size - 1):
            if self.slots[self.picks[k].slot].gain <= surplus:
                return False
        return True

    cdef void _bar(self, int kind, int change) noexcept nogil:
        cdef int k
        for k in range(self.rival_starts[kind], self.rival_starts[kind + 1]):
            self.barred[self.rivals[k]] += change


cdef inline bint _precedes(const Offer* a, const Offer* b) noexcept nogil:
    """By rate. Among rates that differ by rounding alone, large gains come first, which prunes sooner."""
    if a.rate < b.rate * (1 - 4 * DBL_EPSILON):
        return True
    return a.gain > b.gain and a.rate <= b.rate * (1 + 4 * DBL_EPSILON)


cdef void _sort(Offer* offers, int count) noexcept nogil:
    """Shell's sort. Its last pass leaves no neighbours out of order, although ties are not transitive."""
    cdef int gap = 1, k, place
    cdef Offer moved
    while gap < count // 5:
        gap = 3 * gap + 1
    while gap > 0:
        for k in range(gap, count):
            moved, place = offers[k], k
            while place >= gap and _precedes(&moved, &offers[place - gap]):
                offers[place] = offers[place - gap]
                place -= gap
            offers[place] = moved
        gap //= 3
