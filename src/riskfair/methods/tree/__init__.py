"""Branch and bound, one object at a time, for every risk model, welfare and rule."""

from riskfair.methods.tree.closed_form import first_bound
from riskfair.methods.tree.search import TreeSearch

__all__ = ["TreeSearch", "first_bound"]
