# What a relaxation must supply: planes that lie above the expected welfare.

cdef enum:
    SHARPEST = 40


@cython.internal
cdef class Planes:
    """The expected welfare of the placed objects plus a sure extra utility per agent and regime.

    Within a regime the free objects are independent of the placed ones, and every welfare is concave. By
    Jensen's inequality, replacing the free objects by their means in the regime can only raise the value.
    So with those means as the extra, every completion is worth at most constant + slopes . extra.
    """

    cdef Node node
    cdef int n, n_regimes
    cdef const double[:, ::1] weights, means
    cdef const double[::1] regimes, powers
    cdef bint product            # the aim is a product of powers, or else
    cdef int rank               # the sum of this many lowest utilities
    cdef bint ordered            # ... times these
    cdef const double[::1] rank_weights
    cdef double level            # the share of the worst outcomes that counts
    cdef double[:, ::1] rooms    # extra utility beyond this is of no use
    cdef bint counting           # n more rows of extra count each agent's good free objects, by
    cdef double[:, ::1] goods    # ... this table of 1 where a mean is positive, else 0
    cdef double[:, ::1] slopes   # set by `fit`, like the next two
    cdef double constant
    cdef double smoothing             # how far smoothing has lifted the plane above the welfare
    cdef int sharpness           # each unit halves the smoothing
    cdef double work             # roughly in nanoseconds
    # Slot i < n describes agent i's endowment; slot n + k, a bundle just after the k-th placement.
    cdef int[::1] slots
    cdef int[:, ::1] history     # per placement: the owner, and her slot before it
    cdef int n_followed

    def __init__(self, Node node, objective):
        self.node, self.n, self.n_regimes = node, node.n, len(objective.regimes)
        self.weights, self.means, self.regimes = objective.weights, objective.means, objective.regimes
        self.product, self.rank = objective.powers is not None, objective.rank
        if self.product:
            self.powers = objective.powers
        self.ordered, self.level = objective.rank_weights is not None, objective.level
        self.rank_weights = objective.rank_weights if self.ordered else np.ones(self.rank)
        self.rooms = np.full((self.n, self.n_regimes), INFINITY)
        self.slopes = double_table(self.n, self.n_regimes)
        self.slots = np.arange(self.n + 1, dtype=np.intc)
        self.history = int_table(node.n_objects, 2)

    cdef void follow(self) noexcept nogil:
        """Catch up with the node's placements."""
        cdef int j, owner
        while self.n_followed > self.node.n_kept:
            self.n_followed -= 1
            self.slots[self.history[self.n_followed, 0]] = self.history[self.n_followed, 1]
        while self.n_followed < self.node.n_placed:
            j = self.node.placed[self.n_followed]
            owner = self.node.owners[j]
            self.history[self.n_followed, 0], self.history[self.n_followed, 1] = owner, self.slots[owner]
            if self.node.valued[j, owner]:
                self.extend(self.n + self.n_followed, self.slots[owner], j, self.weights[j, owner])
                self.slots[owner] = self.n + self.n_followed
            self.n_followed += 1
        self.node.n_kept = self.n_followed

    cdef void extend(self, int slot, int source, int j, double weight) noexcept nogil:
        """Describe in `slot` the bundle of `source` with one more object."""

    cdef void prepare(self) noexcept nogil:
        """Do what all the planes of one node and rank share."""

    cdef void fit(self, const double* extra) noexcept nogil:
        """Find a plane that is close to the welfare at `extra`, an array shaped like `slopes`."""


cdef inline double kth_lowest(double* values, int count, int k) noexcept nogil:
    """Quickselect, with k counted from 1. It reorders the values."""
    cdef int low = 0, high = count - 1, left, right
    cdef double pivot
    while low < high:
        pivot, left, right = values[k - 1], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < k - 1:
            low = left
        if k - 1 < left:
            high = right
    return values[k - 1]
