# The best allocation and bound of a solve.


@cython.final
cdef class Record:
    """The best allocation and bound so far, shared by every engine and thread of one solve.

    Values come only from the exact evaluator here, so no engine can overstate one.
    Changes are made with the GIL held and without running Python code, which makes them atomic.
    """

    def __init__(self, instance, welfare, double gap=0.0):
        self.instance, self.welfare, self.gap = instance, welfare, gap
        self.leximin = welfare.lexicographic
        self._value = self._cutoff = self._most = self._highest = -INFINITY if instance.is_signed else -1
        self._bound = INFINITY
        self.shape = instance.weights.shape if instance.supply.plural else (instance.n_objects,)
        self._holdings = np.empty(self.shape, dtype=np.intc).ravel()
        self._ranks = np.empty_like(instance.counted[1])
        self.rules = RuleSet(instance) if instance.has_rules and not instance.supply.plural else None
        self.has_other_rules = bool(instance.extensions) or not all([
            type(rule) in COMPILED_RULES for rule in instance.binding_rules
        ])
        self.idle_evaluators, self.followers, self.trace, self.statistics = [], [], [], {}
        self.engine = self.bound_by = self.allocation_by = "start"
        self.engine_seconds, self.thread_engines = {}, {}
        self.began, self.last_mark = monotonic(), -INFINITY

    @property
    def value(self):
        """The incumbent's value. Without one it is below any value: -1, or -inf with chores or debts."""
        return self._value

    @property
    def highest(self):
        """The highest value offered. Under leximin, ties at the first rank are measured from it."""
        return self._highest

    @property
    def cutoff(self):
        """A branch may be dropped when a true bound on its value is at most this."""
        return self._cutoff

    @property
    def bound(self):
        """No allocation is worth more."""
        return max(self._bound, self._most)

    @property
    def open_bound(self):
        """No allocation is worth more, but for those that have been offered."""
        return self._bound

    @property
    def holdings(self):
        return np.array(self._holdings).reshape(self.shape) if self.version else None

    @property
    def owners(self):
        if len(self.shape) == 2:
            raise ValueError("an object with several units has no one owner")
        return self.holdings

    @property
    def counts(self):
        holdings = self.holdings
        return None if holdings is None else as_counts(holdings, self.instance.n_agents)

    @property
    def ranks(self):
        return np.array(self._ranks) if self.version and self.leximin else None

    @property
    def stopped(self):
        return self._stopped

    @property
    def proven(self):
        """Whether the incumbent is optimal; under leximin, at every rank."""
        if self.leximin and (not self.closed or self.gap > 0 or self.ranks_unsure):
            return False
        return self.version > 0 and self.bound <= _raised(self._value, OPTIMAL)

    def offer(self, holdings):
        """Keep owners or counts if the allocation obeys the rules and is the best; return whether it was."""
        cdef Evaluator evaluator
        try:
            evaluator = self.idle_evaluators.pop()
        except IndexError:
            evaluator = Evaluator(self.instance, self.welfare)
        cdef const int[::1] checked = evaluator.checked(holdings)
        cdef bint kept
        with nogil:
            kept = self.submit(evaluator, &checked[0])
        self.idle_evaluators.append(evaluator)
        return kept

    def tighten(self, double bound):
        """Take a true bound on every allocation that beats the cutoff."""
        if bound != bound:
            raise FloatingPointError("a search computed a bound that is not a number")
        bound = max(bound, self._cutoff)
        if bound < self._bound:
            self._bound, self.bound_by = bound, self._author()
            self._changed(False)

    def close(self):
        """Note that every allocation has been offered, or dropped against the cutoff."""
        if not self._stopped:
            self.bound_by = self._author()
        self.closed = self._stopped = True
        self.tighten(-INFINITY)
        self.stop()

    def stop(self):
        self._stopped = True
        for follower in self.followers:
            follower.stop()

    def name_thread(self, engine):
        """Credit what this thread finds to an engine that works out of turn; None ends that."""
        if engine is None:
            self.thread_engines.pop(get_ident(), None)
        else:
            self.thread_engines[get_ident()] = engine

    cdef _author(self):
        return self.thread_engines.get(get_ident(), self.engine) if self.thread_engines else self.engine

    def count(self, name, amount):
        """Add to a search statistic."""
        self.statistics[name] = self.statistics.get(name, 0) + amount

    cdef int submit(self, Evaluator evaluator, const int* holdings) except -1 nogil:
        if self.rules is not None and not self.rules.obeyed(holdings, &evaluator.cursors[0]):
            return False
        cdef double value = evaluator.evaluate(holdings), error = evaluator.error
        if self.leximin and value >= _raised(self._highest, -OPTIMAL):
            evaluator.rank(holdings)
        elif value <= self._highest and value + error <= self._most:
            if self.shortlist is None or value + error <= self._cutoff:
                return False
        with gil:
            return self._consider(evaluator, holdings, value, error)

    cdef int _consider(self, Evaluator evaluator, const int* holdings, double value, double error) except -1:
        cdef int k
        if self.has_other_rules and self.instance.breach(self._copy(holdings)):
            return False
        if self.shortlist is not None:
            self._list(holdings, value, error)
        cdef bint better = value > self._highest
        self._most = max(self._most, value + error)
        self._highest = max(self._highest, value)
        # Ties are measured from the highest value, or a chain of them could lead ever lower.
        if self.leximin and self.version and _tied(min(value, self._value), self._highest):
            self.ranks_unsure |= evaluator.rank_error > 0 or self.rank_error > 0
            better = False
            for k in range(1, evaluator.n_counted):
                if not _tied(evaluator.ranks[k], self._ranks[k]):
                    better = evaluator.ranks[k] > self._ranks[k]
                    break
        if not better:
            return False
        for k in range(self._holdings.shape[0]):
            self._holdings[k] = holdings[k]
        if self.leximin:
            self._ranks[:] = evaluator.ranks
            self._ranks[0], self.rank_error = value, evaluator.rank_error
        self._value, self.error, self.allocation_by = value, error, self._author()
        self.version += 1
        if self.shortlist is None:
            self._cutoff = _cutoff_for(self._highest, self.gap, self.leximin)
        self._changed(True)
        return True

    cdef int _list(self, const int* holdings, double value, double error) except -1:
        to_beat = self.shortlist.add(self._copy(holdings), value, error)
        if to_beat is not None:
            self._cutoff = max(self._cutoff, _cutoff_for(to_beat, self.gap, self.shortlist.keeps_ties))
            if self.version and self._bound <= self._cutoff:
                self.stop()
        return 0

    cdef object _copy(self, const int* holdings):
        cdef int k
        cdef int[::1] copy
        copy = offered = np.empty_like(self._holdings)
        for k in range(copy.shape[0]):
            copy[k] = holdings[k]
        return offered.reshape(self.shape)

    cdef int _changed(self, bint incumbent) except -1:
        if self.version and self._bound <= self._cutoff and not (self.leximin and self.gap == 0):
            self.stop()
        cdef double seconds = monotonic() - self.began
        value = self._value if self.version else None
        bound = self.bound if self.instance.is_signed else max(self.bound, 0.0)
        if self.improvements is not None:
            self.improvements.append((seconds, self._author(), value, bound, incumbent))
        # Changes within 1% of the time so far share an entry, which keeps the trace short.
        if seconds < 1.01 * self.last_mark:
            self.trace[len(self.trace) - 1] = (seconds, value, bound)
        else:
            self.trace.append((seconds, value, bound))
            self.last_mark = seconds
        return 0


cdef inline double _cutoff_for(double value, double gap, bint keeps_ties) noexcept nogil:
    if keeps_ties and gap == 0:
        return _raised(value, -TIES_KEPT) - 1e-300  # ties must survive, also at 0
    if value < 0:  # the gap is then a share of the value's size, and not of the bound's
        return _raised(value, max(PRUNED, gap - 1e-14))
    return value * max(1 + PRUNED, (1 - 1e-14) / (1 - gap))


cdef inline double _raised(double value, double share) noexcept nogil:
    """By a share of its size, whatever its sign."""
    return value * (1 + share if value >= 0 else 1 - share)


cdef inline bint _tied(double a, double b) noexcept nogil:
    return fabs(a - b) <= OPTIMAL * max(fabs(a), fabs(b))
