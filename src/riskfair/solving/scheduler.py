"""Gives a route's engines their turns, threads and memory, and times them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from time import monotonic

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import Engine
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import require_memory
from riskfair.solving.portfolio import Route, Share


@dataclass(frozen=True)
class Parameters:
    """The lengths of the rounds, in effort."""

    shortest_round: float = 2.0
    first_round: float = 40.0  # at most; it is this many times the warm-up
    growth: float = 1.5
    longest_round: float = 400.0
    wide_gap: float = 0.1
    most_warming_threads: int = 4  # that shorten a long warm-up


@dataclass
class _Seat:
    """An engine in its route. It is only built if its turn comes."""

    share: Share
    task: Task
    record: Record
    extras: float = 0.0  # the effort that it has had for being urgent

    @cached_property
    def engine(self) -> Engine:
        return self.share.engine(self.share.task(self.task), self.record)

    def extra(self, effort: float) -> float:
        extra = min(effort * self.share.urgent, self.share.most_urgent - self.extras)
        self.extras += extra
        return extra

    def take_turn(self, effort: float) -> None:
        record, name, began = self.record, self.share.engine.name, monotonic()
        if not record.stopped:
            require_memory()
            record.engine = name
            self.engine.run(effort)
            record.engine_seconds[name] = record.engine_seconds.get(name, 0.0) + monotonic() - began


def schedule(task: Task, record: Record, route: Route, most_effort: float = math.inf) -> None:
    """Run the engines in ever longer rounds, until the record stops or the effort is spent."""
    parameters = Parameters()
    # Parts of different engines do not fit together, so any but the first searches the whole.
    whole = replace(task, part=(0, 1))
    seats = [_Seat(share, whole if k else task, record) for k, share in enumerate(route.shares)]
    warm_up = route.warm_up(*task.instance.weights.shape)
    threads = min(task.threads, parameters.most_warming_threads)
    seats[-1].take_turn(warm_up if warm_up < parameters.most_warming_threads else warm_up / threads)
    effort = max(parameters.shortest_round, parameters.first_round * min(warm_up, 1))
    while not record.stopped and most_effort > 0:
        for seat in seats:
            turn = effort * seat.share.effort
            if record.value < (1 - parameters.wide_gap) * record.bound:
                turn += seat.extra(effort)
            seat.take_turn(turn)
            most_effort -= turn
        if not record.stopped and seats[0].engine.idle:
            seats[1].take_turn(effort)
        effort = min(parameters.growth * effort, parameters.longest_round)
