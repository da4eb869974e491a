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
    cdef readonly double gap
    cdef bint leximin
    cdef bint ranks_unsure         # some tie was broken on approximate ranks
    cdef double rank_error         # the incumbent's
    cdef tuple shape               # of the holdings
    cdef dict thread_engines
    cdef int[::1] _holdings
    cdef double[::1] _ranks

    cdef RuleSet rules             # None without any
    cdef bint has_other_rules      # some that `RuleSet` does not hold, which are checked in Python
    cdef object instance, welfare
    cdef list idle_evaluators
    cdef double began, last_mark
    cdef readonly list trace       # (seconds, value, bound) at each change
    cdef public dict statistics
    cdef public str engine         # whose turn it is
    cdef readonly str allocation_by, bound_by  # whose turn it was when they last improved
    cdef readonly list followers   # records that are stopped along with this one
    cdef public object shortlist   # unless None: gets every allocation over the cutoff, and sets that
    cdef public object improvements  # unless None: gets each change, for the log
    cdef public dict engine_seconds

    cdef int submit(self, Evaluator evaluator, const int* holdings) except -1 nogil
    cdef int _consider(self, Evaluator evaluator, const int* holdings, double value, double error) except -1
    cdef int _list(self, const int* holdings, double value, double error) except -1
    cdef object _copy(self, const int* holdings)
    cdef _author(self)
    cdef int _changed(self, bint incumbent) except -1

    cdef inline double limit(self) noexcept nogil:
        return self._cutoff

    cdef inline bint halted(self) noexcept nogil:
        return self._stopped


cdef struct Breaches:
    int over     # the upper limits and conflicts that are broken
    int under    # the lower limits
    double size  # of them all, in about objects


@cython.final
cdef class Loads:
    cdef const int[::1] starts, rows
    cdef const double[::1] sizes, scales
    cdef const double[:, ::1] least, most
    cdef double[:, ::1] loads

    cdef void clear(self, Breaches* breaches) noexcept nogil
    cdef void add(self, int holder, int j, int units, Breaches* breaches) noexcept nogil
    cdef void _count(self, int holder, int row, int sign, Breaches* breaches) noexcept nogil


@cython.final
cdef class CountMatrix:
    cdef int n_agents, n_objects
    cdef bint plural
    cdef const int[:, ::1] lowest, highest
    cdef const int[::1] units, least, starts, neighbours
    cdef const double[::1] fractions
    cdef const unsigned char[::1] seated
    cdef Loads each, total
    cdef int[:, ::1] counts
    cdef int[::1] given, owners  # by object
    cdef Breaches breaches

    cdef void change(self, int agent, int j, int units) noexcept nogil
    cdef void _count_shortfall(self, int j, int sign) noexcept nogil
    cdef const int* holdings(self) noexcept nogil

    cdef inline bint is_obeyed(self) noexcept nogil:
        return self.breaches.over == 0 and self.breaches.under == 0

    cdef inline int room(self, int j) noexcept nogil:
        return self.units[j] - self.given[j]
