"""What an engine is, and how it says what it serves."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.model.instance import Extension
from riskfair.model.limits import Limits
from riskfair.model.rules import Conflicts, Forbidden, MaxObjects, MinObjects, Required, Rule
from riskfair.model.welfare import Aggregate

# Never extend these: an engine that learns another rule or aggregate lists it in its own scope.
CONCAVE_AGGREGATES = (Aggregate.MINIMUM, Aggregate.PRODUCT, Aggregate.SUM, Aggregate.ORDERED, Aggregate.TAIL)
BASIC_RULES = (MinObjects, MaxObjects, Forbidden, Required, Conflicts)
THREAD_BYTES = 1e6  # a thread's stack and heap, and what it finds between two looks at the memory


@dataclass(frozen=True)
class Scope:
    """The welfares, rules and extensions for which some code is known to be right. It is given no others."""

    aggregates: tuple[str, ...]
    rules: tuple[type[Rule], ...]
    lexicographic: bool = True
    extensions: tuple[Extension, ...] = ()
    alternatives: bool = False  # it drops only what cannot beat the cutoff, even one below the incumbent

    def refusal(self, task: Task) -> str | None:
        """What in the task is out of scope. A welfare must be increasing and, but for targets, concave."""
        welfare = task.welfare
        has_shape = welfare.increasing and (welfare.concave or welfare.aggregate == Aggregate.TARGET)
        known = welfare.aggregate in self.aggregates and has_shape
        if not known or (welfare.lexicographic and not self.lexicographic):
            return f"does not serve the {welfare} welfare"
        if task.n_alternatives and not self.alternatives:
            return "does not list alternatives"
        if unknown := [rule.keyword for rule in task.instance.binding_rules if type(rule) not in self.rules]:
            return f"cannot keep {', '.join(unknown)}"
        for extension in task.instance.extensions:
            if extension not in self.extensions:
                return f"does not serve {extension}"
        return None

    def covers(self, task: Task) -> bool:
        return self.refusal(task) is None


# Of the engines that search in counts under linear constraints.
COUNTS_SCOPE = Scope(
    (*CONCAVE_AGGREGATES, Aggregate.TARGET),
    (*BASIC_RULES, Limits),
    extensions=(
        *(Extension.UNITS, Extension.COMPULSORY, Extension.CHORES),
        *(Extension.DEBTS, Extension.UNENTITLED, Extension.LIMITS, Extension.DEPENDENCE),
    ),
    alternatives=True,
)


class Engine(ABC):
    """A search that can pause. It offers allocations and bounds to a record, within the task's resources.

    Effort is counted work, scaled to about a millisecond. It is never read from a clock, so a finished run
    on one thread repeats exactly.
    """

    name: ClassVar[str]
    scope: ClassVar[Scope]
    idle = False  # it had nothing to do in its last turn

    def __init__(self, task: Task, record: Record) -> None:
        if refusal := self.scope.refusal(task):
            raise ValueError(f"the {self.name} engine {refusal}")
        self.task, self.record = task, record

    @classmethod
    def serves(cls, task: Task) -> bool:
        return cls.scope.covers(task) and cls.fits(task)

    @classmethod
    def fits(cls, task: Task) -> bool:
        """Whether the task's risk model and size suit the engine."""
        return True

    @classmethod
    def bytes_per_thread(cls, task: Task) -> float:
        """What a thread holds however little memory it is given: by default, an evaluator's curves."""
        return THREAD_BYTES + 20 * (task.instance.n_agents + 3) * task.presolve.typical_outcomes

    @abstractmethod
    def run(self, effort: float) -> None:
        """Search on for about this effort."""

    def finish(self) -> None:  # noqa: B027
        """It gets no more turns."""


Steps = Iterator[float | None]  # yields the work of each step, or None while there is nothing to work from


@dataclass
class Credit:
    effort: float = 0.0  # what is left of the turn


class SteppedEngine(Engine):
    """An engine that is written as a generator. Effort that one turn overspends is owed by the next.

    The generator must not refer to the engine, or its memory would wait for the garbage collector.
    """

    def __init__(
        self, task: Task, record: Record, steps: Steps, work_per_effort: float, credit: Credit | None = None
    ) -> None:
        super().__init__(task, record)
        self._steps, self._work_per_effort, self._credit = steps, work_per_effort, credit or Credit()

    def run(self, effort: float) -> None:
        credit = self._credit
        credit.effort += effort
        while credit.effort > 0 and not self.record.stopped:
            work = next(self._steps, None)
            self.idle = work is None
            credit.effort = 0.0 if work is None else credit.effort - work / self._work_per_effort
