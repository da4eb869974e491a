"""The first allocation and the annealing for problems in counts."""

import numpy as np
import pytest
from rankings import ranked_tasks

from riskfair import Problem, Solver
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.local import CountSearch
from riskfair.engines.start import greedy_counts, hand_out


@pytest.mark.parametrize("risk", ["none", "plain", "scenarios", "graded"])
@pytest.mark.parametrize("welfare", ["egalitarian", "nash", "utilitarian"])
def test_annealing_alone_finds_nearly_every_small_optimum(welfare, risk):
    reached = []
    for task, ranked in ranked_tasks(welfare, risk, 30):
        record = Record(task.instance, task.welfare)
        record.offer(greedy_counts(task))
        CountSearch(task, record).run(6)
        assert ranked or not record.version
        reached += [record.value == pytest.approx(ranked[0][0][0], rel=1e-3)] if ranked else []
    assert np.mean(reached) >= 0.9


@pytest.mark.parametrize("welfare", ["egalitarian", "utilitarian"])
def test_handing_out_leftovers_breaks_no_rule_and_lowers_no_value(welfare):
    for task, ranked in ranked_tasks(welfare, "plain", 30):
        for (value,), holdings in ranked[::7]:
            fuller = hand_out(task, holdings)
            assert task.instance.breach(fuller) is None
            assert Evaluator(task.instance, task.welfare).value(fuller) >= value - 1e-12 * abs(value)


def test_where_somebody_must_go_without_the_others_are_still_treated_fairly():
    problem = Problem([[8, 1], [1, 9], [0, 0]], copies=2)
    solution = Solver().solve(problem)
    assert (solution.status, solution.value) == ("optimal", 0)
    assert solution.allocation.counts.tolist() == [[2, 0], [0, 2], [0, 0]]
