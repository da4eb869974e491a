"""Fair division of indivisible objects that may turn out worthless.

Describe a `Problem`, pass it to a `Solver`, and read the `Solution`. `audit`, `plot` and `write_report`
explain an allocation. `paper` has the evaluations of Lumet, Bouveret and Lemaître, and `reference` has plain
Python twins of the compiled code.

Example:
    >>> from riskfair import Problem, Solver
    >>> problem = Problem({"Ana": [4, 1], "Ben": [1, 6]}, [0.5, 0.5], objects=["Oslo", "Rome"])
    >>> Solver().solve(problem).allocation
    Allocation({'Ana': ('Oslo',), 'Ben': ('Rome',)})
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from riskfair import paper, reference
    from riskfair.aids.maximin import MaximinShares, maximin_shares
    from riskfair.aids.regrets import Sensitivity, sensitivity
    from riskfair.cluster.batch import BatchInterrupted
    from riskfair.errors import (
        ApproximationWarning,
        InputError,
        MissingExtraError,
        ReadingNotice,
        RiskfairError,
    )
    from riskfair.fairpyx_adapter import fairpyx_algorithm
    from riskfair.io import read_allocation, read_scenarios, write_allocation
    from riskfair.methods.exhaustive import Exhaustive
    from riskfair.model.allocation import Allocation
    from riskfair.model.limits import Limit
    from riskfair.model.problem import Problem
    from riskfair.model.risk import Graded, Regimes, Scenarios
    from riskfair.model.welfare import OWA, CVaR, TargetChance
    from riskfair.paper.branch_and_bound import BranchAndBound
    from riskfair.paper.stochastic_greedy import StochasticGreedy
    from riskfair.report import Audit, audit, plot, write_report
    from riskfair.rounds import Ledger, Round, record
    from riskfair.solution import Solution, Status
    from riskfair.solver import Interrupted, Solver, solve
    from riskfair.solving.progress import Progress

    __version__: str

__all__ = [
    "OWA",
    "Allocation",
    "ApproximationWarning",
    "Audit",
    "BatchInterrupted",
    "BranchAndBound",
    "CVaR",
    "Exhaustive",
    "Graded",
    "InputError",
    "Interrupted",
    "Ledger",
    "Limit",
    "MaximinShares",
    "MissingExtraError",
    "Problem",
    "Progress",
    "ReadingNotice",
    "Regimes",
    "RiskfairError",
    "Round",
    "Scenarios",
    "Sensitivity",
    "Solution",
    "Solver",
    "Status",
    "StochasticGreedy",
    "TargetChance",
    "audit",
    "fairpyx_algorithm",
    "maximin_shares",
    "paper",
    "plot",
    "read_allocation",
    "read_scenarios",
    "record",
    "reference",
    "sensitivity",
    "solve",
    "write_allocation",
    "write_report",
]

# Each name is imported from its module on first use, so `import riskfair` is quick and loads no kernel.
_HOMES = {
    "Allocation": "model.allocation",
    "ApproximationWarning": "errors",
    "Audit": "report",
    "BatchInterrupted": "cluster.batch",
    "BranchAndBound": "paper.branch_and_bound",
    "CVaR": "model.welfare",
    "Exhaustive": "methods.exhaustive",
    "Graded": "model.risk",
    "InputError": "errors",
    "Interrupted": "solver",
    "Ledger": "rounds",
    "Limit": "model.limits",
    "MaximinShares": "aids.maximin",
    "MissingExtraError": "errors",
    "OWA": "model.welfare",
    "Problem": "model.problem",
    "Progress": "solving.progress",
    "ReadingNotice": "errors",
    "Regimes": "model.risk",
    "RiskfairError": "errors",
    "Round": "rounds",
    "Scenarios": "model.risk",
    "Sensitivity": "aids.regrets",
    "Solution": "solution",
    "Solver": "solver",
    "Status": "solution",
    "StochasticGreedy": "paper.stochastic_greedy",
    "TargetChance": "model.welfare",
    "audit": "report",
    "fairpyx_algorithm": "fairpyx_adapter",
    "maximin_shares": "aids.maximin",
    "plot": "report",
    "read_allocation": "io",
    "read_scenarios": "io",
    "sensitivity": "aids.regrets",
    "record": "rounds",
    "solve": "solver",
    "write_allocation": "io",
    "write_report": "report",
}


def __dir__() -> list[str]:
    return sorted(__all__)


if not TYPE_CHECKING:  # or type checkers would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            globals()[name] = getattr(import_module(f"riskfair.{_HOMES[name]}"), name)
            return globals()[name]
        if name == "__version__":
            from importlib import metadata

            try:
                globals()[name] = metadata.version("riskfair")
            except metadata.PackageNotFoundError:  # run from a source tree
                globals()[name] = "0+unknown"
            return globals()[name]
        if name in __all__:
            return import_module(f"riskfair.{name}")
        raise AttributeError(f"module 'riskfair' has no attribute {name!r}")
