"""How many units each object has, how they share its risk, and how many must be given out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

import numpy as np

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model.arrays import Booleans, Counts, Floats, Indices
from riskfair.model.frames import native
from riskfair.model.labels import Axis, Label, is_keyed, is_single
from riskfair.model.quantities import frozen

Namer = Callable[[int], str]

KEYWORDS = ("copies", "parts", "seats", "chores")
MOST_UNITS = 10**6
MOST_DRAWN = 10**4  # copies that are drawn independently, each of which is a step of the evaluation


@dataclass(frozen=True, eq=False)
class Supply:
    """Arrays by object. A unit is a copy, a part or a seat; an ordinary object is its own one unit."""

    units: Indices
    least: Indices  # the units that must be given out
    in_parts: Booleans  # False where there is one unit, as is `seated`
    seated: Booleans
    chores: Booleans
    ranged: Booleans | bool = False  # the user gave the least, though it may be what it is by default

    @staticmethod
    @lru_cache(maxsize=8)
    def ordinary(n_objects: int) -> "Supply":
        no = frozen(np.zeros(n_objects, dtype=bool))
        return Supply(frozen(np.ones(n_objects, np.intc)), frozen(np.zeros(n_objects, np.intc)), no, no, no)

    @classmethod
    def parse(cls, copies: Any, parts: Any, seats: Any, chores: Any, objects: Axis) -> "Supply":
        if copies is parts is seats is chores is None:
            return cls.ordinary(len(objects))
        if type(chores) is int and chores in (0, 1):
            raise InputError(f"`chores` is {chores}: write {bool(chores)}, or [{chores}] for that one object")
        costly = np.full(len(objects), isinstance(chores, bool | np.bool_) and bool(chores))
        if not (chores is None or isinstance(chores, bool | np.bool_)):
            costly[objects.subset(chores, "`chores`")] = True
        units, least = np.ones(len(objects), np.intc), np.full(len(objects), -1, np.intc)
        sorts = [""] * len(objects)
        for keyword, given in (("copies", copies), ("parts", parts), ("seats", seats)):
            for j, entry, where in _entries(keyword, given, objects):
                fewest, most = _seats(entry, where) if keyword == "seats" else (-1, entry)
                most = _whole(most, keyword == "parts", where)
                if most == 1 and fewest < 0:  # as in the ordinary rows of a spreadsheet's column
                    continue
                if sorts[j]:
                    raise InputError(f"{objects.name(j)} has both {sorts[j]} and {keyword}: give it only one")
                if fewest > most:
                    raise InputError(f"{where} are {quoted(entry)}, but the least comes before the most")
                sorts[j], units[j], least[j] = keyword, most, fewest
        ranged = frozen(least >= 0)
        least = np.where(ranged, least, units * costly).astype(np.intc)
        in_parts, seated = ((np.array(sorts, dtype=str) == sort) & (units != 1) for sort in KEYWORDS[1:3])
        return cls(frozen(units), frozen(least), frozen(in_parts), frozen(seated), frozen(costly), ranged)

    @cached_property
    def plural(self) -> bool:
        """Whether an allocation needs counts, because an owner for each object would not describe it."""
        return bool((self.units != 1).any())

    @cached_property
    def one_fate(self) -> Booleans:
        """Where all units have the same quality."""
        return self.in_parts | self.seated

    @cached_property
    def each(self) -> Indices:
        """The most units that one agent can hold."""
        return np.where(self.seated, np.minimum(self.units, 1), self.units).astype(np.intc)

    @cached_property
    def parts(self) -> Indices:
        """The units that count as one object."""
        return np.where(self.in_parts, self.units, 1).astype(np.intc)

    @cached_property
    def fractions(self) -> Floats:
        """How much of an object a unit counts as."""
        return 1 / self.parts

    @cached_property
    def most_held(self) -> int:
        """The size of the largest bundle."""
        return min(int((self.each // self.parts).sum(dtype=np.int64)), 2**31 - 1)

    def used(self, counts: Counts) -> Floats:
        """By object: how much of it is given out, where an object with seats counts once."""
        given = counts.sum(axis=0)
        used: Floats = np.where(self.seated, given > 0, given / self.parts)
        return used

    def noun(self, j: int, count: int) -> str:
        """Such as "3 copies"."""
        if self.one_fate[j]:
            return counted(count, "seat" if self.seated[j] else "part")
        return f"{count} {'copy' if count == 1 else 'copies'}"

    def in_words(self, j: int) -> str:
        """Such as "chore, 3 copies" or "1 to 4 seats". Empty for an ordinary good."""
        units, least, is_chore = int(self.units[j]), int(self.least[j]), bool(self.chores[j])
        amount = self.noun(j, units) if units != 1 else ""
        if least != units * is_chore:
            amount = f"{least} to {counted(units, 'seat')}"
        return ", ".join(filter(None, ["chore" * is_chore, amount]))

    def excess(self, counts: Counts, agent: Namer = str, thing: Namer = str) -> str | None:
        """How an allocation gives out more than there is, if it does."""
        given = counts.sum(axis=0, dtype=np.int64)
        for i, j in np.argwhere(self.seated & (counts > 1)).tolist():
            return f"{agent(i)} holds {thing(j)} {counts[i, j]} times, but a seat is held once"
        for j in np.flatnonzero(given > self.units).tolist():
            return f"{thing(j)} has {self.noun(j, self.units[j])}, but {given[j]} are given out"
        return None

    def breach(self, counts: Counts, agent: Namer = str, thing: Namer = str) -> str | None:
        """How an allocation gives out too much or too little, if it does."""
        given = counts.sum(axis=0, dtype=np.int64)
        for j in np.flatnonzero(given < self.least).tolist():
            if self.units[j] == 1:
                return f"{thing(j)} must be given out"
            return f"{self.noun(j, self.least[j])} of {thing(j)} must be given out, not {given[j]}"
        return self.excess(counts, agent, thing)

    def arguments(self, objects: Axis, as_stated: bool = False) -> dict[str, Any]:
        """What `parse` turns into this supply again. `as_stated` keeps a least that changes nothing here."""
        labels, units, least = objects.labels, self.units.tolist(), self.least.tolist()
        ranged = (self.least != self.units * self.chores) | (as_stated and self.ranged)

        def by_label(where: Booleans) -> dict[Label, Any]:
            chosen = np.flatnonzero(where).tolist()
            return {labels[j]: (least[j], units[j]) if ranged[j] else units[j] for j in chosen}

        return {
            "copies": by_label((self.units != 1) & ~self.one_fate),
            "parts": by_label(self.in_parts),
            "seats": by_label(self.seated | ranged),
            "chores": [labels[j] for j in np.flatnonzero(self.chores)],
        }


def _entries(keyword: str, given: Any, objects: Axis) -> Iterator[tuple[int, Any, str]]:
    """Each object's position and entry, and how an error names that."""
    if given is None:
        return
    is_pair = keyword == "seats" and not is_single(given) and not is_keyed(given) and _is_pair(given)
    if is_pair and len(objects) == 2 and not isinstance(given, tuple):
        raise InputError(
            f"`seats` is {quoted(given)}, which may be each object's seats, or the least and the most for "
            "both: write {object: seats} for the first, or a tuple (least, most) for the second"
        )
    whole = is_single(given) or is_pair
    entries = [given] * len(objects) if whole else objects.align(given, f"`{keyword}`", None)
    for j, entry in enumerate(entries):
        if entry is not None:
            yield j, entry, f"the {keyword} of {objects.name(j)}"


def _is_pair(given: Any) -> bool:
    is_sequence = isinstance(given, tuple | list | np.ndarray)
    return is_sequence and len(given) == 2 and all(each is not None and is_single(each) for each in given)


def _seats(entry: Any, where: str) -> tuple[int, Any]:
    """The least, or -1 without one, and the most, which is yet to be checked."""
    if is_single(entry):
        return -1, entry
    if not _is_pair(entry):
        raise InputError(f"{where} are {quoted(entry)}, but must be a number or a pair (least, most)")
    return _whole(entry[0], 0, where), entry[1]


def whole_number(given: Any, lowest: int) -> int | None:
    """A count of units, or None if this is not one."""
    number: Any = native(given)
    is_number = isinstance(number, Real | Decimal) and not isinstance(number, bool) and number == number
    return int(number) if is_number and lowest <= number <= MOST_UNITS and number == int(number) else None


def _whole(given: Any, lowest: int, where: str) -> int:
    count = whole_number(given, lowest)
    if count is None:
        raise InputError(
            f"{where} are {quoted(given)}, but must be a whole number from {lowest:d} to {MOST_UNITS:,}"
        )
    return count
