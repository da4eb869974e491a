"""The rows and columns that hold no weights: section headings, remarks, ids, totals and averages.

A word within a name never drops it. The cells must agree, or else the word must be the whole name.
"""

import numpy as np

from riskfair.errors import InputError
from riskfair.files import cells, evidence, figures, layout, names, vocabulary
from riskfair.files.figures import Floats
from riskfair.files.names import Role
from riskfair.files.roles import Basis, Roles
from riskfair.files.sheet import Mask, in_columns
from riskfair.files.table import Table

TEXT, TOTAL, SECTION = "text", "total", "section heading"
_NO_NUMBER = ("nan", "inf", "-inf", "n/a", "x", "-")
_SURE_ROWS = 5  # that must bear out a sum or a mean whose name says nothing
_ID_SCALE = 10  # ids are this many times any weight
_MOSTLY = 0.75


def skip_sections(roles: Roles, notices: list[str]) -> None:
    """Rows with one text and nothing else, and copies of the header. The table lies as in the file."""
    table, across = roles.table, roles.flipped()
    body = table.body
    without_numbers = [
        at for at in np.flatnonzero(~body.numeric.any(axis=1)).tolist() if at not in roles.rows
    ]
    header = [heading.text for heading in table.columns]
    filled = body.filled.sum(axis=1)
    repeats = [at for at in without_numbers if filled[at] and body.row(at) == header]
    across.skip(repeats, "header", Basis.DATA, "for repeating the header", notices)
    is_lone = {at for at in without_numbers if filled[at] + bool(table.rows[at].text) == 1}
    lone = [at for at in sorted(is_lone) if at + 1 < body.height]
    if not lone or len(is_lone) == body.height:
        return
    # An object that nobody filled in looks the same, but headings start at the top, and come in numbers.
    rest = body.pick(filled > 0, in_columns(body.numeric)).filled
    has_risk = bool(table.with_role(Role.PROBABILITY))  # which no object may lack
    is_full = has_risk or (rest.size > 0 and rest.mean() >= _MOSTLY)
    leading = [at for at in lone if at + 1 not in is_lone]
    is_pattern = lone[0] == 0 and len(leading) > 1 and is_full
    merged = layout.merged_rows(body)
    in_capitals = sum(row.text.isupper() for row in table.rows) == len(lone)

    def is_heading(at: int) -> bool:
        text = table.rows[at].text
        is_marked = text.endswith(":") or text.startswith(("--", "==", "**", "# ", "## "))
        return (
            (not text and bool(body.pick([at]).textual.any()))
            or body.row_name(at) in merged
            or is_marked
            or is_pattern
            or (has_risk and at + 1 not in is_lone)
            or at + 1 in repeats
            or (is_full and ((in_capitals and len(text) > 3 and text.isupper()) or body.follows_gap(at)))
        )

    if not (found := list(filter(is_heading, lone))):
        return
    if unnamed := [at for at in found if not table.rows[at].text]:  # the headings have a column of their own
        is_theirs = in_columns(body.filled[unnamed]) & ~in_columns(np.delete(body.filled, unnamed, axis=0))
        roles.give([at for at in roles.undecided() if is_theirs[at]], SECTION, Basis.DATA)
    across.skip(found, SECTION, Basis.DATA, "as section headings", notices)


