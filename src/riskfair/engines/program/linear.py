"""A linear program to be maximised, and the bounds on it that need no trust in a solver."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskfair import tolerances
from riskfair.model.arrays import Booleans, Floats, Indices

SMALLEST_ENTRY = 1e-8  # HiGHS silently drops what is much smaller
LARGEST_AMOUNT = 1e10  # ... and its tolerances mean little beside what is larger


class Certificate(NamedTuple):
    """No point of a box is worth more than `bound`, less `slopes` times its distance from the best corner."""

    bound: float
    slopes: Floats


class LinearProgram:
    """Every column has finite bounds. The matrix is listed by column."""

    def __init__(self, columns: list[Floats], sides: list[Floats], entries: list[Floats]) -> None:
        self.lower, self.upper, self.costs, kinds = np.hstack([np.empty((4, 0)), *columns])
        self.is_integer: Booleans = kinds > 0
        self.least, self.most = np.hstack([np.empty((2, 0)), *sides])
        listed = np.hstack([np.empty((3, 0)), *entries])
        rows, places, values = listed[0].astype(np.intc), listed[1].astype(np.intc), listed[2]
        # A tiny entry is left out, and its row is widened by all that it could have added.
        tiny = np.abs(values) < SMALLEST_ENTRY
        ends = values[tiny] * np.array([self.lower[places[tiny]], self.upper[places[tiny]]])
        self.least -= np.bincount(rows[tiny], ends.max(axis=0), len(self.least))
        self.most -= np.bincount(rows[tiny], ends.min(axis=0), len(self.most))
        order = np.flatnonzero(~tiny)[np.argsort(places[~tiny], kind="stable")]
        self.rows, self.columns, self.values = rows[order], places[order], values[order]

    @cached_property
    def starts(self) -> Indices:
        return np.searchsorted(self.columns, np.arange(len(self.costs) + 1)).astype(np.intc)

    @cached_property
    def is_well_scaled(self) -> bool:
        sides = self.least[self.least != -math.inf], self.most[self.most != math.inf]
        amounts = (self.lower, self.upper, self.costs, self.values, *sides)
        return all((np.abs(each) <= LARGEST_AMOUNT).all() for each in amounts)

    @cached_property
    def _rounding(self) -> float:
        """Of a sum over a column, of the pairwise sums that follow, and of the entries themselves."""
        return tolerances.DOUBLE * (int(np.diff(self.starts).max(initial=0)) + 64)

    def certify(self, duals: Floats, lower: Floats, upper: Floats, *, of_zero: bool = False) -> Certificate:
        """From any duals y, since c x = (c - y A) x + y A x (Neumaier and Shcherbina, 2004).

        `of_zero` bounds the objective 0 instead, so that a negative bound shows that the box is infeasible.
        """
        usable = np.isfinite(np.where(duals > 0, self.most, self.least)) & np.isfinite(duals)
        duals = np.where(usable, duals, 0)
        sides = np.select([duals > 0, duals < 0], [self.most, self.least])
        terms, costs = self.values * duals[self.rows], 0.0 if of_zero else self.costs
        slopes = np.asarray(costs - np.bincount(self.columns, terms, len(lower)), dtype=float)
        sizes = np.abs(costs) + np.bincount(self.columns, np.abs(terms), len(lower))
        bound = np.maximum(slopes * lower, slopes * upper).sum() + (duals * sides).sum()
        gross = sizes @ np.maximum(-lower, upper) + np.abs(duals * sides).sum()
        return Certificate(float(bound + self._rounding * gross), slopes)


class Builder:
    """Collects columns and rows. Arguments are broadcast together, and places come back in that shape."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._sides: list[Floats] = []
        self._entries: list[Floats] = []

    def columns(
        self, lower: ArrayLike, upper: ArrayLike, costs: ArrayLike = 0, integer: bool = False
    ) -> Indices:
        return _appended(self._columns, lower, upper, costs, integer)

    def rows(self, least: ArrayLike, most: ArrayLike) -> Indices:
        return _appended(self._sides, least, most)

    def entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """A place in the matrix may be given only once."""
        table = np.array(np.broadcast_arrays(rows, columns, values), dtype=float).reshape(3, -1)
        self._entries.append(table[:, table[2] != 0])

    def built(self) -> LinearProgram:
        return LinearProgram(self._columns, self._sides, self._entries)


def _appended(tables: list[Floats], *fields: ArrayLike) -> Indices:
    table, first = np.array(np.broadcast_arrays(*fields), dtype=float), sum(each.shape[1] for each in tables)
    tables.append(table.reshape(len(fields), -1))
    return np.arange(first, first + table[0].size, dtype=np.intc).reshape(table.shape[1:])
