"""The options that give a table what only JSON can hold: shares and rules."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

from riskfair.display import counted, listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, phrases
from riskfair.files.choices import naming
from riskfair.files.names import Matcher
from riskfair.model.allocation import Bundle
from riskfair.model.problem import Problem

# The options with numbers that the reader of the table does not see.
_NUMERIC = ("entitlements", "endowments", "min_objects", "max_objects", "required", "good", "failed", "due")


def changes(options: Namespace, problem: Problem) -> dict[str, Any]:
    """The arguments for `problem.replace`. What a JSON file says stays, unless an option says otherwise."""
    agents, objects = Matcher("agent", problem.agents), Matcher("object", problem.objects)
    readers: dict[str, Callable[[list[str]], Any]] = {
        "entitlements": lambda texts: _numbers(texts, agents, [None] * len(problem.agents)),
        "endowments": lambda texts: _numbers(texts, agents, problem.endowments.tolist()),
        "min_objects": lambda texts: _numbers(texts, agents, problem.min_objects.tolist()),
        "max_objects": lambda texts: _numbers(texts, agents, problem.max_objects.tolist()),
        "forbidden": lambda texts: _forbidden(texts, agents, objects, problem),
        "required": lambda texts: _required(texts, agents, objects, problem),
        "conflicts": lambda texts: [*problem.conflicts, *_pairs(texts, objects)],
    }
    found = {}
    for field, read in readers.items():
        if texts := getattr(options, field):
            with naming(field):
                found[field] = read(texts)
    return found


def doubts(options: Namespace, problem: Problem) -> Iterator[str]:
    """For a table that suggests decimal commas."""
    texts = {field: getattr(options, field, None) or () for field in _NUMERIC}
    if "setup" in options:
        texts["welfare"] = [text for action, text in options.setup.typed if action.dest == "welfare"]
    for field, given in texts.items():
        yield from phrases.doubts(field, given, (*problem.agents, *problem.objects))


def _numbers(texts: list[str], agents: Matcher, values: list[Any]) -> list[Any]:
    """From one number for all, a number each in order, or `Ana=2,Ben=1`, which overrides those."""
    for text in (text for text in texts if "=" not in text):
        given = [phrases.number(part) for part in text.split(",")]
        if len(given) not in (1, len(values)):
            raise InputError(
                f"{counted(len(given), 'number')} for {counted(len(values), 'agent')}: name them, as in "
                f"{agents.labels[0]}=2"
            )
        values = given * len(values) if len(given) == 1 else given
    pairs = (pair for text in texts if "=" in text for pair in phrases.named(text, agents))
    for agent, text in phrases.each_once(pairs, agents).items():
        values[agent] = phrases.number(text)
    if missing := [
        quoted(label) for label, value in zip(agents.labels, values, strict=True) if value is None
    ]:
        raise InputError(f"every agent needs one, and there is none for {listed(missing, 5)}")
    return values


def _entries(texts: list[str], agents: Matcher) -> Iterator[tuple[Any, str]]:
    """The agent and the objects of each "Ana=Oslo,Rome"."""
    for text in texts:
        signs = [at for at, letter in enumerate(text) if letter == "="]
        if not signs:
            raise InputError(f"expected AGENT=OBJECT,OBJECT, not {quoted(text)}")
        sign = next((at for at in signs if agents.find(cells.clean(text[:at])) is not None), signs[0])
        yield agents.labels[phrases.position(text[:sign], agents)], text[sign + 1 :]


def _forbidden(texts: list[str], agents: Matcher, objects: Matcher, problem: Problem) -> dict[Any, Any]:
    bundles: dict[Any, Any] = dict(problem.forbidden)
    for agent, text in _entries(texts, agents):
        bundles[agent] = list(dict.fromkeys([*bundles.get(agent, ()), *phrases.labels(text, objects)]))
    return bundles


def _required(texts: list[str], agents: Matcher, objects: Matcher, problem: Problem) -> dict[Any, Any]:
    """Without a count, as in "chairs:2", an object stands for one copy or seat, or all of its parts."""
    parts = problem.parts
    bundles: dict[Any, dict[Any, float]] = {
        agent: dict(bundle.counts) if isinstance(bundle, Bundle) else dict.fromkeys(bundle, 1)
        for agent, bundle in problem.required.items()
    }
    for agent, text in _entries(texts, agents):
        for label, count in phrases.amounts(text, objects):
            bundles.setdefault(agent, {})[label] = parts.get(label, 1) if count is None else count
    return bundles


def _pairs(texts: list[str], objects: Matcher) -> list[tuple[Any, Any]]:
    groups = [phrases.labels(text, objects) for text in texts]
    for text, group in zip(texts, groups, strict=True):
        if len(group) < 2:
            raise InputError(f"expected two or more objects with commas between them, not {quoted(text)}")
    return [pair for group in groups for pair in combinations(group, 2)]
