"""Simulated annealing: good allocations at any size, for every risk model."""

from riskfair.engines.local.counts import CountSearch
from riskfair.engines.local.engine import LocalSearch

__all__ = ["CountSearch", "LocalSearch"]
