"""The limits on the objects' bits, for the filters, and the total ones as rows that can take a toll."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskfair import tolerances
from riskfair.model.arrays import Booleans, Floats, Indices
from riskfair.model.instance import Instance
from riskfair.model.limits import Limits


class Tolled(NamedTuple):
    """In any allocation that obeys the limits, the sizes of what is given out sum to within the sides."""

    sizes: Floats  # (rows, bits), scaled to a length of 1, so that a toll moves the prices as far as itself
    least: Floats
    most: Floats


@dataclass(frozen=True)
class EncodedLimits:
    """The total limits come first. The sides let pass whatever the rule does, and a little more."""

    sizes: Floats  # (rows, bits)
    least: Floats  # (groups, rows)
    most: Floats
    n_totals: int
    fellows: Booleans  # (bits, bits): seats that count as one object in a total limit

    @classmethod
    def of(cls, instance: Instance, firsts: Indices, objects: Indices) -> "EncodedLimits":
        """For these agents, one of each group, and these objects, one for each bit."""
        limits = instance.rule(Limits)
        if not limits.binds:
            sides = np.empty((len(firsts), 0))
            return cls(np.empty((0, len(objects))), sides, sides, 0, objects == objects[:, np.newaxis])
        rows = sorted(limits.rows, key=lambda row: not row.total)
        sizes = np.zeros((len(rows), instance.n_objects))
        least, most = np.zeros((2, instance.n_agents, len(rows)))
        for k, row in enumerate(rows):
            sizes[k, row.objects], least[:, k], most[:, k] = row.sizes, row.least, row.most
        origins = objects if limits.seats_of is None else limits.seats_of[objects]
        with np.errstate(over="ignore"):
            most *= 1 + 2 * tolerances.LIMIT
        return cls(
            sizes=np.ascontiguousarray(sizes[:, objects]),
            least=least[firsts] * (1 - 2 * tolerances.LIMIT),
            most=most[firsts],
            n_totals=sum(row.total for row in rows),
            fellows=origins == origins[:, np.newaxis],
        )

    def tolled(self) -> Tolled:
        """Each of an object's k seats takes a k-th of its size.

        That never overstates a load. It understates one by at most all the seats but one of each object.
        """
        if not self.n_totals:
            return Tolled(self.sizes[:0], np.empty(0), np.empty(0))
        totals = np.flatnonzero(self.sizes[: self.n_totals].any(axis=1))
        n_seats = self.fellows.sum(axis=1)
        largest = self.sizes[totals].max(axis=1)
        sizes = self.sizes[totals] / largest[:, np.newaxis] / n_seats
        with np.errstate(over="ignore"):
            sides = (
                self.least[0, totals] / largest - sizes @ (1 - 1 / n_seats),
                self.most[0, totals] / largest,
            )
        lengths = np.linalg.norm(sizes, axis=1)
        least, most = np.clip(sides, 0, sizes.sum(axis=1)) / lengths
        return Tolled(sizes / lengths[:, np.newaxis], least, most)
