"""The prices and multipliers, and their tuning on a pool of columns.

Nothing here needs to be exact: the bound is true at any duals, and is worked out afresh from them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskfair.engines.diagram._kernels import Master
from riskfair.engines.diagram.parameters import Parameters
from riskfair.engines.diagram.relaxation import Relaxation
from riskfair.model.arrays import Floats, Indices, Singles


@dataclass(frozen=True)
class Duals:
    """In cell c, a column of group g has its height multiplied by exp(shifts[g, c] + rates[c] * savings).

    Her savings are shares[g] of all the prices, less those of her objects, plus her toll for each object by
    which she stays within her room. Over the agents of any allocation, the savings add up to 0 or more and
    the shifts to 0, so the factors multiply to at least 1.
    """

    prices: Floats  # by object; not negative
    tolls: Floats  # by group; not negative
    rates: Floats  # by cell; not negative
    shifts: Floats  # (groups, cells)
    shares: Floats  # by group; they add up to 1 over the agents

    @property
    def point(self) -> Floats:
        return np.concatenate([self.prices, self.tolls, self.rates, self.shifts.ravel()])


@dataclass(frozen=True)
class Pool:
    """Columns of relaxed heights, each with a bundle that shows how its price moves with the objects'."""

    groups: Indices
    heights: Singles  # (columns, cells), as logarithms
    extras: Floats  # what a column pays besides its bundle's prices and tolls
    sizes: Indices
    objects: Indices  # the bundles, one after another

    @staticmethod
    def joined(pools: Sequence["Pool"]) -> "Pool":
        return Pool(
            *(np.concatenate(parts) for parts in zip(*(vars(pool).values() for pool in pools), strict=True))
        )


def first_duals(relaxation: Relaxation) -> Duals:
    """Each price lies between the two highest bids. A bid is what the object adds to the log of the value."""
    counts, optional, rooms = relaxation.counts, relaxation.optional, relaxation.rooms
    worth = relaxation.worths * optional
    wanted = (worth * relaxation.held).sum(axis=1) + 1e-9
    urgencies, capped = relaxation.urgencies, relaxation.is_capped
    tolls = np.zeros(len(counts))
    n_rounds = int(min(30, 3e6 / worth.size))
    for _ in range(n_rounds):  # each object is shared by a soft maximum of its bids
        bids = urgencies[:, None] * worth
        softness = 0.08 * bids.max(axis=0) + 1e-30
        net = (bids - tolls[:, None]) / softness
        top = np.maximum(net.max(axis=0), 0)
        odds = np.exp(net - top) * optional
        demand = odds / (counts @ odds + np.exp(-top))
        typical = urgencies * wanted / np.maximum(relaxation.sizes, 1)
        tolls = (
            np.maximum(
                tolls + 0.2 * typical * np.clip(demand.sum(axis=1) / np.maximum(rooms, 1) - 1, -1, 1), 0
            )
            * capped
        )
        got = (demand * worth).sum(axis=1) + 1e-9
        short = np.log(wanted / got)
        moved = urgencies * np.exp(0.1 * np.clip(short - counts @ short / counts.sum(), -1, 1))
        urgencies = moved * (counts @ urgencies) / (counts @ moved)
    bids = np.maximum(urgencies[:, None] * worth - tolls[:, None], 0)
    twice = np.vstack([bids, bids[counts > 1], np.zeros(bids.shape[1])])
    second, first = np.partition(twice, -2, axis=0)[-2:]
    prices = (first + second) / 2 + 1e-3 * first.mean() * optional.any(axis=0)
    spending = relaxation.held @ prices + 1e-3 * prices.sum() / counts.sum() + 1e-300
    n_cells = relaxation.edges[:, 1:].size
    return Duals(
        prices, tolls, np.ones(n_cells), np.zeros((len(counts), n_cells)), spending / (counts @ spending)
    )


def specialised_duals(relaxation: Relaxation, caution: float) -> Duals:
    """For one large group, whose agents can each keep to one sort of object.

    An object costs 1 / k if k of its sort reach a common level safely enough. That level is the one at which
    the objects make one bundle per agent.
    """
    gains, chances, n_agents = relaxation.gains(0), relaxation.chances, relaxation.n_agents
    means = (gains * chances).sum(axis=2)
    deviations = np.sqrt(((gains - means[:, :, None]) ** 2 * chances).sum(axis=2) @ relaxation.regimes)
    margins = caution * relaxation.aversions[0] * relaxation.deviations[0] * deviations
    means = np.maximum(means @ relaxation.regimes, 1e-100)
    low, high, shares = 1e-6, 1e3, means
    for _ in range(20):
        level = math.sqrt(low * high)
        shares = (2 * means / (margins + np.sqrt(margins**2 + 4 * means * level))) ** 2
        low, high = (level, high) if shares.sum() > n_agents else (low, level)
    return replace(
        first_duals(relaxation), prices=shares / shares.sum() * relaxation.optional[0], tolls=np.zeros(1)
    )


