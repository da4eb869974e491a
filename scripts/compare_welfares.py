"""Redraws the table and the picture of docs/choosing.md that compare the welfares."""

import re
from pathlib import Path

import numpy as np

from riskfair import CVaR, Problem, Solution, TargetChance, solve

ROOT = Path(__file__).parents[1]
PAGE, PICTURE = ROOT / "docs/choosing.md", ROOT / "docs/figures/welfares.png"
TABLE = re.compile(r"^\| Best for \|.*\n(?:\|.*\n)*", re.MULTILINE)

WELFARES = {
    "Utilitarian": "utilitarian",
    "Gini": "gini",
    "Nash": "nash",
    "Egalitarian": "egalitarian",
    "CVaR at 0.25": CVaR(0.25),
    "Target chance": TargetChance(),
}
# Each measure's welfare, and its format.
MEASURES = {
    "Total": ("utilitarian", "{:.2f}"),
    "Lowest": ("egalitarian", "{:.2f}"),
    "Lowest, worst quarter": (CVaR(0.25), "{:.2f}"),
    "All get their shares": (TargetChance(), "{:.0%}"),
}
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
AGENT_COLOURS, LOWEST_COLOUR = ("#0072B2", "#E69F00", "#009E73"), "#5b6675"


def solutions() -> dict[str, Solution]:
    problem = Problem.read(ROOT / "examples/slots.csv", strict=True)
    return {name: solve(problem, welfare, threads=1) for name, welfare in WELFARES.items()}


def table(solved: dict[str, Solution]) -> str:
    problem = next(iter(solved.values())).problem
    rows = [["Best for", *problem.agents, *MEASURES]]
    for name, solution in solved.items():
        cells = [" ".join(bundle) or "-" for bundle in solution.allocation.values()]
        for welfare, form in MEASURES.values():
            figure = form.format(problem.ex_post(solution, welfare))
            cells.append(f"**{figure}**" if welfare == solution.welfare else figure)
        rows.append([name, *cells])
    header, *body = (f"| {' | '.join(row)} |\n" for row in rows)
    return "".join([header, "|---" * len(rows[0]) + "|\n", *body])


def lowest_utility(solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Its values and their chances, over every state."""
    problem = solution.problem
    states = np.indices([2] * len(problem.objects)).reshape(len(problem.objects), -1).T
    chances = np.where(states, problem.probabilities, 1 - problem.probabilities).prod(axis=1)
    levels, places = np.unique(problem.utilities(solution, states).min(axis=1), return_inverse=True)
    return levels, np.bincount(places, chances)


def draw(solved: dict[str, Solution], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    figure = Figure(figsize=(8.5, 6), layout="constrained")
    grid = figure.subplots(len(solved), 2, sharex="col", sharey="col", width_ratios=[2, 3])
    for (name, solution), (left, right) in zip(solved.items(), grid, strict=True):
        problem = solution.problem
        expected = [
            problem.ex_ante({agent: bundle}, "utilitarian") for agent, bundle in solution.allocation.items()
        ]
        left.bar_label(
            left.barh(problem.agents, expected, color=AGENT_COLOURS), fmt="%.0f", padding=2, size=8
        )
        left.set_ylabel(name, rotation=0, ha="right", va="center", weight="bold")
        left.margins(x=0.1)
        right.bar(*lowest_utility(solution), color=LOWEST_COLOUR)
        right.yaxis.set_major_formatter(PercentFormatter(1, 0))
        for axes in (left, right):
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=8)
    grid[0, 0].invert_yaxis()
    grid[0, 0].set_title("What each agent expects", size=11)
    grid[0, 1].set_title("What the worst off gets on the day, and how often", size=11)
    grid[-1, 0].set_xlabel("expected utility")
    grid[-1, 1].set_xlabel("lowest utility")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    found = solutions()
    PAGE.write_text(TABLE.sub(table(found), PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    draw(found, PICTURE)
