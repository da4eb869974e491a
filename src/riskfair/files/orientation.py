"""Which column of a problem's table holds the names, which way the table lies, and its probabilities."""

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import names
from riskfair.files.names import Role
from riskfair.files.sheet import Sheet
from riskfair.files.table import Table

# The surer names come first.
_RANKS = {Role.PROBABILITY: 3, Role.LETTER_P: 2, Role.PROBABILITY_PHRASE: 1, Role.FAILURE: 1}
PROBABILITY_ROLES = tuple(_RANKS)
_AXIS_WORDS = names.OBJECT_WORDS | names.AGENT_WORDS


def name_column(grid: Sheet) -> int | None:
    """The column that names the rows, in a table whose first row is its header."""
    header, body = grid.row(0), grid.pick(slice(1, None))
    if header[0].casefold() in ("object", "agent"):
        return 0
    texts = body.textual.sum(axis=0)
    wordy = [
        column
        for column in np.flatnonzero((texts > 0) & (2 * texts >= body.filled.sum(axis=0))).tolist()
        if names.role_of(header[column]) not in (Role.PROBABILITY, Role.LETTER_P)
    ]
    options = [column for column in wordy if not names.begins_with(header[column], names.NOTE_WORDS)]
    if not options:
        options = [column for column, text in enumerate(header) if text.casefold() in ("object", "agent")]
    if (
        not header[0]
        or names.begins_with(header[0], _AXIS_WORDS | names.NAME_WORDS)
        or names.role_of(header[0]) is Role.IDENTIFIER
    ):
        options.append(0)
    is_wordy = set(wordy)

    def merit(column: int) -> tuple[bool, ...]:
        text = header[column]
        proper = names.role_of(text) is not Role.IDENTIFIER
        return (
            text.casefold() in ("object", "agent"),
            proper and names.begins_with(text, _AXIS_WORDS),
            proper and names.begins_with(text, names.NAME_WORDS),
            column in is_wordy,
        )

    return max(sorted(options or wordy), key=merit, default=None)


def rows_are_agents(table: Table, corner: str, notices: list[str]) -> bool:
    """Probabilities belong to objects, so they decide. Without them, the corner does."""
    across = table.flipped()
    column, row = _likeliest(table), _likeliest(across)
    says_agents = names.begins_with(corner, names.AGENT_WORDS)
    if column is None or row is None:
        return says_agents if column is None and row is None else column is None
    (column_rank, column_fits), (row_rank, row_fits) = _merit(table, column), _merit(across, row)
    column_leads = column_rank >= row_rank and column_fits >= row_fits
    row_leads = row_rank >= column_rank and row_fits >= column_fits
    if column_leads != row_leads:
        answer = row_leads
    elif names.begins_with(corner, _AXIS_WORDS):
        answer = says_agents
    else:
        raise InputError(
            f"both {table.named([column])} and {across.named([row])} could hold the probabilities: "
            f"rename one; {across.bracket_advice(row)}"
        )
    if column_fits and row_fits:
        chosen, other = table.named([column]), across.named([row])
        chosen, other = (other, chosen) if answer else (chosen, other)
        notices.append(f"{chosen} is read as the probabilities, and {other} as an object")
    return answer


def probability_column(table: Table, notices: list[str]) -> int | None:
    """In a table whose rows are objects."""
    best = _likeliest(table)
    if best is None:
        return None
    heading = table.columns[best]
    for other in table.with_role(*PROBABILITY_ROLES):
        rank, fits = _merit(table, other)
        if other != best and (fits or rank == _RANKS[Role.PROBABILITY]):
            raise InputError(
                f"both {table.named([best])} and {table.named([other])} could hold the probabilities: "
                f"keep one; {table.bracket_advice(other)}"
            )
    if heading.role is Role.FAILURE:
        raise InputError(
            f"{table.named([best])} seems to hold the chance that an object fails, but the chance that it is "
            f"good is needed: write that in its place, headed 'probability'; {table.bracket_advice(best)}"
        )
    if heading.role is Role.LETTER_P and _is_in_alphabet(table, best):
        raise InputError(
            f"{quoted(heading.text)} in {heading.cell()} may be a name or the probabilities: head it "
            f"'probability'; {table.bracket_advice(best)}"
        )
    if heading.role is Role.PROBABILITY_PHRASE:
        notices.append(f"{table.named([best])} is read as the probability that an object is good")
    return best


def _likeliest(table: Table) -> int | None:
    options = [
        column
        for column in table.with_role(*PROBABILITY_ROLES)
        if _merit(table, column)[1] or not _is_in_alphabet(table, column)
    ]
    return max(options, key=lambda column: _merit(table, column), default=None)


def _merit(table: Table, column: int) -> tuple[int, bool]:
    """How sure the name is, and whether the numbers could be probabilities."""
    heading = table.columns[column]
    values = table.body.values[:, column]
    fits = bool(((values >= 0) & (values <= (100 if names.says_percent(heading.text) else 1))).all())
    return _RANKS[heading.role or Role.FAILURE], fits


def _is_in_alphabet(table: Table, column: int) -> bool:
    """Whether this is the P of O, P, Q."""
    neighbours = {"p": ("o", "q"), "P": ("O", "Q")}.get(table.columns[column].text, ())
    return any(heading.text in neighbours for heading in table.columns[max(column - 1, 0) : column + 2])
