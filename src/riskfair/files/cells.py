"""What one cell holds, and how a number is written so that it reads back."""

import math
import re
import unicodedata

# The kinds of cell. Numbers are told apart by what they reveal of the file's decimal mark.
EMPTY = 0
DASH = 1  # how accounting formats show zero
PLAIN = 2  # 12, or a number that a workbook stores as such
POINT = 3  # 0.5 or 1,234,567
COMMA = 4  # 0,5 or 1.234.567
POINT_OR_THOUSANDS = 5  # 1.234, whose value is kept as if it had a decimal mark
COMMA_OR_THOUSANDS = 6  # 1,234, likewise
TRUTH = 7
DATE = 8
TEXT = 9
ERROR = 10
PERCENT = 16  # added to the kind of a number that was shown as a percentage

Cell = tuple[float, int]

UNSTORED_FORMULA = "#FORMULA!"
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|DIV/0!|[A-Z]{3,12}[!?]|#{2,})|Err:\d{3}")

_INVISIBLE = " \t\r\n\u200b\u200e\u200f\ufeff"
_TRUTHS = dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero"), 1.0) | dict.fromkeys(
    ("false", "no", "falsch", "faux", "falso"), 0.0
)
_TYPOGRAPHY = str.maketrans("\xa0\u2009\u202f\u2019\u2212\u2013\u2014\uff0e\uff0c\uff05", "   '---.,%")
_CODES = (
    "USD|EUR|GBP|CHF|JPY|CNY|RMB|INR|CAD|AUD|NZD|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BRL|MXN|ZAR|ILS|KRW|SGD|HKD|"
    "TRY|THB|AED|IDR|MYR|TWD|VND|NGN|KES|EGP|PKR|BGN|RSD|"
    r"RUB|UAH|S?Fr\.|[Kk]r\.?|Rs\.?|z\u0142|K\u010d|Ft|[Ee]uros?|\u5143|\u5186|\uc6d0|\u0440\u0443\u0431\.?"
)
_CURRENCY = rf"(?:(?:US|CA|AU|NZ|HK|[ACRS])?\$|[\xa3\xa5\u0e3f\u20a0-\u20bf\uffe5]|{_CODES})"
_DASH = re.compile(rf"{_CURRENCY}? *+- *+{_CURRENCY}?")
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}(?:[ T].*)?|\d{4}-\d\d|\d\d?:\d\d(?::\d\d)?")
_NUMBER = re.compile(
    rf"'?(?P<sign>[-+]?)(?:{_CURRENCY} *+)?(?P<digits>[.,]?\d[\d.,' ]*+)(?P<exponent>[eE][-+]?\d{{1,4}})?"
    rf"(?:(?<=[.,])--?)? *+(?:(?P<percent>%)|{_CURRENCY})?"
)
_SPACED = re.compile(r"\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?")
_EITHER = re.compile(r"(?!0)\d{1,3}[.,]\d{3}")
_WITH_POINT = re.compile(r"(?:\d*|(?!0)\d{1,3}(?:,\d{3})+|(?!0)\d\d?(?:,\d\d)+,\d{3})(?:\.\d*)?")
_WITH_COMMA = re.compile(r"(?:\d*|(?!0)\d{1,3}(?:\.\d{3})+)(?:,\d*)?")


def clean(text: str) -> str:
    """Without the spaces and invisible marks around it, and with accents composed."""
    return unicodedata.normalize("NFC", text.strip().strip(_INVISIBLE).strip())


def read_cell(text: str) -> Cell:
    whole, point, decimals = text.partition(".")
    if whole.isdecimal() and len(whole) < 300:  # nearly every cell of a large file ends here
        if not point:
            return float(text), PLAIN
        if decimals.isdecimal() and len(decimals) != 3:
            return float(text), POINT
    text = clean(text).translate(_TYPOGRAPHY)
    if not text:
        return 0.0, EMPTY
    if (parts := _NUMBER.fullmatch(text)) and (number := _number(parts)):
        return number
    if _DASH.fullmatch(text):
        return 0.0, DASH
    if (truth := _TRUTHS.get(text.lower())) is not None:
        return truth, TRUTH
    return 0.0, ERROR if SPREADSHEET_ERROR.fullmatch(text) else DATE if _DATE.fullmatch(text) else TEXT


def _number(parts: re.Match[str]) -> Cell | None:
    digits = parts["digits"].rstrip()
    settled = parts["exponent"] or parts["percent"]
    if _SPACED.fullmatch(digits):
        digits = digits.replace(" ", "").replace("'", "")
    if digits.isdecimal():
        kind = PLAIN
    elif _EITHER.fullmatch(digits):
        kind = POINT if "." in digits else COMMA
        if not settled:
            kind = POINT_OR_THOUSANDS if kind == POINT else COMMA_OR_THOUSANDS
        digits = digits.replace(",", ".")
    elif _WITH_POINT.fullmatch(digits):
        kind, digits = POINT, digits.replace(",", "")
    elif _WITH_COMMA.fullmatch(digits):
        kind, digits = COMMA, digits.replace(".", "").replace(",", ".")
    else:
        return None
    # Shifting the exponent makes 19% the very same float as 0.19.
    exponent = int((parts["exponent"] or "e0")[1:]) - (2 if parts["percent"] else 0)
    value = float(f"{parts['sign']}{digits}e{exponent}")
    return (value, kind + PERCENT if parts["percent"] else kind) if math.isfinite(value) else None


def is_bare_number(text: str) -> bool:
    """A number with letters in it, such as "CAD 101", may be a name as well as an amount."""
    return PLAIN <= read_cell(text)[1] % PERCENT <= COMMA_OR_THOUSANDS and not any(
        map(str.isalpha, text[:3] + text[-1])
    )


def number_text(value: float) -> str:
    """The shortest text that gives the same float."""
    return repr(value).removesuffix(".0")
