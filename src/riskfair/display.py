"""Labels, numbers and tables for terminals, notebooks and DataFrames. Users' text stays text in each."""

import html
import re
import unicodedata
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, SupportsFloat

from riskfair.errors import MissingExtraError

LINE_WIDTH = 80
INDENT = "    "
# A column of names that would be narrower than this goes under its row.
_NARROWEST_LIST = 30

# Joiners are format characters, but Persian, the Indic scripts and emoji are spelt with them.
_JOINERS = "\u200c\u200d"
_UNSAFE_CATEGORIES = {"Cc", "Cf", "Cs", "Zl", "Zp"}


def text(label: object) -> str:
    """A label on one line, with anything that could steer a terminal written as an escape."""
    plain = str(label)
    if plain.isprintable():
        return plain
    return "".join(
        ascii(letter)[1:-1]
        if unicodedata.category(letter) in _UNSAFE_CATEGORIES and letter not in _JOINERS
        else letter
        for letter in plain
    )


def quoted(given: object) -> str:
    """A label or value as an error message names it."""
    try:
        shown = text(given)
    except (ValueError, RecursionError):  # an integer too long, or a list too deep, to print
        shown = "..."
    if len(shown) > 80:
        shown = shown[:77] + "..."
    return f"'{shown}'" if isinstance(given, str) else shown


def number(value: SupportsFloat | None, digits: int = 6) -> str:
    """So many significant `digits`, or all the whole digits of a number below 1e12."""
    if value is None:
        return "-"
    real = float(value) + 0.0
    return f"{real:.0f}" if 10 ** (digits - 1) <= abs(real) < 1e12 else f"{real:.{digits}g}"


def percent(fraction: float) -> str:
    """Three significant digits, or as many more as keep what is short of the whole from reading 100%."""
    shown = (f"{100 * fraction + 0.0:.{digits}g}" for digits in range(3, 18))
    return number(float(next((each for each in shown if each != "100" or fraction >= 1), 100))) + "%"


def duration(seconds: float) -> str:
    return f"{seconds:.{3 if seconds < 1 else 1}f} s"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def portion(label: object, count: int, most: int, in_parts: bool) -> str:
    """Such as "4 chairs" or "37% of the cash", for `count` of the `most` units that one agent can hold."""
    name = str(label)
    if most <= 1 or (in_parts and count == most):
        return name
    of = f"of the {name}" if name[:1].islower() and not name.startswith("the ") else f"of {name}"
    if in_parts:
        return f"{100 * count / most:.{max(3, len(str(most)))}g}% {of}"
    if not (name[:1].isalpha() and name.endswith("s")) or name.endswith("ss") or name.startswith("the "):
        return f"{count} x {name}"  # it does not look like a plural
    return f"{count} {name}" if count > 1 else f"1 {of}"


def listed(labels: Sequence[object], most: int = 40) -> str:
    """Labels between commas; a long list is cut short, and says so."""
    shown = ", ".join(text(label) for label in labels[:most])
    return shown if len(labels) <= most else f"{shown} and {len(labels) - most} more"


def wrapped(paragraph: str, indent: str = "", width: int = LINE_WIDTH) -> str:
    """Lines that fit a terminal, all but the first indented. A word is never cut, however long."""
    return "\n".join(_filled(_words(paragraph), "", indent, width))


def wrapped_list(lead: str, names: Sequence[str], indent: str = INDENT, width: int = LINE_WIDTH) -> str:
    """`lead`, then names between commas. A line ends within a name only if no line could hold it."""
    entries = [f"{name}," for name in names[:-1]] + list(names[-1:])
    room = width - _width(indent)
    pieces = [
        piece
        for entry in entries
        for piece in ([f" {entry}"] if _width(entry) <= room else _words(f" {entry}"))
    ]
    return "\n".join(_filled(pieces, lead, indent, width))


def table_of_lists(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """A `table` whose last cell in each row is a list of names, which is wrapped within its column."""
    leads = table(header[:-1], [row[:-1] for row in rows]).split("\n")
    start = max(map(_width, leads)) + 2
    indent = " " * start if LINE_WIDTH - start >= _NARROWEST_LIST else INDENT
    return "\n".join(
        wrapped_list(lead + " " * (start - 1 - _width(lead)), names, indent)
        for lead, names in zip(leads, [header[-1:], *(row[-1] for row in rows)], strict=True)
    )


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns of text. Cells that are numbers are formatted, and their columns set to the right."""
    lines, numeric = _cells(header, rows)
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

    def padded(cell: str, width: int, right: bool) -> str:
        space = " " * (width - _width(cell))
        return space + cell if right else cell + space

    return "\n".join("  ".join(map(padded, line, widths, numeric)).rstrip() for line in lines)


def html_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """The same table as HTML, with every cell escaped."""
    lines, numeric = _cells(header, rows)

    def row(tag: str, line: list[str]) -> str:
        cells = (
            f'<{tag} style="text-align:{"right" if right else "left"}">{html.escape(cell)}</{tag}>'
            for cell, right in zip(line, numeric, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(row("td", line) for line in lines[1:])
    return f"<table><thead>{row('th', lines[0])}</thead><tbody>{body}</tbody></table>"


def html_paragraph(lines: Iterable[str]) -> str:
    return f"<p>{'<br>'.join(html.escape(line) for line in lines)}</p>"


def data_frame(data: Any, index: Sequence[object], name: str, columns: Sequence[object] | None = None) -> Any:
    """A pandas DataFrame whose rows are labelled by `index`, under the heading `name`."""
    try:
        import pandas
    except ImportError as failure:
        raise MissingExtraError("a DataFrame needs pandas: pip install pandas") from failure
    if columns is not None:
        columns = pandas.Index(list(columns), tupleize_cols=False)
    return pandas.DataFrame(data, pandas.Index(list(index), name=name, tupleize_cols=False), columns)


def _words(paragraph: str) -> list[str]:
    """Each with the spaces before it."""
    return re.findall(" *[^ ]+", paragraph)


def _filled(pieces: Iterable[str], lead: str, indent: str, width: int) -> list[str]:
    """Each piece begins with its spaces, which it loses at the start of a further line."""
    lines = [lead]
    for piece in pieces:
        if lines[-1] and _width(lines[-1] + piece) > width:
            lines.append(indent + piece.lstrip(" "))
        else:
            lines[-1] += piece
    return [line.rstrip(" ") for line in lines]


def _cells(header: Sequence[object], rows: Iterable[Sequence[object]]) -> tuple[list[list[str]], list[bool]]:
    body = list(rows)
    numeric = [any(_is_number(row[column]) for row in body) for column in range(len(header))]
    return [[text(cell) for cell in header], *([_cell(cell) for cell in row] for row in body)], numeric


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool)


def _cell(cell: Any) -> str:
    if cell is None or (_is_number(cell) and not isinstance(cell, Integral)):
        return number(cell)
    return text(cell)


def _width(cell: str) -> int:
    """The terminal columns that a cell fills."""
    if cell.isascii():
        return len(cell)
    visible = [letter for letter in cell if unicodedata.category(letter) not in ("Mn", "Me", "Cf")]
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in visible)
