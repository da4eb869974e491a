"""The settings of the engines that use HiGHS. They change the speed, and never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Work is counted in about nanoseconds, and a program's size in the entries of its matrix."""

    work_per_effort: float = 1e6
    # Between two calls back from HiGHS: a fixed part, and one for each entry.
    root_call_work: tuple[float, float] = (4e6, 1500.0)
    tree_call_work: tuple[float, float] = (4e5, 100.0)
    bytes_per_entry: float = 600.0
    most_entries: float = 3e6  # of any program

    few_levels: float = 12  # of a sure lowest utility, between the incumbent and the bound, are tried in turn

    # The states of a risky problem.
    ladder: tuple[float, ...] = (1, 24)  # states of the programs that run first, and briefly
    brief_nodes: int = 50
    brief_work: float = 1e9
    state_entries: float = 6e4  # of the last program
    state_rows: float = 3000.0
    exact_stretch: float = 4.0  # it may be this many times larger, if it then lists every state
    best_cases: int = 32  # states in the search for any chance of reaching the targets

    # Nash welfare: the ratios of utility to welfare at which the logarithm has a tangent.
    tangents: tuple[float, ...] = (
        *(0.001, 0.01, 0.03, 0.1, 0.2, 0.3, 0.42, 0.55, 0.68, 0.8, 0.9, 0.96, 1.0),
        *(1.04, 1.1, 1.25, 1.45, 1.8, 2.4, 3.3, 5.0, 10.0, 30.0),
    )

    # Branch and bound on boxes.
    root_work: float = 2e7  # a whole problem that takes less to enumerate needs no linear program
    leaf_work: float = 3e5  # ... and nor does a box that takes less than this
    first_look: float = 2e7  # of branching, before it is weighed against enumerating the whole
    step_work: float = 15.0  # of the enumerator
    slice_work: float = 5e6
    node_work: float = 2.5e5  # of a linear program, plus
    pivot_work_per_entry: float = 3.0
    pause_work: float = 3e7  # a linear program lets the other engines have their turns after this much,
    fewest_pivots: int = 100  # ... or after these
    pivots_per_line: float = 20  # it is given up after so many for each row and column
    box_entries: float = 1e4  # states are merged to keep its program within this
    most_box_entries: float = 2e5

    # Explaining why no allocation obeys the rules.
    diagnosis_seconds: float = 3.0


PARAMETERS = Parameters()
