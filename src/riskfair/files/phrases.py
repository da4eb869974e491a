"""Numbers, ranges and lists of names as they are typed in an option."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells
from riskfair.files.names import Matcher

_RANGE = re.compile(r"\.\.|\u2026|(?<=\d) *(?:-|\u2013|to) *(?=\d)")
_POINTED = re.compile(r"(?<!\d)\d++(?:\.\d+)+(?:[eE][-+]?\d+| *%)?")


def number(text: str) -> float:
    value, kind = cells.read_cell(text.strip().removesuffix("%"))
    if kind not in (cells.PLAIN, cells.POINT, cells.POINT_OR_THOUSANDS):
        raise InputError(f"expected a number such as 2 or 0.5, not {quoted(text)}")
    if "%" in text:
        return value / 100
    return int(value) if value.is_integer() else value


def doubts(keyword: str, texts: Iterable[str], labels: Sequence[Any] = ()) -> Iterator[str]:
    """A notice for each 1.500 in an option, for use beside a table in which that would not be a decimal."""
    for text in map(str.casefold, texts):
        for figure in dict.fromkeys(_POINTED.findall(text)):
            value, kind = cells.read_cell(figure)
            names = (str(label).casefold() for label in labels)
            if kind == cells.POINT_OR_THOUSANDS and not any(figure in it and it in text for it in names):
                yield (
                    f"--{keyword.replace('_', '-')}: {quoted(figure)} is read as {value:g}, not as "
                    f"{1000 * value:.0f}, whatever the table's decimal mark; to be sure, write "
                    f"{1000 * value:.0f} or {value:.4f}"
                )


def sides(text: str) -> tuple[str, str]:
    """The least and the most of "1..3", "1-3", "1.." or "3", where "" is a side that is left open."""
    *least, most = _RANGE.split(text, maxsplit=1)
    return "".join(least).strip(), most.strip()


def bounds(text: str) -> tuple[float | None, float | None]:
    least, most = sides(text)
    if not (least or most) or "..." in text:  # "1...3" is not from 1 to 0.3
        raise InputError(f"expected a number, or a range such as 1..3, not {quoted(text)}")
    return number(least) if least else None, number(most) if most else None


def position(text: str, known: Matcher) -> int:
    found = known.find(cells.clean(text))
    if found is None:
        raise InputError(known.unknown(text.strip()))
    return found


def named(text: str, known: Matcher, sign: str = "=") -> Iterator[tuple[int, str]]:
    """The positions and values of "Ana=2,Ben=1". A name may hold commas and signs; a value holds neither."""
    pattern, start = re.compile(rf"(.+?){sign}([^,{sign}]*)(?:,|\Z)", re.DOTALL), 0
    while start < len(text):
        pair = pattern.match(text, start)
        if pair is None:
            raise InputError(f"expected {known.kind.upper()}{sign}NUMBER, not {quoted(text[start:])}")
        yield position(pair[1], known), pair[2]
        start = pair.end()


def each_once(pairs: Iterator[tuple[int, str]], known: Matcher) -> dict[int, str]:
    found: dict[int, str] = {}
    for at, value in pairs:
        if at in found:
            raise InputError(f"{quoted(known.labels[at])} is named twice")
        found[at] = value
    return found


def labels(text: str, known: Matcher) -> list[Any]:
    """A list with commas, in which a name that has commas of its own is taken whole."""
    found = amounts(text, known)
    for label, amount in found:
        if amount is not None:
            raise InputError(f"expected only the name {quoted(label)}, without a number")
    return [label for label, _ in found]


def amounts(text: str, known: Matcher) -> list[tuple[Any, float | None]]:
    """The same, where a name may be followed by a number, as in "piano,chairs:4"."""
    parts, found = text.split(","), []
    longest = 1 + max((str(label).count(",") for label in known.labels), default=0)

    def split(entry: str) -> tuple[str, str | None]:
        name, _, amount = entry.rpartition(":")
        is_whole = known.find(cells.clean(entry)) is not None or known.find(cells.clean(name)) is None
        return (entry, None) if is_whole else (name, amount)

    while parts:
        entries = [(n, *split(",".join(parts[:n]))) for n in range(min(longest, len(parts)), 0, -1)]
        fitting = (
            e for e in entries if known.find(cells.clean(e[1])) is not None and "," not in (e[2] or "")
        )
        length, name, amount = next(fitting, entries[-1])
        if "%" in (amount or ""):
            raise InputError(f"expected a plain number after {quoted(name)}, not {quoted(amount)}")
        found.append((known.labels[position(name, known)], None if amount is None else number(amount)))
        del parts[:length]
    return found
