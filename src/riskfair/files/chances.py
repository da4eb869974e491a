"""Which column holds the probabilities, and whether they are of success or of failure."""

import re
from decimal import Decimal

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells, evidence, figures, names, vocabulary
from riskfair.files.figures import Floats
from riskfair.files.names import Role
from riskfair.files.roles import FAILURE, PROBABILITY, Basis, Roles, Verdict
from riskfair.files.table import Table
from riskfair.files.vocabulary import Chance

# The surer names come first.
_RANKS = {Role.PROBABILITY: 3, Role.LETTER_P: 2, Role.PROBABILITY_PHRASE: 1, Role.FAILURE: 1}
PROBABILITY_ROLES = tuple(_RANKS)
_HIGHEST_RATING = 10  # numbers above it, in a column named as probabilities, are percentages


def assign(roles: Roles, is_ours: bool, notices: list[str]) -> None:
    """Give a column of a table whose rows are objects this role, unless an option has or none fits."""
    if roles.with_role(PROBABILITY, FAILURE):
        return _skip_complement(roles, notices)
    free = roles.undecided()
    table = _without_summaries(roles.part(free))
    best = likeliest(table)
    if best is None and not is_ours:
        weighted = roles.weighted()
        found = by_cells(_without_summaries(roles.part(weighted)))
        best = free.index(weighted[found]) if found is not None and weighted[found] in free else None
    if best is None:
        return None
    role = table.columns[best].role
    roles.give([free[best]], PROBABILITY, Basis.HEADING if role in _RANKS else Basis.DATA)
    if not is_ours:
        _skip_complement(roles, notices)
    for other in table.with_role(*PROBABILITY_ROLES):
        rank, fits = merit(table, other)
        if free[other] not in roles.columns and (fits or rank == _RANKS[Role.PROBABILITY]):
            raise InputError(
                f"both {table.named([best])} and {table.named([other])} could hold the probabilities: "
                f"choose with --probability or --failure, and --ignore the other; "
                + table.bracket_advice(other)
            )
    return _check_meaning(table, best, notices)


def _check_meaning(table: Table, column: int, notices: list[str]) -> None:
    heading, title = table.columns[column], table.named([column])
    name = quoted(heading.text or table.body.column_name(column))
    chance = vocabulary.chance_in(heading.text)
    if chance is Chance.FAILURE:
        raise InputError(
            f"{title} seems to hold the chance that an object fails: say so with --failure {name}, or use "
            f"--probability {name} if it is the chance that the object is good; "
            + table.bracket_advice(column)
        )
    if heading.role is Role.LETTER_P and _is_in_alphabet(table, column):
        raise InputError(
            f"{name} in {heading.cell()} may be a name or the probabilities: use --probability {name}; "
            f"{table.bracket_advice(column)}"
        )
    if heading.role not in (Role.PROBABILITY, Role.LETTER_P) and not vocabulary.says_success(heading.text):
        notices.append(
            f"{title} is read as the probability that an object is good: confirm it with --probability "
            f"{name}, or use --failure {name} if it is the chance that it is not"
        )


def note_remarks(roles: Roles, remarks: list[str], notices: list[str]) -> None:
    """A title or a footnote may say that a plain "probability" is that of failure."""
    assumed = [at for at in roles.with_role(PROBABILITY) if roles.columns[at].basis is not Basis.OPTION]
    clauses = (clause.strip() for remark in remarks for clause in re.split(r"[.;:] ", remark))
    said = [it for it in clauses if vocabulary.PROBABILITIES.is_in(it) and vocabulary.says_failure(it)]
    if assumed and said:
        notices.append(
            f"{roles.table.named(assumed)} is read as the probability that an object is good, although the "
            f"file says {quoted(said[0])}: confirm it with --probability, or use --failure"
        )


def _skip_complement(roles: Roles, notices: list[str]) -> None:
    """A table may give the chances of both success and failure."""
    [known], free = roles.with_role(PROBABILITY, FAILURE), roles.undecided()
    spoken = [at for at in free if vocabulary.speaks_of_chance(roles.table.columns[at].text)]
    values = _without_summaries(roles.part([known, *spoken])).body.values
    found = [
        at for i, at in enumerate(spoken, 1) if len(values) and np.allclose(values[:, i], 1 - values[:, 0])
    ]
    roles.skip(found, "complement", Basis.DATA, "for being 1 minus the probabilities", notices)


