cimport cython

from riskfair._core cimport Evaluator


@cython.final
cdef class RuleSet:
    cdef int n_agents, n_objects
    cdef bint has_conflicts
    cdef const int[::1] min_objects, max_objects, required
    cdef const unsigned char[:, ::1] allowed
    cdef const int[::1] starts, neighbours  # the conflict graph

    cdef bint obeyed(self, const int* owners, int* sizes) noexcept nogil

    cdef inline bint may_add(self, const int* owners, int size, int agent, int j) noexcept nogil:
        """Whether an agent who holds `size` objects may also take j, which nobody is required to hold."""
        return size < self.max_objects[agent] and self.suits(owners, agent, j)

    cdef inline bint suits(self, const int* owners, int agent, int j) noexcept nogil:
        """The same, whatever the size of her bundle."""
        cdef int k
        if self.has_conflicts:
            for k in range(self.starts[j], self.starts[j + 1]):
                if owners[self.neighbours[k]] == agent:
                    return False
        return self.allowed[agent, j]


@cython.final
cdef class Record:
    # Written with the GIL held, and read without it.
    cdef volatile bint _stopped
    cdef volatile double _cutoff
    cdef volatile double _value
    cdef volatile double _most     # the most that an offered allocation may be worth
    cdef volatile double _highest  # under leximin, a tie with this can displace it from the incumbent
    cdef readonly long version     # goes up with each new incumbent
    cdef readonly double error     # the incumbent's certified evaluation error
    cdef readonly bint closed
    cdef double _bound
    cdef double gap
    cdef bint leximin
    cdef bint ranks_unsure         # some tie was broken on approximate ranks
    cdef double rank_error         # the incumbent's
    cdef int[::1] _owners
    cdef double[::1] _ranks

    cdef RuleSet rules             # None without any
    cdef tuple other_rules         # those that `RuleSet` does not hold, checked in Python
    cdef object instance, welfare
    cdef list idle_evaluators
    cdef double began, last_mark
    cdef readonly list trace       # (seconds, value, bound) at each change
    cdef readonly dict statistics
    cdef public str engine         # whose turn it is
    cdef public object improvements  # unless None: gets each change, for the log
    cdef readonly dict engine_seconds

    cdef int submit(self, Evaluator evaluator, const int* owners) except -1 nogil
    cdef int _consider(self, Evaluator evaluator, const int* owners, double value, double error) except -1
    cdef int _changed(self, bint incumbent) except -1

    cdef inline double limit(self) noexcept nogil:
        return self._cutoff

    cdef inline bint halted(self) noexcept nogil:
        return self._stopped
