"""The one place where each row and column of a problem's table gets its role.

The options come first. Then the data speak, and words count only where the data allow.
"""

from dataclasses import dataclass

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import (
    cells,
    chances,
    choices,
    descriptions,
    evidence,
    extras,
    orientation,
    questionnaire,
    vocabulary,
)
from riskfair.files.choices import Choices
from riskfair.files.descriptions import Described, References
from riskfair.files.names import Role
from riskfair.files.roles import FAILURE, IGNORED, PROBABILITY, WEIGHTS, Basis, Entry, Roles
from riskfair.files.sheet import in_columns
from riskfair.files.table import Heading, Table, headings

CORNER = "object"


@dataclass(frozen=True)
class Assignment:
    roles: Roles  # with a row per object
    described: Described
    names: Entry | None  # the column that names the file's rows
    left: int  # how many columns stand to the left of it
    lie: Basis  # of the way the table lies
    is_ours: bool
    question: str


def assign(
    whole: Table, given: Choices, used: list[str], references: References, notices: list[str]
) -> Assignment:
    """`whole` has every column, and no names for its rows yet. `used` are entries of --ignore."""
    if not given.weights:
        questionnaire.refuse_rankings_in_words(whole)
    stamps = evidence.timestamps(whole)
    named_by, basis = _name_column(whole, given, references, stamps)
    roles = Roles(_named(whole, named_by))
    corner, left = ("", 0) if named_by is None else (whole.columns[named_by].text, named_by)
    is_ours = named_by == 0 and corner == CORNER and _is_as_we_write(roles.table)
    by_rows = _follow_options(roles, given, used)
    if named_by is None:
        _check_unnamed(roles, whole, by_rows, notices)
    extras.skip_sections(roles, notices)

    if stamps == [named_by] and not vocabulary.SUBMISSION.is_in(corner):
        stamps = []  # times may be what is shared out
    lie = Basis.OPTION
    if by_rows is None:
        by_rows, lie = _orientation(roles, corner, bool(stamps), references, left, is_ours, notices)
    question = ""
    if by_rows:
        timed = [at - (at > left and named_by is not None) for at in stamps if at != named_by]
        roles.give([at for at in timed if at not in roles.columns], "timestamp", Basis.DATA)
        _keep_to_listed(roles)
        roles, question = questionnaire.tidied(roles, left, bool(stamps), notices)
        _skip_labels(roles, left, False, notices)
        questionnaire.refuse_answers_in_words(roles)
        roles = roles.flipped()
    described = descriptions.assign(roles, references, by_heading=not is_ours)
    if not roles.with_role(WEIGHTS):
        _skip_labels(roles, 0 if by_rows else left, True, notices)
    if not by_rows:
        questionnaire.refuse_answers_in_words(roles)
    chances.assign(roles, is_ours, notices)
    for side in (roles, roles.flipped()):
        _keep_to_listed(side)
        extras.refuse_terms(side)
    for side in (roles, roles.flipped()):
        extras.skip_totals(side, is_ours, notices)
    if named_by is not None and named_by < len(whole.columns) - 1:
        _check_left_of_names(roles.flipped() if by_rows else roles, left)
    else:
        left = 0
    names = None if named_by is None else Entry(whole.body.column_name(named_by), corner, "names", basis)
    return Assignment(roles, described, names, left, lie, is_ours, question)


def _name_column(
    whole: Table, given: Choices, references: References, stamps: list[int]
) -> tuple[int | None, Basis]:
    """A column that another option names gives way to any other."""
    if given.names:
        with choices.naming("names"):
            return choices.one_column(whole, given.names), Basis.OPTION
    lists = choices.entries([*given.weights, *given.ignore], lambda text: choices.by_heading(whole, text))
    texts = [*lists, *filter(None, (given.probability, given.failure))]
    taken = {at for text in texts for at in choices.by_heading(whole, text)}
    # "A" is more likely a row's name than the letter of the names.
    taken |= {at for text in texts for at in choices.by_place(whole, text) if not _holds(whole, text)}
    allowed = [at for at in range(len(whole.columns)) if at not in taken]
    texts = [text for _, readings in references for reading in readings for text in reading]
    describing = {at for text in texts for at in choices.by_heading(whole, text)}
    best = orientation.name_column(whole, allowed, stamps, given.rows)
    if best in describing:
        second = orientation.name_column(
            whole, [at for at in allowed if at not in describing], stamps, given.rows
        )
        best = best if second is None else second
    text = "" if best is None else whole.columns[best].text
    axes = vocabulary.AGENTS, vocabulary.OBJECTS, vocabulary.NAMES
    return best, Basis.HEADING if any(vocabulary.says(text, words) for words in axes) else Basis.DATA


def _holds(whole: Table, text: str) -> bool:
    wordy = whole.body.pick(columns=in_columns(whole.body.textual))
    return bool(choices.by_heading(whole, text)) or any(text in row for row in wordy.all_rows())


def _named(whole: Table, named_by: int | None) -> Table:
    if named_by is None:
        return Table(
            whole.body, [Heading(str(at), None, str) for at in range(whole.body.height)], whole.columns
        )
    rest = whole.without([named_by])
    rows = headings(whole.body.pick(columns=[named_by]).flipped())
    if named_by and not all(
        row.text for row in rows
    ):  # "Total" stands in the first column, whatever that holds
        firsts = headings(whole.body.pick(columns=[0]).flipped())
        pairs = zip(rows, firsts, strict=True)
        rows = [first if not row.text and vocabulary.is_summary(first.text) else row for row, first in pairs]
    return Table(rest.body, rows, rest.columns)


