"""The exact pass: every bundle of a kind of agent that reaches a given score."""

cimport cython
from libc.math cimport exp
from libc.stdint cimport uint64_t

from riskfair.methods._record cimport Record
from riskfair.methods.bundles._appraiser cimport Appraiser
from riskfair.methods.bundles._cells cimport (
    RF_FRACTIONS,
    bit_of,
    rf_charge,
    rf_hope_with,
    rf_lowest_bit,
    rf_open_hopes,
    rf_score,
)
from riskfair.methods.bundles._shelf cimport Item, Shelf

from riskfair.methods.bundles.grid import aligned

# Covers single-precision error in a bound, which sums up to 64 gains.
cdef float SLACK = 2e-4

cdef struct Frame:
    uint64_t bundle
    uint64_t open  # the objects that may still be added
    uint64_t next  # those of them that are yet to be tried as the next one


@cython.final
cdef class Sieve:
    """One thread's depth-first search. A job is (kind, bundle, the objects that may join it).

    The most valuable objects join first. What may still join is then small, which is when the bound on
    the gains is tight.
    """

    cdef Appraiser appraiser
    cdef Record record
    cdef Shelf found
    cdef long long nodes
    cdef list jobs
    cdef const float[:, ::1] prices, purses
    cdef const float[::1] least
    cdef const double[::1] floors
    cdef float[::1] nothing, purse, gains, hopes
    cdef Frame frames[66]          # by bundle size
    cdef int kind, first, size     # frames first..size are open
    cdef double work

    def __init__(self, Appraiser appraiser, Record record, list jobs, prices, purses, least, floors):
        """Floors must be near 0, as they are when the purses are scaled to a best score of about 0."""
        self.appraiser, self.record, self.jobs = appraiser, record, jobs
        self.prices, self.purses, self.least, self.floors = prices, purses, least, floors
        self.found = Shelf(appraiser.width)
        self.nothing, self.purse, self.gains = aligned((3, appraiser.width))
        self.hopes = aligned((RF_FRACTIONS * appraiser.width,))
        self.size = -1

    @property
    def busy(self):
        return self.size >= self.first

    def run(self, double budget):
        """Work on the jobs for about `budget` nanoseconds; return the work done."""
        cdef uint64_t bundle, open
        self.work = 0
        while self.work < budget and not self.record.halted():
            if not self.busy:
                try:
                    self.kind, bundle, open = self.jobs.pop()
                except IndexError:
                    break
                self.first = self.size = self.appraiser.draw(self.kind, bundle)
                self._visit(bundle, open)
            with nogil:
                self._search(budget)
        return self.work

    def collect(self, Shelf shelf, double[::1] best):
        """Move the finds to a shelf and raise each kind's best. Returns the bundles drawn since last time."""
        cdef int k
        cdef Item* item
        for k in range(self.found.count):
            item = &self.found.items[k]
            shelf.add(item.kind, item.bundle, self.found.row(k), item.score)
            best[item.kind] = max(best[item.kind], item.score)
        nodes, self.nodes, self.found.count = self.nodes, 0, 0
        return nodes

    def share(self):
        """Turn the untried branches nearest the root into jobs."""
        cdef int size, j
        cdef Frame* frame
        for size in range(self.first, self.size + 1):
            frame = &self.frames[size]
            if frame.next:
                for j in range(63, -1, -1):
                    if frame.next & bit_of(j):
                        self.jobs.append((self.kind, frame.bundle | bit_of(j), frame.open & _after(j)))
                frame.next = 0
                return

    cdef int _search(self, double budget) except -1 nogil:
        cdef Frame* frame
        cdef int j
        while self.size >= self.first and self.work < budget and not self.record.halted():
            frame = &self.frames[self.size]
            if not frame.next:
                self.size -= 1
                continue
            j = rf_lowest_bit(frame.next)
            frame.next &= frame.next - 1
            self.appraiser.extend(self.kind, self.size, j)
            self.size += 1
            self._visit(frame.bundle | bit_of(j), frame.open & _after(j))
        return 0

    cdef int _visit(self, uint64_t bundle, uint64_t open) except -1 nogil:
        """Keep the bundle just drawn if it reaches the floor, and find which additions still may."""
        cdef int kind = self.kind, width = self.appraiser.width, power = self.appraiser.power, j
        cdef float* heights = &self.appraiser.heights[0]
        cdef float* priced = &self.appraiser.priced[0]
        cdef float floor = self.floors[kind], score
        cdef float enough = exp(min(power * (floor - SLACK), 50))
        cdef Frame* frame = &self.frames[self.size]
        frame[0] = Frame(bundle, open if self.size < self.appraiser.max_objects[kind] else 0, 0)
        self.nodes += 1
        self.work += 1.5 * self.appraiser.cost
        rf_charge(&self.purse[0], &self.nothing[0], &self.purses[kind, 0], &self.prices[0, 0], bundle, width)

        if frame.open:
            self.appraiser.open_gains(kind, self.size, &self.least[0])
            rf_open_hopes(&self.hopes[0], heights, &self.purse[0], width)
            # From the last object back, so that each object is bounded together with those after it.
            for j in range(self.appraiser.n_objects - 1, rf_lowest_bit(open) - 1, -1):
                if not open & bit_of(j):
                    continue
                if self.appraiser.rivals[j] & bundle:
                    frame.open ^= bit_of(j)
                    continue
                self.appraiser.gains_of(kind, self.size, j, &self.gains[0])
                self.work += 0.6 * self.appraiser.cost
                if (rf_hope_with(&self.hopes[0], &self.gains[0], &self.prices[j, 0], width, power) >= enough
                        and self.appraiser.may_add(kind, bundle, j)):
                    frame.next |= bit_of(j)
            rf_charge(priced, heights, &self.purse[0], NULL, 0, width)
            if rf_score(priced, width, power) < floor - SLACK:  # even the envelope falls short
                return 0

        if self.size >= self.appraiser.min_objects[kind]:
            self.appraiser.measure(kind, self.size)
            rf_charge(priced, heights, &self.purse[0], NULL, 0, width)
            score = rf_score(priced, width, power)
            if score >= floor:
                self.found.add(kind, bundle, heights, score)
        return 0


cdef inline uint64_t _after(int j) noexcept nogil:
    return ~(<uint64_t> 1) << j
