"""A JSON file of the arguments of fairpyx's `Instance`, read as fairpyx reads them."""

from difflib import get_close_matches
from typing import Any

from riskfair.display import counted, listed, quoted
from riskfair.errors import InputError
from riskfair.files import limits
from riskfair.model import fairpyx
from riskfair.model.limits import Limit
from riskfair.model.supply import KEYWORDS

_RENAMED = {
    "valuations": "weights",
    "items": "objects",
    "agent_capacities": "max_objects",
    "agent_entitlements": "entitlements",
    "agent_conflicts": "forbidden",
    "item_conflicts": "conflicts",
    "item_capacities": "seats",
}
_THEIRS = (
    *_RENAMED,
    *("agents", "agent_target_weights", "item_weights", "item_categories", "category_capacities"),
)
_OURS = (
    *_RENAMED.values(),
    "probabilities",
    "risk",
    "endowments",
    "min_objects",
    "required",
    "limits",
    *KEYWORDS,
)


def translate(given: dict[str, Any], notices: list[str]) -> dict[str, Any]:
    given = {field: value for field, value in given.items() if value is not None}
    for theirs, ours in _RENAMED.items():
        if theirs in given and ours in given:
            raise InputError(f"'{theirs}' and '{ours}' mean the same: keep one")
    _check_fields(given, notices)
    if "valuations" not in given:
        return given
    if "objects" in given:
        given["items"] = given.pop("objects")
    if not isinstance(given.get("limits", []), list):
        raise InputError("'limits' must be a list")
    found = fairpyx.arguments(_terms(given, notices), {field: given.get(field) for field in _OURS})
    if "limits" in found:
        found["limits"] = [vars(it) if isinstance(it, Limit) else it for it in found["limits"]]
    return found


def _check_fields(given: dict[str, Any], notices: list[str]) -> None:
    """A remark may be left out, but not what looks like a rule."""
    unknown = [field for field in given if field not in _THEIRS and field not in _OURS]
    for field in unknown:
        near = get_close_matches(field[:80], (*_THEIRS, *_OURS), n=1, cutoff=0.8)
        if near or any(word in field.lower() for word in ("capacit", "conflict", "categor", "constraint")):
            hint = f": did you mean {quoted(near[0])}?" if near else ""
            raise InputError(
                f"{quoted(field)} is not an argument of fairpyx's Instance, nor of Problem{hint}"
            )
    if unknown:
        notices.append(f"unknown and ignored: {listed([quoted(field) for field in unknown])}")


def _terms(given: dict[str, Any], notices: list[str]) -> fairpyx.Terms:
    valuations = given["valuations"]
    rows = list(valuations.values()) if isinstance(valuations, dict) else valuations
    if not (isinstance(rows, list) and rows and all(isinstance(row, dict | list) for row in rows)):
        raise InputError("'valuations' must hold a list, or {item: value}, for each agent")
    agents = _listed(given, "agents") or _keys(valuations)
    items = _items(given, rows, notices)
    limits.check(len(agents) * len(items), limits.CELLS, "weights, counting those left out")

    def each(field: str, labels: list[Any], default: Any, missing: Any = ...) -> list[Any]:
        return _entries(given.get(field, default), f"'{field}'", labels, missing)

    # fairpyx stops at an agent without a capacity; release 0.1 gave her no limit.
    capacities = each("agent_capacities", agents, len(items), missing=None)
    if lacking := [quoted(agent) for agent, most in zip(agents, capacities, strict=True) if most is None]:
        notices.append(f"missing from 'agent_capacities', and so without a limit: {listed(lacking, 5)}")
    if "item_weights" in given and "agent_target_weights" not in given and given["item_weights"] != 1:
        notices.append(
            "'item_weights' counts only towards 'agent_target_weights', which is not given; "
            "'agent_capacities' counts items"
        )
    categories = quotas = None
    if "category_capacities" in given:
        if "item_categories" not in given:
            raise InputError("'category_capacities' needs 'item_categories'")
        categories = each("item_categories", items, None)
        if not all(type(category) in (str, int) for category in categories):
            raise InputError("'item_categories' must give each item one category, as text or a number")
        distinct = list(dict.fromkeys(categories))
        quotas = [dict(zip(distinct, each("category_capacities", distinct, None), strict=True))] * len(agents)
    known = {str(key) for keys in (items, *map(_keys, rows)) for key in keys}
    return fairpyx.Terms(
        agents,
        items,
        [
            _entries(row, f"the valuations of {quoted(agent)}", items, missing=0)
            for agent, row in zip(agents, each("valuations", agents, None), strict=True)
        ],
        capacities,
        each("agent_entitlements", agents, 1),
        each("agent_target_weights", agents, fairpyx.DEFAULT_TARGET),
        _conflicts(
            given, "agent_conflicts", agents, set(map(str, agents + _keys(valuations))), known, notices
        ),
        each("item_capacities", items, 1),
        each("item_weights", items, 1),
        _conflicts(given, "item_conflicts", items, known, known, notices),
        categories,
        quotas,
    )


