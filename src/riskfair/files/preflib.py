"""PrefLib's rankings (.soc, .soi, .toc, .toi) and categories (.cat), as weights."""

import re
from typing import Any, NamedTuple

import numpy as np

from riskfair.display import counted, listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, limits

EXTENSIONS = (".cat", ".soc", ".soi", ".toc", ".toi")

_START = re.compile(r"\s*#\s*FILE NAME\s*:.*\.(?:cat|[st]o[ci])\s*$", re.IGNORECASE | re.MULTILINE)
_LINE_BREAK = re.compile(r"\r\n?|\n")
_NUMBER = "[0-9]{1,12}+"
_GROUP = rf"\s*+(?:{_NUMBER}|\{{\s*+(?:{_NUMBER}\s*+(?:,\s*+{_NUMBER}\s*+)*+)?\}})\s*+"
_PREFERENCE = re.compile(rf"({_NUMBER})\s*+:((?:{_GROUP}(?:,{_GROUP})*+)?)")
_GROUPS = re.compile(r"\{[^}]*\}|[0-9]+")


class Text(NamedTuple):
    """A PrefLib file."""

    content: str
    kind: str  # as its extension says, or ""


def looks_like_one(content: str) -> bool:
    return _START.match(content[:1000]) is not None


def read(file: Text, notices: list[str]) -> dict[str, Any]:
    header, lines = _sections(file.content)
    kind = header.get("DATA TYPE", file.kind).lower()
    if f".{kind}" not in EXTENSIONS:
        raise InputError(f"its DATA TYPE is {quoted(kind)}, but only cat, soc, soi, toc and toi are read")
    if file.kind and (kind == "cat") != (file.kind == "cat"):
        raise InputError(f"its DATA TYPE is {quoted(kind)}, but its name ends in .{file.kind}: mend one")
    size = _count(header, "NUMBER ALTERNATIVES")
    n_categories = _count(header, "NUMBER CATEGORIES") if kind == "cat" else None
    limits.check_table(len(lines), size)
    if not lines:
        raise InputError("it holds no preferences")
    counts, rows = [], np.zeros((len(lines), size))
    for row, (number, line) in zip(rows, lines, strict=True):
        try:
            count, groups = _preference(line)
            _fill(row, groups, n_categories, is_complete=kind in ("soc", "toc"))
        except InputError as failure:
            raise InputError(f"line {number} {failure}") from None
        counts.append(count)
    n_voters = sum(counts)
    if "NUMBER VOTERS" in header and (stated := _count(header, "NUMBER VOTERS")) != n_voters:
        raise InputError(
            f"its NUMBER VOTERS is {stated}, but its lines hold {n_voters}: it is cut short, or was edited"
        )
    limits.check_table(n_voters, size)
    weights = rows.repeat(counts, axis=0)
    agents = [f"voter {count}" for count in range(1, n_voters + 1)]
    objects = [header.get(f"ALTERNATIVE NAME {number}") or number for number in range(1, size + 1)]
    document = {"agents": agents, "objects": objects, "weights": weights}
    unlisted = counted(int((weights == 0).sum()), "case") if not weights.all() else None
    if n_categories is None:
        ties = "; ties share their best rank" if kind.startswith("t") else ""
        rest = f"; an alternative that a voter does not rank is worth 0 ({unlisted})" if unlisted else ""
        notices.append(f"ranks are read as weights: {size} for the first, down by 1 a rank{ties}{rest}")
    else:
        shown = [
            f"{n_categories - k} for {quoted(header.get(f'CATEGORY NAME {k + 1}') or f'category {k + 1}')}"
            for k in range(n_categories)
        ]
        notices.append(f"categories are read as weights: {listed(shown, 8)}")
        if unlisted:
            notices.append(
                f"an alternative in none of a voter's categories is forbidden to her, as a conflict of "
                f"interest would be ({unlisted})"
            )
            document["forbidden"] = {
                agent: [objects[j] for j in np.flatnonzero(row == 0)]
                for agent, row in zip(agents, weights, strict=True)
            }
    notices.append(
        "a PrefLib file has no risk and no capacities: an alternative goes to one voter, who may have any "
        "number of them, unless --seats and --max-objects say otherwise"
    )
    return document


def _sections(content: str) -> tuple[dict[str, str], list[tuple[int, str]]]:
    """The metadata, and the other lines with their numbers."""
    limits.check(content.count("\n"), limits.ROWS + limits.COLUMNS, "lines")
    header: dict[str, str] = {}
    lines = []
    for number, line in enumerate(map(cells.clean, _LINE_BREAK.split(content)), start=1):
        if not line.startswith("#"):
            lines += [(number, line)] * bool(line)
            continue
        key, colon, value = line[1:].partition(":")
        key, value = " ".join(key.upper().split()), value.strip()
        is_read = key.startswith(("NUMBER ", "DATA TYPE", "ALTERNATIVE NAME ", "CATEGORY NAME "))
        if colon and is_read and header.setdefault(key, value) != value:
            raise InputError(f"line {number} gives a second {quoted(key)}: keep one")
    if not header and lines and lines[0][1].isdecimal():
        raise InputError("it is in PrefLib's old format, without '#' lines: download the current file")
    return header, lines


def _count(header: dict[str, str], key: str) -> int:
    if key not in header:
        raise InputError(f"it has no line '# {key}: ...', which PrefLib's format needs")
    if not re.fullmatch(_NUMBER, header[key]):
        raise InputError(f"its {key} is {quoted(header[key])}, but must be a whole number")
    return int(header[key])


def _preference(line: str) -> tuple[int, list[list[int]]]:
    """How many voters have it, and its groups of alternatives from the best down."""
    parts = _PREFERENCE.fullmatch(line)
    if parts is None:
        raise InputError(
            f"is {quoted(line)}, but must be a number of voters and a list, as in '3: 1,{{2,4}},3'"
        )
    return int(parts[1]), [list(map(int, re.findall("[0-9]+", each))) for each in _GROUPS.findall(parts[2])]


def _fill(row: Any, groups: list[list[int]], n_categories: int | None, is_complete: bool) -> None:
    if n_categories not in (None, len(groups)):
        raise InputError(f"has {counted(len(groups), 'group')}, but NUMBER CATEGORIES is {n_categories}")
    size, better = len(row), 0
    for place, group in enumerate(groups):
        for alternative in group:
            if not 1 <= alternative <= size:
                raise InputError(f"names alternative {alternative}, but they are numbered from 1 to {size}")
            if row[alternative - 1]:
                raise InputError(f"names alternative {alternative} twice")
            row[alternative - 1] = size - better if n_categories is None else n_categories - place
        better += len(group)
    if is_complete and better < size:
        raise InputError(f"ranks {better} of the {size} alternatives, but its DATA TYPE says that all are")
