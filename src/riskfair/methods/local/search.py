"""The engine: an annealer per thread, each resumed for a counted effort."""

from collections.abc import Callable
from functools import partial

from riskfair.methods._record import Record
from riskfair.methods.base import Task, in_threads
from riskfair.methods.local._suitors import clear_market
from riskfair.methods.local.annealer import Annealer
from riskfair.methods.start.allocation import Mender
from riskfair.model.instance import Floats

_WORK_PER_EFFORT = 7e5
_LEAST_THREADED_EFFORT = 2
# The share of the memory limit that all threads' rows may take, and the most bytes that one thread's may.
_MEMORY_SHARE, _MOST_MEMORY = 0.25, 1.5e8


class LocalSearch:
    """Improves the record's incumbent, or looks for one that obeys the rules. It proves nothing."""

    def __init__(self, task: Task, record: Record) -> None:
        self._task, self._record = task, record
        self._annealers: dict[int, Callable[[float], None]] = {}
        self._mender: Mender | None = None
        self._market: tuple[Floats, Floats] | None = None

    def run(self, effort: float) -> None:
        task, record, work = self._task, self._record, effort * _WORK_PER_EFFORT
        if not record.version and not record.stopped:
            self._find_start(work)
        if record.stopped or not record.version or not task.instance.n_objects:
            return
        market = self._market = self._market or clear_market(task.instance, task.welfare, record)
        threads = task.threads if effort >= _LEAST_THREADED_EFFORT else 1
        in_threads(threads, lambda worker: self._work(worker, work, market), record)

    def _find_start(self, work: float) -> None:
        self._mender = self._mender or Mender(self._task, self._record)
        owners = self._mender.mend(self._mender.complete(self._task.instance.required), work / 3)
        if owners is not None:
            self._record.offer(owners)

    def _work(self, worker: int, work: float, market: tuple[Floats, Floats]) -> None:
        if self._record.stopped:
            return
        if worker not in self._annealers:
            memory = min(_MEMORY_SHARE * self._task.memory_limit / self._task.threads, _MOST_MEMORY)
            annealer = Annealer(self._task, self._record, worker, market, memory)
            self._annealers[worker] = partial(annealer.run, annealer.rounds())
        self._annealers[worker](work)
