# Reduced-cost enumeration: every bundle that reaches a given score for a group of agents.

cdef float GAIN_ERROR = tolerances.GAINS

cdef struct Prefix:
    uint64_t bundle
    uint64_t open  # the objects that may still be added
    uint64_t next  # those of them that are yet to be tried as the next one


@cython.final
cdef class Enumerator:
    """One thread's depth-first search. A job is (group, bundle, the objects that may join it).

    The most valuable objects join first. What may still join is then small, which is when the bound on
    the gains is tight.
    """

    cdef ColumnEvaluator evaluator
    cdef Record record
    cdef ColumnPool found
    cdef long long nodes
    cdef list jobs
    cdef const float[:, ::1] prices, multipliers
    cdef const float[::1] least
    cdef const double[::1] floors
    cdef float[::1] nothing, multiplier, gains, bounds
    cdef Prefix frames[66]          # by bundle size
    cdef int group, first, size     # frames first..size are open
    cdef double work

    def __init__(self, ColumnEvaluator evaluator, Record record, list jobs, prices, multipliers, least,
                 floors):
        # Floors must be near 0, as they are when the multipliers are scaled to a best score of about 0.
        self.evaluator, self.record, self.jobs = evaluator, record, jobs
        self.prices, self.multipliers, self.least, self.floors = prices, multipliers, least, floors
        self.found = ColumnPool(evaluator.width)
        self.nothing, self.multiplier, self.gains = aligned((3, evaluator.width))
        self.bounds = aligned((RF_FRACTIONS * evaluator.width,))
        self.size = -1

    @property
    def busy(self):
        return self.size >= self.first

    @property
    def count(self):
        """The columns found since the last `collect`."""
        return self.found.count

    def run(self, double budget):
        """Work on the jobs for about `budget` nanoseconds; return the work done."""
        cdef uint64_t bundle, open
        self.work = 0
        while self.work < budget and not self.record.halted():
            if not self.busy:
                try:
                    self.group, bundle, open = self.jobs.pop()
                except IndexError:
                    break
                self.first = self.size = self.evaluator.draw(self.group, bundle)
                self._visit(bundle, open)
            with nogil:
                self._search(budget)
        return self.work

    def collect(self, ColumnPool pool, double[::1] best):
        """Move the finds to a pool and raise each group's best. Returns the bundles drawn since last time."""
        cdef int k
        cdef Column* column
        for k in range(self.found.count):
            column = &self.found.columns[k]
            pool.add(column.group, column.bundle, self.found.row(k), column.score)
            best[column.group] = max(best[column.group], column.score)
        self.found.clear()
        nodes, self.nodes = self.nodes, 0
        return nodes

    def share(self):
        """Turn the untried branches nearest the root into jobs."""
        cdef int size, j
        cdef Prefix* frame
        for size in range(self.first, self.size + 1):
            frame = &self.frames[size]
            if frame.next:
                for j in range(63, -1, -1):
                    if frame.next & bit_of(j):
                        self.jobs.append((self.group, frame.bundle | bit_of(j), frame.open & _after(j)))
                frame.next = 0
                return

    cdef int _search(self, double budget) except -1 nogil:
        cdef Prefix* frame
        cdef int j
        while self.size >= self.first and self.work < budget and not self.record.halted():
            frame = &self.frames[self.size]
            if not frame.next:
                self.size -= 1
                continue
            j = rf_lowest_bit(frame.next)
            frame.next &= frame.next - 1
            self.evaluator.extend(self.group, frame.bundle, self.size, j)
            self.size += 1
            self._visit(frame.bundle | bit_of(j), frame.open & _after(j))
        return 0

    cdef int _visit(self, uint64_t bundle, uint64_t open) except -1 nogil:
        """Keep the bundle just drawn if it reaches the floor, and find which additions still may."""
        cdef int group = self.group, width = self.evaluator.width, power = self.evaluator.power, j
        cdef float* heights = &self.evaluator.heights[0]
        cdef float* priced = &self.evaluator.priced[0]
        cdef float floor = self.floors[group], score
        cdef float enough = exp(min(power * (floor - GAIN_ERROR), 50))
        cdef Prefix* frame = &self.frames[self.size]
        frame[0] = Prefix(bundle, open if self.size < self.evaluator.max_objects[group] else 0, 0)
        self.nodes += 1
        self.work += 1.5 * self.evaluator.cost
        rf_charge(&self.multiplier[0], &self.nothing[0], &self.multipliers[group, 0], &self.prices[0, 0],
                  bundle, width)

        if self.evaluator.limits.n_rows and not self._keep_to_limits(frame):
            return 0
        open = frame.open
        if open:
            self.evaluator.open_gains(group, self.size, &self.least[0])
            rf_open_bounds(&self.bounds[0], heights, &self.multiplier[0], width)
            # From the last object back, so that each object is bounded together with those after it.
            for j in range(self.evaluator.n_objects - 1, rf_lowest_bit(open) - 1, -1):
                if not open & bit_of(j):
                    continue
                if self.evaluator.neighbours[j] & bundle:
                    frame.open ^= bit_of(j)
                    continue
                self.evaluator.gains_of(group, self.size, j, &self.gains[0])
                self.work += 0.6 * self.evaluator.cost if self.evaluator.concave else 40
                if (rf_bound_with(&self.bounds[0], &self.gains[0], &self.prices[j, 0], width, power) >= enough
                        and self.evaluator.may_add(group, bundle, j)):
                    frame.next |= bit_of(j)
            rf_charge(priced, heights, &self.multiplier[0], NULL, 0, width)
            if rf_powers(priced, width, power, floor - GAIN_ERROR) < 1:  # even the raised curve falls short
                return 0

        if self.evaluator.is_enough(group, bundle, self.size):
            self.evaluator.measure(group, bundle, self.size)
            rf_charge(priced, heights, &self.multiplier[0], NULL, 0, width)
            score = rf_score(priced, width, power)
            if score >= floor:
                self.found.add(group, bundle, heights, score)
        return 0

    cdef bint _keep_to_limits(self, Prefix* frame) noexcept nogil:
        """Close the objects that no longer fit; return whether the rest can still meet the lower limits."""
        cdef uint64_t rest = frame.open
        while rest:
            if not self.evaluator.limits.holds(self.group, frame.bundle | rest & -rest):
                frame.open ^= rest & -rest
            rest &= rest - 1
        return self.evaluator.limits.is_met(self.group, frame.bundle | frame.open)


cdef inline uint64_t _after(int j) noexcept nogil:
    return ~(<uint64_t> 1) << j
