"""The methods that can be asked for by name."""

from riskfair.errors import InputError
from riskfair.methods.base import Method
from riskfair.methods.exhaustive import Exhaustive
from riskfair.paper.branch_and_bound import BranchAndBound
from riskfair.paper.stochastic_greedy import StochasticGreedy
from riskfair.solving.auto import Auto

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        Auto,
        BranchAndBound,
        StochasticGreedy,
        Exhaustive,
    )
}


def parse_method(method: object) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]()
    choices = ", ".join(map(repr, METHODS))
    raise InputError(f"unknown method {method!r}: choose {choices}, or pass a method object")
