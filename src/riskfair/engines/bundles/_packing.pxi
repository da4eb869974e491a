# Set packing by branch and bound: one column for each agent, and no object twice.
#
# With `fixed` the product of the chosen columns' factors and r agents left, Hölder's inequality bounds
# the value by the product of their norms (sum_c fixed * factor^r)^(1/r). A column's loss is its reduced
# cost: how far its log norm is below its group's best. A node's gap is how far the bound is above the
# target. An allocation can beat the target only if its losses add up to less than the gap.

cdef enum:
    MOST_AGENTS = 64
    BANDS = 32  # lists are sorted by loss, to within this many bands of the gap

cdef struct Frame:
    uint64_t stock                 # the objects left
    double bound                   # log
    float least                    # a factor whose power here is just above underflow
    float band                     # the loss that one band spans
    float leasts[MOST_AGENTS]      # minus the log norm of each group's best bundle
    int counts[MOST_AGENTS]        # the agents left of each group
    Py_ssize_t starts[MOST_AGENTS + 1]  # each group's list in `entries`
    Py_ssize_t holders, words      # where its rows of `holders` begin, and their length
    # The branches are the bundles of group `pivot`, or, from MOST_AGENTS up, those with that object.
    int pivot
    int group                       # of the branch being tried
    Py_ssize_t next
    int chosen                     # the pool number of that branch's bundle


