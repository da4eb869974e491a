"""Cells as weights and probabilities. Whatever could be read in two ways is refused, or told."""

from collections.abc import Callable
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells, names
from riskfair.files.sheet import Sheet, first

Floats = NDArray[np.float64]
# What the cell in a row and column is, such as "the weight of 'Ana' for 'Oslo'".
Meaning = Callable[[int, int], str]
_SKIP = "; --ignore leaves out a row or column that holds no weights"
COSTS = ": for a chore or a debt, write its cost and name it in --chores"


def ranks(part: Sheet, count: int, meaning: Meaning) -> Floats:
    """Of `count` objects, rank r is worth count + 1 - r, and one that is not ranked nothing."""
    empty = part.codes <= cells.DASH
    if culprit := first(~(part.numeric | empty)):
        raise not_a_number(part, *culprit, meaning)
    values = part.values
    # Ties may share the mean of their ranks.
    if culprit := first(~empty & ((values < 1) | (values > count) | (values % 0.5 != 0) | part.percent)):
        raise InputError(
            f"{holding(part, *culprit, meaning)}, but with --ranks it must be a rank from 1 to {count}, the "
            "number of objects, or empty"
        )
    return np.where(empty, 0.0, count + 1 - values)


def amounts(part: Sheet, whole: Sheet, meaning: Meaning, notices: list[str], advice: str = "") -> Floats:
    """Numbers from 0 up, where an empty cell is 0. The `whole` table shows which decimal mark it uses."""
    empty = part.codes <= cells.DASH
    if culprit := first(~(part.numeric | empty)):
        raise InputError(f"{not_a_number(part, *culprit, meaning)}{_SKIP if advice else ''}")
    if culprit := first(part.values < 0):
        raise InputError(
            f"{holding(part, *culprit, meaning)}, but cannot be negative{advice}{_SKIP if advice else ''}"
        )
    if culprit := first(empty):
        others = int(empty.sum()) - 1
        more = f", as are {others} more" if others > 1 else ", as is 1 more" if others else ""
        notices.append(f"{part.cell_name(*culprit)} ({meaning(*culprit)}) is empty and is read as 0{more}")
    percent = part.percent
    mixed = percent & (part.numeric & ~percent & (part.values != 0)).any()
    if culprit := first(mixed):
        notices.append(
            f"{holding(part, *culprit, meaning)} among plain numbers, and is read as {part.values[culprit]:g}"
        )
    return with_thousands(part, whole, meaning, notices)


def with_thousands(part: Sheet, whole: Sheet, meaning: Meaning, notices: list[str]) -> Floats:
    values = part.values.copy()
    for unclear in (cells.POINT_OR_THOUSANDS, cells.COMMA_OR_THOUSANDS):
        marked = part.codes == unclear
        if (culprit := first(marked)) and _means_thousands(part, culprit, whole, meaning, notices):
            values[marked] = np.round(1000 * values[marked])
    return values


def _means_thousands(
    part: Sheet, cell: tuple[int, int], whole: Sheet, meaning: Meaning, notices: list[str]
) -> bool:
    """Whether 1,234 or 1.234 is a whole number, going by the other numbers and then by the separator."""
    has_point = part.codes[cell] == cells.POINT_OR_THOUSANDS
    kinds = whole.kinds
    points, commas = bool((kinds == cells.POINT).any()), bool((kinds == cells.COMMA).any())
    as_decimal, as_whole = f"{part.values[cell]:.4f}", f"{1000 * part.values[cell]:.0f}"
    fix = f"write {as_whole} or {as_decimal}"
    if points != commas:
        thousands = commas if has_point else points
        expected = part.separator != ("," if commas else ";") or not thousands
    elif points or part.separator == ";" or (part.separator != "," and not has_point):
        raise InputError(
            f"{holding(part, *cell, meaning)}, and the other numbers do not show whether its "
            f"{'point' if has_point else 'comma'} marks thousands or decimals: {fix}"
        )
    else:
        thousands = not has_point
        expected = has_point and part.separator == ","
    if not expected:
        reading = as_whole if thousands else f"{part.values[cell]:g}, not as {as_whole}"
        notices.append(f"{holding(part, *cell, meaning)} and is read as {reading}; to be sure, {fix}")
    return bool(thousands)


def shares(part: Sheet, meaning: Meaning, advice: str = "") -> Floats:
    """Numbers from 0 to 1, of which none may be missing."""
    _check_complete(part, meaning)
    if culprit := first((part.values < 0) | (part.values > 1)):
        value = part.values[culprit]
        could_be_percent = 1 < value <= 100 and not part.percent[culprit]
        fix = f": write {value / 100:g} or {value:g}% if it is a percentage" if could_be_percent else ""
        raise InputError(f"{holding(part, *culprit, meaning)}, but must be from 0 to 1{fix}{advice}")
    return part.values.copy()


def probabilities(column: Sheet, heading: str, meaning: Meaning, advice: str = "") -> Floats:
    """One column, whose heading may say that its plain numbers are percentages."""
    plain = (column.numeric & ~column.percent)[:, 0]
    values = column.values[:, 0].copy()
    if not names.says_percent(heading) or not values[plain].any():
        return shares(column, meaning, advice)[:, 0]
    _check_complete(column, meaning)
    if values[plain].max() <= 1:
        row = int(np.argmax(values * plain))
        raise InputError(
            f"{holding(column, row, 0, meaning)} under the heading {quoted(heading)}: write "
            f"{values[row]:g}% if that is meant, or else take the percent out of the heading"
        )
    values[plain] = [float(Decimal(repr(value)).scaleb(-2)) for value in values[plain].tolist()]
    if culprit := first(((values < 0) | (values > 1))[:, np.newaxis]):
        raise InputError(f"{holding(column, *culprit, meaning)}, but must be from 0% to 100%")
    return values


def _check_complete(part: Sheet, meaning: Meaning) -> None:
    if culprit := first(~(part.numeric | (part.codes == cells.TRUTH))):
        if part.codes[culprit] == cells.EMPTY:
            raise InputError(
                f"{part.cell_name(*culprit)} ({meaning(*culprit)}) is empty: write a number from 0 to 1"
            )
        raise not_a_number(part, *culprit, meaning)


def not_a_number(grid: Sheet, row: int, column: int, meaning: Meaning) -> InputError:
    place = f"{grid.cell_name(row, column)} ({meaning(row, column)})"
    text, kind = grid.text(row, column), grid.codes[row, column]
    if kind == cells.ERROR:
        return broken_cell(place, text)
    if kind == cells.DATE:
        return InputError(
            f"{place} is the date {quoted(text)}: format the cell as a number and type it again"
        )
    return InputError(f"{place} is {quoted(text)}, which is not a finite number: write a number such as 0.5")


def broken_cell(place: str, text: str) -> InputError:
    if text == cells.UNSTORED_FORMULA:
        return InputError(
            f"{place} is a formula with no stored value: open the workbook in Excel or LibreOffice, "
            "recalculate and save it, or type the value"
        )
    return InputError(f"{place} is the spreadsheet error {text}: mend the formula, or type the value")


def holding(grid: Sheet, row: int, column: int, meaning: Meaning) -> str:
    text = grid.text(row, column)
    return f"{grid.cell_name(row, column)} ({meaning(row, column)}) is {quoted(text) if text else 'empty'}"
