"""Which column of a problem's table holds the names, and which way the table lies."""

from riskfair.errors import InputError
from riskfair.files import chances, evidence, names, questionnaire, vocabulary
from riskfair.files.names import Role
from riskfair.files.roles import Basis
from riskfair.files.sheet import in_columns
from riskfair.files.table import Table

NO_RISK = "the table has no probabilities"
_AXIS_WORDS = names.OBJECT_WORDS | names.AGENT_WORDS


def name_column(table: Table, allowed: list[int], stamps: list[int], rows: str | None) -> int | None:
    """The column that names the rows, among those `allowed`. `stamps` are the columns of timestamps."""
    header, body = [heading.text for heading in table.columns], table.body
    if 0 in allowed and header[0].casefold() in ("object", "agent"):
        return 0
    texts, filled = body.textual.sum(axis=0), body.filled.sum(axis=0)
    wordy = [
        at
        for at in allowed
        if texts[at] and 2 * texts[at] >= filled[at]
        if table.columns[at].role not in (Role.PROBABILITY, Role.LETTER_P)
    ]
    options = [at for at in wordy if not names.begins_with(header[at], names.NOTE_WORDS)]
    if not options:
        options = [at for at in allowed if header[at].casefold() in ("object", "agent")]
    if 0 in allowed and (_heads_names(header[0]) or (not wordy and _names_things(table, rows))):
        options.append(0)
    is_wordy = set(wordy)

    def merit(column: int) -> tuple[bool, ...]:
        text = header[column]
        proper = table.columns[column].role is not Role.IDENTIFIER
        return (
            text.casefold() in ("object", "agent"),
            proper and names.begins_with(text, _AXIS_WORDS),
            proper and names.begins_with(text, names.NAME_WORDS),
            bool(stamps) and (vocabulary.NAMES.is_in(text) or vocabulary.AGENTS.is_in(text)) and proper,
            column not in stamps,
            bool(stamps) and names_are_usable(table, column),
            column in is_wordy,
            bool(stamps) and proper,
        )

    ranked = sorted(sorted(options or wordy), key=merit, reverse=True)
    if len(ranked) < 2 or merit(ranked[0])[0] or names_are_usable(table, ranked[0]):
        return next(iter(ranked), None)
    # Names that repeat are categories, if another column tells the rows apart. An id or a time would also
    # tell apart two answers from one person.
    others = (at for at in ranked if at in is_wordy and at not in stamps and not table.columns[at].role)
    rivals = (at for at in others if not stamps or merit(at)[3] or "@" in body.text(0, at))
    return next((at for at in rivals if names_are_usable(table, at)), ranked[0])


def _heads_names(text: str) -> bool:
    return (
        not text
        or names.begins_with(text, _AXIS_WORDS | names.NAME_WORDS)
        or names.role_of(text) is Role.IDENTIFIER
    )


def _names_things(table: Table, rows: str | None) -> bool:
    """Whether a first column of numbers holds names, such as 101 under "Room", or "CAD 101"."""
    text, own = table.columns[0].text, table.body.pick(slice(evidence.SAMPLE_ROWS), [0])
    kinds = ("agents", vocabulary.AGENTS), ("objects", vocabulary.OBJECTS)
    is_axis = any(rows in (None, kind) and words.is_all_of(text) for kind, words in kinds)
    return is_axis or (own.height > 0 and all(any(map(str.isalpha, cell[:3])) for cell in own.column(0)))


def names_are_usable(table: Table, column: int) -> bool:
    """Whether each row with numbers has a name of its own there."""
    body = table.body.pick(in_columns(table.body.numeric.T), [column, 0])
    texts = body.column(0)
    if len(set(texts)) < len(texts) or not all(texts):
        pairs = zip(texts, body.column(1), strict=True)
        texts = [text for text, first in pairs if not vocabulary.TOTALS.is_all_of(text or first)]
    return all(texts) and len(set(texts)) == len(texts)


