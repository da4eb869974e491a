"""The plan of one group's diagram at given prices."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskfair import tolerances
from riskfair._core import unit_of
from riskfair.engines.diagram.parameters import Parameters, Resolution
from riskfair.engines.diagram.relaxation import Relaxation, certainty_equivalents
from riskfair.model.arrays import Floats, Indices, Singles

MOST_LEVELS = 2e8  # of all her gains together, so that every level fits a C int
PLACE_BYTES = 88  # for a node in a key's list, whether or not one is there

Objects = NDArray[np.intp]


class Starts(NamedTuple):
    """The first layer, by key. Its nodes stand for her endowment and any of the pooled objects."""

    levels: Indices  # (nodes, regimes): the utility less the price
    prices: Indices  # (nodes, 2): the cheapest and the dearest
    paid: Indices  # by its representative


@dataclass(frozen=True)
class Layers:
    """Utilities are in her steps, and prices in whole units, which include her toll."""

    step: float
    objects: Objects  # per layer; the required ones come first
    n_required: int
    most_objects: int
    gains: Floats  # (layers, regimes, grades)
    chances: Floats
    prices: Indices
    keys: Indices  # per layer: what taking the object adds to a node's key
    origins: Indices  # per key: the utility less the price at which a row begins
    width: int
    pooled: Objects  # those without a layer, the best buys first
    starts: Starts
    features: Singles  # by start node and then by layer
    edges: Floats
    highest: float
    exponent: float
    usual_prices: int  # few columns cost more
    capacity: int  # of a key's list
    n_slots: int
    tolerance: float
    leniency: float
    crossing: float


class Demand(NamedTuple):
    """How she would buy if certainty equivalents were all that mattered. No bound rests on it."""

    ranked: Objects  # the optional objects, the best buys first
    spending: float  # about as much as in the incumbent
    rate: float  # what her last purchase yields for a unit of price
    size: float


def layers_of(
    relaxation: Relaxation,
    group: int,
    prices: Indices,
    resolution: Resolution,
    memory: float,
    parameters: Parameters,
) -> Layers | None:
    """None if the diagram would not fit in `memory` bytes."""
    prices = np.where(relaxation.optional[group], prices, 0).astype(np.intc)
    gains, chances, held = relaxation.gains(group), relaxation.chances, relaxation.held[group]
    means, tops = (gains * chances).sum(axis=2), gains.max(axis=(1, 2))
    exponent, endowment = float(relaxation.exponents[group]), float(relaxation.endowments[group])
    demand = _demand(relaxation, group, prices)

    # Within a key, price is exchanged for sure utility. Lumpy bundles would gain too much by that.
    margin = parameters.overspending * min(1, math.sqrt(10 / demand.size)) + 1 / demand.size
    most_spending = demand.spending * (1 + margin)
    spacing = math.ceil(
        most_spending / resolution.keys / (parameters.lumpy_keys if relaxation.is_lumpy else 1)
    )
    n_keys = int(most_spending / spacing) + 2

    mean, deviation = float(relaxation.means[group]), float(relaxation.deviations[group])
    spread = float(np.ptp(held @ means))  # between regimes
    above = (
        (parameters.product_above if exponent else parameters.above) * deviation
        + spread
        + tops.max(initial=0)
    )
    top = min(relaxation.highest, mean + above)
    step = top / resolution.levels
    if spacing > 1:  # at her own rate, the exchange gains her nothing to first order
        step = min(max(demand.rate, step / 12), step * 4)
    elif (unit := unit_of(np.append(gains, endowment), 1e6)) >= step / 1.6:
        step = unit / max(1, math.floor(0.7 * unit / step))
    step = max(step, (float(tops.sum()) + endowment) / MOST_LEVELS)

    # A row follows the utility itself, or the utility less the price if that has a narrower range.
    slack = math.ceil((spacing - 1) * 0.5 * math.sqrt(demand.size))
    origins, span = -spacing * np.arange(n_keys) - slack, top / step + 2 * slack
    surplus = endowment + np.maximum(means @ relaxation.regimes - step * prices, 0).sum()
    lowest = min(mean / step - demand.spending, 0) - (parameters.below * deviation + spread) / step
    if (net_span := (surplus + above) / step - lowest) < span:
        origins, span = np.full(n_keys, math.floor(lowest)), net_span
    width = 16 * (int(span) // 16 + 1)

    pooled, chosen = _divided(relaxation, group, prices, demand, step, resolution, parameters)
    required = np.flatnonzero(relaxation.required[group])
    objects = np.append(required, chosen)
    capacity = int(np.clip(memory / 4 / PLACE_BYTES / (n_keys + 1) // 8 * 8, 8, parameters.capacity))
    slot_bytes = len(relaxation.regimes) * (4 * width + 24) + len(objects) // 8 + 100
    memory -= (
        PLACE_BYTES * (n_keys + 1) * capacity
        + 2 * gains[objects].nbytes
        + 12 * most_spending * relaxation.edges.size
    )
    n_slots = int(min(memory / slot_bytes, (n_keys + 2) * (capacity + 1)))
    if n_slots <= n_keys + capacity:
        return None

    starts = _starts(means[pooled] / step, prices[pooled], endowment / step, spacing, n_keys)
    multiples = np.array(parameters.product_aversions if exponent else parameters.aversions)
    aversions, regimes = relaxation.aversions[group] * multiples, np.arange(len(multiples)) % len(chances[0])
    equivalents = certainty_equivalents(gains[objects][:, regimes], chances[objects][:, regimes], aversions)
    paid = np.append(starts.paid, prices[objects])[:, None]
    features = np.zeros((len(paid), len(multiples) + 1), dtype=np.float32)
    stress = np.maximum(multiples / (parameters.product_stress if exponent else parameters.stress), 1)
    levels = np.vstack([starts.levels[:, regimes] + starts.paid[:, None], equivalents / step])
    features[:, :-1] = (levels - min(demand.rate / step, 1e9) * paid) * stress
    if relaxation.is_capped[group] and relaxation.rooms[group] <= parameters.capacity // 4:
        features[len(starts.paid) :, -1] = -1e4  # no node stands in for one with fewer objects
    strictness = parameters.product_strictness if exponent else 1
    typical = float(held @ tops) / demand.size or mean
    return Layers(
        step=step,
        objects=objects,
        n_required=len(required),
        most_objects=int(relaxation.rooms[group]) + len(required),
        gains=_snapped(gains[objects] / step, aversions[len(aversions) // 2] * step),
        chances=chances[objects],
        prices=prices[objects],
        keys=np.round(prices[objects] / spacing).astype(np.intc),
        origins=origins.astype(np.intc),
        width=width,
        pooled=pooled,
        starts=starts,
        features=features,
        edges=relaxation.edges / step,
        highest=relaxation.highest / step,
        exponent=exponent,
        usual_prices=int(1.5 * most_spending) + 1,
        capacity=capacity,
        n_slots=n_slots,
        tolerance=strictness * resolution.tolerance * min(typical, relaxation.value / 2) / step,
        leniency=strictness * parameters.leniency,
        crossing=resolution.crossing,
    )


def _demand(relaxation: Relaxation, group: int, prices: Indices) -> Demand:
    optional, held = np.flatnonzero(relaxation.optional[group]), relaxation.held[group]
    spending = max(float(held @ prices), float(prices.sum()) / (8 * relaxation.n_agents), 1.0)
    ratios = relaxation.worths[group] / (prices + 0.01)
    ranked = optional[np.argsort(-ratios[optional], kind="stable")]
    spent = prices[ranked].cumsum() - prices[ranked] / 2
    rate = float(np.interp(spending, spent, ratios[ranked])) if len(ranked) else 0.0
    return Demand(ranked, spending, rate, max(float(held.sum()), 1.0))


def _divided(
    relaxation: Relaxation,
    group: int,
    prices: Indices,
    demand: Demand,
    step: float,
    resolution: Resolution,
    parameters: Parameters,
) -> tuple[Objects, Objects]:
    """Her optional objects: those that are pooled, and the layers in order."""
    ranked, held, worths, gains = (
        demand.ranked,
        relaxation.held[group],
        relaxation.worths[group],
        relaxation.gains(group),
    )
    means, fair = (gains * relaxation.chances).sum(axis=2) @ relaxation.regimes, demand.rate * prices
    # A pooled object loses its risk, so it must be a poor buy even at its mean, or too small for the grid.
    kept_share = float(held @ worths / (held @ means + 1e-300))
    is_pooled = (means < resolution.pooled * kept_share * fair) & (len(ranked) > parameters.fewest_to_pool)
    is_pooled |= (gains.max(axis=(1, 2)) < step) & (demand.size >= parameters.lumpy_product)
    chosen = ranked[~is_pooled[ranked]]
    # The best buys first lose least in merges, but poor ones cost least while the nodes are few.
    is_poor = (worths < parameters.poor * fair)[chosen]
    return ranked[is_pooled[ranked]], np.append(chosen[is_poor][::-1], chosen[~is_poor])


def _snapped(levels: Floats, aversion: float) -> Floats:
    """Rounded up wherever that overstates less than the kernel's rounding, which gives up variance instead.

    A level that is whole but for the error of a sum becomes whole. The bound's margin covers that.
    """
    levels = levels * (1 - tolerances.SHORT_SUM)
    exposure = np.clip(aversion * levels, 1e-6, 30)
    is_cheaper = levels % 1 >= exposure / np.expm1(exposure) * (1 - 1e-6)
    return np.where(is_cheaper, np.ceil(levels), levels)


def _starts(means: Floats, prices: Indices, endowment: float, spacing: int, n_keys: int) -> Starts:
    """Pooled objects are replaced by their means, as Jensen's inequality allows, and sold in any fraction.

    What a sum of money then yields is a fractional knapsack. Less the money it is concave, so within a range
    of prices it is highest at the point nearest its peak.
    """
    total = int(prices.sum())
    cheapest = np.arange(0, min(total + 1, n_keys * spacing), spacing)
    dearest = np.append(cheapest[1:] - 1, total)
    levels = np.empty((len(cheapest), means.shape[1]))
    paid, costly = cheapest, np.flatnonzero(prices)
    for regime, column in enumerate(means.T):
        order = costly[np.argsort(-column[costly] / prices[costly])]
        spent, gained = np.append(0, prices[order].cumsum()), np.append(0, column[order].cumsum())
        paid = np.clip(spent[np.argmax(gained - spent)], cheapest, dearest)
        sure = endowment + column[prices == 0].sum() + np.interp(paid, spent, gained)
        levels[:, regime] = np.ceil(sure * (1 - tolerances.SHORT_SUM)) - paid
    return Starts(
        levels.astype(np.intc), np.column_stack([cheapest, dearest]).astype(np.intc), paid.astype(np.intc)
    )
