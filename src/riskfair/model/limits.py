"""Budgets, quotas and capacities: limits on a sum of the objects' sizes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from riskfair import tolerances
from riskfair.display import number, quoted
from riskfair.errors import InputError
from riskfair.model.arrays import Booleans, Counts, Floats, Indices
from riskfair.model.frames import is_frame, native
from riskfair.model.labels import Axis, is_keyed, is_single, keys_and_values
from riskfair.model.quantities import AMOUNT, Range, floats, vector
from riskfair.model.rules import Keys, Pairs, Rule
from riskfair.model.supply import Namer, Supply

_MOST = Range(0, math.inf, "a number, 0 or more")


@dataclass(frozen=True)
class Limit:
    """A budget, quota or capacity, for `Problem(..., limits=[...])`.

    sizes: `{object: size}`, with sizes of 0 or more, or a collection of objects of size 1. Other objects
        have size 0. Each copy counts, and an object in parts counts by the fraction held.
    at_most, at_least: what the sizes in each agent's bundle may add up to. One number, or `{agent: number}`
        for some of the agents. A sum may miss it by a relative 1e-12, so that 0.1 + 0.2 fits in 0.3.
    total: the limit binds all that is given out, and not each bundle. An object with seats then counts
        once, however many hold it.
    name: what messages call it.

    `Problem` raises `InputError` for an unknown label, a negative number, or a limit with neither side.

    >>> from riskfair import Limit, Problem, Solver
    >>> memory = Limit({"Oslo": 3, "Rome": 2, "Basel": 2}, at_most=4, total=True, name="memory")
    >>> problem = Problem({"Ana": {"Oslo": 5, "Rome": 3, "Basel": 3}}, limits=[memory])
    >>> Solver().solve(problem).allocation["Ana"]
    ('Rome', 'Basel')
    """

    sizes: Any
    _: KW_ONLY
    at_most: Any = None
    at_least: Any = None
    total: bool = False
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Row:
    """One checked limit, without labels."""

    objects: Indices  # ascending
    sizes: Floats  # of those objects, above 0
    least: Floats  # by agent; a total limit has one entry
    most: Floats
    total: bool
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Limits(Rule):
    keyword = "limits"
    rows: tuple[Row, ...]
    shape: tuple[int, int]  # agents, objects
    # Where seats are written as objects of their own: by object, a number that only its fellow seats share.
    seats_of: Indices | None = field(default=None)

    @classmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis, supply: Supply) -> Self:
        listed = [] if given is None else [given] if isinstance(given, Limit) else given
        if is_single(listed) or is_keyed(listed) or is_frame(listed):
            raise InputError(f"`limits` must be a list of Limit, but is {quoted(given)}")
        rows = tuple(_row(limit, k, agents, objects, supply) for k, limit in enumerate(listed))
        return cls(rows, (len(agents), len(objects)))

    @property
    def binds(self) -> bool:
        return bool(self.rows)

    def argument(self, agents: Axis, objects: Axis) -> tuple[Limit, ...]:
        def side(amounts: Floats, absent: float) -> Any:
            if (amounts == amounts[0]).all():
                return None if amounts[0] == absent else float(amounts[0])
            return {agents.labels[i]: float(amounts[i]) for i in np.flatnonzero(amounts != absent)}

        limits = []
        for row in self.rows:
            sizes = {objects.labels[j]: size for j, size in zip(row.objects, row.sizes.tolist(), strict=True)}
            most, least = side(row.most, math.inf), side(row.least, 0)
            least = 0.0 if most is least is None else least
            limits.append(Limit(sizes, at_most=most, at_least=least, total=row.total, name=row.name))
        return tuple(limits)

    def title(self, k: int) -> str:
        return _title(self.rows[k].name, k)

    def loads(self, counts: Counts, supply: Supply) -> Iterator[Floats]:
        """For each limit, the sum of the sizes: by agent, or one in all."""
        held, used = counts / supply.parts, supply.used(counts)
        if self.seats_of is not None:
            used = used / np.maximum(np.bincount(self.seats_of, used)[self.seats_of], 1)
        for row in self.rows:
            yield (used[np.newaxis] if row.total else held)[:, row.objects] @ row.sizes

    def breach(self, counts: Counts, supply: Supply, agent: Namer = str, thing: Namer = str) -> str | None:
        for k, (row, loads) in enumerate(zip(self.rows, self.loads(counts, supply), strict=True)):
            over, under = is_over(loads, row.most), is_under(loads, row.least)
            for i in (over | under).nonzero()[0].tolist():
                whose = "what is given out" if row.total else f"the bundle of {agent(i)}"
                side, amount = ("allows at most", row.most[i]) if over[i] else ("needs", row.least[i])
                shown = (repr(float(each)) for each in (loads[i], amount))
                load, limit = shown if number(loads[i]) == number(amount) else map(number, (loads[i], amount))
                return f"{whose} comes to {load}, but {self.title(k)} {side} {limit}"
        return None

    def needs(self) -> Pairs:
        return self._sized(lower=True)

    def always_fits(self, candidates: Booleans) -> Pairs:
        return ~self._sized(lower=False)

    def agent_keys(self, n_agents: int) -> Keys:
        sides = [side for row in self.rows if not row.total for side in (row.least, row.most)]
        return map(np.ndarray.tobytes, np.array(sides).T) if sides else None

    def object_keys(self, n_objects: int) -> Keys:
        keys: list[list[tuple[int, float]]] = [[] for _ in range(n_objects)]
        for k, row in enumerate(self.rows):
            for j, size in zip(row.objects.tolist(), row.sizes.tolist(), strict=True):
                keys[j].append((k, size))
                if row.total and self.seats_of is not None and self.fellow_seats[j] > 1:
                    keys[j].append((-1, self.seats_of[j]))
        return map(tuple, keys)

    @cached_property
    def fellow_seats(self) -> Indices:
        """By object: how many objects, with itself, count as one in a total limit."""
        if self.seats_of is None:
            return np.ones(self.shape[1], dtype=np.intc)
        return np.bincount(self.seats_of)[self.seats_of].astype(np.intc)

    def _sized(self, lower: bool) -> Booleans:
        """Where the object has a size in a lower, or an upper, limit that binds the agent."""
        sized, for_all = np.zeros(self.shape, dtype=bool), np.zeros(self.shape[1], dtype=bool)
        for row in self.rows:
            bound = row.least > 0 if lower else row.most < math.inf
            if bound.all():
                for_all[row.objects] = True
            elif bound.any():
                sized[np.ix_(bound, row.objects)] = True
        return sized | for_all


def is_over(loads: Floats, most: Floats) -> Booleans:
    return loads * (1 - tolerances.LIMIT) > most


def is_under(loads: Floats, least: Floats) -> Booleans:
    return loads < least * (1 - tolerances.LIMIT)


def _title(name: str | None, position: int) -> str:
    return f"limit {position + 1 if name is None else quoted(name)}"


def _row(limit: Any, position: int, agents: Axis, objects: Axis, supply: Supply) -> Row:
    if not isinstance(limit, Limit):
        raise InputError(f"`limits` must be a list of Limit, but one is {quoted(limit)}")
    if not (limit.name is None or isinstance(limit.name, str)):
        raise InputError(f"the name of limit {position + 1} is {quoted(limit.name)}, but must be text")
    title = _title(limit.name, position)
    if not isinstance(limit.total, bool | np.bool_):
        raise InputError(f"`total` of {title} is {quoted(limit.total)}, but must be True or False")
    if limit.at_most is None and limit.at_least is None:
        raise InputError(f"{title} needs `at_most` or `at_least`")

    def side(given: Any, noun: str, allowed: Range, absent: float) -> Floats:
        given = absent if given is None else given
        if isinstance(given, bool | np.bool_):
            raise InputError(f"{noun} of {title} is {given}, but must be {allowed.description}")
        if is_single(given):
            one = floats(vector([given], allowed, lambda _: f"{noun} of {title}"))
            return one if limit.total else one.repeat(len(agents))
        if limit.total:
            raise InputError(f"{title} is a total, so its {noun} must be one number")
        entries = agents.align(given, f"{noun} of {title}", absent)
        return floats(vector(entries, allowed, lambda i: f"{noun} of {title} for {agents.name(i)}"))

    members, sizes = _sizes(limit.sizes, objects, title)
    with np.errstate(over="ignore"):
        if not sizes @ supply.units[members] < 1e300:
            raise InputError(f"the sizes of {title} are too large to add up: divide all by a common factor")
    least, most = (
        side(limit.at_least, "`at_least`", AMOUNT, 0),
        side(limit.at_most, "`at_most`", _MOST, math.inf),
    )
    return Row(members, sizes, least, most, bool(limit.total), limit.name)


def _sizes(given: Any, objects: Axis, title: str) -> tuple[Indices, Floats]:
    where = f"the sizes of {title}"
    members: Sequence[int]
    if isinstance(given, Mapping):
        keys, entries = keys_and_values(given)
        members = objects.positions(keys, where)
    elif objects.keys_numbers(given, where):
        members, entries = range(len(objects)), list(objects.align(given, where, 0))
    else:
        listed = given if is_single(given) or is_frame(given) or type(given) is tuple else list(native(given))
        # 2.0 equals 2, so a column of sizes would pass for a list of numbered objects.
        if not is_single(listed) and _has_floats(listed) and not _has_floats(objects.labels):
            raise InputError(f"{where} must be {{object: size}} or list objects, not list numbers")
        members = objects.subset(listed, where)
        entries = [1] * len(members)
    sizes = floats(vector(entries, AMOUNT, lambda k: f"the size of {objects.name(members[k])} in {title}"))
    order = np.argsort(members)
    order = order[sizes[order] > 0]
    return np.asarray(members, dtype=np.intc)[order], sizes[order]


def _has_floats(labels: Any) -> bool:
    return any(isinstance(label, float | np.floating) for label in labels)
