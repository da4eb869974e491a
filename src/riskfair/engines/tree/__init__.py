"""Branch and bound, one object at a time, for every risk model."""

from riskfair.engines.tree.engine import TreeSearch

__all__ = ["TreeSearch"]
