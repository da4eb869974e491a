"""Divides a relaxation by the owner of a dear object, on which several agents would otherwise count."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from riskfair.engines.diagram.duals import Duals
from riskfair.engines.diagram.parameters import Parameters
from riskfair.engines.diagram.relaxation import Relaxation


def dear_object(relaxation: Relaxation, duals: Duals, parameters: Parameters) -> int | None:
    """One that costs about as much as a whole bundle, if the agents are few enough to try each."""
    prices = duals.prices * (relaxation.counts @ relaxation.optional > 1)
    is_dear = prices.max() * relaxation.n_agents > parameters.dear * duals.prices.sum()
    return int(prices.argmax()) if is_dear and len(relaxation.counts) <= parameters.most_branches else None


def branches(relaxation: Relaxation, duals: Duals, dear: int) -> Iterator[tuple[Relaxation, Duals]]:
    """Some best allocation lies in one of these. Each comes with duals to start from.

    Any agent of a group will do. The object may only go unused if all who want it may run out of room.
    """
    wanting = relaxation.optional[:, dear]
    for group in np.flatnonzero(wanting & (relaxation.rooms > 0)).tolist():
        yield _given(relaxation, duals, dear, group)
    if relaxation.is_capped[wanting].all():
        yield _given(relaxation, duals, dear, None)


def _given(relaxation: Relaxation, duals: Duals, dear: int, group: int | None) -> tuple[Relaxation, Duals]:
    rows, counts = np.arange(len(relaxation.counts)), relaxation.counts.copy()
    if group is not None and counts[group] > 1:  # the holder becomes a group of her own
        counts[group] -= 1
        rows, counts, group = np.append(rows, group), np.append(counts, np.intc(1)), len(rows)
    holds = np.arange(len(rows)) == group
    weights, required, held = relaxation.weights[rows], relaxation.required[rows], relaxation.held[rows]
    weights[:, dear] *= holds
    required[:, dear] = held[:, dear] = holds
    kinds, prices = relaxation.kinds.copy(), duals.prices.copy()
    kinds[dear], prices[dear] = kinds.max() + 1, 0
    shares = np.maximum(
        duals.shares[rows] - holds * duals.prices[dear] / duals.prices.sum(), 0.1 / counts.sum()
    )
    branch = replace(
        relaxation,
        counts=counts,
        kinds=kinds,
        weights=weights,
        required=required,
        rooms=relaxation.rooms[rows] - holds,
        held=held,
        **{name: getattr(relaxation, name)[rows] for name in _BY_GROUP},
    )
    tolls = duals.tolls[rows] * branch.is_capped
    return branch, Duals(prices, tolls, duals.rates, duals.shifts[rows], shares / (counts @ shares))


_BY_GROUP = ("endowments", "exponents", "means", "deviations", "aversions", "urgencies")
