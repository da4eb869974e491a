"""The default method: a local search and the fitting exact engines take turns on one record."""

import math
from contextlib import closing
from dataclasses import dataclass, replace

from riskfair.methods.base import Method, Record, Task
from riskfair.solving import portfolio
from riskfair.solving.expansion import Expansion
from riskfair.solving.portfolio import Route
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
    for expanded in () if expansion is None else expansion.tasks(task):
        if expansion is not None and (routes := portfolio.routes_with_expansion(task, expanded)):
            # Only one search can be divided into parts.
            first = rounds(replace(task, part=(0, 1)), record, routes[0])
            return _in_turns(first, record, expansion, expanded, routes[1])
    return rounds(task, record, portfolio.route_for(task))


def _in_turns(first: Rounds, record: Record, expansion: Expansion, expanded: Task, route: Route) -> Rounds:
    record.follower = inner = Record(expanded.instance, expanded.welfare, record.gap)
    inner.statistics, inner.engine_seconds = record.statistics, record.engine_seconds
    with closing(first), closing(rounds(expanded, inner, route)) as second:
        while not record.stopped:
            effort = next(first, 0.0)
            if not (record.stopped or inner.stopped):
                expansion.send(record, inner)
                effort += next(second, 0.0)
                expansion.receive(record, inner)
            if inner.version and inner.value > record.bound:  # a relaxation that can give no better bound
                inner.stop()
            yield effort
