"""The paper's branch and bound, in its four configurations."""

from dataclasses import dataclass, field

from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.errors import InputError
from riskfair.methods.base import Method, Task
from riskfair.model.two_state import TwoStateModel
from riskfair.options import whole
from riskfair.paper._kernels import MOST_WALKED, ObjectTree
from riskfair.paper.scope import outside_paper, refuse


@dataclass(frozen=True)
class BranchAndBound(Method):
    """The paper's exact search, on one thread. Its time grows like agents ** objects.

    `Solution.statistics` holds "nodes", "ex_ante_cuts", "leaves" (complete allocations reached),
    "mixed_cuts", "exact_evaluations" and "evaluation_seconds".

    Args:
        configuration: "a" cuts on the optimistic ex-ante utility; "b" adds the dynamic heuristics;
            "c" adds Algorithm 1; "d" adds the cut on the mixed utility.
        omega_size: The number of objects that the cut of "d" takes ex-post, from 0 to 64.

    Raises:
        InputError: An argument is out of range. From `Solver.solve`: there are rules or over 64 objects, the
            welfare is not egalitarian, or, ex-post, objects are not independently good or worthless.

    Example:
        >>> from riskfair import Problem, Solver
        >>> Solver(method=BranchAndBound("b")).solve(Problem([[4, 1], [1, 6]], 0.5))
        <Solution: optimal, value 1, bound 1>
    """

    name = "branch-and-bound"
    divisible = True

    configuration: str = "d"
    omega_size: int = field(default=3, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.configuration, str) or self.configuration not in ("a", "b", "c", "d"):
            raise InputError(f"configuration must be 'a', 'b', 'c' or 'd', not {self.configuration!r}")
        whole("omega_size", self.omega_size, 0, MOST_WALKED)

    def refusal(self, task: Task) -> str | None:
        if task.instance.n_objects > MOST_WALKED:
            return refuse(self.name, f"takes at most {MOST_WALKED} objects, not {task.instance.n_objects}")
        return outside_paper(self.name, task)

    def run(self, task: Task, record: Record) -> None:
        ObjectTree(
            TwoStateModel.of(task.instance),
            Evaluator(task.instance, task.welfare),
            record,
            dynamic=self.configuration >= "b",
            skips_zeros=self.configuration >= "c",
            omega_size=self.omega_size if self.configuration == "d" else 0,
            part=task.part,
        ).search()
