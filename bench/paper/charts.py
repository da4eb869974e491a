"""Line charts in one style."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's colours, with markers, so that lines differ for colour-blind readers and in print.
_STYLES = tuple(
    zip(("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#555555"), "os^Dvx", strict=True)
)


@dataclass(frozen=True)
class Chart:
    """Panels side by side, which share their axes' meaning."""

    title: str
    x_label: str
    y_label: str
    panels: Mapping[str, Mapping[str, Sequence[tuple[float, float]]]]  # {panel: {line: points}}
    log_x: bool = False
    log_y: bool = False

    def save(self, path: Path) -> None:
        figure = Figure(figsize=(3 + 3.4 * len(self.panels), 3.8), layout="constrained")
        figure.suptitle(self.title, fontsize=11)
        row = figure.subplots(1, len(self.panels), sharey=True, squeeze=False)[0]
        for axes, (name, lines) in zip(row, self.panels.items(), strict=True):
            for (label, points), (colour, marker) in zip(lines.items(), cycle(_STYLES)):
                axes.plot(*zip(*points, strict=True), label=label, color=colour, marker=marker, markersize=4)
            axes.set_title(name, fontsize=10)
            axes.set_xlabel(self.x_label)
            if self.log_x:
                axes.set_xscale("log")
                axes.xaxis.set_major_formatter("{x:g}")
            else:
                axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5], min_n_ticks=3))
            if self.log_y:
                axes.set_yscale("log")
                axes.yaxis.set_major_formatter("{x:g}")
            axes.grid(color="#e6e6e6")
            axes.spines[["top", "right"]].set_visible(False)
            axes.legend(fontsize=9, frameon=False)
        row[0].set_ylabel(self.y_label)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=100)
