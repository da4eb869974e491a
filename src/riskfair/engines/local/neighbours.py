"""Fills a shortlist with the allocations that are one move or swap from those on it."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import COUNTS_SCOPE, Credit, SteppedEngine, Steps
from riskfair.engines.common.task import Task
from riskfair.model.arrays import Counts
from riskfair.model.holdings import as_counts

OFFER_WORK = 1e4  # nanoseconds of Python in an offer
WORK_PER_EFFORT = 1e6
FIRST_EFFORT = 2.0  # on top of its first turn, since the exact engines need a cutoff


class NeighbourSearch(SteppedEngine):
    """It proves nothing, and idles once it has been round every entry."""

    name = "neighbours"
    scope = COUNTS_SCOPE

    def __init__(self, task: Task, record: Record) -> None:
        super().__init__(task, record, _work(task, record), WORK_PER_EFFORT, Credit(FIRST_EFFORT))


def _work(task: Task, record: Record) -> Steps:
    shortlist, visited = record.shortlist, set[bytes]()
    assert shortlist is not None
    while True:
        entry = next((each for each in shortlist.entries if each.form not in visited), None)
        if entry is None:
            yield None
            continue
        visited.add(entry.form)
        for counts in _neighbours(task, as_counts(entry.holdings, task.instance.n_agents)):
            record.offer(counts)
            yield OFFER_WORK + task.presolve.evaluation_work
        yield OFFER_WORK


def _neighbours(task: Task, counts: Counts) -> Iterator[Counts]:
    """The least weighty objects move first, since they cost the least."""
    constraints, stakes = task.presolve.all_constraints, np.abs(task.presolve.worth).max(axis=0)
    held = sorted(np.argwhere(counts > constraints.lowest).tolist(), key=lambda pair: stakes[pair[1]])
    has_room = counts < constraints.highest

    def moved(*moves: tuple[int, int, int]) -> Counts:
        changed = counts.copy()
        for giver, taker, j in moves:
            changed[giver, j] -= 1
            changed[taker, j] += 1
        return changed

    for giver, j in held:
        yield from (moved((giver, taker, j)) for taker in np.flatnonzero(has_room[:, j]).tolist())
    for (first, j), (second, k) in combinations(held, 2):
        if first != second and j != k and has_room[second, j] and has_room[first, k]:
            yield moved((first, second, j), (second, first, k))
