"""The compiled parts of the paper's algorithms."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy, memmove

from riskfair._core cimport Evaluator, double_table, doubles, int_table, ints
from riskfair.engines.common._kernels cimport Record

import numpy as np

from riskfair import tolerances
from riskfair._core import checked_owners


cdef extern from "_simd.h" nogil:
    void rf_add_scaled(double* sum, const double* term, double scale, int count)

cdef extern from "_clock.h" nogil:
    long long rf_nanoseconds()

include "_states.pxi"
include "_branch_and_bound.pxi"
include "_stochastic_greedy.pxi"
