# The log bound on a pool of columns, smoothed so that it can be tuned. Nothing here needs to be exact.


@cython.final
cdef class Master:
    """`Duals` says how a column is scored."""

    cdef int n_agents
    cdef const int[::1] counts, rooms, groups, sizes, objects
    cdef const float[:, ::1] heights
    cdef const double[::1] extras, shares
    cdef float[:, ::1] terms
    cdef double[::1] savings, column_scores

    def __init__(self, relaxation, pool, shares):
        self.counts, self.rooms, self.n_agents = relaxation.counts, relaxation.rooms, relaxation.n_agents
        self.groups, self.sizes, self.objects = pool.groups, pool.sizes, pool.objects
        self.heights, self.extras, self.shares = pool.heights, pool.extras, shares
        self.terms = np.empty_like(pool.heights)
        self.savings, self.column_scores = np.empty((2, len(pool.groups)))

    def scores(self, const double[::1] point):
        """Of each column, at a point that lists the prices, the tolls, the rates and the shifts."""
        self._score(point)
        return np.array(self.column_scores)

    def evaluate(self, const double[::1] point, double temperature, double[::1] gradient):
        """The sum over the agents of a soft maximum of their scores. Adds to `gradient`."""
        cdef int n_groups = self.counts.shape[0], n_cells = self.heights.shape[1], k, j, cell, group
        cdef int n_objects = point.shape[0] - n_groups - (n_groups + 1) * n_cells
        cdef double[:, ::1] by_group = np.full((2, n_groups), -INFINITY)
        cdef double* best = &by_group[0, 0]
        cdef double* totals = &by_group[1, 0]
        cdef double* odds = &self.column_scores[0]
        cdef const double* rates = &point[n_objects + n_groups]
        cdef const int* objects = self._first_object()
        cdef double value = 0, by_total = 0, by_savings, term
        with nogil:
            self._score(point)
            for k in range(self.groups.shape[0]):
                best[self.groups[k]], totals[self.groups[k]] = max(best[self.groups[k]], odds[k]), 0
            for k in range(self.groups.shape[0]):
                term = (odds[k] - best[self.groups[k]]) / temperature
                odds[k] = exp(term) if term > -12 else 0
                totals[self.groups[k]] += odds[k]
            for group in range(n_groups):
                value += self.counts[group] * (best[group] + temperature * log(totals[group]))
            for k in range(self.groups.shape[0]):
                group, by_savings = self.groups[k], 0
                if odds[k]:
                    for cell in range(n_cells):
                        term = self.terms[k, cell] * odds[k] * self.counts[group] / totals[group]
                        gradient[n_objects + n_groups + cell] += term * self.savings[k]
                        gradient[n_objects + n_groups + (group + 1) * n_cells + cell] += term
                        by_savings += term * rates[cell]
                    for j in range(self.sizes[k]):
                        gradient[objects[j]] -= by_savings
                    gradient[n_objects + group] += by_savings * (self.rooms[group] - self.sizes[k])
                    by_total += by_savings * self.shares[group]
                objects += self.sizes[k]
            for j in range(n_objects):
                gradient[j] += by_total
        return value

    cdef inline const int* _first_object(self) noexcept nogil:
        return &self.objects[0] if self.objects.shape[0] else NULL

    cdef void _score(self, const double[::1] point) noexcept nogil:
        cdef int n_groups = self.counts.shape[0], n_cells = self.heights.shape[1], k, j, group
        cdef int n_objects = point.shape[0] - n_groups - (n_groups + 1) * n_cells
        cdef const double* rates = &point[n_objects + n_groups]
        cdef const int* objects = self._first_object()
        cdef double total = 0, savings
        for j in range(n_objects):
            total += point[j]
        for k in range(self.groups.shape[0]):
            group = self.groups[k]
            savings = (self.shares[group] * total - self.extras[k]
                       + point[n_objects + group] * (self.rooms[group] - self.sizes[k]))
            for j in range(self.sizes[k]):
                savings -= point[objects[j]]
            objects += self.sizes[k]
            self.savings[k] = savings
            self.column_scores[k] = rf_log_sum(
                &self.terms[k, 0], &self.heights[k, 0], rates + (group + 1) * n_cells, rates, savings,
                self.n_agents, n_cells) / self.n_agents
