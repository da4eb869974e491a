# Puts an object's gain on the grid of whole levels, at a small cost in variance and next to none in the mean.


cdef int round_gain(const double* gains, const double* chances, int n_grades, int* levels,
                    double* masses) noexcept nogil:
    """Write a gain on whole levels that every increasing concave utility prefers; return its outcomes.

    That holds if E[min(gain, c)] rises for every c. A grade w with chance p adds p min(w, c) to it, and with
    k = floor(w) this is at most both p min(k + 1, c) and (p w / k) min(k, c), and so any blend of the two.
    The second keeps the mean, and is used for as long as the chance of no gain can pay for it.
    """
    cdef int grade, count = 0
    cdef double spare = 0, needed = 0, share, whole
    for grade in range(n_grades):
        whole = floor(gains[grade])
        if gains[grade] == 0:
            spare += chances[grade]
        elif whole >= 1:
            needed += chances[grade] * (gains[grade] - whole) / whole
    share = 1 if needed <= spare else spare / needed
    if spare > needed:
        levels[0], masses[0], count = 0, spare - needed, 1
    for grade in range(n_grades):
        whole = floor(gains[grade])
        if gains[grade] == 0 or chances[grade] == 0:
            continue
        if whole == gains[grade] or whole == 0:
            levels[count], masses[count] = <int> max(whole, 1.0), chances[grade]
            count += 1
            continue
        if share > 0:
            levels[count], masses[count] = <int> whole, share * chances[grade] * gains[grade] / whole
            count += 1
        if share < 1:
            levels[count], masses[count] = <int> whole + 1, (1 - share) * chances[grade]
            count += 1
    return count


def rounded_gain(const double[::1] gains, const double[::1] chances):
    """The (level, chance) pairs of `round_gain`."""
    cdef int[::1] levels = np.empty(2 * len(gains), dtype=np.intc)
    cdef double[::1] masses = np.empty(2 * len(gains))
    cdef int count = round_gain(&gains[0], &chances[0], len(gains), &levels[0], &masses[0])
    return [(levels[k], masses[k]) for k in range(count)]
