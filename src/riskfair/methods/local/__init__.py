"""Local search: good allocations at any size, for the whole model."""

from riskfair.methods.local.search import LocalSearch

__all__ = ["LocalSearch"]
