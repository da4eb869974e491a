# Hands out objects one by one, the most valuable first.

cdef enum:
    BATCH = 64


def complete(instance, RuleSet rules, owners, welfare):
    """Give each unowned object to the permitted agent who gains most from it."""
    cdef int n = rules.n_agents, size = rules.n_objects, agent, j, k, chosen, tier, best_tier
    completed = checked_owners(owners, n, size)
    cdef int[::1] owner = completed
    cdef const double[:, ::1] weights = instance.weights
    cdef const double[::1] means = instance.mean_qualities
    cdef const double[::1] entitlements = instance.entitlements
    cdef double[::1] utilities = instance.endowments.copy()
    cdef double[:, ::1] table = double_table(3, n)
    cdef double* shares = &table[0, 0]  # an nth of what she expects from all objects
    cdef double* pulls = &table[1, 0]   # what a unit of her utility counts for
    cdef double* held = &table[2, 0]
    worths = np.zeros(size)
    cdef double[::1] worth = worths
    cdef Aggregate aim = aggregate_of(welfare)
    cdef double level = 0, gain, best_gain

    with nogil:
        for agent in range(n):
            gain = 0
            for j in range(size):
                gain += weights[agent, j] * means[j]
            shares[agent] = max(gain / n, 1e-300)
            if gain > 0 and (level == 0 or shares[agent] < level * entitlements[agent]):
                level = shares[agent] / entitlements[agent]
            gain = 1 if aim == SUM else 1 / shares[agent]
            for j in range(size):
                worth[j] = min(worth[j], -weights[agent, j] * means[j] * gain)
        for j in range(size):
            if owner[j] >= 0:
                utilities[owner[j]] += weights[owner[j], j] * means[j]
                held[owner[j]] += 1
        for agent in range(n):
            pulls[agent] = _pull(aim, utilities[agent], shares[agent], entitlements[agent], level)

    ranked = worths.argsort(kind="stable")
    if <double> n * size > 2e6:  # a table beyond the cache is best read in a few passes, each in its order
        ranked = np.concatenate([np.sort(part) for part in np.array_split(ranked, 4)])
    cdef Py_ssize_t[::1] order = ranked
    cdef double[:, ::1] columns = double_table(min(BATCH, size), n + 1)
    cdef int count = 0, place
    with nogil:
        for k in range(size):
            if owner[order[k]] < 0:
                order[count], count = order[k], count + 1
        for k in range(count):
            if k % BATCH == 0:  # walking down one column at a time would miss the cache at every step
                for agent in range(n):
                    for place in range(min(BATCH, count - k)):
                        columns[place, agent] = weights[agent, order[k + place]]
            j, chosen, best_tier, best_gain = <int> order[k], -1, -1, 0
            for agent in range(n):
                # First those who value it and have nothing yet, then all who value it, then the least laden.
                gain = columns[k % BATCH, agent]
                if gain > 0:
                    tier = 1 + (utilities[agent] == 0 and aim != SUM)
                    gain *= pulls[agent]
                else:
                    tier, gain = 0, -held[agent]
                if ((tier > best_tier or (tier == best_tier and gain > best_gain))
                        and rules.may_add(&owner[0], <int> held[agent], agent, j)):
                    chosen, best_tier, best_gain = agent, tier, gain
            if chosen >= 0:
                owner[j] = chosen
                held[chosen] += 1
                utilities[chosen] += weights[chosen, j] * means[j]
                pulls[chosen] = _pull(aim, utilities[chosen], shares[chosen], entitlements[chosen], level)
    return completed[:size]


cdef inline double _pull(Aggregate aim, double utility, double share, double entitlement,
                         double level) noexcept nogil:
    """`level` is the lowest share per unit of entitlement: roughly what an equal division can reach."""
    if aim == SUM:
        return 1
    if aim == PRODUCT:
        return entitlement / (utility + 0.25 * share)
    cdef double ahead = min(utility / max(entitlement * level, 1e-300), 1e30) + 0.5
    return 1 / (share * (ahead * ahead) * (ahead * ahead))
