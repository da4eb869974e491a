"""The bundle engine's settings. They change the speed, and never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Work is counted in about nanoseconds. Scores and gaps are logarithms."""

    work_per_effort: float = 1e6
    time_slice: float = 2e7  # work between two looks at what the threads have found
    steps_per_slice: int = 20  # looks at the jobs in a slice, so that no thread stays idle for long

    # Shares of the engine's memory.
    column_memory: float = 2 / 3
    table_memory: float = 0.2  # for the pricing bound
    branch_memory: float = 0.1  # ... and its open branches

    # The grid.
    most_rows: int = 16  # levels per cell; finer weights are rounded up
    nash_rows: int = 64  # its grid cannot stop short of the highest utility, so it has more
    deviations: float = 1.5  # standard deviations that the cells go past the mean utility
    finer: int = 3  # how many times more cells a long set packing gets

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
    most_objects_to_prove: int = 32  # past this, the first enumerations aim at a bound and not at a proof
    head_start: float = 2e7  # work in which a large but easy problem is simply proven
    most_retunings: int = 4  # after an enumeration has found columns that the heuristic pricer missed
    few_columns: int = 3000  # are quicker to pack than to tune on
    many_columns: int = 30_000  # repay finer cells, and a narrow search before the full one
    batch: int = 10_000  # columns that are moved to finer cells in one step

    # The pricing bound.
    most_budgets: int = 96
    most_table_bytes: float = 1e8  # per thread
    samples: int = 2  # levels that are looked at in each cell
    alike: float = 0.002  # cells share a table while that lowers an agent's share of the prices by less
    budget_range: float = 0.8  # against the spending that makes a cell worth its usual share
    window: float = 0.2  # how far past that spending a branch looks
    notch: float = 0.008  # scores times the power are rounded up to this, which keeps a table in cache
    negligible: float = 3e-4  # a term of a score's sum, which is about 1, that is not worth lowering
