# The expected welfare of an allocation, from its agents' curves.

cdef double STEPS_PER_STATE = 16  # what a state costs for each agent, apart from the steps of her curve
cdef double MOST_STEPS = 2.0**23  # over all states of the shared objects, times the square of the detail


cdef int _ascending(const void* a, const void* b) noexcept nogil:
    cdef double left = (<const double*> a)[0], right = (<const double*> b)[0]
    return (left > right) - (left < right)


@cython.final
cdef class Evaluator:
    """The expected welfare of allocations of one instance. It holds scratch memory: use one per thread.

    An allocation is an owner for each object or, if the supply is plural, counts by agent and object.
    Within a regime, and given the qualities of the objects that several agents share, utilities are
    independent. So one curve per agent is enough.
    """

    def __init__(self, instance, welfare, double detail=1.0):
        self.aggregate = aggregate_of(welfare)
        if self.aggregate == TAIL and welfare.level == 1:  # filling the level would round away a rare gain
            self.aggregate = MINIMUM
        self.detail = detail
        if instance.dependence is not None:
            instance = self._with_sets(instance.risk_free() if self.aggregate == SUM else instance)
        self.n_agents, self.n_objects = instance.weights.shape
        self.supply, self.plural, self.is_signed = instance.supply, instance.supply.plural, instance.is_signed
        self.gains = instance.gains
        self.regimes = instance.regimes
        self.qualities = instance.qualities
        self.slots, self.entitlements, self.endowments = instance.counted
        self.n_counted = n = self.entitlements.shape[0]
        if self.sets is not None:
            self.mean_qualities = self.set_means
        elif self.aggregate == SUM or self.is_signed:
            self.mean_qualities = np.append(instance.mean_qualities, 0.0)
        if self.aggregate == TARGET:
            self.targets = instance.targets[instance.entitlements > 0]
        elif self.aggregate == ORDERED:
            self.rank_weights = welfare.rank_weights(n)
        elif self.aggregate == TAIL:
            self.tail = Tail(welfare.level)
        cdef Py_ssize_t most_members = self.n_objects
        if self.plural:
            self.drawn = drawn = instance.is_drawn.view(np.uint8)
            most_members = np.where(drawn, self.supply.units, np.minimum(self.supply.units, n)).sum()
            self.n_holders = ints(self.n_objects)
            self.unshared = doubles(most_members + 1)
            self.shared = SharedFates(instance, n)
        self.builder = CurveBuilder(instance, most_members, detail)
        self.builder.concave = self.aggregate != TARGET
        self.members = ints(most_members + 1)
        self.held = doubles(most_members + 1)
        self.starts = ints(n + 1)
        self.cursors = ints(self.n_agents)
        self.utilities = doubles(n)
        self.tally = doubles(n + 1)
        self.ranks = doubles(n)
        self.curves = <Curve*> calloc(3 * n + 1, sizeof(Curve))
        if self.curves == NULL:
            raise MemoryError()

    def _with_sets(self, instance):
        """The instance on tables of this evaluator's own, which have room for the grades of a whole set."""
        self.sets = Sets(instance.dependence, instance.n_agents)
        self.own_qualities, self.own_chances = instance.qualities, instance.chances
        largest = max(self.sets.sizes)
        padding = (0, 0), (0, 0), (0, (largest - 1) * (instance.n_grades - 1))
        self.set_qualities = qualities = np.pad(instance.qualities, padding)
        self.set_chances = chances = np.pad(instance.chances, padding)
        self.set_means = instance.mean_qualities.copy()
        self.linked_objects, self.linked_weights = np.empty(largest, dtype=np.intc), np.empty(largest)
        self.marks = np.full(instance.n_objects, -1, dtype=np.intc)
        return replace(instance, qualities=qualities, chances=chances)

    def __dealloc__(self):
        cdef int k
        if self.curves != NULL:
            for k in range(3 * self.n_counted + 1):
                release(&self.curves[k])
            free(self.curves)

    def value(self, holdings):
        """The expected welfare. The truth lies in [value, value + error]."""
        cdef const int[::1] checked = self.checked(holdings)
        cdef double value
        with nogil:
            value = self.evaluate(&checked[0])
        return value

    def ranked(self, holdings):
        """The expected lowest, second lowest, ... utility per unit of entitlement."""
        cdef const int[::1] checked = self.checked(holdings)
        with nogil:
            self.rank(&checked[0])
        return np.array(self.ranks)

    def outcomes(self, holdings, int agent, int regime):
        """A counted agent's possible utilities in a regime, their chances, and whether they are exact."""
        if not (0 <= agent < self.n_agents and 0 <= regime < self.regimes.shape[0]) or self.slots[agent] < 0:
            raise IndexError("no such agent or regime")
        cdef const int[::1] checked = self.checked(holdings)
        cdef Curve* curve = self.curves
        self._group(&checked[0])
        cdef int slot = self.slots[agent], first = self.starts[slot]
        self.builder.plan(1)
        cdef bint exact = self.builder.build(curve, self.endowments[slot], regime, &self.members[first],
                                             &self.held[first], self.starts[slot + 1] - first, BELOW)
        cdef double[:, ::1] copied = double_table(2, curve.count)
        cdef int k
        for k in range(curve.count):
            copied[0, k], copied[1, k] = curve.levels[k], curve.chances[k]
        return (*np.asarray(copied), exact)

    cdef const int[::1] checked(self, holdings):
        """Counts are taken for any supply."""
        if self.plural:
            return checked_counts(holdings, self.n_agents, self.supply)
        if getattr(holdings, "ndim", 1) == 2:
            checked_counts(holdings, self.n_agents, self.supply)
            holdings = owners_of_counts(holdings)
        return _checked_owners(holdings, self.n_agents, self.n_objects)

    cdef double evaluate(self, const int* holdings) except? -1 nogil:
        cdef double value = 0, below, above
        cdef int regime, k
        cdef bint exact
        self.error = 0
        if self.aggregate == ORDERED:  # the weights sum to 1
            self.rank(holdings)
            for k in range(self.n_counted):
                value += self.rank_weights[k] * self.ranks[k]
            below = value - self.rank_error if self.is_signed else max(value - self.rank_error, 0.0)
            self.error = value + self.rank_error - below
            return self._rounded(below)
        self._group(holdings)
        if self.aggregate == TAIL:
            return self._rounded(self._tail_value())
        if self.aggregate == SUM:  # a sum commutes with the expectation
            self._sum_bundles(&self.mean_qualities[0])
            return self._rounded(self._welfare())
        for regime in range(self.regimes.shape[0]):
            if self.qualities.shape[2] == 1:
                self._sum_bundles(&self.qualities[regime, 0, 0] if self.n_objects else NULL)
                value += self.regimes[regime] * self._welfare()
                continue
            exact = self._build_fixed(regime, BELOW, NULL)
            below = self._expect_over_states()
            value += self.regimes[regime] * below
            if not exact:
                self._build(regime, ABOVE, NULL)
                above = self._expect_over_states()
                self.error += self.regimes[regime] * max(above - below, 1e-13 * fabs(below))
        return self._rounded(value)

    cdef double _tail_value(self) except? -1 nogil:
        """A mean over the worst outcomes is no sum over the regimes, so each side takes a pass over them."""
        cdef bint exact = True
        self._add_lowest(BELOW, &exact)
        cdef double below = self.tail.take(), above = below + self.tail.slip
        if not exact:
            self._add_lowest(ABOVE, &exact)
            above = max(self.tail.take() + self.tail.slip, below + 1e-13 * fabs(below))
        self.error = above - below
        return below

    cdef int _add_lowest(self, Side side, bint* exact) except -1 nogil:
        """Fill the tail with the outcomes of the lowest utility."""
        cdef int regime, k
        cdef double odds
        cdef bint conditioned
        self.tail.count, self.tail.slip = 0, 0
        for regime in range(self.regimes.shape[0]):
            if self.qualities.shape[2] == 1:
                self._sum_bundles(&self.qualities[regime, 0, 0] if self.n_objects else NULL)
                self.tail.add(self._welfare(), self.regimes[regime])
                continue
            if not self._build_fixed(regime, side, NULL):
                exact[0] = False
            conditioned = self.plural and self.shared.n_fixed
            odds = self.shared.first_state() if conditioned else 1
            while odds >= 0:
                if conditioned:
                    self._shift()
                self._lowest_outcomes(False)
                for k in range(self.curves.count):
                    self.tail.add(self.curves.levels[k], self.regimes[regime] * odds * self.curves.chances[k])
                odds = self.shared.next_state() if conditioned else -1
        return 0

    cdef int rank(self, const int* holdings) except -1 nogil:
        cdef int regime, agent, n = self.n_counted
        cdef double chance, noise, odds, n_states
        self.rank_error = 0
        self._group(holdings)
        self.ranks[:] = 0
        for regime in range(self.regimes.shape[0]):
            chance = self.regimes[regime]
            if self.qualities.shape[2] == 1:
                self._sum_bundles(&self.qualities[regime, 0, 0] if self.n_objects else NULL)
                for agent in range(n):
                    self.utilities[agent] /= self.entitlements[agent]
                qsort(&self.utilities[0], n, sizeof(double), _ascending)
                for agent in range(n):
                    self.ranks[agent] += chance * self.utilities[agent]
                continue
            # A grid adds to each gain a noise of mean 0 and deviation at most half a step. No rank moves
            # further than the noisiest utility, whose mean size is at most the root of all the variances.
            self._build_fixed(regime, BELOW, &noise)
            self.rank_error += chance * noise
            if not (self.plural and self.shared.n_fixed):
                self._add_ranks(chance, 1)
                continue
            n_states, odds = self.shared.n_states, self.shared.first_state()
            while odds >= 0:
                self._shift()
                self._add_ranks(chance * odds, n_states)
                odds = self.shared.next_state()
        for agent in range(n if self.is_signed else 0):
            self.ranks[agent] = self._rounded(self.ranks[agent])
        return 0

    cdef void _group(self, const int* owners) noexcept nogil:
        if self.plural:
            self._group_counts(owners)
            self._fold_sets()
            return
        cdef int agent, j
        self.cursors[:] = 0
        for j in range(self.n_objects):
            if owners[j] >= 0 and self.slots[owners[j]] >= 0:
                self.cursors[self.slots[owners[j]]] += 1
        self.starts[0] = 0
        for agent in range(self.n_counted):
            self.starts[agent + 1] = self.starts[agent] + self.cursors[agent]
            self.cursors[agent] = self.starts[agent]
        for j in range(self.n_objects):
            agent = self.slots[owners[j]] if owners[j] >= 0 else -1
            if agent >= 0:
                self.members[self.cursors[agent]] = j
                self.held[self.cursors[agent]] = self.gains[owners[j], j]
                self.cursors[agent] += 1
        self._fold_sets()

    cdef void _fold_sets(self) noexcept nogil:
        """Replace what each agent holds of a set by one member, or by none if it yields nothing."""
        if self.sets is None:
            return
        cdef int agent, k, j, place, number, count, first, last = 0, end = 0
        for agent in range(self.n_counted):
            first, last = last, self.starts[agent + 1]
            for k in range(first, last):
                self.marks[self.members[k]] = k
            for k in range(first, last):
                j, number = self.members[k], self.sets.set_of[self.members[k]]
                if number >= 0:
                    if self.marks[j] < 0:
                        continue
                    count = 0
                    for place in range(self.sets.starts[number], self.sets.starts[number + 1]):
                        if self.marks[self.sets.members[place]] >= 0:
                            self.linked_objects[count] = self.sets.members[place]
                            self.linked_weights[count] = self.held[self.marks[self.sets.members[place]]]
                            self.marks[self.sets.members[place]], count = -1, count + 1
                    self.held[k] = self._stand_for(agent, count)
                self.marks[j] = -1
                if self.held[k]:
                    self.members[end], self.held[end], end = j, self.held[k], end + 1
            self.starts[agent + 1] = end

    cdef double _stand_for(self, int agent, int count) noexcept nogil:
        """Write the grades of the linked objects together in the rows of the first; return its weight."""
        cdef const int* objects = &self.linked_objects[0]
        cdef const double* weights = &self.linked_weights[0]
        cdef double weight = self.sets.weight_of(objects, weights, count), mean = 0
        if weight == 0:
            return 0
        cdef int j = objects[0], regime, grade, n_grades = 1
        cdef bint averaged = self.sets.averaged[self.sets.set_of[j]]
        if averaged:
            mean = self.sets.expected_gain(agent, objects, weights, count)
            self.sets.grades[0] = Grade(mean / weight, 1, 0)
        self.set_means[j] = 0
        for regime in range(self.regimes.shape[0]):
            if not averaged:
                n_grades = self.sets.combine(&self.own_qualities[regime, 0, 0],
                                             &self.own_chances[regime, 0, 0], self.own_chances.shape[2],
                                             objects, weights, count)
            for grade in range(self.set_chances.shape[2]):
                self.set_chances[regime, j, grade] = self.sets.grades[grade].chance if grade < n_grades else 0
            for grade in range(n_grades):
                self.set_qualities[regime, j, grade] = self.sets.grades[grade].amount
                self.set_means[j] += (self.regimes[regime] * self.sets.grades[grade].chance
                                      * self.sets.grades[grade].amount)
        return weight

    cdef void _group_counts(self, const int* counts) noexcept nogil:
        """Units with one quality are one member, and a copy with a risk of its own is one too."""
        cdef int agent, j, _copy, count, end = 0
        self.n_holders[:] = 0
        self.starts[0] = 0
        for agent in range(self.n_agents):
            if self.slots[agent] < 0:
                continue
            for j in range(self.n_objects):
                count = counts[<Py_ssize_t> agent * self.n_objects + j]
                if count == 0 or (self.gains[agent, j] == 0
                                  and (self.sets is None or self.sets.set_of[j] < 0)):
                    continue
                self.n_holders[j] += not self.drawn[j]
                for _copy in range(count if self.drawn[j] else 1):
                    self.members[end] = j
                    self.held[end] = self.gains[agent, j] * (1 if self.drawn[j] else count)
                    end += 1
            self.starts[self.slots[agent] + 1] = end

    cdef void _sum_bundles(self, const double* qualities) noexcept nogil:
        cdef int agent, k
        cdef double utility
        for agent in range(self.n_counted):
            utility = self.endowments[agent]
            for k in range(self.starts[agent], self.starts[agent + 1]):
                utility += self.held[k] * qualities[self.members[k]]
            self.utilities[agent] = utility

    cdef double _welfare(self) noexcept nogil:
        """The welfare of the sure `utilities`."""
        cdef int agent
        cdef bint lowest = self.aggregate == MINIMUM or self.aggregate == TAIL
        cdef double result = INFINITY if lowest else self.aggregate == TARGET
        for agent in range(self.n_counted):
            if lowest:
                result = min(result, self.utilities[agent] / self.entitlements[agent])
            elif self.aggregate == SUM:
                result += self.utilities[agent]
            elif self.aggregate == TARGET:
                result *= self.utilities[agent] >= self.targets[agent]
            elif self.utilities[agent] <= self._residue(agent):
                return 0
            else:
                result += self.entitlements[agent] * log(self.utilities[agent])
        return exp(result / self.n_counted) if self.aggregate == PRODUCT else result

    cdef double _residue(self, int agent) noexcept nogil:
        """What rounding can leave of a utility whose terms cancel. It counts as 0, as a root magnifies it."""
        if not self.is_signed:
            return 0
        cdef int k
        cdef double cancelled = fabs(self.endowments[agent])
        for k in range(self.starts[agent], self.starts[agent + 1]):
            cancelled += max(-self.held[k], 0) * self.mean_qualities[self.members[k]]
        return SAME * cancelled

    cdef double _rounded(self, double value) noexcept nogil:
        """0 in place of what is left when goods and costs cancel but for their rounding."""
        cdef int agent, k
        cdef double gross, largest = 0
        if self.aggregate == TARGET:
            return min(value, 1.0)
        if not self.is_signed or self.aggregate == PRODUCT:
            return value
        for agent in range(self.n_counted):
            gross = fabs(self.endowments[agent])
            for k in range(self.starts[agent], self.starts[agent + 1]):
                gross += fabs(self.held[k]) * self.mean_qualities[self.members[k]]
            if self.aggregate == SUM:
                largest += gross
            elif agent == 0 or gross < largest * self.entitlements[agent]:
                largest = gross / self.entitlements[agent]
        return 0 if fabs(value) <= SAME * largest else value

    cdef void _find_shared(self, int regime) noexcept nogil:
        cdef int agent, j, k
        self.shared.clear(regime)
        for j in range(self.n_objects):
            if self.n_holders[j] > 1:
                memset(&self.shared.amounts[j, 0], 0, self.n_counted * sizeof(double))
        for agent in range(self.n_counted):
            for k in range(self.starts[agent], self.starts[agent + 1]):
                if self.n_holders[self.members[k]] > 1:
                    self.shared.amounts[self.members[k], agent] = self.held[k]
        for j in range(self.n_objects):
            if self.n_holders[j] > 1:
                self.shared.add(j, &self.entitlements[0])

    cdef int _build_fixed(self, int regime, Side side, double* noise) except -1 nogil:
        """`_build`, after choosing as many shared objects to condition on as the budget allows."""
        if not self.plural:
            return self._build(regime, side, noise)
        cdef double budget = MOST_STEPS * self.detail * self.detail / self.regimes.shape[0]
        cdef double steps = STEPS_PER_STATE * self.n_counted, n_states
        cdef int agent, exact
        self._find_shared(regime)
        while True:
            n_states = self.shared.fix(budget / steps)
            self.builder.plan(n_states)
            exact = self._build(regime, side, noise)
            steps = 0
            for agent in range(self.n_counted if n_states > 1 else 0):
                steps += STEPS_PER_STATE + self.curves[self.n_counted + 1 + agent].count
            if n_states * steps <= 2 * budget:
                return exact

    cdef int _build(self, int regime, Side side, double* noise) except -1 nogil:
        """Build every agent's distribution, less the objects conditioned on; return whether all is exact.

        A shared object that is not conditioned on is bracketed. ABOVE gives it its mean, which raises a
        concave welfare. BELOW draws it anew for each holder. That lowers the minimum and the product: both
        are supermodular, and its holders gain or lose together. For the ranks it has its mean, and counts
        as noise. Reaching all targets is supermodular too, but not concave: ABOVE also draws it anew, which
        keeps each agent's own chance, and takes the least of those.
        """
        cdef int agent, first, k, place, n_shared = self.shared.n_listed if self.plural else 0
        cdef bint exact = True, drawn_anew = (side == BELOW or self.aggregate == TARGET) and noise == NULL
        cdef Curve* curves = self.curves
        cdef const double* weights = &self.unshared[0] if n_shared else &self.held[0]
        cdef double sure, deviation = 0
        if n_shared:
            exact, deviation = self.shared.n_fixed == n_shared, self.shared.unfixed_deviation()
            curves += self.n_counted + 1 if self.shared.n_fixed else 0
        self.by_least = side == ABOVE and not exact
        for agent in range(self.n_counted):
            first, sure = self.starts[agent], self.endowments[agent]
            for k in range(first, self.starts[agent + 1] if n_shared else first):
                place, self.unshared[k] = self.shared.places[self.members[k]], 0
                if place < 0 or (place >= self.shared.n_fixed and drawn_anew):
                    self.unshared[k] = self.held[k]
                elif place >= self.shared.n_fixed:
                    sure += self.held[k] * self.shared.mean(self.members[k])
            if not self.builder.build(&curves[agent], sure, regime, &self.members[first], weights + first,
                                      self.starts[agent + 1] - first, side):
                exact = False
                deviation = hypot(deviation, self.builder.span / self.builder.grid_cells
                                  / self.entitlements[agent] / 2 * sqrt(self.builder.n_risky))
        if noise != NULL:
            noise[0] = deviation
        return exact

    cdef double _expect_over_states(self) except? -1 nogil:
        if not (self.plural and self.shared.n_fixed):
            return self._expect()
        cdef double value = 0, odds = self.shared.first_state()
        while odds >= 0:
            self._shift()
            value += odds * self._expect()
            odds = self.shared.next_state()
        return value

    cdef int _shift(self) except -1 nogil:
        """Set each agent's distribution for the state in hand of the shared objects."""
        cdef int agent, k
        cdef Curve* curve
        cdef const Curve* rest
        for agent in range(self.n_counted):
            curve, rest = &self.curves[agent], &self.curves[self.n_counted + 1 + agent]
            reserve(curve, rest.count)
            curve.count = rest.count
            memcpy(curve.chances, rest.chances, rest.count * sizeof(double))
            for k in range(rest.count):
                curve.levels[k] = rest.levels[k] + self.shared.offsets[agent]
        return 0

    cdef void _per_entitlement(self) noexcept nogil:
        cdef int agent, k
        for agent in range(self.n_counted):
            if self.entitlements[agent] != 1:
                for k in range(self.curves[agent].count):
                    self.curves[agent].levels[k] /= self.entitlements[agent]

    cdef double _expect(self) except? -1 nogil:
        """The expected welfare of the distributions just built, which it uses up."""
        cdef Curve* curves = self.curves
        cdef int n = self.n_counted, agent, k
        cdef double result = 1, moment, residue
        if self.aggregate == TARGET:
            return self._reached()
        if self.aggregate == PRODUCT:  # the expectation of a product of independent factors
            for agent in range(n):
                moment, residue = 0, self._residue(agent)
                for k in range(curves[agent].count):
                    if curves[agent].levels[k] > residue:
                        moment += curves[agent].chances[k] * pow(curves[agent].levels[k],
                                                                 self.entitlements[agent] / n)
                result *= moment
            return result
        self._lowest_outcomes(not self.is_signed)
        if self.is_signed:  # an integral from the lowest level up would lose a rare, large loss to rounding
            result = 0
            for k in range(curves.count):
                result += curves.levels[k] * curves.chances[k]
            return result
        result = curves.levels[0]
        for k in range(1, curves.count):
            result += (curves.levels[k] - curves.levels[k - 1]) * curves.chances[k]
        return result

    cdef int _lowest_outcomes(self, bint cumulative) except -1 nogil:
        """Leave the lowest utility's survival curve, or else its distribution, as the first curve."""
        cdef Curve* curves = self.curves
        cdef int n = self.n_counted, agent, stride = 1
        self._per_entitlement()
        for agent in range(n if cumulative else 0):
            accumulate(&curves[agent])
        while stride < n:  # in pairs, so that a step is merged only log(n) times
            agent = 0
            while agent + stride < n:
                if cumulative:
                    lower_of(&curves[agent], &curves[agent + stride], &curves[n])
                else:
                    lower_outcomes(&curves[agent], &curves[agent + stride], &curves[n])
                curves[agent], curves[n] = curves[n], curves[agent]
                agent += 2 * stride
            stride *= 2
        return 0

    cdef double _reached(self) noexcept nogil:
        """The chance that all reach their targets."""
        cdef int agent, k
        cdef double result = 1, hers
        cdef const Curve* curve
        for agent in range(self.n_counted):
            curve, hers = &self.curves[agent], 0
            k = curve.count
            while k and curve.levels[k - 1] >= self.targets[agent]:
                k -= 1
                hers += curve.chances[k]
            if k:
                result = min(result, hers) if self.by_least else result * hers
        return result

    cdef double _next_step(self, const Curve* curves, double level) noexcept nogil:
        """Move each cursor to its curve's first step above `level`; return the lowest of those steps."""
        cdef double lowest = INFINITY
        cdef int agent
        cdef const Curve* curve
        for agent in range(self.n_counted):
            curve = &curves[agent]
            while self.cursors[agent] < curve.count and curve.levels[self.cursors[agent]] <= level:
                self.cursors[agent] += 1
            if self.cursors[agent] < curve.count:
                lowest = min(lowest, curve.levels[self.cursors[agent]])
        return lowest

    cdef int _add_ranks(self, double chance, double n_calls) except -1 nogil:
        """Of the distributions just built, which it uses up. Gains and losses are each summed from 0."""
        cdef int agent
        cdef Curve* negated = self.curves + 2 * self.n_counted + 1
        self._per_entitlement()
        if self.is_signed:
            for agent in range(self.n_counted):
                negate(&self.curves[agent], &negated[agent])
            self._add_positive_ranks(negated, chance, n_calls, True)
        self._add_positive_ranks(self.curves, chance, n_calls, False)
        return 0

    cdef void _add_positive_ranks(self, Curve* curves, double chance, double n_calls,
                                  bint negated) noexcept nogil:
        """The k-th lowest utility exceeds t when at least n - k + 1 agents do: integrate that from t = 0."""
        cdef int n = self.n_counted, agent, k, sure, unsure
        cdef double most_cells = max(self.detail * 2.0**27 / (n_calls * n * n * self.regimes.shape[0]),
                                     128 * self.detail, 2)
        cdef double* tally = &self.tally[0]
        cdef double top = 0, low = 0, cells = 0, width = 0, high, above
        for agent in range(n):
            accumulate(&curves[agent])
            top = max(top, _top(&curves[agent]))
        self.cursors[:] = 0
        while low < top and cells <= most_cells:
            low, cells = self._next_step(curves, low), cells + 1
        if cells > most_cells:  # averaging curves over cells moves no utility out of its cell
            width = max(top / most_cells, DBL_MIN)
            self.rank_error += chance * width

        self.cursors[:] = 0
        low = 0
        while low < top:
            high = max(self._next_step(curves, low), low + width)
            tally[0], sure, unsure = 1, 0, 0  # tally[k]: the chance that k of the unsure agents are above
            for agent in range(n):
                above = _mean_height(&curves[agent], self.cursors[agent], low, high)
                if above >= 1:
                    sure += 1
                elif above > 0:
                    unsure += 1
                    tally[unsure] = 0
                    for k in range(unsure, 0, -1):
                        tally[k] = tally[k] * (1 - above) + tally[k - 1] * above
                    tally[0] *= 1 - above
            above = 0
            for k in range(sure + unsure, 0, -1):
                above = above + tally[k - sure] if k > sure else 1
                if negated:
                    self.ranks[k - 1] -= chance * (high - low) * above
                else:
                    self.ranks[n - k] += chance * (high - low) * above
            low = high


cdef inline double _top(const Curve* curve) noexcept nogil:
    return curve.levels[curve.count - 1]


cdef inline double _mean_height(const Curve* curve, int k, double low, double high) noexcept nogil:
    """The mean of a survival curve from `low` to `high`, given its first step `k` above `low`."""
    cdef double area = 0, left = low
    if k < curve.count and curve.levels[k] >= high:
        return curve.chances[k]
    while k < curve.count and left < high:
        area += (min(curve.levels[k], high) - left) * curve.chances[k]
        left = curve.levels[k]
        k += 1
    return area / (high - low)
