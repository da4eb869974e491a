"""Sets of goods that are worth less together than apart, or nothing apart."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.model.arrays import Booleans, Floats, Indices
from riskfair.model.frames import is_frame, native
from riskfair.model.labels import Axis, Label, is_keyed, is_single, keys_and_values
from riskfair.model.risk import Mixture
from riskfair.model.supply import Supply

KEYWORDS = ("substitutes", "complements")
MOST_AT_ONCE = 500_000  # amounts in one array


class Linked(NamedTuple):
    """One set. Substitutes yield the best that she holds; complements, their weights at the worst quality."""

    members: Indices  # ascending; the first is the set's leader
    are_complements: bool
    is_averaged: bool = False  # it surely yields its expected gain, as it does ex-ante

    def worth(self, weights: Floats, qualities: Floats) -> Floats:
        """By row of weights and row of qualities, of members held together: if complements, all of them."""
        if self.are_complements:
            return np.outer(weights.sum(axis=1), qualities.min(axis=1))
        best = np.zeros((len(weights), len(qualities)))
        for weight, quality in zip(weights.T, qualities.T, strict=True):
            np.maximum(best, np.outer(weight, quality), out=best)
        return best


@dataclass(frozen=True, eq=False)
class Dependence:
    """Disjoint sets of two or more goods with one holder each."""

    sets: tuple[Linked, ...]
    risk: Mixture  # of the problem as it was stated, which an averaged set needs

    @classmethod
    def parse(
        cls, given: Mapping[str, Any], objects: Axis, supply: Supply, risk: Mixture
    ) -> "Dependence | None":
        """None if nothing depends on anything."""
        sets, seen = [], set[int]()
        for keyword in KEYWORDS:
            for members in _listed(keyword, given[keyword], objects):
                for j in members:
                    if j in seen:
                        raise InputError(
                            f"{objects.name(j)} is in two groups of substitutes or complements, but the "
                            "groups may not overlap"
                        )
                    if supply.units[j] != 1 or supply.chores[j]:
                        raise InputError(
                            f"`{keyword}` takes goods with one holder each, unlike {objects.name(j)} "
                            f"({supply.in_words(j)})"
                        )
                seen.update(members)
                if len(members) > 1:
                    sets.append(Linked(np.array(members, dtype=np.intc), keyword == "complements"))
        return cls(tuple(sorted(sets, key=lambda each: each.members[0])), risk) if sets else None

    @cached_property
    def set_of(self) -> Indices:
        """By object: the number of its set, or -1."""
        numbers = np.full(self.risk.qualities.shape[1], -1, dtype=np.intc)
        for number, linked in enumerate(self.sets):
            numbers[linked.members] = number
        return numbers

    def arguments(self, objects: Axis) -> dict[str, tuple[tuple[Label, ...], ...]]:
        return {
            keyword: tuple(
                tuple(objects.labels[j] for j in linked.members.tolist())
                for linked in self.sets
                if linked.are_complements == (keyword == "complements")
            )
            for keyword in KEYWORDS
        }

    def averaged(self, sure: Booleans | None = None) -> "Dependence":
        """With the sets of these objects, or all, at their expected gains."""
        sets = (
            linked._replace(is_averaged=True) if sure is None or sure[linked.members].all() else linked
            for linked in self.sets
        )
        return replace(self, sets=tuple(sets))

    def expected_gains(self, linked: Linked, weights: Floats, held: Booleans) -> Floats:
        """Of the members that are `held`, for each row. Both arrays have a column for each member."""
        gains: Floats = gains_by_regime(linked, weights, held, self.risk) @ self.risk.regimes
        return gains

    def is_sure(self, linked: Linked) -> bool:
        """Whether each member has just one quality."""
        qualities, possible = self.risk.qualities[:, linked.members], self.risk.chances[:, linked.members] > 0
        lowest = qualities.min(axis=(0, 2), where=possible, initial=1)
        return bool((lowest == qualities.max(axis=(0, 2), where=possible, initial=0)).all())

    def is_additive_on(self, held: Booleans) -> bool:
        """Whether no agent has two substitutes, or only a part of some complements."""
        sizes = ((linked, held[:, linked.members].sum(axis=1)) for linked in self.sets)
        return all(
            not (size % len(linked.members) if linked.are_complements else size > 1).any()
            for linked, size in sizes
        )


def outcomes_of(linked: Linked, weights: Floats, risk: Mixture, members: Indices) -> tuple[Floats, Floats]:
    """By regime: what these members of a set can yield together, and the chances of that."""
    if linked.are_complements:
        levels, odds = lowest_qualities(linked, risk)
        return levels * weights.sum(), odds
    return _highest(weights[:, np.newaxis] * risk.qualities[:, members], risk.chances[:, members])


def gains_by_regime(linked: Linked, weights: Floats, held: Booleans, risk: Mixture) -> Floats:
    """By row and regime: the mean gain from the members that are `held`."""
    if linked.are_complements:
        levels, odds = lowest_qualities(linked, risk)
        return np.outer(weights.sum(axis=1) * held.all(axis=1), (levels * odds).sum(axis=1))
    gains, rows = np.zeros((len(weights), len(risk.regimes))), np.flatnonzero(held.any(axis=1))
    qualities, chances = risk.qualities[:, linked.members], risk.chances[:, linked.members]
    batch = 1 + MOST_AT_ONCE // qualities.size
    for first in range(0, len(rows), batch):  # each row's regimes follow those of the one before
        some = rows[first : first + batch]
        amounts = (weights[some] * held[some])[:, np.newaxis, :, np.newaxis] * qualities
        levels, odds = _highest(np.concatenate(amounts), np.tile(chances, (len(some), 1, 1)))
        gains[some] = (levels * odds).sum(axis=1).reshape(len(some), -1)
    return gains


def lowest_qualities(linked: Linked, risk: Mixture) -> tuple[Floats, Floats]:
    """By regime: what the lowest quality in a set can be, and the chances of that."""
    negated, odds = _highest(-risk.qualities[:, linked.members], risk.chances[:, linked.members])
    return -negated, odds


def _highest(amounts: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """The distribution of the highest of independent amounts, which are by regime, member and grade.

    An amount is the highest if every other member's comes earlier in the sorted list. Nothing is subtracted,
    so a tiny chance keeps its digits.
    """
    n_regimes, n_members, n_grades = amounts.shape
    if n_grades == 1:
        return amounts.max(axis=1), np.ones((n_regimes, 1))
    order = np.argsort(amounts.reshape(n_regimes, -1), axis=1, kind="stable")
    levels, own = (np.take_along_axis(each.reshape(n_regimes, -1), order, 1) for each in (amounts, chances))
    odds = own.copy()
    for member in range(n_members):
        is_hers = order // n_grades == member
        odds *= np.where(is_hers, 1, (own * is_hers).cumsum(axis=1))
    return levels, odds


def _listed(keyword: str, given: Any, objects: Axis) -> list[list[int]]:
    """From a list of groups, or a mapping from the groups' names."""
    if given is None:
        return []
    if is_single(given) or is_frame(given):
        raise InputError(f"`{keyword}` must list groups of objects, but is {quoted(given)}")
    groups = []
    for entry in keys_and_values(given)[1] if is_keyed(given) else native(given):
        if is_single(entry):
            raise InputError(
                f"`{keyword}` must list groups of objects, but one is {quoted(entry)}: for a single group, "
                "write [[first, second]]"
            )
        groups.append(sorted(objects.subset(entry, f"a group of {keyword}")))
    return groups
