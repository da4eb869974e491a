cimport cython
from libc.stdint cimport uint64_t

from riskfair.methods.start._rules cimport Rules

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


@cython.final
cdef class Bundles:
    cdef Rules rules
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

    cdef void loosen(self, uint64_t* random) noexcept nogil
    cdef bint permits(self, const Exchange* exchange) noexcept nogil
    cdef void apply(self, const Exchange* exchange) noexcept nogil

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
