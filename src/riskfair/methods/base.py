"""What every method receives and implements."""

import math
import mmap
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from riskfair.methods._record import Record
from riskfair.model.instance import Instance
from riskfair.model.welfare import Timing, Welfare


@dataclass(frozen=True)
class Task:
    """One request to a method. An ex-ante task holds the risk-free instance, so engines ignore timing."""

    instance: Instance
    welfare: Welfare = Welfare.EGALITARIAN
    timing: Timing = Timing.EX_POST
    threads: int = 1
    seed: int = 0
    deadline: float = math.inf  # on time.monotonic
    memory_limit: float = 2e9  # bytes
    part: tuple[int, int] = (0, 1)  # an exact engine searches only share part[0] of part[1]


class Method(ABC):
    """A way to search, with its own parameters."""

    name: ClassVar[str]
    needs_start: ClassVar[bool] = False  # whether `run` expects a first allocation to have been tried
    divisible: ClassVar[bool] = False  # whether `run` keeps to `task.part`, so an executor can share it out

    def refusal(self, task: Task) -> str | None:
        """Why this method cannot serve the task, naming one that can."""
        return None

    @abstractmethod
    def run(self, task: Task, record: Record) -> None:
        """Offer allocations and bounds to the record until the search ends or the record stops."""


def in_threads(count: int, work: Callable[[int], None], record: Record) -> None:
    """Run work(0), ..., work(count - 1) at once. The first exception stops the record and is raised."""
    failures: list[BaseException] = []

    def guarded(worker: int) -> None:
        try:
            work(worker)
        except BaseException as failure:
            failures.append(failure)
            record.stop()

    threads = []
    try:
        for worker in range(1, count):
            threads.append(start_thread(guarded, worker))
        guarded(0)
    except BaseException:
        record.stop()
        raise
    finally:
        for thread in threads:
            thread.join()
    if failures:
        raise failures[0]


def start_thread(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, name="riskfair")
    try:
        # `start` waits for ever on a thread that gets its stack but no memory to run in, so check for both.
        mmap.mmap(-1, 10 << 20).close()
        thread.start()
    except (OSError, RuntimeError) as failure:
        raise MemoryError("there is no memory left to start a thread") from failure
    return thread
