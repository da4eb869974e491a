"""The exact engine for egalitarian and leximin division without risk."""

from riskfair.methods.maxmin.search import MaxMinSearch, serves

__all__ = ["MaxMinSearch", "serves"]
