"""Batches, and one problem in parts: on threads, on processes and on a Dask cluster."""

import _thread
import doctest
import multiprocessing
import os
import pickle
import re
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from probes import Dying, Endless, InParts, Overrunning, Picky, Shirking, wait_for

from riskfair import BatchInterrupted, InputError, Interrupted, Problem, Solver
from riskfair.cluster import batch, spread
from riskfair.cluster.capacity import Capacity
from riskfair.methods.exhaustive import Exhaustive

PROBLEM = Problem.random(4, 10, seed=1)
BATCH = [Problem.random(n_agents, 7, seed=n_agents) for n_agents in (4, 3, 2, 5)]


def optimum(problem, welfare="egalitarian"):
    solution = Solver(welfare, time_limit=None, threads=1).solve(problem)
    assert solution.status == "optimal"
    return pytest.approx(solution.value, rel=1e-9)


def process_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as executor:
        yield executor


@pytest.fixture(scope="module")
def processes():
    with process_pool() as executor:
        yield executor


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def dask(client):
    client.wait_for_workers(2)
    return client.get_executor()


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    return request.getfixturevalue(request.param)


class Forgetful(Executor):
    """Runs jobs at once, but loses the first few."""

    def __init__(self, losses):
        self.losses = losses

    def submit(self, job):
        future = Future()
        self.losses -= 1
        if self.losses >= 0:
            future.set_exception(ConnectionError("lost"))
        else:
            future.set_result(job())
        return future


def test_capacity(executor):
    assert Capacity(executor).now() == 2


def test_only_executors_are_taken(client):
    with pytest.raises(InputError, match="get_executor"):
        Solver(executor=client)


def check_batch(executor):
    ended, reports = {}, []
    solver = Solver(method=Picky(), time_limit=None, executor=executor, progress=reports.append)
    results = solver.solve_many(iter([*BATCH, "no problem"]), on_result=ended.__setitem__)
    assert ended == dict(enumerate(results))
    assert isinstance(results[1], ArithmeticError)
    assert isinstance(results[4], InputError)
    for index in (0, 2, 3):
        assert results[index].problem == BATCH[index]
        assert results[index].value == optimum(BATCH[index])
    assert sorted(report.value for report in reports) == sorted(results[index].value for index in (0, 2, 3))


def test_a_batch_keeps_its_order_and_survives_failures():
    check_batch(None)


def test_a_batch_on_an_executor(executor):
    check_batch(executor)


def test_a_batch_counts_problems_on_standard_error(capsys):
    assert Solver().solve_many([]) == []
    assert capsys.readouterr().err == ""
    Solver(progress=True).solve_many(BATCH)
    assert "/4" in capsys.readouterr().err


def test_an_interrupted_batch_keeps_what_had_ended():
    with pytest.raises(BatchInterrupted) as caught:
        Solver(method=Picky(KeyboardInterrupt)).solve_many(BATCH)
    first, *rest = pickle.loads(pickle.dumps(caught.value)).solutions
    assert first.value == optimum(BATCH[0])
    assert rest == [None] * 3


def test_a_batch_retries_lost_jobs_but_not_for_ever():
    assert Solver(executor=Forgetful(2)).solve_many(BATCH[:1])[0].value == optimum(BATCH[0])
    assert isinstance(Solver(executor=Forgetful(3)).solve_many(BATCH[:1])[0], ConnectionError)


@pytest.mark.parametrize("welfare", ["egalitarian", "leximin"])
def test_parts_prove_the_optimum(executor, welfare):
    solution = Solver(welfare, method=InParts(), time_limit=None, executor=executor).solve(PROBLEM)
    assert solution.status == "optimal"
    assert solution.value == optimum(PROBLEM, welfare)
    assert solution.bound == optimum(PROBLEM, welfare)
    assert solution.statistics["parts"] == 2 * spread.PARTS_PER_WORKER


@pytest.mark.parametrize("welfare", ["egalitarian", "leximin"])
def test_one_open_part_is_no_proof(threads, welfare):
    solution = Solver(welfare, method=Shirking(), time_limit=None, executor=threads).solve(PROBLEM)
    assert solution.status == "feasible"
    assert solution.bound >= optimum(PROBLEM).expected


def test_infeasibility_needs_every_part(threads):
    # Five objects in a ring of conflicts cannot be split between two agents, which no count shows.
    ring = Problem.random(2, 5, seed=0).replace(
        min_objects=[2, 3], conflicts=[(j, (j + 1) % 5) for j in range(5)]
    )
    assert Solver(method=InParts(), executor=threads).solve(ring).status == "infeasible"
    assert Solver(method=Shirking(), executor=threads).solve(ring).status == "unknown"


