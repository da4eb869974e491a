"""The table that a printed problem shows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskfair import display
from riskfair.model.instance import Instance
from riskfair.model.labels import Label
from riskfair.model.risk import Risk

_SHOWN_OBJECTS, _SHOWN_AGENTS = 30, 10


def corner(
    instance: Instance, risk: Risk, agents: Sequence[Label], objects: Sequence[Label]
) -> tuple[list[Any], list[list[Any]], list[str]]:
    """The header and rows of the top left corner, as in a CSV file, and a note if more is left out."""
    shown = objects[:_SHOWN_OBJECTS]
    header = ["object", *agents[:_SHOWN_AGENTS]]
    columns = [map(display.text, shown), *instance.weights[:_SHOWN_AGENTS, :_SHOWN_OBJECTS].tolist()]
    if risk is not None:
        header.insert(1, "probability" if isinstance(risk, np.ndarray) else "mean quality")
        columns.insert(1, instance.mean_qualities)
    if any(kinds := [instance.supply.in_words(j) for j in range(len(shown))]):
        header.insert(1, "kind")
        columns.insert(1, kinds)
    hidden = (len(agents) - _SHOWN_AGENTS, "more agent"), (len(objects) - _SHOWN_OBJECTS, "more object")
    more = " and ".join(display.counted(count, noun) for count, noun in hidden if count > 0)
    return header, [list(row) for row in zip(*columns, strict=False)], [f"({more})"] if more else []
