# A relaxed decision diagram over one group's objects: a layer for each, in which she takes it or does not.

cdef struct Node:
    int slot               # where its rows, its means and its representative lie
    int cheapest, dearest  # the prices of its bundles lie between these
    int size               # none of its bundles has fewer objects
    int start              # the node of the first layer from which its representative comes
    float features[RF_FEATURES]  # certainty equivalents less the price, and last minus the size if it counts


cdef void* allocated(Py_ssize_t count, size_t size) except NULL:
    cdef void* block = malloc((count + 1) * size)
    if block == NULL:
        raise MemoryError()
    return block


@cython.final
cdef class Diagram:
    """The nodes of the current layer, in a list for each key. `layers` describes the objects.

    A node stands for a set of bundles. Let Y be a bundle's rounded utility, less its price and the origin of
    its key. In each regime the node's row is at most E[max(x - Y, 0)], and its mean at least E[Y], for all of
    them. Taking an object keeps that true, since its gain is independent of Y. So does merging any two nodes
    of a key, by the lower row and the higher mean. Keys and features only choose merges that lose little.
    """

    cdef readonly int layer, n_layers
    cdef readonly double work
    cdef int n_agents, n_keys, capacity, n_regimes, n_grades, width, n_words, n_required, most_objects, n_free
    cdef bint repeats
    cdef Py_ssize_t stride
    cdef float tolerance, leniency, crossing
    cdef const double[:, :, ::1] gains, chances
    cdef const float[:, ::1] object_features
    cdef const int[::1] prices, keys, origins
    cdef Node* nodes       # by key and place; the last list holds the children that wait for a place
    cdef float* features   # the same as the nodes', by key, feature and place, for comparing many at once
    cdef int* counts       # by key
    cdef int* free_slots
    cdef void* memory
    cdef float* rows       # by slot, regime and level
    cdef double* means     # by slot and regime
    cdef uint64_t* members  # by slot: one of its bundles, for tuning the prices
    cdef float* leads      # scratch
    cdef float best[RF_FEATURES]  # in any node so far
    # The current object's rounded gain, by regime.
    cdef int* n_outcomes
    cdef int* levels
    cdef float* odds
    cdef double* masses
    cdef double* mean_gains

    def __init__(self, layers, int n_agents):
        self.gains, self.chances, self.n_agents = layers.gains, layers.chances, n_agents
        self.object_features = layers.features[len(layers.starts.paid):]
        self.prices, self.keys, self.origins = layers.prices, layers.keys, layers.grid.origins
        self.n_layers, self.n_regimes = self.gains.shape[0], self.gains.shape[1]
        self.n_grades, self.n_keys = self.gains.shape[2], self.origins.shape[0]
        self.width, self.capacity, self.n_free = layers.grid.width, layers.capacity, layers.n_slots
        self.n_required, self.most_objects = layers.n_required, layers.most_objects
        self.tolerance, self.leniency = layers.tolerance, layers.leniency
        self.crossing, self.repeats = layers.crossing, layers.repeats
        if self.capacity % 8 or self.n_free <= self.n_keys + self.capacity:
            raise ValueError("the diagram has too few slots")
        self.stride, self.n_words = <Py_ssize_t> self.n_regimes * self.width, self.n_layers // 64 + 1
        cdef Py_ssize_t places = <Py_ssize_t> (self.n_keys + 1) * self.capacity
        self.nodes = <Node*> allocated(places, sizeof(Node))
        self.features = <float*> allocated(places * RF_FEATURES, sizeof(float))
        self.counts = <int*> allocated(self.n_keys, sizeof(int))
        self.free_slots = <int*> allocated(self.n_free, sizeof(int))
        self.memory = allocated(self.n_free * self.stride + 16, sizeof(float))
        self.rows = <float*> ((<size_t> self.memory + 63) // 64 * 64)  # on a cache line
        self.means = <double*> allocated(<Py_ssize_t> self.n_free * self.n_regimes, sizeof(double))
        self.members = <uint64_t*> allocated(<Py_ssize_t> self.n_free * self.n_words, sizeof(uint64_t))
        self.leads = <float*> allocated(2 * self.capacity, sizeof(float))
        self.n_outcomes = <int*> allocated(self.n_regimes, sizeof(int))
        self.levels = <int*> allocated(2 * self.n_regimes * self.n_grades, sizeof(int))
        self.odds = <float*> allocated(2 * self.n_regimes * self.n_grades, sizeof(float))
        self.masses = <double*> allocated(2 * self.n_grades, sizeof(double))
        self.mean_gains = <double*> allocated(self.n_regimes, sizeof(double))
        memset(self.counts, 0, self.n_keys * sizeof(int))
        memset(self.features, 0, places * RF_FEATURES * sizeof(float))
        self._begin(layers.starts.levels, layers.starts.prices, layers.features)

    def __dealloc__(self):
        free(self.nodes)
        free(self.features)
        free(self.counts)
        free(self.free_slots)
        free(self.memory)
        free(self.means)
        free(self.members)
        free(self.leads)
        free(self.n_outcomes)
        free(self.levels)
        free(self.odds)
        free(self.masses)
        free(self.mean_gains)

    def run(self, double budget):
        """Add layers for about `budget` nanoseconds; return the work done."""
        self.work = 0
        with nogil:
            while self.work < budget and self.layer < self.n_layers:
                self._add_layer()
                self.layer += 1
        return self.work

    cdef void _begin(self, const int[:, ::1] levels, const int[:, ::1] prices,
                     const float[:, ::1] features) noexcept:
        """Each of the first keys gets a node whose Y is sure."""
        cdef int key, regime, x, level
        cdef Node node
        for x in range(self.n_free):
            self.free_slots[x] = self.n_free - 1 - x
        for x in range(RF_FEATURES):
            self.best[x] = features[0, x]
        for key in range(levels.shape[0]):
            node.slot, node.cheapest, node.dearest = self._new_slot(), prices[key, 0], prices[key, 1]
            node.size, node.start = 0, key
            memcpy(node.features, &features[key, 0], sizeof(node.features))
            memset(self._members(node.slot), 0, self.n_words * sizeof(uint64_t))
            for regime in range(self.n_regimes):
                level = levels[key, regime] - self.origins[key]
                self._means(node.slot)[regime] = level
                for x in range(self.width):
                    self._row(node.slot, regime)[x] = x - level if x > level else RF_FLOOR
            self._put(key, 0, &node)
            self.counts[key] = 1

    cdef void _add_layer(self) noexcept nogil:
        cdef int turn, key, target, place, lane, offset, n_children
        cdef const float* gain = &self.object_features[self.layer, 0]
        cdef Node* children = self._nodes(self.n_keys)
        cdef Node* parents
        self._round_gain()
        for lane in range(RF_FEATURES):
            self.best[lane] += gain[lane] if self.layer < self.n_required else max(gain[lane], 0)
        # From the highest key down, so that no child is a parent in the same layer, unless objects repeat.
        for turn in range(self.n_keys - 1 - self.keys[self.layer] if self.repeats else self.n_keys):
            key = turn if self.repeats else self.n_keys - 1 - turn
            target, parents = min(key + self.keys[self.layer], self.n_keys - 1), self._nodes(key)
            offset, n_children = self.origins[key] - self.origins[target] - self.prices[self.layer], 0
            for place in range(self.counts[key]):
                if place + 1 < self.counts[key]:
                    rf_prefetch(self._row(parents[place + 1].slot, 0), self.width)
                if parents[place].size < self.most_objects:
                    self._take(children + n_children, parents + place, offset)
                    for lane in range(RF_FEATURES):
                        children[n_children].features[lane] += gain[lane]
                    n_children += 1
            if self.layer < self.n_required:
                for place in range(self.counts[key]):
                    self._release(parents[place].slot)
                self.counts[key] = 0
            for place in range(n_children):
                self._insert(target, children + place)
            self.work += 2 + n_children * (100 + 3 * self.counts[target] + 0.6 * self.stride)

    cdef void _round_gain(self) noexcept nogil:
        """Chances are lowered by their rounding error, or dropped, which only lowers the rows."""
        cdef int regime, k, count
        cdef int* levels
        cdef double mass
        for regime in range(self.n_regimes):
            levels = self.levels + 2 * self.n_grades * regime
            count = round_gain(&self.gains[self.layer, regime, 0], &self.chances[self.layer, regime, 0],
                               self.n_grades, levels, self.masses)
            self.n_outcomes[regime], self.mean_gains[regime] = count, 0
            for k in range(count):
                self.mean_gains[regime] += levels[k] * (self.masses[k] + SAME) * (1 + SHORT_SUM)
                mass = self.masses[k] - SAME * self.n_grades
                self.odds[2 * self.n_grades * regime + k] = mass if mass > LEAST_CHANCE else 0

    cdef inline void _take(self, Node* child, const Node* parent, int offset) noexcept nogil:
        cdef int regime, first, word
        cdef double mean
        child[0] = parent[0]
        child.slot, child.size = self._new_slot(), parent.size + 1
        child.cheapest += self.prices[self.layer]
        child.dearest += self.prices[self.layer]
        for regime in range(self.n_regimes):
            first, mean = 2 * self.n_grades * regime, self._means(parent.slot)[regime]
            rf_convolve(self._row(child.slot, regime), self._row(parent.slot, regime), self.width,
                        self.levels + first, self.odds + first, self.n_outcomes[regime], offset,
                        mean + SINGLE * (1 + fabs(mean)))
            self._means(child.slot)[regime] = mean + offset + self.mean_gains[regime] + SAME * fabs(mean)
        for word in range(self.n_words):
            self._members(child.slot)[word] = self._members(parent.slot)[word] | (
                <uint64_t> (word == self.layer >> 6) << (self.layer & 63))

    cdef void _insert(self, int key, Node* node) noexcept nogil:
        """Merge a node into one that is about as good in every feature, or else keep it."""
        cdef int place, count = self.counts[key]
        cdef Node* nodes = self._nodes(key)
        cdef float* ahead = self.leads
        cdef float* behind = self.leads + self.capacity
        cdef float crowding = 3 * count / <float> self.capacity
        crowding = 1 + crowding * crowding
        cdef int nearest = rf_compare(ahead, behind, self._features(key, 0), node.features, count,
                                      self.capacity)
        cdef float tolerance = self._tolerance(node, crowding)
        # A slot stays free for each key that may yet get its first node, and for a list of children.
        cdef bint is_full = count == self.capacity or self.n_free <= self.n_keys + self.capacity
        if count and (is_full or (ahead[nearest] <= tolerance
                                  and self._covers(nodes + nearest, node, crowding))):
            self._merge(nodes + nearest, node)
            if ahead[nearest] > 0:
                self._put(key, nearest, nodes + nearest)
            return
        for place in range(count - 1, -1, -1):
            if behind[place] <= tolerance and self._covers(node, nodes + place, crowding):
                self._merge(node, nodes + place)
                count -= 1
                self._put(key, place, nodes + count)
        self._put(key, count, node)
        self.counts[key] = count + 1

    cdef inline float _tolerance(self, const Node* node, float crowding) noexcept nogil:
        """A node that lags behind the best at every aversion to risk can afford to be overstated."""
        cdef float lag = self.best[0] - node.features[0]
        cdef int lane
        for lane in range(1, RF_FEATURES - 1):
            lag = min(lag, self.best[lane] - node.features[lane])
        return self.tolerance * crowding + self.leniency * max(lag, 0)

    cdef inline bint _covers(self, const Node* node, const Node* other, float crowding) noexcept nogil:
        """Whether its first row, too, is about as good. The curves of few objects can cross."""
        if not self.crossing:
            return True
        cdef float tolerance = self.crossing * crowding * self._tolerance(node, crowding)
        cdef int shift = <int> min(tolerance, 8)
        return shift == 8 or tolerance / self.n_agents >= rf_excess(
            self._row(node.slot, 0), self._row(other.slot, 0) + shift, self.width - shift)

    cdef inline void _merge(self, Node* node, const Node* other) noexcept nogil:
        cdef int k
        rf_lower(self._row(node.slot, 0), self._row(other.slot, 0), <int> self.stride)
        for k in range(self.n_regimes):
            self._means(node.slot)[k] = max(self._means(node.slot)[k], self._means(other.slot)[k])
        node.cheapest, node.dearest = min(node.cheapest, other.cheapest), max(node.dearest, other.dearest)
        node.size = min(node.size, other.size)
        if other.features[RF_FEATURES // 2] > node.features[RF_FEATURES // 2]:
            node.start = other.start
            memcpy(self._members(node.slot), self._members(other.slot), self.n_words * sizeof(uint64_t))
        rf_raise(node.features, other.features)
        self._release(other.slot)

    cdef inline void _put(self, int key, int place, const Node* node) noexcept nogil:
        cdef int lane
        cdef float* features = self._features(key, 0) + place
        self._nodes(key)[place] = node[0]
        for lane in range(RF_FEATURES):
            features[lane * self.capacity] = node.features[lane]

    cdef inline int _new_slot(self) noexcept nogil:
        self.n_free -= 1
        return self.free_slots[self.n_free]

    cdef inline void _release(self, int slot) noexcept nogil:
        self.free_slots[self.n_free] = slot
        self.n_free += 1

    cdef inline Node* _nodes(self, int key) noexcept nogil:
        return self.nodes + <Py_ssize_t> key * self.capacity

    cdef inline float* _features(self, int key, int lane) noexcept nogil:
        return self.features + (<Py_ssize_t> key * RF_FEATURES + lane) * self.capacity

    cdef inline float* _row(self, int slot, int regime) noexcept nogil:
        return self.rows + slot * self.stride + regime * self.width

    cdef inline double* _means(self, int slot) noexcept nogil:
        return self.means + <Py_ssize_t> slot * self.n_regimes

    cdef inline uint64_t* _members(self, int slot) noexcept nogil:
        return self.members + <Py_ssize_t> slot * self.n_words
