"""Compare two commits: the CPU time of their builds, and riskfair's runs in the benchmark's rows.

Both are exported and built under build/against/. They take turns at every measurement, because a machine's
speed drifts by more than most changes are worth. Both read each problem from the same file. The exit
status is 1 if NEW fails a job, or if either beats the other's bound. It needs git, Cython and setuptools, on
Linux or macOS.
"""

import argparse
import json
import os
import re
import resource
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from bench.jobs import Job, Result
from bench.problems import build
from bench.rows import Row
from bench.runner import missing_data
from bench.suites import suites
from bench.tables import duration, hardware, markdown

ROOT = Path(__file__).resolve().parents[1]
HEADER = ("job", "seeds", "proven", "median", "ratio", "value", "gap", "")

# Run in a checkout. It answers each line with the result of that job in a new process, or with null.
WORKER = """
import functools, json, os, pathlib, sys, traceback
import bench.jobs, riskfair
from bench.jobs import Case, Job, measure

@functools.lru_cache(maxsize=1)
def read(file):
    try:
        return riskfair.Problem.read(file) if os.path.exists(file) else None
    except Exception:  # the job then fails
        traceback.print_exc()

for line in sys.stdin:
    fields, usual, seed, data, file = json.loads(line)
    problem = read(file)
    bench.jobs.build = lambda *_: problem
    # A job may have fields that came later, as long as it makes no use of them.
    fields = {key: value for key, value in fields.items() if key in Job.__match_args__ or value != usual[key]}
    if not os.fork():
        job = Job(Case(**fields.pop("case")), **fields)
        measure(job, seed, data and pathlib.Path(data), lambda got: print(json.dumps(vars(got)), flush=True))
        os._exit(0)
    if os.wait()[1]:
        print("null", flush=True)
"""


class Pair(NamedTuple):
    new: Result
    old: Result
    repeats: tuple[Result, ...] = ()  # of both, which on several threads may end differently

    @property
    def contradicts(self) -> bool:
        runs = self.new, self.old, *self.repeats
        return any(run.is_beaten_by(other.value) for run in runs for other in runs)

    @property
    def gain(self) -> float:
        """In value, as a share of the larger."""
        return (self.new.value - self.old.value) / (max(abs(self.new.value), abs(self.old.value)) or 1)


class Failed(Exception):
    """A checkout could not run a job."""

    def __init__(self, checkout: "Checkout", seed: int) -> None:
        self.checkout, self.seed = checkout, seed


class Checkout:
    """A built copy of the project, which runs jobs."""

    def __init__(self, folder: Path, data: Path | None) -> None:
        self.data = data and data.resolve()
        self.worker = subprocess.Popen(
            [sys.executable, "-c", WORKER],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(folder / "src")},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self) -> "Checkout":
        return self

    def __exit__(self, *failure: object) -> None:
        self.worker.communicate()

    def run(self, job: Job, seed: int, file: Path) -> Result:
        request = asdict(job), asdict(Job(None)), seed, self.data and str(self.data), str(file)
        print(json.dumps(request), file=self.worker.stdin, flush=True)
        if (answer := json.loads(self.worker.stdout.readline() or "null")) is None:
            raise Failed(self, seed)
        return Result(**answer)


def export(commit: str, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)


def build_seconds(folder: Path) -> float:
    """The CPU time of a build from nothing."""
    shutil.rmtree(folder / "build", ignore_errors=True)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def chosen_jobs(pattern: re.Pattern[str]) -> list[Job]:
    """Riskfair's own job in each row that matches."""
    jobs = [
        _jobs_of(row)[0]
        for name, suite in suites(30, 30).items()
        for row in suite.rows
        if pattern.search(f"{name} {row.name}")
    ]
    return [job for job in dict.fromkeys(jobs) if not job.is_peer]


def _jobs_of(row: Row) -> list[Job]:
    jobs = []
    row.sample(lambda job: jobs.append(job) or Result(0.0), 0)
    return jobs


