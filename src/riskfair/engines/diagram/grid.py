"""The levels and keys of one group's diagram. Any choice is valid; a poor one loosens the bound."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskfair._core import unit_of
from riskfair.engines.diagram.parameters import Parameters, Resolution
from riskfair.engines.diagram.relaxation import Relaxation
from riskfair.model.arrays import Indices

MOST_LEVELS = 2e8  # of all her gains together, and of all her prices, so that every level fits a C int

Objects = NDArray[np.intp]


class Demand(NamedTuple):
    """How she would buy if certainty equivalents were all that mattered."""

    ranked: Objects  # the optional objects, the best buys first
    spending: float  # as much as in the incumbent, or her share of all the prices
    rate: float  # what her last purchase yields for a unit of price
    size: float


class Grid(NamedTuple):
    """A tick of price is exchanged for a step of utility."""

    step: float
    ticks: int  # in a unit of price
    spacing: int  # ticks per key
    origins: Indices  # per key: the utility less the price at which a row begins
    width: int  # of a row


def demand_of(relaxation: Relaxation, group: int, prices: Indices, budget: float) -> Demand:
    optional, held = np.flatnonzero(relaxation.optional[group]), relaxation.held[group]
    spending = max(float(held @ prices), budget, float(prices.sum()) / (8 * relaxation.n_agents), 1.0)
    ratios = relaxation.worths[group] / (prices + 0.01)
    ranked = optional[np.argsort(-ratios[optional], kind="stable")]
    spent = prices[ranked].cumsum() - prices[ranked] / 2
    rate = float(np.interp(spending, spent, ratios[ranked])) if len(ranked) else 0.0
    return Demand(ranked, spending, rate, max(float(held.sum()), 1.0))


def grid_of(
    relaxation: Relaxation,
    group: int,
    prices: Indices,
    demand: Demand,
    resolution: Resolution,
    parameters: Parameters,
) -> Grid:
    taste = parameters.product if relaxation.is_product else parameters.minimum
    gains, endowment = relaxation.gains(group), float(relaxation.endowments[group])
    means, tops = (gains * relaxation.chances).sum(axis=2), gains.max(axis=(1, 2))
    # Within a key, price is exchanged for sure utility. Lumpy bundles would gain too much by that.
    margin = taste.overspending * min(1, math.sqrt(10 / demand.size)) + 1 / demand.size
    most_spending = demand.spending * (1 + margin)
    most_keys = resolution.keys * (parameters.lumpy_keys if relaxation.is_lumpy else 1)
    spacing = 1 if relaxation.is_merged else math.ceil(most_spending / most_keys)
    n_keys = int(most_spending / spacing) + 2

    mean, deviation = float(relaxation.means[group]), float(relaxation.deviations[group])
    spread = float(np.ptp(relaxation.held[group] @ means))  # between regimes
    above = max(taste.above * deviation, taste.above / 3 * deviation + tops.max(), 0) + spread
    top = min(relaxation.highest, mean + above)
    step = top / resolution.levels
    if spacing == 1 and (unit := unit_of(np.append(gains, endowment), 1e6)) >= step / 1.7:
        step = unit / max(1, math.floor(0.7 * unit / step))
    # At her own rate, the exchange gains her nothing to first order.
    ticks = max(
        1,
        round(
            min(demand.rate / step, parameters.most_ticks, MOST_LEVELS / (1 + prices.sum(dtype=float)) - 1)
        ),
    )
    if spacing > 1:
        step = min(max(demand.rate / ticks, step / 12), 2 * step)
    step = max(step, (float(tops.sum()) + endowment) / MOST_LEVELS)

    # A row follows the utility itself, or the utility less the price if that has a narrower range.
    slack = math.ceil(ticks * (spacing - 1) * 0.5 * math.sqrt(demand.size))
    origins, span = -ticks * spacing * np.arange(n_keys) - slack, top / step + 2 * slack
    surplus = endowment + np.maximum(means @ relaxation.regimes - step * ticks * prices, 0).sum()
    lowest = min(mean / step - ticks * demand.spending, 0) - (parameters.below * deviation + spread) / step
    if (net_span := (surplus + above) / step - lowest) < span:
        origins, span = np.full(n_keys, math.floor(lowest)), net_span
    return Grid(step, ticks, ticks * spacing, origins.astype(np.intc), 16 * (int(span) // 16 + 1))
