"""The rough grid on which the heuristic pricer draws its curves."""

from dataclasses import dataclass

import numpy as np

from riskfair.engines.common._kernels import aligned
from riskfair.engines.diagram.duals import Duals
from riskfair.engines.diagram.parameters import Parameters
from riskfair.engines.diagram.relaxation import Relaxation
from riskfair.model.arrays import Indices, Singles


@dataclass(frozen=True)
class Sketch:
    """One group's likeliest objects on a rough grid."""

    objects: Indices
    n_required: int
    room: int
    shifts: Indices  # (objects, regimes, outcomes)
    odds: Singles
    spans: Singles  # (regimes, levels): what a level adds to its cell
    cells: Indices
    curves: Singles  # scratch; the first is that of her endowment
    inner: int
    outer: int


def _reach(relaxation: Relaxation) -> float:
    if relaxation.is_product:
        return float((relaxation.means + 3 * relaxation.deviations).max())
    return min(relaxation.highest, 1.5 * float(relaxation.edges[:, -2].max()))


def cells_of(relaxation: Relaxation, n_levels: int) -> Indices:
    """(regimes, levels): the cell of each level."""
    middles, edges = (np.arange(n_levels) + 0.5) * _reach(relaxation) / n_levels, relaxation.edges
    cells = [
        np.searchsorted(each[1:-1], middles) + regime * (len(each) - 1) for regime, each in enumerate(edges)
    ]
    return np.array(cells, dtype=np.intc)


def sketch_of(
    relaxation: Relaxation, group: int, duals: Duals, cells: Indices, parameters: Parameters
) -> Sketch:
    n_agents, width = relaxation.n_agents, cells.shape[1]
    step, held = _reach(relaxation) / width, relaxation.held[group]
    required, optional = (
        np.flatnonzero(relaxation.required[group]),
        np.flatnonzero(relaxation.optional[group]),
    )
    ratios = relaxation.worths[group, optional] / (duals.prices[optional] + duals.tolls[group] + 1e-300)
    ranked = optional[np.lexsort((-ratios, held[optional] == 0))]
    most = max(int(parameters.candidates * max(held.sum(), 4)), np.count_nonzero(held))
    objects = np.append(required, ranked[:most]).astype(np.intc)
    # A gain is split between two levels.
    levels = np.minimum(
        relaxation.weights[group, objects, None, None] * relaxation.qualities[objects] / step, width - 1
    )
    levels, chances = np.where(levels > 0, np.maximum(levels, 1), 0), relaxation.chances[objects]
    shifts = np.concatenate([levels, levels + 1], axis=2).astype(np.intc)
    odds = np.concatenate([chances * (1 - levels % 1), chances * (levels % 1)], axis=2)
    used = np.flatnonzero(odds.any(axis=(0, 1))) if len(objects) else [0]
    curves = aligned((4, len(cells), 2 * width), 1)
    curves[0, :, width:] = np.clip(relaxation.endowments[group] / step - np.arange(width), 1e-9, 1)
    if relaxation.is_product:
        spans = np.outer(
            relaxation.regimes ** (1 / n_agents),
            np.diff((step * np.arange(width + 1)) ** relaxation.exponents[group]),
        )
    else:
        spans = np.outer(relaxation.regimes, np.full(width, step))
    return Sketch(
        objects=objects,
        n_required=len(required),
        room=int(relaxation.rooms[group]),
        shifts=np.ascontiguousarray(shifts[:, :, used]),
        odds=np.ascontiguousarray(np.where(odds > 1e-9, odds, 0)[:, :, used], dtype=np.float32),
        spans=spans.astype(np.float32),
        cells=cells,
        curves=curves,
        inner=1 if relaxation.is_product else n_agents,
        outer=n_agents if relaxation.is_product else 1,
    )
