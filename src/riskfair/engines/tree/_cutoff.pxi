# What a branch must beat to be worth searching.

cdef double TIED = tolerances.TIES_KEPT
cdef double BETTER = tolerances.PRUNED


@cython.final
@cython.internal
cdef class Cutoff:
    """The record's incumbent, as thresholds on bounds.

    Leximin is searched once per rank k = 1, 2, ... Search k starts knowing that nothing beats the
    incumbent at an earlier rank. Whatever beats it therefore ties those ranks, and raises the sum of
    the k lowest utilities or ties that too. Such ties are put off until search k + 1.
    """

    cdef Record record
    cdef Evaluator evaluator
    cdef Evaluator sketcher  # quick and nearly exact, where exact values are dear
    cdef bint leximin        # whether ties matter
    cdef bint needs_all      # whether one agent with nothing makes the value 0
    cdef int rank
    cdef long version
    cdef double[::1] ranks, sums
    cdef int must_serve      # whatever beats the incumbent gives this many agents something they value
    cdef bint put_off        # some branch was dropped on a tie

    def __init__(self, task, Record record, int rank, double sketch_detail):
        self.record, self.rank = record, rank
        self.evaluator = Evaluator(task.instance, task.welfare)
        if task.instance.n_grades > 1 and task.instance.n_objects > 10 and not task.welfare.linear:
            self.sketcher = Evaluator(task.instance, task.welfare, sketch_detail * task.instance.n_agents)
        self.leximin = record.leximin and record.gap == 0
        self.needs_all = task.welfare.needs_everyone
        self.ranks, self.sums = doubles(task.instance.n_agents), doubles(task.instance.n_agents)

    cdef inline int refresh(self) except -1 nogil:
        if self.version != self.record.version:
            with gil:
                self._read()
        if not self.leximin and self.needs_all and self.record.limit() >= 0:
            self.must_serve = self.ranks.shape[0]
        return 0

    cdef int _read(self) except -1:
        cdef int k, n = self.ranks.shape[0]
        self.version = self.record.version
        if not self.leximin:
            return 0
        self.must_serve = n if self.needs_all else 0
        for k in range(n):
            self.ranks[k] = self.record._ranks[k]
            self.sums[k] = self.ranks[k] + (self.sums[k - 1] if k else 0)
            self.must_serve -= self.ranks[k] == 0
        if self.rank > 1 and self.evaluator.n_objects:
            self.evaluator.ranked(self.record.owners)
            if self.evaluator.rank_error > 0:
                self.record.ranks_unsure = True
        return 0

    cdef inline double threshold(self, int rank, bint patient) noexcept nogil:
        """Bounds up to this are dropped. A patient search goes into ties instead of putting them off."""
        if not self.leximin:
            return self.record.limit()
        if self.version == 0:
            return -1
        if rank < self.rank or (patient and rank < self.ranks.shape[0]):
            return self.sums[rank - 1] * (1 - TIED) - 1e-300
        return self.sums[rank - 1] + BETTER * self.ranks[rank - 1]

    cdef inline bint drops(self, double bound, int rank, bint patient) noexcept nogil:
        if not bound <= self.threshold(rank, patient):
            return False
        if self.leximin and bound > self.threshold(rank, True):
            self.put_off = True
        return True

    cdef int offer(self, const int* owners) except -1 nogil:
        cdef double value
        if self.sketcher is not None:
            value = self.sketcher.evaluate(owners)
            if (value + self.sketcher.error) * (1 + ROUNDING) <= self.record.limit():
                return False
        self.record.submit(self.evaluator, owners)
        self.refresh()
        return True

    cdef int outranks(self, Evaluator evaluator, const int* owners) except -1 nogil:
        """Whether nothing whose ranks are each at most those of `owners` can beat the incumbent."""
        cdef int k
        cdef double level
        if not self.leximin:
            level = evaluator.evaluate(owners)
            return (level + evaluator.error) * (1 + ROUNDING) <= self.record.limit()
        evaluator.rank(owners)
        for k in range(self.ranks.shape[0]):
            level = evaluator.ranks[k] + evaluator.rank_error
            if level > self.ranks[k] * (1 + BETTER):
                return False
            if level < self.ranks[k] * (1 - TIED):
                break
        return True