def test_a_gap_stops_the_parts_early(threads):
    solution = Solver(method=InParts(), gap=0.05, time_limit=None, executor=threads).solve(PROBLEM)
    assert solution.gap <= 0.05
    assert solution.bound >= optimum(PROBLEM).expected


def test_the_time_limit_leaves_a_true_bound(threads, tmp_path):
    solution = Solver(method=Endless(tmp_path), time_limit=0.5, executor=threads).solve(PROBLEM)
    assert solution.status != "optimal"
    assert solution.bound >= optimum(PROBLEM).expected
    wait_for(lambda: not any(tmp_path.iterdir()))


def test_ctrl_c_calls_the_parts_back(executor, tmp_path):
    def interrupt_once_busy(_):
        if not pressed and len(list(tmp_path.iterdir())) == 2:
            pressed.append(True)
            _thread.interrupt_main()

    pressed = []
    solver = Solver(
        method=Endless(tmp_path), time_limit=None, executor=executor, progress=interrupt_once_busy
    )
    with pytest.raises(Interrupted) as caught:
        solver.solve(PROBLEM)
    assert caught.value.solution.status == "feasible"
    wait_for(lambda: not any(tmp_path.iterdir()))


def test_the_example_of_batch_interrupted():
    failed, attempted = doctest.testmod(batch)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("on_workers", [False, True])
def test_a_batch_logs_each_problem_under_its_heading(executor, on_workers):
    lines = []
    solver = Solver(time_limit=None, executor=executor if on_workers else None, log=lines.append)
    answers = solver.solve_many(BATCH)
    sections = sorted("\n".join(lines).split("Problem ")[1:])
    for number, (section, answer) in enumerate(zip(sections, answers, strict=True), start=1):
        assert section.startswith(f"{number} of 4\n")
        assert f"value {answer.value:.6g} " in section


def test_the_log_names_the_engine_and_the_part(executor):
    lines = []
    solver = Solver(method=InParts(), time_limit=None, executor=executor, log=lines.append)
    solution = solver.solve(PROBLEM)
    found = next(line for line in lines if f"value {solution.value:.6g} " in line)
    assert re.search(r" s  (start|local search|max-min|bundles|tree) [1-4]/4 ", found)
    assert any(line.endswith("in local search, summed over the parts") for line in lines)
    assert not any("spread" in line for line in lines)


def test_an_exhaustive_search_is_spread(threads, monkeypatch):
    monkeypatch.setattr(Exhaustive, "run", _only_in_parts(Exhaustive.run))
    solution = Solver(method="exhaustive", time_limit=None, executor=threads).solve(BATCH[0])
    assert (solution.status, solution.value) == ("optimal", optimum(BATCH[0]))
    assert solution.statistics["parts"] == 4


def _only_in_parts(run):
    return lambda method, task, record: task.part[1] > 1 and run(method, task, record)


def test_a_late_part_returns_its_work(executor, tmp_path, monkeypatch):
    """The parts are given an hour. Once two run, the caller's clock jumps to where its time is nearly up."""

    def clock():
        jumped[0] |= len(list(tmp_path.iterdir())) == 2
        return time.monotonic() + jumped[0] * (3600 - spread.MOST_MARGIN)

    jumped = [False]
    monkeypatch.setattr(spread, "monotonic", clock)
    solution = Solver(method=Overrunning(tmp_path), time_limit=3600, executor=executor).solve(PROBLEM)
    assert solution.value == optimum(PROBLEM)
    assert solution.bound >= optimum(PROBLEM).expected


def test_lost_parts_are_sent_again():
    solution = Solver(method=InParts(), time_limit=None, executor=Forgetful(2)).solve(PROBLEM)
    assert (solution.status, solution.value) == ("optimal", optimum(PROBLEM))


def test_a_worker_of_another_release_is_refused(processes, monkeypatch):
    monkeypatch.setattr("riskfair.__version__", "0.0")
    with pytest.warns(RuntimeWarning, match="the caller has 0.0"):
        solution = Solver(method=InParts(), time_limit=None, executor=processes).solve(PROBLEM)
    assert (solution.status, solution.value) == ("optimal", optimum(PROBLEM))


def test_a_broken_pool_leaves_the_parts_to_the_caller(tmp_path):
    with process_pool() as pool, pytest.warns(RuntimeWarning, match="BrokenProcessPool"):
        solution = Solver(method=Dying(tmp_path, os.getpid()), time_limit=None, executor=pool).solve(PROBLEM)
    assert (solution.status, solution.value) == ("optimal", optimum(PROBLEM))


def test_killing_a_dask_worker_gives_the_same_optimum(dask, tmp_path):
    solution = Solver(method=Dying(tmp_path, os.getpid()), time_limit=None, executor=dask).solve(PROBLEM)
    assert (tmp_path / "killed").exists()
    assert (solution.status, solution.value) == ("optimal", optimum(PROBLEM))
