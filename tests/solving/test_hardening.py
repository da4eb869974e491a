"""The core under abuse. scripts/sanitize.sh runs these with bounds checks and sanitizers too."""

import ctypes
import gc
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from instances import odd_problem
from probes import wait_for

from riskfair import InputError, Problem, Scenarios, Solver

WELFARES = ["egalitarian", "leximin", "nash", "utilitarian"]
HARD = Problem.random(12, 60, seed=0)

unsanitized = pytest.mark.skipif(
    "asan" in os.environ.get("LD_PRELOAD", ""), reason="AddressSanitizer reserves and withholds memory"
)


def solve_briefly(problem, welfare="egalitarian", timing="ex-post", **options):
    """However far a search gets in little time, what it says must hold."""
    solution = Solver(welfare, timing, **{"time_limit": 0.1, **options}).solve(problem)
    if solution.allocation is not None:
        evaluate = problem.ex_post if timing == "ex-post" else problem.ex_ante
        assert solution.value == pytest.approx(evaluate(solution.allocation, welfare), rel=1e-9)
        assert solution.value <= solution.bound
    assert solution.status != "infeasible"
    return solution


@pytest.mark.parametrize("welfare", WELFARES)
@pytest.mark.parametrize("timing", ["ex-post", "ex-ante"])
@pytest.mark.parametrize("n_objects", [63, 64, 65])
def test_the_edge_of_a_bitmask(n_objects, timing, welfare):
    """One agent alone values each object but the last few, which are worth enough to matter."""
    rng = np.random.default_rng(n_objects)
    weights = np.eye(3)[:, np.arange(n_objects) % 3] * rng.integers(1, 4, n_objects)
    weights[:, -3:] = rng.integers(10, 30, (3, 3))
    problem = Problem(weights, rng.uniform(0.3, 1, n_objects))
    evaluate = problem.ex_post if timing == "ex-post" else problem.ex_ante
    best = 0
    for last in np.ndindex(3, 3, 3):
        owners = np.append(np.arange(n_objects - 3) % 3, last)
        best = max(best, evaluate({agent: np.flatnonzero(owners == agent) for agent in range(3)}, welfare))
    solution = solve_briefly(problem, welfare, timing)
    assert solution.bound >= best * (1 - 1e-9)
    assert solution.status != "optimal" or solution.value == pytest.approx(best, rel=1e-9)
    solve_briefly(Problem.random(4, n_objects, seed=0), welfare, timing)


@pytest.mark.parametrize("shape", [(3, 63), (3, 64), (64, 64), (3, 65), (65, 70)])
def test_the_papers_methods_at_the_edge_of_a_bitmask(shape):
    problem = Problem.random(*shape, seed=0)
    solve_briefly(problem, method="stochastic-greedy")
    with pytest.raises(InputError, match="at most 64") if shape[1] > 64 else nullcontext():
        solve_briefly(problem, method="branch-and-bound")


@pytest.mark.parametrize("welfare", WELFARES)
@pytest.mark.parametrize("shape", [(63, 63), (64, 64), (65, 65), (300, 5), (300, 330)])
def test_many_agents(shape, welfare):
    solve_briefly(Problem.random(*shape, seed=0), welfare)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


