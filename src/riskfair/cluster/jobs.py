"""Jobs on any executor: sent again when they are lost, and called back when nobody waits for them."""

import os
import queue
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Generic, Self, TypeVar

from riskfair.errors import RiskfairError
from riskfair.solving.progress import Progress, Watcher

ATTEMPTS = 3
PATIENCE = 0.05  # seconds that `collect` waits, which keeps its caller alert to Ctrl-C on every platform

Result = TypeVar("Result")
Job = Callable[[Watcher], Result]  # it must call the watcher now and then, and let its exception through


class Recalled(RiskfairError):
    """Ends a job whose result is no longer wanted."""


class Jobs(Generic[Result]):
    """Numbered jobs on one executor. Leaving the `with` block calls back those that are still out."""

    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self.losses = 0
        self._out: dict[Future[Result], tuple[int, Callable[[], Job[Result]], int]] = {}
        self._ended: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
        # An executor cannot stop a running job, so jobs on this machine watch for this file to appear.
        self._recall = Path(tempfile.gettempdir(), f"riskfair-recall-{os.urandom(16).hex()}")

    def __len__(self) -> int:
        return len(self._out)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        running = [future for future in self._out if not future.cancel()]

        def tidy(_: Future[Result]) -> None:
            if all(future.done() for future in running):
                with suppress(OSError):
                    self._recall.unlink()

        if running:
            with suppress(OSError):
                self._recall.touch(exist_ok=False)
        for future in running:
            future.add_done_callback(tidy)

    def send(self, number: int, prepare: Callable[[], Job[Result]], attempt: int = 1) -> None:
        """Submit `prepare()`. It is called again for each attempt, so that a job starts from fresh news."""
        job = partial(_run, prepare(), str(self._recall))
        future: Future[Result]
        try:
            future = self.executor.submit(job)
        except Exception as refusal:  # the executor is broken or shut down
            future = Future()
            future.set_exception(refusal)
        self._out[future] = (number, prepare, attempt)
        future.add_done_callback(self._ended.put)

    def collect(self, patience: float = PATIENCE) -> tuple[int, Result | Exception] | None:
        """The next job to end, with its result or what its last attempt raised; None if there is none yet."""
        try:
            future = self._ended.get(timeout=patience)
        except queue.Empty:
            return None
        number, prepare, attempt = self._out.pop(future)
        failure = CancelledError() if future.cancelled() else future.exception()
        if failure is None:
            return number, future.result()
        self.losses += 1
        if attempt < ATTEMPTS:
            self.send(number, prepare, attempt + 1)
            return None
        if isinstance(failure, Exception):
            return number, failure
        return number, RiskfairError(f"a worker was stopped by {type(failure).__name__}")


def capacity(executor: Executor) -> int:
    """How many jobs run at once. The `Executor` interface does not say, but the usual ones know."""
    if isinstance(workers := getattr(executor, "_max_workers", None), int):
        return workers
    with suppress(Exception):  # not Dask's, or its cluster is gone
        return max(1, int(sum(executor._client.nthreads().values())))  # type: ignore[attr-defined]
    return os.cpu_count() or 1


def _run(job: Job[Result], recall: str) -> Result:
    def watch(_: Progress) -> None:
        if os.path.exists(recall) or _cancelled_by_dask():
            raise Recalled

    return job(watch)


def _cancelled_by_dask() -> bool:
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError, AttributeError, KeyError):  # not in a Dask worker
            worker = distributed.get_worker()
            return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    return False
