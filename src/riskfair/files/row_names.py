"""Which column of a problem's table holds the names of the rows."""

from riskfair.files import choices, evidence, names, vocabulary
from riskfair.files.choices import Choices
from riskfair.files.descriptions import References
from riskfair.files.names import Role
from riskfair.files.roles import Basis
from riskfair.files.sheet import in_columns
from riskfair.files.table import Heading, Table, headings

_AXIS_WORDS = names.OBJECT_WORDS | names.AGENT_WORDS


def find(whole: Table, given: Choices, references: References, stamps: list[int]) -> tuple[int | None, Basis]:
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
    best = _likeliest(whole, allowed, stamps, given.rows)
    if best in describing:
        second = _likeliest(whole, [at for at in allowed if at not in describing], stamps, given.rows)
        best = best if second is None else second
    text = "" if best is None else whole.columns[best].text
    axes = vocabulary.AGENTS, vocabulary.OBJECTS, vocabulary.NAMES
    return best, Basis.HEADING if any(vocabulary.says(text, words) for words in axes) else Basis.DATA


def _holds(whole: Table, text: str) -> bool:
    wordy = whole.body.pick(columns=in_columns(whole.body.textual))
    return bool(choices.by_heading(whole, text)) or any(text in row for row in wordy.all_rows())


def named(whole: Table, named_by: int | None) -> Table:
    """With that column as the names of the rows, which are otherwise numbered."""
    if named_by is None:
        return Table(
            whole.body, [Heading(str(at), None, str) for at in range(whole.body.height)], whole.columns
        )
    rest = whole.without([named_by])
    rows = headings(whole.body.pick(columns=[named_by]).flipped())
    # "Total" stands in the first column, whatever that holds.
    if named_by and not all(row.text for row in rows):
        firsts = headings(whole.body.pick(columns=[0]).flipped())
        pairs = zip(rows, firsts, strict=True)
        rows = [first if not row.text and vocabulary.is_summary(first.text) else row for row, first in pairs]
    return Table(rest.body, rows, rest.columns)


def _likeliest(table: Table, allowed: list[int], stamps: list[int], rows: str | None) -> int | None:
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
            rows == "agents"
            and proper
            and (vocabulary.heads_agents(text) or vocabulary.NAMES.is_all_of(text)),
            proper and names.begins_with(text, _AXIS_WORDS),
            proper and names.begins_with(text, names.NAME_WORDS),
            bool(stamps) and _may_name_people(table, column),
            column not in stamps,
            bool(stamps) and are_usable(table, column),
            column in is_wordy,
            bool(stamps) and proper,
        )

    ranked = sorted(sorted(options or wordy), key=merit, reverse=True)
    if len(ranked) < 2 or merit(ranked[0])[0] or are_usable(table, ranked[0]):
        return next(iter(ranked), None)
    # Names that repeat are categories, if another column tells the rows apart. An id or a time would also
    # tell apart two answers from one person.
    others = (at for at in ranked if at in is_wordy and at not in stamps and not table.columns[at].role)
    rivals = (at for at in others if not stamps or _may_name_people(table, at) or "@" in body.text(0, at))
    return next((at for at in rivals if are_usable(table, at)), ranked[0])


def _may_name_people(table: Table, column: int) -> bool:
    text, role = table.columns[column][:2]
    return role is not Role.IDENTIFIER and (vocabulary.NAMES.is_in(text) or vocabulary.AGENTS.is_in(text))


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


def are_usable(table: Table, column: int) -> bool:
    """Whether each row with numbers has a name of its own there."""
    body = table.body.pick(in_columns(table.body.numeric.T), [column, 0])
    texts = body.column(0)
    if len(set(texts)) < len(texts) or not all(texts):
        pairs = zip(texts, body.column(1), strict=True)
        texts = [text for text, first in pairs if not vocabulary.TOTALS.is_all_of(text or first)]
    return all(texts) and len(set(texts)) == len(texts)
