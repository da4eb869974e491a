"""From what a user says happened to a quality for each holder of each object."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.model.arrays import Booleans, Counts, Floats
from riskfair.model.labels import Axis, is_keyed, keys_and_values
from riskfair.model.notices import notice
from riskfair.model.problem import Problem, instance_of, positions_of
from riskfair.model.quantities import SHARE, floats, vector
from riskfair.model.risk import Scenarios

_MOST_NAMED = 5


def realized_qualities(
    problem: Problem, counts: Counts, good: Any, failed: Any, due: Any, qualities: Any
) -> Floats:
    """By agent and object, and 0 where she holds none. The arguments are those of `record`."""
    instance = instance_of(problem)
    supply, held = instance.supply, counts > 0
    found = np.full(counts.shape, np.nan)

    def settle(agents: int | slice, j: int, quality: float) -> None:
        if (np.abs(found[agents, j] - quality) > 0).any():
            raise InputError(f"{quoted(problem.objects[j])} is given two different outcomes: keep one")
        found[agents, j] = quality

    for keyword, given, quality in (("good", good, 1), ("failed", failed, 0), ("due", due, 1)):
        for j in [] if given is None else positions_of(problem, given, f"`{keyword}`"):
            if supply.chores[j] != (keyword == "due"):
                sort, fitting = ("a chore", "due") if supply.chores[j] else ("no chore", "good or failed")
                raise InputError(
                    f"{quoted(problem.objects[j])} is {sort}, so it is {fitting}, and not {keyword}"
                )
            settle(slice(None), j, quality)
    for agent, j, stated in _stated(problem, qualities):
        if agent is not None and not held[agent, j]:
            raise InputError(f"{quoted(problem.agents[agent])} does not hold {quoted(problem.objects[j])}")
        settle(slice(None) if agent is None or supply.one_fate[j] else agent, j, stated)

    # One list implies the other. Where a list of the good ones leaves out a sure object, such as cash, that
    # did not fail.
    implied = np.full(instance.n_objects, np.nan)
    if (good is None) != (failed is None):
        implied[~supply.chores] = float(good is None)
    if due is not None:
        implied[supply.chores] = 0
    is_open, sure = (np.isnan(found) & held).any(axis=0), _sure(problem, has_list=good is not None)
    if (spared := is_open & sure & (implied == 0)).any():
        notice(
            f"taken to have counted in full, as the problem has no risk for them: {_named(problem, spared)}"
        )
    implied[sure] = 1
    if (unknown := is_open & np.isnan(implied)).any():
        advice = "name the chores that fell due" if supply.chores[unknown].all() else "give each an outcome"
        raise InputError(f"nothing says how {_named(problem, unknown)} turned out: {advice}")
    return np.where(held, np.where(np.isnan(found), implied, found), 0)


def _sure(problem: Problem, has_list: bool) -> Booleans:
    """The objects that the problem says cannot fail. A history only shows that they have not yet."""
    instance = instance_of(problem)
    sure: Booleans = (instance.mean_qualities == 1) & (not isinstance(problem.risk, Scenarios))
    # A problem that states no risk at all says nothing against a list of the good ones.
    return sure & instance.supply.chores if has_list and sure.all() else sure


def _stated(problem: Problem, qualities: Any) -> Iterator[tuple[int | None, int, float]]:
    """The holder, or None for all, the object and the quality of each entry."""
    if qualities is None:
        return
    if not is_keyed(qualities):
        raise InputError(f"`qualities` must be {{object: quality}}, but is {quoted(qualities)}")
    agents, objects = Axis("agent", problem.agents), Axis("object", problem.objects)

    def checked(given: Any, j: int) -> float:
        return float(floats(vector([given], SHARE, lambda _: f"the quality of {objects.name(j)}"))[0])

    keys, entries = keys_and_values(qualities)
    for j, entry in zip(objects.positions(keys, "`qualities`"), entries, strict=True):
        if isinstance(entry, Mapping):
            holders = agents.positions(list(entry), f"the qualities of {objects.name(j)}")
            yield from ((i, j, checked(it, j)) for i, it in zip(holders, entry.values(), strict=True))
        else:
            yield None, j, checked(entry, j)


def _named(problem: Problem, which: Booleans) -> str:
    return listed([quoted(problem.objects[j]) for j in np.flatnonzero(which)], _MOST_NAMED)
