"""The words that mean something in a table, and names that survive being mistaken for them."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from enum import Enum, auto
from functools import lru_cache
from typing import Any

from riskfair.display import quoted
from riskfair.files.cells import SPREADSHEET_ERROR, clean
from riskfair.spelling import did_you_mean


class Role(Enum):
    """What a row or column with such a name holds, in place of an agent's or an object's weights."""

    PROBABILITY = auto()
    LETTER_P = auto()
    PROBABILITY_PHRASE = auto()  # "clear-sky probability"
    FAILURE = auto()  # "probability of loss", which is the complement of what we need
    TOTAL = auto()
    SUMMARY = auto()
    IDENTIFIER = auto()
    TERMS = auto()  # "entitlement"


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _with_plurals(text: str) -> frozenset[str]:
    return _set(text) | {f"{word}s" for word in text.split()}


OBJECT_WORDS = _with_plurals(
    "object item good site target image course task lot asset resource product project location place "
    "city slot prize objet objekt objeto oggetto"
)
AGENT_WORDS = _with_plurals(
    "agent partner person people player participant student member party parties user bidder heir team "
    "respondent owner recipient holder assignee winner assigned allocated"
)
NAME_WORDS = _with_plurals("name label title nom nombre")
SCENARIO_WORDS = _with_plurals("scenario date day time timestamp datetime week month year period state datum")
NOTE_WORDS = _with_plurals("note comment remark description source")
SUPPLY_WORDS = {
    **dict.fromkeys(("copies", "quantity", "quantities", "qty"), "copies"),
    **dict.fromkeys(("seats", "capacity", "capacities"), "seats"),
    **dict.fromkeys(("chore", "chores"), "chores"),
    "parts": "parts",
}

_COUNTING = _set("number no num of is max available")  # "number of copies", "is chore"
_PROBABILITY = _with_plurals(
    "probability probabilities prob proba chance likelihood probabilite probabilidad probabilidade "
    "probabilita wahrscheinlichkeit kans"
)
_PERCENT = _set("percent percentage pct")
_FAILURE = _set("fail fails failure loss lost risk cloud cloudy clouds rain bad worthless not no")
_TOTAL = _with_plurals("total subtotal sum totale totaal summe gesamt somme suma \u03c3")
_SUMMARY = _set("average averages avg mean median minimum maximum mittelwert moyenne")
_IDENTIFIER = _set("id no nr num number nummer numero code index idx row ref sku serial seq zip")
_TERMS = _with_plurals("entitlement endowment") | {"min objects", "max objects"}

_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W_]+")
_ACCENT = re.compile("[\u0300-\u036f]")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
_FORMULA_STARTS = ("=", "+", "-", "@")
_LONGEST_KEYWORD = 80


def words(text: str) -> list[str]:
    """The words of a heading, without case, accents or punctuation."""
    return list(_words(text))


@lru_cache(maxsize=1 << 15)
def _words(text: str) -> tuple[str, ...]:
    if len(text) > _LONGEST_KEYWORD:
        return ()
    plain = _ACCENT.sub("", unicodedata.normalize("NFKD", text))
    return tuple(_WORD.findall(_CAMEL_HUMP.sub(" ", plain).casefold()))


def begins_with(text: str, vocabulary: frozenset[str]) -> bool:
    """Whether a heading is such a word, as are "Site", "site name" and "agent \\ object"."""
    found = words(text)
    return bool(found) and found[0] in vocabulary and len(found) <= 3 and not found[-1].isdecimal()


def says_percent(text: str) -> bool:
    return "%" in text or not _PERCENT.isdisjoint(words(text))


def role_of(text: str) -> Role | None:
    return None if _is_bracketed(text) else _role(text)


def keyword_of(text: str) -> str | None:
    """The argument of `Problem` that a column with this heading plainly holds."""
    if text.startswith("["):
        return None
    found = [word for word in words(text) if word not in _COUNTING]
    return SUPPLY_WORDS.get(found[0]) if len(found) == 1 else None


def _role(text: str) -> Role | None:
    """Part of the file format, since it decides which names are written in brackets: do not change it."""
    found = [word for word in words(text) if word not in _PERCENT and word != "in"]
    if not found:
        return Role.IDENTIFIER if text == "#" else None
    phrase = " ".join(found)
    if phrase in _PROBABILITY:
        return Role.PROBABILITY
    if phrase in ("p", "pr"):
        return Role.LETTER_P
    if _speaks_of_probability(text, found):
        return Role.PROBABILITY_PHRASE if _FAILURE.isdisjoint(found) or "free" in found else Role.FAILURE
    if phrase in ("risk", "failure", "failure rate", "failure risk"):
        return Role.FAILURE
    if found[0] in _TOTAL or found[-1] in _TOTAL:
        return Role.TOTAL
    if found[0] in _SUMMARY and len(found) <= 2:
        return Role.SUMMARY
    if found[-1] in _IDENTIFIER or phrase == "unnamed 0" or text.endswith("#"):
        return Role.IDENTIFIER
    return Role.TERMS if phrase in _TERMS else None


def _speaks_of_probability(text: str, found: list[str]) -> bool:
    if not _PROBABILITY.isdisjoint(found) or found[:2] == ["success", "rate"]:
        return True
    if found[0] in ("p", "pr") and found[-1].isalpha() and text[len(found[0]) :].lstrip()[:1] in ("(", "_"):
        return True  # P(clear), p_success
    misspelt = (word for word in found if word.startswith("pr") and len(word) > 8)
    return any(get_close_matches(word, ["probability"], cutoff=0.85) for word in misspelt)


def read_name(text: str) -> str | int:
    """The label in a cell. Whole numbers are integers, but "007" is text."""
    if _INTEGER.fullmatch(text):
        return int(text)
    if _is_bracketed(text):
        return text[1:-1]
    return text[1:] if _is_guarded_formula(text) else text


def write_name(label: object) -> str:
    """The cell that gives this label: in square brackets, if it would otherwise be taken for something."""
    text = str(label)
    return f"[{text}]" if isinstance(label, str) and _needs_brackets(text) else text


def guard_formula(text: str) -> str:
    """The usual apostrophe, which keeps a spreadsheet from running a name that it meets in a CSV file."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) and not _INTEGER.fullmatch(text) else text


