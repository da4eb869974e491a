"""An annealer per thread, each resumed for a counted effort."""

from collections.abc import Callable
from functools import cached_property, partial

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import BASIC_RULES, CONCAVE_AGGREGATES, Engine, Scope
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import in_threads
from riskfair.engines.local._kernels import fair_rates
from riskfair.engines.local.annealer import Annealer
from riskfair.engines.local.parameters import PARAMETERS, Parameters
from riskfair.engines.local.scorers import has_scorer
from riskfair.engines.start import Repair
from riskfair.model.arrays import Floats
from riskfair.model.welfare import Aggregate


class LocalSearch(Engine):
    """Improves the record's incumbent, or looks for one that obeys the rules. It proves nothing."""

    name = "local search"
    scope = Scope((*CONCAVE_AGGREGATES, Aggregate.TARGET), BASIC_RULES, alternatives=True)

    def __init__(self, task: Task, record: Record, parameters: Parameters = PARAMETERS) -> None:
        super().__init__(task, record)
        self._parameters = parameters
        self._annealers: dict[int, Callable[[float], None]] = {}

    @classmethod
    def fits(cls, task: Task) -> bool:
        return has_scorer(task)

    def run(self, effort: float) -> None:
        task, record, work = self.task, self.record, effort * self._parameters.work_per_effort
        if not record.version and not record.stopped:
            owners = self._repair.repair(self._repair.complete(task.instance.required), work / 3)
            if owners is not None:
                record.offer(owners)
        if record.version and task.instance.n_objects and not record.stopped:
            threads = task.threads if effort >= self._parameters.least_threaded_effort else 1
            in_threads(threads, partial(self._work, work, self._rates), record)

    @cached_property
    def _repair(self) -> Repair:
        return Repair(self.task, self.record)

    @cached_property
    def _rates(self) -> tuple[Floats, Floats]:
        return fair_rates(self.task.instance, self.task.welfare, self.record)

    def _work(self, work: float, rates: tuple[Floats, Floats], seat: int) -> None:
        if self.record.stopped:
            return
        if seat not in self._annealers:
            annealer = Annealer(self.task, self.record, seat, rates, self._parameters)
            self._annealers[seat] = partial(annealer.run, annealer.rounds())
        self._annealers[seat](work)
