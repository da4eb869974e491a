# The distribution of one agent's utility, as a step curve.

cdef double SAME = tolerances.SAME
cdef double VANISHING = tolerances.VANISHING  # grid tails are dropped before they become subnormal
# Up to this many outcomes, merging is quicker than looking for a common unit.
cdef double FEW_OUTCOMES = 512


cdef int reserve(Curve* curve, Py_ssize_t capacity) except -1 nogil:
    """Make room for `capacity` steps; those already there are kept."""
    if capacity <= curve.capacity:
        return 0
    if capacity > INT_MAX // 2:
        raise MemoryError()
    cdef Py_ssize_t before = curve.capacity
    curve.levels = <double*> grown(curve.levels, &before, capacity, sizeof(double))
    curve.chances = <double*> grown(curve.chances, &curve.capacity, capacity, sizeof(double))
    return 0


cdef void release(Curve* curve) noexcept nogil:
    free(curve.levels)
    free(curve.chances)


cdef void accumulate(Curve* curve) noexcept nogil:
    """Turn the chance of each level into the chance of reaching it."""
    cdef int k
    for k in range(curve.count - 2, 0, -1):
        curve.chances[k] += curve.chances[k + 1]
    curve.chances[0] = 1


cdef int lower_of(const Curve* a, const Curve* b, Curve* out) except -1 nogil:
    """The survival curve of the lower of two independent utilities: the product of theirs."""
    cdef int i = 0, k = 0, count = 0
    cdef double left, right
    reserve(out, <Py_ssize_t> a.count + b.count)
    while i < a.count and k < b.count:
        left, right = a.levels[i], b.levels[k]
        out.levels[count] = min(left, right)
        out.chances[count] = a.chances[i] * b.chances[k]
        count += 1
        i += left <= right
        k += right <= left
    out.count = count
    return 0


cdef int lower_outcomes(const Curve* a, const Curve* b, Curve* out) except -1 nogil:
    """The same for distributions. Nothing is subtracted, so a rare loss keeps its chance."""
    cdef int i = a.count - 1, k = b.count - 1, place
    cdef double a_above = 0, b_above = 0
    reserve(out, <Py_ssize_t> a.count + b.count)
    out.count = a.count + b.count
    for place in range(out.count - 1, -1, -1):
        if k < 0 or (i >= 0 and a.levels[i] >= b.levels[k]):
            out.levels[place], out.chances[place] = a.levels[i], a.chances[i] * b_above
            a_above, i = a_above + a.chances[i], i - 1
        else:
            out.levels[place], out.chances[place] = b.levels[k], b.chances[k] * a_above
            b_above, k = b_above + b.chances[k], k - 1
    return 0


cdef int negate(const Curve* curve, Curve* out) except -1 nogil:
    cdef int k, last = curve.count - 1
    reserve(out, curve.count)
    out.count = curve.count
    for k in range(curve.count):
        out.levels[k], out.chances[k] = -curve.levels[last - k], curve.chances[last - k]
    return 0


cdef int _blend(const Curve* a, double a_gain, double a_odds, const Curve* b, double b_gain, double b_odds,
                Curve* out) except -1 nogil:
    """Merge two distributions, each shifted by a gain and scaled by its odds."""
    cdef int i = 0, k = 0, count = 0
    cdef double level, chance
    reserve(out, <Py_ssize_t> a.count + b.count)
    while i < a.count or k < b.count:
        if k == b.count or (i < a.count and a.levels[i] + a_gain <= b.levels[k] + b_gain):
            level, chance = a.levels[i] + a_gain, a.chances[i] * a_odds
            i += 1
        else:
            level, chance = b.levels[k] + b_gain, b.chances[k] * b_odds
            k += 1
        if count and level - out.levels[count - 1] <= SAME * fabs(level):
            out.chances[count - 1] += chance
        else:
            out.levels[count], out.chances[count] = level, chance
            count += 1
    out.count = count
    return 0


