"""Egalitarian and leximin division without risk, by the configuration LP."""

from riskfair.engines.maxmin.engine import MaxMinSearch

__all__ = ["MaxMinSearch"]
