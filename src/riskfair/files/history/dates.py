"""When each row of a history happened, where its cells show that beyond doubt."""

import calendar
import re
from collections.abc import Sequence
from itertools import pairwise

from riskfair.files.history import vocabulary

_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTHS = {name: number for number, name in enumerate(_MONTH_NAMES, start=1)}
_COMPACT = re.compile(r"((?:1[89]|2[01])\d\d)([01]\d)([0-3]\d)(?:T?(\d\d)(\d\d)?(\d\d)?)?")
_CLOCK = re.compile(r"[ T](\d\d?):(\d\d)(?::(\d\d))?[\d.]*\s*([ap]m)?.*", re.IGNORECASE)
_PIECE = re.compile(r"\d{1,4}|[^\W\d_]+")
_NUMBERED = re.compile(r"(\D*)(\d{1,15})")
_WEEK = re.compile(r"\d{4}-?W\d\d")
_CENTURY_TURNS = 69  # a year of two digits below this is after 2000, as for strptime

Moment = tuple[int, ...]  # year, month, day, hour, minute, second


def is_date(text: str) -> bool:
    return _moment(text, True) is not None or _moment(text, False) is not None


def read(texts: Sequence[str], counts_time: bool) -> list[str] | list[int] | None:
    """ISO dates, or else the numbers of days or weeks if the heading `counts_time` and they run one way."""
    readings = [found for day_first in (True, False) if (found := _moments(texts, day_first))]
    if len(readings) == 2 and readings[0] != readings[1]:
        # 01/02/2020 is either. What matters is only the order, which a file in order settles.
        readings = [found for found in readings if _runs_one_way(found)]
        if len({found[0] < found[-1] for found in readings}) > 1:
            return None
    if readings:
        return [
            "{:04}-{:02}-{:02} {:02}:{:02}:{:02}".format(*it).removesuffix(" 00:00:00") for it in readings[0]
        ]
    if all(map(_WEEK.fullmatch, texts)):
        return list(texts)
    parts = [found for found in map(_NUMBERED.fullmatch, texts) if found]
    prefixes = {found[1].strip().casefold() for found in parts}
    if len(parts) == len(texts) and len(prefixes) == 1 and (counts_time or prefixes <= vocabulary.TIME):
        numbers = [int(found[2]) for found in parts]
        return numbers if _runs_one_way([(number,) for number in numbers]) else None
    return None


def _runs_one_way(moments: list[Moment]) -> bool:
    return all(a <= b for a, b in pairwise(moments)) or all(a >= b for a, b in pairwise(moments))


def _moments(texts: Sequence[str], day_first: bool) -> list[Moment] | None:
    found = []
    for text in texts:
        if (moment := _moment(text, day_first)) is None:
            return None
        found.append(moment)
    return found


def _moment(text: str, day_first: bool) -> Moment | None:
    if compact := _COMPACT.fullmatch(text):
        return _checked([int(piece or 0) for piece in compact.groups()])
    time = [0, 0, 0]
    if clock := _CLOCK.search(text):
        text, time = text[: clock.start()], [int(piece or 0) for piece in clock.groups()[:3]]
        if clock[4]:
            time[0] = time[0] % 12 + 12 * (clock[4].lower() == "pm")
    pieces = _PIECE.findall(text[:40])
    digits = [piece for piece in pieces if piece.isdecimal()]
    months = [_MONTHS[piece[:3].lower()] for piece in pieces if piece[:3].lower() in _MONTHS]
    if len(digits) + len(months) == 2 and digits and len(digits[0]) == 4 and "w" not in text.lower():
        digits.append("1")  # a whole month
    if len(digits) + len(months) != 3 or len(months) > 1:
        return None
    if len(digits[0]) == 4:
        year, *rest = map(int, digits)
    else:
        *rest, year = map(int, digits)
        if len(digits[-1]) == 2:
            year += 2000 if year < _CENTURY_TURNS else 1900
        if day_first or "." in text:
            rest.reverse()
    return _checked([year, *months, *rest, *time])


def _checked(moment: list[int]) -> Moment | None:
    year, month, day = moment[:3]
    is_real = year >= 1000 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
    return tuple(moment) if is_real else None
