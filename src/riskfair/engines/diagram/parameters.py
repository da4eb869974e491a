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


class Taste(NamedTuple):
    """What suits a welfare. Nash welfare dreads a utility of 0, and feels every agent's loss in full."""

    aversions: tuple[float, ...]  # to risk, of the features, against her own
    strictness: float  # times the tolerances
    overspending: float  # bundles that cost this much more than she spends share the last key
    above: float  # standard deviations that a row reaches up, or a third of them past her largest gain


@dataclass(frozen=True)
class Parameters:
    """Work is counted in about nanoseconds. Scores and gaps are logarithms."""

    work_per_effort: float = 1e6
    time_slice: float = 1e7
    step: float = 2e6  # work between two looks at the other threads
    call_work: float = 7e5  # the Python around one group's diagram, search or climb
    diagram_memory: float = 0.6  # the share of the engine's memory; the rest holds copies of the weights

    resolutions: tuple[Resolution, ...] = (
        Resolution(16, 48, 0.08, 200, 0.7),
        Resolution(20, 96, 0.035, 400, 0.6, 2),
        Resolution(30, 200, 0.018, 512, 0.6, 2),
        Resolution(48, 400, 0.007, 768, 0.5, 2),
        Resolution(64, 800, 0.003, 1024, 0.5, 1),
    )
    slow_pass: float = 3000  # pairs of a group and an object; past this, the first pass waits for good prices
    many_groups: int = 24  # from here on, the first passes give every agent the highest of all weights
    cautions: tuple[float, ...] = (0.8, 0.9, 0.7, 0.97)  # ... and price these shares of a safety margin
    largest_merged: float = 64  # objects in a bundle
    merged_searches: int = 20  # their searches are cheap, so they go on for longer
    merged_stall: float = 0.002
    merged: Resolution = Resolution(40, 0, 0.08, 1000, 0)
    stale: float = 1.05  # an incumbent that is better by this factor sets the scales afresh
    early_stale: float = 1.015  # ... after the first pass, when little is lost
    dear: float = 0.55  # the share of a bundle's price past which an object is branched on
    most_branches: int = 6
    most_open: int = 200

    # The relaxation.
    cells: int = 16  # per regime
    lumpy_risk: float = 0.36  # bundles are lumpy if risk costs this share of their means,
    lumpy_product: int = 12  # ... or under Nash welfare if they have fewer objects than this
    lumpy_keys: int = 8  # they get this many times more keys
    lumpy_pooled: float = 0.5  # ... this share of `pooled`,
    usual_size: float = 5  # ... and the more units of price, the further they are below this size

    # A diagram.
    capacity: int = 64  # nodes per key
    leniency: float = 0.1  # how much a node's tolerance grows with its lag behind the best
    minimum: Taste = Taste((0, 0.4, 0.7, 1, 1.5, 2.5, 5), strictness=1, overspending=0.7, above=2.5)
    product: Taste = Taste((0, 1, 2.5, 6, 15, 40, 150), strictness=0.25, overspending=0.8, above=1.5)
    stress: float = 2.5  # a feature of a higher aversion is scaled up, as the equivalents shrink
    below: float = 3.3  # standard deviations that a row reaches down
    most_ticks: int = 8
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
    warm_rounds: int = 5  # of those, that a branch skips
    later_rounds: int = 2
    iterations: int = 30
    hot: float = 0.02  # the first temperature of the soft maximum, times the number of agents
    cold: float = 0.003
    price_step: float = 0.12  # how far the pool is trusted
    rate_step: float = 8.0
    shift_step: float = 12.0


PARAMETERS = Parameters()
