# Substitutes and complements, as bits.


@cython.final
@cython.internal
cdef class SetTable:
    """It holds scratch memory: use one per thread."""

    cdef const uint64_t[::1] members  # per bit: its whole set, or 0
    cdef uint64_t linked, joint       # the objects in any set, and those that have complements
    cdef Lift* lifts                  # set by `best_of`

    def __init__(self, encoding, int n_grades):
        self.members, self.joint = encoding.sets, encoding.joint
        self.linked = np.bitwise_or.reduce(encoding.sets)
        self.lifts = <Lift*> calloc(len(encoding.sets) * n_grades + 1, sizeof(Lift))
        if self.lifts == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.lifts)

    cdef bint adds_up(self, uint64_t bundle) noexcept nogil:
        """Whether it has no two substitutes, and no part of some complements."""
        cdef uint64_t rest = bundle & self.linked, whole, held
        while rest:
            whole = self.members[rf_lowest_bit(rest)]
            held, rest = bundle & whole, rest & ~whole
            if held != (whole if whole & self.joint else held & -held):
                return False
        return True

    cdef int best_of(self, uint64_t held, const Lift* table, const Shape* shape, int stride) noexcept nogil:
        """List the grades of the highest of some objects' lifts; return how many, which is at least two.

        One lift is the highest if each other object's is lower, or equal and on an earlier bit.
        """
        cdef int count = 0, j, other, grade, k, level
        cdef uint64_t rest = held, others
        cdef double chance, lower
        cdef const Lift* lift
        while rest:
            j, rest = rf_lowest_bit(rest), rest & (rest - 1)
            for grade in range(shape.grades):
                lift = &table[j * stride + grade]
                chance, level, others = lift.chance, lift.cells * shape.rows + lift.rows, held & ~bit_of(j)
                self.lifts[count] = lift[0]
                while others and chance > 0:
                    other, others, lower = rf_lowest_bit(others), others & (others - 1), 0
                    for k in range(shape.grades):
                        lift = &table[other * stride + k]
                        if lift.cells * shape.rows + lift.rows < level + (other < j):
                            lower += lift.chance
                    chance = max(chance * lower, LEAST_CHANCE) if lower > 0 else 0
                self.lifts[count].chance = <float> chance
                count += chance > 0
        self.lifts[count] = Lift(0, 0, 0)
        return max(count, 2)
