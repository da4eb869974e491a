"""The options --substitutes and --complements: a column that names each object's group, or one group."""

from collections.abc import Sequence
from typing import Any

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import attributes, cells, phrases
from riskfair.files.descriptions import Columns
from riskfair.files.layout import Advice
from riskfair.files.names import Matcher
from riskfair.files.supply_options import check_unambiguous, no_column

_OTHERWISE = "two or more objects with commas between them"


def references(text: str) -> list[list[str]]:
    """The texts that must name columns, for each way to read the option."""
    return [[cells.clean(text)]]


def groups(
    keyword: str, texts: Sequence[str], columns: Columns, objects: Matcher, notices: list[str]
) -> list[list[Any]]:
    found = []
    for text in map(cells.clean, texts):
        if text in columns.named:
            check_unambiguous(text, columns, objects)
            column = columns.named[text]
            several = [rows for rows in attributes.categories(column, notices).values() if rows[1:]]
            if not several:
                notices.append(
                    Advice(f"--{keyword} has no effect: no two objects are alike in {column.title}")
                )
            found += [[objects.labels[j] for j in rows] for rows in several]
        elif "," in text or objects.find(text) is not None:
            found.append(list(dict.fromkeys(phrases.labels(text, objects))))
            if len(found[-1]) < 2:
                raise InputError(f"expected {_OTHERWISE}, not {quoted(text)}")
        else:
            raise no_column(text, columns, _OTHERWISE)
    return found
