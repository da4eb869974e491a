"""A Dask cluster that changes under a solve: lost jobs, a closed client, late parts and new workers."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from probes import Gated, InParts, Overrunning, wait_for

from riskfair import Problem, RiskfairError, Solver
from riskfair.cluster import signals, spread
from riskfair.cluster.jobs import Jobs

distributed = pytest.importorskip("distributed")

PROBLEM = Problem.random(4, 10, seed=1)


def optimum(welfare="egalitarian"):
    return pytest.approx(Solver(welfare, time_limit=None, threads=1).solve(PROBLEM).value, rel=1e-9)


@pytest.fixture
def cluster():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    # By address, so that it has an event loop of its own, which stops when it closes.
    with distributed.Client(cluster.scheduler_address, set_as_default=False) as client:
        yield client


def solver_on(client, method, welfare="egalitarian", time_limit=None):
    return Solver(welfare, method=method, time_limit=time_limit, executor=client.get_executor())


def started(folder):
    return len(list(folder.iterdir()))


def when_started(folder, jobs, action, work):
    """The result of `work()`, with `action()` called as soon as that many jobs have started."""

    def act():
        wait_for(lambda: started(folder) >= jobs)
        action()

    with ThreadPoolExecutor(1) as thread:
        acted = thread.submit(act)
        result = work()
        acted.result()
    return result


def fail_once(sign, _):
    if not sign.exists():
        sign.touch()
        raise ConnectionError("lost")
    return "done"


def test_a_retry_runs_again(client, tmp_path, monkeypatch):
    # Dask remembers a task for as long as its future lives, which otherwise depends on the garbage collector.
    futures, submit = [], client.submit
    monkeypatch.setattr(client, "submit", lambda job: futures.append(submit(job)) or futures[-1])
    with Jobs(client.get_executor()) as jobs:
        jobs.send("job", lambda: partial(fail_once, tmp_path / "failed"))
        while not (ended := jobs.collect()):
            pass
    assert ended == ("job", "done")


def test_a_closed_client_is_an_error(client):
    solver = solver_on(client, InParts())
    client.close()
    with pytest.raises(RiskfairError, match="the Dask client is closed"):
        solver.solve_many([PROBLEM])
    with pytest.raises(RiskfairError, match="the Dask client is closed"):
        solver.solve(PROBLEM)


def test_a_client_that_closes_during_a_batch(client, tmp_path):
    solver = solver_on(client, Gated(tmp_path, needed=99, whole=True))
    answers = when_started(tmp_path, 1, client.close, lambda: solver.solve_many([PROBLEM] * 3))
    assert ["the Dask client is closed" in str(answer) for answer in answers] == [True] * 3


def test_a_client_that_closes_leaves_the_parts_to_the_caller(client, tmp_path):
    solver = solver_on(client, Gated(tmp_path, needed=2))
    with pytest.warns(RuntimeWarning, match="the Dask client is closed"):
        solution = when_started(tmp_path, 1, client.close, lambda: solver.solve(PROBLEM))
    assert (solution.status, solution.value) == ("optimal", optimum())


def test_a_late_part_on_another_machine_returns_its_work(cluster, client, tmp_path, monkeypatch):
    def clock():
        return time.monotonic() + (started(tmp_path) == 2) * (3600 - spread.MOST_MARGIN)

    cluster.scale(2)
    client.wait_for_workers(2)
    monkeypatch.setattr(signals.Signal, "set", lambda _: None)  # no file is shared
    monkeypatch.setattr(spread, "monotonic", clock)
    solution = solver_on(client, Overrunning(tmp_path), time_limit=3600).solve(PROBLEM)
    assert solution.value == optimum()
    assert solution.bound >= optimum().expected


@pytest.mark.parametrize("size", [2, 8])
def test_a_batch_uses_a_worker_that_joins(cluster, client, tmp_path, size):
    solver = solver_on(client, Gated(tmp_path, needed=2, whole=True))
    answers = when_started(tmp_path, 1, lambda: cluster.scale(2), lambda: solver.solve_many([PROBLEM] * size))
    assert [answer.value for answer in answers] == [optimum()] * size


@pytest.mark.parametrize("welfare", ["egalitarian", "leximin"])
def test_a_spread_solve_uses_more_workers_than_it_had_parts(cluster, client, tmp_path, welfare):
    solver = solver_on(client, Gated(tmp_path, needed=3, idle=((0, 2), (1, 2))), welfare)
    solution = when_started(tmp_path, 1, lambda: cluster.scale(3), lambda: solver.solve(PROBLEM))
    assert (solution.status, solution.value) == ("optimal", optimum(welfare))


@pytest.mark.parametrize("welfare", ["egalitarian", "leximin"])
def test_parts_of_two_partitions_do_not_add_up_to_a_proof(cluster, client, tmp_path, welfare):
    one_of_each = ((0, 2), (1, 4), (1, 6))
    solver = solver_on(client, Gated(tmp_path, needed=3, idle=one_of_each), welfare)
    solution = when_started(tmp_path, 1, lambda: cluster.scale(3), lambda: solver.solve(PROBLEM))
    assert solution.status == "feasible"
    assert solution.bound >= optimum().expected
