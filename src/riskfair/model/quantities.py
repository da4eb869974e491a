"""Users' numbers as checked arrays: float64, or Python objects where fractions must stay exact."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.model.arrays import Floats
from riskfair.model.frames import FRACTION, native
from riskfair.model.labels import Axis, is_single

Numbers = NDArray[Any]
_Array = TypeVar("_Array", bound=NDArray[Any])

# Room for probabilities that were rounded to single precision.
_SUM_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Range:
    """The values that a quantity may take."""

    lowest: float
    highest: float
    description: str
    if_negative: str = ""  # what the user may have meant


AMOUNT = Range(0, sys.float_info.max, "a finite number, 0 or more")
WEIGHT = replace(AMOUNT, if_negative=" (give a cost as a positive weight, and list the object in `chores`)")
FINITE = Range(-sys.float_info.max, sys.float_info.max, "a finite number")
SHARE = Range(0, 1, "a number from 0 to 1")


def frozen(array: _Array) -> _Array:
    array.flags.writeable = False
    return array


def floats(numbers: Numbers) -> Floats:
    return frozen(np.ascontiguousarray(numbers, dtype=np.float64))


def vector(entries: Sequence[Any], allowed: Range, name: Callable[[int], str]) -> Numbers:
    """A checked, read-only copy. `name` says what the entry at a position is."""
    numbers = _converted(entries)
    with np.errstate(invalid="ignore"):
        valid = (numbers >= allowed.lowest) & (numbers <= allowed.highest)
    if not valid.all():
        culprit = int(np.argmin(valid))
        given = entries[culprit]
        shown = "missing" if given is None else quoted(given)
        percent = allowed is SHARE and 1 < numbers[culprit] <= 100
        hint = f" (for {shown}%, write {float(numbers[culprit]) / 100:g})" if percent else ""
        hint = allowed.if_negative if numbers[culprit] < 0 else hint
        raise InputError(f"{name(culprit)} is {shown}, but must be {allowed.description}{hint}")
    return frozen(numbers)


def per_label(given: Any, axis: Axis, noun: str, allowed: Range, missing: Any = ..., of: str = "") -> Numbers:
    """A number for each agent or object, from a sequence, a mapping, a Series or one number for all."""
    if is_single(given):
        return frozen(np.repeat(vector([given], allowed, lambda _: f"the {noun}{of}"), len(axis)))
    plural = f"{noun[:-1]}ies" if noun.endswith("y") else f"{noun}s"
    entries = axis.align(given, f"the {plural}{of}", missing)
    return vector(entries, allowed, lambda position: f"the {noun} of {axis.name(position)}{of}")


def matrix(
    rows: Sequence[Any],
    columns: Axis,
    allowed: Range,
    row_name: Callable[[int], str],
    cell_name: Callable[[int, int], str],
    missing: Any = ...,
) -> Numbers:
    """A checked, read-only table from rows that are sequences, mappings or Series."""
    if isinstance(rows, np.ndarray) and rows.shape[1:] == (len(columns),):
        cells: Any = rows.reshape(-1)
        return vector(cells, allowed, lambda k: cell_name(*divmod(k, len(columns)))).reshape(rows.shape)

    def checked(row: int) -> Numbers:
        entries = columns.align(rows[row], row_name(row), missing)
        return vector(entries, allowed, lambda column: cell_name(row, column))

    if not len(rows):
        return frozen(np.empty((0, len(columns))))
    return frozen(np.stack([checked(row) for row in range(len(rows))]))


def check_total(chances: Numbers, what: str) -> None:
    total = float(chances.sum())
    if abs(total - 1) > _SUM_TOLERANCE:
        raise InputError(f"{what} sum to {total:.9g}, but must sum to 1")


def json_numbers(numbers: Numbers) -> Any:
    """Nested lists for JSON, in which a fraction is written "1/3"."""
    if numbers.dtype != object:
        return numbers.tolist()
    if numbers.ndim > 1:
        return [json_numbers(row) for row in numbers]
    return [f"{x.numerator}/{x.denominator}" if isinstance(x, Fraction) else float(x) for x in numbers]


def _converted(entries: Any) -> Numbers:
    """A one-dimensional copy, with NaN for whatever is not a number."""
    if isinstance(entries, np.ndarray) and entries.ndim == 1 and entries.dtype.kind in "biuf":
        with np.errstate(over="ignore"):
            numbers = entries.astype(np.float64)
    else:
        try:
            plain = set(map(type, entries)) <= {int, float, bool, np.float64, np.int64}
            numbers = np.array(entries, dtype=np.float64) if plain else _one_by_one(entries)
        except OverflowError:
            numbers = _one_by_one(entries)
    numbers += 0  # -0.0 becomes 0.0
    return numbers


def _one_by_one(entries: Sequence[Any]) -> Numbers:
    values = [_scalar(entry) for entry in entries]
    return np.array(values, dtype=object if Fraction in map(type, values) else np.float64)


def _scalar(entry: Any) -> float | Fraction:
    entry = entry[()] if isinstance(entry, np.ndarray) and entry.ndim == 0 else native(entry)
    if isinstance(entry, str):
        parts = FRACTION.fullmatch(entry)
        return Fraction(int(parts[1]), int(parts[2])) if parts else np.nan
    if isinstance(entry, Rational) and not isinstance(entry, Integral):
        return Fraction(entry)
    if isinstance(entry, Real | Decimal | np.bool_) and not isinstance(entry, np.timedelta64):
        try:
            return float(entry)
        except (OverflowError, ValueError):
            pass
    return np.nan
