"""From the options that say what happened to the arguments of `record`."""

from argparse import Namespace
from typing import Any

from riskfair.cli import sources
from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells, names, phrases
from riskfair.files.choices import naming
from riskfair.files.names import Matcher
from riskfair.files.outcomes import read_outcomes
from riskfair.files.reading import STANDARD_INPUT
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem

_LISTS = ("good", "failed", "due")
_ALL, _NONE = "all", "none"


def stated(options: Namespace, problem: Problem, allocation: Allocation) -> dict[str, Any]:
    given = [keyword for keyword in (*_LISTS, "quality") if getattr(options, keyword)]
    if not given:
        return {"qualities": _read(options, problem)}
    if options.outcomes is not None:
        raise InputError(f"give --outcomes or --{given[0]}, not both")
    lists: dict[str, list[Any]] = {}
    qualities: dict[Any, Any] = {}
    for keyword in given:
        with naming(keyword):
            if keyword in _LISTS:
                lists[keyword] = _listed(keyword, getattr(options, keyword), problem, allocation, qualities)
                continue
            things = Matcher("object", problem.objects)
            for j, typed in (pair for text in options.quality for pair in phrases.named(text, things)):
                _add(qualities, problem.objects[j], None, phrases.number(typed))
    for keyword in lists:
        if any(_is_word(text, _ALL, problem) for text in getattr(options, keyword)):
            _add_the_rest(keyword, problem, allocation, lists, qualities)
    return lists | {"qualities": qualities}


def _is_word(text: str, word: str, problem: Problem) -> bool:
    return names.same(text, word) and Matcher("object", problem.objects).find(text) is None


def _add_the_rest(
    keyword: str,
    problem: Problem,
    allocation: Allocation,
    lists: dict[str, list[Any]],
    qualities: dict[Any, Any],
) -> None:
    """The word "all" stands for whatever no other option names."""
    chores, named = set(problem.chores), {label for labels in lists.values() for label in labels}
    for label, held in zip(problem.objects, allocation.counts.T, strict=True):
        if label in named or (label in chores) != (keyword == "due"):
            continue
        if label not in qualities:
            lists[keyword].append(label)
        elif isinstance(qualities[label], dict):
            for holder in held.nonzero()[0]:
                qualities[label].setdefault(problem.agents[holder], float(keyword != "failed"))


def _read(options: Namespace, problem: Problem) -> dict[Any, Any]:
    path = options.allocation if options.outcomes is None else options.outcomes
    if options.outcomes is None and path == STANDARD_INPUT:
        raise InputError("nothing says what happened: give --good, --failed or --outcomes")
    with sources.telling(options) as notices:
        reading = read_outcomes(
            path,
            problem.agents,
            problem.objects,
            set(problem.chores),
            encoding=sources.encoding(path, options),
            in_plan=options.outcomes is None,
        )
        notices += reading.notices
    return reading.document


def _listed(
    keyword: str, texts: list[str], problem: Problem, allocation: Allocation, qualities: dict[Any, Any]
) -> list[Any]:
    """The objects that are named whole. A count of someone's copies goes into `qualities`."""
    people, things = Matcher("agent", problem.agents), Matcher("object", problem.objects)
    copies, labels = problem.copies, []
    for text in map(cells.clean, texts):
        if any(_is_word(text, word, problem) for word in ("", _NONE, _ALL)):
            continue
        lead, sign, rest = text.partition("=")
        agent = people.find(cells.clean(lead)) if sign and things.find(text) is None else None
        for label, count in phrases.amounts(text if agent is None else rest, things):
            held = allocation.counts[:, problem.objects.index(label)]
            if agent is not None and not held[agent]:
                raise InputError(f"{quoted(problem.agents[agent])} does not hold {quoted(label)}")
            if count is None and (agent is None or label not in copies):
                labels.append(label)
                continue
            holder = _holder_of_copies(keyword, label, agent, held.nonzero()[0].tolist(), problem)
            name, most = problem.agents[holder], int(held[holder])
            if (count := most if count is None else count) not in range(most + 1):
                raise InputError(f"{quoted(name)} holds {most} of {quoted(label)}, not {count}")
            _add(qualities, label, name, (most - count if keyword == "failed" else count) / most)
    return list(dict.fromkeys(labels))


def _holder_of_copies(
    keyword: str, label: Any, agent: int | None, holders: list[int], problem: Problem
) -> int:
    if label not in problem.copies or not holders:
        raise InputError(f"nobody holds copies of {quoted(label)}, so it takes no count: see --quality")
    if (label in problem.chores) != (keyword == "due"):
        raise InputError(
            f"{quoted(label)} is {'no' if keyword == 'due' else 'a'} chore, and --due is for those"
        )
    if agent is None and len(holders) > 1:
        example = f"{problem.agents[holders[0]]}={label}:1"
        raise InputError(f"several agents hold {quoted(label)}: say whose, as in {quoted(example)}")
    return holders[0] if agent is None else agent


def _add(qualities: dict[Any, Any], label: Any, holder: Any, quality: float) -> None:
    if holder is None and label not in qualities:
        qualities[label] = quality
    elif holder is None or qualities.setdefault(label, {}).setdefault(holder, quality) != quality:
        raise InputError(f"{quoted(label)} is given two different outcomes: keep one")
