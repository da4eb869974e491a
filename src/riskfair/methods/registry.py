"""The methods that can be asked for by name."""

from riskfair.errors import InputError
from riskfair.methods.auto import Auto
from riskfair.methods.base import Method

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        Auto,
    )
}


def parse_method(method: object) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]()
    choices = ", ".join(map(repr, METHODS))
    raise InputError(f"unknown method {method!r}: choose {choices}, or pass a method object")
