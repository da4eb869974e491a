"""What is read as an agent, an object or a weight, but looks like something else."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from riskfair.errors import InputError
from riskfair.files import evidence, names, questionnaire, vocabulary
from riskfair.files.figures import Floats
from riskfair.files.names import Role
from riskfair.files.roles import FAILURE, IGNORED, PROBABILITY, WEIGHTS, Basis, Roles
from riskfair.files.sheet import in_columns
from riskfair.files.table import Table

_THINGS = frozenset(("seats", "parts", "chore", "chores", "stock", "stocks", "shares", "floor", "rent"))
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]$")
_CURRENCY = re.compile("[$\u20ac\xa3\xa5]|[A-Z]{3}")
_ALIKE, _APART = 3, 8  # ratios of totals: between agents on one scale, and to a column on another
_SOMEWHAT_APART = 2  # which is enough where the heading stands out too
_IGNORE = "leave it out with --ignore, or confirm the weights with --weights"
_CHANCES = "name it in --probability or --failure, or confirm the weights with --weights"
_DESCRIBES = (
    "to use it otherwise, name it in --copies, --parts, --seats, --chores, --limit or --total-limit; else "
    + _IGNORE
)

Doubt = tuple[Iterable[int], str, str]  # the columns, what speaks against them, and the remedy


def note(roles: Roles, weights: Floats, left: int, notices: list[str]) -> None:
    """`roles` has a row per object, and `left` of its file's columns stand to the left of the names."""
    if not weights.size:
        return
    has_risk = bool(roles.with_role(PROBABILITY, FAILURE))
    for side, values, kind in ((roles, weights, "agent"), (roles.flipped(), weights.T, "object")):
        weighted = side.weighted()
        table = side.part(weighted)
        told = {at for at, column in enumerate(weighted) if column in side.columns}  # by --weights
        before = [] if table.body.transposed else [at for at, column in enumerate(weighted) if column < left]
        doubts = [
            *([] if has_risk else _chances(table, kind)),
            (before, "it stands to the left of the names", _IGNORE),
            *_of_either(table, values, kind),
            *(_of_agents(side, table, values) if kind == "agent" else _of_objects(table, values, has_risk)),
        ]
        for columns, why, remedy in doubts:
            if found := [int(at) for at in columns if at not in told]:
                notices.append(f"read as an {kind}, although {why}: {table.named(found)}; {remedy}")
                told.update(found)
    note_unlisted(roles, notices)


def note_unlisted(roles: Roles, notices: list[str]) -> None:
    """Naming the weights leaves out the rest, and the probabilities must not go unnoticed."""
    unlisted = [at for at in roles.with_role(IGNORED) if roles.columns[at].basis is Basis.DEFAULT]
    if unlisted and not roles.with_role(PROBABILITY, FAILURE):
        table = roles.part(unlisted)
        if found := np.flatnonzero(evidence.look_like_chances(table)).tolist():
            notices.append(
                f"skipped, although it looks like probabilities: {table.named(found)}; name it in "
                "--probability, --failure or --ignore"
            )


def _chances(table: Table, kind: str) -> Iterator[Doubt]:
    height, width = table.body.values.shape
    small = np.flatnonzero(evidence.look_like_chances(table)).tolist()
    is_across = kind == "object" and table.body.transposed  # a row of the file
    if 0 < len(small) < width and (len(small) == 1 or (kind == "agent" and 2 * len(small) <= width)):
        spoken = [at for at in small if vocabulary.speaks_of_chance(table.columns[at].text)]
        stands_out = np.delete(table.body.values, small, axis=1).max(axis=0).min() > _ALIKE or not is_across
        yield (
            (small if kind == "agent" or (height > 1 and stands_out) else spoken),
            "it looks like probabilities",
            _CHANCES,
        )
    if kind == "agent":
        highest = table.body.values.max(axis=0)
        spoken = [at for at, it in enumerate(table.columns) if vocabulary.is_only_a_chance(it.text)]
        yield [at for at in spoken if highest[at] <= 100], "its name suggests probabilities", _CHANCES


