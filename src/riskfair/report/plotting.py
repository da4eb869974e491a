"""The plot of an allocation. Matplotlib is imported only when one is asked for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from riskfair.errors import InputError, MissingExtraError
from riskfair.model.problem import Problem
from riskfair.report.auditing import Allocated, audit, holdings_in
from riskfair.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KINDS = ("overview", "allocation", "utilities", "progress")


def plot(
    problem: Problem, allocation: Allocated, kind: str = "overview", *, ax: Axes | None = None
) -> Figure:
    """Draw an allocation with matplotlib. Save the figure with `.savefig(path)`; a notebook shows it.

    Args:
        problem: What to judge by.
        allocation: A `Solution`, an `Allocation` or any `{agent: objects}`.
        kind: "allocation" (the weights, with each agent's objects marked), "utilities" (each agent's
            distribution), "overview" (both), or "progress" (value and bound over time, of a `Solution`).
        ax: Axes to draw on, for any kind but "overview". By default a new figure, unknown to pyplot.

    Raises:
        InputError: `kind` is unknown or does not suit `ax` or the allocation, or `audit` would refuse these.
        MissingExtraError: Matplotlib is not installed.

    Example:
        >>> from riskfair import Problem
        >>> plot(Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]}, "utilities").savefig("utilities.svg")
    """
    if kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}: choose one of {', '.join(map(repr, KINDS))}")
    if kind == "overview" and ax is not None:
        raise InputError("the overview has two panels: with ax, choose kind='allocation' or kind='utilities'")
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise MissingExtraError(
            'plots need matplotlib: run `pip install matplotlib`, or `pip install ".[plot]"` in the '
            "riskfair folder. The HTML report draws its charts without it."
        ) from error
    from riskfair.report import panels

    if kind == "progress":
        if not isinstance(allocation, Solution):
            raise InputError("only a Solution has a search to plot: pass the solution, not its allocation")
        drawn = [panels.progress(allocation)]
    else:
        drawn = [] if kind == "utilities" else [panels.weights(problem, holdings_in(problem, allocation))]
        if kind != "allocation":
            drawn.append(panels.utilities(audit(problem, allocation)))
    return panels.compose(drawn, ax)
