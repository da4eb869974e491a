"""The priced-bundle search, for the expected minimum or Nash welfare of independent objects."""

from riskfair.methods.bundles.engine import IN_REACH, BundleSearch, serves

__all__ = ["IN_REACH", "BundleSearch", "serves"]
