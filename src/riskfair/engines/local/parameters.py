"""The local search's settings. It proves nothing, so none of them can make a result false."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Work is counted in about nanoseconds."""

    work_per_effort: float = 7e5
    least_threaded_effort: float = 2.0
    round_work: float = 3e4  # the Python in a round
    stretch: float = 2e7  # work between two looks at whether there is something to offer

    # The schedule.
    first_sweeps: float = 3.0  # a round's length, in sweeps over the objects
    growth: float = 1.3  # ... and its factor from round to round
    heat: float = 0.4  # a round starts at this share of a typical loss
    cooling: float = 4.0  # ... and cools by this factor
    size_power: float = 0.4  # large objects freeze first, so they are kept warmer
    most_returns: int = 3  # to the same allocation, before a round starts from a shuffled one
    most_remembered: int = 10_000  # results of rounds, which are not polished twice

    # The neighbourhood.
    candidates: int = 3  # agents to whom an object is offered
    most_splits: int = 128  # in one exact re-division
    most_consulted_objects: int = 128  # for which the exact evaluator judges an incumbent's neighbours

    # The scorers.
    close: float = 2e-3  # they cannot order values that are closer than this
    fine: float = 4.0  # the detail that settles close calls
    fewest_cells: int = 32
    most_cells: int = 1024
    most_bytes: float = 1.5e8  # of one thread's rows
    most_built: float = 3e7  # floats in all objects' rows, which are built without a look at the clock


PARAMETERS = Parameters()
