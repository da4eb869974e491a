"""Matches objects to what the agents must have: their least numbers, and one that each of them values."""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from riskfair.methods._record cimport Record
from riskfair.methods.start._rules cimport Rules, below

import numpy as np

from riskfair._core import checked_owners

cdef enum:
    FREE = -1
    FIXED = -2     # required by someone
    SAMPLE = 64    # a claim takes the best of this many free objects, which keeps a match near-linear
    SHORT_WORK = 10_000_000


@cython.final
cdef class Matching:
    """A bipartite matching of objects to claims, by augmenting paths.

    Claim 2i is agent i's need for one object that she values, and claim 2i + 1 her need for enough
    objects of any kind. Without conflicts the answers are exact. With them the problem holds graph
    colouring, so a random walk takes over where paths fail. With `relaxed`, only conflicts with
    required objects count, and a failure is then a proof. Without a record to halt it, it stops early.
    """

    cdef readonly double work    # table entries read so far
    cdef readonly int unserved   # agents whom the last match left with nothing of value
    cdef readonly bint gave_up   # it was cut short, so that only `crowd` proves anything
    cdef readonly object crowd   # the claims of the first failed search, and all the objects that fit them
    cdef Rules rules
    cdef Record record
    cdef const double[:, ::1] weights
    cdef const double[::1] means
    cdef const double[::1] endowments
    cdef const unsigned char[::1] live
    cdef bint relaxed, avoid_conflicts
    cdef uint64_t random
    cdef int cursor, stamp, epoch, reached
    cdef int[::1] memory
    cdef int* claims     # by object: the claim that it fills, FREE or FIXED
    cdef int* needs      # by claim: how many objects it still lacks; follows `claims` in memory
    cdef int* saved      # a copy of both
    cdef int* room       # by agent: how many more objects she may take
    cdef int* served     # by agent: whether she has something of value
    cdef int* queue      # the rest are by claim, for the breadth-first search
    cdef int* parents
    cdef int* yielded    # the object that it would pass to its parent
    cdef int* seen
    cdef int* dead       # no path leads from it to a free object, as of this epoch

    def __init__(self, instance, Rules rules, Record record=None, uint64_t seed=0, bint relaxed=False):
        cdef Py_ssize_t n = rules.n_agents, size = rules.n_objects
        self.rules, self.record, self.random = rules, record, seed
        self.weights, self.means = instance.weights, instance.mean_qualities
        self.endowments = instance.endowments
        self.relaxed, self.avoid_conflicts = relaxed, rules.has_conflicts and not relaxed
        self.memory = np.zeros(2 * size + 16 * n + 1, dtype=np.intc)
        self.claims = &self.memory[0]
        self.needs = self.claims + size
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
        self.live, self.crowd = live, None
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
            self.claims[j] = FREE if self.rules.required[j] < 0 else FIXED
        for j in range(self.rules.n_objects):
            agent = self.rules.required[j]
            if agent >= 0:
                if not self.rules.allowed[agent, j] or self.rules.clashes(&self.rules.required[0], agent, j):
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
                if not self._rivals_held(agent, j, -1, -1):
                    self._assign(j, 2 * agent + 1)
        return True

    cdef inline bint _values(self, int agent, int j) noexcept nogil:
        return self.live[j] and self.weights[agent, j] > 0

    cdef inline bint _fits(self, int claim, int j) noexcept nogil:
        cdef int agent = claim >> 1
        return (self.claims[j] != FIXED and self.claims[j] != claim and self.rules.allowed[agent, j]
                and (claim & 1 or self._values(agent, j))
                and not self.rules.clashes(&self.rules.required[0], agent, j))

    cdef inline int _rivals_held(self, int agent, int j, int leaving, int entering) noexcept nogil:
        cdef int k, rival, count = 0
        if self.avoid_conflicts:
            self.work += self.rules.starts[j + 1] - self.rules.starts[j]
            for k in range(self.rules.starts[j], self.rules.starts[j + 1]):
                rival = self.rules.rivals[k]
                count += rival == entering or (rival != leaving and self._holder(rival) == agent)
        return count

    cdef inline int _holder(self, int j) noexcept nogil:
        return self.claims[j] >> 1 if self.claims[j] >= 0 else -1

    cdef inline void _assign(self, int j, int claim) noexcept nogil:
        if self.claims[j] >= 0:
            self.needs[self.claims[j]] += 1
        if claim >= 0:
            self.needs[claim] -= 1
        self.claims[j] = claim

    cdef inline bint _halted(self) noexcept nogil:
        # Small problems are finished regardless, so that even the shortest time limit has an answer.
        self.gave_up = self.work > SHORT_WORK and (self.record is None or self.record.halted())
        return self.gave_up

    cdef bint _augment(self, int root) noexcept nogil:
        """Find one more object for a claim, passing others along a shortest path."""
        cdef int size = self.rules.n_objects, head = 0, claim, agent, j, k, other, entering, best, found
        self.stamp += 1
        self.queue[0], self.reached = root, 1
        self.seen[root], self.parents[root], self.yielded[root] = self.stamp, -1, -1
        while head < self.reached:
            claim, head = self.queue[head], head + 1
            agent, best, found, entering = claim >> 1, -1, 0, -1
            other = claim
            while self.avoid_conflicts and other >= 0:  # her other claim may gain an object on this path
                if self.parents[other] == claim ^ 1:
                    entering = self.yielded[other]
                other = self.parents[other]
            for _ in range(size):
                j = self.cursor = self.cursor + 1 if self.cursor + 1 < size else 0
                self.work += 1
                other = self.claims[j]
                if other >= 0 and (self.seen[other] == self.stamp or self.dead[other] == self.epoch):
                    continue
                if not self._fits(claim, j) or self._rivals_held(agent, j, self.yielded[claim], entering):
                    continue
                if other >= 0:
                    self.seen[other], self.parents[other], self.yielded[other] = self.stamp, claim, j
                    self.queue[self.reached] = other
                    self.reached += 1
                    continue
                if best < 0 or (self.weights[agent, j] * self.means[j]
                                > self.weights[agent, best] * self.means[best]):
                    best = j
                found += 1
                if found == SAMPLE or self.relaxed:
                    break
            if best >= 0:
                while claim >= 0:
                    self._assign(best, claim)
                    best, claim = self.yielded[claim], self.parents[claim]
                return True
        if not self.avoid_conflicts:
            for k in range(self.reached):
                self.dead[self.queue[k]] = self.epoch
        return False

    cdef int _note_crowd(self) except -1 nogil:
        """By Hall's theorem, the claims that a failed search reached outnumber the objects that fit them."""
        cdef int k
        if self.crowd is None and not self.avoid_conflicts:
            with gil:
                claims, objects = [], []
                for k in range(self.reached):
                    claims.append(self.queue[k])
                for k in range(self.rules.n_objects):
                    if self.claims[k] >= 0 and self.seen[self.claims[k]] == self.stamp:
                        objects.append(k)
                self.crowd = (sorted(claims), objects)
        return 0

    cdef int _fill(self, double most_work) except -1 nogil:
        """Meet every need; return whether that worked."""
        cdef int claim
        cdef bint settled = False
        while not settled:
            settled = True
            for claim in range(2 * self.rules.n_agents):
                while self.needs[claim] > 0:
                    if self._halted():
                        return False
                    if self._augment(claim):
                        continue
                    self._note_crowd()
                    if not self.avoid_conflicts or self.work > most_work or not self._seize(claim):
                        return False
                    settled = False
                    break
        return True

    cdef bint _seize(self, int claim) noexcept nogil:
        """One step of the walk: take an object, from its holder if need be, and drop its rivals."""
        cdef int agent = claim >> 1, best = -1, j, k
        cdef Py_ssize_t cost, least = 0
        cdef bint blind = below(&self.random, 16) == 0
        for j in range(self.rules.n_objects):
            if self._fits(claim, j):
                cost = below(&self.random, 1024)
                if not blind:
                    cost += 768 * <Py_ssize_t> (self._rivals_held(agent, j, -1, -1) + (self.claims[j] >= 0))
                if best < 0 or cost < least:
                    best, least = j, cost
        self.work += 4 * self.rules.n_objects
        if best < 0:
            return False
        for k in range(self.rules.starts[best], self.rules.starts[best + 1]):
            if self._holder(self.rules.rivals[k]) == agent:
                self._assign(self.rules.rivals[k], FREE)
        self._assign(best, claim)
        return True

    cdef int _serve(self, const int* wishes, double most_work) except -1 nogil:
        """Add the agents' claims to a valued object one by one, keeping those that can be met.

        If all can be met at once then so can any few, so none is refused.
        """
        cdef int n = self.rules.n_agents, size = self.rules.n_objects, agent, j, fixed
        cdef size_t state = (<size_t> size + 2 * n) * sizeof(int)
        for j in range(size):  # most agents already hold or wish for such an object
            agent = wishes[j] if self.claims[j] == FREE else self._holder(j)
            if agent < 0 or self.served[agent] or not self.room[agent] or not self._fits(2 * agent, j):
                continue
            fixed = self.rules.max_objects[agent] - self.room[agent]
            if self.claims[j] >= 0 or self.rules.min_objects[agent] <= fixed:
                self.claims[j], self.served[agent] = 2 * agent, True
        self.unserved = 0
        for agent in range(n):
            if self.relaxed and self.unserved:  # one is proof enough
                break
            if self.served[agent]:
                continue
            if not self.room[agent] or self._halted():
                self.unserved += 1
                continue
            memcpy(self.saved, self.claims, state)
            if self.rules.min_objects[agent]:  # the valued object counts towards her least number
                for j in range(size):
                    if self.claims[j] == 2 * agent + 1:
                        self.claims[j] = FREE
                        self.epoch += 1
                        break
            self.needs[2 * agent] = 1
            if not self._fill(self.work + (most_work - self.work) / 4):
                memcpy(self.claims, self.saved, state)
                self.epoch += self.rules.min_objects[agent] > 0
                self.unserved += 1
        return 0

    cdef void _finish(self, const int* wishes, int* owners) noexcept nogil:
        """Grant the wishes for unmatched objects that break no rule."""
        cdef int agent, j
        for j in range(self.rules.n_objects):
            owners[j] = self.rules.required[j] if self.claims[j] == FIXED else self._holder(j)
            if self.claims[j] >= 0:
                self.room[owners[j]] -= 1
        for j in range(self.rules.n_objects):
            agent = wishes[j]
            if (owners[j] < 0 <= agent and self.room[agent] > 0 and self.rules.allowed[agent, j]
                    and not self.rules.clashes(owners, agent, j)):
                owners[j] = agent
                self.room[agent] -= 1
