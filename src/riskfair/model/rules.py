"""The rules that an allocation must obey. Each is one class, which says what a search may assume."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from riskfair import tolerances
from riskfair.display import counted, number, quoted
from riskfair.errors import InputError
from riskfair.model.allocation import Bundle
from riskfair.model.arrays import Booleans, Counts, Flags, Floats, Holdings, Indices
from riskfair.model.frames import is_frame, native, read_frame
from riskfair.model.graph import Graph
from riskfair.model.holdings import as_counts, entries_in, holdings_in
from riskfair.model.labels import Axis, Label, is_keyed, is_single
from riskfair.model.quantities import Range, floats, frozen, vector
from riskfair.model.supply import Namer, Supply

Pairs = Booleans | bool  # by agent and object, once broadcast
Keys = Iterable[Hashable] | None

_LEAST = Range(0, 10**9, "a whole number, 0 or more")
_MOST = Range(0, math.inf, _LEAST.description)


class Rule(ABC):
    """One keyword of `Problem`, without labels. Rules may contradict each other: a solver reports that.

    The methods after `breach` feed the presolve. Their defaults assume nothing, so a rule that leaves one
    out is searched more slowly, but never wrongly. Only `permits`, `needs`, `agent_keys` and `object_keys`
    are asked where an object has several units.
    """

    keyword: ClassVar[str]

    @classmethod
    @abstractmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis, supply: Supply) -> Self:
        """From the user's argument, which is None if it was left out."""

    @property
    @abstractmethod
    def binds(self) -> bool:
        """Whether it rules out any allocation."""

    @abstractmethod
    def argument(self, agents: Axis, objects: Axis) -> Any:
        """What `parse` turns into this rule again."""

    def stated(self, agents: Axis, objects: Axis) -> Any:
        """The argument that means the same when other arguments change, or None if there is none."""
        return self.argument(agents, objects) if self.binds else None

    @abstractmethod
    def breach(self, counts: Counts, supply: Supply, agent: Namer = str, thing: Namer = str) -> str | None:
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
    n_objects: int  # in the largest bundle

    def argument(self, agents: Axis, objects: Axis) -> Indices:
        return self.sizes

    def agent_keys(self, n_agents: int) -> Keys:
        return map(int, self.sizes)

    def object_keys(self, n_objects: int) -> Keys:
        return None

    def _first_past(self, held: Floats, sign: int, limit: str, agent: Namer) -> str | None:
        for i in np.flatnonzero(sign * (held - self.sizes) > tolerances.LIMIT * self.sizes).tolist():
            size = counted(1, "object") if held[i] == 1 else f"{number(held[i])} objects"
            return f"{agent(i)} holds {size}, but {limit} {self.sizes[i]}"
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
    def parse(cls, given: Any, agents: Axis, objects: Axis, supply: Supply) -> Self:
        return cls(frozen(cls._read(given, agents, _LEAST, 0).astype(np.intc)), supply.most_held)

    @cached_property
    def binds(self) -> bool:
        return bool(np.count_nonzero(self.sizes))

    def breach(self, counts: Counts, supply: Supply, agent: Namer = str, thing: Namer = str) -> str | None:
        return self._first_past(counts @ supply.fractions, -1, "needs at least", agent)

    def needs(self) -> Pairs:
        return self.sizes[:, np.newaxis] > 0

    def always_fits(self, candidates: Booleans) -> Pairs:
        return True


