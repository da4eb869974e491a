"""The compiled parts of the tree engine."""

cimport cython
from libc.float cimport DBL_MAX
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, exp, fabs, floor, log, pow
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from riskfair._core cimport MINIMUM, Evaluator, aggregate_of, double_table, doubles, int_table, ints
from riskfair.engines.common._kernels cimport Record

from dataclasses import replace

import numpy as np

from riskfair import tolerances
from riskfair.engines.common._kernels import aligned


cdef extern from "_tree.h" nogil:
    void rf_add_scaled(double* sum, const double* term, double scale, int count)
    double rf_dot(const double* a, const double* b, Py_ssize_t count)
    double rf_gain(const double* slope, const double* quality, const double* room, double weight, int count)
    void rf_give(double* sum, const double* quality, const double* room, double weight, double share,
                 int count)
    void rf_pull(double* pull, double* total, const double* lowest, const double* level, int sharpness,
                 int count)
    void rf_offer(double* reach, double* largest, const double* quality, double weight, int count)
    void rf_lower(double* lowest, const double* level, int count)
    void rf_raise(double* level, double* left, const double* lowest, const double* largest, int count)

cdef extern from "_ticks.h" nogil:
    int rf_tick_gain(const short* slope, const short* amount, const short* room, int count)
    void rf_tick_add(short* level, const short* amount, int count)
    void rf_tick_give(short* level, const short* amount, const short* room, unsigned short share, int count)
    void rf_tick_lower(short* lowest, const short* level, int count)
    void rf_tick_offer(short* reach, short* largest, const short* amount, int count)
    void rf_tick_raise(short* level, short* left, const short* lowest, const short* largest, int count)
    void rf_tick_cap(short* cap, const short* lowest, const short* left, int count)
    void rf_tick_room(short* room, const short* cap, const short* held, int count)
    void rf_tick_pull(short* level, short* total, const short* lowest, short width, int count)
    void rf_tick_slopes(short* rows, float* rate, const short* total, const short* mass, int n, int count)

# Every bound is raised by this share of the terms summed in it.
cdef double ROUNDING = tolerances.SHORT_SUM

include "_node.pxi"
include "_assignment.pxi"
include "_planes.pxi"
include "_scenario_planes.pxi"
include "_curve_planes.pxi"
include "_relaxation.pxi"
include "_tick_relaxation.pxi"
include "_cutoff.pxi"
include "_matching.pxi"
include "_subtree.pxi"
