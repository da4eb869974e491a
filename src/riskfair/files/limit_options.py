"""The options --limit and --total-limit, such as "price=100", "memory per orbit=40" and "Oslo,Rome>=1"."""

import re
from collections.abc import Iterator
from typing import Any

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import attributes, cells, names, phrases
from riskfair.files.descriptions import Columns
from riskfair.files.names import Matcher
from riskfair.files.supply_options import check_unambiguous, no_column

_LIMIT = re.compile(r"(?P<what>.*?[^<>])(?P<sign>[<>]?=)(?P<amounts>[^=]*)", re.DOTALL)
_PER = re.compile(r"(?:^| )per ", re.IGNORECASE)
_SIGNS = str.maketrans({"\u2264": "<=", "\u2265": ">="})

Sizes = dict[Any, float]


def _parts(text: str) -> tuple[str, str, str]:
    parts = _LIMIT.fullmatch(text.translate(_SIGNS))
    if parts is None or "=" in parts["what"]:
        raise InputError(
            "expected what is limited and an amount, as in price=100 (at most), credits=10..30, credits=10.. "
            f"(at least) or price=Ana:100,Ben:80, not {quoted(text)}. In a shell, <= and >= need quotes"
        )
    return cells.clean(parts["what"]), parts["sign"], parts["amounts"]


def _readings(what: str) -> Iterator[tuple[str, str, str | None]]:
    """Each way to take it as a column of sizes, a column of categories and one category, plainest first."""
    yield what, "", None
    for sizes, rest in [
        *((what[: per.start()], what[per.end() :]) for per in _PER.finditer(what)),
        ("", what),
    ]:
        yield cells.clean(sizes), cells.clean(rest), None
        for colon in re.finditer(":", rest):
            yield cells.clean(sizes), cells.clean(rest[: colon.start()]), cells.clean(rest[colon.end() :])


def references(text: str) -> list[list[str]]:
    """The texts that must name columns, for each way to read the option."""
    return [[part for part in reading[:2] if part] for reading in _readings(_parts(text)[0])]


def limits(
    text: str, total: bool, columns: Columns, agents: Matcher, objects: Matcher, notices: list[str]
) -> list[dict[str, Any]]:
    """As a JSON file holds them."""
    what, sign, amounts = _parts(text)
    sides = _sides(sign, amounts, total, agents)
    groups = _groups(what, columns, objects, notices)
    return [{"sizes": sizes, **sides, "total": total, "name": name} for name, sizes in groups.items()]


def _groups(what: str, columns: Columns, objects: Matcher, notices: list[str]) -> dict[str, Sizes]:
    """By name, the sizes of each limit that it stands for."""
    if what in columns.named:
        check_unambiguous(what, columns, objects)
        if attributes.holds_words(columns.named[what]):
            return _by_category("", what, None, columns, objects, notices)
        sizes = attributes.sizes(columns.named[what], notices)
        return {columns.named[what].heading or what: dict(zip(objects.labels, sizes, strict=True))}
    for sized, grouped, only in _readings(what):
        if grouped in columns.named and (not sized or sized in columns.named):
            return _by_category(sized, grouped, only, columns, objects, notices)
    is_list = "," in what or any(
        objects.find(cells.clean(it)) is not None for it in (what, what.rpartition(":")[0])
    )
    if columns.headings is not None and not is_list:
        missing = [part for part in map(cells.clean, _PER.split(what)) if part and part not in columns.named]
        raise no_column([*missing, what][0], columns, "objects, as in Oslo,Rome=1", objects)
    given = phrases.amounts(what, objects)
    if len(dict(given)) < len(given):
        raise InputError(f"an object is named twice in {quoted(what)}")
    return {what: {label: 1 if size is None else size for label, size in given}}


def _by_category(
    sized: str, grouped: str, only: str | None, columns: Columns, objects: Matcher, notices: list[str]
) -> dict[str, Sizes]:
    column = columns.named[grouped]
    members = attributes.categories(column, notices)
    if only is not None:
        known = list(members)
        members = {name: rows for name, rows in members.items() if names.same(name, only)}
        if not members:
            raise InputError(f"{quoted(only)} is not in {column.title}, which holds {listed(known, 8)}")
    sizes = attributes.sizes(columns.named[sized], notices) if sized else [1.0] * len(objects.labels)
    prefix = f"{columns.named[sized].heading} in " if sized else ""
    return {
        f"{prefix}{column.heading} {name}": {objects.labels[row]: sizes[row] for row in rows}
        for name, rows in members.items()
    }


def _sides(sign: str, text: str, total: bool, agents: Matcher) -> dict[str, Any]:
    """`at_least` and `at_most`, from "100", "Ana:100,Ben:80" or "100,Ben:80"."""

    def bounds(amount: str) -> tuple[float | None, float | None]:
        if sign == "=":
            return phrases.bounds(amount)
        return (None, phrases.number(amount)) if sign == "<=" else (phrases.number(amount), None)

    if ":" not in text:
        least, most = bounds(text)
        return {"at_least": least, "at_most": most}
    if total:
        raise InputError(f"a total is one amount for all agents together, unlike {quoted(text)}")
    head, comma, rest = text.partition(",")
    has_default = bool(comma) and ":" not in head and agents.find(cells.clean(text.partition(":")[0])) is None
    found = dict.fromkeys(range(len(agents.labels)), bounds(head)) if has_default else {}
    pairs = phrases.named(rest if has_default else text, agents, ":")
    found |= {i: bounds(amount) for i, amount in phrases.each_once(pairs, agents).items()}
    return {
        field: {agents.labels[i]: pair[side] for i, pair in found.items() if pair[side] is not None} or None
        for side, field in enumerate(("at_least", "at_most"))
    }
