"""The page's charts, as inline SVG: small enough to stay legible on a phone, and holding no user's text."""

import math

import numpy as np

from riskfair.display import number
from riskfair.model.arrays import Floats
from riskfair.report import geometry
from riskfair.report.findings import AgentAudit
from riskfair.report.loads import Load
from riskfair.report.wording import amount
from riskfair.solution import Solution


def utility_chart(agent: AgentAudit, shown: geometry.Histograms, row: int) -> str:
    step, first, heights, nothing = shown.step, shown.first, shown.heights[row], shown.nothing[row]
    left, right, floor, rise = 8, 308, 62, 54
    pitch = (right - left) / len(heights)

    def x_of(utility: float) -> float:
        return left + (utility / step - first + 0.5) * pitch

    def bars(kind: str, sizes: Floats) -> str:
        outline = "".join(
            f"M{left + k * pitch + 0.4:.1f} {floor}v-{rise * size:.1f}h{pitch - 0.8:.1f}V{floor}z"
            for k, size in enumerate(sizes)
            if rise * size >= 0.05
        )
        return f'<path class="{kind}" d="{outline}"/>' if outline else ""

    shapes = [
        bars("bar", heights),
        bars("nothing", nothing),
        f'<path class="axis" d="M{left} {floor}H{right}"/>',
        f'<path class="expected" d="M{x_of(agent.expected):.1f} {floor}V2"/>',
        f'<path class="share" d="M{x_of(agent.endowment + agent.share):.1f} {floor}V2"/>',
        *(
            _tick(x_of(value), floor, value)
            for value in _ticks(step * first, step * (first + len(heights) - 1))
        ),
    ]
    return _svg(320, 82, f"Possible utilities, around the expected {amount(agent.expected)}", shapes)


def load_chart(load: Load) -> str:
    """A bar for the load, and a line at each bound."""
    width, height = 128, 14
    bounds = [bound for bound in (load.at_least, load.at_most) if bound is not None]
    end = max(load.load, *bounds) or 1
    kind = "bar" if load.met else "nothing"
    shapes = [
        f'<path class="{kind}" d="M1 2h{load.load / end * (width - 2):.1f}V{height - 2}H1z"/>',
        *(
            f'<path class="expected" d="M{1 + bound / end * (width - 2):.1f} 0V{height}"/>'
            for bound in bounds
        ),
    ]
    return _svg(width, height, "The load against its bounds", shapes)


def progress_chart(solution: Solution) -> str:
    left, right, top, floor = 52, 366, 10, 150
    seconds, values, bounds = geometry.course(solution)
    known = np.concatenate([values, bounds])
    low, high = float(np.nanmin(known)), float(np.nanmax(known))
    size = max(abs(low), abs(high))
    room = 0.08 * (high - low if high - low > 0.01 * size else size / 10 or 1)
    low, high = low - room if low < 0 else max(low - room, 0), high + room
    end = float(seconds[-1]) or 1.0

    def x_of(second: float) -> float:
        return left + second / end * (right - left)

    def y_of(value: float) -> float:
        return floor - (value - low) / (high - low) * (floor - top)

    def staircase(kind: str, series: Floats) -> str:
        is_known = ~np.isnan(series)
        points = list(zip(map(x_of, seconds[is_known]), map(y_of, series[is_known]), strict=True))
        if not points:
            return ""
        steps = "".join(dict.fromkeys(f"H{x:.1f}V{y:.1f}" for x, y in points))
        return (
            f'<path class="{kind}" d="M{points[0][0]:.1f} {points[0][1]:.1f}{steps}"/>'
            f'<circle class="{kind}" cx="{points[-1][0]:.1f}" cy="{points[-1][1]:.1f}" r="2"/>'
        )

    shapes = [
        *(
            f'<path class="grid" d="M{left} {y_of(value):.1f}H{right}"/>'
            f'<text class="end" x="{left - 5}" y="{y_of(value) + 4:.1f}">{number(value)}</text>'
            for value in _ticks(low, high)
        ),
        f'<path class="axis" d="M{left} {floor}H{right}"/>',
        *(_tick(x_of(second), floor, second) for second in _ticks(0, end)),
        f'<text x="{(left + right) / 2}" y="{floor + 32}">seconds</text>',
        staircase("bound", bounds),
        staircase("value", values),
    ]
    return _svg(384, 188, "The best value found and the upper bound, over the time of the search", shapes)


def _ticks(low: float, high: float) -> list[float]:
    step = geometry.round_step((high - low) / 6)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def _tick(x: float, y: float, value: float) -> str:
    return f'<path class="axis" d="M{x:.1f} {y}v3"/><text x="{x:.1f}" y="{y + 16}">{number(value)}</text>'


def _svg(width: int, height: int, description: str, shapes: list[str]) -> str:
    return (
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{description}">{"".join(shapes)}</svg>'
    )
