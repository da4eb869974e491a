"""The default method: a local search and the fitting exact engines take turns on one record."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

from riskfair.engines.common.first_bound import first_bound
from riskfair.engines.start import first_allocation
from riskfair.methods.base import Method, Record, Task
from riskfair.solving import portfolio
from riskfair.solving.expansion import Expansion
from riskfair.solving.reformulation import Additive, Reformulation
from riskfair.solving.scheduler import Rounds, rounds


@dataclass(frozen=True)
class Auto(Method):
    """The fastest way to a proof, else to the best allocation."""

    name = "auto"
    needs_start = True
    divisible = True
    general = True
    lists_alternatives = True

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
    """The engines for the task, in turns with those for its reformulations if there are any."""
    if task.n_alternatives:  # a reformulation has other symmetries, and other allocations that are full
        return rounds(task, record, portfolio.route_for_alternatives(task))
    if task.instance.dependence is None:
        return _with_expansion(task, record)
    half = replace(task, memory_limit=task.memory_limit / 2)
    relaxed = portfolio.simplified(replace(half, instance=task.presolve.additive, part=(0, 1)))
    first, second = _with_expansion(half, record), partial(_from_start, relaxed)
    return _in_turns(first, record, Additive(task.instance), relaxed, second)


def _from_start(task: Task, record: Record) -> Rounds:
    record.tighten(first_bound(task))
    first_allocation(task, record)
    yield from _with_expansion(task, record)


def _with_expansion(task: Task, record: Record) -> Rounds:
    expansion = Expansion.of(task)
    for expanded in () if expansion is None else expansion.tasks(task):
        if expansion is not None and (routes := portfolio.routes_with_expansion(task, expanded)):
            # Only one search can be divided into parts.
            first = rounds(replace(task, part=(0, 1)), record, routes[0])
            return _in_turns(first, record, expansion, expanded, partial(rounds, expanded, route=routes[1]))
    return rounds(task, record, portfolio.route_for(task))


def _in_turns(
    first: Rounds,
    record: Record,
    reformulation: Reformulation,
    other: Task,
    search: Callable[[Record], Rounds],
) -> Rounds:
    record.followers.append(inner := Record(other.instance, other.welfare, record.gap))
    inner.statistics, inner.engine_seconds = record.statistics, record.engine_seconds
    with closing(first), closing(search(inner)) as second:
        while not record.stopped:
            effort = next(first, 0.0)
            if not (record.stopped or inner.stopped):
                reformulation.send(record, inner)
                effort += next(second, 0.0)
                reformulation.receive(record, inner)
            if inner.version and inner.value > record.bound:  # a relaxation that can give no better bound
                inner.stop()
            yield effort
