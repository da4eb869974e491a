"""The default method: a local search and the fitting exact engines take turns on one record."""

import math
from contextlib import closing
from dataclasses import dataclass, replace

from riskfair.methods.base import Method, Record, Task
from riskfair.solving import portfolio
from riskfair.solving.expansion import Expansion
from riskfair.solving.scheduler import Rounds, rounds


@dataclass(frozen=True)
class Auto(Method):
    """The fastest way to a proof, else to the best allocation."""

    name = "auto"
    needs_start = True
    divisible = True
    general = True

    most_effort: float = math.inf

    def refusal(self, task: Task) -> str | None:
        reason = portfolio.refusal(task)
        return reason and f'method "auto" {reason}: for a small problem, use method "exhaustive"'

    def run(self, task: Task, record: Record) -> None:
        task = portfolio.simplified(task)
        left = self.most_effort
        with closing(_rounds(task, record)) as efforts:
            while left > 0 and not record.stopped:
                left -= next(efforts, left)


def _rounds(task: Task, record: Record) -> Rounds:
    """The engines for the task, in turns with those for its expansion if there are any."""
    expansion = Expansion.of(task)
    expanded = None if expansion is None else replace(task, instance=expansion.instance())
    routes = None if expanded is None else portfolio.routes_with_expansion(task, expanded)
    if expansion is None or expanded is None or routes is None:
        yield from rounds(task, record, portfolio.route_for(task))
        return
    record.follower = inner = Record(expanded.instance, task.welfare, record.gap)
    inner.statistics, inner.engine_seconds = record.statistics, record.engine_seconds
    inner.tighten(record.bound)
    # Only one search can be divided into parts.
    whole = replace(task, part=(0, 1))
    with (
        closing(rounds(whole, record, routes[0])) as first,
        closing(rounds(expanded, inner, routes[1])) as second,
    ):
        while not record.stopped:
            effort = next(first, 0.0)
            expansion.share(record, inner)
            if not record.stopped:
                effort += next(second, 0.0)
                expansion.share(record, inner)
            if inner.stopped and not inner.closed and record.gap > 0:
                record.stop()
            yield effort
