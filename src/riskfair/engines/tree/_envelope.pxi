# The least chance of falling short of each level, for each budget.

# Stands for a chance of 0, and chances below its square root are dropped: subnormal numbers are slow.
cdef float NEVER = 1e-24


@cython.final
cdef class Shortfalls:
    """Row b, cell t: no bundle that costs at most b is less likely to be worth at most t grid steps.

    The recursion lets the agent see how each object turned out before she decides on the next. That only
    helps her, as does rounding gains up to the grid. But she can never spend more than her budget.
    """

    cdef float[:, ::1] table  # each row starts with `cells` entries for the levels that are already passed
    cdef float[:, ::1] spare
    cdef int cells

    def __init__(self, int budgets, int cells, double endowment):
        # The endowment, and later the weights, are in grid steps.
        table = np.ones((budgets, 2 * cells), dtype=np.float32)
        table[:, :cells + <int> min(ceil(endowment), cells)] = NEVER
        self.table, self.cells = table, cells
        self.spare = np.empty((2, cells), dtype=np.float32)

    def chances(self):
        """The table, to a relative 2^-23 (grades + 2) for each object in a bundle."""
        return np.asarray(self.table)[:, self.cells:].astype(np.float64)

    def offer(self, const double[:] weights, const int[:] prices, const double[:, :] qualities,
              const double[:, :] chances):
        """Let her buy these objects, each before all that were offered earlier. Prices are at least 1."""
        cdef int n_grades = qualities.shape[1], cells = self.cells, budget, grade, last
        cdef int[::1] shifts = np.zeros(n_grades + 1, dtype=np.intc)
        cdef float[::1] odds = np.zeros(n_grades + 1, dtype=np.float32)
        cdef Py_ssize_t j
        cdef const float* after
        cdef const float* mixed
        cdef float mixed_odds
        last = max(n_grades - 1, 1)
        with nogil:
            for j in range(weights.shape[0]):
                if weights[j] == 0:
                    continue
                for grade in range(n_grades):
                    shifts[grade] = <int> min(ceil(weights[j] * qualities[j, grade]), cells)
                    odds[grade] = chances[j, grade] if chances[j, grade] > 1e-12 else 0
                for budget in range(self.table.shape[0] - 1, prices[j] - 1, -1):
                    after = &self.table[budget - prices[j], cells]
                    mixed, mixed_odds = after - shifts[0], odds[0]
                    for grade in range(1, last):
                        rf_blend(&self.spare[grade & 1, 0], mixed, mixed_odds, after - shifts[grade],
                                 odds[grade], cells)
                        mixed, mixed_odds = &self.spare[grade & 1, 0], 1
                    rf_gamble(&self.table[budget, cells], mixed, mixed_odds, after - shifts[last], odds[last],
                              cells)
