from libc.stdint cimport uint64_t


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline int below(uint64_t* state, int count) noexcept nogil:
    """A random integer from 0 to count - 1."""
    state[0] += 0x9E3779B97F4A7C15ULL
    return <int> (((scramble(state[0]) >> 32) * <uint64_t> count) >> 32)


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """A random number strictly between 0 and 1."""
    return (below(state, 1 << 30) + 0.5) / (1 << 30)
