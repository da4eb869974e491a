"""Threads, memory and the log."""

import io
import math
import re
from collections import deque

import numpy as np
import pytest

from riskfair import InputError, Problem, Solver
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import WorkerPool
from riskfair.engines.start import first_allocation
from riskfair.model.problem import instance_of
from riskfair.solving import cores
from riskfair.solving.portfolio import ROUTES, route_for

NEAR_TIES = Problem(np.ones((5, 30)), 0.5 + 1e-6 * np.random.default_rng(0).random(30))


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "200000 100000", "cpu.max": "8 1"}, 2),
        ("0::/seen/from/outside", {"cpu.max": "50000 100000"}, 0.5),
        ("3:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": "300000\n", "cpu/a/cpu.cfs_period_us": "100000"}, 3),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
        ("nonsense", {"cpu.max": "1 1"}, math.inf),
    ],
)
def test_a_containers_quota_is_read(tmp_path, groups, files, quota):
    for name, text in {
        "proc/self/cgroup": groups,
        **{f"sys/fs/cgroup/{k}": v for k, v in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_quota(tmp_path) == quota


@pytest.mark.parametrize(("quota", "threads"), [(0.5, 1), (2.5, 3), (math.inf, 64)])
def test_the_default_threads_keep_to_the_quota(monkeypatch, quota, threads):
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert cores.available_cores() == threads


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_shares_out_exactly_the_memory_limit(route):
    assert sum(share.memory for share in route.shares) == pytest.approx(1)


def test_an_engine_gets_no_more_threads_than_its_memory_holds():
    task = Task(instance_of(NEAR_TIES), threads=32, memory_limit=2e7)
    for share in route_for(task).shares:
        own = share.task(task)
        assert own.threads == 1 or own.threads * share.engine.bytes_per_thread(own) <= own.memory_limit / 2


@pytest.mark.parametrize("memory", [1e3, 3e4, 1e6])
def test_the_enumeration_ends_when_memory_cuts_empty_its_list(memory):
    problem = Problem(NEAR_TIES.weights[:4, :16], NEAR_TIES.probabilities[:16])
    task = Task(instance_of(problem), memory_limit=memory)
    record = Record(task.instance, task.welfare)
    first_allocation(task, record, None)
    engine = BundleSearch(task, record)
    engine.run(20_000)
    assert engine.idle or record.closed
    assert record.bound >= problem.ex_post({i: range(i, 16, 4) for i in range(4)})


class Counter:
    """A worker whose jobs are ranges of numbers to visit."""

    def __init__(self, jobs, seen):
        self.jobs, self.seen, self.left = jobs, seen, range(0)

    @property
    def busy(self):
        return bool(self.left)

    def run(self, budget):
        try:
            self.left = self.left or self.jobs.pop()
        except IndexError:
            return 0
        self.seen += self.left[: math.ceil(budget)]
        self.left = self.left[math.ceil(budget) :]
        return budget

    def share(self):
        if len(self.left) > 1:
            self.jobs.append(self.left[1::2])
            self.left = self.left[::2]


def test_a_worker_pool_does_every_job_once_however_its_threads_change():
    jobs, seen = deque([range(3000), range(3000, 3001)]), []
    pool = WorkerPool(Record(instance_of(NEAR_TIES), Solver().welfare), jobs, lambda: Counter(jobs, seen), 7)
    for threads in [4, 1, 3, 2] * 100:
        pool.run(50, threads)
    assert not pool.unfinished
    assert sorted(seen) == list(range(3001))


LINE = re.compile(r" *[\d.]+ s  (\S.*?) +value (none yet|\S+) +bound (\S+) +gap [\d.e-]+%")


def test_the_log_names_the_engine_of_each_improvement_and_ends_with_their_times():
    lines = []
    solution = Solver(threads=1, log=lines.append).solve(Problem.random(5, 14, seed=0))
    improvements = [match.groups() for match in map(LINE.fullmatch, lines) if match]
    timed = [re.fullmatch(r" *[\d.]+ s  in (.+)", line)[1] for line in lines[len(improvements) :]]
    assert {engine for engine, _, _ in improvements} <= set(timed)
    assert {"start", "local search", "bundles"} <= set(timed)
    assert improvements[-1] == ("bundles", f"{solution.value:.6g}", f"{solution.bound:.6g}")


def test_the_log_goes_where_it_is_sent(capsys):
    problem, file = Problem.random(2, 4, seed=0), io.StringIO()
    Solver(log=file).solve(problem)
    Solver().solve(problem)
    assert "in start" in file.getvalue()
    assert capsys.readouterr() == ("", "")
    Solver(log=True).solve(problem)
    assert "in start" in capsys.readouterr().err
    with pytest.raises(InputError, match="log must be"):
        Solver(log="solve.log")
