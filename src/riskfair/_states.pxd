cimport cython

cdef enum:
    MOST_STEPS = 64  # objects whose states one walk can branch on, which bounds its recursion
    TABLED = 6       # objects at the end of a walk whose states are listed once, and then only summed


cdef struct Step:
    double weight
    double good, bad     # the object's chances
    double next_utility  # where the next bundle starts
    bint ends_bundle


@cython.final
cdef class StateWalk:
    cdef int n_agents, n_objects
    cdef const double[:, ::1] weights
    cdef const double[::1] probabilities
    cdef const double[::1] deviations  # of each object's state
    cdef const double[::1] endowments
    cdef volatile bint* halt           # once set, walks return nonsense at once; NULL watches for Ctrl-C
    cdef bint skips_zeros
    cdef double[::1] utilities
    cdef int[::1] sizes
    cdef double[::1] sways
    cdef unsigned char[::1] omega
    cdef Step steps[MOST_STEPS]
    cdef int n_steps, n_tabled
    cdef double gains[1 << TABLED]
    cdef double chances[1 << TABLED]

    cdef double ex_post(self, const int* owners) except -1 nogil
    cdef double mixed(self, const int* owners, const double* expected, int omega_size) except -1 nogil
    cdef double _expect(self, const int* owners, const unsigned char* omega) except -1 nogil
    cdef void _plan(self, const int* owners, int* risky, int count) noexcept nogil
    cdef double _branch(self, int k, double utility, double lowest) except -1 nogil


@cython.final
cdef class StateSample:
    cdef const double[:, ::1] weights
    cdef const double[::1] probabilities
    cdef const double[::1] endowments
    cdef volatile bint* halt
    cdef double[:, ::1] good       # objects by states: 1 or 0
    cdef double[:, ::1] utilities  # agents by states

    cdef void _score(self, const int* owners) noexcept nogil
    cdef double mean_lowest(self, const int* owners) noexcept nogil
