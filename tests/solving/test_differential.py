"""A short slice of the differential run."""

import subprocess
import sys
from dataclasses import replace

import differential

from riskfair import Allocation, Problem, reference


def test_no_disagreement_on_any_vector_path():
    done = subprocess.run(
        [sys.executable, differential.__file__, "--count=300"], capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count(" 0 of 100 trials disagree") == 3
    assert "portable" in done.stdout


def test_a_false_proof_is_noticed():
    problem = Problem([[3, 1], [1, 3]], 0.5)
    swapped = Allocation(problem.agents, problem.objects, [1, 0])
    false = replace(reference.solve(problem), allocation=swapped, value=0.25, bound=0.25)
    faults = differential.faults(false, gap=0, finished=True)
    assert [fault.split()[1] for fault in faults] == ["BOUND", "OPTIMUM"]
