"""The plots, drawn with matplotlib."""

import io
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Patch

from riskfair.display import number, percent
from riskfair.model.arrays import Holdings
from riskfair.model.holdings import as_counts
from riskfair.model.problem import Problem, instance_of
from riskfair.report import geometry
from riskfair.report.auditing import Audit
from riskfair.report.division import signed_weights
from riskfair.report.geometry import BAR, HELD, INK, MUTED, NOTHING
from riskfair.report.wording import family, has_only_chores, in_words, nothing_happens, shortened
from riskfair.solution import Solution, Status

MOST_NUMBERED = (26, 24)  # agents and objects of a table whose cells have room for their weights
MOST_TICKS = 100
LONGEST_LABEL = 22
FONT_SIZE = 9
CELL_DIGITS = 3
MARGINS = 1.0  # inches of a panel's height that its title and labels take


class Panel(NamedTuple):
    draw: Callable[[Axes], None]
    width: float  # inches
    height: float


class Picture(Figure):
    """A figure that a notebook shows even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png")
        return png.getvalue()


def compose(panels: Sequence[Panel], ax: Axes | None) -> Figure:
    """Draw on the given axes, or else one panel above the other in a new figure."""
    if ax is not None:
        panels[0].draw(ax)
        return ax.figure.figure
    heights = [panel.height for panel in panels]
    size = max(panel.width for panel in panels), sum(heights)
    figure = Picture(figsize=size, layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.08))
    grid = figure.add_gridspec(len(panels), height_ratios=[height - MARGINS for height in heights])
    for row, panel in enumerate(panels):
        panel.draw(figure.add_subplot(grid[row]))
    return figure


def weights(problem: Problem, holdings: Holdings) -> Panel:
    instance = instance_of(problem)
    n_agents, n_objects = instance.weights.shape
    counts, supply = as_counts(holdings, n_agents), instance.supply
    order = geometry.by_holder(counts)
    table, held = instance.weights[:, order], counts[:, order] > 0
    has_portions = (supply.each > 1).any()
    is_numbered = n_agents <= MOST_NUMBERED[0] and n_objects <= MOST_NUMBERED[1]
    risk = geometry.risk_heading(instance)

    def draw(ax: Axes) -> None:
        key = "darker is higher"
        if supply.chores.any():
            key = "costs are negative" if is_numbered else "darker is a higher worth or cost"
        _dress(ax, f"Who gets what (blue), and each agent's weights ({key})")
        colours = 0.98 - 0.3 * geometry.shades(table)[..., np.newaxis] * np.array([1, 0.93, 0.83])
        colours[held] = to_rgb(HELD)
        if not is_numbered:  # the colour is all that tells a held object's weight
            colours[held] += (1 - geometry.shades(table)[held, np.newaxis]) * np.subtract(
                to_rgb(BAR), to_rgb(HELD)
            )
        if n_objects:
            ax.imshow(colours, aspect="auto", interpolation="nearest")
        ax.set_ylim(n_agents - 0.5, -0.5)
        ax.spines[["left", "bottom"]].set_visible(False)
        ax.tick_params(length=0)
        _name_ticks(ax.yaxis, problem.agents)
        if n_objects > MOST_TICKS:
            ax.set_xticks([])
            ax.set_xlabel(f"{n_objects} objects, bundle by bundle", fontsize=FONT_SIZE, color=MUTED)
        elif not is_numbered:
            _name_ticks(ax.xaxis, [problem.objects[j] for j in order], rotation=90)
        else:
            _name_ticks(ax.xaxis, [problem.objects[j] for j in order], rotation=35)
            ax.hlines(np.arange(n_agents - 1) + 0.5, -0.5, n_objects - 0.5, color="white")
            ax.vlines(np.arange(n_objects - 1) + 0.5, -0.5, n_agents - 0.5, color="white")
            for (row, column), weight in np.ndenumerate(signed_weights(instance)[:, order]):
                j = int(order[column])
                portion = geometry.portion(supply, j, int(counts[row, j]))
                words = f"{number(weight, CELL_DIGITS)}\n{portion}".strip()
                _write(ax, column, row, words, "white" if held[row, column] else INK)
            if risk:
                ax.set_ylim(n_agents - 0.5, -1.3)
                _write(ax, -0.6, -0.9, risk.replace(" ", "\n", 1), MUTED, "right")
                for column, quality in enumerate(instance.mean_qualities[order]):
                    _write(ax, column, -0.9, percent(round(quality, 2)), MUTED)

    cell_width, cell_height = (0.55, 0.42) if has_portions else (0.45, 0.3)
    width = min(max(1.5 + (cell_width if is_numbered else 0.125) * n_objects, 7.5), 14)
    return Panel(draw, width, 1.5 + _rows_height(n_agents, cell_height if is_numbered else 0.2))


def utilities(audit: Audit) -> Panel:
    agents = list(audit.agents.values())
    bars = geometry.histograms(agents)
    rows, n_bins = np.arange(len(agents)), bars.heights.shape[1]
    floor, rise = 0.4, 0.8  # of a row, which is 1 high and runs downwards
    is_left = -2 * bars.first > n_bins  # notes go at the end far from 0, where the bars are low

    def draw(ax: Axes) -> None:
        _dress(ax, "What each agent may end up with (taller is likelier)", pad=22)
        # One outline per row, with gaps between its bars, draws far quicker than a patch per bar.
        edges = (bars.first + np.arange(n_bins)[:, np.newaxis] + [-0.44, 0.44]).ravel() * bars.step
        for heights, colour in ((bars.heights, BAR), (bars.nothing, NOTHING)):
            for row in range(len(agents)):
                outline = np.stack([heights[row], np.zeros(n_bins)], axis=1).ravel()[:-1]
                ax.stairs(
                    row + floor - rise * outline, edges, baseline=row + floor, fill=True, color=colour, lw=0
                )
        ax.hlines(rows + floor, edges[0], edges[-1], color=BAR, linewidth=0.6)
        ends = rows + floor, rows + floor - rise
        expected = ax.vlines([agent.expected for agent in agents], *ends, color=INK, label="expected")
        shares = [agent.endowment + agent.share for agent in agents]
        share = ax.vlines(shares, *ends, color=INK, linestyle=":", label="proportional share")
        ax.legend(
            handles=[expected, share, Patch(color=NOTHING, label=nothing_happens(audit))],
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=3,
            frameon=False,
            fontsize=FONT_SIZE,
            borderpad=0,
            borderaxespad=0.3,
        )
        ax.set(xlim=(edges[0] - bars.step, edges[-1]), ylim=(len(agents) - 0.5, -0.5))
        sampled = any("median" in agent.errors for agent in agents)
        label = "utility, with costs below 0" if has_only_chores(audit) else "utility"
        label += f" (estimated from {audit.draws} random outcomes)" * sampled
        ax.set_xlabel(label, fontsize=FONT_SIZE, color=MUTED)
        ax.spines["left"].set_visible(False)
        ax.tick_params(axis="y", length=0)
        _name_ticks(ax.yaxis, list(audit.agents))
        if len(agents) <= MOST_NUMBERED[0]:
            for row, agent in enumerate(agents):
                if agent.chance_of_nothing:
                    words = f"nothing: {in_words(agent.chance_of_nothing)}"
                    _write(ax, edges[0 if is_left else -1], row, words, MUTED, "left" if is_left else "right")

    return Panel(draw, 7.5, 1.4 + _rows_height(len(agents), 0.42))


def progress(solution: Solution) -> Panel:
    seconds, values, bounds = geometry.course(solution)

    def draw(ax: Axes) -> None:
        _dress(
            ax, f"The search: {'proven optimal' if solution.status is Status.OPTIMAL else solution.status}"
        )
        ax.fill_between(seconds, values, bounds, step="post", color=BAR, alpha=0.25, linewidth=0)
        for series, colour, label in ((bounds, NOTHING, "upper bound"), (values, HELD, "best found")):
            ax.step(seconds, series, where="post", color=colour, label=label, marker="o", markevery=[-1])
        ax.set_xlim(left=0)
        ax.set_xlabel("seconds", fontsize=FONT_SIZE, color=MUTED)
        ax.set_ylabel(
            f"{solution.timing} {family(solution.welfare)} welfare", fontsize=FONT_SIZE, color=MUTED
        )
        ax.legend(frameon=False, fontsize=FONT_SIZE)

    return Panel(draw, 6.5, 3.4)


def _rows_height(count: int, roomy: float) -> float:
    """Rows shrink to a line of small print, and beyond that to fit a tall page."""
    return min(roomy * count, max(6.5, 0.14 * min(count, MOST_TICKS)))


def _dress(ax: Axes, title: str, pad: float = 6) -> None:
    ax.set_title(title, loc="left", fontsize=FONT_SIZE + 1.5, fontweight="bold", color=INK, pad=pad)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set_color(MUTED)
    ax.tick_params(labelsize=FONT_SIZE, color=MUTED, labelcolor=INK)


def _write(ax: Axes, x: float, y: float, words: str, colour: str, align: str = "center") -> None:
    ax.text(x, y, words, color=colour, ha=align, va="center", fontsize=FONT_SIZE - 0.5, usetex=False)


def _name_ticks(axis: Axis, labels: Sequence[object], rotation: float = 0) -> None:
    """Users' labels, which neither mathtext nor TeX may interpret."""
    places = range(0, len(labels), max(math.ceil(len(labels) / MOST_TICKS), 1))
    names = [shortened(labels[place], LONGEST_LABEL) for place in places]
    is_slanted = rotation and max(map(len, names), default=0) > (4 if rotation < 90 else 1)
    slant: dict[str, Any] = (
        {"rotation": rotation, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
    )
    if is_slanted and rotation == 90:
        slant["va"] = "center"
    size = FONT_SIZE if len(names) <= 40 else FONT_SIZE - 2
    axis.set_ticks(places, names, parse_math=False, usetex=False, fontsize=size, **slant)
