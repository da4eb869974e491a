"""The rules that an allocation must obey. Each is one class, which says what a search may assume."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model.allocation import bundles_in, owners_in
from riskfair.model.arrays import Booleans, Flags, Floats, Indices
from riskfair.model.frames import is_frame, native, read_frame
from riskfair.model.graph import Graph
from riskfair.model.labels import Axis, Label, is_keyed, is_single
from riskfair.model.quantities import Range, floats, frozen, vector

Namer = Callable[[int], str]
Pairs = Booleans | bool  # by agent and object, once broadcast
Keys = Iterable[Hashable] | None

_LEAST = Range(0, 10**9, "a whole number, 0 or more")
_MOST = Range(0, math.inf, _LEAST.description)


class Rule(ABC):
    """One keyword of `Problem`, without labels. Rules may contradict each other: a solver reports that.

    The methods after `breach` feed the presolve. Their defaults assume nothing, so a rule that leaves one
    out is searched more slowly, but never wrongly.
    """

    keyword: ClassVar[str]

    @classmethod
    @abstractmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis) -> Self:
        """From the user's argument, which is None if it was left out."""

    @property
    @abstractmethod
    def binds(self) -> bool:
        """Whether it rules out any allocation."""

    @abstractmethod
    def argument(self, agents: Axis, objects: Axis) -> Any:
        """What `parse` turns into this rule again."""

    @abstractmethod
    def breach(self, owners: Indices, agent: Namer = str, thing: Namer = str) -> str | None:
        """How an allocation breaks the rule, if it does."""

    def permits(self) -> Pairs:
        """False where the agent can never hold the object."""
        return True

    def needs(self) -> Pairs:
        """False where taking the object from the agent can never break the rule."""
        return True

    def always_fits(self, candidates: Booleans) -> Pairs:
        """True where giving her the object can never break the rule, while all keep to their candidates."""
        return False

    def gives_out(self) -> Pairs:
        """By object: True if it must have an owner."""
        return False

    def agent_keys(self, n_agents: int) -> Keys:
        """Equal for agents whose bundles can be swapped. None if all can."""
        return range(n_agents)

    def object_keys(self, n_objects: int) -> Keys:
        """Equal for objects whose owners can be swapped. None if all can."""
        return range(n_objects)


@dataclass(frozen=True, eq=False)
class _SizeLimit(Rule):
    sizes: Indices  # by agent
    n_objects: int

    def argument(self, agents: Axis, objects: Axis) -> Indices:
        return self.sizes

    def agent_keys(self, n_agents: int) -> Keys:
        return map(int, self.sizes)

    def object_keys(self, n_objects: int) -> Keys:
        return None

    def _first_past(self, owners: Indices, past: np.ufunc, limit: str, agent: Namer) -> str | None:
        held = np.bincount(owners[owners >= 0], minlength=len(self.sizes))
        for i in np.flatnonzero(past(held, self.sizes)).tolist():
            return f"{agent(i)} holds {counted(held[i], 'object')}, but {limit} {self.sizes[i]}"
        return None

    @classmethod
    def _read(cls, given: Any, agents: Axis, allowed: Range, default: float) -> Floats:
        if given is None:
            return np.full(len(agents), float(default))

        def name(agent: int) -> str:
            return f"`{cls.keyword}`" + ("" if is_single(given) else f" of {agents.name(agent)}")

        entries = [given] * len(agents) if is_single(given) else agents.align(given, f"`{cls.keyword}`", None)
        sizes = floats(vector([default if entry is None else entry for entry in entries], allowed, name))
        for agent in np.flatnonzero(sizes != np.floor(sizes)).tolist():
            raise InputError(f"{name(agent)} is {quoted(entries[agent])}, but must be {allowed.description}")
        return sizes


class MinObjects(_SizeLimit):
    keyword = "min_objects"

    @classmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis) -> Self:
        return cls(frozen(cls._read(given, agents, _LEAST, 0).astype(np.intc)), len(objects))

    @cached_property
    def binds(self) -> bool:
        return bool(self.sizes.any())

    def breach(self, owners: Indices, agent: Namer = str, thing: Namer = str) -> str | None:
        return self._first_past(owners, np.less, "needs at least", agent)

    def needs(self) -> Pairs:
        return self.sizes[:, np.newaxis] > 0

    def always_fits(self, candidates: Booleans) -> Pairs:
        return True


class MaxObjects(_SizeLimit):
    keyword = "max_objects"

    @classmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis) -> Self:
        most = np.minimum(cls._read(given, agents, _MOST, math.inf), len(objects))
        return cls(frozen(most.astype(np.intc)), len(objects))

    @cached_property
    def binds(self) -> bool:
        return bool((self.sizes < self.n_objects).any())

    def breach(self, owners: Indices, agent: Namer = str, thing: Namer = str) -> str | None:
        return self._first_past(owners, np.greater, "may hold at most", agent)

    def needs(self) -> Pairs:
        return False

    def always_fits(self, candidates: Booleans) -> Pairs:
        roomy: Booleans = self.sizes >= candidates.sum(axis=1)
        return roomy[:, np.newaxis]


