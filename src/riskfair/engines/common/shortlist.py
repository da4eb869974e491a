"""The best few allocations that a search has met, where more than one is asked for."""

import math
import threading
from bisect import insort
from dataclasses import dataclass
from hashlib import blake2b
from itertools import chain, groupby, islice, permutations, product

import numpy as np

from riskfair import tolerances
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import CountMatrix
from riskfair.engines.common.task import Task
from riskfair.model.allocation import owners_of_counts
from riskfair.model.arrays import Counts, Holdings
from riskfair.model.holdings import as_counts

MOST_SWAPPED = 7  # like agents with like bundles, all of whose orders are tried
MOST_ORDERS = math.factorial(MOST_SWAPPED)
MOST_CODES = 5_000_000  # orders times counts


@dataclass(frozen=True, eq=False)
class Entry:
    holdings: Holdings
    form: bytes  # the same for allocations that differ only by swaps within a group or a kind
    value: float
    error: float
    ranks: tuple[float, ...]  # under leximin

    def __lt__(self, other: "Entry") -> bool:
        """Whether it is the better of the two."""
        for mine, hers in zip(self.ranks, other.ranks, strict=True):
            if not math.isclose(mine, hers, rel_tol=tolerances.OPTIMAL):
                return mine > hers
        return not self.ranks and self.value > other.value


class Shortlist:
    """Distinct allocations to which no good can be added, the best first. Any thread may add to it."""

    def __init__(self, task: Task) -> None:
        self._task, self._lock = task, threading.Lock()
        self._evaluator, self._matrix = Evaluator(task.instance, task.welfare), None
        if task.instance.has_rules or task.instance.extensions:
            self._matrix = CountMatrix(task.presolve.all_constraints)
        self._forms: set[bytes] = set()
        kinds = task.presolve.kinds
        self._has_like_units = ((np.bincount(kinds)[kinds] > 1) & (task.instance.supply.units > 1)).any()
        self._codes = np.random.default_rng(0).integers(
            2**64, size=task.instance.n_agents + 1, dtype=np.uint64
        )
        self._dropped = -math.inf  # the most that an allocation which fell off the list may be worth
        self.entries: tuple[Entry, ...] = ()
        self.keeps_ties = task.welfare.lexicographic
        self.ranks_unsure = False  # some order was decided on approximate ranks

    def add(self, holdings: Holdings, value: float, error: float) -> float | None:
        """Take an allocation that obeys the rules. Returns the value to beat, once the list is full."""
        with self._lock:
            if (filled := self._filled(holdings)) is not holdings:
                holdings, value, error = filled, self._evaluator.value(filled), self._evaluator.error
            if (form := self._form(as_counts(holdings, self._task.instance.n_agents))) not in self._forms:
                self._insert(Entry(holdings, form, value, error, self._ranks(holdings)))
            if len(self.entries) < self._task.n_alternatives:
                return None
            return min(each.value for each in self.entries) if self.keeps_ties else self.entries[-1].value

    def ranked(self, open_bound: float) -> list[tuple[Entry, float]]:
        """Each entry, with a bound on its place: all that are not before it are worth at most that."""
        with self._lock:
            bound, listed = max(open_bound, self._dropped), []
            for entry in reversed(self.entries):
                bound = max(bound, entry.value + entry.error)
                listed.append((entry, bound))
            return listed[::-1]

    def _insert(self, entry: Entry) -> None:
        entries = list(self.entries)
        insort(entries, entry)
        self._forms.add(entry.form)
        if len(entries) > self._task.n_alternatives:
            last = entries.pop()
            self._forms.remove(last.form)
            self._dropped = max(self._dropped, last.value + last.error)
        self.entries = tuple(entries)

    def _ranks(self, holdings: Holdings) -> tuple[float, ...]:
        if not self.keeps_ties:
            return ()
        ranks = tuple(self._evaluator.ranked(holdings).tolist())
        self.ranks_unsure |= self._evaluator.rank_error > 0
        return ranks

    def _filled(self, holdings: Holdings) -> Holdings:
        """With more goods while any fit, which lowers no increasing welfare."""
        instance, matrix = self._task.instance, self._matrix
        if matrix is None:
            return holdings if holdings.min(initial=0) >= 0 else holdings.clip(0)
        matrix.load(as_counts(holdings, instance.n_agents))
        if not matrix.fill(instance.supply.chores.view(np.uint8)) or instance.breach(counts := matrix.copy()):
            return holdings  # `CountMatrix` allows for rounding
        return counts if holdings.ndim == 2 else owners_of_counts(counts)

    def _form(self, counts: Counts) -> bytes:
        """A digest, in which agents are sorted within their groups by what they hold of each kind.

        If like objects have several holders, agents who hold as much of each kind may yet differ. Each of
        their orders then gives each object a random code of its holders, and the least sorted codes count.
        """
        kinds, groups = self._task.presolve.kinds, self._task.presolve.groups
        rows = np.column_stack([groups, np.sort(kinds.astype(np.int64) * 2**32 + counts, axis=1)])
        profiles = [_digest(row.tobytes()) for row in rows]
        if not self._has_like_units:
            return _digest(b"".join(sorted(profiles)))
        agents = sorted(range(len(groups)), key=lambda agent: (groups[agent], profiles[agent]))
        tied = [list(alike) for _, alike in groupby(agents, profiles.__getitem__)]
        choices = (
            permutations(each) if len(each) <= MOST_SWAPPED and np.ptp(counts[each], axis=0).any() else [each]
            for each in tied
        )
        most = max(1, min(MOST_ORDERS, MOST_CODES // counts.size))
        orders = np.array([list(chain(*order)) for order in islice(product(*choices), most)])
        codes = self._codes[1:][orders.argsort(axis=1)] @ counts.astype(np.uint64)
        codes = np.sort(codes + self._codes[0] * kinds.astype(np.uint64), axis=1)
        return _digest(codes[np.lexsort(codes.T)[0]].tobytes())


def _digest(content: bytes) -> bytes:
    return blake2b(content, digest_size=16).digest()
