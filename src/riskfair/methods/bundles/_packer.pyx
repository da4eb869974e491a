"""Branch and bound over the surviving bundles: one for each agent, and no object twice.

With `fixed` the product of the chosen bundles' factors and r agents left, Hölder's inequality bounds
the value by the product of their norms (sum_c fixed * factor^r)^(1/r). A bundle's loss is how far
its log norm is below its kind's best, and a node's room is how far the bound is above the aim. An
allocation can beat the aim only if its losses add up to less than the room.
"""

cimport cython
from libc.math cimport INFINITY, log, pow
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

from riskfair._core cimport Evaluator
from riskfair.methods._record cimport Record
from riskfair.methods.bundles._cells cimport (
    RF_FAINT,
    Entry,
    bit_of,
    rf_faint_product,
    rf_lowest_bit,
    rf_rescore,
    size_of,
)
from riskfair.methods.bundles._shelf cimport Shelf

import numpy as np

from riskfair.methods.bundles.grid import aligned

cdef enum:
    MOST_AGENTS = 64
    BANDS = 32  # lists are sorted by loss, to within this many bands of the room

cdef struct Frame:
    uint64_t stock                 # the objects left
    double bound                   # log
    float least                    # a factor whose power here is just above underflow
    float band                     # the loss that one band spans
    int counts[MOST_AGENTS]        # the agents left of each kind
    Py_ssize_t starts[MOST_AGENTS + 1]  # each kind's list in `entries`
    # The branches are the bundles of kind `pivot`, or, from MOST_AGENTS up, those with that object.
    int pivot
    int kind                       # of the branch being tried
    Py_ssize_t next
    int chosen                     # the shelf number of that branch's bundle