def compare(job: Job, new: Checkout, old: Checkout, seeds: int, repeats: int, seconds: float) -> list[Pair]:
    """By seed, the quickest of the repeats. A slow job gets fewer repeats, and then fewer seeds."""
    pairs, spent = [], 0.0
    with TemporaryDirectory() as folder:
        for seed in range(seeds):
            file = Path(folder, f"{seed}.json")
            if job.solver != "sweep":  # which reads its problems from the data
                build(job.case, seed, new.data).write(file)
            runs = {new: [], old: []}
            for repeat in range(repeats):
                for checkout in (new, old) if (seed + repeat) % 2 else (old, new):
                    runs[checkout].append(result := checkout.run(job, seed, file))
                    spent += result.seconds
                if spent > seconds * (seed + 1) / seeds:
                    break
            quickest = (min(runs[each], key=lambda run: run.seconds) for each in (new, old))
            pairs.append(Pair(*quickest, (*runs[new], *runs[old])))
            if spent > seconds:
                break
    return pairs


def cells(pairs: list[Pair]) -> tuple:
    """The ratio of the times and the gain in value are medians over the seeds. NEW comes before OLD."""
    sides = [pair.new for pair in pairs], [pair.old for pair in pairs]
    is_open = any(run.proven is False for side in sides for run in side)
    has_bounds = all(run.bound is not None for side in sides for run in side)
    false = [str(seed) for seed, pair in enumerate(pairs) if pair.contradicts]
    return (
        len(pairs),
        ", ".join(str(sum(bool(run.proven) for run in side)) for side in sides),
        ", ".join(duration(median(run.seconds for run in side)) for side in sides),
        f"{median(pair.new.seconds / pair.old.seconds for pair in pairs):.2f}",
        f"{median(pair.gain for pair in pairs):+.2%}" * is_open,
        ", ".join(f"{median(run.gap for run in side):.1%}" for side in sides) * (is_open and has_bounds),
        f"FALSE BOUND on seed {', '.join(false)}" if false else "",
    )


def row_of(job: Job, new: Checkout, old: Checkout, options: argparse.Namespace) -> tuple[tuple, bool]:
    """Its cells, and whether they show a fault. OLD may well not know a job."""
    name, blank = f"{job}, {job.limit:g} s", [""] * (len(HEADER) - 2)
    if needed := missing_data(job, options.data):
        return (name, *blank, f"needs {needed} in --data DIR"), False
    try:
        pairs = compare(job, new, old, options.seeds, options.repeats, options.seconds)
    except Failed as failure:
        is_new = failure.checkout is new
        return (name, *blank, f"{'NEW' if is_new else 'OLD'} failed on seed {failure.seed}"), is_new
    return (name, *cells(pairs)), any(pair.contradicts for pair in pairs)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.against", description=__doc__)
    add = parser.add_argument
    add("old", metavar="OLD", help="a commit")
    add("new", nargs="?", default="HEAD", metavar="NEW", help="default: HEAD")
    add("--rows", type=re.compile, default="", metavar="REGEX", help="only rows whose 'SUITE ROW' matches")
    add("--builds", type=int, default=1, help="of each commit (default: 1)")
    add("--seeds", type=int, default=20, help="for each job (default: 20)")
    add("--repeats", type=int, default=5, help="of each seed (default: 5)")
    add("--seconds", type=float, default=20, help="of solving, after which a job gets no more (default: 20)")
    add("--data", type=Path, metavar="DIR", help="as for python -m bench")
    options = parser.parse_args()
    if min(options.builds, options.seeds, options.repeats) < 1:
        parser.error("--builds, --seeds and --repeats must be at least 1")
    if not (jobs := chosen_jobs(options.rows)):
        parser.error(f"no row matches {options.rows.pattern!r}")

    folders = [ROOT / "build" / "against" / side for side in ("new", "old")]
    for commit, folder in zip((options.new, options.old), folders, strict=True):
        export(commit, folder)
    print(f"{hardware()}\n{options.new} against {options.old}\n")
    for _ in range(options.builds):
        ours, theirs = map(build_seconds, folders)
        print(
            f"Build: {duration(ours)} of CPU against {duration(theirs)}, or {ours / theirs:.2f}", flush=True
        )

    rows, faults = [], 0
    with Checkout(folders[0], options.data) as new, Checkout(folders[1], options.data) as old:
        for job in jobs:
            row, is_fault = row_of(job, new, old, options)
            rows, faults = [*rows, row], faults + is_fault
            print(*row, sep=" | ", file=sys.stderr)
    print(f"\n{markdown(HEADER, rows)}")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
