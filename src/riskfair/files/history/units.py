"""Measurements that carry their unit, such as "7 mm" or "-2°C"."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells
from riskfair.files.figures import Meaning
from riskfair.files.sheet import Sheet

_MEASUREMENT = re.compile(r"([-+\u2212]?[\d.,]*\d) ?((?:[\xb0\xba\u2103\u2109]|[^\W\d_])[^\s\d]{0,7}[23]?)")


def split(text: str) -> tuple[str, str]:
    """The number and its unit, or else the text and no unit."""
    parts = _MEASUREMENT.fullmatch(text.strip())
    return (parts[1], parts[2]) if parts and cells.read_cell(text)[1] == cells.TEXT else (text, "")


def removed(part: Sheet, unit: str, meaning: Meaning) -> Sheet:
    """With measurements as numbers. They must share one unit, which is `unit` unless that is empty."""
    is_text = part.codes == cells.TEXT
    if not is_text.any():
        return part
    values, codes, parts = part.values.copy(), part.codes.copy(), cache(split)
    source, rows = "--good-if", part.all_rows()
    for row, column in np.argwhere(is_text).tolist():
        number, own = parts(rows[row][column])
        if not own:
            continue
        if not unit:
            unit, source = own, part.cell_name(row, column)
        if own != unit:
            raise InputError(
                f"{part.cell_name(row, column)} ({meaning(row, column)}) is in {quoted(own)}, but {source} "
                f"is in {quoted(unit)}: use one unit"
            )
        values[row, column], codes[row, column] = cells.read_cell(number)
    return replace(part, values=values, codes=codes)
