"""fairpyx's model as `Problem`'s arguments. Its `Instance` is read by attribute, and never imported."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from riskfair.display import number, quoted
from riskfair.errors import InputError
from riskfair.model.arrays import Floats
from riskfair.model.labels import Axis, Label, is_single
from riskfair.model.limits import Limit
from riskfair.model.quantities import AMOUNT, Range, floats, vector
from riskfair.model.supply import MOST_UNITS

_MARKS = ("agents", "items", "agent_item_value", "agent_capacity", "item_capacity")
_TARGET = Range(0, math.inf, "a number, 0 or more")
_MOST_WEIGHTS = 100  # distinct item weights, each of which takes a limit
_MOST_STEPS = 10**9  # of the item weights' common unit in a bundle, so that one step exceeds a limit's margin
DEFAULT_TARGET = 1_000_000  # fairpyx's own


@dataclass(frozen=True)
class Terms:
    """What an `Instance` says. Sequences run by agent or by item."""

    agents: Sequence[Label]
    items: Sequence[Label]
    valuations: Sequence[Sequence[Any]]
    agent_capacities: Sequence[Any]
    agent_entitlements: Sequence[Any]
    agent_target_weights: Sequence[Any]
    agent_conflicts: Sequence[Collection[Label]]
    item_capacities: Sequence[Any]
    item_weights: Sequence[Any]
    item_conflicts: Sequence[Collection[Label]]
    item_categories: Sequence[Any] | None = None
    category_capacities: Sequence[Mapping[Any, Any]] | None = None
    # By agent's position: the items that she has already. They count in every capacity but her target weight.
    held: Mapping[int, Sequence[int]] = field(default_factory=dict)


def is_instance(given: Any) -> bool:
    return all(hasattr(given, name) for name in _MARKS) and callable(given.agent_item_value)


def terms_of(instance: Any, agents: Sequence[Label] | None = None) -> Terms:
    """Of all the instance's agents, or of some."""
    agents, items = list(instance.agents if agents is None else agents), list(instance.items)

    def each(name: str, labels: Sequence[Label], default: Any = None) -> list[Any]:
        if not hasattr(instance, name):  # an earlier version of fairpyx
            return [default] * len(labels)
        return [_asked(getattr(instance, name), name, label) for label in labels]

    weights = each("item_weight", items, 1)
    if not hasattr(instance, "agent_target_weight") and any(weight != 1 for weight in weights):
        raise InputError(
            "this Instance has item weights but no `agent_target_weight`, so it is not clear what they "
            "limit: upgrade fairpyx"
        )
    categories, quotas = None, getattr(instance, "agents_category_capacities", None)
    if quotas is not None:
        known = instance.item_categories or {}
        categories = [_asked(known.__getitem__, "item_categories", item) for item in items]
        quotas = [_asked(quotas.__getitem__, "category_capacities", agent) for agent in agents]
    value = instance.agent_item_value
    return Terms(
        agents,
        items,
        [[_asked(value, "agent_item_value", agent, item) for item in items] for agent in agents],
        each("agent_capacity", agents),
        each("agent_entitlement", agents, 1),
        each("agent_target_weight", agents, math.inf),
        each("agent_conflicts", agents, ()),
        each("item_capacity", items),
        weights,
        each("item_conflicts", items, ()),
        categories,
        quotas,
    )


def _asked(function: Callable[..., Any], name: str, *labels: Label) -> Any:
    try:
        return function(*labels)
    except (LookupError, TypeError) as failure:
        which = " and ".join(map(quoted, labels))
        raise InputError(f"the Instance has no `{name}` for {which}") from failure


def arguments(terms: Terms, ours: Mapping[str, Any]) -> dict[str, Any]:
    """`Problem`'s arguments, with those of `ours` that are not None."""
    found = _translated(terms)
    for name, value in ours.items():
        if value is None:
            continue
        if name == "limits" and name in found:
            value = [*found[name], *([value] if is_single(value) else value)]
        elif name in found:
            raise InputError(f"`{name}` is given twice, since fairpyx's arguments say it too: keep one")
        found[name] = value
    return found


