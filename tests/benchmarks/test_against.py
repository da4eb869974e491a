"""The comparison of two commits pairs the same jobs, and hides neither a failure nor a false bound."""

import re
import sys
from argparse import Namespace
from pathlib import Path

import pytest

from riskfair import Problem, solve

ROOT = Path(__file__).parents[2]
if not (ROOT / "bench").is_dir() or sys.platform == "win32":
    pytest.skip("it needs the benchmarks, and fork", allow_module_level=True)
sys.path.append(str(ROOT))

from bench.against import Checkout, Pair, cells, chosen_jobs, compare, row_of  # noqa: E402
from bench.jobs import Job, Result  # noqa: E402
from bench.problems import Case  # noqa: E402


def test_each_of_our_jobs_is_chosen_once():
    jobs = chosen_jobs(re.compile("(small|baseline|programs) 5x12"))
    assert [job.solver for job in jobs] == ["auto", "branch-and-bound"]
    assert len(chosen_jobs(re.compile(""))) > 50


@pytest.mark.skipif(not list((ROOT / "src").rglob("*.so")), reason="the checkout is not built in place")
def test_both_checkouts_solve_each_seed():
    with Checkout(ROOT, None) as new, Checkout(ROOT, None) as old:
        pairs = compare(Job(Case(3, 6), welfare="nash"), new, old, 2, 2, 60)
        assert len(compare(Job(Case(3, 6)), new, old, 5, 5, seconds=0)) == 1
    optima = [solve(Problem.random(3, 6, seed), "nash").value for seed in range(2)]
    assert [pair.new.value for pair in pairs] == [pair.old.value for pair in pairs] == pytest.approx(optima)


@pytest.mark.skipif(not list((ROOT / "src").rglob("*.so")), reason="the checkout is not built in place")
def test_only_a_failure_of_the_new_commit_is_a_fault(tmp_path):
    options, job = (
        Namespace(seeds=1, repeats=1, seconds=60, data=tmp_path),
        Job(Case(3, 6), welfare="unknown"),
    )

    class Answering:
        data = None

        def run(self, job, seed, file):
            return Result(1.0)

    with Checkout(ROOT, None) as failing:
        found = [row_of(job, *sides, options) for sides in [(failing, Answering()), (Answering(), failing)]]
        found.append(row_of(Job(Case(0, 0, "spliddit"), "sweep"), failing, failing, options))
    assert [(row[-1], is_fault) for row, is_fault in found] == [
        ("NEW failed on seed 0", True),
        ("OLD failed on seed 0", False),
        ("needs spliddit in --data DIR", False),
    ]


def test_figures_are_of_new_against_old():
    pair = Pair(Result(1.0, False, 99.0, 110.0), Result(4.0, True, 100.0, 100.0))
    assert cells([pair]) == (1, "0, 1", "1 s, 4 s", "0.25", "-1.00%", "10.0%, 0.0%", "")
    assert cells([Pair(Result(1.0, False, -20.0), Result(1.0, False, -10.0))])[-3:] == ("-50.00%", "", "")


def test_proofs_that_disagree_are_shown():
    low, high = Result(1.0, True, 99.0, 99.0), Result(4.0, True, 100.0, 100.0)
    assert cells([Pair(high, high), Pair(low, high), Pair(high, low)])[-1] == "FALSE BOUND on seed 1, 2"


def test_a_false_proof_in_a_slower_repeat_is_shown():
    class Wavering:
        def __init__(self, *results):
            self.data, self.results = None, iter(results)

        def run(self, job, seed, file):
            return next(self.results)

    right, wrong = Result(1.0, True, 100.0, 100.0), Result(2.0, True, 90.0, 90.0)
    [pair] = compare(Job(Case(3, 6)), Wavering(right, wrong), Wavering(right, right), 1, 2, 60)
    assert (pair.new, pair.contradicts) == (right, True)
