"""--alternatives, --sensitivity and --maximin-shares."""

from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

from riskfair import display
from riskfair.aids import digest
from riskfair.aids.digest import Digest
from riskfair.aids.maximin import maximin_shares
from riskfair.aids.regrets import sensitivity
from riskfair.aids.solvers import solver_for, time_for_each
from riskfair.cli import console
from riskfair.cli.aid_options import DRAWS
from riskfair.cli.console import Exit
from riskfair.errors import InputError
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem

# Each is an option, a field of the JSON and a keyword of the page.
_NAMES = ("alternatives", "sensitivity", "maximin_shares")
_SEARCH = ("threads", "seed", "gap", "memory_limit")


@dataclass
class Results:
    found: dict[str, Any] = field(
        default_factory=dict
    )  # None for an aid that was asked for, and gave nothing
    status: Exit = Exit.DONE

    def to_dict(self) -> dict[str, Any]:
        def plain(result: Any) -> Any:
            return [*map(plain, result)] if isinstance(result, list) else result and result.to_dict()

        return {name: plain(result) for name, result in self.found.items()}


def asked(options: Namespace) -> list[str]:
    return [name for name in _NAMES if getattr(options, name) is not None]


def check_options(options: Namespace, n_files: int = 1) -> None:
    if options.draws is not None and options.sensitivity is None:
        raise InputError("--draws needs --sensitivity")
    if n_files > 1 and (names := asked(options)):
        raise InputError(f"{_flag(names[0])} belongs to one problem: give one file")


def skipped(options: Namespace) -> Results:
    return Results(dict.fromkeys(asked(options)))


def run(problem: Problem, kept: Allocation, options: Namespace) -> Results:
    """Prints each result as it comes, unless JSON is asked for. A failure or Ctrl-C loses no other."""
    results = skipped(options)
    for name in results.found:
        from riskfair.solver import Interrupted  # only now, since an audit alone needs no engine

        try:
            try:
                results.found[name] = _computed(name, problem, kept, options)
            except Interrupted as stop:  # of the aids, only the list has anything to show before its end
                results.found[name] = stop.alternatives
                raise
            finally:
                if results.found[name] is not None and not options.json:
                    console.result(f"\n{_as_text(name, results.found[name], problem, kept)}")
        except KeyboardInterrupt:
            console.say(f"Interrupted: {_flag(name)} was not finished.")
            results.status = Exit.INTERRUPTED
            break
        except InputError as failure:
            console.error(f"{_flag(name)}: {failure}")
            results.status = Exit.BAD_INPUT
    return results


def _computed(name: str, problem: Problem, kept: Allocation, options: Namespace) -> Any:
    if console.is_watched():
        console.say(f"Working on {_flag(name)} ...")
    search = {key: getattr(options, key) for key in _SEARCH if key in options}
    goal, limit = {"welfare": options.welfare, "timing": options.timing}, options.time_limit
    if name == "alternatives":
        solver = solver_for(1, goal | search | {"time_limit": limit, "progress": console.is_watched()})
        return solver.alternatives(problem, options.alternatives)
    if name == "sensitivity":
        draws = options.draws or DRAWS
        each = time_for_each(draws, limit)
        return sensitivity(problem, kept, options.sensitivity, draws, **goal, **search, time_limit=each)
    each = time_for_each(len(problem.agents), limit)
    return maximin_shares(problem, options.maximin_shares, **search, time_limit=each)


def _as_text(name: str, result: Any, problem: Problem, kept: Allocation) -> str:
    if name == "alternatives":
        found, changes = digest.of_alternatives(result, kept)
        rows = [(*row, moves) for row, moves in zip(found.rows, changes, strict=True)]
        return _block("The best allocations", found, display.table_of_lists([*found.header, "changes"], rows))
    if name == "sensitivity":
        heading, found = "Sensitivity", digest.of_sensitivity(result)
    else:
        heading, found = "Maximin shares", digest.of_maximin_shares(result, problem, kept, problem.agents)
    return _block(heading, found, display.table(found.header, found.rows))


def _block(heading: str, found: Digest, table: str) -> str:
    return "\n".join([heading, display.wrapped(" ".join(found.lines)), *(["", table] if found.rows else [])])


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
