"""Draws bundles' curves on the grid, measures them, and bounds what more objects can add."""

cimport cython
from libc.math cimport log, pow
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free

from riskfair.methods.bundles._cells cimport (
    Layout,
    Lift,
    rf_blend,
    rf_dot,
    rf_envelope,
    rf_gains,
    rf_heights,
    rf_lowest_bit,
)
from riskfair.methods.bundles._shelf cimport Shelf

import numpy as np

from riskfair.methods.bundles.grid import aligned

# Curves and chances are raised to these, which keeps bounds true and every product a normal number.
cdef float LEAST_HEIGHT = 1e-18
cdef float LEAST_CHANCE = 1e-12


@cython.final
cdef class Appraiser:
    """It holds scratch memory: use one per thread."""

    def __init__(self, market, grid):
        cdef const int[:, :, :, ::1] levels = grid.lifts
        cdef const double[:, :, ::1] chances = grid.chances
        cdef int kind, j, block, grade, rows = grid.rows, cells = grid.cells
        cdef Lift* lift
        self.n_objects, self.n_blocks = chances.shape[0], chances.shape[1]
        self.layout = Layout(rows, cells, 2 * cells, max(2, chances.shape[2]))
        self.width, self.power = len(grid.spans), len(market.agents)
        self.least = pow(1e-30, 1.0 / self.power)
        self.cost = self.n_blocks * cells * (4 + 0.4 * rows * self.layout.grades)
        self.nash, self.slopes, self.starts = grid.slopes is not None, grid.slopes, grid.starts
        self.copies, self.rivals = market.copies, market.rivals
        self.usable, self.required = market.usable, market.required
        self.min_objects, self.max_objects = market.min_objects, market.max_objects
        self.curves = aligned((self.n_objects + 4, self.n_blocks, rows, 2 * cells), 1)
        self.heights, self.priced = aligned((2, self.width))
        self.lifts = <Lift*> calloc(levels.shape[0] * self.n_objects * self.n_blocks * self.layout.grades,
                                    sizeof(Lift))
        if self.lifts == NULL:
            raise MemoryError()
        for kind in range(levels.shape[0]):
            for j in range(self.n_objects):
                for block in range(self.n_blocks):
                    lift = <Lift*> self._lifts(kind, j, block)
                    for grade in range(chances.shape[2]):
                        if chances[j, block, grade] > 0:
                            lift[grade] = Lift(levels[kind, j, block, grade] // rows,
                                               levels[kind, j, block, grade] % rows,
                                               max(chances[j, block, grade], LEAST_CHANCE))

    def __dealloc__(self):
        free(self.lifts)

    def shelve(self, Shelf pool, bundles):
        """Pin (kind, bundle) pairs to the pool, unscored; return the sum of their heights."""
        result = np.zeros(self.width)
        cdef double[::1] total = result
        cdef int kind, cell
        cdef uint64_t bundle
        for kind, bundle in bundles:
            self.measure(kind, self.draw(kind, bundle))
            for cell in range(self.width):
                total[cell] += self.heights[cell]
            if not pool.holds(kind, bundle):
                pool.add(kind, bundle, &self.heights[0], 0)
                pool.items[pool.count - 1].pinned = True
        return result

    def redraw(self, Shelf source, int first, int count, Shelf target):
        """Copy some bundles of a shelf on another grid, measured on this one. Returns the work done."""
        cdef int k, kind, end = min(first + count, source.count)
        with nogil:
            for k in range(first, end):
                kind = source.items[k].kind
                self.measure(kind, self.draw(kind, source.items[k].bundle))
                target.add(kind, source.items[k].bundle, &self.heights[0], 0)
        return 2 * self.cost * (end - first)

    cdef bint may_add(self, int kind, uint64_t bundle, int j) noexcept nogil:
        """Whether j is usable, the first of its copies that the bundle lacks, and in no conflict with it."""
        cdef uint64_t lacking = self.copies[j] & self.usable[kind] & ~bundle
        return lacking != 0 and rf_lowest_bit(lacking) == j and not self.rivals[j] & bundle

    cdef int draw(self, int kind, uint64_t bundle) noexcept nogil:
        """Draw a bundle's curve from nothing; return its size, which is its slot."""
        cdef int block, row, cell, size = 0, rows = self.layout.rows
        cdef float* curve
        for block in range(self.n_blocks):
            for row in range(rows):
                curve = self._curve(0, block) + row * self.layout.stride
                for cell in range(self.layout.cells):
                    curve[cell] = 1 if cell * rows + row < self.starts[kind, block] else LEAST_HEIGHT
        while bundle:
            self.extend(kind, size, rf_lowest_bit(bundle))
            bundle &= bundle - 1
            size += 1
        return size

    cdef void extend(self, int kind, int size, int j) noexcept nogil:
        """Draw the bundle in slot `size` with object j added, in the next slot."""
        cdef int block
        for block in range(self.n_blocks):
            rf_blend(self._curve(size + 1, block), self._curve(size, block), &self.layout,
                     self._lifts(kind, j, block))

    cdef void measure(self, int kind, int slot) noexcept nogil:
        """Set `heights` from the curve in a slot."""
        cdef int block
        for block in range(self.n_blocks):
            if self.nash:
                self.heights[block] = self._log_moment(kind, slot, block)
            else:
                rf_heights(&self.heights[block * self.layout.cells], self._curve(slot, block),
                           &self.layout, self.power, self.least)

    cdef float _log_moment(self, int kind, int slot, int block) noexcept nogil:
        cdef double moment = 0
        cdef int row
        for row in range(self.layout.rows):
            moment += rf_dot(self._curve(slot, block) + row * self.layout.stride, &self.slopes[kind, row, 0],
                             self.layout.cells)
        return log(moment)

    cdef void open_gains(self, int kind, int size, const float* least) noexcept nogil:
        """Prepare `gains_of` for the bundle in slot `size`, and set `heights` to at least its own.

        The curve is first raised to `least`, since ratios to a height near 0 would be of no use.
        """
        cdef int block, envelope = self.n_objects + 2
        if self.nash:
            self.measure(kind, size)
            return
        for block in range(self.n_blocks):
            rf_envelope(self._curve(envelope, block), self._curve(envelope + 1, block),
                        self._curve(size, block), least + block * self.layout.cells, &self.layout)
        self.measure(kind, envelope)

    cdef void gains_of(self, int kind, int size, int j, float* gains) noexcept nogil:
        """Per cell, the most that object j can add to `heights`, whatever else is added.

        More objects make the curve at t a mixture of the present curve at levels up to t. So j multiplies
        it by at most the largest factor by which j multiplies the present curve at any of those levels.
        For Nash, u^(e/n) is concave: later, j adds less, and to a larger moment.
        """
        cdef int block, envelope = self.n_objects + 2
        if self.nash:
            self.extend(kind, size, j)
        for block in range(self.n_blocks):
            if self.nash:
                gains[block] = max(0, self._log_moment(kind, size + 1, block) - self.heights[block])
            else:
                rf_gains(gains + block * self.layout.cells, self._curve(envelope, block),
                         self._curve(envelope + 1, block), &self.layout, self._lifts(kind, j, block))
