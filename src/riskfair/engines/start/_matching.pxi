# Matches objects to what the agents must have: their least numbers, and one that each of them values.

cdef enum:
    FREE = -1
    FIXED = -2     # required by someone


@cython.final
cdef class Matching:
    """A bipartite matching of objects to demands, by augmenting paths.

    Demand 2i is agent i's need for one object that she values, and demand 2i + 1 her need for enough
    objects of any kind. Without conflicts the answers are exact. With them the problem holds graph
    colouring, so a random walk takes over where paths fail. With `relaxed`, only conflicts with
    required objects count, and a failure is then a proof. Without a record to halt it, it stops early.
    """

    cdef readonly double work    # table entries read so far
    cdef readonly int unserved   # agents whom the last match left with nothing of value
    cdef readonly bint gave_up   # it was cut short, so that only `violator` proves anything
    cdef readonly object violator   # Hall's: the demands of the first failed search, and what fits them
    cdef RuleSet rules
    cdef Record record
    cdef const double[:, ::1] weights
    cdef const double[::1] means
    cdef const double[::1] endowments
    cdef const unsigned char[::1] live
    cdef bint relaxed, avoid_conflicts
    cdef uint64_t random
    cdef double short_work
    cdef int sample, cursor, stamp, epoch, reached
    cdef int[::1] memory
    cdef int* demands     # by object: the demand that it fills, FREE or FIXED
    cdef int* needs      # by demand: how many objects it still lacks; follows `demands` in memory
    cdef int* saved      # a copy of both
    cdef int* room       # by agent: how many more objects she may take
    cdef int* served     # by agent: whether she has something of value
    cdef int* queue      # the rest are by demand, for the breadth-first search
    cdef int* parents
    cdef int* yielded    # the object that it would pass to its parent
    cdef int* seen
    cdef int* dead       # no path leads from it to a free object, as of this epoch

    def __init__(self, presolve, parameters, Record record=None, uint64_t seed=0, bint relaxed=False):
        cdef RuleSet rules = presolve.rule_set
        instance, self.sample, self.short_work = presolve.instance, parameters.sample, parameters.short_work
        cdef Py_ssize_t n = rules.n_agents, size = rules.n_objects
        self.rules, self.record, self.random = rules, record, seed
        self.weights, self.means = instance.weights, instance.mean_qualities
        self.endowments = instance.endowments
        self.relaxed, self.avoid_conflicts = relaxed, rules.has_conflicts and not relaxed
        self.memory = ints(2 * size + 16 * n + 1)
        self.demands = &self.memory[0]
        self.needs = self.demands + size
        self.saved = self.needs + 2 * n
        self.room = self.saved + size + 2 * n
        self.served = self.room + n
        self.queue = self.served + n
        self.parents = self.queue + 2 * n
        self.yielded = self.parents + 2 * n
        self.seen = self.yielded + 2 * n
        self.dead = self.seen + 2 * n

    def match(self, wishes, const unsigned char[::1] live, double patience=0):
        """Return owners that obey the rules and stay near `wishes`, or None if none were found.

        As many agents as possible get a `live` object that they value. `patience` is the work that
        the random walk may take.
        """
        cdef int size = self.rules.n_objects
        if live.shape[0] != size:
            raise ValueError(f"{live.shape[0]} flags for {size} objects")
        cdef const int[::1] wished = checked_owners(wishes, self.rules.n_agents, size)
        owners = np.empty(size + 1, dtype=np.intc)
        cdef int[::1] owner = owners
        self.live, self.violator = live, None
        with nogil:
            if not (self._begin(&wished[0]) and self._fill(self.work + patience)):
                with gil:
                    return None
            self._serve(&wished[0], self.work + patience)
            self._finish(&wished[0], &owner[0])
        return owners[:size]

    cdef bint _begin(self, const int* wishes) noexcept nogil:
        """Place the required objects, and fill least numbers from the wishes."""
        cdef int agent, j
        self.epoch += 1
        self.work += self.rules.n_agents + self.rules.n_objects
        for agent in range(self.rules.n_agents):
            self.room[agent] = self.rules.max_objects[agent]
            self.needs[2 * agent], self.needs[2 * agent + 1] = 0, self.rules.min_objects[agent]
            self.served[agent] = self.endowments[agent] > 0
        for j in range(self.rules.n_objects):
            self.demands[j] = FREE if self.rules.required[j] < 0 else FIXED
        for j in range(self.rules.n_objects):
            agent = self.rules.required[j]
            if agent >= 0:
                if not self.rules.suits(&self.rules.required[0], agent, j):
                    return False
                self.room[agent] -= 1
                self.needs[2 * agent + 1] = max(self.needs[2 * agent + 1] - 1, 0)
                self.served[agent] |= self._values(agent, j)
        for agent in range(self.rules.n_agents):
            if self.needs[2 * agent + 1] > self.room[agent]:
                return False
        for j in range(self.rules.n_objects):
            agent = wishes[j]
            if agent >= 0 and self.needs[2 * agent + 1] and self._fits(2 * agent + 1, j):
                if not self._neighbours_held(agent, j, -1, -1):
                    self._assign(j, 2 * agent + 1)
        return True

    cdef inline bint _values(self, int agent, int j) noexcept nogil:
        return self.live[j] and self.weights[agent, j] > 0

    cdef inline bint _fits(self, int demand, int j) noexcept nogil:
        cdef int agent = demand >> 1
        return (self.demands[j] != FIXED and self.demands[j] != demand
                and (demand & 1 or self._values(agent, j))
                and self.rules.suits(&self.rules.required[0], agent, j))

    cdef inline int _neighbours_held(self, int agent, int j, int leaving, int entering) noexcept nogil:
        cdef int k, neighbour, count = 0
        if self.avoid_conflicts:
            self.work += self.rules.starts[j + 1] - self.rules.starts[j]
            for k in range(self.rules.starts[j], self.rules.starts[j + 1]):
                neighbour = self.rules.neighbours[k]
                count += neighbour == entering or (neighbour != leaving and self._holder(neighbour) == agent)
        return count

    cdef inline int _holder(self, int j) noexcept nogil:
        return self.demands[j] >> 1 if self.demands[j] >= 0 else -1

    cdef inline void _assign(self, int j, int demand) noexcept nogil:
        if self.demands[j] >= 0:
            self.needs[self.demands[j]] += 1
        if demand >= 0:
            self.needs[demand] -= 1
        self.demands[j] = demand

    cdef inline bint _halted(self) noexcept nogil:
        # Small problems are finished regardless, so that even the shortest time limit has an answer.
        self.gave_up = self.work > self.short_work and (self.record is None or self.record.halted())
        return self.gave_up

    cdef bint _augment(self, int root) noexcept nogil:
        """Find one more object for a demand, passing others along a shortest path."""
        cdef int size = self.rules.n_objects, head = 0, demand, agent, j, k, other, entering, best, found
        self.stamp += 1
        self.queue[0], self.reached = root, 1
        self.seen[root], self.parents[root], self.yielded[root] = self.stamp, -1, -1
        while head < self.reached:
            demand, head = self.queue[head], head + 1
            agent, best, found, entering = demand >> 1, -1, 0, -1
            other = demand
            while self.avoid_conflicts and other >= 0:  # her other demand may gain an object on this path
                if self.parents[other] == demand ^ 1:
                    entering = self.yielded[other]
                other = self.parents[other]
            for _ in range(size):
                j = self.cursor = self.cursor + 1 if self.cursor + 1 < size else 0
                self.work += 1
                other = self.demands[j]
                if other >= 0 and (self.seen[other] == self.stamp or self.dead[other] == self.epoch):
                    continue
                if not self._fits(demand, j) or self._neighbours_held(agent, j, self.yielded[demand],
                                                                      entering):
                    continue
                if other >= 0:
                    self.seen[other], self.parents[other], self.yielded[other] = self.stamp, demand, j
                    self.queue[self.reached] = other
                    self.reached += 1
                    continue
                if best < 0 or (self.weights[agent, j] * self.means[j]
                                > self.weights[agent, best] * self.means[best]):
                    best = j
                found += 1
                if found == self.sample or self.relaxed:
                    break
            if best >= 0:
                while demand >= 0:
                    self._assign(best, demand)
                    best, demand = self.yielded[demand], self.parents[demand]
                return True
        if not self.avoid_conflicts:
            for k in range(self.reached):
                self.dead[self.queue[k]] = self.epoch
        return False

    cdef int _note_violator(self) except -1 nogil:
        """By Hall's theorem, the demands that a failed search reached outnumber the objects that fit them."""
        cdef int k
        if self.violator is None and not self.avoid_conflicts:
            with gil:
                demands, objects = [], []
                for k in range(self.reached):
                    demands.append(self.queue[k])
                for k in range(self.rules.n_objects):
                    if self.demands[k] >= 0 and self.seen[self.demands[k]] == self.stamp:
                        objects.append(k)
                self.violator = (sorted(demands), objects)
        return 0

    cdef int _fill(self, double most_work) except -1 nogil:
        """Meet every need; return whether that worked."""
        cdef int demand
        cdef bint settled = False
        while not settled:
            settled = True
            for demand in range(2 * self.rules.n_agents):
                while self.needs[demand] > 0:
                    if self._halted():
                        return False
                    if self._augment(demand):
                        continue
                    self._note_violator()
                    if not self.avoid_conflicts or self.work > most_work or not self._seize(demand):
                        return False
                    settled = False
                    break
        return True

    cdef bint _seize(self, int demand) noexcept nogil:
        """One step of the walk: take an object, from its holder if need be, and drop its neighbours."""
        cdef int agent = demand >> 1, best = -1, j, k
        cdef Py_ssize_t cost, least = 0
        cdef bint blind = below(&self.random, 16) == 0
        for j in range(self.rules.n_objects):
            if self._fits(demand, j):
                cost = below(&self.random, 1024)
                if not blind:
                    k = self._neighbours_held(agent, j, -1, -1) + (self.demands[j] >= 0)
                    cost += 768 * <Py_ssize_t> k
                if best < 0 or cost < least:
                    best, least = j, cost
        self.work += 4 * self.rules.n_objects
        if best < 0:
            return False
        for k in range(self.rules.starts[best], self.rules.starts[best + 1]):
            if self._holder(self.rules.neighbours[k]) == agent:
                self._assign(self.rules.neighbours[k], FREE)
        self._assign(best, demand)
        return True

    cdef int _serve(self, const int* wishes, double most_work) except -1 nogil:
        """Add the agents' demands to a valued object one by one, keeping those that can be met.

        If all can be met at once then so can any few, so none is refused.
        """
        cdef int n = self.rules.n_agents, size = self.rules.n_objects, agent, j, fixed
        cdef size_t state = (<size_t> size + 2 * n) * sizeof(int)
        for j in range(size):  # most agents already hold or wish for such an object
            agent = wishes[j] if self.demands[j] == FREE else self._holder(j)
            if agent < 0 or self.served[agent] or not self.room[agent] or not self._fits(2 * agent, j):
                continue
            fixed = self.rules.max_objects[agent] - self.room[agent]
            if self.demands[j] >= 0 or self.rules.min_objects[agent] <= fixed:
                self.demands[j], self.served[agent] = 2 * agent, True
        self.unserved = 0
        for agent in range(n):
            if self.relaxed and self.unserved:  # one is proof enough
                break
            if self.served[agent]:
                continue
            if not self.room[agent] or self._halted():
                self.unserved += 1
                continue
            memcpy(self.saved, self.demands, state)
            if self.rules.min_objects[agent]:  # the valued object counts towards her least number
                for j in range(size):
                    if self.demands[j] == 2 * agent + 1:
                        self.demands[j] = FREE
                        self.epoch += 1
                        break
            self.needs[2 * agent] = 1
            if not self._fill(self.work + (most_work - self.work) / 4):
                memcpy(self.demands, self.saved, state)
                self.epoch += self.rules.min_objects[agent] > 0
                self.unserved += 1
        return 0

    cdef void _finish(self, const int* wishes, int* owners) noexcept nogil:
        """Grant the wishes for unmatched objects that break no rule."""
        cdef int agent, j
        for j in range(self.rules.n_objects):
            owners[j] = self.rules.required[j] if self.demands[j] == FIXED else self._holder(j)
            if self.demands[j] >= 0:
                self.room[owners[j]] -= 1
        for j in range(self.rules.n_objects):
            agent = wishes[j]
            if owners[j] < 0 <= agent and self.room[agent] > 0 and self.rules.suits(owners, agent, j):
                owners[j] = agent
                self.room[agent] -= 1
