# What the members that an agent holds of a set of substitutes or complements yield together.

cdef int MOST_REMEMBERED = 6  # members of a set, for whose subsets the expected gains over regimes are kept


@cython.final
cdef class Sets:
    """Its methods take some members of one set, and her weights for them. Use one per thread."""

    def __init__(self, dependence, int n_agents):
        sets = dependence.sets
        self.set_of = dependence.set_of
        self.sizes = sizes = np.array([len(each.members) for each in sets], dtype=np.intc)
        self.joint = np.array([each.are_complements for each in sets], dtype=np.uint8)
        self.averaged = np.array([each.is_averaged for each in sets], dtype=np.uint8)
        self.members = np.concatenate([each.members for each in sets])
        self.starts = np.append(0, sizes.cumsum()).astype(np.intc)
        self.stated_regimes, self.stated_qualities, self.stated_chances = dependence.risk
        self.places = places = np.zeros_like(dependence.set_of)
        places[self.members] = np.arange(sizes.sum()) - np.repeat(self.starts[:len(sets)], sizes)
        is_kept = (sizes <= MOST_REMEMBERED) & (len(dependence.risk.regimes) > 1)
        self.known_starts = np.append(0, (is_kept << sizes.clip(0, MOST_REMEMBERED)).cumsum()).astype(np.intp)
        self.known = double_table(n_agents, self.known_starts[len(sets)])
        self.reached = doubles(sizes.max())
        self.grades = <Grade*> calloc(self.reached.shape[0] * self.stated_chances.shape[2], sizeof(Grade))
        if self.grades == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.grades)

    cdef double weight_of(self, const int* objects, const double* weights, int count) noexcept nogil:
        """The most that they can yield."""
        cdef int k, number = self.set_of[objects[0]]
        cdef double weight = 0
        if self.joint[number] and count < self.sizes[number]:
            return 0
        for k in range(count):
            weight = weight + weights[k] if self.joint[number] else max(weight, weights[k])
        return weight

    cdef int combine(self, const double* qualities, const double* chances, int n_grades, const int* objects,
                     const double* weights, int count) noexcept nogil:
        """Leave in `grades` the shares of `weight_of` that they can yield in a regime; return how many.

        The highest of independent amounts is a given one if every other member's comes earlier in the sorted
        list. Complements take the highest negated quality.
        """
        cdef bint joint = self.joint[self.set_of[objects[0]]]
        cdef double top = self.weight_of(objects, weights, count)
        cdef int k, grade, other, listed = 0, kept = 0
        cdef Py_ssize_t at
        cdef Grade entry
        for k in range(count):
            self.reached[k] = 0
            for grade in range(n_grades):
                at = <Py_ssize_t> objects[k] * n_grades + grade
                if chances[at] > 0:
                    entry = Grade(qualities[at] * (-1 if joint else weights[k] / top), chances[at], k)
                    self.grades[listed], listed = entry, listed + 1
        qsort(self.grades, listed, sizeof(Grade), _ascending)  # by their first field
        for k in range(listed):
            entry = self.grades[k]
            self.reached[entry.member] += entry.chance
            for other in range(count):
                if other != entry.member:
                    entry.chance *= self.reached[other]
            entry.amount = fabs(entry.amount)
            if kept and self.grades[kept - 1].amount == entry.amount:
                self.grades[kept - 1].chance += entry.chance
            elif entry.chance > 0:
                self.grades[kept], kept = entry, kept + 1
        return kept

    cdef double expected_gain(self, int agent, const int* objects, const double* weights,
                              int count) noexcept nogil:
        """Under the risk as it was stated. An agent must always come with the same weights."""
        cdef double weight = self.weight_of(objects, weights, count) if count else 0, mean = 0
        if weight == 0:
            return 0
        cdef int regime, grade, k, subset = 0, number = self.set_of[objects[0]]
        cdef double* gain = &mean
        if self.known_starts[number] < self.known_starts[number + 1]:
            for k in range(count):
                subset |= 1 << self.places[objects[k]]
            gain = &self.known[agent, self.known_starts[number] + subset]
            if gain[0]:
                return gain[0]
        for regime in range(self.stated_regimes.shape[0]):
            for grade in range(self.combine(&self.stated_qualities[regime, 0, 0],
                                            &self.stated_chances[regime, 0, 0],
                                            self.stated_chances.shape[2], objects, weights, count)):
                mean += self.stated_regimes[regime] * self.grades[grade].chance * self.grades[grade].amount
        gain[0] = weight * mean
        return gain[0]
