"""A history's cells as qualities: numbers from 0 to 1, words for yes and no, or measurements."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, compress

import numpy as np

from riskfair.display import counted, listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, figures, names, phrases
from riskfair.files.figures import Floats, Meaning, holding
from riskfair.files.history import units, vocabulary
from riskfair.files.history.condition import Condition
from riskfair.files.sheet import Mask, Sheet, first

_NINES = re.compile(r"-?9{2,}(?:\.9+)?")
SKIP_ADVICE = "or leave out such days with --skip-incomplete"
_ADVICE = (
    ". A quality is 1 where the object is good and 0 where it is worthless: for measurements, say which are "
    'good, as in --good-if "<=3"'
)


@dataclass(frozen=True)
class Scale:
    """How cells become qualities."""

    good_if: Condition | None
    valid: Condition | None
    skip_incomplete: bool


class _Words:
    """The cells that hold neither a number nor a date, by their texts in lower case."""

    def __init__(self, grid: Sheet) -> None:
        self.numbers: dict[str, int] = {}
        self._marked = np.isin(grid.codes, (cells.TRUTH, cells.TEXT, cells.ERROR))
        self._found = np.zeros(grid.codes.shape, dtype=np.int32)
        number = cache(lambda text: self.numbers.setdefault(names.loose(text), len(self.numbers)))
        rows, columns = (np.flatnonzero(self._marked.any(axis=axis)) for axis in (1, 0))
        texts = chain.from_iterable(grid.pick(rows, columns).all_rows())
        self._found[self._marked] = list(map(number, compress(texts, self._marked[rows][:, columns].flat)))

    def among(self, words: Iterable[str]) -> Mask:
        numbers = [self.numbers[word] for word in words if word in self.numbers]
        return self._marked & np.isin(self._found, numbers)


def with_truths(grid: Sheet) -> Sheet:
    """With yes and no in other languages. Only a history has them, since elsewhere they may be names."""
    words, values, codes = _Words(grid), grid.values.copy(), grid.codes.copy()
    for truth in (0, 1):
        marked = words.among(word for word, value in vocabulary.TRUTHS.items() if value == truth)
        values[marked], codes[marked] = truth, cells.TRUTH
    return replace(grid, values=values, codes=codes)


def read(part: Sheet, whole: Sheet, meaning: Meaning, scale: Scale, notices: list[str]) -> Floats:
    """The qualities, with NaN for each that is missing and whose day is to be left out."""
    wanted = scale.good_if.words if scale.good_if else set()
    if scale.good_if and not wanted:
        bare = units.removed(part, scale.good_if.unit, meaning)
        # Where the cells have units, only they show the decimal mark.
        part, whole = bare, whole if (bare.codes == part.codes).all() else bare
    for keyword, given in (("good_if", scale.good_if), ("valid", scale.valid)):
        if given and whole.suggests_commas:
            notices += phrases.doubts(keyword, [given.text])
    words = _Words(part)
    errors = (part.codes == cells.ERROR) & ~words.among({cells.UNSTORED_FORMULA.lower()})
    missing = (part.codes <= cells.DASH) | errors | words.among(vocabulary.MISSING - wanted)
    tick = _only_mark(part, missing, words)
    if tick and scale.good_if and _names(scale.good_if, tick):
        notices.append(
            f"every cell is {quoted(tick)} or empty, so an empty one is read as not {quoted(tick)}"
        )
        return np.asarray(part.filled != scale.good_if.negated, dtype=np.float64)
    ticks = f'if only the good days are marked, say so with --good-if "={tick}"'
    if (culprit := first(missing)) and not scale.skip_incomplete:
        raise InputError(
            f"{holding(part, *culprit, meaning)}: "
            f"write {'the measurement' if scale.good_if else 'a number from 0 to 1'}, {SKIP_ADVICE}"
            + (f". But {ticks}" if tick else "")
        )
    if tick:
        notices.append(f"every cell that is not empty holds {quoted(tick)}: {ticks}")
    _check_readable(part, missing, words, meaning, scale.good_if)
    values = figures.with_thousands(part, whole, meaning, notices) if scale.good_if else part.values
    missing |= _invalid(part, values, meaning, scale, notices)
    if (good_if := scale.good_if) is None:
        codes = np.where(missing, cells.PLAIN, part.codes)
        present = replace(part, values=np.where(missing, 0, values), codes=codes)
        return np.where(missing, np.nan, figures.shares(present, meaning, _ADVICE))
    _check_units(part, missing, meaning, good_if)
    good = ((good_if.includes(values) & (part.codes != cells.TEXT)) | words.among(wanted)) != good_if.negated
    if unseen := [quoted(word) for word in sorted(wanted - words.numbers.keys())]:
        notices.append(f"--good-if names {listed(unseen, 5)}, which no cell holds")
    elif len(outcomes := np.unique(good[~missing])) == 1:
        notices.append(f"--good-if {quoted(good_if.text)} holds for {'every' if outcomes[0] else 'no'} cell")
    return np.where(missing, np.nan, good)


def _only_mark(part: Sheet, missing: Mask, words: _Words) -> str | None:
    """Such as "x", where some cells are empty and all the others hold it."""
    filled = part.filled
    if not missing.any() or (missing != ~filled).any() or (cell := first(filled)) is None:
        return None
    text = part.text(*cell)
    same = part.numeric & (part.values == 1) if part.numeric[cell] else words.among({names.loose(text)})
    return text if (same == filled).all() else None


def _names(condition: Condition, text: str) -> bool:
    return names.loose(text) in map(names.loose, condition.choices)


def _check_readable(
    part: Sheet, missing: Mask, words: _Words, meaning: Meaning, good_if: Condition | None
) -> None:
    readable = missing | part.numeric
    if good_if is not None and good_if.words:
        readable |= np.isin(part.codes, (cells.TEXT, cells.TRUTH))
    elif good_if is None or not good_if.bounds:
        readable |= part.codes == cells.TRUTH
        initials = {
            word for word in words.numbers if word in vocabulary.TRUTHS and word.isascii() and not word[1:]
        }
        if not any(initials <= set(pair) for pair in vocabulary.INITIALS):
            readable &= ~words.among(initials)
    if culprit := first(~readable):
        if good_if is not None or part.codes[culprit] not in (cells.TEXT, cells.TRUTH):
            raise figures.not_a_number(part, *culprit, meaning)
        if units.split(part.text(*culprit))[1]:
            raise InputError(f"{holding(part, *culprit, meaning)}{_ADVICE}")
        raise InputError(
            f"{holding(part, *culprit, meaning)}, which is neither a number nor yes or no: "
            'correct it, or say which words are good, as in --good-if "clear,sunny"'
        )


def _invalid(part: Sheet, values: Floats, meaning: Meaning, scale: Scale, notices: list[str]) -> Mask:
    """The numbers that stand for no measurement."""
    if scale.valid is not None:
        invalid: Mask = part.numeric & (scale.valid.includes(values) == scale.valid.negated)
        if (culprit := first(invalid)) and not scale.skip_incomplete:
            raise InputError(
                f"{holding(part, *culprit, meaning)}, but --valid is "
                f"{quoted(scale.valid.text)}: correct it, {SKIP_ADVICE}"
            )
        return invalid
    if scale.good_if is None and not scale.skip_incomplete:
        return np.zeros_like(part.numeric)
    invalid = part.numeric & np.isin(values, _codes_for_missing(values[part.numeric]))
    if culprit := first(invalid):
        notices.append(
            f"{holding(part, *culprit, meaning)}, which is taken for a missing "
            f"measurement, and such days are left out ({counted(int(invalid.sum()), 'cell')}): "
            "--valid gives the range of real ones, as in --valid 0..8 --skip-incomplete"
        )
    return invalid


def _codes_for_missing(values: Floats) -> list[float]:
    """Such as -99 or 9999, far from all the other values. Unnoticed, -99 would pass for a clear sky."""
    large = np.unique(values[abs(values) >= 99]).tolist()
    nines = [value for value in large if _NINES.fullmatch(cells.number_text(value))]
    others = values[~np.isin(values, nines)]
    if not others.size:
        return []
    return [value for value in nines if value < 2 * min(others.min(), 0) or value > 10 * abs(others).max()]


def _check_units(part: Sheet, missing: Mask, meaning: Meaning, good_if: Condition) -> None:
    """30% is 0.3, so it does not compare with a bare 30."""
    if "%" in good_if.text:
        culprit, fix = first(part.numeric & ~missing & ~part.percent & (part.values > 1)), "without"
    else:
        culprit, fix = first(part.percent & any(number > 1 for number in good_if.numbers)), "with"
    if culprit:
        raise InputError(
            f"{holding(part, *culprit, meaning)}, but --good-if is "
            f"{quoted(good_if.text)}: write both {fix} a percent sign"
        )
