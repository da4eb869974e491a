# The allocation that a local search is changing.

cdef enum:
    MOST_LOOSE = 32
    MOST_PARTIES = 3
    MOST_TRANSFERS = 12

# What one agent loses and gains in an exchange.
cdef struct Party:
    int agent
    int n_lost
    int n_gained
    int lost[MOST_TRANSFERS]
    int gained[MOST_TRANSFERS]

cdef struct Exchange:
    int n_parties
    int n_transfers
    Party parties[MOST_PARTIES]
    int objects[MOST_TRANSFERS]
    int takers[MOST_TRANSFERS]


cdef inline void clear(Exchange* exchange) noexcept nogil:
    exchange.n_parties = exchange.n_transfers = 0


cdef inline Party* party_of(Exchange* exchange, int agent) noexcept nogil:
    cdef int k
    for k in range(exchange.n_parties):
        if exchange.parties[k].agent == agent:
            return &exchange.parties[k]
    cdef Party* party = &exchange.parties[exchange.n_parties]
    party.agent, party.n_lost, party.n_gained = agent, 0, 0
    exchange.n_parties += 1
    return party


cdef inline bint loses(const Party* party, int j) noexcept nogil:
    cdef int k
    for k in range(party.n_lost):
        if party.lost[k] == j:
            return True
    return False


@cython.final
cdef class Current:
    """Only a few loose objects of each bundle may move until the next draw; the rest are settled.

    The cost of a step therefore does not grow with the bundles.
    """

    cdef RuleSet rules
    cdef int n_agents, n_objects
    cdef int capacity           # the most loose objects that an agent holds: a power of two
    cdef bint has_rules
    cdef bint all_loose         # only required objects are settled
    cdef int[::1] memory
    cdef int* owners            # by object; -1 for nobody
    cdef int* slots             # by object: its place among its owner's loose objects, or -1 if settled
    cdef int* order             # the objects, shuffled
    cdef int* sizes             # by agent
    cdef int* n_loose
    cdef int* loose             # `capacity` places for each agent

    def __init__(self, instance, RuleSet rules, int capacity):
        cdef Py_ssize_t n = rules.n_agents, size = rules.n_objects, j
        if capacity not in (4, 8, 16, MOST_LOOSE):
            raise ValueError("the capacity must be 4, 8, 16 or 32")
        self.rules, self.has_rules = rules, instance.has_rules
        self.n_agents, self.n_objects, self.capacity = rules.n_agents, rules.n_objects, capacity
        self.memory = ints(3 * size + (2 + capacity) * n)
        self.owners = &self.memory[0]
        self.slots = self.owners + size
        self.order = self.slots + size
        self.sizes = self.order + size
        self.n_loose = self.sizes + n
        self.loose = self.n_loose + n
        for j in range(size):
            self.owners[j], self.order[j] = -1, <int> j

    cdef void loosen(self, uint64_t* random) noexcept nogil:
        """Shuffle the objects and draw the loose ones, leaving each agent places for new ones."""
        cdef int most = self.capacity - self.capacity // 4, agent, j, k
        for k in range(1, self.n_objects):
            j = below(random, k + 1)
            self.order[j], self.order[k] = self.order[k], self.order[j]
        for agent in range(self.n_agents):
            self.sizes[agent] = self.n_loose[agent] = 0
        self.all_loose = True
        for k in range(self.n_objects):
            j = self.order[k]
            agent = self.owners[j]
            self.slots[j] = 0 if agent < 0 else -1
            if agent < 0:
                continue
            self.sizes[agent] += 1
            if self.rules.required[j] >= 0:
                continue
            if self.n_loose[agent] == most:
                self.all_loose = False
                continue
            self.slots[j] = self.n_loose[agent]
            self.loose_of(agent)[self.n_loose[agent]] = j
            self.n_loose[agent] += 1

    cdef bint permits(self, const Exchange* exchange) noexcept nogil:
        """Whether an exchange of loose objects fits, and keeps to the rules."""
        cdef const Party* party
        cdef int givers[MOST_TRANSFERS]
        cdef int k, j, taker, growth
        cdef bint clash = False
        for k in range(exchange.n_parties):
            party = &exchange.parties[k]
            growth = party.n_gained - party.n_lost
            if self.n_loose[party.agent] + growth > self.capacity:
                return False
            if self.has_rules and not (self.rules.min_objects[party.agent] <= self.sizes[party.agent] + growth
                                       <= self.rules.max_objects[party.agent]):
                return False
        if not self.has_rules:
            return True
        for k in range(exchange.n_transfers):
            j = exchange.objects[k]
            givers[k], self.owners[j] = self.owners[j], exchange.takers[k]
        for k in range(exchange.n_transfers):
            taker = exchange.takers[k]
            clash = clash or (taker >= 0 and not self.rules.suits(self.owners, taker, exchange.objects[k]))
        for k in range(exchange.n_transfers):
            self.owners[exchange.objects[k]] = givers[k]
        return not clash

    cdef void apply(self, const Exchange* exchange) noexcept nogil:
        cdef int k, j, agent, last
        for k in range(exchange.n_transfers):
            j = exchange.objects[k]
            agent = self.owners[j]
            if agent >= 0:
                self.sizes[agent] -= 1
                self.n_loose[agent] -= 1
                last = self.loose_of(agent)[self.n_loose[agent]]
                self.loose_of(agent)[self.slots[j]] = last
                self.slots[last] = self.slots[j]
        for k in range(exchange.n_transfers):
            j = exchange.objects[k]
            agent = self.owners[j] = exchange.takers[k]
            if agent >= 0:
                self.slots[j] = self.n_loose[agent]
                self.loose_of(agent)[self.n_loose[agent]] = j
                self.sizes[agent] += 1
                self.n_loose[agent] += 1

    cdef inline int* loose_of(self, int agent) noexcept nogil:
        return self.loose + <Py_ssize_t> agent * self.capacity

    cdef inline void transfer(self, Exchange* exchange, int j, int taker) noexcept nogil:
        """Add to an exchange that object j goes to another agent, or to nobody."""
        cdef Party* party
        exchange.objects[exchange.n_transfers], exchange.takers[exchange.n_transfers] = j, taker
        exchange.n_transfers += 1
        if self.owners[j] >= 0:
            party = party_of(exchange, self.owners[j])
            party.lost[party.n_lost] = j
            party.n_lost += 1
        if taker >= 0:
            party = party_of(exchange, taker)
            party.gained[party.n_gained] = j
            party.n_gained += 1