def _translated(terms: Terms) -> dict[str, Any]:
    """Without what is left at its default."""
    agents, items = Axis("agent", terms.agents), Axis("item", terms.items)
    # An item without a capacity to speak of has a seat for everyone.
    seats = [
        len(agents) if isinstance(most, Real) and not most <= MOST_UNITS and most == most else most
        for most in terms.item_capacities
    ]
    denied = [_among(items, each, agents.name(i)) for i, each in enumerate(terms.agent_conflicts)]
    clashes = [_among(items, each, items.name(j)) for j, each in enumerate(terms.item_conflicts)]
    targets = _amounts(terms.agent_target_weights, _TARGET, "target weight", agents)
    for agent in np.flatnonzero(targets == 0).tolist():
        denied[agent] = list(range(len(items)))

    def bundles(positions: Mapping[int, Sequence[int]]) -> dict[Label, list[Label]]:
        return {agents.labels[i]: [items.labels[j] for j in some] for i, some in positions.items() if some}

    def unless_all(default: int, entries: Sequence[Any], axis: Axis) -> dict[Label, Any]:
        is_default = all(is_single(entry) and entry == default for entry in entries)
        return {} if is_default else dict(zip(axis.labels, entries, strict=True))

    optional = {
        "entitlements": unless_all(1, terms.agent_entitlements, agents),
        "max_objects": unless_all(len(items), terms.agent_capacities, agents),
        "seats": unless_all(1, seats, items),
        "forbidden": bundles(dict(enumerate(denied))),
        "required": bundles(terms.held),
        "conflicts": [
            (items.labels[j], items.labels[k]) for j, others in enumerate(clashes) for k in others if j != k
        ],
        "limits": [*_weight_limits(terms, targets, agents, items), *_quotas(terms, agents, items)],
    }
    basic = {"agents": agents.labels, "objects": items.labels, "weights": terms.valuations}
    return basic | {name: value for name, value in optional.items() if value}


def _among(items: Axis, given: Collection[Label], whose: str) -> list[int]:
    """As in fairpyx, a conflict with something outside the instance binds nothing."""
    if is_single(given):
        raise InputError(f"the conflicts of {whose} are {quoted(given)}, but must be a collection of items")
    return sorted({position for item in given if (position := items.find(item)) is not None})


def _amounts(given: Sequence[Any], allowed: Range, noun: str, axis: Axis) -> Floats:
    return floats(vector(given, allowed, lambda at: f"the {noun} of {axis.name(at)}"))


def _weight_limits(terms: Terms, targets: Floats, agents: Axis, items: Axis) -> Iterator[Limit]:
    """In fairpyx an agent takes items while she is below her target, so the last may carry her past it.

    A bundle is thus allowed if its weight without its heaviest item is below the target. Cap every weight
    at c, add them up and subtract c. That is never more than this weight, since the heaviest item adds at
    most c, and it is equal where c is the heaviest item's. So one limit for each distinct weight is exact.
    """
    weights = _amounts(terms.item_weights, AMOUNT, "weight", items)
    with np.errstate(over="ignore"):
        heaviest = np.sort(weights)[:-1].sum()
    bound = np.flatnonzero((targets > 0) & (targets < math.inf) & (targets <= heaviest * (1 + 1e-9))).tolist()
    if not bound:
        return
    caps = sorted({_decimal(weight) for weight in weights.tolist() if weight})
    scale = math.lcm(*(cap.denominator for cap in caps))
    unit = Fraction(math.gcd(*(int(cap * scale) for cap in caps)), scale)
    if len(caps) > _MOST_WEIGHTS or (_decimal(targets[bound].max()) + caps[-1]) / unit > _MOST_STEPS:
        raise InputError(
            "`agent_target_weights` cannot be expressed with these `item_weights`: round them, to at most "
            f"{_MOST_WEIGHTS} different values with few decimals"
        )
    below = {i: (math.ceil(_decimal(targets[i]) / unit) - 1) * unit for i in bound}
    for cap in caps:
        sizes = np.minimum(weights, float(cap))
        most = {
            agents.labels[i]: float(below[i] + cap) + float(sizes[list(terms.held.get(i, ()))].sum())
            for i in bound
        }
        name = f"target weight, with items capped at {number(cap)}"
        yield Limit(dict(zip(items.labels, sizes.tolist(), strict=True)), at_most=most, name=name)


def _decimal(value: float) -> Fraction:
    """The number as it was typed: 0.1 is a tenth."""
    return Fraction(repr(float(value)))


def _quotas(terms: Terms, agents: Axis, items: Axis) -> Iterator[Limit]:
    if terms.category_capacities is None or terms.item_categories is None:
        return
    categories = terms.item_categories
    for category in dict.fromkeys(categories):
        if not all(category in quotas for quotas in terms.category_capacities):
            raise InputError(f"the category {quoted(category)} is missing from `category_capacities`")
        most = [quotas[category] for quotas in terms.category_capacities]
        members = {item: 1 for item, its in zip(items.labels, categories, strict=True) if its == category}
        yield Limit(members, at_most=dict(zip(agents.labels, most, strict=True)), name=str(category))