def _keys(given: Any) -> list[Any]:
    return list(given if isinstance(given, dict) else range(len(given)) if isinstance(given, list) else ())


def _listed(given: dict[str, Any], field: str) -> list[Any]:
    labels = given.get(field, [])
    if not isinstance(labels, list):
        raise InputError(f"'{field}' must be a list, not {quoted(labels)}")
    return labels


def _items(given: dict[str, Any], rows: list[Any], notices: list[str]) -> list[Any]:
    """Those listed, or else those that have a capacity, or else those that the first agent values."""
    if items := _listed(given, "items"):
        return items
    capacities = given.get("item_capacities")
    items, source = _keys(capacities), "'item_capacities'"
    if not items:
        items, source = _keys(rows[0]), "the first agent's valuations"
    elif isinstance(capacities, list) and isinstance(rows[0], dict) and len(rows[0]) == len(items):
        # fairpyx would look for items called 0, 1, 2, ..., and find them all worthless.
        items = items if set(rows[0]) == set(map(str, items)) else _keys(rows[0])
    kept, named = set(map(str, items)), bool(items) and isinstance(items[0], str)
    valued = dict.fromkeys(
        str(key) for row in rows if isinstance(row, dict) or not named for key in _keys(row)
    )
    if dropped := [quoted(item) for item in valued if item not in kept]:
        notices.append(f"left out, as in fairpyx, for being missing from {source}: {listed(dropped, 5)}")
    return items


def _entries(given: Any, where: str, labels: list[Any], missing: Any = ...) -> list[Any]:
    """One for each label: by key, by index where the labels are indices, by position, or one for all."""
    if isinstance(given, dict):
        for label in labels if missing is ... else ():
            if str(label) not in given:
                raise InputError(f"{quoted(label)} is missing from {where}")
        return [given.get(str(label), missing) for label in labels]
    if not isinstance(given, list):
        return [given] * len(labels)
    if all(type(label) is int and 0 <= label < len(given) for label in labels):
        return [given[label] for label in labels]
    if len(given) != len(labels):
        raise InputError(f"{where}: {counted(len(given), 'value')} for {listed(labels, 5)}")
    return given


def _conflicts(
    given: dict[str, Any], field: str, owners: list[Any], keys: set[str], items: set[str], notices: list[str]
) -> list[list[Any]]:
    """Lists of items by agent or by item. A name that is nowhere else binds nothing, and may be a slip."""
    table = given.get(field, {})
    lists = _entries(table, f"'{field}'", owners, missing=[])
    if not all(isinstance(entry, list) for entry in lists):
        raise InputError(f"'{field}' must map each name to a list of items")
    strangers = [key for key in table if key not in keys] if isinstance(table, dict) else []
    strangers += [str(item) for entry in lists for item in entry if str(item) not in items]
    if strangers := [quoted(name) for name in dict.fromkeys(strangers)]:
        notices.append(
            f"'{field}' has {counted(len(strangers), 'name')} that the valuations lack, which is ignored: "
            f"{listed(strangers, 5)}"
        )
    return lists
