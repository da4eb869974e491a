"""The compiled parts of the bundle engine. A column is a bundle for a group of like agents."""

cimport cython
from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, exp, log, pow, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memmove, memset

from riskfair._buffers cimport grown
from riskfair._core cimport Evaluator
from riskfair.engines.common._kernels cimport Record

import numpy as np

from riskfair import tolerances

cdef float LEAST_HEIGHT = tolerances.LEAST_HEIGHT
cdef double LEAST_CHANCE = tolerances.LEAST_CHANCE


cdef aligned(tuple shape, float fill=0):
    """`buffers.aligned` without its Python, since a small search asks for dozens of arrays."""
    cdef Py_ssize_t k, size = 1
    for k in shape:
        size *= k
    memory = np.zeros(size + 16, np.float32)
    cdef Py_buffer view
    PyObject_GetBuffer(memory, &view, PyBUF_WRITABLE)
    cdef float* values = <float*> view.buf
    if fill:
        for k in range(size + 16):
            values[k] = fill
    PyBuffer_Release(&view)
    return np.ndarray(shape, np.float32, memory, -<size_t> values & 63)


include "_cells.pxi"
include "_pool.pxi"
include "_evaluator.pxi"
include "_heuristic_pricer.pxi"
include "_duals.pxi"
include "_enumerator.pxi"
include "_packing.pxi"