@dataclass(frozen=True, eq=False)
class Forbidden(Rule):
    keyword = "forbidden"
    allowed: Flags  # by agent and object

    @classmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis) -> Self:
        allowed = np.ones((len(agents), len(objects)), dtype=np.uint8)
        for agent, bundle in bundles_in({} if given is None else given, agents, objects, "`forbidden`"):
            allowed[agent, bundle] = 0
        return cls(frozen(allowed))

    @cached_property
    def binds(self) -> bool:
        return not self.allowed.all()

    def argument(self, agents: Axis, objects: Axis) -> dict[Label, tuple[Label, ...]]:
        return _labelled(self.allowed == 0, agents, objects)

    def breach(self, owners: Indices, agent: Namer = str, thing: Namer = str) -> str | None:
        held = np.flatnonzero(owners >= 0)
        for j in held[self.allowed[owners[held], held] == 0].tolist():
            return f"{thing(j)} is forbidden to {agent(owners[j])}"
        return None

    def permits(self) -> Pairs:
        return self.allowed > 0

    def needs(self) -> Pairs:
        return False

    def always_fits(self, candidates: Booleans) -> Pairs:
        return self.permits()

    def agent_keys(self, n_agents: int) -> Keys:
        return map(np.ndarray.tobytes, self.allowed)

    def object_keys(self, n_objects: int) -> Keys:
        return map(np.ndarray.tobytes, self.allowed.T)


@dataclass(frozen=True, eq=False)
class Required(Rule):
    keyword = "required"
    holders: Indices  # by object: the agent who must hold it, or -1
    n_agents: int

    @classmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis) -> Self:
        holders = owners_in({} if given is None else given, agents, objects, "`required`")
        return cls(frozen(holders), len(agents))

    @cached_property
    def binds(self) -> bool:
        return bool(self.gives_out().any())

    def argument(self, agents: Axis, objects: Axis) -> dict[Label, tuple[Label, ...]]:
        return _labelled(self.needs(), agents, objects)

    def breach(self, owners: Indices, agent: Namer = str, thing: Namer = str) -> str | None:
        for j in np.flatnonzero(self.gives_out() & (owners != self.holders)).tolist():
            return f"{agent(self.holders[j])} is required to hold {thing(j)}"
        return None

    def permits(self) -> Pairs:
        return self.needs() | ~self.gives_out()

    def needs(self) -> Booleans:
        holds: Booleans = self.holders == np.arange(self.n_agents)[:, np.newaxis]
        return holds

    def always_fits(self, candidates: Booleans) -> Pairs:
        return self.permits()

    def gives_out(self) -> Booleans:
        return self.holders >= 0

    def agent_keys(self, n_agents: int) -> Keys:
        holding = set(self.holders.tolist())
        return (agent if agent in holding else -1 for agent in range(n_agents))

    def object_keys(self, n_objects: int) -> Keys:
        return map(int, self.holders)


@dataclass(frozen=True, eq=False)
class Conflicts(Rule):
    keyword = "conflicts"
    pairs: Indices  # (pairs, 2)
    n_objects: int

    @classmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis) -> Self:
        if is_frame(given):
            given = read_frame(given).cells.tolist()
        if given is not None and (is_single(given) or isinstance(given, Mapping)):
            raise InputError(f"`conflicts` must list pairs of objects, but is {quoted(given)}")
        pairs = set()
        for entry in () if given is None else native(given):
            listed = not (is_single(entry) or is_keyed(entry) or is_frame(entry))
            pair = objects.positions(entry, "a conflict") if listed else []
            if len(pair) != 2:
                raise InputError(f"`conflicts` must list pairs of objects, but one is {quoted(entry)}")
            pairs.add((min(pair), max(pair)))
        return cls(frozen(np.array(sorted(pairs), dtype=np.intc).reshape(-1, 2)), len(objects))

    @property
    def binds(self) -> bool:
        return len(self.pairs) > 0

    @cached_property
    def graph(self) -> Graph:
        return Graph.of(self.pairs, self.n_objects)

    def argument(self, agents: Axis, objects: Axis) -> tuple[tuple[Label, Label], ...]:
        return tuple((objects.labels[j], objects.labels[k]) for j, k in self.pairs.tolist())

    def breach(self, owners: Indices, agent: Namer = str, thing: Namer = str) -> str | None:
        first, second = owners[self.pairs.T]
        for j, k in self.pairs[(first >= 0) & (first == second)].tolist():
            return f"{agent(owners[j])} holds {thing(j)} and {thing(k)}, which are in conflict"
        return None

    def needs(self) -> Pairs:
        return False

    def always_fits(self, candidates: Booleans) -> Pairs:
        alone: Booleans = np.diff(self.graph.starts) == 0
        return alone

    def agent_keys(self, n_agents: int) -> Keys:
        return None

    def object_keys(self, n_objects: int) -> Keys:
        """Two objects must have the same other neighbours, whether or not they conflict with each other."""
        apart: dict[frozenset[int], int] = {}
        opposed: dict[frozenset[int], int] = {}
        # No object has twins of both sorts.
        return [
            min(apart.setdefault(near, j), opposed.setdefault(near | {j}, j))
            for j, near in enumerate(self.graph.sets())
        ]


# In the order in which `Problem` lists them and files hold them.
RULES: tuple[type[Rule], ...] = (MinObjects, MaxObjects, Forbidden, Required, Conflicts)


def parse_rules(given: Mapping[str, Any], agents: Axis, objects: Axis) -> dict[str, Rule]:
    return {rule.keyword: rule.parse(given[rule.keyword], agents, objects) for rule in RULES}


def _labelled(members: Booleans, agents: Axis, objects: Axis) -> dict[Label, tuple[Label, ...]]:
    return {
        agents.labels[agent]: tuple(objects.labels[j] for j in np.flatnonzero(members[agent]))
        for agent in np.flatnonzero(members.any(axis=1))
    }
