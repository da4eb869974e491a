"""Exact evaluation of an allocation: by survival curves, and by enumerating the states."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_MIN
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, exp, fabs, floor, hypot, log, pow, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memset

from riskfair._buffers cimport grown

import numpy as np

from riskfair import tolerances
from riskfair.errors import InputError


cdef extern from "_simd.h" nogil:
    const int rf_avx2_chosen, rf_avx512_chosen
    void rf_add_scaled(double* sum, const double* term, double scale, int count)

include "_curves.pxi"


cdef Aggregate aggregate_of(welfare) except *:
    """The grids that bracket a value rely on Jensen's inequality, so the welfare must be concave too."""
    known = {"minimum": MINIMUM, "product": PRODUCT, "sum": SUM}
    if welfare.aggregate not in known or not welfare.concave:
        raise InputError(f"riskfair cannot evaluate the {welfare} welfare")
    return known[welfare.aggregate]


def vector_path():
    """The widest build of the kernels that is in use."""
    return "avx512" if rf_avx512_chosen else "avx2" if rf_avx2_chosen else "portable"


cdef int _ascending(const void* a, const void* b) noexcept nogil:
    cdef double left = (<const double*> a)[0], right = (<const double*> b)[0]
    return (left > right) - (left < right)


@cython.final
cdef class Evaluator:
    """The expected welfare of allocations of one instance. It holds scratch memory: use one per thread.

    Within a regime, disjoint bundles have independent utilities, so one curve per agent is enough.
    """

    def __init__(self, instance, welfare, double detail=1.0):
        self.aggregate = aggregate_of(welfare)
        self.detail = detail
        self.n_agents, self.n_objects = instance.weights.shape
        self.weights = instance.weights
        self.regimes = instance.regimes
        self.qualities = instance.qualities
        self.entitlements = instance.entitlements
        self.endowments = instance.endowments
        if self.aggregate == SUM:
            self.mean_qualities = np.append(instance.mean_qualities, 0.0)
        self.builder = CurveBuilder(instance, detail)
        self.members = np.empty(self.n_objects + 1, dtype=np.intc)
        self.held = np.empty(self.n_objects + 1)
        self.starts = np.empty(self.n_agents + 1, dtype=np.intc)
        self.cursors = np.empty(self.n_agents, dtype=np.intc)
        self.utilities = np.empty(self.n_agents)
        self.tally = np.empty(self.n_agents + 1)
        self.ranks = np.zeros(self.n_agents)
        self.curves = <Curve*> calloc(self.n_agents + 1, sizeof(Curve))
        if self.curves == NULL:
            raise MemoryError()

    def __dealloc__(self):
        cdef int agent
        if self.curves != NULL:
            for agent in range(self.n_agents + 1):
                release(&self.curves[agent])
            free(self.curves)

    def value(self, owners):
        """The expected welfare. The truth lies in [value, value + error]."""
        cdef const int[::1] checked = self._checked(owners)
        cdef double value
        with nogil:
            value = self.evaluate(&checked[0])
        return value

    def ranked(self, owners):
        """The expected lowest, second lowest, ... utility per unit of entitlement."""
        cdef const int[::1] checked = self._checked(owners)
        with nogil:
            self.rank(&checked[0])
        return np.array(self.ranks)

    def outcomes(self, owners, int agent, int regime):
        """An agent's possible utilities in a regime, their chances, and whether they are exact."""
        if not (0 <= agent < self.n_agents and 0 <= regime < self.regimes.shape[0]):
            raise IndexError("no such agent or regime")
        cdef const int[::1] checked = self._checked(owners)
        cdef Curve* curve = &self.curves[agent]
        self._group(&checked[0])
        cdef int first = self.starts[agent]
        cdef bint exact = self.builder.build(
            curve, agent, regime, &self.members[first], self.starts[agent + 1] - first, BELOW
        )
        cdef double[:, ::1] copied = np.empty((2, curve.count))
        cdef int k
        for k in range(curve.count):
            copied[0, k], copied[1, k] = curve.levels[k], curve.chances[k]
        return (*np.asarray(copied), exact)

    cdef const int[::1] _checked(self, owners):
        return checked_owners(owners, self.n_agents, self.n_objects)

    cdef double evaluate(self, const int* owners) except -1 nogil:
        cdef double value = 0, below
        cdef int regime
        cdef bint exact
        self.error = 0
        self._group(owners)
        if self.aggregate == SUM:  # a sum commutes with the expectation
            self._sum_bundles(&self.mean_qualities[0])
            return self._welfare()
        for regime in range(self.regimes.shape[0]):
            if self.qualities.shape[2] == 1:
                self._sum_bundles(&self.qualities[regime, 0, 0] if self.n_objects else NULL)
                value += self.regimes[regime] * self._welfare()
                continue
            exact = self._build(regime, BELOW)
            below = self._expect()
            value += self.regimes[regime] * below
            if not exact:
                self._build(regime, ABOVE)
                self.error += self.regimes[regime] * max(self._expect() - below, 1e-13 * below)
        return value

    cdef int rank(self, const int* owners) except -1 nogil:
        cdef int regime, agent, first
        cdef double chance, noise, step
        self.rank_error = 0
        self._group(owners)
        self.ranks[:] = 0
        for regime in range(self.regimes.shape[0]):
            chance = self.regimes[regime]
            if self.qualities.shape[2] == 1:
                self._sum_bundles(&self.qualities[regime, 0, 0] if self.n_objects else NULL)
                for agent in range(self.n_agents):
                    self.utilities[agent] /= self.entitlements[agent]
                qsort(&self.utilities[0], self.n_agents, sizeof(double), _ascending)
                for agent in range(self.n_agents):
                    self.ranks[agent] += chance * self.utilities[agent]
                continue
            # A grid adds to each gain a noise of mean 0 and deviation at most half a step. No rank moves
            # further than the noisiest utility, whose mean size is at most the root of all the variances.
            noise = 0
            for agent in range(self.n_agents):
                first = self.starts[agent]
                if not self.builder.build(&self.curves[agent], agent, regime, &self.members[first],
                                          self.starts[agent + 1] - first, BELOW):
                    step = self.builder.span / self.builder.grid_cells / self.entitlements[agent]
                    noise = hypot(noise, step / 2 * sqrt(self.builder.n_risky))
            self.rank_error += chance * noise
            self._to_survival()
            self._add_ranks(chance)
        return 0

    cdef void _group(self, const int* owners) noexcept nogil:
        cdef int agent, j
        self.cursors[:] = 0
        for j in range(self.n_objects):
            if owners[j] >= 0:
                self.cursors[owners[j]] += 1
        self.starts[0] = 0
        for agent in range(self.n_agents):
            self.starts[agent + 1] = self.starts[agent] + self.cursors[agent]
            self.cursors[agent] = self.starts[agent]
        for j in range(self.n_objects):
            agent = owners[j]
            if agent >= 0:
                self.members[self.cursors[agent]] = j
                self.held[self.cursors[agent]] = self.weights[agent, j]
                self.cursors[agent] += 1

    cdef void _sum_bundles(self, const double* qualities) noexcept nogil:
        cdef int agent, k
        cdef double utility
        for agent in range(self.n_agents):
            utility = self.endowments[agent]
            for k in range(self.starts[agent], self.starts[agent + 1]):
                utility += self.held[k] * qualities[self.members[k]]
            self.utilities[agent] = utility

    cdef double _welfare(self) noexcept nogil:
        """The welfare of the sure `utilities`."""
        cdef int agent
        cdef double result = INFINITY if self.aggregate == MINIMUM else 0
        for agent in range(self.n_agents):
            if self.aggregate == MINIMUM:
                result = min(result, self.utilities[agent] / self.entitlements[agent])
            elif self.aggregate == SUM:
                result += self.utilities[agent]
            elif self.utilities[agent] == 0:
                return 0
            else:
                result += self.entitlements[agent] * log(self.utilities[agent])
        return exp(result / self.n_agents) if self.aggregate == PRODUCT else result

    cdef int _build(self, int regime, Side side) except -1 nogil:
        """Build every agent's distribution; return whether all are exact."""
        cdef int agent, first
        cdef bint exact = True
        for agent in range(self.n_agents):
            first = self.starts[agent]
            exact &= self.builder.build(
                &self.curves[agent], agent, regime, &self.members[first], self.starts[agent + 1] - first, side
            )
        return exact

    cdef void _to_survival(self) noexcept nogil:
        cdef int agent, k
        for agent in range(self.n_agents):
            accumulate(&self.curves[agent])
            if self.entitlements[agent] != 1:
                for k in range(self.curves[agent].count):
                    self.curves[agent].levels[k] /= self.entitlements[agent]

    cdef double _expect(self) except -1 nogil:
        """The expected welfare of the distributions just built, which it uses up."""
        cdef Curve* curves = self.curves
        cdef int n = self.n_agents, agent, k, stride = 1
        cdef double result = 1, moment
        if self.aggregate == PRODUCT:  # the expectation of a product of independent factors
            for agent in range(n):
                moment = 0
                for k in range(curves[agent].count):
                    moment += curves[agent].chances[k] * pow(curves[agent].levels[k],
                                                             self.entitlements[agent] / n)
                result *= moment
            return result
        self._to_survival()
        while stride < n:  # in pairs, so that a step is merged only log(n) times
            agent = 0
            while agent + stride < n:
                lower_of(&curves[agent], &curves[agent + stride], &curves[n])
                curves[agent], curves[n] = curves[n], curves[agent]
                agent += 2 * stride
            stride *= 2
        result = curves.levels[0]
        for k in range(1, curves.count):
            result += (curves.levels[k] - curves.levels[k - 1]) * curves.chances[k]
        return result

    cdef double _next_step(self, double level) noexcept nogil:
        """Move each cursor to its curve's first step above `level`; return the lowest of those steps."""
        cdef double lowest = INFINITY
        cdef int agent
        cdef Curve* curve
        for agent in range(self.n_agents):
            curve = &self.curves[agent]
            while self.cursors[agent] < curve.count and curve.levels[self.cursors[agent]] <= level:
                self.cursors[agent] += 1
            if self.cursors[agent] < curve.count:
                lowest = min(lowest, curve.levels[self.cursors[agent]])
        return lowest

    cdef void _add_ranks(self, double chance) noexcept nogil:
        """The k-th lowest utility exceeds t when at least n - k + 1 agents do: integrate that chance."""
        cdef int n = self.n_agents, agent, k, sure, unsure
        cdef double most_cells = max(self.detail * 2.0**27 / (<double> n * n * self.regimes.shape[0]),
                                     128 * self.detail, 2)
        cdef double* tally = &self.tally[0]
        cdef double top = 0, low = 0, cells = 0, width = 0, high, above
        for agent in range(n):
            top = max(top, _top(&self.curves[agent]))
        self.cursors[:] = 0
        while low < top and cells <= most_cells:
            low, cells = self._next_step(low), cells + 1
        if cells > most_cells:  # averaging curves over cells moves no utility out of its cell
            width = max(top / most_cells, DBL_MIN)
            self.rank_error += chance * width

        self.cursors[:] = 0
        low = 0
        while low < top:
            high = max(self._next_step(low), low + width)
            tally[0], sure, unsure = 1, 0, 0  # tally[k]: the chance that k of the unsure agents are above
            for agent in range(n):
                above = _mean_height(&self.curves[agent], self.cursors[agent], low, high)
                if above >= 1:
                    sure += 1
                elif above > 0:
                    unsure += 1
                    tally[unsure] = 0
                    for k in range(unsure, 0, -1):
                        tally[k] = tally[k] * (1 - above) + tally[k - 1] * above
                    tally[0] *= 1 - above
            above = 0
            for k in range(sure + unsure, 0, -1):
                above = above + tally[k - sure] if k > sure else 1
                self.ranks[n - k] += chance * (high - low) * above
            low = high


