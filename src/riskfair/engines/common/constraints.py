"""The supply and the rules as linear constraints on counts, for the engines that search in counts."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskfair import tolerances
from riskfair.model.arrays import Booleans, Counts, Floats, Indices
from riskfair.model.instance import Instance
from riskfair.model.limits import Limits, Row
from riskfair.model.rules import Conflicts, MaxObjects, MinObjects, Required


class Table(NamedTuple):
    """Rows of sizes per unit, listed by object. A holder is an agent or, in a table of totals, everybody."""

    starts: Indices  # object j has the entries starts[j]:starts[j + 1]
    rows: Indices
    sizes: Floats
    least: Floats  # by holder and row, wide enough for whatever the rule lets pass
    most: Floats
    sources: Indices  # by row: its place in `Constraints.rows`

    @property
    def objects(self) -> Indices:
        """By entry."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.intc), np.diff(self.starts))

    def summable(self, units: Indices) -> tuple["Table", Floats]:
        """With sizes on a grid on which loads add exactly, and sides widened for that. Also, mean sizes."""
        n_rows, most_units = len(self.sources), units[self.objects]
        totals = np.bincount(self.rows, self.sizes * most_units, n_rows)
        steps = np.ldexp(1.0, np.maximum(np.frexp(totals)[1] - 52, -1000))[self.rows]
        sizes = np.round(self.sizes / steps) * steps
        slack = 2 * np.bincount(self.rows, np.abs(sizes - self.sizes) * most_units, n_rows)
        means = totals / np.maximum(np.bincount(self.rows, minlength=n_rows), 1)
        return self._replace(sizes=sizes, least=self.least - slack, most=self.most + slack), means


@dataclass(frozen=True, eq=False)
class Constraints:
    """They let pass every allocation that obeys the rules and keeps to `pairs`, and some within rounding."""

    instance: Instance
    pairs: Booleans  # by agent and object: those that may be used

    @cached_property
    def lowest(self) -> Counts:
        return np.array(self.instance.rule(Required).counts, dtype=np.intc)

    @cached_property
    def highest(self) -> Counts:
        return np.ascontiguousarray(self.instance.supply.each * self.pairs, dtype=np.intc)

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        """The limits, and then the sizes of the bundles as limits."""
        return (*self.instance.rule(Limits).rows, *size_rows(self.instance))

    @cached_property
    def each(self) -> Table:
        return self._table(total=False)

    @cached_property
    def total(self) -> Table:
        return self._table(total=True)

    @cached_property
    def filled(self) -> Indices:
        """By object: how many units some best allocation gives out, for all objects at once.

        One more unit of a good that has no conflict and no size in an upper limit breaks no rule, and lowers
        no increasing welfare.
        """
        supply = self.instance.supply
        is_free = ~supply.chores & (np.diff(self.instance.rule(Conflicts).graph.starts) == 0)
        for table in (self.each, self.total):
            is_free[table.objects[table.most.min(axis=0)[table.rows] < math.inf]] = False
        room = np.minimum(supply.units, self.highest.sum(axis=0))
        return np.asarray(np.maximum(supply.least, room * is_free), dtype=np.intc)

    def _table(self, total: bool) -> Table:
        sources = [k for k, row in enumerate(self.rows) if row.total == total]
        rows = [self.rows[k] for k in sources]
        objects = np.concatenate([np.empty(0, np.intc), *(row.objects for row in rows)])
        order = np.argsort(objects, kind="stable")
        sizes = np.concatenate([[], *(row.sizes for row in rows)]) / self.instance.supply.parts[objects]
        shape = len(rows), 1 if total else self.instance.n_agents
        least = np.array([row.least for row in rows]).reshape(shape).T * (1 - 2 * tolerances.LIMIT)
        with np.errstate(over="ignore"):
            most = np.array([row.most for row in rows]).reshape(shape).T * (1 + 2 * tolerances.LIMIT)
        return Table(
            np.searchsorted(objects[order], np.arange(self.instance.n_objects + 1)).astype(np.intc),
            np.repeat(np.arange(len(rows), dtype=np.intc), [len(row.objects) for row in rows])[order],
            sizes[order],
            np.ascontiguousarray(least),
            np.ascontiguousarray(most),
            np.array(sources, dtype=np.intc),
        )


def size_rows(instance: Instance) -> list[Row]:
    """`min_objects` and `max_objects`, where they bind, as limits that are named by those keywords."""
    objects, ones = np.arange(instance.n_objects, dtype=np.intc), np.ones(instance.n_objects)
    zeros, rows = np.zeros(instance.n_agents), []
    if (least := instance.rule(MinObjects)).binds:
        rows.append(Row(objects, ones, zeros + least.sizes, zeros + math.inf, False, least.keyword))
    if (most := instance.rule(MaxObjects)).binds:
        sizes = np.where(most.sizes < most.n_objects, most.sizes, math.inf)
        rows.append(Row(objects, ones, zeros, sizes, False, most.keyword))
    return rows


def log_allocations(lowest: Counts, highest: Counts, least: Indices, units: Indices) -> float:
    """Roughly, the log of the number of allocations between two tables of counts, whatever the limits."""
    ranges, given = highest - lowest, lowest.sum(axis=0)
    holders = np.count_nonzero(ranges, axis=0) - (least >= units)
    apart = np.log1p(np.maximum(ranges, 0)).sum(axis=0)
    total = 0.0
    for alone, k, free in zip(apart.tolist(), holders.tolist(), (units - given).tolist(), strict=True):
        if k > 0 and free > 0:
            total += min(alone, math.lgamma(free + k + 1) - math.lgamma(free + 1) - math.lgamma(k + 1))
    return total