def _of_either(table: Table, values: Floats, kind: str) -> Iterator[Doubt]:
    height, width = values.shape
    for at, what, rows in evidence.summaries(values):
        is_named = vocabulary.is_summary(table.columns[at].text)
        is_odd = (
            rows > 1 and not evidence.is_whole(values[:, at]) and evidence.is_whole(np.delete(values, at, 1))
        )
        if (
            is_named
            or is_odd
            or rows > (2 if what == "mean" else 1)
            or (what == "sum" and (width > 4 or height > 1))
        ):
            yield [at], f"it is the {what} of the others", _IGNORE
    if (
        height > 3
        and (kind == "agent" or not table.body.transposed)
        and not (width > 1 and evidence.are_rankings(values))
    ):
        yield np.flatnonzero(evidence.counting_columns(table.body)), "it counts up like an id", _IGNORE
    if kind == "agent" or not table.body.transposed:
        yield (
            [
                at
                for at in table.with_role(Role.IDENTIFIER)
                if evidence.is_distinct(table.body, at) and evidence.is_whole(values[:, at])
                if names.words(table.columns[at].text)[-1:] != ["row"]
            ],
            "its name suggests an id",
            _IGNORE,
        )
    highest = values.max(axis=1)
    totals = [at for at in table.with_role(Role.TOTAL) if (values[:, at] >= highest).all()]
    yield totals, "its name suggests a total", _IGNORE
    if table.body.filled.any():
        yield np.flatnonzero(~table.body.filled.any(axis=0)), "it is empty", _IGNORE


def _of_agents(roles: Roles, table: Table, values: Floats) -> Iterator[Doubt]:
    height, width = values.shape
    texts = [heading.text for heading in table.columns]
    are_full_names = all(" " in text and text.istitle() for text in texts)  # as is "Ana Price"
    is_attribute = vocabulary.ATTRIBUTES.is_all_of if are_full_names else vocabulary.ATTRIBUTES.is_in
    worded = [
        at
        for at, text in enumerate(texts)
        if names.read_name(text) == text and not text[-1:].isdigit()  # not in brackets, nor "Year 7"
        if is_attribute(text)
        or names.words(text)[:1] in (["nombre"], ["number"])
        or (vocabulary.is_summary(text) and names.words(text) not in (["max"], ["min"], ["media"]))
    ]
    yield worded, "its name suggests other data", _DESCRIBES
    yield _few([_has_unit(text) for text in texts]), "its heading has a unit", _DESCRIBES
    if width < 3:
        return
    for at, what in evidence.extremes(values):
        yield [at], f"it is the {what} of the others", _IGNORE
    yield _odd_phrase(texts, values), "it differs from the others in its heading and its scale", _DESCRIBES
    if all(text.islower() or text[:1].isupper() for text in texts):
        yield _few([text.islower() for text in texts]), "the other names have capitals", _DESCRIBES
    top = table.body.pick([0]).row(0)
    yield _few([bool(_CURRENCY.search(text)) for text in top]), "it is money, unlike the others", _DESCRIBES
    yield _few(in_columns(table.body.percent).tolist()), "it holds percentages, unlike the others", _DESCRIBES
    if risk := roles.with_role(PROBABILITY, FAILURE):
        apart = _few([at < risk[0] for at in roles.weighted()])
        yield apart, "the probabilities part it from the other agents", _DESCRIBES
    if height > 2:
        yield from _by_scale(values)


@np.errstate(over="ignore", invalid="ignore")
def _by_scale(values: Floats) -> Iterator[Doubt]:
    totals = values.sum(axis=0)
    middle = float(np.median(totals))
    alike = (totals <= _ALIKE * middle) & (_ALIKE * totals >= middle)
    apart = (totals >= _APART * totals[alike].max(initial=0)) | (
        _APART * totals <= totals[alike].min(initial=np.inf)
    )
    if (alike | apart).all() and (values > 0).mean() > 1 / 2:
        yield _few((apart & (totals > 0)).tolist()), "its numbers are on another scale", _DESCRIBES
    odd = _few((~np.isclose(totals, middle, rtol=0.05, atol=0)).tolist())
    is_round = middle >= evidence.FEWEST_POINTS and middle % evidence.FEWEST_POINTS == 0
    if odd and is_round and evidence.share_a_budget(np.delete(values, odd, axis=1)):
        yield odd, f"the others each spread {middle:g} points", _DESCRIBES


def _few(marks: list[bool]) -> list[int]:
    """The marked columns, if they are the exception."""
    found = [at for at, mark in enumerate(marks) if mark]
    return found if 2 * len(found) < len(marks) or (2 * len(found) == len(marks) > 2) else []


@np.errstate(over="ignore")
def _odd_phrase(texts: list[str], values: Floats) -> list[int]:
    """An outer column such as "Lead time" beside "Ana" and "Ben", unless its total is like theirs."""
    phrases = [at for at, text in enumerate(texts) if " " in text and text.split()[-1].islower()]
    if phrases not in ([0], [len(texts) - 1]) or vocabulary.GROUPS.is_in(texts[phrases[0]]):
        return []
    totals = values.sum(axis=0)
    own, others = totals[phrases[0]], np.delete(totals, phrases)
    return phrases if own > _SOMEWHAT_APART * others.max() or _SOMEWHAT_APART * own < others.min() else []


