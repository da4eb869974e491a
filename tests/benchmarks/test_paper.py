"""The paper's experiments, shrunk until they take no time."""

import sys
from pathlib import Path

import pytest

from riskfair import Solver

ROOT = Path(__file__).parents[2]
if not (ROOT / "bench").is_dir():
    pytest.skip("the benchmarks are not here", allow_module_level=True)
sys.path.append(str(ROOT))

from bench.paper import __main__ as command  # noqa: E402
from bench.paper import exact, greedy, lab  # noqa: E402
from bench.store import Store  # noqa: E402

TINY = lab.Scale(instances=2, table_instances=1, table_seconds=60, most_objects=4, builds=(5, 50))


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "QUICK", TINY)
    monkeypatch.setattr(exact, "PAPER_SOLVED", {(2, 5): (1, 2, 3, 4), (3, 5): (0, 0, 0, 0)})
    monkeypatch.setattr(exact, "TIMING_AGENTS", (2, 3))
    monkeypatch.setattr(greedy, "SIZE", (2, 5))
    monkeypatch.setattr(greedy, "TIMED_BUILDS", 20)
    return lambda *parts: command.main(["--quick", "--workers", "1", "--results", str(tmp_path), *parts])


def test_the_tables_are_printed_and_a_second_run_solves_nothing(run, capsys, monkeypatch):
    assert run("table2", "table2d") == 0
    printed = capsys.readouterr().out
    assert "| 100 (1) | 100 (2) | 100 (3) | 100 (4) | 100 " in printed
    assert printed.count("| met") == 1
    monkeypatch.setattr(Solver, "solve_many", lambda self, problems, on_result: [1 / 0 for _ in problems])
    assert run("table2", "table2d") == 0
    assert capsys.readouterr().out == printed


def test_the_figures_are_drawn(run, tmp_path):
    names = ["figure1", "figure2", "figure5"]
    assert run(*names) == 0
    assert all((tmp_path / f"paper-{name}.png").read_bytes().startswith(b"\x89PNG") for name in names)


def test_an_unproven_optimum_is_never_used(tmp_path):
    experiments = lab.Lab(TINY, Store("paper", tmp_path))
    batch = lab.Batch(5, 12, 1, greedy.StochasticGreedy(iterations=1))
    with pytest.raises(lab.Unproven, match="5x12, seed 0"):
        experiments.optima("Optima", {0: batch})
