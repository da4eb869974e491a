"""Gives a route's engines their turns, threads and memory, and times them."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from time import monotonic

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import Engine
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import require_memory
from riskfair.solving.portfolio import Route, Share
from riskfair.solving.progress import relative_gap

Rounds = Generator[float, None, None]


@dataclass(frozen=True)
class Parameters:
    """The lengths of the rounds, in effort."""

    shortest_round: float = 2.0
    first_round: float = 40.0  # at most; it is this many times the warm-up
    growth: float = 1.5
    longest_round: float = 400.0
    wide_gap: float = 0.1
    most_warming_threads: int = 4  # that shorten a long warm-up


PARAMETERS = Parameters()


@dataclass
class _Seat:
    """An engine in its route. It is only built if its turn comes."""

    share: Share
    task: Task
    record: Record
    extras: float = 0.0  # the effort that it has had for being urgent
    engine: Engine | None = None
    running_since: float | None = None  # if it runs beside the others

    @property
    def is_idle(self) -> bool:
        return self.engine is not None and self.engine.idle

    def extra(self, effort: float) -> float:
        extra = min(effort * self.share.urgent, self.share.most_urgent - self.extras)
        self.extras += extra
        return extra

    def take_turn(self, effort: float) -> None:
        """An infinite turn is not waited for."""
        record, began = self.record, monotonic()
        if record.stopped or self.running_since is not None:
            return
        require_memory()
        record.engine = self.share.engine.name
        self.engine = self.engine or self.share.engine(self.share.task(self.task), record)
        self.engine.run(effort)
        if effort == math.inf:
            self.running_since = began
        else:
            self._add_time(began)

    def finish(self) -> None:
        if self.running_since is not None:
            self._add_time(self.running_since)
        if self.engine is not None:
            self.engine.finish()

    def _add_time(self, began: float) -> None:
        seconds, name = self.record.engine_seconds, self.share.engine.name
        seconds[name] = seconds.get(name, 0.0) + monotonic() - began


def rounds(task: Task, record: Record, route: Route, parameters: Parameters = PARAMETERS) -> Rounds:
    """Run the engines in ever longer rounds, until the record stops. Yields the effort of each round."""
    beside = [share for share in route.shares if share.beside and task.threads > 1]
    task = replace(task, threads=task.threads - len(beside)) if beside else task
    # Parts of different engines do not fit together, so any but the first searches the whole.
    whole = replace(task, part=(0, 1)) if task.part[1] > 1 else task
    seats = [_Seat(share, whole if k else task, record) for k, share in enumerate(route.shares)]
    warm_up = route.warm_up(*task.instance.weights.shape)
    threads = min(task.threads, parameters.most_warming_threads)
    try:
        if warm_up:
            seats[-1].take_turn(warm_up if warm_up < parameters.most_warming_threads else warm_up / threads)
            yield 0.0
        spent, effort = 0.0, max(parameters.shortest_round, parameters.first_round * min(warm_up, 1))
        while not record.stopped:
            before = spent
            for seat in seats:
                if spent < seat.share.after:
                    continue
                turn = effort * seat.share.effort
                if relative_gap(record.value if record.version else None, record.bound) > parameters.wide_gap:
                    turn += seat.extra(effort)
                seat.take_turn(math.inf if seat.share in beside else turn)
                spent += turn
            if not record.stopped and seats[1:] and seats[0].is_idle:
                seats[1].take_turn(effort)
            yield spent - before
            effort = min(parameters.growth * effort, parameters.longest_round)
    finally:
        for seat in seats:
            seat.finish()
