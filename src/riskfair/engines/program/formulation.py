"""The supply and the rules as an integer program, with a column for each count."""

import math
import sys
from collections.abc import Collection

import numpy as np

from riskfair import tolerances
from riskfair._core import unit_of
from riskfair.engines.common.constraints import Constraints, Table
from riskfair.engines.program.linear import LARGEST_AMOUNT, Builder
from riskfair.model.arrays import Booleans, Counts, Floats, Indices

WHOLE_SIZES = 1e6  # the most steps in a size
HAIR = tolerances.LIMIT / 10  # a size this near a whole number of steps is taken for that
COMPULSORY_COST = 10.0  # of leaving out what must be given out, against missing a limit by its whole amount


class Formulation:
    """Every allocation that keeps the constraints is a solution; an objective is added to `builder`.

    The limits and the compulsory objects are numbered together as demands: first `constraints.rows`, and
    then the objects. With `kept`, all other demands are left out. If it is `elastic`, demands may be missed,
    and the objective is to miss them by little.

    Where sums of sizes differ by about its tolerance, HiGHS can cut off allocations that are well within a
    limit. So sizes are rounded to whole steps, unless the program is elastic or its bounds are `certified`.
    """

    def __init__(
        self,
        constraints: Constraints,
        kept: Collection[int] | None = None,
        elastic: bool = False,
        certified: bool = False,
    ) -> None:
        self._in_steps = not (elastic or certified)
        self.constraints, self.builder, self._elastic = constraints, Builder(), elastic
        n_rows, supply = len(constraints.rows), constraints.instance.supply
        self._kept = np.full(n_rows + len(supply.units), kept is None)
        self._kept[list(kept or ())] = True
        is_whole = kept is None and not elastic
        highest = np.maximum(_fitting(constraints) if is_whole else constraints.highest, constraints.lowest)
        self.agents, self.objects = np.nonzero(highest)
        self.lowest, self.highest = (
            constraints.lowest[self.agents, self.objects],
            highest[self.agents, self.objects],
        )
        self.cells = self.builder.columns(self.lowest, self.highest, integer=True)
        self.by_pair = np.full(highest.shape, -1, dtype=np.intc)  # its column, or -1
        self.by_pair[self.agents, self.objects] = self.cells

        least = constraints.filled if is_whole else supply.least * self._kept[n_rows:]
        rows = self._demands(least, supply.units, COMPULSORY_COST / supply.parts, may_exceed=False)
        self.builder.entries(rows[self.objects], self.cells, 1)
        self._add_limits(constraints.each, self.by_pair)
        if len(constraints.total.sources):
            self._add_limits(constraints.total, self._used(highest)[np.newaxis])
        self._add_conflicts(highest)

    def table(self, by_cell: Floats | Indices) -> Counts:
        counts = np.zeros(self.by_pair.shape, dtype=np.intc)
        counts[self.agents, self.objects] = by_cell
        return counts

    def counts(self, point: Floats) -> Counts | None:
        """The nearest counts, unless they give out more than there is."""
        counts = self.table(np.round(point[self.cells]).clip(self.lowest, self.highest))
        return None if (counts.sum(axis=0) > self.constraints.instance.supply.units).any() else counts

    def start(self, counts: Counts) -> tuple[Indices, Floats]:
        """A partial solution, for HiGHS to complete."""
        return self.cells, counts[self.agents, self.objects].astype(float)

    def _demands(
        self, least: Floats | Indices, most: Floats | Indices, costs: Floats, may_exceed: bool = True
    ) -> Indices:
        rows = self.builder.rows(np.where(least > 0, least, -math.inf), most)
        sides: list[tuple[Booleans, int]] = [(least > 0, 1), ((most < math.inf) & may_exceed, -1)]
        for is_bound, sign in sides if self._elastic else ():
            misses = self.builder.columns(0, 1e9, -np.broadcast_to(costs, rows.shape)[is_bound])
            self.builder.entries(rows[is_bound], misses, sign)
        return rows

    def _add_limits(self, table: Table, columns: Indices) -> None:
        """`columns` are by holder and object, or -1."""
        objects, n_rows = table.objects, len(table.sources)
        listed = self._kept[table.sources[table.rows]] & (columns.max(axis=0)[objects] >= 0)
        rows, objects, sizes = table.rows[listed], objects[listed], table.sizes[listed]
        largest = np.zeros(n_rows)
        np.maximum.at(largest, rows, sizes)
        totals = np.bincount(rows, sizes * self.constraints.instance.supply.units[objects], n_rows)
        is_whole = (np.bincount(rows, sizes % 1, n_rows) == 0) & (largest <= WHOLE_SIZES)
        scales = np.where(is_whole, 1, largest)
        if self._in_steps:
            scales[~is_whole] = _steps(rows, sizes, totals.astype(float), ~is_whole)
        is_kept = self._kept[table.sources]
        least = (
            np.minimum(table.least * is_kept, 2 * totals + scales) / scales
        )  # as far out of reach as before
        most = np.where(is_kept & (table.most < 2 * totals), table.most, math.inf) / scales
        amounts = np.maximum(np.where(most < math.inf, most, least), np.maximum(largest / scales, 1))

        def add(sizes: Floats, least: Floats, most: Floats) -> None:
            places, is_bound = self._demands(least, most, 1 / amounts), (least > 0) | (most < math.inf)
            holders, entries = np.nonzero((columns[:, objects] >= 0) & is_bound[:, rows])
            self.builder.entries(
                places[holders, rows[entries]], columns[holders, objects[entries]], sizes[entries]
            )

        sizes = sizes / scales[rows]
        if not self._in_steps:
            add(sizes, least, most)
            return
        # Sizes go down against an upper side and up against a lower one. The sides' slack covers the hair.
        down, up = np.floor(sizes * (1 + HAIR)), np.ceil(sizes * (1 - HAIR))
        is_exact = np.bincount(rows, up - down, n_rows) == 0
        add(down, np.ceil(least) * is_exact, np.floor(most))
        if least[:, ~is_exact].any():
            add(up, np.ceil(least) * ~is_exact, np.full(most.shape, math.inf))

    def _used(self, highest: Counts) -> Indices:
        """By object, a column for what total limits count of it: its units given out, or 1 for any seats."""
        supply, builder, n_holders = (
            self.constraints.instance.supply,
            self.builder,
            np.count_nonzero(highest, axis=0),
        )
        used = np.where(n_holders == 1, self.by_pair.max(axis=0), -1)
        several = np.flatnonzero((n_holders > 1) & (np.diff(self.constraints.total.starts) > 0))
        used[several] = builder.columns(0, np.where(supply.seated, 1, supply.units)[several], integer=True)
        sums = np.full(len(used), -1)
        sums[several] = builder.rows(0, np.where(supply.seated[several], math.inf, 0))
        builder.entries(sums[several], used[several], -1)
        is_summed = sums[self.objects] >= 0
        builder.entries(sums[self.objects[is_summed]], self.cells[is_summed], 1)
        is_seat = is_summed & supply.seated[self.objects]
        self._imply(self.cells[is_seat], used[self.objects[is_seat]], 1)
        return used.astype(np.intc)

    def _add_conflicts(self, highest: Counts) -> None:
        pairs, held = self.constraints.instance.conflicts, self.by_pair.copy()
        if not len(pairs):
            return
        counted = (highest > 1) & np.isin(np.arange(highest.shape[1]), pairs)
        held[counted] = self.builder.columns(0, np.ones(np.count_nonzero(counted)), integer=True)
        self._imply(self.by_pair[counted], held[counted], highest[counted])
        both = held[:, pairs].reshape(-1, 2)
        both = both[(both >= 0).all(axis=1)]
        self.builder.entries(self.builder.rows(-math.inf, np.ones(len(both)))[:, np.newaxis], both, 1)

    def _imply(self, counts: Indices, flags: Indices, most: Indices | int) -> None:
        """A count above 0 sets its flag."""
        rows = self.builder.rows(-math.inf, np.zeros(len(counts)))
        self.builder.entries(rows, counts, 1)
        self.builder.entries(rows, flags, -most)


