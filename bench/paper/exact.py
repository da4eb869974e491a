"""The experiments on exact search: Table 2 and Figures 1 to 3."""

from statistics import mean, median

from bench.paper.charts import Chart
from bench.paper.lab import Batch, Lab, Result
from bench.tables import duration, markdown, verdict
from riskfair import BranchAndBound

CONFIGURATIONS = "abcd"
PAPER_SECONDS = 30.0
TIMING_AGENTS = (2, 3, 5, 7)
# The paper's Table 2: of 100 instances of each size, those that (a) to (d) solved in 30 seconds.
PAPER_SOLVED = {
    (5, 9): (100, 100, 100, 100),
    (5, 10): (49, 52, 89, 100),
    (5, 11): (1, 1, 10, 52),
    (5, 12): (0, 0, 0, 0),
    (7, 8): (100, 100, 100, 100),
    (7, 9): (27, 47, 100, 100),
    (7, 10): (0, 1, 19, 32),
    (7, 11): (0, 0, 0, 0),
}


def table_2(lab: Lab) -> str:
    results = _race(lab, "Table 2", list(PAPER_SOLVED), [*CONFIGURATIONS, "auto"])
    rows = [
        [
            *size,
            *(
                f"{_proven(results[size, name]):.0f} ({theirs})"
                for name, theirs in zip(CONFIGURATIONS, solved, strict=True)
            ),
            f"{_proven(results[size, 'auto']):.0f}",
            _median_time(results[size, "auto"]),
        ]
        for size, solved in PAPER_SOLVED.items()
    ]
    header = ["Agents", "Objects", *(f"({name})" for name in CONFIGURATIONS), "Default solver", "Its median"]
    caption = (
        f"Percentage proven in {lab.scale.table_seconds:g} s, seeds 0 to {lab.scale.table_instances - 1}. "
        f"In brackets, the paper's in {PAPER_SECONDS:g} s."
    )
    return f"{caption}\n\n{markdown(header, rows)}"


def configuration_d(lab: Lab) -> str:
    """With the paper's own limit, at each size where it solved any instance."""
    batches = {
        size: Batch(*size, lab.scale.instances, BranchAndBound("d"), PAPER_SECONDS)
        for size, solved in PAPER_SOLVED.items()
        if solved[-1]
    }
    rows = []
    for size, results in lab.solve("Configuration (d)", batches).items():
        ours, theirs = _proven(results), PAPER_SOLVED[size][-1]
        rows.append([*size, f"{ours:.0f}", theirs, _median_time(results), verdict(ours >= theirs)])
    header = ["Agents", "Objects", "Ours", "The paper's", "Our median", "At least as many"]
    caption = (
        f"Configuration (d): percentage proven in {PAPER_SECONDS:g} s, seeds 0 to {lab.scale.instances - 1}."
    )
    return f"{caption}\n\n{markdown(header, rows)}"


def figure_1(lab: Lab) -> Chart:
    objects: dict[int, list[int]] = {}
    for n_agents, count in PAPER_SOLVED:
        objects.setdefault(n_agents, []).append(count)
    results = _race(lab, "Figure 1", list(PAPER_SOLVED), list(CONFIGURATIONS))

    def share(result: Result) -> float:
        return 100 * min(1, result.get("evaluation_seconds", 0) / result["seconds"])

    panels = {
        f"{n_agents} agents": {
            f"({name})": [(count, mean(map(share, results[(n_agents, count), name]))) for count in counts]
            for name in CONFIGURATIONS
        }
        for n_agents, counts in objects.items()
    }
    title = f"Time spent in exact evaluation (mean of {lab.scale.table_instances} instances)"
    return Chart(title, "objects", "% of the solving time", panels)


def figure_2(lab: Lab) -> Chart:
    objects = {n_agents: range(n_agents, lab.scale.most_objects + 1) for n_agents in TIMING_AGENTS}
    batches = {
        (n_agents, count, timing): Batch(n_agents, count, lab.scale.instances, timing=timing)
        for n_agents, counts in objects.items()
        for count in counts
        for timing in ("ex-ante", "ex-post")
    }
    optima = lab.optima("Figure 2", batches)

    def effect(n_agents: int, count: int) -> float:
        pairs = zip(optima[n_agents, count, "ex-ante"], optima[n_agents, count, "ex-post"], strict=True)
        return 100 * mean((acu - pcu) / acu if acu else 0 for acu, pcu in pairs)

    lines = {
        f"{n_agents} agents": [(count, effect(n_agents, count)) for count in counts]
        for n_agents, counts in objects.items()
    }
    title = f"The timing effect (mean of {lab.scale.instances} instances)"
    return Chart(title, "objects", "(acu* - pcu*) / acu*, in %", {"": lines})


def figure_3(lab: Lab) -> Chart:
    n_objects, agents, probabilities = 8, (2, 3, 4, 5), [tenths / 10 for tenths in range(1, 11)]
    batches = {
        (n_agents, p): Batch(n_agents, n_objects, lab.scale.instances, BranchAndBound(), probability=p)
        for n_agents in agents
        for p in probabilities
    }
    results = lab.solve("Figure 3", batches)
    lines = {
        f"{n_agents} agents": [
            (p, 100 * mean(result["leaves"] for result in results[n_agents, p]) / n_agents**n_objects)
            for p in probabilities
        ]
        for n_agents in agents
    }
    title = f"Branches explored to the end ({n_objects} objects, mean of {lab.scale.instances} instances)"
    return Chart(title, "probability of every object", "% of all branches", {"": lines})


def _race(
    lab: Lab, title: str, sizes: list[tuple[int, int]], names: list[str]
) -> dict[tuple[tuple[int, int], str], list[Result]]:
    methods = {name: name if name == "auto" else BranchAndBound(name) for name in names}
    batches = {
        (size, name): Batch(*size, lab.scale.table_instances, method, lab.scale.table_seconds)
        for size in sizes
        for name, method in methods.items()
    }
    return lab.solve(title, batches)


def _proven(results: list[Result]) -> float:
    return 100 * mean(result["proven"] for result in results)


def _median_time(results: list[Result]) -> str:
    return duration(median(result["seconds"] for result in results)) if _proven(results) > 50 else "no proof"
