"""The compiled parts of the first allocation."""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from riskfair._core cimport PRODUCT, SUM, Aggregate, aggregate_of, double_table, doubles, ints
from riskfair.engines.common._kernels cimport Breaches, CountMatrix, Record, RuleSet
from riskfair.engines.common._random cimport below

import numpy as np

from riskfair._core import checked_owners

include "_greedy.pxi"
include "_matching.pxi"
include "_counts.pxi"
