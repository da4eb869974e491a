"""The frontier, and value and gap over time, drawn from whichever results there are."""

from collections import defaultdict
from itertools import cycle
from pathlib import Path

import numpy as np

from bench.jobs import Job, Result
from bench.problems import Case

Runs = dict[Job, dict[int, Result]]

_NAMES = {"auto": "riskfair", "branch-and-bound": "the paper's (d)"}
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = {
    "auto": "#0072B2",
    "branch-and-bound": "#D55E00",
    "HiGHS": "#009E73",
    "SCIP": "#CC79A7",
    "CP-SAT": "#E69F00",
}
_MOST_OBJECTS = 36  # on the frontier; larger problems are run for their gaps
_TIMES = np.geomspace(1e-3, 10, 200)


def draw(results: dict[tuple[Job, int], Result], path: Path) -> bool:
    """Return whether there was anything to draw."""
    from matplotlib.figure import Figure

    runs: Runs = defaultdict(dict)
    for (job, seed), result in results.items():
        is_plain = (job.case.family, job.timing, job.welfare) == ("uniform", "ex-post", "egalitarian")
        if is_plain and not job.alternatives:
            runs[job][seed] = result

    def has_lines(panel) -> bool:
        trial = Figure().subplots()
        panel(trial, runs)
        return bool(trial.lines)

    panels = list(filter(has_lines, (_frontier, _values)))
    if not panels:
        return False
    figure = Figure(figsize=(4.5 * len(panels), 4.8), layout="constrained")
    for panel, axes in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        panel(axes, runs)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize="small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.16))
    figure.savefig(path, dpi=130)
    return True


def _frontier(axes, runs: Runs) -> None:
    lines = defaultdict(dict)
    for job in sorted(runs, key=lambda job: (job.case.n_objects, len(runs[job]), job.limit)):
        is_in_view = job.case.n_agents == 5 and job.case.n_objects <= _MOST_OBJECTS
        is_selected = bool(runs[job].keys() - set(range(len(runs[job]))))  # as `threads` picks the slow seeds
        if is_in_view and not is_selected and job.solver in _COLOURS and job.model in ("", "states"):
            seconds = np.median(
                [result.seconds if result.proven else np.inf for result in runs[job].values()]
            )
            lines[job.solver, job.threads][job.case.n_objects] = min(seconds, job.limit), np.isfinite(seconds)
    for (solver, threads), points in lines.items():
        name = _NAMES.get(solver, solver) + (f", {threads} threads" if threads > 1 else "")
        style = {"color": _COLOURS[solver], "linestyle": "-" if threads == 1 else "--"}
        axes.plot(list(points), [seconds for seconds, _ in points.values()], label=name, **style)
        for size, (seconds, proven) in points.items():
            axes.plot(
                size, seconds, "o" if proven else "^", color=style["color"], mfc=None if proven else "white"
            )
    axes.set(title="Median time to a proof, 5 agents", xlabel="objects (△: no proof within the limit)")
    axes.set(
        ylabel="seconds", yscale="log", xticks=sorted({size for line in lines.values() for size in line})
    )


def _values(axes, runs: Runs) -> None:
    default = Job(Case(10, 50), limit=10, threads=2)
    for job, results in runs.items():
        seeds = results.keys() & runs.get(default, {}).keys()
        if (job.case, job.limit) != (default.case, default.limit) or not seeds:
            continue
        shares = [100 * _value_at_times(results[seed]) / runs[default][seed].value for seed in seeds]
        name = _NAMES.get(job.solver, job.solver) + (f", {job.model}" if job.model else "")
        style = {"color": _COLOURS[job.solver], "linestyle": ":" if job.model == "ex-ante" else "-"}
        name += " (final)" if job.model == "ex-ante" else ""
        axes.step(_TIMES, np.median(shares, axis=0), where="post", label=name, **style)
    axes.set(title=f"Median ex-post value, {default.case}", xlabel="seconds", xscale="log")
    axes.set(ylabel="% of riskfair's value at 10 s")


def draw_gaps(results: dict[tuple[Job, int], Result], panels: dict[str, list[Job]], path: Path) -> bool:
    """The median certified gap over time, a panel for each list of jobs. Returns whether any has results."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.4 * len(panels), 4.2), layout="constrained")
    every = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, jobs) in zip(every, panels.items(), strict=True):
        for job, colour in zip(jobs, cycle([*_COLOURS.values(), "#000000"])):
            times = _TIMES[job.limit >= _TIMES]
            gaps = [[result.gap_at(at) for at in times] for key, result in results.items() if key[0] == job]
            if gaps:
                name = str(job.case) + (", Nash" if job.welfare == "nash" else "")
                axes.step(
                    times,
                    np.maximum(100 * np.median(gaps, axis=0), 0.1),
                    where="post",
                    label=name,
                    color=colour,
                )
        axes.set(title=title, xlabel="seconds", xscale="log", yscale="log", xlim=(0.05, 10), ylim=(0.1, 100))
        axes.set_yticks([0.1, 1, 2, 5, 10, 20, 50], ["≤ 0.1", "1", "2", "5", "10", "20", "50"])
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        if axes.lines:
            axes.legend(
                frameon=False, fontsize="small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.18)
            )
    every[0].set_ylabel("median certified gap, %")
    if drawn := any(axes.lines for axes in every):
        figure.savefig(path, dpi=130)
    return drawn


def _value_at_times(result: Result) -> np.ndarray:
    """The value as a step function of time. Without a trace, the final one throughout."""
    trace = result.trace or [(0, result.value, result.bound)]
    steps = [0, *(value or 0 for _, value, _ in trace)]
    return np.array(steps)[np.searchsorted([entry[0] for entry in trace], _TIMES, side="right")]