cdef double common_unit(const double* amounts, Py_ssize_t count, double most_steps) noexcept nogil:
    """The largest unit of which every amount is a multiple, up to a relative 4e-15.

    0 if the largest amount would need more than `most_steps` of it, or is 0 itself.
    """
    cdef double largest = 0, steps = 1, ratio, rest, factor, before
    cdef Py_ssize_t k
    for k in range(count):
        largest = max(largest, amounts[k])
    if largest == 0:
        return 0
    for k in range(count):
        # The denominators of the continued fraction are the only candidates for a finer unit.
        ratio = amounts[k] / largest * steps
        rest, factor, before = ratio - floor(ratio), 1, 0
        while fabs(ratio * factor - floor(ratio * factor + 0.5)) > SAME * ratio * factor:
            if rest * most_steps < 1:
                return 0
            rest = 1 / rest
            factor, before = floor(rest) * factor + before, factor
            rest -= floor(rest)
            if factor * steps > most_steps:
                return 0
        steps *= factor
    return largest / steps


def unit_of(const double[::1] amounts, double most_steps):
    """`common_unit` of an array."""
    return common_unit(&amounts[0], amounts.shape[0], most_steps) if amounts.shape[0] else 0.0


@cython.final
cdef class CurveBuilder:
    """Builds a bundle's distribution in one regime: exactly, unless that would outgrow the budgets.

    The budgets keep a whole evaluation near a tenth of a second; `detail` scales them.
    """

    def __init__(self, instance, Py_ssize_t most_members, double detail=1.0):
        self.qualities = instance.qualities
        self.chances = instance.chances
        self.detail, self.concave = detail, True
        self.n_curves = instance.n_agents * instance.n_regimes
        self.n_steps = max(1, most_members * instance.n_regimes)
        self.starts = ints(most_members + 1)
        self.gains = doubles(most_members * instance.n_grades + 1)
        self.odds = doubles(most_members * instance.n_grades + 1)
        self.plan(1)

    def __dealloc__(self):
        release(&self.spare[0])
        release(&self.spare[1])

    cdef void plan(self, double n_uses) noexcept nogil:
        """Set the budgets for curves that will each be read so many times."""
        cdef double detail = self.detail, share = detail / (self.n_curves * n_uses)
        self.most_outcomes = max(2.0**21 * share, 4096 * detail, 1)
        self.most_unit_work = max(2.0**28 * share, 2.0**18 * detail)
        self.grid_cells = <int> max(min(2.0**19 * share, 2.0**26 * detail / self.n_steps), 256 * detail, 2)

    cdef int build(self, Curve* out, double sure, int regime, const int* bundle, const double* weights,
                   int size, Side side) except -1 nogil:
        """Fill `out` with `sure` plus independent objects of any signs, and return whether it is exact."""
        cdef double outcomes = self._gather(sure, regime, bundle, weights, size)
        cdef double unit, cells
        cdef bint lifted = False
        if outcomes > min(FEW_OUTCOMES, self.most_outcomes):
            lifted = self._lift()
            cells = min(outcomes, self.most_outcomes, self.most_unit_work / self.n_risky)
            unit = common_unit(&self.gains[0], self.starts[self.n_risky], cells)
            if self.span <= cells * unit:
                self._on_grid(out, unit, True, side)
                return True
        if outcomes <= self.most_outcomes:
            if lifted:  # adding a large cost back would round away the small terms
                self._gather(sure, regime, bundle, weights, size)
            self._by_merging(out)
            return True
        self._on_grid(out, max(self.span / self.grid_cells, DBL_MIN), False, side)
        return False

    cdef double _gather(self, double sure, int regime, const int* bundle, const double* weights,
                        int size) noexcept nogil:
        """Split the bundle into a sure part and risky gains; return its number of states."""
        cdef int k, j, grade, first, end = 0
        cdef double worst, best, weight, outcomes = 1
        self.sure, self.n_risky, self.span = sure, 0, 0
        for k in range(size):
            j, first, worst, best = bundle[k], end, 1, 0
            weight = weights[k]
            for grade in range(self.chances.shape[2]):
                if self.chances[regime, j, grade] > 0:
                    worst = min(worst, self.qualities[regime, j, grade])
                    best = max(best, self.qualities[regime, j, grade])
            self.sure += weight * worst
            if weight * (best - worst) == 0:
                continue
            for grade in range(self.chances.shape[2]):
                if self.chances[regime, j, grade] > 0:
                    self.gains[end] = weight * (self.qualities[regime, j, grade] - worst)
                    self.odds[end] = self.chances[regime, j, grade]
                    end += 1
            self.span += fabs(weight) * (best - worst)
            outcomes *= end - first
            self.n_risky += 1
            self.starts[self.n_risky] = end
        return outcomes

    cdef bint _lift(self) noexcept nogil:
        """Count each chore from its highest cost, as a grid has no negative gains; return if there is one."""
        cdef int k, grade
        cdef double lowest
        cdef bint lifted = False
        for k in range(self.n_risky):
            lowest = 0
            for grade in range(self.starts[k], self.starts[k + 1]):
                lowest = min(lowest, self.gains[grade])
            if lowest < 0:
                self.sure, lifted = self.sure + lowest, True
                for grade in range(self.starts[k], self.starts[k + 1]):
                    self.gains[grade] -= lowest
        return lifted

    cdef int _by_merging(self, Curve* out) except -1 nogil:
        cdef int k, first, grade
        cdef Curve* merged = &self.spare[0]
        cdef Curve* other = &self.spare[1]
        reserve(out, 1)
        out.levels[0], out.chances[0], out.count = self.sure, 1, 1
        for k in range(self.n_risky):
            first = self.starts[k]
            _blend(out, self.gains[first], self.odds[first],
                   out, self.gains[first + 1], self.odds[first + 1], merged)
            for grade in range(first + 2, self.starts[k + 1]):
                _blend(merged, 0, 1, out, self.gains[grade], self.odds[grade], other)
                merged, other = other, merged
            out[0], merged[0] = merged[0], out[0]
        return 0

    cdef int _on_grid(self, Curve* out, double step, bint on_unit, Side side) except -1 nogil:
        """Convolve on a grid. Gains that miss it are handled so that Jensen's inequality applies.

        BELOW splits a gain between its two grid points and keeps its mean: added noise, which lowers
        any concave welfare. ABOVE groups the states by their rounded total and gives each group its
        true mean: removed noise, which raises it. Both errors are of second order in the step.
        For a welfare that is only increasing, they round each gain down and up.
        """
        cdef Curve* now = &self.spare[0]   # `levels` holds each cell's chance times its mean remainder
        cdef Curve* then = &self.spare[1]
        cdef Py_ssize_t cells = <Py_ssize_t> (self.span / step) + self.n_risky + 3
        cdef bint grouped = side == ABOVE and not on_unit and self.concave
        cdef int k, grade, shift, reach, low = 0, width = 1
        cdef double steps, odds
        reserve(now, cells)
        reserve(then, cells)
        now.chances[0], now.levels[0] = 1, 0
        for k in range(self.n_risky):
            reach = 0
            for grade in range(self.starts[k], self.starts[k + 1]):
                reach = max(reach, <int> (self.gains[grade] / step) + 1)
            memset(then.chances + low, 0, (width + reach) * sizeof(double))
            if grouped:
                memset(then.levels + low, 0, (width + reach) * sizeof(double))
            for grade in range(self.starts[k], self.starts[k + 1]):
                steps, odds = self.gains[grade] / step, self.odds[grade]
                if not (on_unit or self.concave):
                    steps = ceil(steps) if side == ABOVE else floor(steps)
                shift = <int> (steps + 0.5) if on_unit or grouped else <int> steps
                if grouped:
                    rf_add_scaled(then.levels + low + shift, now.levels + low, odds, width)
                    rf_add_scaled(then.levels + low + shift, now.chances + low, odds * (steps - shift), width)
                elif not on_unit and steps > shift:
                    rf_add_scaled(then.chances + low + shift + 1, now.chances + low,
                                  odds * (steps - shift), width)
                    odds *= 1 - (steps - shift)
                rf_add_scaled(then.chances + low + shift, now.chances + low, odds, width)
            now, then = then, now
            width += reach
            while width > 1 and now.chances[low + width - 1] < VANISHING:
                width -= 1
            while width > 1 and now.chances[low] < VANISHING:
                low, width = low + 1, width - 1

        reserve(out, width)
        out.count = 0
        for k in range(low, low + width):
            if now.chances[k] >= VANISHING:
                steps = k + now.levels[k] / now.chances[k] if grouped else k
                _append(out, self.sure + max(steps, 0) * step, now.chances[k])
        return 0


cdef inline void _append(Curve* curve, double level, double chance) noexcept nogil:
    """Add an outcome at the top; one that is out of order is pooled with its neighbour at their mean."""
    cdef int last = curve.count - 1
    while last >= 0 and curve.levels[last] >= level:
        chance += curve.chances[last]
        level += (curve.levels[last] - level) * curve.chances[last] / chance
        last -= 1
    curve.levels[last + 1], curve.chances[last + 1] = level, chance
    curve.count = last + 2
