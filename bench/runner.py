"""Runs each job in a process of its own, and keeps the results."""

import hashlib
import multiprocessing
import signal
import sys
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from time import monotonic

import riskfair
from bench.jobs import Job, Result, measure
from bench.problems import DATA
from bench.programs import PACKAGES
from bench.store import Store
from bench.tables import duration

# Seconds for building a problem and a peer's model, on top of the job's own limit.
SET_UP = 120


class Unavailable(Exception):
    """A job cannot run here, or has failed. The message says why."""


class OutOfTime(Exception):
    """A job is not stored, and the run's minutes are over."""


class Runner:
    def __init__(self, store: Store, data: Path | None, deadline: float, any_build: bool) -> None:
        self.store, self.data, self.deadline, self.any_build = store, data, deadline, any_build
        self.build = _fingerprint()
        self.results: dict[tuple[Job, int], Result] = {}  # those that this run has used
        self.spent = 0.0  # the seconds that they took, now or earlier
        forks = "forkserver" in multiprocessing.get_all_start_methods()
        self.context = multiprocessing.get_context("forkserver" if forks else "spawn")
        if forks:
            self.context.set_forkserver_preload(["bench.runner"])

    def run(self, job: Job, seed: int) -> Result:
        """The stored result. riskfair's own are measured again after its code has changed."""
        if (job, seed) not in self.results:
            key = asdict(job), seed
            if key not in self.store or not (
                job.is_peer or self.any_build or self.store[key][0] == self.build
            ):
                self._check(job)
                began = monotonic()
                result = self._in_process(job, seed)
                self.store[key] = self.build, monotonic() - began, asdict(result)
                proof = ", proven" if result.proven else ""
                print(f"{job}, seed {seed}: {duration(result.seconds)}{proof}", file=sys.stderr)
            _, seconds, fields = self.store[key]
            self.spent += seconds
            self.results[job, seed] = Result(**fields)
        return self.results[job, seed]

    def contradictions(self) -> list[str]:
        """Each bound that another run's allocation has beaten. There must be none."""
        best: dict[tuple, float] = {}
        for (job, seed), result in self.results.items():
            goal = job.case, seed, job.welfare, job.timing
            best[goal] = max(best.get(goal, result.value), result.value)
        return [
            f"{job}, seed {seed}: the bound is {result.bound}, but {value} was reached"
            for (job, seed), result in self.results.items()
            if result.is_beaten_by(value := best[job.case, seed, job.welfare, job.timing])
        ]

    def _check(self, job: Job) -> None:
        if needed := missing_data(job, self.data):
            raise Unavailable(f"skipped: needs {needed} in --data DIR")
        if job.is_peer and find_spec(PACKAGES[job.solver]) is None:
            raise Unavailable(f"skipped: needs {PACKAGES[job.solver]}, from the extra `bench`")
        if monotonic() >= self.deadline:
            raise OutOfTime

    def _in_process(self, job: Job, seed: int) -> Result:
        ours, theirs = self.context.Pipe(duplex=False)
        process = self.context.Process(target=_work, args=(job, seed, self.data, theirs), daemon=True)
        process.start()
        theirs.close()
        result, end = None, monotonic() + job.limit + SET_UP
        try:
            while ours.poll(max(0, end - monotonic())):
                if result is None:  # a peer's clock has started; it may overrun, but not for long
                    end = monotonic() + 1.2 * job.limit + 1
                result = ours.recv()
        except EOFError:
            process.join()
            if process.exitcode:
                raise Unavailable(f"failed: exit status {process.exitcode} at seed {seed}") from None
        finally:
            if process.is_alive():
                process.kill()
            process.join()
            ours.close()
        if result is None:
            raise Unavailable(f"failed: no answer at seed {seed}")
        return result


def missing_data(job: Job, data: Path | None) -> str | None:
    needed = DATA.get(job.case.family)
    return None if needed and data and (data / needed).exists() else needed


def _work(job: Job, seed: int, data: Path | None, pipe) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # or a run cut short by Ctrl-C could be stored
    measure(job, seed, data, pipe.send)


def _fingerprint() -> str:
    """A hash of the code that decides how a solve goes."""
    package, digest = Path(riskfair.__file__).parent, hashlib.sha256()
    for pattern in (
        "_c*",
        "s*.py",
        "tolerances.py",
        "model/*",
        "engines/**/*",
        "methods/*",
        "paper/*",
        "solving/*",
    ):
        for path in sorted(package.glob(pattern)):
            if path.suffix in (".py", ".so", ".pyd"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
