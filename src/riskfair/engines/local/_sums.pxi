# The scorer for sure utilities, or a few scenarios.

cdef enum Form:
    SOFT_MINIMUM
    SHORTFALL  # stands in for the minimum in one scenario
    LOGARITHMS
    TOTAL

# Stands for a utility of 0 under a logarithm.
cdef double NOTHING = 1e-300


@cython.final
cdef class Sums(Scorer):
    """Each agent adds a term to a sum. Products and totals take one scenario.

    The true minimum ignores all agents but one, which would leave the search without a slope. It gives way
    to a soft minimum or, in one scenario, to the weighted shortfall from a target just above the best
    level so far. An agent's weight grows for as long as she falls short.
    """

    cdef Form form
    cdef int n_scenarios
    cdef const double[::1] chances
    cdef const double[:, ::1] qualities  # by object and scenario
    cdef double[:, ::1] utilities        # by agent and scenario
    cdef double[:, ::1] terms
    cdef double[:, ::1] tried            # the utilities of the last trial, by party
    cdef double[::1] totals              # by scenario: the sum of the terms
    cdef double[::1] origins             # by scenario: the level whose term is 1
    cdef double[::1] sharpness           # by agent: 1 / (entitlement * softness)
    cdef double softness                 # how far above the lowest level another still matters
    cdef double scale                    # turns differences into relative ones
    cdef double target                   # in units of the softness
    cdef double stride                   # how far it stands above the best level
    cdef double[::1] urgencies           # by agent: the weight of her shortfall

    def __init__(self, instance, Current current, welfare):
        Scorer.__init__(self, instance, current)
        cdef Aggregate aggregate = aggregate_of(welfare)
        self.form = SOFT_MINIMUM if aggregate == MINIMUM else TOTAL if aggregate == SUM else LOGARITHMS
        if instance.n_grades > 1 or (instance.n_regimes > 1 and self.form != SOFT_MINIMUM):
            raise ValueError("this scorer does not cover the instance's risk")
        self.n_scenarios, self.chances = instance.n_regimes, instance.regimes
        self.qualities = instance.qualities[:, :, 0].T.copy()
        self.utilities = double_table(current.n_agents, self.n_scenarios)
        self.terms = double_table(current.n_agents, self.n_scenarios)
        self.tried = double_table(MOST_PARTIES, self.n_scenarios)
        self.totals, self.origins = doubles(self.n_scenarios), doubles(self.n_scenarios)
        self.sharpness, self.urgencies = np.ones((2, current.n_agents))
        self.softness = self.scale = 1
        self.noise = 1e-13

    cdef void fit(self, double detail) noexcept nogil:
        cdef int agent, r, counted = 0
        cdef bint sure
        cdef double utility, grain, total = 0, lowest = INFINITY
        self._add_up()
        for agent in range(self.current.n_agents):
            utility = 0
            for r in range(self.n_scenarios):
                utility += self.chances[r] * self.utilities[agent, r]
            total += utility
            if utility > 0:
                lowest = min(lowest, utility / self.entitlements[agent])
                counted += 1
        if self.form == SOFT_MINIMUM or self.form == SHORTFALL:
            sure = self.n_scenarios == 1 and counted == self.current.n_agents and not self.lenient
            self.form = SHORTFALL if sure else SOFT_MINIMUM
            self.warmth, self.target = 0.15 if sure else 1, 0
        # The worth of a typical object to the agents at the bottom.
        grain = lowest * counted / max(self.current.n_objects, counted) if counted else 1
        self.softness = max(0.3 * grain / (detail * detail), NOTHING)
        # Larger bundles can be evened out more finely, and a target beyond everyone evens out nothing.
        self.stride = 0.1 * counted / max(self.current.n_objects, counted)
        self.scale = 1 / max(total if self.form == TOTAL else lowest if counted else 1, NOTHING)
        for agent in range(self.current.n_agents):
            self.sharpness[agent] = 1 / max(self.entitlements[agent] * self.softness, NOTHING)
        self._aggregate(True)

    cdef void refresh(self) noexcept nogil:
        self._add_up()
        self._aggregate(True)

    cdef void _add_up(self) noexcept nogil:
        cdef int agent, j, r
        for agent in range(self.current.n_agents):
            for r in range(self.n_scenarios):
                self.utilities[agent, r] = self.endowments[agent]
        for j in range(self.current.n_objects):
            agent = self.current.owners[j]
            if agent >= 0:
                for r in range(self.n_scenarios):
                    self.utilities[agent, r] += self.weights[agent, j] * self.qualities[j, r]
        self.work += (10.0 + self.n_scenarios) * self.current.n_objects

    cdef inline double _term(self, int agent, int r, double utility) noexcept nogil:
        if self.form == SOFT_MINIMUM:
            return exp(max(min(self.origins[r] - utility * self.sharpness[agent], 600), -600))
        if self.form == LOGARITHMS:
            return self.entitlements[agent] * log(max(utility, NOTHING)) / self.current.n_agents
        return utility

    cdef void _aggregate(self, bint anew) noexcept nogil:
        cdef int n = self.current.n_agents, agent, r
        cdef double lowest, total = 0, value = 0
        for r in range(self.n_scenarios):
            lowest = INFINITY
            for agent in range(n):
                lowest = min(lowest, self.utilities[agent, r] * self.sharpness[agent])
            if anew or (self.form == SOFT_MINIMUM and fabs(lowest - self.origins[r]) > 100):
                self.origins[r] = lowest
                for agent in range(n):
                    self.terms[agent, r] = self._term(agent, r, self.utilities[agent, r])
                self.work += 15 * n
            total = 0
            for agent in range(n):
                total += self.terms[agent, r]
            self.totals[r] = total
            value += self.chances[r] * lowest * self.softness
        self.work += 60 + 3.0 * n * self.n_scenarios
        if self.form == LOGARITHMS:
            self.merit = total
        else:
            self.merit = log(max(total if self.form == TOTAL else value, NOTHING))
            self.target = max(self.target, value / self.softness + self.stride)

    cdef inline double _after(self, const Party* party, int r) noexcept nogil:
        cdef const double* weights = &self.weights[party.agent, 0]
        cdef double before = self.utilities[party.agent, r], utility = before
        cdef int k
        for k in range(party.n_lost):
            utility -= weights[party.lost[k]] * self.qualities[party.lost[k], r]
        if utility < 1e-6 * before:  # little but rounding is left
            utility = self._remainder(party, r)
        for k in range(party.n_gained):
            utility += weights[party.gained[k]] * self.qualities[party.gained[k], r]
        return utility

    cdef double _remainder(self, const Party* party, int r) noexcept nogil:
        cdef int agent = party.agent, k, j
        cdef bint listed = self.current.sizes[agent] == self.current.n_loose[agent]
        cdef int count = self.current.n_loose[agent] if listed else self.current.n_objects
        cdef double utility = self.endowments[agent]
        for k in range(count):
            j = self.current.loose_of(agent)[k] if listed else k
            if self.current.owners[j] == agent and not loses(party, j):
                utility += self.weights[agent, j] * self.qualities[j, r]
        self.work += count
        return utility

    cdef double trial(self, const Exchange* exchange) noexcept nogil:
        cdef int k, r, agent
        cdef double gain = 0, before, after, others
        self.work += self.n_scenarios * (10 + 10 * exchange.n_transfers)
        if self.form == SHORTFALL:
            return self._relief(exchange)
        for r in range(self.n_scenarios):
            before = after = 0
            for k in range(exchange.n_parties):
                self.tried[k, r] = self._after(&exchange.parties[k], r)
            self.work += 20 + 20 * exchange.n_parties
            if self.form == SOFT_MINIMUM and self.lenient:
                gain += self.chances[r] * self._rise_among(exchange, r)
                continue
            for k in range(exchange.n_parties):
                agent = exchange.parties[k].agent
                before += self.terms[agent, r]
                after += self._term(agent, r, self.tried[k, r])
            if self.form != SOFT_MINIMUM:
                return (after - before) * (self.scale if self.form == TOTAL else 1)
            others = max(self.totals[r] - before, 0)
            gain += self.chances[r] * log(self.totals[r] / (others + after))
        return gain * self.softness * self.scale

    cdef inline double _relief(self, const Exchange* exchange) noexcept nogil:
        """The fall in the weighted shortfall. Surplus counts a little, or it would be wasted."""
        cdef double relief = 0, before, after
        cdef int k, agent
        for k in range(exchange.n_parties):
            agent = exchange.parties[k].agent
            self.tried[k, 0] = self._after(&exchange.parties[k], 0)
            before = self.utilities[agent, 0] * self.sharpness[agent]
            after = self.tried[k, 0] * self.sharpness[agent]
            relief += self.urgencies[agent] * (
                min(after, self.target) - min(before, self.target)
                + 0.1 * (min(after, 2 * self.target) - min(before, 2 * self.target))
            )
        return relief * self.softness * self.scale

    cdef void adapt(self) noexcept nogil:
        cdef int n = self.current.n_agents, agent
        cdef double total = 0
        if self.form != SHORTFALL:
            return
        for agent in range(n):
            if self.utilities[agent, 0] * self.sharpness[agent] < self.target:
                self.urgencies[agent] += 0.3
            total += self.urgencies[agent]
        for agent in range(n):
            self.urgencies[agent] = 0.02 + 0.98 * n * self.urgencies[agent] / total
        self.work += 8 * n

    cdef double _rise_among(self, const Exchange* exchange, int r) noexcept nogil:
        """The rise in the soft minimum of the parties alone, however far they are above the others."""
        cdef double lowest_before = INFINITY, lowest_after = INFINITY, before = 0, after = 0, sharpness
        cdef int k, agent
        for k in range(exchange.n_parties):
            agent = exchange.parties[k].agent
            lowest_before = min(lowest_before, self.utilities[agent, r] * self.sharpness[agent])
            lowest_after = min(lowest_after, self.tried[k, r] * self.sharpness[agent])
        for k in range(exchange.n_parties):
            agent = exchange.parties[k].agent
            sharpness = self.sharpness[agent]
            before += exp(max(lowest_before - self.utilities[agent, r] * sharpness, -600))
            after += exp(max(lowest_after - self.tried[k, r] * sharpness, -600))
        self.work += 20 * exchange.n_parties
        return lowest_after - lowest_before + log(before / after)

    cdef void commit(self, const Exchange* exchange) noexcept nogil:
        cdef int k, r, agent
        for k in range(exchange.n_parties):
            agent = exchange.parties[k].agent
            for r in range(self.n_scenarios):
                self.utilities[agent, r] = self.tried[k, r]
                self.terms[agent, r] = self._term(agent, r, self.tried[k, r])
        self._aggregate(False)
