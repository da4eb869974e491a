# Scorers that describe each bundle by a row of numbers, to which objects can be added.


cdef class Rows(Scorer):
    """Taking an object out of a row is unstable, so rows are only ever added to.

    Over each agent's loose objects stands a binary tree, whose nodes are filled on demand with her row
    without the objects below them. All k leaves cost k log k additions, and the first costs k.
    """

    cdef int width           # of a row: a multiple of 8
    cdef int most_width
    cdef double add_work
    cdef object storage      # keeps alive what `reserve` gave out
    cdef float* pool
    cdef size_t[::1] nodes   # by agent and node: the address of the row without the node's objects, or 0
    cdef float* tried[MOST_PARTIES]

    def __init__(self, instance, Current current, int most_width):
        Scorer.__init__(self, instance, current)
        cdef Py_ssize_t nodes = <Py_ssize_t> current.n_agents * 2 * current.capacity
        self.width = self.most_width = most_width
        self.storage = []
        # Before the agents' rows come a spare and one for each party; before those, room to read backwards.
        self.pool = self.reserve((nodes + MOST_PARTIES + 2) * most_width + 16) + most_width + 16
        self.nodes = np.zeros(nodes, dtype=np.uintp)
        self.noise = 3e-7

    cdef float* reserve(self, Py_ssize_t count) except NULL:
        """Zeroed floats that start on a cache line and live as long as the scorer."""
        cdef float[::1] floats = aligned((count + 1,))
        self.storage.append(floats.base)
        return &floats[0]

    cdef void begin(self, float* out, int agent) noexcept nogil:
        """Write the row of the empty bundle."""

    cdef void add(self, float* out, const float* row, int agent, int j) noexcept nogil:
        """Write `row` with one more object to another place."""

    cdef void build(self) noexcept nogil:
        cdef int n = self.current.n_agents, agent, j
        cdef size_t size = self.width * sizeof(float)
        cdef const float* whole
        for agent in range(n):
            self.begin(self.row(agent, 1), agent)
        for j in range(self.current.n_objects):
            if self.current.slots[j] < 0:
                agent = self.current.owners[j]
                self.add(self.pool, self.row(agent, 1), agent, j)
                memcpy(self.row(agent, 1), self.pool, size)
                self.work += 1.5 * self.add_work
        for agent in range(n):
            whole = self._extend(self.row(agent, 0), self.row(agent, 1), agent, self.current.loose_of(agent),
                                 self.current.n_loose[agent])
            if whole != self.row(agent, 0):
                memcpy(self.row(agent, 0), whole, size)
        memset(&self.nodes[0], 0, self.nodes.shape[0] * sizeof(size_t))
        self.work += n * (50.0 + self.width) + 10.0 * self.current.n_objects

    cdef const float* _extend(self, float* out, const float* row, int agent, const int* objects,
                              int count) noexcept nogil:
        """`row` with some objects added: at `out`, unless there are none."""
        cdef int k
        cdef float* target
        for k in range(count):
            target = out if (count - k) & 1 else self.pool
            self.add(target, row, agent, objects[k])
            row = target
        self.work += count * self.add_work
        return row

    cdef const float* _without(self, int agent, int node, int span) noexcept nogil:
        """The row without the `span` slots under a node. It recurses as deep as the tree: a few levels."""
        if node == 1:
            return self.row(agent, 1)
        cdef size_t* known = &self.nodes[<Py_ssize_t> agent * 2 * self.current.capacity + node]
        cdef int first = (node ^ 1) * span - self.current.capacity
        if not known[0]:
            known[0] = <size_t> self._extend(
                self.row(agent, node), self._without(agent, node >> 1, 2 * span), agent,
                self.current.loose_of(agent) + first, max(min(self.current.n_loose[agent] - first, span), 0)
            )
        return <const float*> known[0]

    cdef const float* after(self, const Party* party, int place) noexcept nogil:
        """A party's row after the exchange."""
        cdef int agent = party.agent, capacity = self.current.capacity, node, span = 1, count = 0, k, first
        cdef float* out = self.pool + <Py_ssize_t> (place + 1) * self.width
        cdef const float* row = self.row(agent, 0)
        cdef const int* objects = &party.gained[0]
        cdef int listed[MOST_LOOSE + MOST_TRANSFERS]
        if party.n_lost:
            node = capacity + self.current.slots[party.lost[0]]
            for k in range(1, party.n_lost):
                while (capacity + self.current.slots[party.lost[k]]) // span != node:
                    node, span = node >> 1, 2 * span
            row = self._without(agent, node, span)
        if span > 1:  # put back what she keeps under the node that covers all her losses
            first = node * span - capacity
            for k in range(first, min(first + span, self.current.n_loose[agent])):
                listed[count] = self.current.loose_of(agent)[k]
                count += not loses(party, listed[count])
            memcpy(listed + count, party.gained, party.n_gained * sizeof(int))
            objects = listed
        self.tried[place] = <float*> self._extend(out, row, agent, objects, count + party.n_gained)
        return self.tried[place]

    cdef void keep(self, int agent, int place) noexcept nogil:
        cdef Py_ssize_t count = 2 * self.current.capacity
        memcpy(self.row(agent, 0), self.tried[place], self.width * sizeof(float))
        memset(&self.nodes[agent * count], 0, count * sizeof(size_t))

    cdef inline float* row(self, int agent, int node) noexcept nogil:
        """Node 0 holds her whole bundle, and node 1 its settled part."""
        cdef Py_ssize_t before = MOST_PARTIES + 1 + <Py_ssize_t> agent * 2 * self.current.capacity
        return self.pool + (before + node) * self.width


