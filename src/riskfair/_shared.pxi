# The objects that several agents hold with one fate, and the states of those that are conditioned on.


@cython.final
cdef class SharedFates:
    def __init__(self, instance, int n_agents):
        self.qualities, self.chances, self.n_agents = instance.qualities, instance.chances, n_agents
        self.objects, self.grades, self.places = np.full((3, instance.n_objects), -1, dtype=np.intc)
        self.stakes = doubles(instance.n_objects)
        self.amounts = double_table(instance.n_objects, n_agents)
        self.offsets = doubles(n_agents)

    cdef void clear(self, int regime) noexcept nogil:
        cdef int k
        for k in range(self.n_listed):
            self.places[self.objects[k]] = -1
        self.regime, self.n_listed, self.n_fixed = regime, 0, 0

    cdef void add(self, int j, const double* entitlements) noexcept nogil:
        """List an object whose `amounts` are set, if it is risky in this regime."""
        cdef int grade, agent, n_grades = 0, k = self.n_listed
        cdef double mean = self.mean(j), variance = 0, stake = 0, deviation
        for grade in range(self.chances.shape[2]):
            n_grades += self.chances[self.regime, j, grade] > 0
            deviation = self.qualities[self.regime, j, grade] - mean
            variance += self.chances[self.regime, j, grade] * deviation * deviation
        if n_grades < 2:
            return
        for agent in range(self.n_agents):
            stake = hypot(stake, self.amounts[j, agent] / entitlements[agent])
        stake *= sqrt(variance)
        while k and self.stakes[k - 1] < stake:
            self.objects[k], self.stakes[k] = self.objects[k - 1], self.stakes[k - 1]
            self.places[self.objects[k]] = k
            k -= 1
        self.objects[k], self.stakes[k], self.places[j] = j, stake, k
        self.n_listed += 1

    cdef double fix(self, double most_states) noexcept nogil:
        """Condition on as many of the first objects as fit in this many states; return their states."""
        cdef int grade, n_grades
        self.n_fixed, self.n_states = 0, 1
        while self.n_fixed < self.n_listed:
            n_grades = 0
            for grade in range(self.chances.shape[2]):
                n_grades += self.chances[self.regime, self.objects[self.n_fixed], grade] > 0
            if self.n_states * n_grades > most_states:
                break
            self.n_fixed, self.n_states = self.n_fixed + 1, self.n_states * n_grades
        return self.n_states

    cdef double mean(self, int j) noexcept nogil:
        cdef int grade
        cdef double mean = 0
        for grade in range(self.chances.shape[2]):
            mean += self.chances[self.regime, j, grade] * self.qualities[self.regime, j, grade]
        return mean

    cdef double unfixed_deviation(self) noexcept nogil:
        """The root of the variance that the other objects add, summed over the agents."""
        cdef int k
        cdef double deviation = 0
        for k in range(self.n_fixed, self.n_listed):
            deviation = hypot(deviation, self.stakes[k])
        return deviation

    cdef double first_state(self) noexcept nogil:
        """Set `offsets`, and return the state's chance."""
        cdef int k
        for k in range(self.n_fixed):
            self.grades[k] = 0
            while self.chances[self.regime, self.objects[k], self.grades[k]] == 0:
                self.grades[k] += 1
        return self._enter()

    cdef double next_state(self) noexcept nogil:
        """The same, or -1 after the last."""
        cdef int k, before, n_grades = self.chances.shape[2]
        for k in range(self.n_fixed):  # an odometer
            before = self.grades[k]
            self.grades[k] = (before + 1) % n_grades
            while self.chances[self.regime, self.objects[k], self.grades[k]] == 0:
                self.grades[k] = (self.grades[k] + 1) % n_grades
            if self.grades[k] > before:
                return self._enter()
        return -1

    cdef double _enter(self) noexcept nogil:
        cdef int k, j
        cdef double chance = 1
        memset(&self.offsets[0], 0, self.n_agents * sizeof(double))
        for k in range(self.n_fixed):
            j = self.objects[k]
            chance *= self.chances[self.regime, j, self.grades[k]]
            rf_add_scaled(&self.offsets[0], &self.amounts[j, 0],
                          self.qualities[self.regime, j, self.grades[k]], self.n_agents)
        return chance
