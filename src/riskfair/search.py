"""Runs one method on one task, and keeps the time limit and Ctrl-C whatever the method is doing."""

import math
import threading
from dataclasses import dataclass
from time import monotonic

import numpy as np

from riskfair.methods._record import Record
from riskfair.methods.base import Method, Task, start_thread
from riskfair.methods.start import first_allocation, hand_out
from riskfair.methods.tree import first_bound
from riskfair.model.instance import Floats, Indices
from riskfair.model.welfare import Welfare
from riskfair.progress import Progress, Watcher

TICK = 0.1  # seconds between progress reports
GRACE = 0.04  # seconds past the deadline: once for a first allocation, once for the method to wind up


@dataclass(frozen=True)
class Outcome:
    """What a search found, without labels. It can be sent between processes."""

    owners: Indices | None
    value: float | None
    error: float
    ranks: Floats | None
    bound: float
    closed: bool  # nothing is left to search
    proven: bool
    trace: tuple[tuple[float, float | None, float], ...]
    statistics: dict[str, float]
    interrupted: bool = False


def search(
    method: Method,
    task: Task,
    gap: float = 0.0,
    start: Indices | None = None,
    watch: Watcher | None = None,
    known_bound: float = math.inf,
) -> Outcome:
    """The method works in a thread of its own, because only the calling thread can receive Ctrl-C."""
    began = monotonic()
    record = Record(task.instance, task.welfare, gap)
    done = threading.Event()
    failures: list[BaseException] = []

    def work() -> None:
        try:
            record.tighten(min(known_bound, first_bound(task)))
            if start is not None or known_bound == 0 or method.needs_start:
                first_allocation(task, record, start)
            if not record.stopped:
                method.run(task, record)
        except BaseException as failure:
            failures.append(failure)
        finally:
            done.set()

    def report() -> None:
        if watch is not None:
            watch(Progress(monotonic() - began, record.value if record.version else None, record.bound))

    interrupted = False
    try:
        start_thread(work)
        while not done.wait(min(TICK, _time_left(task, record))) and _time_left(task, record) > 0:
            report()
    except KeyboardInterrupt:
        interrupted = True
    except BaseException:
        record.stop()
        done.wait(1.0)
        raise
    finally:
        record.stop()
    # An evaluation of a huge allocation cannot be cut short. It is left to end by itself.
    done.wait(GRACE + 0.05 * min(monotonic() - began, 5.0))
    if failures and not (isinstance(failures[0], MemoryError) and record.version):
        raise failures[0]
    outcome = _outcome(task, record, interrupted)
    report()
    return outcome


def _time_left(task: Task, record: Record) -> float:
    return max(0.0, task.deadline + (0 if record.version else GRACE) - monotonic())


def _outcome(task: Task, record: Record, interrupted: bool) -> Outcome:
    while True:
        version, owners = record.version, record.owners
        if owners is not None and (owners < 0).any():
            # No utility falls, so the value stands unless the record takes this as an improvement.
            fuller = hand_out(task.instance, owners)
            if (fuller != owners).any():
                record.offer(fuller)
                owners = fuller
        lost = 0.0 if owners is None else _lost_to_underflow(task, owners, record.value)
        outcome = Outcome(
            owners=owners,
            value=record.value if version else None,
            error=record.error,
            ranks=record.ranks,
            bound=max(record.bound, 0.0) + lost,
            closed=record.closed,
            proven=record.proven and not lost,
            trace=tuple(
                (at, None if value < 0 else value, max(bound, 0.0)) for at, value, bound in record.trace
            ),
            statistics=dict(record.statistics),
            interrupted=interrupted,
        )
        if version == record.version:  # else the fields describe two allocations
            return outcome


def _lost_to_underflow(task: Task, owners: Indices, value: float) -> float:
    """What chances too small for a float may hide, where that could matter beside the value."""
    instance = task.instance
    largest = float(instance.weights.max(initial=0) + instance.endowments.max())
    hidden = max(1e-290 * largest * (1 + instance.n_objects) / instance.entitlements.min(), 1e-320)
    if value > 1e10 * hidden or task.welfare is Welfare.UTILITARIAN or instance.n_grades == 1:
        return 0.0
    held = np.flatnonzero(owners >= 0)
    held = held[instance.weights[owners[held], held] > 0]
    can_pay = np.where(instance.chances > 0, instance.qualities, 0).max(axis=2) > 0
    for objects in can_pay[:, held]:  # the value is positive if every agent can gain in one regime
        gaining = np.bincount(owners[held[objects]], minlength=instance.n_agents) + instance.endowments
        if gaining.all():
            return float(hidden)
    return 0.0
