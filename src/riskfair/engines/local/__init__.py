"""Simulated annealing: good allocations at any size, for every risk model."""

from riskfair.engines.local.counts import CountSearch
from riskfair.engines.local.engine import LocalSearch
from riskfair.engines.local.neighbours import NeighbourSearch

__all__ = ["CountSearch", "LocalSearch", "NeighbourSearch"]
