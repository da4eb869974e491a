# The paper's evaluations over states of nature: Algorithm 1, the mixed utility and Monte Carlo.

cdef enum:
    MOST_STEPS = 64  # objects whose states one walk can branch on, which bounds its recursion
    TABLED = 6       # objects at the end of a walk whose states are listed once, and then only summed


cdef struct Step:
    double weight
    double good, bad     # the object's chances
    double next_utility  # where the next bundle starts
    bint ends_bundle


MOST_WALKED = MOST_STEPS


@cython.final
cdef class StateWalk:
    """E[lowest utility], bundle by bundle from the smallest. It holds scratch memory: use one per thread.

    With `skips_zeros` this is Algorithm 1: once a whole bundle is bad, the other objects do not matter.
    """

    cdef int n_agents, n_objects
    cdef const double[:, ::1] weights
    cdef const double[::1] probabilities
    cdef const double[::1] deviations  # of each object's state
    cdef const double[::1] endowments
    cdef volatile bint* halt           # once set, walks return nonsense at once; NULL watches for Ctrl-C
    cdef bint skips_zeros
    cdef double[::1] utilities
    cdef int[::1] sizes
    cdef double[::1] sways
    cdef unsigned char[::1] omega
    cdef Step steps[MOST_STEPS]
    cdef int n_steps, n_tabled
    cdef double gains[1 << TABLED]
    cdef double chances[1 << TABLED]

    def __init__(self, model, bint skips_zeros=True):
        self.n_agents, self.n_objects = model.weights.shape
        self.weights, self.probabilities = model.weights, model.probabilities
        self.deviations = np.sqrt(model.probabilities * (1 - model.probabilities))
        self.endowments = model.endowments
        self.skips_zeros = skips_zeros
        self.utilities = doubles(self.n_agents)
        self.sizes = ints(self.n_agents)
        self.sways = doubles(self.n_objects + 1)
        self.omega = np.empty(self.n_objects + 1, dtype=np.uint8)

    def value(self, owners, const unsigned char[::1] omega):
        """The mixed utility, where `omega` is 1 for each object that is taken ex-post."""
        cdef const int[::1] checked = checked_owners(owners, self.n_agents, self.n_objects)
        cdef double value
        self.omega[:self.n_objects] = omega
        with nogil:
            value = self._expect(&checked[0], &self.omega[0])
        return value

    cdef double ex_post(self, const int* owners) except -1 nogil:
        return self._expect(owners, NULL)

    cdef double mixed(self, const int* owners, const double* expected, int omega_size) except -1 nogil:
        """The mixed utility of a complete allocation, over the objects that most sway their owners.

        An object's sway is its standard deviation over its owner's `expected` utility. This leaves far
        fewer allocations to evaluate exactly than one Omega for all.
        """
        cdef double* sways = &self.sways[0]
        cdef int j, _, best
        cdef double most
        for j in range(self.n_objects):
            self.omega[j] = False
            sways[j] = self.weights[owners[j], j] * self.deviations[j] / (expected[owners[j]] + DBL_MIN)
        for _ in range(omega_size):  # a pass each, which needs no unpredictable jumps
            most, best = 0, self.n_objects
            for j in range(self.n_objects):
                best = j if sways[j] > most else best
                most = max(most, sways[j])
            sways[best], self.omega[best] = 0, True
        return self._expect(owners, &self.omega[0])

    cdef double _expect(self, const int* owners, const unsigned char* omega) except -1 nogil:
        cdef int risky[MOST_STEPS]
        cdef int agent, j, count = 0
        cdef double lowest = INFINITY
        for agent in range(self.n_agents):
            self.utilities[agent], self.sizes[agent] = self.endowments[agent], 0
        for j in range(self.n_objects):
            agent = owners[j]
            if agent < 0:
                continue
            if (omega == NULL or omega[j]) and self.deviations[j] > 0 and self.weights[agent, j] > 0:
                if count == MOST_STEPS:
                    raise ValueError("too many objects to walk their states")
                risky[count] = j
                count += 1
                self.sizes[agent] += 1
            else:
                self.utilities[agent] += self.weights[agent, j] * self.probabilities[j]
        for agent in range(self.n_agents):
            lowest = min(lowest, INFINITY if self.sizes[agent] else self.utilities[agent])
        if count == 0 or (lowest == 0 and self.skips_zeros):
            return lowest
        self._plan(owners, risky, count)
        return self._branch(0, self.utilities[owners[risky[0]]], lowest)

    cdef void _plan(self, const int* owners, int* risky, int count) noexcept nogil:
        """Order the objects by bundle, smallest first, and list the states of the last few."""
        cdef int j, k, place, agent, other
        for k in range(1, count):
            j, place = risky[k], k
            agent = owners[j]
            while place:
                other = owners[risky[place - 1]]
                if self.sizes[other] - self.sizes[agent] + (other > agent) <= 0:
                    break
                risky[place] = risky[place - 1]
                place -= 1
            risky[place] = j

        cdef Step* step
        self.n_steps = count - min(self.sizes[owners[risky[count - 1]]], <int> TABLED)
        for k in range(self.n_steps):
            j, step = risky[k], &self.steps[k]
            step.weight = self.weights[owners[j], j]
            step.good, step.bad = self.probabilities[j], 1 - self.probabilities[j]
            step.ends_bundle = owners[risky[k + 1]] != owners[j]
            step.next_utility = self.utilities[owners[risky[k + 1]]]

        cdef int listed = 1
        self.gains[0], self.chances[0] = 0, 1
        for k in range(self.n_steps, count):
            j = risky[k]
            for place in range(listed):
                self.gains[listed + place] = self.gains[place] + self.weights[owners[j], j]
                self.chances[listed + place] = self.chances[place] * self.probabilities[j]
                self.chances[place] *= 1 - self.probabilities[j]
            listed *= 2
        self.n_tabled = listed

    cdef double _branch(self, int k, double utility, double lowest) except -1 nogil:
        """The paper's BRANCH. Of the finished bundles only the `lowest` utility matters."""
        cdef double expected = 0, other = 0
        cdef int state
        if k == self.n_steps:
            for state in range(0, self.n_tabled, 2):
                expected += self.chances[state] * min(lowest, utility + self.gains[state])
                other += self.chances[state + 1] * min(lowest, utility + self.gains[state + 1])
            return expected + other
        if self.n_steps - k > 12:
            if self.halt == NULL:
                with gil:
                    PyErr_CheckSignals()
            elif self.halt[0]:
                return 0
        cdef const Step* step = &self.steps[k]
        if not step.ends_bundle:
            return (step.good * self._branch(k + 1, utility + step.weight, lowest)
                    + step.bad * self._branch(k + 1, utility, lowest))
        expected = step.good * self._branch(k + 1, step.next_utility, min(lowest, utility + step.weight))
        if utility > 0 or not self.skips_zeros:
            expected += step.bad * self._branch(k + 1, step.next_utility, min(lowest, utility))
        return expected


