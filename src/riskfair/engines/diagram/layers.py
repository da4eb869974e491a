"""The plan of one group's diagram at given prices."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskfair import tolerances
from riskfair.engines.diagram.grid import Demand, Grid, Objects, demand_of, grid_of
from riskfair.engines.diagram.parameters import Parameters, Resolution
from riskfair.engines.diagram.relaxation import Relaxation, certainty_equivalents
from riskfair.model.arrays import Floats, Indices, Singles

PLACE_BYTES = 88  # for a node in a key's list, whether or not one is there


class Starts(NamedTuple):
    """The first layer, by key. Its nodes stand for her endowment and any of the pooled objects."""

    levels: Indices  # (nodes, regimes): the utility less the price
    prices: Indices  # (nodes, 2): the cheapest and the dearest
    paid: Indices  # by its representative


@dataclass(frozen=True)
class Layers:
    """Utilities are in her steps, and prices in ticks, which include her toll."""

    grid: Grid
    objects: Objects  # per layer; the required ones come first
    n_required: int
    most_objects: int
    repeats: bool  # she may take each object any number of times
    gains: Floats  # (layers, regimes, grades)
    chances: Floats
    prices: Indices
    keys: Indices  # per layer: what taking the object adds to a node's key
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


def layers_of(
    relaxation: Relaxation,
    group: int,
    prices: Indices,
    budget: float,
    resolution: Resolution,
    memory: float,
    parameters: Parameters,
) -> Layers | None:
    """None if the diagram would not fit in `memory` bytes."""
    prices = np.where(relaxation.optional[group], prices, 0).astype(np.intc)
    demand = demand_of(relaxation, group, prices, budget)
    grid = grid_of(relaxation, group, prices, demand, resolution, parameters)
    step, n_keys, endowment = grid.step, len(grid.origins), relaxation.endowments[group] / grid.step
    pooled, chosen = _divided(relaxation, group, prices, demand, step, resolution, parameters)
    prices, required = prices * np.intc(grid.ticks), np.flatnonzero(relaxation.required[group])
    gains, chances = relaxation.gains(group) / step, relaxation.chances
    means = (gains * chances).sum(axis=2)
    typical = float(relaxation.held[group] @ gains.max(axis=(1, 2))) / demand.size
    if relaxation.is_merged:
        pooled = demand.ranked[:0]
        objects, gains, chances = _best_at_each_price(gains, means, prices)
        starts = _open_starts(endowment + means[prices == 0].sum(), relaxation.highest / step, grid)
    else:
        objects = np.append(required, chosen)
        starts = _starts(means[pooled], prices[pooled], endowment, grid.spacing, n_keys)
        gains, chances = gains[objects], chances[objects]

    capacity = int(np.clip(memory / 4 / PLACE_BYTES / (n_keys + 1) // 8 * 8, 8, parameters.capacity))
    usual_prices = 3 * n_keys * grid.spacing // 2
    memory -= PLACE_BYTES * (n_keys + 1) * capacity + 2 * gains.nbytes
    memory -= 8 * usual_prices * (relaxation.edges.size + 2)
    slot_bytes = len(relaxation.regimes) * (4 * grid.width + 24) + len(objects) // 8 + 100
    n_slots = int(min(memory / slot_bytes, (n_keys + 2) * (capacity + 1)))
    if n_slots <= n_keys + capacity:
        return None

    taste = parameters.product if relaxation.is_product else parameters.minimum
    multiples = np.array(taste.aversions)
    aversions, regimes = (
        relaxation.aversions[group] * step * multiples,
        np.arange(len(multiples)) % means.shape[1],
    )
    equivalents = certainty_equivalents(gains[:, regimes], chances[:, regimes], aversions)
    levels = np.vstack([starts.levels[:, regimes] + starts.paid[:, None], equivalents])
    charges = min(demand.rate / step / grid.ticks, 1e9) * np.append(starts.paid, prices[objects])
    features = np.zeros((len(levels), len(multiples) + 1), dtype=np.float32)
    features[:, :-1] = (levels - charges[:, None]) * np.maximum(multiples / parameters.stress, 1)
    if relaxation.is_capped[group] and relaxation.rooms[group] <= parameters.capacity // 4:
        features[len(starts.paid) :, -1] = -1e4  # no node stands in for one with fewer objects
    return Layers(
        grid=grid,
        objects=objects,
        n_required=len(required),
        most_objects=int(relaxation.rooms[group]) + len(required),
        repeats=relaxation.is_merged,
        gains=_snapped(gains, aversions[len(aversions) // 2]),
        chances=chances,
        prices=prices[objects],
        keys=np.round(prices[objects] / grid.spacing).astype(np.intc),
        pooled=pooled,
        starts=starts,
        features=features,
        edges=relaxation.edges / step,
        highest=relaxation.highest / step,
        exponent=float(relaxation.exponents[group]),
        usual_prices=usual_prices,
        capacity=capacity,
        n_slots=n_slots,
        tolerance=taste.strictness
        * resolution.tolerance
        * min(typical or math.inf, relaxation.value / 2 / step),
        leniency=taste.strictness * parameters.leniency * (not relaxation.is_merged),
        crossing=resolution.crossing,
    )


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
    kept_share *= parameters.lumpy_pooled if relaxation.is_lumpy else 1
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


def _best_at_each_price(gains: Floats, means: Floats, prices: Indices) -> tuple[Objects, Floats, Floats]:
    """For objects that are all or nothing: one at each positive price, with the highest gain and chance."""
    costly = np.flatnonzero(prices)
    _, firsts, places = np.unique(prices[costly], return_index=True, return_inverse=True)
    tops, best = gains[costly].max(axis=(1, 2)), np.zeros((2, len(firsts)))
    np.maximum.at(best[0], places, tops)
    np.maximum.at(best[1], places, np.minimum(means[costly, 0] / tops * (1 + tolerances.SAME), 1))
    outcomes = np.column_stack([0 * best[0], best[0]]), np.column_stack([1 - best[1], best[1]])
    return costly[firsts], outcomes[0][:, None], outcomes[1][:, None]


def _open_starts(sure: float, highest: float, grid: Grid) -> Starts:
    """Where objects repeat, no bundle is followed into the last key, which is sure of every level instead."""
    paid = (grid.spacing * np.arange(len(grid.origins))).astype(np.intc)
    levels = np.full(len(paid), math.ceil(sure))
    levels[-1] = math.ceil(highest)
    return Starts((levels - paid).astype(np.intc)[:, None], np.column_stack([paid, paid]), paid)