cdef inline double _top(const Curve* curve) noexcept nogil:
    return curve.levels[curve.count - 1]


cdef inline double _mean_height(const Curve* curve, int k, double low, double high) noexcept nogil:
    """The mean of a survival curve from `low` to `high`, given its first step `k` above `low`."""
    cdef double area = 0, left = low
    if k < curve.count and curve.levels[k] >= high:
        return curve.chances[k]
    while k < curve.count and left < high:
        area += (min(curve.levels[k], high) - left) * curve.chances[k]
        left = curve.levels[k]
        k += 1
    return area / (high - low)


def checked_owners(owners, int n_agents, int n_objects):
    """A copy of `owners` that kernels can trust, with a spare entry so that it is never empty."""
    cdef const int[:] given = np.asarray(owners, dtype=np.intc)
    if given.shape[0] != n_objects:
        raise ValueError(f"{given.shape[0]} owners for {n_objects} objects")
    copy = np.zeros(n_objects + 1, dtype=np.intc)
    cdef int[::1] checked = copy
    cdef int j
    for j in range(n_objects):
        if not -1 <= given[j] < n_agents:
            raise ValueError(f"object {j} has the owner {given[j]}, but there are {n_agents} agents")
        checked[j] = given[j]
    return copy


def enumerate_states(const double[:, :] weights, const double[:] probabilities, owners,
                     const double[:] offsets, const double[:] scales, bint total):
    """E[min or sum of (offset + utility) * scale], over every state of the allocated objects.

    A state is a bitmask of good objects, so this takes 2^objects steps.
    """
    cdef int n = weights.shape[0], size = 0, j, agent, k
    cdef const int[::1] owner = checked_owners(owners, n, weights.shape[1])
    if probabilities.shape[0] != weights.shape[1] or offsets.shape[0] != n or scales.shape[0] != n:
        raise ValueError("the arrays do not match the weights")
    cdef int[::1] objects = np.empty(weights.shape[1] + 1, dtype=np.intc)
    for j in range(weights.shape[1]):
        if owner[j] >= 0:
            objects[size] = j
            size += 1
    if size > 62:
        raise ValueError(f"the states of {size} objects cannot be enumerated")
    # Row k holds the utilities, then the chance, that follow from the state's bits k and up. Counting
    # upwards redoes only the rows of the changed bits, and nothing is subtracted, so no error builds up.
    cdef double[:, ::1] rows = np.empty((size + 1, n + 1))
    cdef uint64_t state = 0, end = (<uint64_t> 1) << size
    cdef int changed = size
    cdef double expected = 0, part = 0, welfare
    rows[size, :n] = offsets
    rows[size, n] = 1
    while state < end:
        with nogil:
            while True:
                for k in range(changed - 1, -1, -1):
                    j = objects[k]
                    for agent in range(n):
                        rows[k, agent] = rows[k + 1, agent]
                    if state >> k & 1:
                        rows[k, owner[j]] += weights[owner[j], j]
                        rows[k, n] = rows[k + 1, n] * probabilities[j]
                    else:
                        rows[k, n] = rows[k + 1, n] * (1 - probabilities[j])
                welfare = rows[0, 0] * scales[0]
                for agent in range(1, n):
                    if total:
                        welfare += rows[0, agent] * scales[agent]
                    else:
                        welfare = min(welfare, rows[0, agent] * scales[agent])
                part += rows[0, n] * welfare
                state += 1
                changed = 1
                while not state >> (changed - 1) & 1:
                    changed += 1
                if state == end or changed > 16:
                    break
        expected, part = expected + part, 0
        PyErr_CheckSignals()
    return expected