@cython.final
cdef class Packer:
    """One thread's depth-first search. A job is a path: a (pivot, shelf number) pair for each level."""

    cdef Record record
    cdef Evaluator evaluator
    cdef Shelf shelf
    cdef list jobs
    cdef long long nodes
    cdef const int[::1] agents, objects, counts
    cdef const uint64_t[::1] copies
    cdef uint64_t owned, plural     # plural: the objects that have copies
    cdef int n_agents, n_kinds, width
    cdef int first, depth           # frames first..depth are open
    cdef int built                  # frames 0..built are those of the last job's path
    cdef double base, lowered, aim, cutoff, log_aim, work
    cdef Frame* frames
    cdef float[:, ::1] fixed
    cdef int[::1] owners
    cdef Entry* entries
    cdef Py_ssize_t capacity
    cdef bint rooted

    def __init__(self, market, grid, Evaluator evaluator, Record record, list jobs, Shelf shelf,
                 double level, double aim):
        """Looks for values above `aim`. The shelf is charged, with purses that were lowered by `level`."""
        self.evaluator, self.record, self.jobs, self.shelf = evaluator, record, jobs, shelf
        self.agents, self.objects, self.counts = market.agents, market.objects, market.counts
        self.copies, self.owned = market.copies, market.owned
        self.n_agents, self.n_kinds, self.width = len(market.agents), len(market.counts), shelf.width
        self.base, self.lowered, self.aim, self.cutoff = grid.base, grid.scale + level, aim, -INFINITY
        self.fixed = aligned((self.n_agents + 1, self.width), 1)
        self.owners = np.empty(evaluator.n_objects, dtype=np.intc)
        self.frames = <Frame*> realloc(NULL, (self.n_agents + 1) * sizeof(Frame))
        if self.frames == NULL:
            raise MemoryError()
        cdef int j
        for j in range(self.objects.shape[0]):
            if self.copies[j] != bit_of(j):
                self.plural |= bit_of(j)
        for j in range(self.n_agents):
            self.frames[j].least = pow(RF_FAINT, 1.0 / (self.n_agents - j))
        self.frames[0].stock = market.stock
        self.depth = -1
        with nogil:
            self.rooted = self._root()

    def __dealloc__(self):
        free(self.frames)
        free(self.entries)

    @property
    def busy(self):
        return self.depth >= self.first

    def run(self, double budget):
        """Work on the jobs for about `budget` nanoseconds; return the work done."""
        self.work = 0
        while self.work < budget and not self.record.halted():
            if not self.busy:
                try:
                    path = self.jobs.pop()
                except IndexError:
                    break
                self._follow(path)
            with nogil:
                self._search(budget)
        return self.work

    def collect(self):
        """The nodes visited since last time."""
        nodes, self.nodes = self.nodes, 0
        return nodes

    def share(self):
        """Turn the untried branches nearest the root into jobs."""
        cdef int depth, k
        cdef Frame* frame
        for depth in range(self.first, min(self.depth + 1, self.n_agents - 1)):
            frame = &self.frames[depth]
            path = tuple([(self.frames[k].pivot, self.frames[k].chosen) for k in range(depth)])
            branches = []
            while self._advance(frame):
                branches.append((*path, (frame.pivot, self.entries[frame.next - 1].index)))
            if branches:
                self.jobs.extend(reversed(branches))
                return

    cdef int _follow(self, tuple path) except -1:
        cdef int depth = 0, pivot, chosen
        cdef bint alive = self.rooted
        cdef Frame* frame
        for pivot, chosen in path:
            frame = &self.frames[depth]
            # The frames that the last job shares with this one are still in place.
            if alive and not (depth < self.built and frame.pivot == pivot and frame.chosen == chosen):
                frame.pivot, frame.chosen = pivot, chosen
                with nogil:
                    alive = self._descend(depth, self._loss_of(depth, chosen))
                self.built = depth + alive
            depth += 1
        self.built = min(self.built, depth)
        self.first, self.depth = depth, depth - (not alive)
        if alive:
            self._choose_pivot(&self.frames[depth])
        return 0

    cdef float _loss_of(self, int depth, int chosen) noexcept nogil:
        cdef Frame* frame = &self.frames[depth]
        cdef int kind = self.shelf.items[chosen].kind
        cdef Py_ssize_t k
        for k in range(frame.starts[kind], frame.starts[kind + 1]):
            if self.entries[k].index == chosen:
                return self.entries[k].loss
        return INFINITY

    cdef int _search(self, double budget) except -1 nogil:
        cdef Frame* frame
        while self.depth >= self.first and self.work < budget and not self.record.halted():
            frame = &self.frames[self.depth]
            if not self._advance(frame):
                self.depth -= 1
                continue
            frame.chosen = self.entries[frame.next - 1].index
            if self.depth == self.n_agents - 1:
                self._submit()
            elif self._descend(self.depth, self.entries[frame.next - 1].loss):
                self.depth += 1
                self._choose_pivot(frame + 1)
        return 0

    cdef double _room(self, double bound) noexcept nogil:
        if self.record.limit() != self.cutoff:
            self.cutoff = self.record.limit()
            self.log_aim = log(max(self.aim, self.cutoff) - self.base) - self.lowered
        return bound - self.log_aim

    cdef bint _advance(self, Frame* frame) noexcept nogil:
        """Move `next` past the following branch, if there is one."""
        cdef double room = self._room(frame.bound)
        cdef Entry* entry
        while frame.kind < self.n_kinds:
            while frame.next < frame.starts[frame.kind + 1]:
                entry = &self.entries[frame.next]
                frame.next += 1
                if entry.loss < room and _is_branch(frame.pivot, frame.kind, entry.bundle):
                    return True
            frame.kind = frame.kind + 1 if frame.pivot >= MOST_AGENTS else self.n_kinds
        return False

    cdef int _root(self) except -1 nogil:
        cdef Frame* root = self.frames
        cdef int kind, k
        cdef Py_ssize_t ends[MOST_AGENTS]
        self._reserve(2 * <Py_ssize_t> self.shelf.count + 1)
        memset(root.starts, 0, sizeof(root.starts))
        for k in range(self.shelf.count):
            root.starts[self.shelf.items[k].kind + 1] += 1
        for kind in range(self.n_kinds):
            root.counts[kind], ends[kind] = self.counts[kind], root.starts[kind]
            root.starts[kind + 1] += root.starts[kind]
        for k in range(self.shelf.count):
            kind = self.shelf.items[k].kind
            self.entries[ends[kind]] = Entry(self.shelf.items[k].bundle, k, 0)
            ends[kind] += 1
        return self._settle(0)

    cdef int _descend(self, int depth, float loss) except -1 nogil:
        """Build the frame below from this one's chosen bundle; return whether it can beat the aim."""
        cdef Frame* frame = &self.frames[depth]
        cdef Frame* child = frame + 1
        cdef float room = self._room(frame.bound) - loss, least, stop
        cdef float leasts[MOST_AGENTS]
        cdef uint64_t gone
        cdef int kind, chosen_kind = self.shelf.items[frame.chosen].kind
        cdef bint repeats
        cdef Entry* entry
        cdef Entry* end
        cdef Entry* out
        if not room > 0:
            return False
        self.nodes += 1
        self._reserve(3 * frame.starts[self.n_kinds] - 2 * frame.starts[0] + 1)
        child.stock = self._without(frame.stock, self.shelf.items[frame.chosen].bundle)
        gone = ~child.stock
        # Where an allocation can take two of these branches, it is sought under the first on the shelf.
        repeats = (self.plural >> (frame.pivot - MOST_AGENTS) & 1 if frame.pivot >= MOST_AGENTS
                   else frame.counts[frame.pivot] > 1)

        # This frame's losses still hold below it, and cost nothing to check.
        out = self.entries + frame.starts[self.n_kinds]
        for kind in range(self.n_kinds):
            child.counts[kind] = frame.counts[kind] - (kind == chosen_kind)
            child.starts[kind] = out - self.entries
            if not child.counts[kind]:
                continue
            entry, end = self.entries + frame.starts[kind], self.entries + frame.starts[kind + 1]
            least, stop = INFINITY, room + frame.band
            while entry < end and entry.loss < stop:
                if not entry.bundle & gone and entry.loss < room and not (
                    repeats and entry.index < frame.chosen and _is_branch(frame.pivot, kind, entry.bundle)
                ):
                    out[0] = entry[0]
                    out += 1
                    least = min(least, entry.loss)
                entry += 1
            self.work += 20 + (entry - self.entries - frame.starts[kind])
            leasts[kind] = least
            room -= child.counts[kind] * least
            if not room > 0:
                return False
        child.starts[self.n_kinds] = out - self.entries
        if not self._sift(child, leasts, room):
            return False
        rf_faint_product(&self.fixed[depth + 1, 0], &self.fixed[depth, 0], self.shelf.row(frame.chosen),
                         self.width)
        return self._settle(depth + 1)

    cdef bint _sift(self, Frame* frame, const float* leasts, float room) noexcept nogil:
        """Count losses from each kind's least, and keep those within the room; return whether they cover."""
        cdef uint64_t covered = 0, needed = frame.stock & self.owned & ~self.plural
        cdef Py_ssize_t k, end, kept = frame.starts[0]
        cdef int kind
        cdef bint keep
        cdef Entry entry
        for kind in range(self.n_kinds):
            k, end = frame.starts[kind], frame.starts[kind + 1]
            frame.starts[kind] = kept
            for k in range(k, end):
                entry = self.entries[k]
                entry.loss -= leasts[kind]
                self.entries[kept] = entry
                keep = entry.loss < room
                kept += keep
                covered |= entry.bundle & -<uint64_t> keep
        frame.starts[self.n_kinds] = kept
        return not needed & ~covered

    cdef int _settle(self, int depth) except -1 nogil:
        """Rescore a frame's bundles, drop those out of reach, and sort the rest."""
        cdef Frame* frame = &self.frames[depth]
        cdef float leasts[MOST_AGENTS]
        cdef int kind
        frame.bound = 0
        for kind in range(self.n_kinds):
            if frame.counts[kind]:
                leasts[kind] = rf_rescore(
                    self.entries + frame.starts[kind], frame.starts[kind + 1] - frame.starts[kind],
                    self.shelf.heights, &self.fixed[depth, 0], self.width, self.n_agents - depth, frame.least,
                )
                frame.bound -= frame.counts[kind] * <double> leasts[kind]
        self.work += 50 + 0.4 * self.width * (frame.starts[self.n_kinds] - frame.starts[0])
        cdef float room = self._room(frame.bound)
        if not (room > 0 and self._sift(frame, leasts, room)):
            return False
        frame.band = room / (BANDS - 1)
        for kind in range(self.n_kinds):
            self._sort(frame, kind)
        return True

    cdef void _sort(self, Frame* frame, int kind) noexcept nogil:
        cdef Entry* entries = self.entries + frame.starts[kind]
        cdef Entry* spare = self.entries + frame.starts[self.n_kinds]
        cdef int count = frame.starts[kind + 1] - frame.starts[kind], k, band
        cdef float scale = 1.01 / frame.band  # the bands are narrower than they are taken for
        cdef int places[BANDS + 1]
        cdef Entry entry
        if count <= 12:
            for k in range(1, count):
                entry = entries[k]
                while k and entries[k - 1].loss > entry.loss:
                    entries[k] = entries[k - 1]
                    k -= 1
                entries[k] = entry
            return
        memset(places, 0, sizeof(places))
        memcpy(spare, entries, count * sizeof(Entry))
        for k in range(count):
            places[<int> (spare[k].loss * scale) + 1] += 1
        for band in range(BANDS):
            places[band + 1] += places[band]
        for k in range(count):
            band = <int> (spare[k].loss * scale)
            entries[places[band]] = spare[k]
            places[band] += 1

    cdef void _choose_pivot(self, Frame* frame) noexcept nogil:
        """Branch on the agent or object whose bundles promise the smallest subtrees."""
        cdef float loads[2 * MOST_AGENTS]
        cdef float load, lightest = INFINITY, scale = 1 / (frame.band * BANDS)
        cdef int kind, j
        cdef Py_ssize_t k
        cdef uint64_t bundle, choices = frame.stock & self.owned & ~self.plural
        memset(loads + MOST_AGENTS, 0, self.objects.shape[0] * sizeof(float))
        for kind in range(self.n_kinds):
            loads[kind] = 0
            for k in range(frame.starts[kind], frame.starts[kind + 1]):
                load = 1 - self.entries[k].loss * scale
                load = load * load + 0.02
                loads[kind] += load
                bundle = self.entries[k].bundle & choices
                while bundle:
                    loads[MOST_AGENTS + rf_lowest_bit(bundle)] += load
                    bundle &= bundle - 1
            if frame.counts[kind] and loads[kind] < lightest:
                lightest, frame.pivot = loads[kind], kind
        while choices:
            j = MOST_AGENTS + rf_lowest_bit(choices)
            choices &= choices - 1
            if loads[j] < lightest:
                lightest, frame.pivot = loads[j], j
        frame.kind = frame.pivot if frame.pivot < MOST_AGENTS else 0
        frame.next = frame.starts[frame.kind]
        self.work += 60 + 10 * (frame.starts[self.n_kinds] - frame.starts[0])

    cdef uint64_t _without(self, uint64_t stock, uint64_t bundle) noexcept nogil:
        cdef uint64_t copies, taken = bundle & self.plural
        stock &= ~bundle | self.plural
        while taken:  # of several copies, the last ones leave; a shift by 64 would be undefined
            copies = self.copies[rf_lowest_bit(taken)]
            stock = stock & ~copies | (stock & copies) >> 1 >> (size_of(taken & copies) - 1) & copies
            taken &= ~copies
        return stock

    cdef int _submit(self) except -1 nogil:
        cdef Frame* last = &self.frames[self.depth]
        if self._without(last.stock, self.shelf.items[last.chosen].bundle) & self.owned:
            return 0
        cdef int depth, kind, agent, j
        cdef uint64_t bundle, unclaimed = self.frames[0].stock
        self.owners[:] = -1
        for depth in range(self.n_agents):
            bundle = self.shelf.items[self.frames[depth].chosen].bundle
            kind = self.shelf.items[self.frames[depth].chosen].kind
            agent = self.frames[depth].counts[kind] - 1
            for j in range(kind):
                agent += self.counts[j]
            while bundle:
                j = rf_lowest_bit(self.copies[rf_lowest_bit(bundle)] & unclaimed)
                self.owners[self.objects[j]] = self.agents[agent]
                unclaimed ^= bit_of(j)
                bundle &= bundle - 1
        self.work += 3000
        return self.record.submit(self.evaluator, &self.owners[0])

    cdef int _reserve(self, Py_ssize_t capacity) except -1 nogil:
        if capacity <= self.capacity:
            return 0
        cdef void* grown = realloc(self.entries, (capacity + capacity // 4) * sizeof(Entry))
        if grown == NULL:
            raise MemoryError()
        self.entries, self.capacity = <Entry*> grown, capacity + capacity // 4
        return 0


cdef inline bint _is_branch(int pivot, int kind, uint64_t bundle) noexcept nogil:
    return bundle >> (pivot - MOST_AGENTS) & 1 if pivot >= MOST_AGENTS else kind == pivot
