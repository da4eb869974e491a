"""How many jobs an executor runs at once. The `Executor` interface does not say, but the usual ones know."""

import os
from concurrent.futures import Executor
from threading import Thread
from time import monotonic

from riskfair.cluster.dask_client import client_of, count_threads

RECOUNT_SECONDS = 0.25  # between two questions to a Dask scheduler


class Capacity:
    """The number of workers, at least 1, as they join and leave. Each Dask thread counts as a worker."""

    def __init__(self, executor: Executor) -> None:
        self._executor, self._client = executor, client_of(executor)
        self._threads = 1
        self._counted: float | None = None  # when; None while a count is under way
        if self._client is not None:
            self._recount()

    def now(self) -> int:
        if self._client is None:
            workers = getattr(self._executor, "_max_workers", None)
            return workers if isinstance(workers, int) else os.cpu_count() or 1
        if self._counted is not None and monotonic() > self._counted + RECOUNT_SECONDS:
            self._counted = None
            # In the background, so that a slow scheduler holds up no result.
            Thread(target=self._recount, name="riskfair-recount", daemon=True).start()
        return self._threads

    def _recount(self) -> None:
        if (threads := count_threads(self._client)) is not None:
            self._threads = max(1, threads)
        self._counted = monotonic()