def _asks(text: str) -> bool:
    """As "How old are you?" and "Year of study" do."""
    first, *rest = names.words(text) or [""]
    return text.endswith("?") or first == "your" or (first in vocabulary.ATTRIBUTES and rest[:1] == ["of"])


def _has_unit(text: str) -> bool:
    unit = _BRACKETED.search(text)
    return bool(
        unit and (not names.words(unit[1]) or vocabulary.UNITS.is_in(unit[1])) and not unit[1].istitle()
    )


def _of_objects(table: Table, values: Floats, has_risk: bool) -> Iterator[Doubt]:
    texts = [heading.text for heading in table.columns]
    # Seats, parts and chores are also things to divide, which a capacity is not.
    worded = [
        at
        for at, text in enumerate(texts)
        if not text[-1:].isdigit() and _THINGS.isdisjoint(names.words(text))
        if vocabulary.ATTRIBUTES.is_all_of(_BRACKETED.sub("", text))
        or names.keyword_of(text)
        or (" " in text and vocabulary.ALLOWANCES.is_all_of(text))
    ]
    counts = [at for at in worded if names.keyword_of(texts[at])]
    yield counts, "its name suggests a count (see --rows and --max-objects)", _IGNORE
    if has_risk:  # what has a probability is an object
        return
    yield worded, "its name suggests data about the agents", _IGNORE
    if not table.body.transposed:
        yield _few([_has_unit(text) for text in texts]), "its heading has a unit", _IGNORE
        yield _few(list(map(_asks, texts))), "it seems to ask about the agent", _IGNORE
    height, width = values.shape
    for at in (0, width - 1) if height > 1 and width > 2 else ():
        own = values[:, at]
        with np.errstate(over="ignore"):
            covers = (
                (own == own[0]).all() and (2 * own >= values.sum(axis=1)).all() and own[0] % 10 == 0 < own[0]
            )
        if covers and not vocabulary.MONEY.is_in(texts[at]):
            yield [at], "it is the same for all and outweighs the rest, like a budget", _IGNORE


def check_ranks(roles: Roles, weights: Floats, wording: str, is_ours: bool, notices: list[str]) -> None:
    """Ranks that are read as weights give everyone what she likes least. `wording` is from the headings."""
    is_listed = bool(roles.with_role(WEIGHTS) or roles.flipped().with_role(WEIGHTS))
    is_confirmed = is_listed and not _speaks_of_ranks(wording)
    table = roles.part(roles.weighted()).flipped()
    chosen = [at for at, it in enumerate(table.columns[:20]) if vocabulary.CHOICES.is_in(it.text)]
    ordinal = [at for at in chosen if vocabulary.ORDINALS.is_in(table.columns[at].text)]
    if len(ordinal) > 1 and not (is_ours or is_confirmed or table.body.transposed):
        raise questionnaire.choices_refusal(table, ordinal, "a list of choices")
    numbered = [at for at in chosen if table.columns[at].text[-1:].isdigit()]
    if len(numbered) > 1 and not (is_ours or is_listed) and evidence.is_whole(weights):
        notices.append(
            f"read as objects, although they seem to list each agent's choices: {table.named(numbered)}; "
            "give each object a column, or confirm the weights with --weights"
        )
    if not is_confirmed:
        check_rankings(weights, "" if is_ours else wording, notices)


def _speaks_of_ranks(wording: str) -> bool:
    return any(map(vocabulary.RANKS.is_in, wording.split()))


def check_rankings(weights: Floats, wording: str, notices: list[str]) -> None:
    """`weights` has a column per agent."""
    is_said = _speaks_of_ranks(wording)
    is_ranked = evidence.are_rankings(weights)
    if is_said and is_ranked and "points" not in wording.casefold():
        raise InputError(
            "the numbers are ranks, going by the headings and by each agent's 1, 2, 3, ...: use --ranks if 1 "
            "is the best, or else take the word 'rank' out of the headings"
        )
    could_be = weights.size > 0 and weights.max() <= len(weights) and evidence.is_whole(weights)
    if (is_ranked and weights.size > len(weights)) or (is_said and could_be):
        notices.append(
            "the numbers look like ranks, but are read as weights, so the highest is the best: use --ranks "
            "if 1 is the best, or confirm the weights with --weights"
        )