def _without_summaries(table: Table) -> Table:
    across = table.flipped()
    found = across.with_role(Role.TOTAL, Role.SUMMARY)
    return across.without([at for at in found if vocabulary.is_summary(across.columns[at].text)]).flipped()


def likeliest(table: Table, is_doubtful: bool = False) -> int | None:
    """By its heading. Where it `is_doubtful` that the table lies this way, a phrase needs fractions too."""

    def is_possible(column: int) -> bool:
        heading, (rank, fits) = table.columns[column], merit(table, column)
        if rank > _RANKS[Role.PROBABILITY_PHRASE]:
            return fits or not _is_in_alphabet(table, column)
        if fits:
            return not is_doubtful or bool(evidence.look_like_chances(table.only([column]))[0])
        # "Second chance" and "Risk" are names, but "chance of sun" with 80 under it is a slip.
        found = names.words(heading.text)
        is_phrase = (
            "of" in found or "(" in heading.text or vocabulary.chance_in(heading.text) != Chance.UNKNOWN
        )
        return is_phrase and len(found) > 1 and not is_doubtful and found[-1] not in ("chance", "chances")

    options = filter(is_possible, table.with_role(*PROBABILITY_ROLES))
    # Of a chance and its complement, the one of success.
    return max(
        options,
        key=lambda at: (*merit(table, at), vocabulary.chance_in(table.columns[at].text) != Chance.FAILURE),
        default=None,
    )


def by_cells(table: Table) -> int | None:
    """The column whose numbers look like chances, where its heading or its format says so too."""
    alike = np.flatnonzero(evidence.look_like_chances(table)).tolist()
    if len(alike) == len(table.columns) == 1:
        return None
    spoken = [at for at in alike if vocabulary.speaks_of_chance(table.columns[at].text)]
    if len(alike) == len(table.columns):  # the weights are fractions too
        spoken = [at for at in spoken if vocabulary.PROBABILITIES.is_in(table.columns[at].text)]
    if spoken:
        return max(spoken, key=lambda at: vocabulary.chance_in(table.columns[at].text) != Chance.FAILURE)
    if len(alike) != 1 or len(table.columns) < 3 or not table.body.percent[:, alike[0]].all():
        return None
    is_divided = abs(table.body.values[:, alike[0]].sum() - 1) < 0.02  # an agent who spreads 100%
    return None if is_divided else int(alike[0])


def merit(table: Table, column: int) -> tuple[int, bool]:
    """How sure the name is, and whether the numbers could be probabilities."""
    return _RANKS.get(table.columns[column].role or Role.TOTAL, 0), evidence.could_be_chances(table, column)


def _is_in_alphabet(table: Table, column: int) -> bool:
    """Whether this is the P of O, P, Q."""
    neighbours = {"p": ("o", "q"), "P": ("O", "Q")}.get(table.columns[column].text, ())
    return any(heading.text in neighbours for heading in table.columns[max(column - 1, 0) : column + 2])


def read(own: Table, verdict: Verdict, notices: list[str]) -> Floats:
    """The chance that each object is good, from a table of that one column."""
    heading, body = own.columns[0].text, own.body
    is_given = verdict.basis is Basis.OPTION
    if is_given and body.height and not names.says_percent(heading) and _are_percentages(own):
        notices.append(f"{own.named([0])} is read as percentages: put % in its heading to confirm it")
        heading += " %"
    is_sure = is_given or heading == "probability"
    advice = "" if is_sure else f"; {own.bracket_advice(0)}"
    values = figures.probabilities(
        body, heading, lambda row, _: f"the probability of {quoted(own.rows[row].text)}", advice
    )
    if verdict.role == FAILURE:  # in decimal, so that 0.8 gives the very same float as 0.2 does
        return np.array([float(1 - Decimal(repr(value))) for value in values.tolist()])
    return values


def _are_percentages(own: Table) -> bool:
    values = own.body.values
    is_plain = bool((own.body.codes <= cells.COMMA).all())
    return is_plain and _HIGHEST_RATING < values.max() <= 100 and not ((values > 0) & (values < 1)).any()
