"""From bytes to text: what the file marks, then UTF-8, then a code page, of which the user is told."""

import codecs
import re

from riskfair.display import listed, quoted
from riskfair.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What Windows and old Macs save as "ANSI".
_CODE_PAGES = [
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 949, 950)),
    "gb18030",
    "mac_roman",
]
# Names in these scripts are told apart by using only a page's everyday letters.
_EVERYDAY = (
    ("cp1251", r"(?<![A-Za-z])[\u0401-\u042f][\u0430-\u045f]{2}[\u0430-\u045f -]*+"),
    ("euc_kr", r"[\uac00-\ud7a3]"),
    ("gb2312", r"[\u4e00-\u9fff\xe0-\xfc\uff08\uff09]"),
)
_FIX = 'save it as UTF-8 ("CSV UTF-8" in Excel), or name its encoding with --encoding'
_SAMPLE = 200_000
_FIELD = re.compile(rb'[^,;\t\r\n"]+')
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")


def decode(data: bytes, encoding: str | None, notices: list[str]) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as failure:
        if known or _is_mostly_utf8(data):
            name = known or "utf-8"
            line = data[: failure.start].decode(name, "replace").count("\n") + 1
            raise InputError(
                f"line {line} has a byte that is not valid {name.upper()}: retype it, {_FIX}"
            ) from None
        text = _from_code_page(data, failure.start, notices)
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {quoted(encoding)}: try cp1252, cp1250, gbk or utf-8") from None
    return text.lstrip("\ufeff")


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators leave a zero in every other byte."""
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if 5 * abs(even - odd) <= len(start):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return beyond_ascii >= 2 * text.count("\ufffd")


def _from_code_page(data: bytes, first_odd: int, notices: list[str]) -> str:
    # Only the names say anything about the code page; the numbers would drown them.
    start = max(data.rfind(b"\n", 0, first_odd) + 1, first_odd - _SAMPLE // 2)
    names = [name for name in _FIELD.findall(data[start : start + _SAMPLE]) if not name.isascii()]
    sample = b"\n".join(names)
    for page in _likely_pages(sample):
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        # One name may look right where the next is wrong, so those with other letters are shown too.
        by_letters = {bytes(sorted(set(name) - set(range(128)))): name for name in names}
        example = listed([quoted(name.decode(page, "replace").strip()) for name in by_letters.values()], 4)
        notices.append(
            f"it is not UTF-8 and is read as {page}, which gives {example}; if that is wrong, {_FIX}"
        )
        return text
    raise InputError(f"it is not text in any encoding that could be recognised: {_FIX}")


def _likely_pages(sample: bytes) -> list[str]:
    # Detection needs more text than a few names give, so the commonest pages are tried on their own merits.
    western = [page for page in ("cp1252", "cp1250", "mac_roman") if _spells_latin(sample, page)]
    if western:
        return western
    from charset_normalizer import from_bytes

    detected = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    everyday = [page for page, letters in _EVERYDAY if _spells(sample, page, letters)]
    return everyday + detected


def _spells(sample: bytes, page: str, letters: str) -> bool:
    text = sample.decode(page, "replace")
    return re.fullmatch(f"(?:[\\0-\\x7f]|{letters})*+", text) is not None


def _spells_latin(sample: bytes, page: str) -> bool:
    """Whether this page gives words that are mostly ASCII, with no symbol or stray capital inside."""
    signs = dict.fromkeys(map(ord, "\u20ac\xb0\xa0\u2013\u2014\u2019\u201c\u201d"), " ")
    words = _WORD.findall(sample.decode(page, "replace").translate(signs))
    accented = [word for word in words if not word.isascii() and len(word) > 1]
    letters = "".join(accented)
    return 2 * len(letters.encode("ascii", "ignore")) >= len(letters) and all(
        word.isalpha() and (word.isupper() or all(c.isascii() or c.islower() for c in word[1:]))
        for word in accented
    )