@dataclass(frozen=True, eq=False)
class MaxObjects(_SizeLimit):
    keyword = "max_objects"
    given: Floats | None = None  # before it was cut down to the largest bundle

    @classmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis, supply: Supply) -> Self:
        most = cls._read(given, agents, _MOST, math.inf)
        return cls(frozen(np.minimum(most, supply.most_held).astype(np.intc)), supply.most_held, most)

    def stated(self, agents: Axis, objects: Axis) -> Any:
        if self.given is None or (self.given == math.inf).all():
            return super().stated(agents, objects)
        return self.given

    @cached_property
    def binds(self) -> bool:
        return bool(np.count_nonzero(self.sizes < self.n_objects))

    def breach(self, counts: Counts, supply: Supply, agent: Namer = str, thing: Namer = str) -> str | None:
        return self._first_past(counts @ supply.fractions, 1, "may hold at most", agent)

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
    def parse(cls, given: Any, agents: Axis, objects: Axis, supply: Supply) -> Self:
        allowed = np.ones((len(agents), len(objects)), dtype=np.uint8)
        for agent, bundle, whose in entries_in({} if given is None else given, agents, "`forbidden`"):
            allowed[agent, objects.subset(bundle, whose)] = 0
        return cls(frozen(allowed))

    @cached_property
    def binds(self) -> bool:
        return bool(np.count_nonzero(self.allowed) < self.allowed.size)

    def argument(self, agents: Axis, objects: Axis) -> dict[Label, tuple[Label, ...]]:
        return _labelled(self.allowed == 0, agents, objects)

    def breach(self, counts: Counts, supply: Supply, agent: Namer = str, thing: Namer = str) -> str | None:
        for j, i in np.argwhere(((counts > 0) & (self.allowed == 0)).T).tolist():
            return f"{thing(j)} is forbidden to {agent(i)}"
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
    holdings: Holdings  # the least that each agent must hold
    n_agents: int
    parts: Indices | None = None  # by object, if some have copies or parts, so a list would not say how many

    @classmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis, supply: Supply) -> Self:
        holdings = holdings_in({} if given is None else given, agents, objects, supply, "`required`")
        has_counts = supply.plural and (supply.each > 1).any()
        return cls(frozen(holdings), len(agents), supply.parts if has_counts else None)

    @cached_property
    def binds(self) -> bool:
        return bool(np.count_nonzero(self.gives_out()))

    @property
    def counts(self) -> Counts:
        return as_counts(self.holdings, self.n_agents)

    @property
    def holders(self) -> Indices:
        """By object: the agent who must hold it, or -1."""
        if self.holdings.ndim != 1:
            raise ValueError("an object with several units has no one holder")
        return self.holdings

    def argument(self, agents: Axis, objects: Axis) -> dict[Label, tuple[Label, ...]]:
        if self.parts is None:
            return _labelled(self.needs(), agents, objects)
        rows = zip(agents.labels, self.holdings, strict=True)
        return {agent: Bundle.of(objects.labels, row, self.parts) for agent, row in rows if row.any()}

    def breach(self, counts: Counts, supply: Supply, agent: Namer = str, thing: Namer = str) -> str | None:
        least = self.counts
        for j, i in np.argwhere((counts < least).T).tolist():
            amount = f"{supply.noun(j, least[i, j])} of " if supply.each[j] > 1 else ""
            return f"{agent(i)} is required to hold {amount}{thing(j)}"
        return None

    def permits(self) -> Pairs:
        return self.holdings.ndim == 2 or self.needs() | ~self.gives_out()

    def needs(self) -> Booleans:
        if self.holdings.ndim == 2:
            return self.holdings > 0
        holds: Booleans = self.holdings == np.arange(self.n_agents)[:, np.newaxis]
        return holds

    def always_fits(self, candidates: Booleans) -> Pairs:
        return self.permits()

    def gives_out(self) -> Booleans:
        return np.asarray(self.holdings.any(axis=0) if self.holdings.ndim == 2 else self.holdings >= 0)

    def agent_keys(self, n_agents: int) -> Keys:
        if self.holdings.ndim == 2:
            return map(np.ndarray.tobytes, self.holdings)
        holding = set(self.holders.tolist())
        return (agent if agent in holding else -1 for agent in range(n_agents))

    def object_keys(self, n_objects: int) -> Keys:
        return map(np.ndarray.tobytes, self.holdings.T) if self.holdings.ndim == 2 else map(int, self.holders)


@dataclass(frozen=True, eq=False)
class Conflicts(Rule):
    keyword = "conflicts"
    pairs: Indices  # (pairs, 2)
    n_objects: int

    @classmethod
    def parse(cls, given: Any, agents: Axis, objects: Axis, supply: Supply) -> Self:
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

    def breach(self, counts: Counts, supply: Supply, agent: Namer = str, thing: Namer = str) -> str | None:
        holders = np.packbits(counts.T > 0, axis=1)
        for j, k in self.pairs[(holders[self.pairs[:, 0]] & holders[self.pairs[:, 1]]).any(axis=1)].tolist():
            i = int(np.argmax(np.minimum(counts[:, j], counts[:, k])))
            return f"{agent(i)} holds {thing(j)} and {thing(k)}, which are in conflict"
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


def _labelled(members: Booleans, agents: Axis, objects: Axis) -> dict[Label, tuple[Label, ...]]:
    return {
        agents.labels[agent]: tuple(objects.labels[j] for j in np.flatnonzero(members[agent]))
        for agent in np.flatnonzero(members.any(axis=1))
    }