def _is_as_we_write(table: Table) -> bool:
    """There every row is an object and every column an agent, whatever their names and numbers."""
    body = table.body
    has_risk = bool(table.columns) and table.columns[0].text == "probability"
    return (
        body.separator in (",", "\t", None)
        and not any(heading.role for heading in (*table.columns[has_risk:], *table.rows))
        and bool(np.isin(body.codes, (cells.PLAIN, cells.POINT, cells.POINT_OR_THOUSANDS)).all())
    )


def _follow_options(roles: Roles, given: Choices, used: list[str]) -> bool | None:
    """Returns whether the rows are agents, if the options show it."""
    table, sides = roles.table, (roles, roles.flipped())
    by_rows = None if given.rows is None else given.rows == "agents"

    def give(is_row: bool, at: int, role: str) -> None:
        side = sides[is_row]
        if side.columns.get(at, (role,))[0] != role:
            raise InputError(f"{side.table.named([at])} is named by another option too")
        side.give([at], role, Basis.OPTION)

    for role, text in ((PROBABILITY, given.probability), (FAILURE, given.failure)):
        if text is not None:
            with choices.naming(role):
                by_rows = _lies_across(table, text, by_rows)
                give(by_rows, choices.one_column(sides[by_rows].table, text), role)
    for keyword, role, texts in (("ignore", IGNORED, given.ignore), ("weights", WEIGHTS, given.weights)):
        with choices.naming(keyword):
            for text in choices.entries(texts, lambda it: it in used or choices.lines_named(table, it)):
                lines = choices.lines_named(table, text)
                if role == WEIGHTS:
                    lines = [line for line in lines if not line[0]] or lines
                elif len({is_row for is_row, _ in lines}) > 1 and not table.columns[lines[0][1]].role:
                    raise InputError(f"{quoted(text)} is a row and a column: write 'row 3' or 'column C'")
                if not lines and not (role == IGNORED and text in used):
                    raise choices.not_found(table, text, "column or row")
                for is_row, at in lines:
                    give(is_row, at, role)
    return by_rows


def _lies_across(table: Table, text: str, by_rows: bool | None) -> bool:
    """Whether the probabilities that an option names are a row."""
    is_column, is_row = (bool(choices.columns_named(side, text)) for side in (table, table.flipped()))
    if by_rows is None:
        return is_row and not is_column
    if (is_column, is_row) == (by_rows, not by_rows):
        kind, line = ("agent", "column") if by_rows else ("object", "row")
        raise InputError(f"{quoted(text)} is a {line}, which is one object if each row is an {kind} (--rows)")
    return by_rows


def _orientation(
    roles: Roles,
    corner: str,
    is_stamped: bool,
    references: References,
    left: int,
    is_ours: bool,
    notices: list[str],
) -> tuple[bool, Basis]:
    if is_ours:
        return False, Basis.HEADING
    trial = roles.copy()
    descriptions.assign(trial, references)
    extras.skip_text(trial, [])
    ids = [at for at in trial.undecided() if at < left and trial.table.columns[at].role is Role.IDENTIFIER]
    trial.give(ids, "id", Basis.HEADING)
    if trial.with_role(WEIGHTS):
        trial.give([at for at in trial.undecided() if not _may_be_chances(trial, at)], IGNORED, Basis.DEFAULT)
    is_personal = vocabulary.names_people(corner) or evidence.has_addresses(roles.table)
    return orientation.rows_are_agents(trial.part(trial.weighted()), corner, is_stamped, is_personal, notices)


def _may_be_chances(roles: Roles, column: int) -> bool:
    is_named = roles.table.columns[column].role in chances.PROBABILITY_ROLES
    return is_named or bool(evidence.look_like_chances(roles.table.only([column]))[0])


def _keep_to_listed(roles: Roles) -> None:
    if roles.with_role(WEIGHTS):
        roles.give(roles.undecided(), IGNORED, Basis.DEFAULT)


def _skip_labels(roles: Roles, left: int, are_agents: bool, notices: list[str]) -> None:
    extras.skip_text(roles, notices)
    extras.skip_identifiers(roles, left, are_agents, notices)


def _check_unnamed(roles: Roles, whole: Table, by_rows: bool | None, notices: list[str]) -> None:
    """Numbers in the first column may be names or weights, and only the user knows which."""
    if not whole.body.height and whole.columns[0].role is None:
        raise InputError("the table has no objects: it has a header and nothing else")
    if by_rows is None and whole.columns[0].role not in (Role.PROBABILITY, Role.LETTER_P):
        raise InputError(
            f"no column holds names. If {whole.named([0])} does, use --names A, or write 'object' or 'agent' "
            f"in {whole.columns[0].cell()}; if it holds weights, add a column of names, or say what a row is "
            "with --rows agents or --rows objects"
        )
    if 0 not in roles.columns:
        notices.append(
            "no column holds names, so the rows are numbered from 0; name one with --names, or confirm the "
            "weights with --weights"
        )


def _check_left_of_names(roles: Roles, left: int) -> None:
    """Numbers to the left of the names are more often ids than weights."""
    table = roles.part([at for at in roles.undecided() if at < left and roles.table.columns[at].text])
    if table.body.height > 1:
        for at in np.flatnonzero(evidence.counting_columns(table.body)).tolist():
            raise InputError(
                f"{table.named([at])} seems to number the rows: leave it out with --ignore, or name it in "
                "--weights if it holds weights"
            )
