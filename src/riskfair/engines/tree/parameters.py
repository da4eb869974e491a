"""The tree engine's settings. They change the speed, and never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Durations are in effort."""

    work_per_effort: float = 5e5
    step: float = 2.0  # between two looks at the other threads
    shortest_stay: float = 40.0  # in one subtree, before its branches go back to the queue

    # Shares of the engine's memory.
    node_memory: float = 0.45
    curve_memory: float = 1 / 6
    queue_memory: float = 1 / 40
    most_curve_bytes: float = 2e8  # per thread
    bytes_per_option: int = 110  # what a thread holds for each pair of an object and an owner

    most_steps: int = 8  # of the relaxation at one node
    few_objects: int = 3  # under leximin, searching the ties among this many is cheaper than another pass
    cells_per_weight: int = 6  # in the relaxation's grid
    most_cells: int = 2048
    sketch_detail: float = 2.0**-10  # per agent, of the quick evaluation that screens a leaf
    paths_per_part: int = 512
