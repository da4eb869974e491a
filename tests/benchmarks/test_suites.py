"""The benchmark harness: it resumes, its peers solve the right problem, and it notices a false bound."""

import math
import subprocess
import sys
from pathlib import Path

import pytest

from riskfair import Solver

ROOT = Path(__file__).parents[2]
if not (ROOT / "bench").is_dir():
    pytest.skip("the benchmarks are not here", allow_module_level=True)
sys.path.append(str(ROOT))

from bench.__main__ import HEADER, cells, fill  # noqa: E402
from bench.jobs import Job, Result  # noqa: E402
from bench.problems import Case, build  # noqa: E402
from bench.programs import PACKAGES  # noqa: E402
from bench.rows import speedup  # noqa: E402
from bench.runner import OutOfTime, Runner, Unavailable  # noqa: E402
from bench.store import Store  # noqa: E402
from bench.suites import suites  # noqa: E402


@pytest.fixture
def runner(tmp_path):
    return Runner(Store("test", tmp_path), None, math.inf, any_build=False)


def test_the_store_survives_a_line_cut_short(tmp_path):
    store = Store("test", tmp_path)
    store["a", 1], store["b", 1] = [1], [2]
    store.path.write_text(store.path.read_text()[:-3])
    assert Store("test", tmp_path).fetch(("b", 1), lambda: [3]) == [3]
    again = Store("test", tmp_path)
    assert (again["a", 1], again["b", 1]) == ([1], [3])
    assert ("a", 1) not in Store("test", tmp_path, fresh=True)


def test_the_command_prints_tables_and_resumes(tmp_path):
    def run():
        options = ["--rows", "wider utilitarian|cloud", "--seeds", "2", "--results", str(tmp_path)]
        command = [sys.executable, "-m", "bench", *options]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)

    first, second = run(), run()
    assert "| utilitarian | 2 " in first.stdout
    assert "skipped: needs cloud_cover.csv" in first.stdout
    assert (first.stderr.count("seed"), second.stderr.count("seed")) == (2, 0)
    assert second.stdout == first.stdout


@pytest.mark.parametrize("peer", PACKAGES)
@pytest.mark.parametrize(("timing", "model"), [("ex-post", "states"), ("ex-ante", "ex-ante")])
def test_a_peer_proves_the_true_optimum(runner, peer, timing, model):
    try:
        result = runner.run(Job(Case(2, 5), peer, 60, timing=timing, model=model), 0)
    except Unavailable as reason:
        if str(reason).startswith("failed"):
            raise
        pytest.skip(str(reason))
    assert result.proven
    assert result.value == pytest.approx(Solver(timing=timing).solve(build(Case(2, 5), 0)).value, rel=1e-6)


def test_every_row_gets_a_seed_and_quick_rows_get_all(runner, monkeypatch):
    def pretend(job, seed):
        if runner.spent > 5000:
            raise OutOfTime
        seconds = 0.01 if job.case.n_objects < 20 else job.limit
        runner.spent += seconds
        return Result(seconds, True, 9, 10, 5e7, ((0.001, None, 20), (0.002, 9, 10)))

    monkeypatch.setattr(runner, "run", pretend)
    known = suites(30, 30)
    rows = [row for suite in known.values() for row in suite.rows]
    fill(rows, runner, seeds=20, peer_seeds=3)
    assert all(row.samples and len(cells(row)) == len(HEADER) for row in rows)
    assert len(known["small"].rows[0].samples) == 20 > len(known["frontier"].rows[0].samples)


def test_a_beaten_bound_is_noticed(runner):
    runner.results[Job(Case(2, 5)), 0] = Result(1, True, 10, 10)
    runner.results[Job(Case(2, 5), "SCIP"), 1] = Result(1, False, 11)
    runner.results[Job(Case(2, 5, "chores")), 0] = Result(1, True, -10, -10)
    assert runner.contradictions() == []
    runner.results[Job(Case(2, 5), "SCIP"), 0] = Result(1, False, 11)
    assert len(runner.contradictions()) == 1


def test_a_rival_stopped_at_its_limit_gives_only_a_floor():
    judge = speedup("row", Job(Case(2, 5)), [Job(Case(2, 5), "SCIP", limit=5)], 10).judge
    assert judge([(Result(0.1, True), Result(7, False))]) == ("at least 50.0 times (5 s)", True)
    assert judge([(Result(1, True), Result(7, False))])[1] is None
    assert judge([(Result(1, True), Result(4, True))])[1] is False
    assert judge([(Result(0.1, False), Result(4, True))])[1] is False