def _is_guarded_formula(text: str) -> bool:
    return text.startswith("'") and text[1:].startswith(_FORMULA_STARTS)


def _is_bracketed(text: str) -> bool:
    """Brackets count only around a name that needs them, so "[draft]" is a name like any other."""
    return text.startswith("[") and text.endswith("]") and _needs_brackets(text)


def _needs_brackets(text: str) -> bool:
    depth = min(len(text) - len(text.lstrip("[")), len(text) - len(text.rstrip("]")))
    core = text[depth : len(text) - depth]
    return bool(
        not core
        or core != clean(core)
        or _INTEGER.fullmatch(core)
        or SPREADSHEET_ERROR.fullmatch(core)
        or _is_guarded_formula(core)
        or _role(core)
    )


class Matcher:
    """Finds a problem's labels in another file, whatever their letter case where that is not ambiguous."""

    def __init__(self, kind: str, labels: Sequence[Any]) -> None:
        self.kind, self.labels = kind, labels
        self._exact = {str(label): position for position, label in enumerate(labels)}
        self._loose: dict[str, int | None] = {}
        for text, position in self._exact.items():
            key = loose(text)
            self._loose[key] = None if key in self._loose else position

    def find(self, text: str) -> int | None:
        if not text:
            return None
        name = str(read_name(text))
        return self._exact.get(name, self._exact.get(text, self._loose.get(loose(name))))

    def respelt(self, name: Any) -> Any:
        """The label that a name in JSON stands for, or else the name itself."""
        if not isinstance(name, str) or name in self._exact:
            return name
        position = self._loose.get(loose(name))
        return name if position is None else self.labels[position]

    def resembles(self, text: str) -> bool:
        """Whether it may be a slip for one of the labels."""
        return bool(get_close_matches(loose(text)[:_LONGEST_KEYWORD], list(self._loose)[:1000], cutoff=0.75))

    def unknown(self, text: str) -> str:
        return f"{quoted(text)} is not an {self.kind} of the problem{did_you_mean(text, self._exact)}"


def same(one: str, other: str) -> bool:
    return loose(one) == loose(other)


@lru_cache(maxsize=1 << 15)
def loose(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", clean(text)).casefold().split())
