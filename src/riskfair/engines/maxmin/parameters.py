"""The max-min engine's settings. They change the speed, and never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Work is counted in steps of the kernels."""

    work_per_effort: int = 50_000
    time_slice: int = 2_500_000  # work between two looks at the incumbent
    step: int = 40_000  # ... and at the other threads
    work_alone: int = 100_000  # before a probe starts threads
    patience: int = 150_000  # before the first probe gives way to an easier one
    work_uncounted: int = 150_000  # of the probes, before they first try a `Shortage`
    shortage_patience: int = 10_000_000  # for one that is not exact

    table_memory: float = 1 / 3  # the share of the engine's memory that copies of the weights may take
    list_memory: float = 1 / 6  # ... and all threads' lists of covers, as may their knapsacks
    cover_bytes: int = 1000  # what a listed cover may take, with its copies down a packing search

    rounds: int = 60  # of pricing, in a subproblem
    packing_rounds: int = 12  # ... and at a node of the packing search
    pace: float = 1.5  # how far prices answer to excess demand
    sweeps: int = 6  # over the groups, between two rounds
    knapsack_steps: int = 2000
    tail_delay: int = 500  # the steps of a knapsack before it starts to meet in the middle
    many_copies: int = 8  # from here on, a kind joins a knapsack's tail in one step
    bundles_per_agent: int = 1000  # a subproblem with more covers is divided


PARAMETERS = Parameters()
