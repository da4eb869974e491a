"""The expected minimum or Nash welfare of independent objects, by a Lagrangian bound over bundles."""

from riskfair.engines.bundles.engine import BundleSearch

__all__ = ["BundleSearch"]
