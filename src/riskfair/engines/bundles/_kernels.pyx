"""The compiled parts of the bundle engine. A column is a bundle for a group of like agents."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, exp, log, pow, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memmove, memset

from riskfair._buffers cimport grown
from riskfair._core cimport Evaluator, int_table, ints
from riskfair.engines.common._kernels cimport Record

import numpy as np

from riskfair import tolerances
from riskfair.engines.common._kernels import aligned

cdef float LEAST_HEIGHT = tolerances.LEAST_HEIGHT
cdef double LEAST_CHANCE = tolerances.LEAST_CHANCE

include "_cells.pxi"
include "_limits.pxi"
include "_sets.pxi"
include "_pool.pxi"
include "_evaluator.pxi"
include "_heuristic_pricer.pxi"
include "_duals.pxi"
include "_enumerator.pxi"
include "_packing.pxi"
