# Divisible objects, and whole units of utility.


def units_of(const double[:, ::1] amounts):
    """For each row, the unit of which every amount is a multiple, or 0."""
    cdef double[::1] units = doubles(amounts.shape[0])
    cdef Py_ssize_t row
    for row in range(amounts.shape[0]):
        units[row] = common_unit(&amounts[row, 0], amounts.shape[1], 1e10)
    return np.asarray(units)


def balance(const double[:, ::1] worth, const double[::1] held, const double[::1] supply,
            double[::1] multipliers, double stride, double decay, int rounds, Record record):
    """Move the agents' multipliers so that the bound of the linear relaxation falls.

    `worth` has a row per kind. Each kind goes to the highest bid, and the poor raise their multipliers.
    Return the share of the rounds in which each agent won each kind: a fractional allocation.
    """
    cdef int n_agents = worth.shape[1], agent, winner
    cdef double[::1] trial = np.array(multipliers), utilities = np.empty(n_agents), drift = np.zeros(n_agents)
    cdef double best = INFINITY, bound, total, bid, highest
    cdef double[:, ::1] wins = double_table(worth.shape[0], n_agents)
    cdef double weight = 1.0 / rounds
    cdef Py_ssize_t kind
    with nogil:
        while rounds > 0 and not record.halted():
            utilities[:] = held
            for kind in range(worth.shape[0]):
                highest, winner = 0, 0
                for agent in range(n_agents):
                    bid = trial[agent] * worth[kind, agent]
                    if bid > highest:
                        highest, winner = bid, agent
                utilities[winner] += supply[kind] * worth[kind, winner]
                wins[kind, winner] += weight
            bound, total = 0, 0
            for agent in range(n_agents):
                bound, total = bound + trial[agent] * utilities[agent], total + trial[agent]
            bound /= total
            if bound < best:
                best = bound
                multipliers[:] = trial
            if not bound > 0:
                break
            for agent in range(n_agents):
                drift[agent] = 0.5 * drift[agent] + max(1 - utilities[agent] / bound, -1.0 * n_agents)
                trial[agent] = max(trial[agent] / total * exp(stride * max(drift[agent], -4.0)), 1e-100)
            rounds, stride = rounds - 1, stride * decay
    return np.asarray(wins).T
