"""Runs a search that cannot yield, such as HiGHS, in a thread that waits between its turns."""

import math
import threading
from collections.abc import Callable
from time import monotonic

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import Engine
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import start_thread

POLL = 0.02  # seconds between looks at whether the solve has stopped

Pause = Callable[[float], bool]  # counts work, waits if the turn is spent, and says whether to go on


class Turns:
    def __init__(self, record: Record, name: str, search: Callable[[Pause], object]) -> None:
        self._record, self._name, self._search = record, name, search
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._credit, self._cancelled, self._failure = 0.0, False, list[BaseException]()
        self.ended = False

    def give(self, work: float) -> None:
        """Let it do this much more, and wait for that. Infinite work is not waited for."""
        with self._changed:
            self._credit += work
            self._thread = self._thread or start_thread(self._work)
            self._changed.notify_all()
            while 0 < self._credit < math.inf and not self.ended and not self._record.stopped:
                self._changed.wait(POLL)

    def wait(self) -> None:
        """For its end, or for a moment."""
        with self._changed:
            self._changed.wait_for(lambda: self.ended, POLL)

    def cancel(self) -> None:
        """It ends at its next pause, which is not waited for long. Raises what it raised."""
        with self._changed:
            self._cancelled = True
            self._changed.notify_all()
        if self._thread is not None:
            self._thread.join(POLL)
        if self._failure:
            raise self._failure.pop()

    def _pause(self, work: float) -> bool:
        self._credit -= work
        if self._credit <= 0:
            with self._changed:
                self._changed.notify_all()
                while self._credit <= 0 and self._is_wanted():
                    self._changed.wait(POLL)
        return self._is_wanted()

    def _is_wanted(self) -> bool:
        return not (self._cancelled or self._record.stopped) and threading.main_thread().is_alive()

    def _work(self) -> None:
        self._record.name_thread(self._name)
        try:
            self._search(self._pause)
        except BaseException as failure:
            self._failure.append(failure)
            self._record.stop()
        finally:
            self._record.name_thread(None)
            with self._changed:
                self.ended = True
                self._changed.notify_all()


class ThreadedEngine(Engine):
    """An engine whose search is one function, which pauses now and then."""

    def __init__(self, task: Task, record: Record, search: Callable[[Pause], object], work_per_effort: float):
        super().__init__(task, record)
        self._turns, self._work_per_effort = Turns(record, self.name, search), work_per_effort

    def run(self, effort: float) -> None:
        self._turns.give(effort * self._work_per_effort)
        self.idle = self._turns.ended

    def finish(self) -> None:
        self._turns.cancel()


def run_apart(task: Task, search: Callable[[Pause], object], seconds: float = math.inf) -> None:
    """Run a search to its end or for so long, in a thread of its own, so that Ctrl-C can stop it."""
    turns, deadline = Turns(Record(task.instance, task.welfare), "", search), monotonic() + seconds
    try:
        turns.give(math.inf)
        while not turns.ended and monotonic() < deadline:
            turns.wait()
    finally:
        turns.cancel()
