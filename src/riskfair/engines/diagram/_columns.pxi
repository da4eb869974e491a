# The last layer of a diagram as columns. A column is a node at one of its prices.

# Raising a height or a weight keeps the bound true, and every product a normal number.
cdef double LEAST_POWER = 1e-30
cdef double LEAST_WEIGHT = 1e-150

cdef struct Tail:
    double height, length  # of the curve past the end of its row


@cython.final
cdef class Columns:
    """Turns each node's rows into survival curves, in place, and scores them.

    A bundle's shortfall is convex with slopes in [0, 1], so it stays above the row's convex hull with its
    slopes capped at 1. That is the shortfall of some Z, which every increasing concave utility prefers to the
    bundle's Y. So the bundle may be replaced by Z + origin + price, for a price within the node's.

    For the lowest utility, a cell's height is the integral of the curve's power over it, and a row holds that
    integral from each level up. For Nash welfare, a row holds the curve, and a regime is one cell, whose
    height is the power of E[(u / width) ^ exponent].
    """

    cdef readonly int count, drawn
    cdef Diagram diagram
    cdef int power, depth, n_cells, n_tabled, n_slopes
    cdef double highest, exponent, shrink, work
    cdef const double[:, ::1] edges
    cdef const double[::1] logs, rates
    cdef Node* nodes
    cdef int* keys
    cdef Tail* tails
    cdef double* xs  # scratch, for a hull
    cdef double* ys
    cdef double* heights
    cdef double* weights  # by price and cell
    cdef double* slopes   # Nash: what each level adds to the moment
    cdef double best      # in the node that is being searched,
    cdef int best_price   # ... and where

    def __init__(self, Diagram diagram, layers):
        cdef int key
        self.diagram, self.power = diagram, diagram.n_agents
        self.edges, self.highest, self.exponent = layers.edges, layers.highest, layers.exponent
        self.n_cells, self.n_tabled = self.edges.shape[0] * (self.edges.shape[1] - 1), layers.usual_prices
        # Rows are sums of products of non-negative numbers, so their errors are relative.
        self.depth = 1 + (diagram.n_keys if diagram.repeats else diagram.n_layers)
        self.shrink = max(0.0, 1 - SINGLE * self.depth * (diagram.n_grades + 2))
        for key in range(diagram.n_keys):
            self.count += diagram.counts[key]
        self.n_slopes = 2 * (diagram.width + self.n_tabled) if self.exponent else 0
        self.nodes = <Node*> allocated(self.count, sizeof(Node))
        self.keys = <int*> allocated(self.count, sizeof(int))
        self.tails = <Tail*> allocated(<Py_ssize_t> self.count * diagram.n_regimes, sizeof(Tail))
        self.xs = <double*> allocated(diagram.width, sizeof(double))
        self.ys = <double*> allocated(diagram.width, sizeof(double))
        self.heights = <double*> allocated(self.n_cells, sizeof(double))
        self.weights = <double*> allocated(<Py_ssize_t> (self.n_tabled + 1) * self.n_cells, sizeof(double))
        self.slopes = <double*> allocated(self.n_slopes, sizeof(double))
        self._gather()

    def __dealloc__(self):
        free(self.nodes)
        free(self.keys)
        free(self.tails)
        free(self.xs)
        free(self.ys)
        free(self.heights)
        free(self.weights)
        free(self.slopes)

    def draw(self, double budget):
        """Draw curves for about `budget` nanoseconds; return the work done."""
        cdef int regime
        self.work = 0
        with nogil:
            while self.work < budget and self.drawn < self.count:
                for regime in range(self.diagram.n_regimes):
                    self._draw(self.drawn, regime)
                self.drawn += 1
                self.work += 10 * self.diagram.stride
        return self.work

    def search(self, const double[::1] logs, const double[::1] rates, double share):
        """Each node's highest sum of heights * exp(logs - rates * price), its price there, and the work done.

        The rates are not negative. A node that is below `share` of the best may get a sum of 0.
        """
        sums, prices = np.zeros(self.count), np.zeros(self.count, dtype=np.intc)
        cdef double[::1] sum_view = sums
        cdef int[::1] price_view = prices
        cdef int k, cell
        cdef Py_ssize_t price
        cdef double highest = 0, factor
        cdef Node* node
        self.logs, self.rates, self.work = logs, rates, 2.0 * self.n_tabled * self.n_cells
        with nogil:
            for cell in range(self.n_cells):
                self.weights[cell], factor = max(exp(logs[cell]), LEAST_WEIGHT), exp(-rates[cell])
                for price in range(1, self.n_tabled):
                    self.weights[price * self.n_cells + cell] = max(
                        factor * self.weights[(price - 1) * self.n_cells + cell], LEAST_WEIGHT)
            for k in range(self.count):
                price_view[k] = (self.nodes[k].cheapest + self.nodes[k].dearest) // 2
                sum_view[k] = self._sum(k, price_view[k], price_view[k])
                highest = max(highest, sum_view[k])
            for k in range(self.count):
                node = &self.nodes[k]
                if node.cheapest < node.dearest:
                    self.best, self.best_price = max(sum_view[k], share * highest), -1
                    self._bisect(k, node.cheapest, node.dearest)
                    if self.best_price >= 0:
                        sum_view[k], price_view[k] = self.best, self.best_price
                        highest = max(highest, self.best)
        return sums, prices, self.work

    def price_ranges(self):
        return [(self.nodes[k].cheapest, self.nodes[k].dearest) for k in range(self.count)]

    def describe(self, const Py_ssize_t[::1] chosen, const int[::1] prices):
        """For some nodes at some prices: their heights, and their representatives' starts and layers."""
        heights = np.empty((len(chosen), self.n_cells))
        taken = np.empty((len(chosen), self.diagram.n_layers + 1), dtype=np.intc)
        cdef double[:, ::1] height_view = heights
        cdef int[:, ::1] taken_view = taken
        cdef int k, layer
        cdef Node* node
        for k in range(len(chosen)):
            node = &self.nodes[chosen[k]]
            self._measure(<int> chosen[k], prices[k])
            memcpy(&height_view[k, 0], self.heights, self.n_cells * sizeof(double))
            taken_view[k, 0] = node.start
            for layer in range(self.diagram.n_layers):
                taken_view[k, layer + 1] = self.diagram._members(node.slot)[layer // 64] >> layer % 64 & 1
        return heights, taken

    cdef void _gather(self) noexcept:
        cdef int key, place, k = 0
        for key in range(self.diagram.n_keys):
            for place in range(self.diagram.counts[key]):
                self.nodes[k], self.keys[k] = self.diagram._nodes(key)[place], key
                k += 1
        for k in range(self.n_slopes):
            self.slopes[k] = self._utility(k + 1) - self._utility(k)

    cdef void _draw(self, int k, int regime) noexcept nogil:
        cdef Node* node = &self.nodes[k]
        cdef float* row = self.diagram._row(node.slot, regime)
        cdef double mean = self.diagram._means(node.slot)[regime], origin = self.diagram.origins[self.keys[k]]
        cdef int top = self.diagram.width - 1, x, first, count = 1
        cdef bint is_product = self.exponent > 0
        cdef double shortfall, height, total
        cdef int n_corners = rf_corners(self.xs, self.ys, row, top + 1, self.shrink,
                                        RF_FLOOR * self.depth, mean)
        shortfall = self.ys[n_corners - 1]
        for x in range(1, n_corners):
            count = _extend_hull(self.xs, self.ys, count, self.xs[x], self.ys[x])
        # No utility is negative, so past the row a shortfall stays above the ray from that level.
        cdef double slope = min(shortfall / max(top + origin + node.dearest, 1.0), 1 - SINGLE)
        cdef double length = min((shortfall - top + mean) / (1 - slope) * (1 + SINGLE),
                                 self.highest - origin - node.cheapest - top)
        cdef Tail* tail = self.tails + <Py_ssize_t> k * self.diagram.n_regimes + regime
        tail.height = tail.length = 0
        if length > 0:
            length = max(length, 1.0)
            count = _extend_hull(self.xs, self.ys, count, top + length, shortfall + slope * length)
            tail.height, tail.length = self._height(count - 1), length
        total = tail.height * tail.length
        row[top] = total + LEAST_POWER
        x = top
        while count > 1:
            count -= 1
            height = self._height(count)
            first = <int> self.xs[count - 1]
            while x > first:
                x -= 1
                total += height
                row[x] = height if is_product else total

    cdef inline double _height(self, int end) noexcept nogil:
        """Of the curve, or of its power, under the segment of the hull that has this end."""
        cdef double slope = (self.ys[end] - self.ys[end - 1]) / (self.xs[end] - self.xs[end - 1])
        cdef double base = max(1 - slope, 0.0) + SHORT_SUM, result = 1
        cdef int rest = 1 if self.exponent else self.power
        while rest:
            if rest & 1:
                result = max(result * base, LEAST_POWER)
            base, rest = max(base * base, LEAST_POWER), rest >> 1
        return result

    cdef void _bisect(self, int k, int cheapest, int dearest) noexcept nogil:
        """Heights rise with the price and weights fall, so the two ends bound everything between them."""
        cdef double total = self._sum(k, cheapest, dearest)
        cdef int middle = cheapest + (dearest - cheapest) // 2
        if total > self.best:
            if cheapest == dearest:
                self.best, self.best_price = total, cheapest
            else:
                self._bisect(k, cheapest, middle)
                self._bisect(k, middle + 1, dearest)

    cdef inline double _sum(self, int k, int charged, int gained) noexcept nogil:
        cdef double* weights = self.weights + <Py_ssize_t> min(charged, self.n_tabled) * self.n_cells
        cdef double total = 0
        cdef int cell
        self._measure(k, gained)
        for cell in range(self.n_cells):
            if charged >= self.n_tabled:
                weights[cell] = max(exp(self.logs[cell] - self.rates[cell] * charged), LEAST_WEIGHT)
            total += weights[cell] * self.heights[cell]
        self.work += 20 + 5 * self.n_cells + (0.2 * self.diagram.stride + 60 if self.exponent else 0)
        return total

    cdef inline void _measure(self, int k, int price) noexcept nogil:
        cdef int regime, cell, cells = self.edges.shape[1] - 1, top = self.diagram.width - 1
        cdef int slot = self.nodes[k].slot, base = self.diagram.origins[self.keys[k]] + price
        cdef const float* row
        cdef const Tail* tail
        cdef double upper, lower
        for regime in range(self.diagram.n_regimes):
            row = self.diagram._row(slot, regime)
            tail = self.tails + <Py_ssize_t> k * self.diagram.n_regimes + regime
            if self.exponent:
                upper = self._moment(row, tail, top, base, self.diagram._means(slot)[regime])
                self.heights[regime] = pow(upper * (1 + SINGLE), self.power) + LEAST_WEIGHT
                continue
            upper = _integral_from(row, tail, top, self.edges[regime, 0] - base)
            for cell in range(cells):
                lower = _integral_from(row, tail, top, self.edges[regime, cell + 1] - base)
                self.heights[regime * cells + cell] = upper * (1 + 2 * SINGLE) - lower + LEAST_POWER
                upper = lower

    cdef double _moment(self, const float* row, const Tail* tail, int top, int base,
                        double mean) noexcept nogil:
        cdef int first = min(max(-base, 0), top)
        if base + top >= self.n_slopes:  # by Jensen's inequality
            return self._utility(base + mean)
        return (self._utility(base)
                + rf_weighted_sum(row + first, self.slopes + max(base, 0), top - first)
                + tail.height * (self._utility(base + top + tail.length) - self._utility(base + top)))

    cdef inline double _utility(self, double level) noexcept nogil:
        return pow(level / self.diagram.width, self.exponent) if level > 0 else 0


cdef inline int _extend_hull(double* xs, double* ys, int count, double x, double y) noexcept nogil:
    while count > 1 and ((ys[count - 1] - ys[count - 2]) * (x - xs[count - 2])
                         >= (y - ys[count - 2]) * (xs[count - 1] - xs[count - 2])):
        count -= 1
    xs[count], ys[count] = x, y
    return count + 1


cdef inline double _integral_from(const float* row, const Tail* tail, int top, double level) noexcept nogil:
    if level <= 0:
        return row[0] - level
    if level >= top:
        return tail.height * max(tail.length - (level - top), 0.0)
    cdef int x = <int> level
    return row[x] + (level - x) * (<double> row[x + 1] - row[x])
