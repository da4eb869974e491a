# Simulated annealing on counts, with a charge for breaking the rules.


@cython.final
cdef class CountAnnealer:
    """The price of a breach follows the walk, so that it spends part of its time within the rules."""

    cdef CountWalk walk
    cdef CountMatrix matrix
    cdef CountScorer scorer
    cdef Record record
    cdef int[:, ::1] _best
    cdef double best_value, loss, price  # loss: that of a typical change for the worse

    def __init__(self, CountWalk walk, CountScorer scorer, Record record):
        self.walk, self.matrix, self.scorer, self.record = walk, walk.matrix, scorer, record
        self._best, self.best_value, self.price = self.matrix.copy(), -INFINITY, 2

    @property
    def best(self):
        """The best counts within the rules that it has met, or None."""
        return np.array(self._best) if self.best_value > -INFINITY else None

    def anneal(self, double heat, double softness, double budget):
        """Walk for about `budget` nanoseconds at `heat` times a typical loss; return the work done."""
        cdef double work = self._reset(softness), before, rise
        cdef long n_moves = 0
        with nogil:
            self._note()
            while work < budget and not self.record.halted():
                before, self.walk.steps = self.matrix.breaches.size, 0
                work += 30
                if not self.walk.propose():
                    work += 3 * self.walk.steps
                    continue
                self.scorer.score(self.walk.changes, self.walk.n_changes)
                work += self.scorer.cost + 3 * self.walk.steps + self._change_work()
                rise, n_moves = self.scorer.proposed - self.scorer.objective, n_moves + 1
                if rise < 0:
                    self.loss += (-rise - self.loss) * (max(1.0 / n_moves, 0.002) if self.loss else 1)
                rise -= self.price * max(self.loss, 1e-9) * (self.matrix.breaches.size - before)
                if rise >= 0 or rise > heat * self.loss * log(uniform(&self.walk.random)):
                    self.scorer.accept()
                    work += self._note()
                else:
                    self.walk.undo()
                self.price = min(max(self.price * (0.998 if self.matrix.is_obeyed() else 1.002), 0.01), 1e6)
        return work

    def polish(self, Evaluator evaluator, double evaluation_work, double budget):
        """From the record's incumbent, let the exact evaluator judge the changes that look nearly as good."""
        self.matrix.load(self.record.counts.clip(None, self.matrix.highest))
        cdef double work = self._reset(0)
        with nogil:
            while work < budget and not self.record.halted():
                work += 60
                if not self.walk.propose():
                    continue
                work += self._change_work()
                if self.matrix.is_obeyed():
                    self.scorer.score(self.walk.changes, self.walk.n_changes)
                    work += self.scorer.cost
                    if self.scorer.proposed > self.scorer.objective - 0.1 * self.loss:
                        work += evaluation_work
                        if self.record.submit(evaluator, self.matrix.holdings()):
                            self.scorer.accept()
                            continue
                self.walk.undo()
        return work

    cdef double _reset(self, double softness) noexcept:
        self.scorer.reset(softness)
        return self.matrix.n_objects * (self.matrix.n_agents + 0.2 * self.scorer.cost)

    cdef inline double _change_work(self) noexcept nogil:
        cdef double entries = (self.matrix.each.sizes.shape[0] + self.matrix.total.sizes.shape[0]
                               + 0.3 * self.matrix.neighbours.shape[0])
        return self.walk.n_changes * (20 + 10 * entries / self.matrix.n_objects)

    cdef double _note(self) noexcept nogil:
        if not self.matrix.is_obeyed():
            return 0
        cdef double value = self.scorer.value(), cells = <double> self.matrix.n_agents * self.matrix.n_objects
        if not value > self.best_value:
            return self.matrix.n_agents
        self.best_value = value
        memcpy(&self._best[0, 0], &self.matrix.counts[0, 0], <size_t> cells * sizeof(int))
        return 0.2 * cells