def n_entries(constraints: Constraints) -> float:
    """At most about the size of the program without an objective."""
    by_object, pairs = np.count_nonzero(constraints.highest, axis=0), constraints.instance.conflicts
    per_cell = np.diff(constraints.each.starts) + 1 + 3 * (np.diff(constraints.total.starts) > 0)
    conflicts = 2 * by_object[pairs].min(axis=1, initial=len(constraints.highest)).sum()
    return float(by_object @ per_cell + len(constraints.total.sizes) + conflicts)


def _steps(rows: Indices, sizes: Floats, totals: Floats, chosen: Booleans) -> list[float]:
    """For each chosen row: the common unit of its sizes, or else the finest step that HiGHS can take."""
    order = np.argsort(rows, kind="stable")
    starts, steps = np.searchsorted(rows[order], np.arange(len(totals) + 1)), []
    for row in np.flatnonzero(chosen):
        own = sizes[order[starts[row] : starts[row + 1]]]
        finest = max(own.max() / WHOLE_SIZES, 4 * totals[row] / LARGEST_AMOUNT, sys.float_info.min)
        steps.append(unit_of(own, own.max() / finest) or finest)
    return steps


def _fitting(constraints: Constraints) -> Counts:
    """The highest counts, less those that are over a limit by themselves and would spoil its scaling."""
    highest = constraints.highest.copy()
    for table in (constraints.each, constraints.total):
        holders, entries = np.nonzero(table.most[:, table.rows] < table.sizes)
        highest[holders if table is constraints.each else slice(None), table.objects[entries]] = 0
    return highest
