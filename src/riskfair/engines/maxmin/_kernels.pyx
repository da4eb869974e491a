"""The compiled parts of the max-min engine. A cover is a bundle that takes an agent to the target."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.limits cimport INT_MAX, LLONG_MAX
from libc.math cimport INFINITY, ceil, exp, sqrt
from libc.stdlib cimport calloc, free, qsort

from riskfair._buffers cimport grown
from riskfair._core cimport common_unit, double_table, doubles, int_table, ints
from riskfair.engines.common._kernels cimport Record

import numpy as np

include "_fractional.pxi"
include "_pool.pxi"
include "_tail.pxi"
include "_covers.pxi"
include "_ascent.pxi"
include "_pricing.pxi"
include "_packing.pxi"
