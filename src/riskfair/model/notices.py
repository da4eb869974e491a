"""Warnings about input that is valid, but may not mean what its author thinks."""

import re
import sys
import warnings
from typing import Any

from riskfair.display import quoted
from riskfair.errors import ReadingNotice
from riskfair.model.arrays import Floats

ROW_PER_AGENT = "the weights need a row per agent and a column per object"

_PROBABILITY = re.compile(r"(?<![a-z])(probabilit(y|ies)|proba?s?|chances?|likelihood)(?![a-z])")
_ARGUMENT = re.compile(r"entitlements?|endowments?|(min|max)[ _]objects")
_BOOKKEEPING = re.compile(r"agent|object|id|index|total|unnamed: 0")
_OTHER_AXIS = {"agent": re.compile(r"(object|item)s?"), "object": re.compile(r"agents?")}


def notice(message: str, category: type[Warning] = ReadingNotice) -> None:
    """Warn at the line that called riskfair."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("riskfair."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def doubt_labels(kind: str, labels: tuple[Any, ...], heading: Any, weights: Floats) -> None:
    """Warn if the labels found in the weights, or their heading, show that they are not of this kind.

    `weights` has a row per label.
    """
    meant = f"If this is meant, pass `{kind}s=` too"
    if isinstance(heading, str) and _OTHER_AXIS[kind].fullmatch(heading.casefold()):
        notice(f"the {kind}s are headed {quoted(heading)}, but {ROW_PER_AGENT}: transpose them. {meant}")
    for position, label in enumerate(labels):
        if isinstance(label, str) and (remedy := _remedy(kind, label.strip().casefold(), weights, position)):
            notice(f"{quoted(label)} is read as an {kind}: take it out of the weights{remedy}. {meant}")


def _remedy(kind: str, text: str, weights: Floats, position: int) -> str | None:
    if _ARGUMENT.fullmatch(text):
        return " and pass it as an argument of its own"
    if _BOOKKEEPING.fullmatch(text):
        return " if it only names or sums the others"
    if text == "p":  # a name like any other, unless its numbers stand out
        suspect = 0 < weights[position].max() < 1 < weights.max()
    else:  # a course may be called Probability
        suspect = bool(_PROBABILITY.search(text)) and weights[position].max() <= (100 if "%" in text else 1)
    if not suspect:
        return None
    turned = ", transpose the rest so that the agents are the rows" if kind == "object" else ""
    return f"{turned} and pass it as `probabilities`, or use Problem.read for a file"
