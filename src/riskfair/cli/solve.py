"""`riskfair solve`."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskfair import display, files
from riskfair.cli import console, inputs, patterns
from riskfair.cli.console import Exit
from riskfair.cluster.batch import BatchInterrupted
from riskfair.errors import InputError, MissingExtraError, RiskfairError
from riskfair.files.reading import name_of
from riskfair.io import write_allocation
from riskfair.model.problem import Problem
from riskfair.report.page import write_report
from riskfair.solution import Solution, Status
from riskfair.solver import Interrupted, Solver
from riskfair.solving.log import LogTarget

_PLACEHOLDER = "{name}"
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class _Job:
    """A problem's file, and where its results go."""

    path: str
    output: str | None
    report: str | None


def run(options: Namespace) -> Exit:
    _solver(options, None)  # a wrong option shows before any file is read
    options.files = [path for argument in options.files for path in patterns.expand(argument)]
    options.start = patterns.expand_to_one(options.start)
    options.scenarios = patterns.expand_to_one(options.scenarios)
    jobs = [
        _Job(path, _filled(options.output, path), _filled(options.report, path)) for path in options.files
    ]
    if len(jobs) > 1:
        if options.start is not None:
            raise InputError("--start belongs to one problem: give one file")
        for flag, pattern in (("--output", options.output), ("--report", options.report)):
            if pattern is not None and _PLACEHOLDER not in pattern:
                raise InputError(
                    f"with several files, {flag} needs {_PLACEHOLDER} in its path, for each file's name"
                )
    inputs.check_report_name(options.report)
    inputs.check_paths(
        [*options.files, options.scenarios], [path for job in jobs for path in (job.output, job.report)]
    )
    return _solve_one(jobs[0], options) if len(jobs) == 1 else _solve_several(jobs, options)


def _filled(pattern: str | None, path: str) -> str | None:
    return pattern and pattern.replace(_PLACEHOLDER, Path(path).stem)


def _load(job: _Job, options: Namespace) -> Problem:
    patterns.check_matched(job.path)  # only now, so that it does not stop the other files
    problem = inputs.load_problem(job.path, options, brief=len(options.files) > 1)
    if job.output is not None:
        files.check_allocation_path(job.output, problem.agents, problem.objects)
    return problem


def _solve_one(job: _Job, options: Namespace) -> Exit:
    problem = _load(job, options)
    start = None if options.start is None else inputs.load_allocation(options.start, problem, options)
    with _cluster(options.scheduler) as executor:
        try:
            solution, interrupted = _solver(options, executor).solve(problem, start), False
        except Interrupted as stop:
            solution, interrupted = stop.solution, True
            console.say("Interrupted: this is the best so far.")
        try:
            if options.json:
                console.result_as_json(solution.to_dict())
            else:
                console.result(str(solution))
        finally:
            status = _deliver(job, solution, options, interrupted)
    return Exit.INTERRUPTED if interrupted else status


def _solve_several(jobs: list[_Job], options: Namespace) -> Exit:
    """Each result is shown and written as it comes, so a failure or Ctrl-C loses none of the others."""
    entries: list[dict[str, Any]] = [{"file": job.path, "status": "interrupted"} for job in jobs]
    statuses = [Exit.DONE]

    def finish(index: int, answer: Solution | Exception) -> None:
        job = jobs[index]
        if isinstance(answer, Solution):
            entries[index] |= answer.to_dict()
            if not options.json:
                console.result(f"== {name_of(job.path)}\n{answer}\n")
            statuses.append(_deliver(job, answer, options, interrupted=False))
        else:
            message = str(answer) if isinstance(answer, RiskfairError) else repr(answer)
            entries[index] |= {"status": "error", "message": message}
            console.error(
                message if message.startswith(name_of(job.path)) else f"{name_of(job.path)}: {message}"
            )
            statuses.append(Exit.BAD_INPUT if isinstance(answer, InputError) else Exit.NO_ALLOCATION)

    problems: dict[int, Problem] = {}
    for index, job in enumerate(jobs):
        try:
            problems[index] = _load(job, options)
        except InputError as failure:
            finish(index, failure)
    places = list(problems)
    with _cluster(options.scheduler) as executor:
        try:
            _solver(options, executor).solve_many(
                problems.values(), lambda at, answer: finish(places[at], answer)
            )
        except BatchInterrupted as stop:
            for index, answer in zip(places, stop.solutions, strict=True):
                if answer is not None and entries[index]["status"] == "interrupted":
                    finish(index, answer)
            left = [entry["file"] for entry in entries if entry["status"] == "interrupted"]
            console.say(f"Interrupted. Not solved: {display.listed(left, 5) or 'none'}")
            statuses.append(Exit.INTERRUPTED)
    if options.json:
        console.result_as_json(entries)
    return max(statuses)


def _solver(options: Namespace, executor: Executor | None) -> Solver:
    return Solver(
        options.welfare,
        options.timing,
        method=options.method,
        time_limit=options.time_limit,
        gap=options.gap,
        threads=options.threads,
        seed=options.seed,
        progress=console.is_watched(),
        memory_limit=options.memory_limit,
        executor=executor,
        log=_log_target() if options.verbose else None,
    )


def _log_target() -> LogTarget:
    """True writes above the progress line. Without a terminal, a closed pipe must not end the solve."""
    return True if console.is_watched() else console.say


def _deliver(job: _Job, solution: Solution, options: Namespace, interrupted: bool) -> Exit:
    """Write the files asked for, and say what the result alone does not."""
    about = f"{name_of(job.path)}: " if len(options.files) > 1 else ""
    if solution.reason and options.json:
        console.note(about + solution.reason)
    unproven = solution.status in (Status.FEASIBLE, Status.UNKNOWN)
    if unproven and not interrupted and solution.seconds >= 0.9 * options.time_limit:
        console.note(f"{about}the time limit ended the search; a longer --time-limit may improve or prove it")
    if solution.allocation is None:
        for path in filter(None, (job.output, job.report)):
            console.note(f"there is no allocation, so {name_of(path)} is not written")
        return Exit.NO_ALLOCATION
    try:
        if job.output is not None:
            write_allocation(job.output, solution)
            console.say(f"Wrote {name_of(job.output)}")
        if job.report is not None and interrupted:  # an audit may take seconds
            console.note(f"{name_of(job.report)} is not written; `riskfair evaluate --report` can write it")
        elif job.report is not None:
            write_report(job.report, solution.problem, solution)
            console.say(f"Wrote {name_of(job.report)}")
    except InputError as failure:
        console.error(failure)
        return Exit.BAD_INPUT
    return Exit.DONE


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError("--scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as failure:  # its transports and its address parser each raise their own
        raise InputError(f"cannot reach a Dask scheduler at {display.quoted(address)}: {failure}") from None
    with client:
        workers = len(client.nthreads())
        console.say(f"Connected to {display.text(address)}: {display.counted(workers, 'worker')}")
        if not workers:
            console.note("the work will wait until a worker joins")
        yield client.get_executor()
