"""The diagram engine's settings. They change the speed, and never what is true."""

from dataclasses import dataclass
from typing import NamedTuple


class Resolution(NamedTuple):
    """How much detail one pass keeps."""

    units: float  # of price, for a typical object
    keys: int  # at most, unless bundles are lumpy
    tolerance: float  # of a merge, as a share of a typical gain
    levels: int  # in a row, unless the price unit or the weights' unit settles them
    pooled: float  # an object whose mean is below this share of a fair buy gets no layer
    crossing: float = 0  # if positive: merged rows may cross by only this many tolerances


@dataclass(frozen=True)
class Parameters:
    """Work is counted in about nanoseconds. Scores and gaps are logarithms."""

    work_per_effort: float = 1e6
    time_slice: float = 1e7
    step: float = 2e6  # work between two looks at the other threads
    call_work: float = 4e5  # the Python around one group's diagram, search or climb
    diagram_memory: float = 0.6  # the share of the engine's memory; the rest holds copies of the weights

    resolutions: tuple[Resolution, ...] = (
        Resolution(16, 48, 0.08, 200, 0.7),
        Resolution(22, 96, 0.04, 400, 0.6),
        Resolution(32, 200, 0.02, 512, 0.6, 2),
        Resolution(48, 400, 0.007, 768, 0.5, 2),
        Resolution(64, 800, 0.003, 1024, 0.5, 1),
    )
    slow_pass: float = 3000  # pairs of a group and an object; past this, the first pass waits for good prices
    many_groups: int = 24  # from here on, the first passes give every agent the highest of all weights
    stale: float = 1.05  # an incumbent that is better by this factor sets the scales afresh

    # The relaxation.
    cells: int = 16  # per regime
    lumpy_risk: float = 0.36  # bundles are lumpy if risk costs this share of their means,
    lumpy_product: int = 12  # ... or under Nash welfare if they have fewer objects than this
    lumpy_keys: int = 8  # they get this many times more keys
    usual_size: float = 5  # ... and the more units of price, the further they are below this size

    # A diagram.
    capacity: int = 64  # nodes per key
    leniency: float = 0.1  # how much a node's tolerance grows with its lag behind the best
    aversions: tuple[float, ...] = (0, 0.4, 0.7, 1, 1.5, 2.5, 5)  # of the features, against her own
    product_aversions: tuple[float, ...] = (0, 1, 2.5, 6, 15, 40, 150)  # Nash welfare dreads a utility of 0
    stress: float = 2.5  # a feature of a higher aversion is scaled up, as the equivalents shrink
    product_stress: float = 10
    product_strictness: float = 0.25  # times the tolerances, since every agent's loss then counts in full
    overspending: float = 0.7  # bundles that cost this much more than she spends share the last key
    below: float = 3.3  # standard deviations that a row reaches down
    above: float = 2.0  # ... and up, beyond her largest gain
    product_above: float = 0.5
    poor: float = 0.6  # objects that are worth less than this share of their price get the first layers
    fewest_to_pool: int = 64  # objects

    # Searching its columns.
    columns: int = 15  # that a search adds to the pool: the best, and as many at different prices
    leaders: int = 3  # whose bundles go to the heuristic pricer
    search_depth: float = 0.01  # below the best, where a node's best price is still looked for
    most_searches: int = 6
    stall: float = 0.02  # a search that promises to close less of the gap than this is the last

    # Column generation.
    largest_climbed: float = 32  # larger bundles keep their first prices, which are good enough,
    most_prices: float = 100  # ... as do more objects than this per group, which few columns cannot price
    pricer_levels: int = 192
    candidates: int = 10  # per object that she holds
    climb_work: float = 4e6
    kept: int = 80  # columns per group
    first_rounds: int = 10
    later_rounds: int = 2
    iterations: int = 30
    hot: float = 0.02  # the first temperature of the soft maximum, times the number of agents
    cold: float = 0.003
    price_step: float = 0.12  # how far the pool is trusted
    rate_step: float = 8.0
    shift_step: float = 12.0
