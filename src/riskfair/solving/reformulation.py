"""Another problem that is searched beside a task, and lends it allocations and bounds."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskfair.engines.common._kernels import Record
from riskfair.model.arrays import Counts, Holdings
from riskfair.model.holdings import as_counts
from riskfair.model.instance import Instance
from riskfair.solving.progress import relative_gap


@dataclass(frozen=True, eq=False)
class Reformulation(ABC):
    """Each allocation of `whole` has a counterpart in the other problem, in which no utility is lower."""

    whole: Instance

    @abstractmethod
    def translated(self, counts: Counts) -> Holdings:
        """That counterpart."""

    @abstractmethod
    def restored(self, holdings: Holdings) -> Iterator[tuple[Counts, bool]]:
        """Allocations of the whole like this one, and whether each has just the same utilities."""

    def send(self, whole: Record, other: Record) -> None:
        if (counts := whole.counts) is not None:
            other.offer(self.translated(counts))

    def receive(self, whole: Record, other: Record) -> None:
        """What bounds the other problem bounds the whole. Its allocations are checked."""
        is_settled, holdings = other.closed, other.holdings  # in this order, as a thread may be at work
        if holdings is not None:
            whole.engine, is_matched = other.allocation_by, False
            for counts, is_same in self.restored(holdings):
                whole.offer(counts)
                is_matched |= is_same and not self.whole.breach(counts)
            is_settled &= other.proven and is_matched and not whole.error
        whole.engine = other.bound_by
        if is_settled:
            whole.close()
        else:
            whole.tighten(other.bound)
        # The two values may differ in their last digits, and so may the cutoffs.
        if whole.proven or (whole.version and relative_gap(whole.value, whole.bound) < whole.gap):
            whole.stop()


class Additive(Reformulation):
    """Without substitutes and complements, as in `additive`."""

    def translated(self, counts: Counts) -> Holdings:
        return counts

    def restored(self, holdings: Holdings) -> Iterator[tuple[Counts, bool]]:
        """As it is, and with all complements where their leader is."""
        dependence, counts = self.whole.dependence, as_counts(holdings, self.whole.n_agents)
        assert dependence is not None
        joined = counts.copy()
        for linked in dependence.sets:
            if linked.are_complements:
                joined[:, linked.members] = counts[:, linked.members[:1]]
        for each in (counts,) if np.array_equal(counts, joined) else (counts, joined):
            yield each, dependence.is_additive_on((each > 0) & (self.whole.entitlements > 0)[:, np.newaxis])
