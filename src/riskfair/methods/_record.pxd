cimport cython

from riskfair._core cimport Evaluator


@cython.final
cdef class Record:
    # Written with the GIL held, and read without it.
    cdef volatile bint _stopped
    cdef volatile double _cutoff
    cdef volatile double _value
    cdef volatile double _ceiling  # the most that an offered allocation may be worth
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

    cdef bint has_rules
    cdef const int[::1] min_objects
    cdef const int[::1] max_objects
    cdef const int[::1] required
    cdef const unsigned char[:, ::1] allowed
    cdef const int[:, ::1] conflicts

    cdef object instance, welfare
    cdef list idle_evaluators
    cdef double began, last_mark
    cdef readonly list trace       # (seconds, value, bound) at each change
    cdef readonly dict statistics

    cdef int submit(self, Evaluator evaluator, const int* owners) except -1 nogil
    cdef bint _obeys(self, Evaluator evaluator, const int* owners) noexcept nogil
    cdef int _consider(self, Evaluator evaluator, const int* owners, double value, double error) except -1
    cdef int _changed(self) except -1

    cdef inline double limit(self) noexcept nogil:
        return self._cutoff

    cdef inline bint halted(self) noexcept nogil:
        return self._stopped
