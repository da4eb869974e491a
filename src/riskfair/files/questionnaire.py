"""The export of a form: a row per respondent, the form's own records, and a question before each object."""

import re
from collections import Counter
from itertools import takewhile

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells, evidence, layout, names, vocabulary
from riskfair.files.roles import Basis, Roles
from riskfair.files.sheet import in_columns
from riskfair.files.table import Table

_IN_BRACKETS = re.compile(r"([^\[]*[^\[\s]) ?\[(.+)\]", re.DOTALL)
_AFTER_MARK = re.compile(r"(.+?)(?: [-\u2013>/] |: |->|(?<=\?)[ .]+)(.+)", re.DOTALL)
_QUESTION_WORDS = 3  # a shorter prefix may be part of a name, as in "Room - A"
_ORDINAL = re.compile(r"\d\d?(?:st|nd|rd|th|er|\. ?)(?: ?[^\W\d]+)?", re.IGNORECASE)  # 1st, 2nd choice
_IN_ORDER = re.compile(r" *[;,>] *")
_NOT_WORDS = (cells.EMPTY, cells.DATE)


def _parts(text: str) -> tuple[str, str] | None:
    found = _IN_BRACKETS.fullmatch(text) or _AFTER_MARK.fullmatch(text) if len(text) < 1000 else None
    return (found[1], cells.clean(found[2])) if found else None


def subject_of(text: str) -> tuple[str, ...]:
    """What an option may call the column headed "Points [Barn]"."""
    return parts[1:] if (parts := _parts(text)) else ()


def question_of(table: Table, columns: list[int]) -> tuple[str, dict[int, str]]:
    """The prefix that most of these columns share, and what follows it in each. It may be empty."""
    texts = {at: table.columns[at].text for at in columns}
    split = {at: parts for at, text in texts.items() if (parts := _parts(text))}
    counts = Counter(prefix for prefix, _ in split.values()).most_common(2)
    if counts and counts[0][1] > 1 and (len(counts) == 1 or counts[1][1] == 1):
        question = counts[0][0]
        subjects = {at: rest for at, (prefix, rest) in split.items() if prefix == question}
        # The question may have a mark of its own, as in "Points: be honest - Barn".
        while all(deeper := [_parts(rest) for rest in subjects.values()]):
            if len({parts[0] for parts in deeper if parts}) > 1:
                break
            subjects = {at: parts[1] for at, parts in zip(subjects, deeper, strict=True) if parts}
        return question, subjects
    asked = {at: text for at, text in texts.items() if text.endswith("?")}
    in_step = zip(*(text.split(" ")[:-1] for text in asked.values()), strict=False)
    shared = " ".join(words[0] for words in takewhile(lambda words: len(set(words)) == 1, in_step))
    if len(asked) > 1 and len(shared.split()) >= _QUESTION_WORDS:
        return shared, {at: cells.clean(text[len(shared) : -1]) for at, text in asked.items()}
    return "", {}


def is_question(prefix: str) -> bool:
    return len(prefix.split()) >= _QUESTION_WORDS or prefix.endswith(("?", "\uff1f"))


def tidied(roles: Roles, left: int, is_stamped: bool, notices: list[str]) -> tuple[Roles, str]:
    """With the form's records skipped and the question taken off the names; and that question.

    `left` columns stand to the left of the names.
    """
    table = roles.table
    has_numbers = in_columns(table.body.numeric)
    has_text = in_columns(table.body.textual)
    question, subjects = question_of(
        table, [at for at in roles.weighted() if has_numbers[at] or not has_text[at]]
    )
    if not (is_stamped or is_question(question)):
        return roles, ""
    others = [at for at in roles.undecided() if at not in subjects]
    is_asked = is_question(question) or any(table.columns[at].text.endswith("]") for at in subjects)
    answers_follow = sum(at >= left and has_numbers[at] for at in roles.weighted()) > 1

    def is_record(at: int) -> bool:
        is_known = (at < left and answers_follow) or vocabulary.SURVEY_RECORDS.is_all_of(
            table.columns[at].text
        )
        if has_text[at] and not has_numbers[at]:  # it may be an answer in words
            is_consent = answers_follow and bool((table.body.codes[:, at] == cells.TRUTH).all())
            return is_stamped and (is_known or is_consent)
        return is_stamped and (is_known or is_asked or not has_numbers[at])

    roles.skip(list(filter(is_record, others)), "survey record", Basis.DATA, "as a survey's records", notices)
    if not subjects or (
        not is_asked and any(at not in subjects and has_numbers[at] for at in roles.weighted())
    ):
        return roles, question
    columns = list(table.columns)
    for at, text in subjects.items():
        columns[at] = columns[at]._replace(text=text, role=names.role_of(text), aliases=(columns[at].text,))
    notices.append(layout.Advice(f"the question {quoted(question)} is left out of the objects' names"))
    return Roles(Table(table.body, table.rows, columns), roles.columns, roles.rows), question


def refuse_rankings_in_words(whole: Table) -> None:
    """A table without weights, whose cells are ordinals or put the same names in different orders."""
    top = whole.body.pick(slice(10 * evidence.SAMPLE_ROWS))
    has_numbers = in_columns(top.numeric)
    if top.height < 2 or (has_numbers & ~evidence.counting_columns(top)).any():
        return
    found: set[int] = set()
    earlier: dict[frozenset[str], tuple[int, list[str]]] = {}
    for at in np.flatnonzero(~has_numbers)[: 10 * evidence.SAMPLE_ROWS].tolist():
        texts = top.pick(~np.isin(top.codes[:, at], _NOT_WORDS), [at]).column(0)
        lists = {tuple(filter(None, _IN_ORDER.split(text))) for text in texts}
        is_reordered = len(set(map(frozenset, lists))) < len(lists)
        if is_reordered or (texts and all(map(_ORDINAL.fullmatch, texts))):
            found.add(at)
        elif len(set(texts)) == top.height and earlier.setdefault(frozenset(texts), (at, texts))[1] != texts:
            found |= {at, earlier[frozenset(texts)][0]}
    if found:
        raise choices_refusal(whole, sorted(found), "rankings in words")


def refuse_answers_in_words(roles: Roles) -> None:
    """Columns of words that draw on one list are choices or ratings, and skipping them would lose all."""
    wordy = roles.part(roles.with_role("text"))
    numbers = len(roles.weighted())
    top = wordy.body.pick(slice(10 * evidence.SAMPLE_ROWS))
    answers = [
        set(top.pick(~np.isin(top.codes[:, at], _NOT_WORDS), [at]).column(0)) for at in range(top.width)
    ]
    seen = Counter(text for texts in answers for text in texts)
    chosen = [
        at
        for at, heading in enumerate(wordy.columns)
        if vocabulary.CHOICES.is_in(heading.text) or vocabulary.RANKS.is_in(heading.text)
    ]
    shared = [at for at, texts in enumerate(answers) if any(seen[text] > 1 for text in texts)]
    found = sorted({*chosen, *shared})
    if found and (
        not numbers or (numbers == 1 and len(chosen) > 1) or len(set(chosen) & set(shared)) > numbers
    ):
        raise choices_refusal(wordy, found, "rankings or ratings in words")


def choices_refusal(table: Table, columns: list[int], what: str) -> InputError:
    return InputError(
        f"{what} cannot be read, as in {table.named(columns)}: give each object a column and each agent a "
        "row, with a weight in each cell, or a rank and --ranks"
    )