LAYOUTS = {
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "float32": lambda array: array.astype(np.float32),
    "float16": lambda array: array.astype(np.float16),
    "big-endian": lambda array: array.astype(">f8"),
    "unaligned": lambda array: np.frombuffer(b"0" + array.tobytes(), offset=1).reshape(array.shape),
    "boolean": lambda array: array > 0.4,
    "uint8": lambda array: (array > 0.4).astype(np.uint8),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_any_array_means_what_its_list_does(layout):
    rng = np.random.default_rng(0)
    weights, probabilities, history = (layout(rng.random(shape)) for shape in [(3, 8), 8, (5, 8)])
    solver = Solver(time_limit=None, threads=1)
    for given, listed in [
        (Problem(weights, probabilities), Problem(weights.tolist(), probabilities.tolist())),
        (
            Problem(weights, risk=Scenarios(history)),
            Problem(weights.tolist(), risk=Scenarios(history.tolist())),
        ),
    ]:
        assert solver.solve(given).value == solver.solve(listed).value > 0


def test_solves_from_several_threads_at_once():
    problems = [odd_problem(seed, wider=True) for seed in range(20)] + [Problem.random(4, 11, seed=0)] * 4
    solver = Solver(time_limit=None, threads=2)
    alone = [solver.solve(problem) for problem in problems]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(solver.solve, problems))
    assert [solution.status for solution in together] == [solution.status for solution in alone]
    assert [solution.bound for solution in together] == pytest.approx(
        [s.bound for s in alone], rel=2e-9, abs=0
    )


@pytest.mark.parametrize("method", ["auto", "branch-and-bound", "stochastic-greedy"])
def test_an_exception_in_a_callback_stops_the_workers(method):
    def fail(_):
        raise LookupError("from the callback")

    before = set(threading.enumerate())
    with pytest.raises(LookupError, match="from the callback"):
        Solver(method=method, time_limit=600, threads=3, progress=fail).solve(HARD)
    wait_for(lambda: set(threading.enumerate()) <= before)


class MallocInfo(ctypes.Structure):
    """glibc's `mallinfo2`."""

    _fields_ = tuple((f"field_{k}", ctypes.c_size_t) for k in range(10))


def allocated():
    """Python's live blocks, and the bytes that malloc has handed out and not got back, if it can tell."""
    gc.collect()
    mallinfo = getattr(ctypes.CDLL(None), "mallinfo2", None) if sys.platform == "linux" else None
    if mallinfo is None:
        return np.array([sys.getallocatedblocks(), 0])
    mallinfo.restype = MallocInfo
    info = mallinfo()
    return np.array([sys.getallocatedblocks(), info.field_4 + info.field_7])  # mapped, and in the heaps


@unsanitized
def test_repeated_solves_do_not_grow_memory():
    """RISKFAIR_SOLVES=10000 in the environment makes this the full check."""
    problems = [odd_problem(seed, wider=seed % 2, max_agents=3, max_objects=4) for seed in range(23)]
    problems += [Problem.random(4, 9, seed=0), Problem.random(3, 12, seed=0).replace(probabilities=None)]
    solvers = [Solver(welfare, time_limit=None, threads=1) for welfare in WELFARES]
    before, counts = set(threading.enumerate()), []
    for _ in range(int(os.environ.get("RISKFAIR_SOLVES", 1000)) // 100):
        for solver in solvers:
            assert {each.status for each in solver.solve_many(problems)} <= {"optimal", "infeasible"}
        wait_for(lambda: set(threading.enumerate()) <= before)
        counts.append(allocated())
    # A leak shows in every round of 100 solves. A cache that fills, or a table that doubles, does not.
    blocks, size = np.median(np.diff(counts, axis=0), axis=0)
    assert blocks < 20
    assert size < 2000


@pytest.mark.parametrize("timing", ["ex-post", "ex-ante"])
@pytest.mark.parametrize("shape", [(5, 16), (10, 30), (20, 400)])
def test_the_smallest_memory_limit_still_gives_an_answer(shape, timing):
    solve_briefly(Problem.random(*shape, seed=0), timing=timing, memory_limit=1e6, time_limit=0.3)


@unsanitized
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_running_out_of_memory_is_an_answer_or_a_memory_error():
    # With one arena, malloc has no reserve that the cap would miss.
    environment = {**os.environ, "MALLOC_ARENA_MAX": "1"}
    script = Path(__file__).parents[1] / "support" / "starve.py"
    done = subprocess.run(
        [sys.executable, script], env=environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.splitlines()) == {"answer", "no memory"}
