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

    # The lowest utility over many scenarios is bounded in ticks.
    fewest_tick_scenarios: int = 32
    most_tick_agents: int = 5  # with more, the Newton steps converge too slowly
    most_tick_objects: int = 64
    most_tick_amounts: float = 1e7  # by object, agent and scenario, so that the set-up is brief
    most_tick_slack: float = 0.01  # of the mean of the scenarios' tops
    tick_memory: float = 1 / 12  # for the tables, and as much for a longer queue; curves need none then
    most_tick_steps: int = 8
    smoothing: float = 0.03  # the width of the soft minimum, as a share of that same mean
    most_smoothing: float = 0.5  # of what a step can still gain; past it, the width is halved
    sweeps: int = 2  # of coordinate ascent in a Newton step
    least_promise: float = 0.7  # a step must be able to close this share of the way to the threshold
    band: float = 0.25  # a node waits in the queue once it is this share of the gap below the highest bound


PARAMETERS = Parameters()
