# A partial allocation that keeps to the rules and can be undone.

cdef enum:
    FREE = -1


@cython.final
@cython.internal
cdef class Node:
    cdef int n, n_objects                     # owner n is nobody
    cdef unsigned char[:, ::1] options        # the owners that each free object may still get
    cdef int[::1] n_options
    cdef int[::1] owners
    cdef int[::1] sizes
    cdef int[::1] assets                      # per owner: her valued objects, and her endowment
    cdef int served                           # agents with an asset
    cdef int[::1] placed                      # the objects with an owner, oldest first
    cdef int n_placed
    cdef int n_kept                           # how many of those have stood since the last `follow`
    cdef int[::1] free                        # the other objects, as of the last `settle`
    cdef int n_free
    cdef int[:, ::1] trail                    # (object, struck owner), or (object, FREE) for a placement
    cdef Py_ssize_t mark
    cdef int[::1] mates, seekers              # of the matching, by position in `free`
    cdef int[::1] held, queue                 # ... and by agent
    cdef const unsigned char[:, ::1] valued
    cdef const unsigned char[::1] twins
    cdef const int[::1] predecessors, neighbour_starts, neighbours, least, most

    def __init__(self, branching):
        self.n_objects, self.n = branching.options.shape[0], branching.options.shape[1] - 1
        self.options = branching.options.copy()
        self.n_options = branching.options.sum(axis=1, dtype=np.intc)
        self.owners = np.full(self.n_objects, FREE, dtype=np.intc)
        self.sizes = ints(self.n + 1)
        self.assets = branching.endowed.astype(np.intc)
        self.served = np.count_nonzero(branching.endowed)
        self.placed, self.free = ints(self.n_objects + 1), ints(self.n_objects + 1)
        self.mates, self.seekers = ints(self.n_objects + 1), ints(self.n_objects + 1)
        self.held, self.queue = ints(self.n + 1), ints(self.n + 1)
        self.trail = int_table(branching.options.size + self.n_objects, 2)
        self.valued, self.twins, self.predecessors = branching.valued, branching.twins, branching.predecessors
        self.neighbour_starts, self.neighbours = branching.conflicts
        self.least, self.most = branching.least, branching.most

    cdef inline bint strike(self, int j, int owner) noexcept nogil:
        """Rule out an owner. Like `place` and `settle`, it returns False when no allocation is left."""
        if self.owners[j] != FREE:
            return self.owners[j] != owner
        if self.options[j, owner]:
            self.options[j, owner] = False
            self.n_options[j] -= 1
            self.trail[self.mark, 0], self.trail[self.mark, 1] = j, owner
            self.mark += 1
        return self.n_options[j] > 0

    cdef bint place(self, int j, int owner) noexcept nogil:
        cdef int k, lower
        if self.owners[j] != FREE:
            return self.owners[j] == owner
        if not self.options[j, owner] or self.sizes[owner] >= self.most[owner]:
            return False
        self.owners[j] = owner
        self.sizes[owner] += 1
        if self.valued[j, owner]:
            self.served += self.assets[owner] == 0
            self.assets[owner] += 1
        self.placed[self.n_placed] = j
        self.n_placed += 1
        self.trail[self.mark, 0], self.trail[self.mark, 1] = j, FREE
        self.mark += 1
        if owner < self.n:
            for k in range(self.neighbour_starts[j], self.neighbour_starts[j + 1]):
                if not self.strike(self.neighbours[k], owner):
                    return False
        if self.sizes[owner] == self.most[owner]:
            for k in range(self.n_objects):
                if self.owners[k] == FREE and not self.strike(k, owner):
                    return False
        # Of the allocations that differ by exchanging twins or like agents, only the one whose list of
        # owners comes first alphabetically is needed. In it, the owners of twins never decrease.
        k = j + 1
        while k < self.n_objects and self.twins[k]:
            for lower in range(owner):
                if not self.strike(k, lower):
                    return False
            k += 1
        return True

    cdef bint in_turn(self, int j, int owner) noexcept nogil:
        """In that same first list, no agent appears before the like agent who precedes her."""
        cdef int k, predecessor = self.predecessors[owner]
        if predecessor < 0:
            return True
        for k in range(j):
            if self.owners[k] == predecessor:
                return True
        return False

    cdef bint settle(self) noexcept nogil:
        """Place each object that has one option left, and list the others."""
        cdef int j, owner, before = -1
        cdef Py_ssize_t missing = 0
        while before != self.n_placed:
            before, self.n_free = self.n_placed, 0
            for j in range(self.n_objects):
                if self.owners[j] != FREE:
                    continue
                if self.n_options[j] > 1:
                    self.free[self.n_free] = j
                    self.n_free += 1
                    continue
                owner = 0
                while owner < self.n and not self.options[j, owner]:
                    owner += 1
                if not self.place(j, owner):
                    return False
        for owner in range(self.n):
            missing += max(self.least[owner] - self.sizes[owner], 0)
        return missing <= self.n_free

    cdef int left_out(self) noexcept nogil:
        """How many agents end with nothing they value, at the least: those left by a largest matching."""
        cdef int agent, k, left = 0
        if self.served == self.n:
            return 0
        for k in range(self.n_free):
            self.mates[k] = self.seekers[k] = FREE
        for agent in range(self.n):
            if self.assets[agent] == 0:
                left += not self._match(agent)
        return left

    cdef bint _match(self, int newcomer) noexcept nogil:
        """Search breadth first for a chain of exchanges that ends in an unmatched object."""
        cdef int agent, k, j, head = 0, tail = 1
        self.queue[0], self.held[newcomer] = newcomer, FREE
        while head < tail:
            agent = self.queue[head]
            head += 1
            for k in range(self.n_free):
                j = self.free[k]
                if self.seekers[k] != FREE or not (self.options[j, agent] and self.valued[j, agent]):
                    continue
                self.seekers[k] = agent
                if self.mates[k] != FREE:
                    self.queue[tail] = self.mates[k]
                    tail += 1
                    continue
                j = k
                while j != FREE:
                    agent = self.mates[j] = self.seekers[j]
                    self.held[agent], j = j, self.held[agent]
                for j in range(self.n_free):
                    self.seekers[j] = FREE
                return True
        return False  # the objects just seen lead nowhere, so their marks stay

    cdef void undo(self, Py_ssize_t mark) noexcept nogil:
        cdef int j, owner
        while self.mark > mark:
            self.mark -= 1
            j, owner = self.trail[self.mark, 0], self.trail[self.mark, 1]
            if owner != FREE:
                self.options[j, owner] = True
                self.n_options[j] += 1
                continue
            owner, self.owners[j] = self.owners[j], FREE
            self.sizes[owner] -= 1
            if self.valued[j, owner]:
                self.assets[owner] -= 1
                self.served -= self.assets[owner] == 0
            self.n_placed -= 1
        self.n_kept = min(self.n_kept, self.n_placed)
