"""The experiments on stochastic greedy: Figures 4 and 5.

Values come from budgets counted in builds, so they repeat exactly. Each curve is then placed on the time
axis by the processor time that one of its builds takes, which other work on the machine hardly changes.
"""

from collections.abc import Mapping
from dataclasses import replace
from statistics import mean
from time import process_time

from bench.paper.charts import Chart
from bench.paper.lab import Batch, Lab, Result
from bench.tables import verdict
from riskfair import StochasticGreedy

SIZE = (5, 12)
TIMED_BUILDS = 5000
TARGET = 98  # percent of the optimum, in a second


def one_second(lab: Lab) -> str:
    batch = Batch(*SIZE, lab.scale.instances, StochasticGreedy(), time_limit=1.0)
    shares = _shares(lab, lab.solve("Stochastic greedy", {0: batch})[0])
    return (
        f"Stochastic greedy at 5x12 in 1 s, seeds 0 to {batch.instances - 1}: {mean(shares):.2f}% "
        f"of the optimum on average and {min(shares):.2f}% at worst "
        f"(target of {TARGET}% {verdict(mean(shares) >= TARGET)})."
    )


def figure_4(lab: Lab) -> Chart:
    sampled = {f"{draws} draws": StochasticGreedy(draws=draws) for draws in (3, 20, 200, 2000)}
    mixed = {f"{size} objects in Ω": StochasticGreedy(omega_size=size) for size in (0, 2, 6, 12)}
    panels = {"(a) Monte Carlo": sampled, "(b) Mixed utility": mixed}
    return _chart(lab, "Figure 4", "The two approximations", panels)


def figure_5(lab: Lab) -> Chart:
    panels = {
        f"Monte Carlo with {draws} draws": {
            f"({stock}, {each})": StochasticGreedy(
                draws=draws, stock_size=stock, builds_per_round=stock * each
            )
            for stock, each in ((1, 1000), (10, 100), (100, 10), (100, 100))
        }
        for draws in (20, 200)
    }
    return _chart(lab, "Figure 5", "The stock, by (nbStorage, nbBeforeExactComputation)", panels)


def _chart(lab: Lab, name: str, subject: str, panels: Mapping[str, Mapping[str, StochasticGreedy]]) -> Chart:
    batches = {
        (method, builds): Batch(*SIZE, lab.scale.instances, replace(method, iterations=builds))
        for methods in panels.values()
        for method in methods.values()
        for builds in lab.scale.builds
    }
    results = lab.solve(name, batches)

    def curve(method: StochasticGreedy) -> list[tuple[float, float]]:
        each = lab.store.fetch(["seconds per build", repr(method)], lambda: _seconds_per_build(method))
        return [
            (1e3 * each * builds, mean(_shares(lab, results[method, builds]))) for builds in lab.scale.builds
        ]

    curves = {
        panel: {label: curve(method) for label, method in methods.items()}
        for panel, methods in panels.items()
    }
    title = f"{subject}: mean of {lab.scale.instances} instances with {SIZE[0]} agents and {SIZE[1]} objects"
    return Chart(title, "processor time (ms)", "ex-post utility, % of the optimum", curves, log_x=True)


def _seconds_per_build(method: StochasticGreedy) -> float:
    batch = Batch(*SIZE, 3, replace(method, iterations=TIMED_BUILDS))
    began = process_time()
    solutions = [batch.solver().solve(batch.problem(seed)) for seed in range(batch.instances)]
    return (process_time() - began) / sum(solution.statistics["builds"] for solution in solutions)


def _shares(lab: Lab, results: list[Result]) -> list[float]:
    optima = lab.optima("Optima", {0: Batch(*SIZE, len(results))})[0]
    return [100 * (result["value"] or 0) / optimum for result, optimum in zip(results, optima, strict=True)]
