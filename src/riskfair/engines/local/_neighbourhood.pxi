# Walks from allocation to allocation by exchanges among two or three agents.

cdef enum Mode:
    WALK     # take each exchange that the temperature accepts
    SURVEY   # take none, and note the losses
    CONSULT  # ask the record about each exchange that loses little

cdef enum:
    MOST_SURVEYED = 64


@cython.final
cdef class NeighbourhoodSearch:
    """Visits the objects in turn, and tries the exchanges that move each one. Use one per thread."""

    cdef Scorer scorer
    cdef readonly double best_merit
    cdef readonly long long trials
    cdef Current current
    cdef Candidates candidates
    cdef Record record
    cdef Evaluator evaluator
    cdef uint64_t random
    cdef Exchange exchange
    cdef Mode mode
    cdef double temperature      # in CONSULT mode, the loss that is little
    cdef const double[::1] heats  # by object: its factor on the temperature
    cdef double heat             # the temperature of this visit; in a survey, its smallest loss
    cdef double evaluation_work
    cdef double deadline         # in work
    cdef bint crowded            # the rules may leave objects without an owner
    cdef int position            # in the bundles' order
    cdef int calm                # visits since the last step
    cdef bint best_unsaved       # the best allocation is the present one
    cdef int[::1] best_owners, offered
    cdef double next_draw        # of the candidates, in work
    cdef long long next_adaptation  # of the scorer, in trials

    def __init__(self, instance, Scorer scorer, Candidates candidates, Record record, Evaluator evaluator,
                 heats, uint64_t seed):
        if len(heats) != instance.n_objects or not instance.n_objects:
            raise ValueError("a walk needs objects, and a heat for each")
        self.heats = heats
        self.scorer, self.current, self.candidates = scorer, scorer.current, candidates
        self.record, self.evaluator, self.random = record, evaluator, scramble(seed)
        self.crowded = instance.has_rules and (
            len(instance.conflicts) > 0 or instance.max_objects.min() < instance.n_objects
        )
        self.best_owners, self.offered = ints(instance.n_objects + 1), ints(instance.n_objects + 1)

    @property
    def owners(self):
        owners = np.empty(self.current.n_objects + 1, dtype=np.intc)
        cdef int[::1] copied = owners
        self._copy(&copied[0], self.current.owners)
        return owners[: self.current.n_objects]

    @property
    def best(self):
        """The owners of the highest merit since the last `load`."""
        return self.owners if self.best_unsaved else np.array(self.best_owners.base[: self.current.n_objects])

    def uniform(self):
        return uniform(&self.random)

    def load(self, owners, double detail=0, bint lenient=False):
        """Go to an allocation that obeys the rules and return its merit. A `detail` refits the scorer."""
        cdef const int[::1] checked = checked_owners(owners, self.current.n_agents, self.current.n_objects)
        with nogil:
            self._copy(self.current.owners, &checked[0])
            self.current.loosen(&self.random)
            self._draw_candidates()
            if detail > 0:
                self.scorer.lenient = lenient
                self.scorer.fit(detail)
            else:
                self.scorer.refresh()
        self.position = self.calm = 0
        self.best_merit, self.best_unsaved = self.scorer.merit, True
        return self.best_merit

    cdef inline int _candidate(self, int j) noexcept nogil:
        return self.candidates.agents[j, below(&self.random, self.candidates.count)]

    def survey(self):
        """The temperature at which a typical object starts to move from here, and the work of a sweep."""
        cdef double began = self.scorer.work
        cdef double losses[MOST_SURVEYED]
        cdef int visits = min(self.current.n_objects, MOST_SURVEYED), count = 0, j, k
        self.mode = SURVEY
        with nogil:
            for k in range(visits):
                j, self.heat = self.current.order[k], INFINITY
                if self.current.slots[j] >= 0 and not self.record.halted():
                    self._visit(j)
                if self.heat < INFINITY:
                    losses[count], count = self.heat / self.heats[j], count + 1
        ranked = sorted([losses[k] for k in range(count)]) or [1e-3]
        typical = self.scorer.warmth * ranked[3 * count // 5]
        return typical, (self.scorer.work - began + 100) * self.current.n_objects / visits

    def anneal(self, double work, double hot, double cold):
        """Walk while the temperature falls geometrically."""
        cdef double began = self.scorer.work, cooled = began
        self.mode, self.deadline = WALK, began + work
        with nogil:
            while not self._spent():
                if self.scorer.work >= cooled:
                    self.temperature = hot * pow(cold / hot, (self.scorer.work - began) / work)
                    cooled = self.scorer.work + work / 64
                if self.trials >= self.next_adaptation:
                    self.scorer.adapt()
                    self.next_adaptation = self.trials + 3LL * self.current.n_objects
                self._visit_next()

    def descend(self, double work):
        """Take only gains; return whether none is left."""
        self.mode, self.temperature = WALK, 0
        return self._until_calm(work)

    def consult(self, double work, double tolerance, double evaluation_work):
        """From the incumbent, descend by the record's exact judgement; return whether that is finished."""
        self.mode, self.temperature, self.evaluation_work = CONSULT, tolerance, evaluation_work
        return self._until_calm(work)

    def redivide(self, double work, int most_splits):
        """Divide some objects of two or three agents among them in the best way, again and again."""
        self.deadline = self.scorer.work + work
        with nogil:
            while not self._spent():
                self._redivide(most_splits)

    cdef int _until_calm(self, double work) except -1:
        self.deadline = self.scorer.work + work
        with nogil:
            while not self._spent():
                self._visit_next()
                # A whole sweep, in one order, must pass without a step.
                if self.position == self.current.n_objects <= self.calm:
                    self.calm = 0
                    with gil:
                        return True
        return False

    cdef inline bint _spent(self) noexcept nogil:
        return self.scorer.work >= self.deadline or self.record.halted()

    cdef inline void _copy(self, int* out, const int* owners) noexcept nogil:
        memcpy(out, owners, self.current.n_objects * sizeof(int))

    cdef void _draw_candidates(self) noexcept nogil:
        """Draw them anew, as often as a small share of the work allows."""
        cdef double work = (3.0 * self.current.n_agents + 100) * self.current.n_objects
        if not self.candidates.everyone and self.scorer.work >= self.next_draw:
            self.candidates.draw(&self.random)
            self.scorer.work += work
            self.next_draw = self.scorer.work + 40 * work

    cdef int _visit_next(self) except -1 nogil:
        if self.position == self.current.n_objects:
            self.position = 0
            if not self.current.all_loose or below(&self.random, 8) == 0:  # this also sheds rounding errors
                self.current.loosen(&self.random)
                self.scorer.refresh()
            self._draw_candidates()
        cdef int j = self.current.order[self.position]
        self.position += 1
        self.calm += 1
        if self.current.slots[j] < 0:
            self.scorer.work += 15
            return False
        self.scorer.work += 60
        self.heat = self.temperature * self.heats[j]
        return self._visit(j)

    cdef int _visit(self, int j) except -1 nogil:
        """Try exchanges that give object j to another agent, until one is taken."""
        cdef int count = self.candidates.count, first = below(&self.random, count), k, taker
        if self.mode == CONSULT:
            for taker in range(self.current.n_agents):
                if taker != self.current.owners[j] and not self._spent() and self._try_taker(j, taker, True):
                    return True
            return False
        for k in range(first, first + count):
            taker = self.candidates.agents[j, k if k < count else k - count]
            if taker != self.current.owners[j] and self._try_taker(j, taker, False):
                return True
        taker = below(&self.random, self.current.n_agents)
        if taker == self.current.owners[j]:
            return False
        if below(&self.random, 2) and self._swap_bundles(self.current.owners[j], taker):
            return True
        # An outsider seldom has use for an object where there are many agents to choose from.
        if self.candidates.everyone or below(&self.random, min(self.current.n_agents, 200)) >= 10:
            return False
        return self._try_taker(j, taker, True)

    cdef int _try_taker(self, int j, int taker, bint blind) except -1 nogil:
        """The taker gets j, and gives up nothing, or one object in return or to a third agent, or two."""
        cdef int giver = self.current.owners[j], held = self.current.n_loose[taker], k, other, third, last
        cdef const int* loose = self.current.loose_of(taker)
        cdef Exchange* exchange = &self.exchange
        # Where everyone is tried, the visit to the other object would try the same swap.
        cdef bint once = giver >= 0 and (
            self.mode == CONSULT or self.mode == WALK and self.candidates.everyone
        )
        self.scorer.work += 60 + 6 * held
        if self.current.has_rules and not self.current.rules.allowed[taker, j]:
            return False
        self._propose(j, taker)
        if self._attempt():
            return True
        for k in range(held):
            other = loose[k]
            if once and other < j:
                continue
            if blind or self.candidates.wants(giver, other):
                self._propose(j, taker)
                self.current.transfer(exchange, other, giver)
                if self._attempt():
                    return True
        if not held:
            return False

        for _ in range(1 + held // 4):
            other = loose[below(&self.random, held)]
            third = self._candidate(other)
            if third == taker and self.crowded:
                third = -1
            if third == taker or third == giver:
                continue
            self._propose(j, taker)
            self.current.transfer(exchange, other, third)
            last = self._wanted(third, giver, -1) if below(&self.random, 4) else -1
            if last >= 0:
                self.current.transfer(exchange, last, giver)
            if self._attempt():
                return True

        other = self._wanted(taker, giver, -1)
        last = self._wanted(taker, giver, other) if other >= 0 else -1
        if last < 0:
            return False
        self._propose(j, taker)
        self.current.transfer(exchange, other, giver)
        self.current.transfer(exchange, last, giver)
        return self._attempt()

    cdef inline int _wanted(self, int holder, int agent, int taken) noexcept nogil:
        """A random loose object of the holder that the agent wants, other than `taken`; or -1."""
        if holder < 0 or not self.current.n_loose[holder]:
            return -1
        cdef int held = self.current.n_loose[holder], first = below(&self.random, held), k, j
        for k in range(first, first + held):
            j = self.current.loose_of(holder)[k if k < held else k - held]
            self.scorer.work += 4
            if j != taken and self.candidates.wants(agent, j):
                return j
        return -1

    cdef int _swap_bundles(self, int one, int other) except -1 nogil:
        cdef int k
        if one < 0 or not 2 < self.current.n_loose[one] + self.current.n_loose[other] <= MOST_TRANSFERS:
            return False
        clear(&self.exchange)
        for k in range(self.current.n_loose[one]):
            self.current.transfer(&self.exchange, self.current.loose_of(one)[k], other)
        for k in range(self.current.n_loose[other]):
            self.current.transfer(&self.exchange, self.current.loose_of(other)[k], one)
        return self._attempt()

    cdef inline void _propose(self, int j, int taker) noexcept nogil:
        clear(&self.exchange)
        self.current.transfer(&self.exchange, j, taker)

    cdef inline double _gain(self) noexcept nogil:
        self.scorer.work += 35
        if not self.current.permits(&self.exchange):
            return -INFINITY
        self.trials += 1
        return self.scorer.trial(&self.exchange)

    cdef int _attempt(self) except -1 nogil:
        cdef double gain = self._gain()
        if self.mode == WALK:
            if gain > self.scorer.noise or (
                gain > -7 * self.heat < 0 and gain > self.heat * log(uniform(&self.random))
            ):
                return self._step(gain)
        elif self.mode == SURVEY:
            if gain < -self.scorer.noise:
                self.heat = min(self.heat, -gain)
        elif gain > -self.temperature and not self.record.halted() and self._submit():
            return self._step(gain)
        return False

    cdef int _submit(self) except -1 nogil:
        cdef int k
        self._copy(&self.offered[0], self.current.owners)
        for k in range(self.exchange.n_transfers):
            self.offered[self.exchange.objects[k]] = self.exchange.takers[k]
        self.scorer.work += self.evaluation_work
        return self.record.submit(self.evaluator, &self.offered[0])

    cdef bint _step(self, double gain) noexcept nogil:
        """Take the exchange that was just tried."""
        cdef int givers[MOST_TRANSFERS]
        cdef int k
        for k in range(self.exchange.n_transfers):
            givers[k] = self.current.owners[self.exchange.objects[k]]
        self.current.apply(&self.exchange)
        self.scorer.commit(&self.exchange)
        self.scorer.work += 120
        self.calm = 0
        if self.scorer.merit >= self.best_merit:
            self.best_merit, self.best_unsaved = self.scorer.merit, True
        elif self.best_unsaved:  # copied only on leaving it, since climbs are long
            self._copy(&self.best_owners[0], self.current.owners)
            for k in range(self.exchange.n_transfers):
                self.best_owners[self.exchange.objects[k]] = givers[k]
            self.best_unsaved = False
        return True

    cdef void _redivide(self, int most_splits) noexcept nogil:
        cdef int group[MOST_PARTIES]
        cdef int objects[MOST_TRANSFERS]
        cdef int size = 0, count = 0, splits = 1, best_split = -1, agent, j, k, split
        cdef int wanted = 2 + (below(&self.random, 3) == 0)
        cdef double gain, best_gain = self.scorer.noise
        self.scorer.work += 200
        j = below(&self.random, self.current.n_objects)
        for k in range(8):  # an object's owner and candidates are likely to have something to trade
            agent = self._candidate(j)
            agent = agent if k else self.current.owners[j]
            if size < wanted and agent >= 0 and not _among(agent, group, size):
                group[size], size = agent, size + 1
        if size < 2:
            return
        for k in range(4 * MOST_TRANSFERS):
            j = self._wanted(group[k % size], group[(k + 1 + k // size % (size - 1)) % size], -1)
            if j >= 0 and splits * size <= most_splits and count < MOST_TRANSFERS:
                if not _among(j, objects, count):
                    objects[count], count, splits = j, count + 1, splits * size
        for split in range(splits):
            if self._split(split, group, size, objects, count) and not self.record.halted():
                gain = self._gain()
                if gain > best_gain:
                    best_split, best_gain = split, gain
        if best_split >= 0:
            self._split(best_split, group, size, objects, count)
            self._step(self._gain())

    cdef bint _split(self, int split, const int* group, int size, const int* objects,
                     int count) noexcept nogil:
        """Propose the owners that the digits of `split` name; return whether any object moves."""
        cdef int k, taker
        clear(&self.exchange)
        self.scorer.work += 10 * count
        for k in range(count):
            taker, split = group[split % size], split // size
            if taker != self.current.owners[objects[k]]:
                self.current.transfer(&self.exchange, objects[k], taker)
        return self.exchange.n_transfers > 0


cdef inline bint _among(int sought, const int* listed, int count) noexcept nogil:
    cdef int k
    for k in range(count):
        if listed[k] == sought:
            return True
    return False
