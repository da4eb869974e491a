"""CSV and TSV, with whichever separator the file was saved."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from riskfair.errors import InputError
from riskfair.files import cells, limits, names, vocabulary
from riskfair.files.sheet import GridBuilder, Sheet

# In order of preference: a comma is the likeliest to be part of a name or a number.
_SEPARATORS = "\t;,|"
_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
_DECLARED = re.compile(r'"?sep=([^\r\n])"?[,;\t ]*+(?:\r\n?|\n|$)', re.IGNORECASE)
_OWN_HEADER = re.compile(r"object([,\t])")
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]')
_MARKDOWN_RULE = re.compile(r"^ *+[|+]?(?: *+:?[-=]++:? *+[|+])++(?: *+:?-++:?)? *+(?=\r?$)", re.MULTILINE)
_BOLD = re.compile(r"\*\*([^*|\n]+)\*\*")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_SAMPLE_CHARACTERS, _SAMPLE_ROWS, _SAMPLE_COLUMNS = 500_000, 120, 50


def read_grid(text: str, notices: list[str]) -> Sheet:
    if len(_CONTROL.findall(text, 0, 1000)) > 10:
        raise InputError("it is not a text file: save the table as CSV or xlsx")
    text = text.replace("\0", "")
    declared = _DECLARED.match(text)
    if declared and declared[1] not in '" ':
        text, separator = text[declared.end() :], declared[1]
    else:
        separator = _separator(text[:_SAMPLE_CHARACTERS])
    limits.check(max(text.count("\n"), text.count("\r")), limits.ROWS, "rows")
    limits.check(text.count(separator), limits.CELLS, "cells")
    if separator == "|" and _MARKDOWN_RULE.search(text, 0, _SAMPLE_CHARACTERS):
        text = _BOLD.sub(r"\1", _MARKDOWN_RULE.sub("", text))
    elif _lacks_corner(text[:_SAMPLE_CHARACTERS], separator):
        notices.append("the header is one cell short, as R writes it, and is read as lacking its first cell")
        text = separator + text
    try:
        return _parse(text, separator, strict=True)
    except _QuoteError:
        return _parse(text, separator, strict=False)


def _lacks_corner(sample: str, separator: str) -> bool:
    """Whether each row has its name before the cells that the header names."""
    try:
        top = [row for row in islice(_rows(sample, separator, False), _SAMPLE_COLUMNS) if row]
    except csv.Error:
        return False
    header, *rows = top or [[]]
    if not rows or not all(header) or any(len(row) != len(header) + 1 for row in rows):
        return False
    if len(header) < 2 or not all(cells.is_bare_number(row[-1]) for row in rows):
        return False
    if [row[0] for row in rows] == [str(count + 1) for count in range(len(rows))] and sample.startswith('"'):
        return not any(cells.is_bare_number(row[1]) for row in rows) or not _heads_names(header[0])
    # Unquoted decimal commas also make rows too long.
    is_likely = (
        separator != "," or sample.startswith('"') or names.role_of(header[0]) is names.Role.PROBABILITY
    )
    return is_likely and not _heads_names(header[0]) and not any(cells.is_bare_number(row[0]) for row in rows)


def _heads_names(text: str) -> bool:
    vocabularies = (vocabulary.AGENTS, vocabulary.OBJECTS, vocabulary.NAMES)
    return any(vocabulary.says(text, it) for it in vocabularies) or names.begins_with(
        text, names.SCENARIO_WORDS
    )


class _QuoteError(Exception):
    """Text follows a closing quote, which is harmless, or a quote is never closed."""


def _parse(text: str, separator: str, strict: bool) -> Sheet:
    builder = GridBuilder(separator)
    number = 0
    try:
        for number, row in enumerate(_rows(text, separator, strict), start=1):
            # A stray quote swallows the rows below it, and those must not be lost.
            if any(_swallows_rows(cell, separator, strict) for cell in _multiline(row)):
                raise InputError(f'row {number} opens a quote (") that it does not close: remove or close it')
            builder.add(number, row)
    except csv.Error:
        if strict:
            raise _QuoteError from None
        raise InputError(
            f"row {number + 1} has a cell of over {csv.field_size_limit():,} characters, "
            'or opens a quote (") that is never closed'
        ) from None
    return builder.grid()


def _multiline(row: list[str]) -> list[str]:
    joined = "".join(row)
    return [cell for cell in row if "\n" in cell or "\r" in cell] if "\n" in joined or "\r" in joined else []


def _swallows_rows(cell: str, separator: str, well_quoted: bool) -> bool:
    return not well_quoted or looks_like_rows(cell, separator)


def looks_like_rows(cell: str, separator: str) -> bool:
    """Whether a cell's text has a line that ends as a row of weights does."""
    lines = (line.rpartition(separator) for line in cell.splitlines()[:-1])
    return any(found and cells.PLAIN <= cells.read_cell(last)[1] <= cells.COMMA for _, found, last in lines)


def _rows(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    lines = (line[0] for line in _LINE.finditer(text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _separator(sample: str) -> str:
    """The one that yields the most numbers and known headings, and then the most even rows."""
    if own := _OWN_HEADER.match(sample):
        return own[1]

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = [row for row in islice(_rows(sample, separator, False), _SAMPLE_ROWS) if len(row) > 1]
        except csv.Error:
            return 0, 0
        sensible = sum(_makes_sense(cell) for row in rows for cell in row[:_SAMPLE_COLUMNS])
        return sensible, max(Counter(map(len, rows)).values(), default=0)

    return max([mark for mark in _SEPARATORS if mark in sample] or ",", key=merit)


def _makes_sense(cell: str) -> bool:
    if cells.PLAIN <= cells.read_cell(cell)[1] % cells.PERCENT <= cells.COMMA_OR_THOUSANDS:
        return True
    found = names.words(cell)
    return len(found) == 1 and (
        found[0] in names.OBJECT_WORDS | names.AGENT_WORDS or bool(names.role_of(cell))
    )


def write_table(rows: Iterable[Sequence[str | float]], separator: str) -> bytes:
    def written(cell: str | float) -> str:
        if not isinstance(cell, str):
            text = cells.number_text(cell)
            # Without a comma between cells, 1.234 could be a German thousand.
            unclear = separator != "," and cells.read_cell(text)[1] == cells.POINT_OR_THOUSANDS
            return f"{text}0" if unclear else text
        text = names.guard_formula(cell)
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    text = "".join(separator.join(map(written, row)) + "\n" for row in rows)
    # Without the mark, Excel takes UTF-8 for the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def can_hold(text: str, separator: str) -> bool:
    unwritable = re.search("[\0-\x08\x0e-\x19\ud800-\udfff]", text)
    return not unwritable and len(text) < 100_000 and not looks_like_rows(text, separator)
