"""Fair division of indivisible objects that may turn out worthless."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from riskfair import reference
    from riskfair.errors import (
        ApproximationWarning,
        InputError,
        MissingExtraError,
        ReadingNotice,
        RiskfairError,
    )
    from riskfair.model.allocation import Allocation
    from riskfair.model.problem import Problem
    from riskfair.model.risk import Graded, Regimes, Scenarios
    from riskfair.solution import Solution, Status

__all__ = [
    "Allocation",
    "ApproximationWarning",
    "Graded",
    "InputError",
    "MissingExtraError",
    "Problem",
    "ReadingNotice",
    "Regimes",
    "RiskfairError",
    "Scenarios",
    "Solution",
    "Status",
    "reference",
]

# Each name is imported from its module on first use, so `import riskfair` is quick and loads no kernel.
_HOMES = {
    "Allocation": "model.allocation",
    "ApproximationWarning": "errors",
    "Graded": "model.risk",
    "InputError": "errors",
    "MissingExtraError": "errors",
    "Problem": "model.problem",
    "ReadingNotice": "errors",
    "Regimes": "model.risk",
    "RiskfairError": "errors",
    "Scenarios": "model.risk",
    "Solution": "solution",
    "Status": "solution",
}


def __dir__() -> list[str]:
    return sorted(__all__)


if not TYPE_CHECKING:  # or type checkers would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            globals()[name] = getattr(import_module(f"riskfair.{_HOMES[name]}"), name)
            return globals()[name]
        if name in __all__:
            return import_module(f"riskfair.{name}")
        raise AttributeError(f"module 'riskfair' has no attribute {name!r}")
