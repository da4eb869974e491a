"""Each limit's load, against its bounds."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from riskfair.model.arrays import Counts
from riskfair.model.limits import Limits, is_over, is_under
from riskfair.model.problem import Problem, instance_of


@dataclass(frozen=True, kw_only=True)
class Load:
    """What one bundle, or all that is given out, comes to under one `Limit`.

    Attributes:
        limit: The limit's name, or else "limit 1", "limit 2", ... by its position.
        total, agent: Whether it binds all that is given out; if not, whose bundle this is.
        load: The sum of the sizes.
        at_least, at_most: The bounds, or None where there is none.
        met: Whether the load lies within them.

    Example:
        >>> from riskfair import Limit, Problem, audit
        >>> memory = Limit({0: 3, 1: 2}, at_most=4, total=True, name="memory")
        >>> (used,) = audit(Problem([[4, 1], [1, 6]], limits=[memory]), {0: [0], 1: [1]}).loads
        >>> used.load, used.at_most, used.met
        (5.0, 4.0, False)
    """

    limit: str
    total: bool
    agent: Hashable
    load: float
    at_least: float | None
    at_most: float | None
    met: bool


def loads_of(problem: Problem, counts: Counts) -> tuple[Load, ...]:
    """Limit by limit, without the agents whom one does not bind."""
    instance = instance_of(problem)
    limits = instance.rule(Limits)
    if not limits.binds:
        return ()
    found = []
    for k, (row, loads) in enumerate(zip(limits.rows, limits.loads(counts, instance.supply), strict=True)):
        missed = is_over(loads, row.most) | is_under(loads, row.least)
        found += [
            Load(
                limit=limits.title(k) if row.name is None else row.name,
                total=row.total,
                agent=None if row.total else problem.agents[i],
                load=float(loads[i]),
                at_least=float(row.least[i]) or None,
                at_most=float(row.most[i]) if row.most[i] < np.inf else None,
                met=not missed[i],
            )
            for i in np.flatnonzero((row.least > 0) | (row.most < np.inf))
        ]
    return tuple(found)
