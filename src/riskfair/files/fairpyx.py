"""The arguments of fairpyx's `Instance` as ours. Each is honoured, or named as unsupported."""

from typing import Any

from riskfair.display import counted, listed, quoted
from riskfair.errors import InputError

_RENAMED = {
    "valuations": "weights",
    "items": "objects",
    "agent_capacities": "max_objects",
    "agent_entitlements": "entitlements",
    "agent_conflicts": "forbidden",
    "item_conflicts": "conflicts",
}
_OURS = ("agents", "probabilities", "risk", "endowments", "min_objects", "required", *_RENAMED.values())


def translate(given: dict[str, Any], notices: list[str]) -> dict[str, Any]:
    given = {field: value for field, value in given.items() if value is not None}
    for theirs, ours in _RENAMED.items():
        if theirs in given and ours in given:
            raise InputError(f"'{theirs}' and '{ours}' mean the same: keep one")
    copies, sizes = given.pop("item_capacities", 1), given.pop("item_weights", 1)
    if any(size != 1 for size in _values(sizes)):
        # Capacities are then in credit points, and as a number of objects they would mean something else.
        also = ", as is 'agent_capacities', which counts in its units" if "agent_capacities" in given else ""
        given.pop("agent_capacities", None)
        notices.append(f"'item_weights' is unsupported and is ignored{also}")
    if unknown := [field for field in given if field not in _RENAMED and field not in _OURS]:
        notices.append(f"unsupported and ignored: {listed([quoted(field) for field in unknown])}")
    fields = {_RENAMED.get(field, field): value for field, value in given.items() if field not in unknown}
    if "weights" not in fields:
        return fields

    agents, objects = _agents(fields), _objects(fields, copies)
    if isinstance(copies, dict):
        fields["objects"] = objects
    if "agent_conflicts" in given:
        fields["forbidden"] = _lists(given["agent_conflicts"], "agent_conflicts", agents, objects, notices)
    if "item_conflicts" in given:
        clashes = _lists(given["item_conflicts"], "item_conflicts", objects, objects, notices)
        pairs = {frozenset((one, other)): [one, other] for one in clashes for other in clashes[one]}
        fields["conflicts"] = [pair for members, pair in pairs.items() if len(members) == 2]
    if several := sum(count != 1 for count in _values(copies)):
        which = f"{several} of the items" if isinstance(copies, dict | list) else "every item"
        notices.append(
            f"'item_capacities' is unsupported: {which} should have another number of copies, but each is "
            "read as one object, which goes to one agent"
        )
    return fields


def _values(given: Any) -> list[Any]:
    return list(given.values()) if isinstance(given, dict) else given if isinstance(given, list) else [given]


def _keys(given: Any) -> list[Any]:
    return list(given) if isinstance(given, dict) else list(range(len(_values(given))))


def _agents(fields: dict[str, Any]) -> list[Any]:
    return _values(fields["agents"]) if "agents" in fields else _keys(fields["weights"])


def _objects(fields: dict[str, Any], copies: Any) -> list[Any]:
    """As in fairpyx: those listed, or else those that have a capacity or a value."""
    if "objects" in fields:
        return _values(fields["objects"])
    rows = _values(fields["weights"])
    if isinstance(copies, dict) and not any(isinstance(row, dict) for row in rows):
        return list(copies)
    valued = [key for row in rows for key in _keys(row)]
    return list(dict.fromkeys(valued + (list(copies) if isinstance(copies, dict) else [])))


def _lists(
    given: Any, field: str, owners: list[Any], objects: list[Any], notices: list[str]
) -> dict[str, list[str]]:
    """Lists of items by agent or by item, as text. A name outside the problem binds nothing."""
    if isinstance(given, list) and len(given) == len(owners):
        given = dict(zip(map(str, owners), given, strict=True))
    if not isinstance(given, dict) or not all(isinstance(entry, list) for entry in given.values()):
        raise InputError(f"'{field}' must map each name to a list of items")
    keys, items = set(map(str, owners)), set(map(str, objects))
    lists = {key: list(dict.fromkeys(map(str, entry))) for key, entry in given.items()}
    strangers = [key for key in lists if key not in keys]
    strangers += [item for entry in lists.values() for item in entry if item not in items]
    if strangers := [quoted(name) for name in dict.fromkeys(strangers)]:
        notices.append(
            f"'{field}' has {counted(len(strangers), 'name')} that the valuations lack, which is ignored: "
            f"{listed(strangers, 5)}"
        )
    return {key: [item for item in entry if item in items] for key, entry in lists.items() if key in keys}
