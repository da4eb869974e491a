"""Runs one method on one task, and keeps the time limit and Ctrl-C whatever the method is doing."""

import math
import threading
from collections import deque
from dataclasses import dataclass
from time import monotonic

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.first_bound import first_bound
from riskfair.engines.common.shortlist import Shortlist
from riskfair.engines.common.workers import start_thread
from riskfair.engines.start import first_allocation, hand_out
from riskfair.methods.base import Method, Task
from riskfair.model.arrays import Floats, Holdings
from riskfair.solving.log import Improvement, Log
from riskfair.solving.progress import Progress, Watcher
from riskfair.solving.underflow import hidden_by_underflow, lost_beside

TICK = 0.1  # seconds between progress reports
GRACE = 0.04  # seconds past the deadline: once for a first allocation, once for the method to wind up


@dataclass(frozen=True)
class Outcome:
    """What a search found, without labels. It can be sent between processes."""

    holdings: Holdings | None
    value: float | None
    error: float
    ranks: Floats | None
    bound: float
    closed: bool  # nothing is left to search
    proven: bool
    trace: tuple[tuple[float, float | None, float], ...]
    statistics: dict[str, float]
    interrupted: bool = False
    proven_by: str | None = None
    open_bound: float = math.inf  # on the allocations that were never offered
    bound_by: str = "start"


def run_method(
    method: Method,
    task: Task,
    gap: float = 0.0,
    start: Holdings | None = None,
    watch: Watcher | None = None,
    known_bound: float = math.inf,
    log: Log | None = None,
    shortlist: Shortlist | None = None,
) -> Outcome:
    """The method works in a thread of its own, because only the calling thread can receive Ctrl-C."""
    began = monotonic()
    record = Record(task.instance, task.welfare, gap)
    record.shortlist = shortlist
    record.improvements = improvements = None if log is None else deque[Improvement]()
    done, is_zero = threading.Event(), known_bound == 0 and not task.instance.is_signed
    failures: list[BaseException] = []

    def work() -> None:
        try:
            record.tighten(min(known_bound, first_bound(task)))
            if start is not None or is_zero or method.needs_start:
                first_allocation(task, record, start)
            record.engine_seconds[record.engine] = (started := monotonic()) - began
            if not record.stopped:
                record.engine = method.name
                method.run(task, record)
                if record.engine == method.name:  # it has no engines that are timed apart
                    record.engine_seconds[method.name] = monotonic() - started
        except BaseException as failure:
            failures.append(failure)
        finally:
            done.set()

    def report() -> None:
        while log is not None and improvements:
            log.improved(improvements.popleft())
        if watch is not None:
            watch(Progress(monotonic() - began, record.value if record.version else None, record.bound))

    interrupted, hidden, thread = False, None, None
    try:
        thread = start_thread(work)
        hidden = hidden_by_underflow(task)  # it reads every weight, so it cannot wait for the deadline
        while not done.wait(min(TICK, _time_left(task, record))) and _time_left(task, record) > 0:
            report()
    except KeyboardInterrupt:
        interrupted = True
    except BaseException:
        record.stop()
        if thread is not None:
            done.wait(1.0)
        raise
    finally:
        record.stop()
    # An evaluation of a huge allocation cannot be cut short. It is left to end by itself.
    done.wait(GRACE + 0.05 * min(monotonic() - began, 5.0))
    if failures and not (isinstance(failures[0], MemoryError) and record.version):
        raise failures[0]
    if hidden is None:
        hidden = hidden_by_underflow(task)
    outcome = _outcome(task, record, interrupted, 0.0 if is_zero else hidden)
    report()
    if log is not None:
        log.ended(dict(record.engine_seconds))
    return outcome


def _time_left(task: Task, record: Record) -> float:
    return max(0.0, task.deadline + (0 if record.version else GRACE) - monotonic())


def _outcome(task: Task, record: Record, interrupted: bool, hidden: float) -> Outcome:
    while True:
        version, holdings = record.version, record.holdings
        if holdings is not None:
            # No utility that counts falls, so the value stands unless the record finds this better.
            fuller = hand_out(task, holdings)
            if fuller is not holdings and (fuller != holdings).any():
                record.offer(fuller)
                holdings = fuller
        lost = 0.0 if holdings is None else lost_beside(record.value, hidden)
        is_empty = holdings is None and record.closed
        proven = record.proven and not lost
        outcome = Outcome(
            holdings=holdings,
            value=record.value if version else None,
            error=record.error,
            ranks=record.ranks,
            bound=(record.bound if task.instance.is_signed else max(record.bound, 0.0)) + lost,
            closed=record.closed,
            proven=proven,
            trace=tuple((at, value, bound + lost) for at, value, bound in record.trace),
            statistics=dict(record.statistics),
            interrupted=interrupted,
            proven_by=record.bound_by if proven or is_empty else None,
            open_bound=record.open_bound,
            bound_by=record.bound_by,
        )
        if version == record.version:  # else the fields describe two allocations
            return outcome
