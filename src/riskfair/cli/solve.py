"""`riskfair solve`."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskfair import display, files
from riskfair.cli import aids, console, history, inputs, pages, patterns, preparation
from riskfair.cli.console import Exit
from riskfair.cli.preparation import Prepared, Score
from riskfair.cluster.batch import BatchInterrupted
from riskfair.errors import InputError, MissingExtraError, RiskfairError
from riskfair.files.reading import name_of
from riskfair.files.settings import Setting
from riskfair.report.workbook import write_result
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
    agent_reports: str | None


def run(options: Namespace) -> Exit:
    _solver(options, None)  # a wrong option shows before any file is read
    options.files = [path for argument in options.files for path in patterns.expand(argument)]
    options.start = patterns.expand_to_one(options.start)
    options.scenarios = patterns.expand_to_one(options.scenarios)
    options.carry = patterns.expand_to_one(options.carry)
    targets = {
        "--output": options.output,
        "--report": options.report,
        "--agent-reports": options.agent_reports,
    }
    jobs = [_Job(path, *(_filled(pattern, path) for pattern in targets.values())) for path in options.files]
    if len(jobs) > 1:
        if options.start is not None:
            raise InputError("--start belongs to one problem: give one file")
        for flag, pattern in targets.items():
            if pattern is not None and _PLACEHOLDER not in pattern:
                raise InputError(
                    f"with several files, {flag} needs {_PLACEHOLDER} in its path, for each file's name"
                )
    pages.check_options(options)
    aids.check_options(options, len(jobs))
    written = inputs.check_paths(
        [*options.files, options.scenarios, options.carry],
        [path for job in jobs for path in (job.output, job.report)],
    )
    return _solve_several(jobs, options, written) if jobs[1:] else _solve_one(jobs[0], options, written)


def _filled(pattern: str | None, path: str) -> str | None:
    return pattern and pattern.replace(_PLACEHOLDER, Path(path).stem)


def _load(job: _Job, options: Namespace, written: set[Path]) -> Prepared:
    patterns.check_matched(job.path)  # only now, so that it does not stop the other files
    prepared = preparation.prepare(job.path, options, brief=len(options.files) > 1)
    problem = prepared.problem
    if advice := history.advice(problem, options):
        console.note(advice)
        prepared.notices.append(advice)
    pages.check_paths(job.agent_reports, problem, written)
    if job.output is not None:
        files.check_allocation_path(job.output, problem.agents, problem.objects)
    return prepared


def _solve_one(job: _Job, options: Namespace, written: set[Path]) -> Exit:
    prepared = _load(job, options, written)
    problem = prepared.problem
    start = None if options.start is None else inputs.load_allocation(options.start, problem, options)
    with _cluster(options.scheduler) as executor:
        try:
            solution, interrupted = _solver(options, executor).solve(problem, start), False
        except Interrupted as stop:
            solution, interrupted = stop.solution, True
            console.say("Interrupted: this is the best so far.")
        score = preparation.scored(prepared, solution.allocation, options)
        results = aids.skipped(options)
        try:
            if not options.json:
                console.result(score.after(solution))
            if solution.allocation is not None and not interrupted:
                results = aids.run(problem, solution.allocation, options)
                interrupted = results.status is Exit.INTERRUPTED
            if options.json:
                console.result_as_json(solution.to_dict() | score.fields | results.to_dict())
        finally:
            status = _deliver(job, prepared, solution, score, options, interrupted, results.found)
    return Exit.INTERRUPTED if interrupted else max(status, results.status)


def _solve_several(jobs: list[_Job], options: Namespace, written: set[Path]) -> Exit:
    """Each result is shown and written as it comes, so a failure or Ctrl-C loses none of the others."""
    entries: list[dict[str, Any]] = [{"file": job.path, "status": "interrupted"} for job in jobs]
    statuses = [Exit.DONE]
    loaded: dict[int, Prepared] = {}

    def finish(index: int, answer: Solution | Exception) -> None:
        job = jobs[index]
        if isinstance(answer, Solution):
            score = preparation.scored(loaded[index], answer.allocation, options)
            entries[index] |= answer.to_dict() | score.fields
            if not options.json:
                console.result(f"== {name_of(job.path)}\n{score.after(answer)}\n")
            statuses.append(_deliver(job, loaded[index], answer, score, options, interrupted=False, found={}))
        else:
            message = str(answer) if isinstance(answer, RiskfairError) else repr(answer)
            entries[index] |= {"status": "error", "message": message}
            console.error(
                message if message.startswith(name_of(job.path)) else f"{name_of(job.path)}: {message}"
            )
            statuses.append(Exit.BAD_INPUT if isinstance(answer, InputError) else Exit.NO_ALLOCATION)

    for index, job in enumerate(jobs):
        try:
            loaded[index] = _load(job, options, written)
        except InputError as failure:
            finish(index, failure)
    places = list(loaded)
    with _cluster(options.scheduler) as executor:
        try:
            _solver(options, executor).solve_many(
                [each.problem for each in loaded.values()], lambda at, answer: finish(places[at], answer)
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


def _deliver(
    job: _Job,
    prepared: Prepared,
    solution: Solution,
    score: Score,
    options: Namespace,
    interrupted: bool,
    found: dict[str, Any],
) -> Exit:
    """Write the files asked for, with what the aids have `found`, and say what the result alone does not."""
    about = f"{name_of(job.path)}: " if len(options.files) > 1 else ""
    if solution.reason and options.json:
        console.note(about + solution.reason)
    unproven = solution.status in (Status.FEASIBLE, Status.UNKNOWN)
    if unproven and not interrupted and solution.seconds >= 0.9 * options.time_limit:
        console.note(f"{about}the time limit ended the search; a longer --time-limit may improve or prove it")
    if solution.allocation is None:
        for path in filter(None, (job.output, job.report, job.agent_reports)):
            console.note(f"there is no allocation, so {name_of(path)} is not written")
        return Exit.NO_ALLOCATION
    try:
        if job.output is not None:
            facts = pages.facts(job.path, score, options).items()
            stated = [
                *options.setup.to_store(options, job.output),
                *(Setting(heading.lower(), fact) for heading, fact in facts),
                *(Setting("note", notice) for notice in pages.notes(prepared, options)),
            ]
            write_result(job.output, solution.allocation, solution, prepared.source, stated)
            console.say(f"Wrote {name_of(job.output)}")
        if interrupted:  # an audit may take seconds
            for path in filter(None, (job.report, job.agent_reports)):
                console.note(f"{name_of(path)} is not written; `riskfair evaluate` can write it")
        else:
            title = _filled(options.title, job.path)
            render = pages.renderer(prepared, solution, score, options, title, found)
            pages.write(job.report, job.agent_reports, prepared.problem, render)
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
