"""What the `Executor` interface hides of Dask. Nothing here imports it."""

import sys
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from riskfair.errors import RiskfairError

REPLY_SECONDS = 10.0  # the longest wait for the scheduler


def client_of(executor: Executor) -> Any:
    """The Dask client behind an executor, or None if it is another kind."""
    distributed, client = sys.modules.get("distributed"), getattr(executor, "_client", None)
    return client if distributed and isinstance(client, distributed.Client) else None


def closed_error(executor: Executor) -> RiskfairError | None:
    """The error to give if the client is closed. Dask itself would leave its futures pending for ever."""
    client = client_of(executor)
    if client is None or client.status not in ("closing", "closed"):
        return None
    return RiskfairError("the Dask client is closed, or has lost its scheduler: connect a new Client")


def count_threads(client: Any) -> int | None:
    """The threads of all the workers, or None if the scheduler does not answer."""
    with suppress(Exception):  # its transports each raise their own
        return int(sum(client.nthreads(callback_timeout=REPLY_SECONDS).values()))
    return None


def broadcast(client: Any, function: Callable[[str], object], argument: str) -> None:
    """Call a function on every worker that can be reached, even one whose threads are all busy."""
    with suppress(Exception):
        client.run(function, argument, on_error="ignore", callback_timeout=REPLY_SECONDS)


def task_is_cancelled() -> bool:
    """Whether this thread runs a Dask task that nobody waits for."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError, AttributeError, KeyError):  # not in a Dask worker
            worker = distributed.get_worker()
            return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    return False
