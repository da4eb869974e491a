"""Messages to running jobs, which the `Executor` interface has no way to send."""

import os
import tempfile
from collections import deque
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Thread

from riskfair.cluster.dask_client import broadcast, client_of

MOST_REMEMBERED = 1000  # signals in one worker, which is never told that a signal is out of use

_received: deque[str] = deque(maxlen=MOST_REMEMBERED)


def _new_path() -> str:
    return os.path.join(tempfile.gettempdir(), f"riskfair-signal-{os.urandom(16).hex()}")


@dataclass(frozen=True)
class Signal:
    """A flag that travels with a job, and that the caller can set afterwards."""

    path: str = field(default_factory=_new_path)

    def set(self) -> None:
        """Tell the jobs on this machine, which watch for a file to appear."""
        _receive(self.path)  # threads need no file, so they hear even if it cannot be written
        with suppress(OSError), open(self.path, "x"):
            pass

    def broadcast(self, executor: Executor) -> None:
        """Tell the workers on other machines, if they are Dask's. This does not wait for them."""
        if (client := client_of(executor)) is not None:
            arguments = (client, _receive, self.path)
            Thread(target=broadcast, args=arguments, name="riskfair-signal", daemon=True).start()

    def is_set(self) -> bool:
        return self.path in _received or os.path.exists(self.path)

    def remove(self) -> None:
        with suppress(OSError):
            os.unlink(self.path)


def _receive(path: str) -> None:
    _received.append(path)