def rows_are_agents(
    table: Table, corner: str, is_stamped: bool, is_personal: bool, notices: list[str]
) -> tuple[bool, Basis]:
    """Probabilities belong to objects, so they decide. Then the corner and the cells do."""
    is_known = names.begins_with(corner, names.AGENT_WORDS)
    says_agents = is_known or vocabulary.heads_agents(corner)
    says_objects = vocabulary.says(corner, vocabulary.OBJECTS) and not says_agents
    if (answer := _by_probabilities(table, says_agents, says_objects, notices)) is not None:
        return answer, Basis.HEADING
    found, reason = _by_cells(table, is_stamped)
    if says_agents or says_objects:
        # Ranks or points may run either way by chance, and an employee may be what is shared out.
        is_plain = says_objects or (is_known and vocabulary.heads_agents(corner))
        if found is (not says_agents) and min(table.body.values.shape) > 2:
            notices.append(_assumed(says_agents, f"going by the heading of the names, although {reason}"))
        elif not is_plain and found is not True:
            notices.append(_assumed(True, "going by the heading of the names"))
        return says_agents, Basis.HEADING
    if found is None and is_personal:
        found, reason = True, "each has a person's name or email address"
    if found is None:
        notices.append(_assumed(False, "for want of any sign"))
        return False, Basis.DEFAULT
    notices.append(_assumed(found, f"since {reason}"))
    return found, Basis.DATA


def _assumed(agents: bool, why: str) -> str:
    taken, other = ("agent", "object") if agents else ("object", "agent")
    return (
        f"{NO_RISK}, and each row is read as an {taken}, {why}: confirm it with --rows {taken}s, or turn the "
        f"table with --rows {other}s"
    )


def _by_cells(table: Table, is_stamped: bool) -> tuple[bool | None, str]:
    if is_stamped:
        return True, "each has a timestamp, as in a survey"
    if table.rows and all(evidence.is_address(row.text) for row in table.rows):
        return True, "the names are email addresses"
    if questionnaire.is_question(questionnaire.question_of(table, list(range(len(table.columns))))[0]):
        return True, "the headings share a question, as in a survey"
    across = table.without(table.with_role(Role.TOTAL, Role.SUMMARY)).flipped()
    values = across.without(across.with_role(Role.TOTAL, Role.SUMMARY)).body.values.T
    for test, what in (
        (evidence.are_rankings, "is a ranking"),
        (evidence.share_a_budget, "has the same sum"),
    ):
        if (by_row := test(values.T)) != test(values):
            return by_row, f"each {'row' if by_row else 'column'} {what}"
    return None, ""


def _by_probabilities(table: Table, says_agents: bool, says_objects: bool, notices: list[str]) -> bool | None:
    across = table.flipped()
    column, row = chances.likeliest(table, says_agents), chances.likeliest(across, says_objects)
    if column is None and row is None:
        column = None if says_agents else chances.by_cells(table)
        row = None if says_objects or column is not None else chances.by_cells(across)
    if row is None:
        if column is not None and says_agents:
            _note_if_a_name(table, column, notices)
        return None if column is None else False
    if column is None:
        if says_objects:
            _note_if_a_name(across, row, notices)
        return True
    (column_rank, column_fits), (row_rank, row_fits) = (
        chances.merit(table, column),
        chances.merit(across, row),
    )
    column_leads = column_rank >= row_rank and column_fits >= row_fits
    row_leads = row_rank >= column_rank and row_fits >= column_fits
    if column_leads != row_leads:
        answer = row_leads
    elif says_agents or says_objects:
        answer = says_agents
    else:
        raise InputError(
            f"both {table.named([column])} and {across.named([row])} could hold the probabilities: "
            f"choose one with --probability; {across.bracket_advice(row)}"
        )
    if column_fits and row_fits:
        chosen, other = table.named([column]), across.named([row])
        chosen, other = (other, chosen) if answer else (chosen, other)
        notices.append(f"{chosen} is read as the probabilities, and {other} as an object; see --probability")
    return answer


def _note_if_a_name(table: Table, column: int, notices: list[str]) -> None:
    """Probabilities that turn a table against its corner may be a course called "Probability"."""
    heading, alike = table.columns[column].text, evidence.look_like_chances(table)
    if not heading.islower() and (alike.all() or not alike[column]):
        notices.append(
            f"{table.named([column])} is read as the probabilities, which turns the table round: confirm "
            f"it with --probability; {table.bracket_advice(column)}"
        )
