"""The options that give a table what only JSON can hold: shares and rules."""

import re
from argparse import Namespace
from collections.abc import Callable
from itertools import combinations
from typing import Any

from riskfair.display import counted, listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells
from riskfair.files.names import Matcher
from riskfair.model.problem import Problem

# A name may hold commas and equals signs, and a number holds neither.
_NAMED_NUMBER = re.compile(r"(.+?)=([^,=]*)(?:,|\Z)", re.DOTALL)


def changes(options: Namespace, problem: Problem) -> dict[str, Any]:
    """The arguments for `problem.replace`. What a JSON file says stays, unless an option says otherwise."""
    agents, objects = Matcher("agent", problem.agents), Matcher("object", problem.objects)
    readers: dict[str, Callable[[list[str]], Any]] = {
        "entitlements": lambda texts: _numbers(texts, agents, [None] * len(problem.agents)),
        "endowments": lambda texts: _numbers(texts, agents, problem.endowments.tolist()),
        "min_objects": lambda texts: _numbers(texts, agents, problem.min_objects.tolist()),
        "max_objects": lambda texts: _numbers(texts, agents, problem.max_objects.tolist()),
        "forbidden": lambda texts: _bundles(texts, agents, objects, dict(problem.forbidden)),
        "required": lambda texts: _bundles(texts, agents, objects, dict(problem.required)),
        "conflicts": lambda texts: [*problem.conflicts, *_pairs(texts, objects)],
    }
    found = {}
    for field, read in readers.items():
        if texts := getattr(options, field):
            try:
                found[field] = read(texts)
            except InputError as failure:
                raise InputError(f"--{field.replace('_', '-')}: {failure}") from None
    return found


def _numbers(texts: list[str], agents: Matcher, values: list[Any]) -> list[Any]:
    """From one number for all, a number each in order, or `Ana=2,Ben=1`, which overrides those."""
    for text in (text for text in texts if "=" not in text):
        given = [_number(part) for part in text.split(",")]
        if len(given) not in (1, len(values)):
            raise InputError(
                f"{counted(len(given), 'number')} for {counted(len(values), 'agent')}: name them, as in "
                f"{agents.labels[0]}=2"
            )
        values = given * len(values) if len(given) == 1 else given
    named: set[int] = set()
    for text in (text for text in texts if "=" in text):
        position = 0
        while position < len(text):
            pair = _NAMED_NUMBER.match(text, position)
            if pair is None:
                raise InputError(f"expected AGENT=NUMBER, not {quoted(text[position:])}")
            agent = _position(pair[1], agents)
            if agent in named:
                raise InputError(f"{quoted(agents.labels[agent])} is named twice")
            named.add(agent)
            values[agent], position = _number(pair[2]), pair.end()
    if missing := [
        quoted(label) for label, value in zip(agents.labels, values, strict=True) if value is None
    ]:
        raise InputError(f"every agent needs one, and there is none for {listed(missing, 5)}")
    return values


def _number(text: str) -> float:
    value, kind = cells.read_cell(text.strip().removesuffix("%"))
    if kind not in (cells.PLAIN, cells.POINT, cells.POINT_OR_THOUSANDS):
        raise InputError(f"expected a number such as 2 or 0.5, not {quoted(text)}")
    if "%" in text:
        return value / 100
    return int(value) if value.is_integer() else value


def _bundles(texts: list[str], agents: Matcher, objects: Matcher, bundles: dict[Any, Any]) -> dict[Any, Any]:
    for text in texts:
        signs = [at for at, letter in enumerate(text) if letter == "="]
        if not signs:
            raise InputError(f"expected AGENT=OBJECT,OBJECT, not {quoted(text)}")
        sign = next((at for at in signs if agents.find(cells.clean(text[:at])) is not None), signs[0])
        agent = agents.labels[_position(text[:sign], agents)]
        bundles[agent] = list(dict.fromkeys([*bundles.get(agent, ()), *_objects(text[sign + 1 :], objects)]))
    return bundles


def _pairs(texts: list[str], objects: Matcher) -> list[tuple[Any, Any]]:
    groups = [_objects(text, objects) for text in texts]
    for text, group in zip(texts, groups, strict=True):
        if len(group) < 2:
            raise InputError(f"expected two or more objects with commas between them, not {quoted(text)}")
    return [pair for group in groups for pair in combinations(group, 2)]


def _objects(text: str, objects: Matcher) -> list[Any]:
    """A list with commas, in which a name that has commas of its own is taken whole."""
    parts, found = text.split(","), []
    longest = 1 + max((str(label).count(",") for label in objects.labels), default=0)
    while parts:
        lengths = range(min(longest, len(parts)), 0, -1)
        length = next((n for n in lengths if objects.find(cells.clean(",".join(parts[:n]))) is not None), 1)
        found.append(objects.labels[_position(",".join(parts[:length]), objects)])
        del parts[:length]
    return found


def _position(text: str, known: Matcher) -> int:
    position = known.find(cells.clean(text))
    if position is None:
        raise InputError(known.unknown(text.strip()))
    return position
