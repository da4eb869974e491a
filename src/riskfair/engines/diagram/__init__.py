"""A bound at any size: a Lagrangian relaxation whose columns are the nodes of relaxed decision diagrams."""

from riskfair.engines.diagram.engine import DiagramBound

__all__ = ["DiagramBound"]
