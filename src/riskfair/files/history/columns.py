"""Which of a history's columns each object follows, and which say when and how often."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, figures, names
from riskfair.files.chances import PROBABILITY_ROLES
from riskfair.files.figures import Floats
from riskfair.files.history import dates, vocabulary
from riskfair.files.names import Matcher, Role
from riskfair.files.table import Table, labels
from riskfair.files.vocabulary import BAD, says_failure
from riskfair.spelling import meant

Affix = tuple[tuple[str, ...], tuple[str, ...]]  # the words before and after a name


def says_bad(text: str) -> bool:
    """Whether 1 under this heading would mean that the object is worthless."""
    found = names.words(text)
    if vocabulary.NEGATIONS.isdisjoint(found):
        return says_failure(text)
    return not BAD.is_in(text) and not vocabulary.GOOD.isdisjoint(found)


def is_time(text: str) -> bool:
    return names.begins_with(text, vocabulary.TIME)


def spelt(
    texts: Sequence[str], known: Matcher, measure: str | None
) -> tuple[list[int | None], dict[int, str]]:
    """The position of the label that each text names, and by text the other words that it has.

    "Düsseldorf" is found in "DUSSELDORF", and in "DUSSELDORF_cloud_cover" if most texts end so.
    """
    found = [known.find(text) for text in texts]
    missing = set(range(len(known.labels))).difference(found)
    if not missing:
        return found, {}
    keys = {position: tuple(names.words(str(known.labels[position]))) for position in missing}
    uses = Counter(keys.values())
    wanted = {key: position for position, key in keys.items() if key and uses[key] == 1}
    split = [tuple(names.words(text)) for text in texts]
    by_affix: dict[Affix, dict[int, int]] = defaultdict(dict)
    for at, words in enumerate(split):
        for start in range(len(words) if found[at] is None else 0):
            for end in range(start + 1, len(words) + 1):
                # Punctuation is no ornament in a number: -1 is not 1.
                if words[start:end] in wanted and (len(words) > 1 or not words[0].isdecimal()):
                    by_affix[words[:start], words[end:]][at] = wanted[words[start:end]]
    bare = by_affix.pop(((), ()), {})
    usable = {
        affix: places
        for affix, places in by_affix.items()
        if (measure is None or names.words(measure) == [*affix[0], *affix[1]])
        and (measure or len(places) == len(known.labels) > 1 or _is_common(affix, split))
    }
    most = max(map(len, usable.values()), default=0)
    best = {" ".join(sum(affix, ())): places for affix, places in usable.items() if len(places) == most}
    if len(best) > 1 and set(bare.values()) != missing:
        raise InputError(
            f"each object has several columns, for {listed([quoted(words) for words in best], 5)}: "
            "choose one with --measure"
        )
    extra, places = next(iter(best.items()), ("", {}))
    places = {at: position for at, position in places.items() if position not in bare.values()}
    for at, position in (bare | places).items():
        found[at] = position
    return found, dict.fromkeys(places, extra)


def _is_common(affix: Affix, split: list[tuple[str, ...]]) -> bool:
    before, after = affix
    sharing = sum(
        words[: len(before)] == before and words[len(words) - len(after) :] == after for words in split
    )
    return sharing > 1 and 2 * sharing > len(split) - 1  # one text may head the dates


def matched(table: Table, known: Matcher, measure: str | None) -> tuple[dict[Any, int], dict[int, str]]:
    """Each label's column, and by column the words that its heading has besides."""
    texts = [heading.text for heading in table.columns]
    positions, extras = spelt(texts, known, measure)
    found: dict[int, int] = {}

    def is_keyword(column: int) -> bool:
        return table.columns[column].role is not None or names.begins_with(
            texts[column], names.SCENARIO_WORDS
        )

    # An object called "probability" is headed so only where no "[probability]" stands beside it.
    for column in sorted(range(len(texts)), key=is_keyword):
        if (position := positions[column]) is None:
            continue
        earlier = found.setdefault(position, column)
        if earlier != column and is_keyword(earlier) == is_keyword(column):
            raise InputError(
                f"the object {quoted(known.labels[position])} appears twice, in "
                f"{table.columns[earlier].cell()} and {table.columns[column].cell()}: keep one"
            )
    check_found(known, found, texts, "column")
    return {label: found[position] for position, label in enumerate(known.labels)}, extras


def check_found(known: Matcher, found: dict[int, int], texts: Sequence[str], line: str) -> None:
    """`found` gives, by label, the place of its name among the texts."""
    missing = [label for position, label in enumerate(known.labels) if position not in found]
    if not missing:
        return
    used = set(found.values())
    others = [text for at, text in enumerate(texts) if at not in used]
    near = meant(missing[0], others)
    others.sort(key=lambda text: text != near)
    raise InputError(
        f"the history has no {line} for {listed([quoted(label) for label in missing], 5)}"
        + (f" (its other names are {listed([quoted(text) for text in others], 5)})" if others else "")
        + ": use the objects' names, or say what each follows with --site COLUMN or --follow OBJECT=NAME"
    )


