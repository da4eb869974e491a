"""The compiled parts of the diagram engine. Utilities and prices are whole numbers of one agent's steps."""

cimport cython
from libc.math cimport INFINITY, exp, fabs, floor, log, pow
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import numpy as np

from riskfair import tolerances

cdef double LEAST_CHANCE = tolerances.LEAST_CHANCE
cdef double SINGLE = tolerances.SINGLE
cdef double SAME = tolerances.SAME
cdef double SHORT_SUM = tolerances.SHORT_SUM

cdef extern from "_rows.h" nogil:
    enum:
        RF_FEATURES
    const float RF_FLOOR
    void rf_convolve(float* out, const float* row, int width, const int* shifts, const float* chances,
                     int count, int offset, float mean)
    void rf_lower(float* row, const float* other, int width)
    void rf_prefetch(const float* row, int width)
    void rf_raise(float* features, const float* other)
    int rf_compare(float* ahead, float* behind, const float* features, const float* newcomer, int count,
                   int stride)
    float rf_excess(const float* row, const float* other, int width)
    int rf_corners(double* xs, double* ys, const float* row, int width, double shrink, double floor,
                   double mean)
    double rf_weighted_sum(const float* row, const double* weights, int count)

cdef extern from "_tuning.h" nogil:
    void rf_blend(float* out, const float* curve, const int* shifts, const float* chances, int count,
                  int width)
    void rf_raised(float* out, const float* curve, int power, int width)
    float rf_power_sum(const float* curve, const float* weights, const float* discounts, int power, int width)
    double rf_log_sum(float* terms, const float* heights, const double* shifts, const double* rates,
                      double savings, int power, int count)

include "_rounding.pxi"
include "_diagram.pxi"
include "_columns.pxi"
include "_master.pxi"
include "_heuristic_pricer.pxi"