@cython.final
cdef class SetPacking:
    """One thread's depth-first search. A job is a path: a (pivot, pool number) pair for each depth."""

    cdef Record record
    cdef Evaluator exact
    cdef ColumnPool pool
    cdef LimitTable limits
    cdef list jobs
    cdef long long nodes
    cdef const int[::1] agents, objects, counts
    cdef const uint64_t[::1] copies
    cdef uint64_t owned, plural     # plural: the objects that have copies
    cdef int n_agents, n_groups, width
    cdef int first, depth           # frames first..depth are open
    cdef int built                  # frames 0..built are those of the last job's path
    cdef double base, lowered, target, cutoff, log_target, work
    cdef Frame* frames
    cdef float[:, ::1] fixed
    cdef int[::1] owners
    cdef Entry* entries
    cdef uint64_t* holders          # for each frame and object, a bit for each entry whose bundle has it
    cdef Py_ssize_t capacity, holders_capacity
    cdef bint rooted

    def __init__(self, encoding, grid, Evaluator exact, Record record, list jobs, ColumnPool pool,
                 double log_bound, double target):
        # Looks for values above `target`. The pool is charged, with multipliers lowered by `log_bound`.
        self.exact, self.record, self.jobs, self.pool = exact, record, jobs, pool
        self.agents, self.objects, self.counts = encoding.agents, encoding.objects, encoding.counts
        self.copies, self.owned = encoding.copies, encoding.owned
        self.limits = LimitTable(encoding.limits)
        self.n_agents, self.n_groups, self.width = len(encoding.agents), len(encoding.counts), pool.width
        self.base, self.lowered = grid.base, grid.scale + log_bound
        self.target, self.cutoff = target, -INFINITY
        self.fixed = aligned((self.n_agents + 1, self.width), 1)
        self.owners = ints(exact.n_objects)
        self.frames = <Frame*> malloc((self.n_agents + 1) * sizeof(Frame))
        if self.frames == NULL:
            raise MemoryError()
        cdef int j
        for j in range(self.objects.shape[0]):
            if self.copies[j] != bit_of(j):
                self.plural |= bit_of(j)
        for j in range(self.n_agents):
            self.frames[j].least = pow(RF_FAINT, 1.0 / (self.n_agents - j))
        self.frames[0].stock = encoding.stock
        self.depth = -1
        with nogil:
            self.rooted = self._root()

    def __dealloc__(self):
        free(self.frames)
        free(self.entries)
        free(self.holders)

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
        return 0

    cdef float _loss_of(self, int depth, int chosen) noexcept nogil:
        cdef Frame* frame = &self.frames[depth]
        cdef int group = self.pool.columns[chosen].group
        cdef Py_ssize_t k
        for k in range(frame.starts[group], frame.starts[group + 1]):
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
        return 0

    cdef double _gap(self, double bound) noexcept nogil:
        if self.record.limit() != self.cutoff:
            self.cutoff = self.record.limit()
            self.log_target = log(max(self.target, self.cutoff) - self.base) - self.lowered
        return bound - self.log_target

    cdef bint _advance(self, Frame* frame) noexcept nogil:
        """Move `next` past the following branch, if there is one."""
        cdef double gap = self._gap(frame.bound)
        cdef Entry* entry
        while frame.group < self.n_groups:
            while frame.next < frame.starts[frame.group + 1]:
                entry = &self.entries[frame.next]
                frame.next += 1
                if entry.loss < gap and _is_branch(frame.pivot, frame.group, entry.bundle):
                    return True
            frame.group = frame.group + 1 if frame.pivot >= MOST_AGENTS else self.n_groups
        return False

    cdef int _root(self) except -1 nogil:
        cdef Frame* root = self.frames
        cdef int group, k
        cdef Py_ssize_t ends[MOST_AGENTS]
        self._reserve(2 * <Py_ssize_t> self.pool.count + 1)
        memset(root.starts, 0, sizeof(root.starts))
        for k in range(self.pool.count):
            root.starts[self.pool.columns[k].group + 1] += 1
        for group in range(self.n_groups):
            root.counts[group], ends[group] = self.counts[group], root.starts[group]
            root.starts[group + 1] += root.starts[group]
        for k in range(self.pool.count):
            group = self.pool.columns[k].group
            self.entries[ends[group]] = Entry(self.pool.columns[k].bundle, k, 0)
            ends[group] += 1
        for group in range(self.n_groups):
            root.leasts[group] = 1e30
            self._rescore(0, group, root.starts[group], root.starts[group + 1])
        return self._settle(0)

    cdef int _descend(self, int depth, float loss) except -1 nogil:
        """Build the frame below from this one's chosen bundle; return whether it can beat the target."""
        cdef Frame* frame = &self.frames[depth]
        cdef Frame* child = frame + 1
        cdef float gap = self._gap(frame.bound) - loss, least, stop
        cdef float leasts[MOST_AGENTS]
        cdef const uint64_t* gone[64]  # the holders of each object that leaves the stock
        cdef uint64_t taken, fitting, given
        cdef Py_ssize_t first, end, word
        cdef int k, n_gone = 0, group, chosen_group = self.pool.columns[frame.chosen].group
        cdef bint repeats, limited = self.limits.n_totals > 0
        cdef Entry* entry
        cdef Entry* listed
        cdef Entry* out
        if not gap > 0:
            return False
        self.nodes += 1
        self._reserve(3 * frame.starts[self.n_groups] - 2 * frame.starts[0] + 1)
        child.stock = self._without(frame.stock, self.pool.columns[frame.chosen].bundle)
        taken, listed = frame.stock & ~child.stock, self.entries + frame.starts[0]
        given = self.frames[0].stock & ~child.stock  # the last copies, which no bundle that fits has
        while taken:
            gone[n_gone] = self.holders + frame.holders + rf_lowest_bit(taken) * frame.words
            taken &= taken - 1
            n_gone += 1
        # Where an allocation can take two of these branches, it is sought under the first in the pool.
        repeats = (self.plural >> (frame.pivot - MOST_AGENTS) & 1 if frame.pivot >= MOST_AGENTS
                   else frame.counts[frame.pivot] > 1)

        # This frame's losses still hold below it, and cost nothing to check.
        out = self.entries + frame.starts[self.n_groups]
        for group in range(self.n_groups):
            child.counts[group] = frame.counts[group] - (group == chosen_group)
            child.starts[group] = out - self.entries
            if not child.counts[group]:
                continue
            first, end = frame.starts[group] - frame.starts[0], frame.starts[group + 1] - frame.starts[0]
            least, stop, word = INFINITY, gap + frame.band, first >> 6
            fitting = ~<uint64_t> 0 << (first & 63)
            while 64 * word < end and listed[max(first, 64 * word)].loss < stop:
                if end - 64 * word < 64:
                    fitting &= bit_of(end & 63) - 1
                for k in range(n_gone):
                    fitting &= ~gone[k][word]
                while fitting:
                    entry = listed + 64 * word + rf_lowest_bit(fitting)
                    fitting &= fitting - 1
                    if limited and not (entry.loss < gap
                                        and self.limits.holds_in_total(given | entry.bundle)):
                        continue
                    if not (repeats and entry.index < frame.chosen
                            and _is_branch(frame.pivot, group, entry.bundle)):
                        out[0] = entry[0]
                        out += entry.loss < gap
                        least = min(least, entry.loss)
                fitting, word = ~<uint64_t> 0, word + 1
            self.work += 20 + 8 * (word - (first >> 6)) + 3 * (out - self.entries - child.starts[group])
            leasts[group] = least
            gap -= child.counts[group] * least
            if not gap > 0:
                return False
        child.starts[self.n_groups] = out - self.entries
        if not self._filter(child, leasts, gap):
            return False
        rf_faint_product(&self.fixed[depth + 1, 0], &self.fixed[depth, 0], self.pool.row(frame.chosen),
                         self.width)
        cdef float lent = (frame.leasts[chosen_group] + loss) / (self.n_agents - depth - 1)
        for group in range(self.n_groups):
            if child.counts[group]:
                leasts[group] += frame.leasts[group] + lent
        return self._rescore_promising(depth + 1, leasts, gap) and self._settle(depth + 1)

    cdef bint _filter(self, Frame* frame, const float* leasts, float gap) noexcept nogil:
        """Count losses from each group's least, and keep those within the gap; return whether they cover."""
        cdef uint64_t covered = 0
        cdef Py_ssize_t k, end, kept = frame.starts[0]
        cdef int group
        cdef bint keep
        cdef Entry entry
        for group in range(self.n_groups):
            k, end = frame.starts[group], frame.starts[group + 1]
            frame.starts[group] = kept
            for k in range(k, end):
                entry = self.entries[k]
                entry.loss -= leasts[group]
                self.entries[kept] = entry
                keep = entry.loss < gap
                kept += keep
                covered |= entry.bundle & -<uint64_t> keep
        frame.starts[self.n_groups] = kept
        return not self._lacks(frame, covered)

    cdef bint _rescore_promising(self, int depth, const float* floors, float gap) noexcept nogil:
        """Rescore and filter a new frame's bundles; return whether it can still beat the target.

        Hölder's inequality between a bundle and the one just chosen bounds its new norm by their old ones:
        minus its log is at least `floors[group]` plus its loss. So each group's best is near the head of her
        list, and it rules out most of the rest, or the whole frame, before their rows are read.
        The chosen bundle's rounding error is shared among the agents left, so the margin covers it.
        """
        cdef Frame* frame = &self.frames[depth]
        cdef Py_ssize_t scored[MOST_AGENTS]
        cdef Py_ssize_t k, end, kept, size
        cdef uint64_t covered = 0
        cdef float rise, slack = self.frames[depth - 1].band
        cdef int group
        for group in range(self.n_groups):
            k, end = frame.starts[group], frame.starts[group + 1]
            if frame.counts[group]:
                rise, frame.leasts[group] = gap / frame.counts[group], INFINITY
                while k < end and self.entries[k].loss - slack < rise:
                    size = min(RF_BATCH, end - k)
                    self._rescore(depth, group, k, k + size)
                    rise = min(rise, frame.leasts[group] - floors[group])
                    k += size
                gap -= frame.counts[group] * (frame.leasts[group] - floors[group])
                if not gap > 0:
                    return False
            scored[group] = k

        kept = frame.starts[0]
        for group in range(self.n_groups):
            k, end = frame.starts[group], frame.starts[group + 1]
            frame.starts[group] = kept
            if frame.counts[group]:
                kept = self._sift(k, scored[group], kept, frame.leasts[group] + gap, &covered)
                k, scored[group] = scored[group], kept
                kept = self._sift(k, end, kept, frame.leasts[group] - floors[group] + gap, &covered)
        frame.starts[self.n_groups] = kept
        if self._lacks(frame, covered):
            return False
        for group in range(self.n_groups):
            if frame.counts[group]:
                self._rescore(depth, group, scored[group], frame.starts[group + 1])
        return True

    cdef inline Py_ssize_t _sift(self, Py_ssize_t first, Py_ssize_t end, Py_ssize_t place, float limit,
                                 uint64_t* covered) noexcept nogil:
        """Move the entries with a loss below the limit down to `place`; return where they end."""
        cdef Py_ssize_t k
        cdef Entry entry
        cdef bint below
        for k in range(first, end):
            entry = self.entries[k]
            self.entries[place], below = entry, entry.loss < limit
            place += below
            covered[0] |= entry.bundle & -<uint64_t> below
        return place

    cdef inline bint _lacks(self, const Frame* frame, uint64_t covered) noexcept nogil:
        return frame.stock & self.owned & ~self.plural & ~covered != 0

    cdef inline void _rescore(self, int depth, int group, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef Frame* frame = &self.frames[depth]
        cdef float least = rf_rescore(self.entries + first, end - first, self.pool.heights,
                                      &self.fixed[depth, 0], self.width, self.n_agents - depth, frame.least)
        frame.leasts[group] = min(frame.leasts[group], least)
        self.work += 20 + 0.4 * self.width * (end - first)

    cdef int _settle(self, int depth) except -1 nogil:
        """Drop a rescored frame's bundles that are out of reach, and sort the rest."""
        cdef Frame* frame = &self.frames[depth]
        cdef int group
        frame.bound = 0
        for group in range(self.n_groups):
            if frame.counts[group]:
                frame.bound -= frame.counts[group] * <double> frame.leasts[group]
        cdef float gap = self._gap(frame.bound)
        if not (gap > 0 and self._filter(frame, frame.leasts, gap)):
            return False
        frame.band = gap / (BANDS - 1)
        for group in range(self.n_groups):
            self._sort(frame, group)
        self._survey(depth)
        return True

    cdef void _sort(self, Frame* frame, int group) noexcept nogil:
        cdef Entry* entries = self.entries + frame.starts[group]
        cdef Entry* spare = self.entries + frame.starts[self.n_groups]
        cdef int count = frame.starts[group + 1] - frame.starts[group], k, band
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

    cdef int _survey(self, int depth) except -1 nogil:
        """Note each object's holders, and branch on the agent or object that promises the smallest subtrees.

        From the holders a branch can tell what still fits, 64 bundles at a time.
        """
        cdef Frame* frame = &self.frames[depth]
        cdef const Entry* listed = self.entries + frame.starts[0]
        cdef float loads[2 * MOST_AGENTS]
        cdef float load, lightest = INFINITY, scale = 1 / (frame.band * BANDS)
        cdef int group, j
        cdef Py_ssize_t k, n_objects = self.objects.shape[0]
        cdef Py_ssize_t words = (frame.starts[self.n_groups] - frame.starts[0] + 63) // 64
        cdef uint64_t bundle, choices = frame.stock & self.owned & ~self.plural
        frame.words = words
        frame.holders = (frame - 1).holders + n_objects * (frame - 1).words if depth else 0
        self.holders = <uint64_t*> grown(self.holders, &self.holders_capacity,
                                         frame.holders + n_objects * words, sizeof(uint64_t))
        cdef uint64_t* holders = self.holders + frame.holders
        memset(holders, 0, n_objects * words * sizeof(uint64_t))
        memset(loads + MOST_AGENTS, 0, n_objects * sizeof(float))
        for group in range(self.n_groups):
            loads[group] = 0
            for k in range(frame.starts[group] - frame.starts[0], frame.starts[group + 1] - frame.starts[0]):
                load = 1 - listed[k].loss * scale
                load = load * load + 0.02
                loads[group] += load
                bundle = listed[k].bundle
                while bundle:
                    j = rf_lowest_bit(bundle)
                    loads[MOST_AGENTS + j] += load
                    holders[j * words + (k >> 6)] |= bit_of(k & 63)
                    bundle &= bundle - 1
            if frame.counts[group] and loads[group] < lightest:
                lightest, frame.pivot = loads[group], group
        while choices:
            j = MOST_AGENTS + rf_lowest_bit(choices)
            choices &= choices - 1
            if loads[j] < lightest:
                lightest, frame.pivot = loads[j], j
        frame.group = frame.pivot if frame.pivot < MOST_AGENTS else 0
        frame.next = frame.starts[frame.group]
        self.work += 60 + 10 * (frame.starts[self.n_groups] - frame.starts[0])
        return 0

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
        cdef uint64_t left = self._without(last.stock, self.pool.columns[last.chosen].bundle)
        if left & self.owned or not self.limits.is_met_in_total(self.frames[0].stock & ~left):
            return 0
        cdef int depth, group, agent, j
        cdef uint64_t bundle, unclaimed = self.frames[0].stock
        self.owners[:] = -1
        for depth in range(self.n_agents):
            bundle = self.pool.columns[self.frames[depth].chosen].bundle
            group = self.pool.columns[self.frames[depth].chosen].group
            agent = self.frames[depth].counts[group] - 1
            for j in range(group):
                agent += self.counts[j]
            while bundle:
                j = rf_lowest_bit(self.copies[rf_lowest_bit(bundle)] & unclaimed)
                self.owners[self.objects[j]] = self.agents[agent]
                unclaimed ^= bit_of(j)
                bundle &= bundle - 1
        self.work += 3000
        return self.record.submit(self.exact, &self.owners[0])

    cdef int _reserve(self, Py_ssize_t capacity) except -1 nogil:
        self.entries = <Entry*> grown(self.entries, &self.capacity, capacity, sizeof(Entry))
        return 0


cdef inline bint _is_branch(int pivot, int group, uint64_t bundle) noexcept nogil:
    return bundle >> (pivot - MOST_AGENTS) & 1 if pivot >= MOST_AGENTS else group == pivot