def guessed(table: Table, in_words: bool) -> dict[Any, int]:
    """Without a problem, every column of numbers, or `in_words`, that has no other role is an object."""
    body = table.body
    texts = (((body.codes == cells.TEXT) & (not in_words)) | (body.codes == cells.DATE)).sum(axis=0)
    wordy = 2 * texts > body.filled.sum(axis=0)
    spare = [
        column
        for column, heading in enumerate(table.columns)
        if wordy[column]
        or heading.role
        or (column == 0 and not heading.text)
        or _phrase(heading.text) in vocabulary.COUNT
        or (may_count(heading.text) and (body.values[:, column] > 1).any())
        or names.begins_with(heading.text, names.SCENARIO_WORDS | names.NOTE_WORDS)
    ]
    kept = np.delete(np.arange(len(table.columns)), spare).tolist()
    if not kept:
        raise InputError("there are no objects: a history needs a column of qualities for each")
    return dict(zip(labels(table.without(spare), "object"), kept, strict=True))


def _phrase(text: str) -> str:
    return " ".join(names.words(text))


def may_count(text: str) -> bool:
    found = set(names.words(text)) - vocabulary.NUMBER_OF
    return bool(found - {"day"}) and found - {"day"} <= vocabulary.COUNT | vocabulary.LIKELY_COUNT


def weight_column(table: Table, spare: list[int]) -> int | None:
    """The column that says how likely each scenario is."""
    roles = set(PROBABILITY_ROLES) - {Role.FAILURE}
    found = [column for column in spare if table.columns[column].role in roles]
    if len(found) > 1:
        raise InputError(
            f"more than one column could hold the probabilities: keep one of {table.named(found)}"
        )
    found += [column for column in spare if _phrase(table.columns[column].text) in vocabulary.COUNT]
    if not found and not has_dates(table, spare):  # a dated row is one day, whatever "Hours" says of it
        named = any(table.body.textual[:, column].all() for column in spare)
        likely = (column for column in spare if may_count(table.columns[column].text))
        found = [column for column in likely if _counts(table, column, named)]
        found += [column for column in spare if _is_distribution(table, column)]
    return next(iter(found), None)


def _is_distribution(table: Table, column: int) -> bool:
    """Fractions that sum to 1, in a table that has no others, are no further object's qualities."""
    values = table.body.values
    is_fraction = (values > 0) & (values < 1)
    is_only = is_fraction[:, column].all() and is_fraction.sum() == len(values)
    return bool(is_only and abs(values[:, column].sum() - 1) < 1e-6)


def has_dates(table: Table, among: list[int]) -> bool:
    return bool(table.body.height) and any(dates.is_date(table.body.text(0, column)) for column in among)


def _counts(table: Table, column: int, named: bool) -> bool:
    """Whether a column such as "Days" counts them, and does not number them. The rows may be `named`."""
    part = table.body.pick(columns=[column])
    values = part.values[part.numeric]
    if 2 * len(values) <= part.height:
        return False
    steps = np.diff(values)
    if named:
        return not (len(steps) > 1 and (steps == 1).mean() > 0.7)
    numbers_them = max((steps == 1).sum(), (steps == -1).sum()) > 0.7 * len(steps)
    is_even = len(steps) > 2 and steps[0] != 0 and (steps == steps[0]).all()
    return not (is_even or (numbers_them and (len(steps) > 1 or values.min() <= 1)))


def may_be_counts(table: Table, column: int) -> bool:
    """Of a column that is taken to number the rows: whether it is one such as "Days" with 10, 20, 30."""
    body = table.body
    values = body.values[body.numeric[:, column], column]
    return may_count(table.columns[column].text) and len(values) > 1 and (np.diff(values) == 1).mean() < 0.5


def chances(table: Table, column: int, dated: bool, notices: list[str]) -> Floats:
    """Counts, or probabilities that sum to 1. Beside `dated` rows, a count may be of something else."""
    heading, part = table.columns[column], table.body.pick(columns=[column])
    if heading.role not in PROBABILITY_ROLES:
        counts = figures.amounts(part, table.body, lambda *_: "how often a scenario occurs", notices)[:, 0]
        if _phrase(heading.text) not in vocabulary.COUNT - (
            {"weight", "count", "counts"} if dated else {"weight"}
        ):
            notices.append(
                f"{table.named([column])} is read as how often each scenario occurs: "
                "head it 'frequency' if so, and 'scenario' if not"
            )
        return counts
    stated = figures.probabilities(part, heading.text, lambda *_: "the probability of a scenario")
    if abs(stated.sum() - 1) > 1e-6:
        raise InputError(
            f"the probabilities in {table.named([column])} sum to {stated.sum():.9g}, but must sum to 1: "
            "correct them, or head them 'frequency' to have them rescaled"
        )
    return stated