@cython.final
cdef class StateSample:
    """Some states of nature, drawn or given, in which allocations are scored."""

    cdef const double[:, ::1] weights
    cdef const double[::1] probabilities
    cdef const double[::1] endowments
    cdef volatile bint* halt
    cdef double[:, ::1] good       # objects by states: 1 or 0
    cdef double[:, ::1] utilities  # agents by states

    def __init__(self, model, int n_states):
        self.weights, self.probabilities = model.weights, model.probabilities
        self.endowments = model.endowments
        self.good = double_table(self.weights.shape[1], n_states)
        self.utilities = double_table(self.weights.shape[0], n_states)

    def draw(self, generator):
        """Draw every state anew, with one uniform number per object."""
        good = np.asarray(self.good)
        n_objects, n_states = good.shape
        block = 1 + 2**16 // (n_objects + 1)
        for first in range(0, n_states, block):
            if self.halt != NULL and self.halt[0]:
                return
            uniforms = generator.random((min(block, n_states - first), n_objects))
            good[:, first:first + block] = (uniforms < np.asarray(self.probabilities)).T

    def take(self, good):
        """Use these states: a row each, true for the good objects."""
        np.asarray(self.good)[:] = good.T

    def score(self, owners):
        """Every agent's utility in every state."""
        cdef const int[::1] checked = checked_owners(owners, self.weights.shape[0], self.weights.shape[1])
        with nogil:
            self._score(&checked[0])
        return np.array(self.utilities)

    cdef void _score(self, const int* owners) noexcept nogil:
        cdef int agent, j, state, n_states = <int> self.good.shape[1]
        for agent in range(self.weights.shape[0]):
            for state in range(n_states):
                self.utilities[agent, state] = self.endowments[agent]
        for j in range(self.weights.shape[1]):
            if self.halt != NULL and self.halt[0]:
                return
            agent = owners[j]
            if agent >= 0:
                rf_add_scaled(&self.utilities[agent, 0], &self.good[j, 0], self.weights[agent, j], n_states)

    cdef double mean_lowest(self, const int* owners) noexcept nogil:
        cdef int agent, state, n_states = <int> self.good.shape[1]
        cdef double* lowest = &self.utilities[0, 0]
        cdef const double* utilities
        cdef double total = 0
        self._score(owners)
        for agent in range(1, self.weights.shape[0]):
            utilities = &self.utilities[agent, 0]
            for state in range(n_states):
                lowest[state] = min(lowest[state], utilities[state])
        for state in range(n_states):
            total += lowest[state]
        return total / n_states
