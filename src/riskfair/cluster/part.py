"""A worker's side of a spread solve: the search of one part."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from time import monotonic

import riskfair
from riskfair.cluster.signals import Signal
from riskfair.errors import RiskfairError
from riskfair.methods.base import Method, Record, Task
from riskfair.model.arrays import Holdings
from riskfair.solving.log import Improvement, Log
from riskfair.solving.progress import Progress, Watcher
from riskfair.solving.run import Outcome, run_method


@dataclass
class EngineReport(Log):
    """Keeps, for the caller's log, which engines found a part's allocation and bound, and their times."""

    allocation_by: str = "start"
    bound_by: str = "start"
    seconds: dict[str, float] = field(default_factory=dict)

    def improved(self, improvement: Improvement) -> None:
        _, engine, _, _, is_allocation = improvement
        if is_allocation:
            self.allocation_by = engine
        else:
            self.bound_by = engine

    def ended(self, engine_seconds: Mapping[str, float]) -> None:
        self.seconds = dict(engine_seconds)


PartResult = tuple[Outcome, EngineReport]


def search_part(
    release: str,
    method: Method,
    task: Task,
    seconds: float,
    time_up: Signal,
    gap: float,
    start: Holdings | None,
    known_bound: float,
    watch: Watcher,
) -> PartResult:
    """Search for `seconds`, or until `time_up` is set.

    Clocks differ between machines, so the deadline travels as a duration. That is too long for a job that
    starts late, which only the caller can know: hence the signal.
    """
    if release != riskfair.__version__:  # two releases may divide a problem differently, and leave a hole
        raise RiskfairError(f"a worker has riskfair {riskfair.__version__}, but the caller has {release}")
    stoppable, engines = _Stoppable(method), EngineReport()

    def watch_time(progress: Progress) -> None:
        watch(progress)
        if stoppable.record is not None and time_up.is_set():
            stoppable.record.stop()

    task = replace(task, deadline=monotonic() + seconds)
    return run_method(stoppable, task, gap, start, watch_time, known_bound, engines), engines


class _Stoppable(Method):
    """Exposes a method's record. Stopping that keeps the result, which an exception would lose."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self.name, self.needs_start = method.name, method.needs_start  # type: ignore[misc]
        self.record: Record | None = None

    def run(self, task: Task, record: Record) -> None:
        self.record = record
        self.method.run(task, record)