def skip_text(roles: Roles, notices: list[str]) -> None:
    """Columns of remarks. One with a number in it is kept, so that its text is refused."""
    free = roles.undecided()
    table = roles.part(free)
    body = table.body
    has_text = in_columns(body.textual)
    has_number = in_columns(body.numeric | (body.codes == cells.ERROR))
    if not body.height or not (has_text | ~has_number).any():
        return
    samples = body.pick(slice(evidence.SAMPLE_ROWS // 2)).flipped().all_rows()
    remarks = []
    for column in np.flatnonzero(has_text | ~has_number).tolist():
        heading = table.columns[column]
        if heading.role in (Role.PROBABILITY, Role.LETTER_P):
            continue
        if (
            names.begins_with(heading.text, names.NOTE_WORDS)
            or (heading.role is Role.IDENTIFIER and has_text[column] and _is_id_in_words(table, column))
            or (has_text[column] and not has_number[column] and not _resembles_weights(samples[column]))
        ):
            remarks.append(free[column])
    roles.skip(remarks, TEXT, Basis.DATA, "for holding text, not weights", notices)


def _is_id_in_words(table: Table, column: int) -> bool:
    own = table.body.pick(columns=[column])
    return vocabulary.is_plain_identifier(table.columns[column].text) or own.textual.mean() > 1 / 2


def _resembles_weights(texts: list[str]) -> bool:
    """Such as "12 points" or "NaN", which is a mistake rather than a remark."""
    read = [(text, cells.read_cell(text)[1]) for text in texts if text]
    return bool(read) and all(
        kind == cells.TRUTH or (kind == cells.TEXT and text[0].isdigit()) or text.lower() in _NO_NUMBER
        for text, kind in read
    )


def skip_identifiers(roles: Roles, left: int, are_agents: bool, notices: list[str]) -> None:
    """Columns that number the rows. `left` columns stand to the left of the names."""
    free = roles.undecided()
    headed = [at for at in free if roles.table.columns[at].role is Role.IDENTIFIER]
    is_unnamed = bool(free) and not roles.table.columns[free[0]].text
    if not (headed or is_unnamed):
        return
    table = roles.part(list(range(len(roles.table.columns))))
    body, found = table.body, []
    others = body.values[:, [at for at in roles.weighted() if at not in headed]]
    for at in headed:
        values = body.values[:, at]
        if vocabulary.is_plain_identifier(table.columns[at].text):
            if not evidence.is_distinct(body, at):
                raise InputError(
                    f"{table.named([at])} is headed like an id, but its values repeat: leave it out with "
                    f"--ignore, or {table.bracket_advice(at)}"
                )
            found.append(at)
        elif body.height and evidence.is_distinct(body, at) and evidence.is_whole(values):
            counts = body.height > 2 and evidence.counting_columns(body.pick(columns=[at]))[0]
            last = table.columns[at].text.split()[-1]
            is_no_name = are_agents and last.islower() and last != "row"  # "Shelf code", unlike "Dr No"
            if at < left or counts or is_no_name or values.min() > _ID_SCALE * others.max(initial=0) > 0:
                found.append(at)
    if is_unnamed and body.column_name(free[0]) in ("column A", "row 1"):  # the index that pandas writes
        is_index = evidence.is_distinct(body, free[0]) and evidence.is_whole(body.values[:, free[0]])
        found[:0] = [free[0]] * is_index
    roles.skip(found, "id", Basis.HEADING, "for holding ids, not weights", notices)


def skip_totals(roles: Roles, is_ours: bool, notices: list[str]) -> None:
    """Totals and averages. One that is plainly named so, but does not add up, is refused."""
    if is_ours:
        return
    weighted = roles.weighted()
    table = roles.part(weighted)
    named = [
        at
        for at, heading in enumerate(table.columns)
        if weighted[at] not in roles.columns and not heading.text.startswith("[")
        if heading.role in (Role.TOTAL, Role.SUMMARY) or vocabulary.is_summary(heading.text)
    ]
    values = _rough_values(table) if named else table.body.values
    # What turns out to be a name counts towards the other totals, which are then tried again.
    plain = {at for at in named if table.columns[at].role and vocabulary.is_summary(table.columns[at].text)}
    fitting = _fitting(table, values, named, plain)
    for _ in range(2):
        doubtful = [at for at in named if at not in plain and at not in fitting]
        if not doubtful:
            break
        last = [at for at in doubtful if at == named[-1] and len(doubtful) > 1]
        named = [at for at in named if at not in doubtful or at in last]
        fitting = _fitting(table, values, named, plain)
    for at in sorted(plain - set(fitting)):
        kind = "an average" if table.columns[at].role is Role.SUMMARY else "the sum"
        raise InputError(
            f"{table.named([at])} is headed like a summary, but is not {kind} of the weights: leave it out "
            f"with --ignore, or {table.bracket_advice(at)}"
        )
    if not fitting:
        found = [
            (at, rows) for at, _, rows in evidence.summaries(values) if weighted[at] not in roles.columns
        ]
        fitting = [at for at, rows in found if rows >= _SURE_ROWS and len(found) == 1]
    roles.skip([weighted[at] for at in fitting], TOTAL, Basis.DATA, "as a total or summary", notices)


def _rough_values(table: Table) -> Floats:
    """With thousands resolved; text counts as 0."""
    rows, columns = table.rows, table.columns
    return figures.with_thousands(
        table.body, table.body, lambda i, j: f"{rows[i].text}, {columns[j].text}", []
    )


@np.errstate(over="ignore", invalid="ignore")
def _fitting(table: Table, values: Floats, named: list[int], plain: set[int]) -> list[int]:
    """Those of the `named` columns that sum up the others. A `plain` name gets the benefit of the doubt."""
    if not named:
        return []
    is_weight: Mask = np.ones(len(table.columns), dtype=bool)
    is_weight[named] = False
    numeric, edges, found = table.body.numeric, [-1, *named, len(table.columns)], []
    overall = values[:, is_weight]
    whole_sum = overall.sum(axis=1)
    for before, column, after in zip(edges, edges[1:], edges[2:], strict=False):
        filled, heading = numeric[:, column], table.columns[column]
        stated = values[filled, column]
        groups = [values[filled, before + 1 : column], values[filled, column + 1 : after]]
        is_average = heading.role is Role.SUMMARY or vocabulary.AVERAGES.is_all_of(heading.text)
        if column in plain:
            # Shown figures are rounded, and a sum across a row may take in the probability.
            slack = 0.02 * stated + min(1, 0.1 * stated.max(initial=0))
            if is_average:
                fits = bool((stated <= overall[filled].max(axis=1, initial=0) + slack).all())
            else:
                sums = (whole_sum[filled], *(group.sum(axis=1) for group in groups))
                fits = any((abs(stated - total) <= slack).all() for total in sums)
        else:
            is_titled = bool(vocabulary.TOTALS.is_all_of(heading.text)) or column == len(table.columns) - 1
            fits = bool(stated.any()) and any(
                _is_summary_of(stated, group, heading.text, is_average)
                for group in (overall[filled], *groups)
                if group.shape[1] > 1 or (group.shape[1] and not is_average and (len(named) > 1 or is_titled))
            )
        if fits:
            found.append(column)
    return found


def _is_summary_of(stated: Floats, group: Floats, text: str, is_average: bool) -> bool:
    if not is_average:
        slack = (
            1e-9 if evidence.is_whole(group) else evidence.rounding(stated) * (1 + evidence.is_whole(stated))
        )
        return bool((abs(stated - group.sum(axis=1)) <= min(slack, 0.02 * stated.max())).all())
    may_be_rounded = len(stated) >= _SURE_ROWS or names.words(text)[0] in ("average", "avg")
    slack = evidence.rounding(stated) if may_be_rounded or not evidence.is_whole(stated) else 1e-9
    if names.words(text) in (["max"], ["min"]):  # as likely a person, who may well outbid the others
        return len(stated) >= 2 * _SURE_ROWS and evidence.is_statistic(stated, group, 1e-9)
    return len(stated) > 1 and evidence.is_statistic(stated, group, slack)


def refuse_terms(roles: Roles) -> None:
    for at in roles.undecided():
        if roles.table.columns[at].role is Role.TERMS:
            raise InputError(
                f"{roles.table.named([at])} does not belong in the table: leave it out with --ignore, and "
                "use --entitlements, --endowments, --min-objects or --max-objects, or a JSON file; "
                + roles.table.bracket_advice(at)
            )