def tuned(
    relaxation: Relaxation,
    duals: Duals,
    pool: Pool,
    price_step: float,
    temperature: float,
    parameters: Parameters,
) -> tuple[Duals, float, float]:
    """Lower a soft maximum of the log bound on the pool, near the given duals.

    Returns the duals, the fall that the pool promises, and the work done.
    """
    counts, n_agents, kinds = relaxation.counts, relaxation.n_agents, relaxation.kinds
    sizes = [len(duals.prices), len(counts), len(duals.rates), duals.shifts.size]
    n_roots, copies = sum(sizes[:3]), np.bincount(kinds)[kinds]
    master = Master(relaxation, pool, duals.shares)

    # Amounts that may not be negative are squares. A unit move is trusted, and none goes past its limit.
    typical = typical_price(relaxation, duals)
    tolls = np.maximum(duals.tolls, 1e-2 * typical * (price_step > 0)) * relaxation.is_capped
    centre = replace(duals, tolls=tolls).point
    centre[:n_roots] **= 0.5
    steps = [price_step, price_step / 2, parameters.rate_step, parameters.shift_step / math.sqrt(n_agents)]
    limits = np.repeat([0.4 * math.sqrt(typical), 0.4 * math.sqrt(typical), 0.7, 2 / n_agents], sizes)
    speeds = np.repeat(steps, sizes) / limits

    def placed(move: Floats) -> tuple[Floats, Floats]:
        """The point, and its derivatives by the move."""
        reached = np.tanh(speeds * move)
        point, slopes = centre + limits * reached, limits * speeds * (1 - reached**2)
        slopes[:n_roots] *= 2 * point[:n_roots]
        point[:n_roots] **= 2
        shifts = point[n_roots:].reshape(duals.shifts.shape)
        shifts -= counts @ shifts / n_agents
        return point, slopes

    def objective(move: Floats) -> tuple[float, Floats]:
        (point, slopes), gradient = placed(move), np.zeros(len(move))
        value = master.evaluate(point, temperature / n_agents, gradient)
        by_shift = gradient[n_roots:].reshape(duals.shifts.shape)
        by_shift -= counts[:, None] * (by_shift.sum(axis=0) / n_agents)
        gradient[: len(kinds)] = np.bincount(kinds, gradient[: len(kinds)])[kinds] / copies
        return value + float(move @ move) / 2, slopes * gradient + move

    move, n_evaluations = _minimised(objective, len(centre), parameters.iterations)
    point = placed(move)[0]
    before, after = (master.evaluate(at, 1e-9, np.zeros(len(at))) for at in (duals.point, point))
    prices, tolls, rates, shifts = np.split(point, np.cumsum(sizes[:3]))
    found = Duals(prices, tolls, np.maximum(rates, 1e-3), shifts.reshape(duals.shifts.shape), duals.shares)
    work = n_evaluations * (1e5 + 6 * pool.heights.size + 2 * len(pool.objects) + 50 * len(move))
    return found, before - after, work


def typical_price(relaxation: Relaxation, duals: Duals) -> float:
    """Of an object that the incumbent gives out, with its holder's toll."""
    sizes = relaxation.counts * relaxation.sizes
    return max(float(duals.prices.sum() + sizes @ duals.tolls), 1e-9) / max(float(sizes.sum()), 1)


def _minimised(
    objective: Callable[[Floats], tuple[float, Floats]], size: int, iterations: int
) -> tuple[Floats, int]:
    """L-BFGS from 0, with a backtracking line search. Returns the point and the number of evaluations."""
    point, n_evaluations = np.zeros(size), 1
    history: list[tuple[Floats, Floats, float]] = []
    value, gradient = objective(point)
    scale = 0.1
    for _ in range(iterations):
        direction, amounts = -gradient, []
        for step, change, curvature in reversed(history):
            amounts.append(step @ direction / curvature)
            direction = direction - amounts[-1] * change
        direction = scale * direction
        for (step, change, curvature), amount in zip(history, reversed(amounts), strict=True):
            direction += (amount - change @ direction / curvature) * step
        slope, length = float(direction @ gradient), 1.0
        if not slope < -1e-7:
            break
        for _attempt in range(8):
            reached, new_gradient = objective(point + length * direction)
            n_evaluations += 1
            if reached <= value + 1e-3 * length * slope:
                break
            length *= min(0.5, max(0.1, 0.5 * length * slope / (length * slope + value - reached)))
        else:
            break
        step, change = length * direction, new_gradient - gradient
        if (curvature := float(step @ change)) > 1e-14:
            history, scale = [*history[-5:], (step, change, curvature)], curvature / float(change @ change)
        point, value, gradient = point + step, reached, new_gradient
    return point, n_evaluations
