"""The bundle engine's settings. They change the speed, and never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Work is counted in about nanoseconds. Scores and gaps are logarithms."""

    work_per_effort: float = 1e6
    time_slice: float = 2e7  # work between two looks at what the threads have found
    steps_per_slice: int = 20  # looks at the jobs in a slice, so that no thread stays idle for long

    column_memory: float = 0.85  # the share of the engine's memory

    # The grid.
    most_rows: int = 16  # levels per cell; finer weights are rounded up
    nash_rows: int = 64  # its grid cannot stop short of the highest utility, so it has more
    deviations: float = 1.5  # standard deviations that the cells go past the mean utility
    depth: float = 1.25  # with chores, the cells go down to this many times the incumbent's heaviest load
    depth_per_agent: float = 0.8  # ... or, among goods, this many for each agent
    finer: int = 3  # how many times more cells a long set packing gets

    # The mean of the worst outcomes.
    narrowest_window: float = 0.06  # of a quantile, as a share of its height over the base
    missed_score: float = 1e-3  # a column this far over the pool's best repays tuning again

    # Column generation.
    most_rounds: int = 14
    first_temperature: float = 0.06  # of the soft maximum, times the number of agents
    pool_depth: float = 0.3  # columns further than this below their group's best leave the pool
    wide_gap: float = 0.12  # a gap that is worth further rounds
    round_work: float = 1e5  # the Python in a round
    neighbour_depth: float = 0.02  # the heuristic pricer keeps a column this close to the best
    leader_depth: float = 0.01  # ... climbs from leaders this close
    most_climb_work: float = 2e7  # ... and stops after this much

    # Enumeration and set packing.
    most_retunings: int = 4  # after an enumeration has found columns that the heuristic pricer missed
    few_columns: int = 3000  # are quicker to pack than to tune on
    many_columns: int = 30_000  # repay finer cells, and a narrow search before the full one
    batch: int = 10_000  # columns that are moved to finer cells in one step, by each thread
    columns_per_thread: int = 4000  # repay its start, in a pass over a pool

    # Polishing: further column generation, after which the enumeration starts again.
    polish_columns: int = 300_000  # an enumeration that finds more repays it
    polish_rounds: int = 10
    polish_steps: int = 100  # of L-BFGS in a round
    polish_cooling: float = 0.4  # the factor on the temperature and on the least stiffness

    # Refitting: tuning on the enumerated columns.
    most_refits: int = 16  # rounds
    refit_steps: int = 100  # at most
    columns_per_step: int = 400  # repay one more of them
    refit_temperature: float = 0.001
    refit_stiffness: float = 0.3
    refit_memory: int = 4  # the tuning keeps this many rounds' worth of columns
    violators: int = 20  # ... and for good, this many per group of those that spoil a round


PARAMETERS = Parameters()
