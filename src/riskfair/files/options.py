"""The options that add copies, parts, seats, chores, groups and limits to a problem as it is read."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import group_options, limit_options, phrases, supply_options
from riskfair.files.choices import naming
from riskfair.files.descriptions import Columns
from riskfair.files.names import Matcher
from riskfair.model import dependence, supply
from riskfair.model.labels import Axis, as_list, is_keyed, keys_and_values
from riskfair.model.weights import weight_table

_LIMITS = ("limit", "total_limit")
_READERS = (
    dict.fromkeys(supply.KEYWORDS, supply_options.references)
    | dict.fromkeys(dependence.KEYWORDS, group_options.references)
    | dict.fromkeys(_LIMITS, limit_options.references)
)
KEYWORDS = tuple(_READERS)


class Options:
    """Each is text or a list of texts, as on the command line, or else `Problem`'s own argument."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._texts: dict[str, list[str]] = {keyword: [] for keyword in KEYWORDS}
        self._values: dict[str, Any] = {}
        self.references: list[tuple[str, list[list[str]]]] = []
        for keyword, value in given.items():
            texts = [value] if isinstance(value, str) else value
            if isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts):
                self._texts[keyword] = list(texts)
            elif keyword in _LIMITS and value is not None:
                raise InputError(
                    f"`{keyword}` is {quoted(value)}, but must be text such as 'price=100', or a list of "
                    "such: a Limit goes in problem.replace(limits=...)"
                )
            elif value is not None:
                self._values[keyword] = value
            for text in self._texts[keyword]:
                with naming(keyword):
                    self.references.append((keyword, _READERS[keyword](text)))

    def doubts(self, labels: Sequence[Any]) -> Iterator[str]:
        for keyword, texts in self._texts.items():
            yield from phrases.doubts(keyword, texts, labels)

    def apply(self, document: dict[str, Any], columns: Columns, notices: list[str]) -> dict[str, Any]:
        """The document with what the options and the columns add to it."""
        if not (self.references or self._values or columns.guessed):
            return document
        agents, objects, _ = weight_table(
            document["weights"], document.get("agents"), document.get("objects")
        )
        people, things = Matcher("agent", agents.labels), Matcher("object", objects.labels)
        stated = {keyword: document.get(keyword) for keyword in supply.KEYWORDS}
        before = supply.Supply.parse(**stated, objects=objects).arguments(objects)
        changes: dict[str, Any] = {"agents": agents.labels, "objects": objects.labels}
        for keyword in supply.KEYWORDS:
            texts, value = self._texts[keyword], self._values.get(keyword)
            replaces = value is not None and (keyword == "chores" or not is_keyed(value))
            guessed = supply_options.guess(keyword, texts, replaces, columns, notices)
            with naming(keyword, bool(texts)):
                if replaces:
                    changes[keyword] = value
                elif keyword == "chores":
                    found = supply_options.chores(texts, guessed, columns, things)
                    changes[keyword] = list(dict.fromkeys([*before[keyword], *found]))
                else:
                    units = supply_options.units(
                        keyword, texts, guessed, columns, things, len(agents), notices
                    )
                    changes[keyword] = before[keyword] | units | _by_label(value, objects, keyword)
        for keyword in dependence.KEYWORDS:
            if keyword in self._values:
                changes[keyword] = self._values[keyword]
            elif texts := self._texts[keyword]:
                given = document.get(keyword) or []
                earlier = as_list(keys_and_values(given)[1] if is_keyed(given) else given, f"`{keyword}`")
                with naming(keyword):
                    changes[keyword] = [
                        *earlier,
                        *group_options.groups(keyword, texts, columns, things, notices),
                    ]
        changes["limits"] = list(as_list(document.get("limits") or [], "`limits`"))
        for keyword in _LIMITS:
            for text in self._texts[keyword]:
                with naming(keyword):
                    total = keyword == "total_limit"
                    changes["limits"] += limit_options.limits(text, total, columns, people, things, notices)
        notices[:] = dict.fromkeys(notices)  # two options may read one column
        return document | changes


def _by_label(given: Any, objects: Axis, keyword: str) -> dict[Any, Any]:
    keys, values = keys_and_values({} if given is None else given)
    return {
        objects.labels[j]: it for j, it in zip(objects.positions(keys, f"`{keyword}`"), values, strict=True)
    }
