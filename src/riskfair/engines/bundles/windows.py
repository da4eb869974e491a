"""The mean of the worst outcomes, as one expected minimum for each window of the quantile where they end.

Each allocation's quantile is at least its value, and so lies in one of the windows from the cutoff up.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import partial

import numpy as np

from riskfair import tolerances
from riskfair.engines.bundles.column_generation import ColumnGeneration
from riskfair.engines.bundles.encoding import Encoding
from riskfair.engines.bundles.enumeration import enumerate_columns
from riskfair.engines.bundles.grid import Grid, Window, lowest_grid
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.bundles.proof import prove
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.first_bound import highest_minimum
from riskfair.engines.common.task import Task


def search_windows(
    task: Task, record: Record, encoding: Encoding, whole: Grid, parameters: Parameters
) -> Generator[float, None, bool]:
    """`whole` is the grid of the expected minimum. Returns whether nothing is left to search."""
    search = _Search(task, record, encoding, whole, parameters)
    if record.cutoff == whole.base and (yield from search.from_base()):
        return True
    return record.cutoff > whole.base and (yield from search.from_cutoff())


@dataclass(eq=False)
class _Part:
    low: float
    high: float
    bound: float  # on the allocations whose quantile lies between the two, and that have not been offered
    generation: ColumnGeneration | None = None  # once it is narrow enough
    is_searched: bool = False


class _Search:
    def __init__(
        self, task: Task, record: Record, encoding: Encoding, whole: Grid, parameters: Parameters
    ) -> None:
        self.task, self.record, self.encoding = task, record, encoding
        self.whole, self.parameters = whole, parameters
        instance = task.presolve.additive
        tops = instance.gains.clip(0) / instance.entitlements[:, None]
        endowments = instance.endowments / instance.entitlements
        self.highest = highest_minimum(tops, endowments, np.ones(instance.n_agents, np.intc))
        self.parts: list[_Part] = []

    def from_base(self) -> Generator[float, None, bool]:
        """Show that nothing is worth more than the base, or stop at the first allocation that is."""
        self.parts = [part := _Part(self.whole.base, math.inf, math.inf)]
        if not (grid := self._grid(part)).base < self.record.cutoff:
            return False
        generation = yield from self._priced(grid)
        for work in prove(self.task, self.record, generation, partial(self._tighten, part)):
            yield work
            if self.record.cutoff > self.whole.base:
                break
        return part.bound <= self.record.cutoff

    def from_cutoff(self) -> Generator[float, None, bool]:
        """Always work on the part with the highest bound: bound it, divide it, or search it."""
        record = self.record
        self.parts = [_Part(record.cutoff, math.inf, math.inf)]
        while open_parts := [each for each in self.parts if each.bound > record.cutoff]:
            part = max(open_parts, key=lambda each: (not each.is_searched, each.bound))
            if part.is_searched:  # it has outgrown the memory, or the arithmetic
                return False
            if part.generation is None:
                yield from self._narrow(part)
                continue
            generation, part.generation, part.is_searched = part.generation, None, True
            yield from prove(self.task, record, generation, partial(self._tighten, part))
        return True

    def _narrow(self, part: _Part) -> Generator[float, None, None]:
        part.low = max(part.low, self.record.cutoff)
        if not (grid := self._grid(part)).base < self.record.cutoff:
            part.is_searched = True
            return
        generation = yield from self._priced(grid)
        dual, parameters = generation.dual(), self.parameters
        found = yield from enumerate_columns(
            self.task, self.record, generation, dual, 0.0, math.inf, parameters.polish_columns
        )
        if found.complete:
            highest = float(np.maximum(found.best, -found.depth) @ self.encoding.counts)
            self._tighten(part, grid.value_of(dual.log_bound + highest))
        width, reach = min(part.high, self.highest) - part.low, part.low - self.whole.base
        if width <= parameters.narrowest_window * reach:
            yield from generation.learn(found.columns, retune=found.best.max() > parameters.missed_score)
            part.generation = generation
        elif part.bound > self.record.cutoff:
            middle = part.low + min(width / 2, max(reach, width / 16))
            self.parts.append(_Part(middle, part.high, part.bound))
            part.high, part.bound = middle, min(part.bound, middle)

    def _grid(self, part: _Part) -> Grid:
        level = max(self.task.welfare.level, tolerances.LEAST_LEVEL)  # a higher one only raises the mean
        view = self.whole.view._replace(window=Window(level, part.low, part.high))
        return lowest_grid(self.task.presolve.additive, self.encoding, self.parameters, view)

    def _priced(self, grid: Grid) -> Generator[float, None, ColumnGeneration]:
        owners = self.record.owners
        assert owners is not None
        generation = ColumnGeneration(self.encoding, grid, owners, self.parameters)
        yield from generation.anneal(self.record.cutoff)
        return generation

    def _tighten(self, part: _Part, bound: float) -> None:
        part.bound = min(part.bound, bound)
        self.record.tighten(max(each.bound for each in self.parts))
