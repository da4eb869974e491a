"""The comparison of two commits pairs the same jobs, and leaves out what one of them cannot run."""

import re
import sys
from pathlib import Path

import pytest

from riskfair import Problem, solve

ROOT = Path(__file__).parents[2]
if not (ROOT / "bench").is_dir() or sys.platform == "win32":
    pytest.skip("it needs the benchmarks, and fork", allow_module_level=True)
sys.path.append(str(ROOT))

from bench.against import Checkout, Pair, cells, chosen_jobs, compare  # noqa: E402
from bench.jobs import Job, Result  # noqa: E402
from bench.problems import Case  # noqa: E402


def test_each_of_our_jobs_is_chosen_once():
    jobs = chosen_jobs(re.compile("(small|baseline|programs) 5x12"))
    assert [job.solver for job in jobs] == ["auto", "branch-and-bound"]
    assert len(chosen_jobs(re.compile(""))) > 50


@pytest.mark.skipif(not list((ROOT / "src").rglob("*.so")), reason="the checkout is not built in place")
def test_both_checkouts_solve_each_seed():
    with Checkout(ROOT, None) as new, Checkout(ROOT, None) as old:
        assert compare(Job(Case(3, 6), welfare="unknown"), new, old, 2, 1, 60) == []
        pairs = compare(Job(Case(3, 6), welfare="nash"), new, old, 2, 2, 60)
        assert len(compare(Job(Case(3, 6)), new, old, 5, 5, seconds=0)) == 1
    optima = [solve(Problem.random(3, 6, seed), "nash").value for seed in range(2)]
    assert [pair.new.value for pair in pairs] == [pair.old.value for pair in pairs] == pytest.approx(optima)


def test_ratios_are_of_new_to_old():
    pair = Pair(Result(1.0, False, 99.0, 110.0), Result(4.0, True, 100.0, 100.0))
    assert cells(Job(Case(3, 6)), [pair])[1:] == (1, "0, 1", "1 s, 4 s", "0.25", "0.9900", "10.0%, 0.0%")
