"""Jobs on any executor: sent again when they are lost, and cancelled when nobody waits for them."""

import queue
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from functools import partial
from itertools import count
from typing import Generic, Self, TypeVar

from riskfair.cluster.dask_client import closed_error, task_is_cancelled
from riskfair.cluster.signals import Signal
from riskfair.errors import RiskfairError
from riskfair.solving.progress import Progress, Watcher

ATTEMPTS = 3
POLL_SECONDS = 0.05  # that `collect` waits, which keeps its caller alert to Ctrl-C on every platform

Key = TypeVar("Key")
Result = TypeVar("Result")
Job = Callable[[Watcher], Result]  # it must call the watcher now and then, and let its exception through


class JobCancelled(RiskfairError):
    """Ends a job whose result is no longer wanted."""


class Jobs(Generic[Key, Result]):
    """The unfinished jobs on one executor. Leaving the `with` block cancels them."""

    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self._pending: dict[Future[Result], tuple[Key, Callable[[], Job[Result]], int]] = {}
        self._ended: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
        self._cancelled = Signal()  # an executor cannot stop a running job
        self._serials = count()

    def __len__(self) -> int:
        return len(self._pending)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        if closed_error(self.executor):  # the scheduler has cancelled them, and to ask it again may block
            return
        running = [future for future in self._pending if not future.cancel()]

        def tidy(_: Future[Result]) -> None:
            if all(future.done() for future in running):
                self._cancelled.remove()

        if running:
            self._cancelled.set()
        for future in running:
            future.add_done_callback(tidy)

    def send(self, key: Key, prepare: Callable[[], Job[Result]], attempt: int = 1) -> None:
        """Submit `prepare()`. It is called again for each attempt, so that a job starts from fresh data."""
        job = partial(_run, prepare(), self._cancelled, next(self._serials))
        future: Future[Result]
        try:
            if closed := closed_error(self.executor):
                raise closed
            future = self.executor.submit(job)
        except Exception as refusal:  # the executor is broken or shut down
            future = Future()
            future.set_exception(refusal)
        self._pending[future] = (key, prepare, attempt)
        future.add_done_callback(self._ended.put)

    def collect(self, seconds: float = POLL_SECONDS) -> tuple[Key, Result | Exception] | None:
        """The next job to end, with its result or what its last attempt raised; None if there is none yet."""
        closed = closed_error(self.executor) if self._pending else None
        try:
            future = self._ended.get(timeout=0 if closed else seconds)
        except queue.Empty:
            if closed:
                return self._pending.pop(next(iter(self._pending)))[0], closed
            return None
        if future not in self._pending:  # it was given up when the client closed
            return None
        key, prepare, attempt = self._pending.pop(future)
        failure = CancelledError() if future.cancelled() else future.exception()
        if failure is None:
            return key, future.result()
        if closed := closed_error(self.executor):
            return key, closed
        if attempt < ATTEMPTS:
            self.send(key, prepare, attempt + 1)
            return None
        if isinstance(failure, Exception):
            return key, failure
        return key, RiskfairError(f"a worker was stopped by {type(failure).__name__}")


def _run(job: Job[Result], cancelled: Signal, serial: int) -> Result:
    """Dask names a task by a hash of its arguments. Without `serial`, a retry would get the lost future."""

    def watch(_: Progress) -> None:
        if cancelled.is_set() or task_is_cancelled():
            raise JobCancelled

    return job(watch)
