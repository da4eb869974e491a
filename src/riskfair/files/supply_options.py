"""The options --copies, --parts, --seats and --chores: one value for all, a column, or objects by name."""

from collections.abc import Sequence
from typing import Any

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import attributes, cells, names, phrases
from riskfair.files.attributes import Column
from riskfair.files.descriptions import Columns
from riskfair.files.layout import Advice
from riskfair.files.names import Matcher
from riskfair.spelling import did_you_mean

_ALL = "all"
_READINGS = {
    "copies": "copies, so the weights are per copy",
    "parts": "parts, so the weights are for the whole",
    "seats": "seats, the most holders of each object",
    "chores": "chores, whose weights are costs",
}

Range = tuple[Any, Any]  # the least and the most, either of which may be None


def references(text: str) -> list[list[str]]:
    """The texts that must name columns, for each way to read the option."""
    readings = [[cells.clean(part) for part in parts] for parts in ([text], text.split("..", 1))]
    return [[part for part in parts if part and not _is_for_all(part)] for parts in readings]


def guess(
    keyword: str, texts: Sequence[str], replaced: bool, columns: Columns, notices: list[str]
) -> Column | None:
    """The column whose heading says that it holds this, unless an option says otherwise."""
    found = [column for word, column in columns.guessed if word == keyword]
    if not found:
        return None
    named = any(part in columns.named for text in texts for parts in references(text) for part in parts)
    if replaced or named or any(_is_for_all(text) or names.same(text, _ALL) for text in texts):
        notices.append(Advice(f"skipped, as --{keyword} is given: {listed([it.title for it in found])}"))
        return None
    column, *others = found
    if others:
        raise InputError(
            f"both {column.title} and {others[0].title} could hold the {keyword}: choose one with --{keyword}"
        )
    notices.append(
        f"{column.title} is read as {_READINGS[keyword]}: confirm it with --{keyword} "
        f"{quoted(column.heading)}; {column.bracket_advice}"
    )
    return column


def units(
    keyword: str,
    texts: Sequence[str],
    guessed: Column | None,
    columns: Columns,
    objects: Matcher,
    n_agents: int,
    notices: list[str],
) -> dict[Any, Any]:
    """`{object: count}` or `{object: (least, most)}`. A name overrides a column, and that a value for all."""
    ranged, size = keyword == "seats", len(objects.labels)
    for_all: list[list[Range | None]] = []
    by_column = [] if guessed is None else [attributes.counts(guessed, notices, ranged)]
    by_name: list[tuple[int, str]] = []
    for text in map(cells.clean, texts):
        if _is_for_all(text):
            for_all.append([phrases.bounds(text)] * size)
        elif text in columns.named:
            by_column.append(attributes.counts(columns.named[text], notices, ranged))
        elif "=" in text:
            by_name += phrases.named(text, objects)
        elif ranged and ".." in text:
            least, most = (_side(side, columns, size, notices) for side in text.split("..", 1))
            by_column.append(
                [None if pair == (None, None) else pair for pair in zip(least, most, strict=True)]
            )
        else:
            raise no_column(text, columns, "OBJECT=NUMBER")
    if len(for_all) > 1 or len(by_column) > 1:
        raise InputError(
            f"give one {'number for all objects' if len(for_all) > 1 else 'column'}, not several"
        )
    found = {j: entry for each in for_all + by_column for j, entry in enumerate(each) if entry is not None}
    found |= {j: phrases.bounds(text) for j, text in phrases.each_once(iter(by_name), objects).items()}
    if not ranged and any(least is not None for least, _ in found.values()):
        raise InputError("expected a whole number: only seats have a range")
    return {
        objects.labels[j]: most if least is None else (least, max(n_agents, least) if most is None else most)
        for j, (least, most) in found.items()
    }


def _side(text: str, columns: Columns, size: int, notices: list[str]) -> list[Any]:
    """One end of a range such as "min..max" or "1..capacity"."""
    text = cells.clean(text)
    if not text or _is_for_all(text):
        return [phrases.number(text) if text else None] * size
    if text not in columns.named:
        raise no_column(text, columns, "OBJECT=NUMBER")
    return [entry and entry[1] for entry in attributes.counts(columns.named[text], notices)]


def chores(texts: Sequence[str], guessed: Column | None, columns: Columns, objects: Matcher) -> list[Any]:
    marked = [] if guessed is None else [guessed]
    found: list[Any] = []
    for text in map(cells.clean, texts):
        if text in columns.named:
            check_unambiguous(text, columns, objects)
            marked.append(columns.named[text])
        elif names.same(text, _ALL) and objects.find(text) is None:
            found += objects.labels
        elif "," in text or objects.find(text) is not None or columns.headings is None:
            found += phrases.labels(text, objects)
        else:
            raise no_column(text, columns, "objects, or 'all'", objects)
    for column in marked:
        found += [label for label, mark in zip(objects.labels, attributes.marks(column), strict=True) if mark]
    return found


def _is_for_all(text: str) -> bool:
    try:
        phrases.bounds(text)
    except InputError:
        return False
    return True


def check_unambiguous(text: str, columns: Columns, objects: Matcher) -> None:
    if objects.find(text) is not None:
        raise InputError(f"{quoted(text)} is both an object and {columns.named[text].title}: rename one")


def no_column(text: str, columns: Columns, otherwise: str, objects: Matcher | None = None) -> InputError:
    if columns.headings is None:
        return InputError(f"expected {otherwise}, not {quoted(text)}: only a table has columns")
    if hint := did_you_mean(text, [*columns.headings, *(objects.labels if objects else ())]):
        return InputError(f"there is no column{' or object' * bool(objects)} {quoted(text)}{hint}")
    known = listed([quoted(heading) for heading in columns.headings], 12)
    nor = "" if objects is None else f" {objects.unknown(text)}"
    return InputError(
        f"there is no column {quoted(text)}: name one of {known} by its heading or letter, or give "
        f"{otherwise}.{nor}".removesuffix(".")
    )
