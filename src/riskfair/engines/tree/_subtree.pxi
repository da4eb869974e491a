# Depth-first search of one subtree, which can pause at any point and give branches away.

cdef enum State:
    ARRIVING     # at a node that is yet to be looked at
    BOUNDING     # taking steps of its relaxation
    LEAVING      # on the way to the next open branch
    DONE


cdef double _evaluation_work(instance, double most_states):
    """About what an evaluation costs, when a curve may have this many steps."""
    cdef double size = instance.n_objects / instance.n_agents + 1, states = 1
    if instance.n_grades > 1:
        states = min(pow(instance.n_grades, min(size, 30)), most_states)
        if not (instance.weights % 1).any() and instance.probabilities is not None:
            states = min(states, size * instance.weights.max(initial=1))
    return 200 + instance.n_regimes * (2 * instance.n_objects + 12 * instance.n_agents * states)


@cython.final
cdef class Subtree:
    """One thread's search. The node at `depth` is where objects 0 to depth - 1 have been branched on."""

    cdef readonly long long nodes
    cdef public double floor        # a node whose bound falls below this is left for later,
    cdef readonly list parked       # ... as (bound, path, warm start)
    cdef Node node
    cdef Relaxation relaxation
    cdef Cutoff cutoff
    cdef Matching matching
    cdef Record record
    cdef State state
    cdef int n, depth, base
    cdef int rank                   # the sum being bounded: the cutoff's first, then the earlier ones
    cdef double node_bound              # bounds the node in hand
    cdef double first_bound         # ... and did so on arrival
    cdef bint linear, has_ticks
    cdef int part, n_parts, part_depth
    cdef int most_steps, most_tick_steps, few_objects
    cdef double least_promise
    cdef double work, sketch_work, leaf_work, work_per_effort
    # By depth: the trail's mark, and the branches still open, the best last.
    cdef Py_ssize_t[::1] marks
    cdef int[::1] n_open
    cdef int[:, ::1] open_owners
    cdef double[:, ::1] open_bounds
    cdef double[::1] bounds
    cdef const int[::1] order
    cdef int[::1] owners             # in the instance's order

    def __init__(self, task, Record record, branching, objective, ticks, parameters):
        instance = task.instance
        self.record, self.n, self.state = record, instance.n_agents, DONE
        self.node = Node(branching)
        self.floor, self.parked = -INFINITY, []
        self.has_ticks, self.most_tick_steps = ticks is not None, parameters.most_tick_steps
        self.least_promise = parameters.least_promise
        if self.has_ticks:
            self.relaxation = TickRelaxation(self.node, branching, objective, record, ticks, parameters)
        else:
            self.relaxation = Relaxation(self.node, branching, objective, record)
        self.linear = task.welfare.linear
        self.work_per_effort = parameters.work_per_effort
        self.most_steps, self.few_objects = parameters.most_steps, parameters.few_objects
        if self.linear:  # one flow is the whole relaxation
            self.relaxation.assignment.patience = INFINITY
        self.cutoff = Cutoff(task, record, objective.rank, parameters.sketch_detail)
        self.part, self.n_parts = task.part
        self.part_depth, self.order = branching.part_depth, branching.order
        self.marks = np.zeros(instance.n_objects + 1, dtype=np.intp)
        self.n_open = ints(instance.n_objects + 1)
        self.open_owners = int_table(instance.n_objects + 1, self.n + 1)
        self.open_bounds = double_table(instance.n_objects + 1, self.n + 1)
        self.bounds = doubles(self.n + 1)
        self.owners = ints(instance.n_objects + 1)
        self.sketch_work = _evaluation_work(instance, 2**9) if self.cutoff.sketcher is not None else 0
        self.leaf_work = _evaluation_work(instance, 2**19) if not self.linear else 10 * instance.n_objects
        if aggregate_of(task.welfare) == MINIMUM and instance.dependence is None:
            self.matching = Matching(self.node, task, branching)

    @property
    def busy(self):
        return self.state != DONE

    @property
    def put_off(self):
        """Whether a branch was dropped that may tie the incumbent at this rank of leximin."""
        return self.cutoff.put_off

    @property
    def bound(self):
        """A bound on what is still open in this subtree."""
        cdef double bound = self.node_bound if self.state == ARRIVING or self.state == BOUNDING else -INFINITY
        cdef int depth
        for depth in range(self.base, self.depth):
            if self.n_open[depth]:
                bound = max(bound, self.open_bounds[depth, self.n_open[depth] - 1])
        return bound

    def start(self, path, double bound, bytes warm_start):
        """Take up the subtree in which the first objects have the owners in `path`."""
        cdef int j
        self.node.undo(0)
        if warm_start:
            self.relaxation.restore(warm_start)
        self.base = self.depth = len(path)
        self.node_bound, self.state = bound, ARRIVING
        for j in range(self.base):
            if not self.node.place(j, path[j]):
                self.state = DONE
                break
        self.work += 20000

    def split(self):
        """Give away the open branches nearest the top, like those in `parked`."""
        cdef int depth, j, count
        for depth in range(self.base, self.depth):
            count, self.n_open[depth] = self.n_open[depth], 0
            if count:
                path = tuple([self.node.owners[j] for j in range(depth)])
                return [
                    (self.open_bounds[depth, j], (*path, self.open_owners[depth, j]), b"")
                    for j in range(count)
                ]
        return []

    def run(self, double effort):
        """Search for about this many milliseconds of counted work; return the work done."""
        with nogil:
            while self.state != DONE and not self.record.halted():
                self.cutoff.refresh()
                if self.state == ARRIVING:
                    self.state = self._arrive()
                elif self.state == BOUNDING:
                    self.state = self._bound()
                else:
                    self.state = self._leave()
                if self.work + self.relaxation.spent() >= effort * self.work_per_effort:
                    break
        effort = (self.work + self.relaxation.spent()) / self.work_per_effort
        self.work = self.relaxation.work = self.relaxation.planes.work = self.relaxation.assignment.work = 0
        return effort

    cdef inline bint _patient(self) noexcept nogil:
        return self.node.n_free <= self.few_objects

    cdef State _arrive(self) except DONE nogil:
        cdef int left_out
        self.nodes += 1
        self.work += 100 + 4 * self.node.n_objects
        if self.depth == self.part_depth and not self._in_part():
            return LEAVING
        if not self._settle():
            return LEAVING
        if self.node.n_free == 0:
            self._submit()
            return LEAVING
        if self.cutoff.needs_all:
            left_out = self.node.left_out()
            self.work += 2.0 * (self.n - self.node.served) * self.node.n_free
            if self.n - left_out < self.cutoff.must_serve:
                return LEAVING
            if left_out >= self.cutoff.rank:
                self.node_bound = 0
        if self.cutoff.drops(self.node_bound, self.cutoff.rank, self._patient()):
            return LEAVING
        if self.matching is not None and self._slack() == 0:
            self.work += self.leaf_work
            if self.matching.hopeless(self.cutoff):
                return LEAVING
        if self.node_bound < self.floor:
            return self._park()
        self.relaxation.rounded, self.first_bound = self.has_ticks, self.node_bound
        return self._begin(self.cutoff.rank)

    cdef State _park(self) except DONE nogil:
        """The path leaves out what was struck and forced, but nothing that this adds beats the cutoff."""
        cdef int j
        with gil:
            path = tuple([self.node.owners[j] for j in range(self.depth)])
            self.parked.append((self.node_bound, path, self.relaxation.save()))
        self.work += 2000 + 10 * self.n * self.node.n_objects
        return LEAVING

    cdef bint _in_part(self) noexcept nogil:
        cdef uint64_t code = 0
        cdef int j
        for j in range(self.part_depth):
            code = (code + self.node.owners[j] + 1) * 0x9E3779B97F4A7C15ULL
            code ^= code >> 29
        return code % <uint64_t> self.n_parts == <uint64_t> self.part

    cdef inline int _slack(self) noexcept nogil:
        """How many more free objects there are than agents who must yet get something they value."""
        return self.node.n_free - (self.cutoff.must_serve - self.node.served)

    cdef bint _settle(self) noexcept nogil:
        """With no slack, every free object must go to an agent who values it and has nothing so far."""
        cdef int k, j, owner
        cdef Py_ssize_t mark = -1
        while mark != self.node.mark:
            if not self.node.settle() or self._slack() < 0:
                return False
            mark = self.node.mark
            if self._slack() > 0:
                break
            for k in range(self.node.n_free):
                j = self.node.free[k]
                for owner in range(self.n + 1):
                    if self.node.assets[owner] or not self.node.valued[j, owner]:
                        if not self.node.strike(j, owner):
                            return False
            self.work += 3.0 * self.node.n_free * self.n
        return True

    cdef int _submit(self) except -1 nogil:
        """Offer the node, with its free objects where the assignment last put them."""
        cdef int j, owner, k = 0
        for j in range(self.node.n_objects):
            owner = self.node.owners[j]
            if owner == FREE:
                owner = self.relaxation.assignment.winners[k]
                k += 1
            self.owners[self.order[j]] = owner if owner < self.n else -1
        self.work += self.sketch_work
        if self.cutoff.offer(&self.owners[0]):
            self.work += self.leaf_work
        return 0

    cdef State _begin(self, int rank) noexcept nogil:
        self.rank = rank
        self.relaxation.begin(rank)
        if self.cutoff.leximin and not self.relaxation.rounded and not self.record.halted():
            if self.cutoff.drops(self.relaxation.optimistic_bound(), rank, self._patient()):
                return LEAVING
        return BOUNDING

    cdef State _bound(self) except DONE nogil:
        cdef double bound, threshold
        self.relaxation.step()
        if self.record.halted():
            return BOUNDING
        bound = self.relaxation.bound * self.relaxation.scale
        if self.linear and bound > self.record.limit():
            self._submit()
        if self.rank == self.cutoff.rank:
            self.node_bound = min(self.node_bound, bound)
        if self.cutoff.drops(bound, self.rank, self._patient()):
            return LEAVING
        if self.node_bound < self.floor:
            return self._park()
        threshold = self.cutoff.threshold(self.rank, self._patient())
        if self._worth_a_step(bound, max(threshold, self.floor)):
            self.relaxation.advance()
            return BOUNDING
        # Where branching no longer helps and only rounding may keep the node open, doubles must decide.
        if self.relaxation.rounded:
            if self.first_bound - threshold < self.relaxation.slack * self.relaxation.scale:
                self.relaxation.rounded = False
                return self._begin(self.rank)
        if self.rank == self.cutoff.rank:
            self.relaxation.bound_children(0, &self.open_bounds[self.depth, 0])
        return self._narrow()

    cdef bint _worth_a_step(self, double bound, double threshold) noexcept nogil:
        """Only while the bound might still fall most of the way to the threshold."""
        cdef double height = self.relaxation.height * self.relaxation.scale
        cdef int steps = self.relaxation.steps
        if self.linear or threshold < 0:
            return False
        if self.relaxation.rounded:
            return steps < self.most_tick_steps and bound - height > self.least_promise * (bound - threshold)
        if self.depth == 0:  # the root's bound is all that a large problem gets
            return steps < 20 * self.node.n_free and bound - height > 0.003 * (bound - threshold)
        return steps < self.most_steps and bound - height > 0.7 * (bound - threshold)

    cdef State _narrow(self) except DONE nogil:
        """Strike each option whose bound is too low, then go on to the next sum or to the branches."""
        cdef int k, j, owner, placed = self.node.n_placed, rank = self.rank - 1
        cdef bint patient = self._patient()
        for k in range(self.node.n_free):
            j = self.node.free[k]
            self.relaxation.bound_children(k, &self.bounds[0])
            for owner in range(self.n + 1):
                if self.node.options[j, owner] and self.cutoff.drops(self.bounds[owner], self.rank, patient):
                    if not self.node.strike(j, owner):
                        return LEAVING
        self.work += 5.0 * self.node.n_free * self.n
        if not self._settle():
            return LEAVING
        if self.node.n_placed > placed:  # with more objects placed, a fresh bound is lower
            return ARRIVING
        if self.cutoff.leximin and rank > 0 and self.cutoff.sums[rank - 1] > 0:
            return self._begin(rank)
        return self._branch(self.node.free[0])

    cdef State _branch(self, int j) noexcept nogil:
        """Open the branches of the first free object, passing those before it that were forced."""
        cdef int owner, k, count = 0
        cdef double bound
        memcpy(&self.bounds[0], &self.open_bounds[self.depth, 0], (self.n + 1) * sizeof(double))
        while self.depth < j:
            if not self.node.in_turn(self.depth, self.node.owners[self.depth]):
                return LEAVING
            self.n_open[self.depth] = 0
            self.depth += 1
            if self.depth == self.part_depth and not self._in_part():
                return LEAVING
        for owner in range(self.n + 1):
            if self.node.options[j, owner] and self.node.in_turn(j, owner):
                bound, k = self.bounds[owner], count
                while k and self.open_bounds[j, k - 1] >= bound:
                    self.open_bounds[j, k] = self.open_bounds[j, k - 1]
                    self.open_owners[j, k] = self.open_owners[j, k - 1]
                    k -= 1
                self.open_bounds[j, k], self.open_owners[j, k] = bound, owner
                count += 1
        for k in range(count):
            self.open_bounds[j, k] = min(self.open_bounds[j, k], self.node_bound)
        self.marks[j], self.n_open[j] = self.node.mark, count
        self.depth += 1
        return LEAVING

    cdef State _leave(self) noexcept nogil:
        cdef int j
        while self.depth > self.base:
            j = self.depth - 1
            if self.n_open[j] == 0:
                self.depth = j
                continue
            self.n_open[j] -= 1
            self.node.undo(self.marks[j])
            self.node_bound = self.open_bounds[j, self.n_open[j]]
            if self.node.place(j, self.open_owners[j, self.n_open[j]]):
                return ARRIVING
        return DONE