cdef class Product(Rows):
    """A value that is a sum of terms, each a product with one factor per agent.

    No factor is 0, and the terms are held as shares of the sum, whose logarithm is kept apart. So there
    is a slope to climb even where the true value is 0, or too small for a float.
    """

    cdef int n_factors       # terms of the sum: a multiple of 8
    cdef double offset       # the logarithm of a constant that multiplies the sum
    cdef float* chances      # of each term
    cdef float* mass         # each term's share of the sum, times `total`
    cdef float total
    cdef float* inverses     # of each agent's factors
    cdef float* ones
    cdef float* joined
    cdef double[::1] terms
    cdef const float* factors[MOST_PARTIES]

    cdef int prepare(self, int most_factors) except -1:
        cdef int t
        self.n_factors = most_factors
        self.chances = self.reserve(<Py_ssize_t> (self.current.n_agents + 4) * most_factors)
        self.mass = self.chances + most_factors
        self.ones = self.mass + most_factors
        self.joined = self.ones + most_factors
        self.inverses = self.joined + most_factors
        self.terms = doubles(most_factors)
        for t in range(most_factors):
            self.ones[t] = 1
        return 0

    cdef const float* factor(self, const float* row, int agent, int place) noexcept nogil:
        return row

    cdef void refresh(self) noexcept nogil:
        cdef int count = self.n_factors, agent, t
        cdef double* terms = &self.terms[0]
        cdef double total = 1, scale
        cdef const float* factor
        cdef float* inverse
        self.build()
        self.merit = self.offset
        for t in range(count):
            terms[t] = self.chances[t]
        for agent in range(self.current.n_agents):
            factor = self.factor(self.row(agent, 0), agent, 0)
            inverse = self.inverses + <Py_ssize_t> agent * count
            scale, total = 1 / total, 0
            for t in range(count):
                inverse[t] = 1 / factor[t]
            for t in range(count):
                terms[t] = terms[t] * factor[t] * scale if terms[t] > 1e-250 else 0
                total += terms[t]
            self.merit += log(total)
        for t in range(count):
            self.mass[t] = <float> (terms[t] / total) if terms[t] > 1e-19 * total else 0
        self.total = 1
        self.work += 3.0 * count * self.current.n_agents

    cdef double trial(self, const Exchange* exchange) noexcept nogil:
        cdef const float* inverses[MOST_PARTIES]
        cdef int count = self.n_factors, k, agent
        inverses[0] = inverses[1] = inverses[2] = self.factors[1] = self.ones
        for k in range(exchange.n_parties):
            agent = exchange.parties[k].agent
            self.factors[k] = self.factor(self.after(&exchange.parties[k], k), agent, k)
            inverses[k] = self.inverses + <Py_ssize_t> agent * count
        cdef const float* second = self.factors[1]
        if exchange.n_parties == 3:
            rf_multiply(self.joined, self.factors[2], inverses[2], self.factors[1], count)
            second = self.joined
        self.work += 70 + 0.15 * count * exchange.n_parties
        cdef double rise = rf_rise(self.mass, self.factors[0], inverses[0], second, inverses[1], count)
        # Both forms are near the logarithm of the ratio, and cheaper.
        return rise / self.total if rise > 0 else rise / max(self.total + rise, 1e-9 * self.total)

    cdef void commit(self, const Exchange* exchange) noexcept nogil:
        cdef int count = self.n_factors, k, agent
        for k in range(exchange.n_parties):
            agent = exchange.parties[k].agent
            self.total = rf_replace(self.mass, self.inverses + <Py_ssize_t> agent * count, self.factors[k],
                                    1 / self.total, count)
            self.merit += log(self.total)
            self.keep(agent, k)
        self.work += exchange.n_parties * (60 + 0.8 * count + 0.1 * self.width)
