"""The compiled parts of the local search."""

cimport cython
from libc.math cimport INFINITY, exp, expm1, fabs, log, pow, sqrt, tgamma
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from riskfair._core cimport (MINIMUM, ORDERED, PRODUCT, SUM, TAIL, TARGET, Aggregate, Evaluator, Outcome,
                             Sets, aggregate_of, double_table, doubles, int_table, ints, tail_mean)
from riskfair.engines.common._kernels cimport CountMatrix, Record, RuleSet
from riskfair.engines.common._random cimport below, scramble, uniform

import numpy as np

from riskfair._core import checked_owners
from riskfair.engines.common._kernels import aligned


cdef extern from "_rows.h" nogil:
    void rf_blend(float* out, const float* base, const float* curve, float keep, float near_odds,
                  float far_odds, int shift, int count)
    void rf_saturate(float* out, const float* base, const float* row, const float* rates, float amount,
                     float odds, int count)
    void rf_add(float* out, const float* row, const float* qualities, float weight, int count)
    void rf_raise(float* out, const float* row, float power, float floor, int count)
    void rf_add_to(float* row, const float* qualities, float weight, int count)
    void rf_raise_above(float* out, const float* row, float power, float floor, int count)
    float rf_fold(float* combined, const float* row, const float* odds, bint is_product, int count)
    void rf_sort_pair(float* low, float* high, int count)
    void rf_extreme(float* row, const float* qualities, float weight, bint lowest, int count)
    float rf_clipped_mean(const float* row, const float* odds, float low, float high, int count)
    float rf_dot(const float* a, const float* b, int count)
    float rf_rise(const float* mass, const float* a, const float* over_a, const float* b, const float* over_b,
                  int count)
    void rf_multiply(float* out, const float* a, const float* b, const float* c, int count)
    float rf_replace(float* mass, float* inverse, const float* factor, float scale, int count)
    void rf_rank(float* first, float* second, float* third, float* fourth, const float* row, int count)
    void rf_others(float* out, const float* lowest, const float* a, const float* b, const float* c, int count)
    float rf_lowest_rise(const float* chances, const float* before, const float* others, const float* a,
                         const float* b, const float* c, int count)

include "_current.pxi"
include "_scorer.pxi"
include "_rows.pxi"
include "_survival.pxi"
include "_moments.pxi"
include "_scenarios.pxi"
include "_sums.pxi"
include "_candidates.pxi"
include "_neighbourhood.pxi"
include "_count_walk.pxi"
include "_count_scorers.pxi"
include "_count_means.pxi"
include "_count_sample.pxi"
include "_count_annealer.pxi"
