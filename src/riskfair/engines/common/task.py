"""One request to a method or an engine."""

import math
from dataclasses import dataclass, field

from riskfair.engines.common.presolve import Presolve
from riskfair.model.instance import Instance
from riskfair.model.welfare import EGALITARIAN, Timing, Welfare


@dataclass(frozen=True)
class Task:
    """What to solve, and with what. An ex-ante task holds the risk-free instance, so engines ignore timing.

    Attributes:
        instance: The problem as arrays without labels, with `n_agents`, `n_objects` and `weights`.
        welfare, timing: What is maximised.
        threads, memory_limit: The threads and bytes that may be used.
        seed: For any random choices.
        deadline: On `time.monotonic`.
        part: (index, count). An exact search covers only that share of the allocations.
        n_alternatives: If not 0, so many of the best allocations are sought, and not just one.
    """

    instance: Instance
    welfare: Welfare = EGALITARIAN
    timing: Timing = Timing.EX_POST
    threads: int = 1
    seed: int = 0
    deadline: float = math.inf
    memory_limit: float = 2e9
    part: tuple[int, int] = (0, 1)
    n_alternatives: int = 0
    # Copies made by `dataclasses.replace` share it, for as long as they share the instance.
    _presolve: Presolve | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        known, keeps_all = self._presolve, self.n_alternatives > 0
        if known is None or known.instance is not self.instance or known.keeps_all != keeps_all:
            object.__setattr__(self, "_presolve", Presolve(self.instance, keeps_all))

    def within(self, threads: int, memory_limit: float) -> "Task":
        """With other resources. Routing asks for many of these, and `replace` is several times slower."""
        other = object.__new__(Task)
        vars(other).update(vars(self), threads=threads, memory_limit=memory_limit)
        return other

    @property
    def presolve(self) -> Presolve:
        assert self._presolve is not None
        return self._presolve
