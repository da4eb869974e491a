# The mean of the worst outcomes.

cdef double LEVEL = tolerances.LEVEL
cdef Py_ssize_t MOST_OUTCOMES = 1 << 19  # that are held at once


cdef double tail_mean(Outcome* outcomes, Py_ssize_t count, double level) noexcept nogil:
    """The mean over the lowest `level` of the probability, by quickselect. It reorders the outcomes."""
    cdef double total = 0, wanted = level, pivot, mass, moment, tied
    cdef Py_ssize_t below, above, k
    cdef uint64_t random = count
    while count and wanted > LEVEL * level:
        random = random * 6364136223846793005ULL + 1442695040888963407ULL
        pivot = outcomes[(random >> 32) * count >> 32].level
        below, above, k = 0, count, 0
        mass = moment = tied = 0
        while k < above:
            if outcomes[k].level > pivot:
                above -= 1
                outcomes[k], outcomes[above] = outcomes[above], outcomes[k]
                continue
            if outcomes[k].level < pivot:
                mass, moment = mass + outcomes[k].chance, moment + outcomes[k].chance * outcomes[k].level
                outcomes[k], outcomes[below] = outcomes[below], outcomes[k]
                below += 1
            else:
                tied += outcomes[k].chance
            k += 1
        if mass >= wanted - LEVEL * level:
            count = below
            continue
        tied = min(tied, wanted - mass)
        total, wanted = total + moment / level + tied / level * pivot, wanted - mass - tied
        outcomes, count = outcomes + above, count - above
    return total


@cython.final
cdef class Tail:
    """Collects the outcomes of a utility, within a fixed memory."""

    def __init__(self, double level):
        self.level = level

    def __dealloc__(self):
        free(self.outcomes)

    cdef int add(self, double level, double chance) except -1 nogil:
        if chance > 0:
            if self.count == MOST_OUTCOMES:
                self._compact()
            self.outcomes = <Outcome*> grown(self.outcomes, &self.capacity, self.count + 1, sizeof(Outcome))
            self.outcomes[self.count] = Outcome(level, chance)
            self.count += 1
        return 0

    cdef double take(self) noexcept nogil:
        """Their tail's mean, or up to `slip` less."""
        return tail_mean(self.outcomes, self.count, self.level)

    cdef void _compact(self) noexcept nogil:
        """Drop those above the level, which later ones only push further out. Pool the rest if need be."""
        cdef Outcome* outcomes = self.outcomes
        cdef Py_ssize_t k, end = 0, distinct = 0, kept = 0
        cdef double mass = 0, width = 0
        qsort(outcomes, self.count, sizeof(Outcome), _ascending)  # by their first field
        while end < self.count and mass < self.level:
            distinct += end == 0 or outcomes[end].level > outcomes[end - 1].level
            mass, end = mass + outcomes[end].chance, end + 1
        if distinct > MOST_OUTCOMES // 2:
            width = (outcomes[end - 1].level - outcomes[0].level) / (MOST_OUTCOMES // 2)
        for k in range(end):
            if kept and outcomes[k].level - outcomes[kept - 1].level <= width:
                outcomes[kept - 1].chance += outcomes[k].chance
            else:
                outcomes[kept], kept = outcomes[k], kept + 1
        self.count, self.slip = kept, self.slip + width
