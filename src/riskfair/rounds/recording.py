"""What each agent got from an allocation, once the risk has resolved."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riskfair import display
from riskfair.model.arrays import Counts, Floats
from riskfair.model.evaluation import expected_utilities, gains_in
from riskfair.model.holdings import as_counts
from riskfair.model.instance import Instance
from riskfair.model.labels import json_label
from riskfair.model.problem import Problem, allocation_from, instance_of
from riskfair.report.auditing import Allocated, holdings_in
from riskfair.rounds.qualities import realized_qualities

_HEADER = ("agent", "realized", "expected", "what happened")


@dataclass(frozen=True, kw_only=True, repr=False)
class Round:
    """What happened in one round. `riskfair.record` makes one, and it prints a table.

    Attributes:
        name: What a `Ledger` calls it, or "" if it is to be numbered there.
        realized: By agent, the utility that her objects yielded, less her chores. No endowment is in it.
        expected: By agent, what she could expect from them beforehand.
        entitlements: By agent, her fraction of all entitlements in this round.
        outcomes: By agent, how her objects turned out, in words.
        normalized: Whether the utilities are in the points of `Problem.normalized`.

    Example:
        >>> from riskfair import Problem, record
        >>> problem = Problem({"Ana": {"Oslo": 4, "Rome": 2}}, 0.5)
        >>> week = record(problem, {"Ana": ["Oslo", "Rome"]}, good=["Oslo"])
        >>> week.realized["Ana"], week.expected["Ana"], week.outcomes["Ana"]
        (4.0, 3.0, 'good: Oslo; failed: Rome')
    """

    name: str
    realized: Mapping[Hashable, float]
    expected: Mapping[Hashable, float]
    entitlements: Mapping[Hashable, float]
    outcomes: Mapping[Hashable, str]
    normalized: bool

    def to_dict(self) -> dict[str, Any]:
        """The round as data that `json.dumps` takes, with a list of `agents`."""
        agents = [
            {
                "agent": json_label(agent),
                "realized": realized,
                "expected": self.expected[agent],
                "entitlement": self.entitlements[agent],
                "outcomes": self.outcomes[agent],
            }
            for agent, realized in self.realized.items()
        ]
        return {"round": self.name, "normalized": self.normalized, "agents": agents}

    def __str__(self) -> str:
        rows = _rows(self)
        told = (display.wrapped(f"{row[0]} - {display.text(row[-1])}", display.INDENT) for row in rows)
        return "\n".join([display.table(_HEADER[:-1], [row[:-1] for row in rows]), "", *told])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return display.html_table(_HEADER, _rows(self))


def _rows(round: Round) -> list[tuple[str, float, float, str]]:
    return [
        (display.text(agent), realized, round.expected[agent], round.outcomes[agent] or "no objects")
        for agent, realized in round.realized.items()
    ]


def record(
    problem: Problem,
    allocation: Allocated,
    *,
    good: Collection[Any] | None = None,
    failed: Collection[Any] | None = None,
    due: Collection[Any] | None = None,
    qualities: Mapping[Any, Any] | None = None,
    name: str = "",
    normalize: bool = False,
) -> Round:
    """Each agent's realized utility, given how the objects turned out.

    Every object that is held needs an outcome, unless its probability is 1.

    Args:
        problem: It gives the weights.
        allocation: A `Solution`, an `Allocation` or any `{agent: objects}`.
        good, failed: The goods that turned out well, or worthless. Given alone, either implies the other.
        due: The chores that fell due. The others did not.
        qualities: `{object: quality}`, from 0 to 1; for a chore, 1 is its whole cost. Copies may have
            `{object: {agent: quality}}`, where 0.75 says that three of her four were good.
        name: Of the round, such as "week 12".
        normalize: Count in the points of `problem.normalized()`.

    Raises:
        InputError: A label is unknown, a quality is out of range, or an object has no outcome, or two.

    Example:
        >>> from riskfair import Problem
        >>> problem = Problem({"Ana": {"Oslo": 4, "Rome": 1}, "Ben": {"Oslo": 1, "Rome": 6}}, 0.5)
        >>> record(problem, {"Ana": ["Oslo"], "Ben": ["Rome"]}, good=["Rome"]).realized
        {'Ana': 0.0, 'Ben': 6.0}
    """
    holdings = holdings_in(problem, allocation)
    instance = instance_of(problem.normalized() if normalize else problem)
    instance = replace(instance, endowments=np.zeros(instance.n_agents))
    counts = as_counts(holdings, instance.n_agents)
    found = realized_qualities(problem, counts, good, failed, due, qualities)
    allocated = allocation_from(problem, holdings)

    def by_agent(values: Floats) -> dict[Hashable, float]:
        return dict(zip(problem.agents, (values + 0.0).tolist(), strict=True))

    return Round(
        name=str(name),
        realized=by_agent(_utilities(instance, counts, found)),
        expected=by_agent(expected_utilities(instance, holdings)),
        entitlements=by_agent(np.round(instance.entitlements / instance.entitlements.sum(), 15)),
        outcomes={
            agent: _in_words(allocated.in_words(agent), found[i, held], instance.supply.chores[held])
            for i, (agent, held) in enumerate(zip(problem.agents, counts > 0, strict=True))
        },
        normalized=bool(normalize),
    )


def _utilities(instance: Instance, counts: Counts, qualities: Floats) -> Floats:
    """The holders of an object share its quality, but copies can turn out differently for each."""
    common = qualities.max(axis=0, keepdims=True)
    utilities: Floats = gains_in(instance, common, counts)[0]
    for agent in np.flatnonzero(((qualities != common) & (counts > 0)).any(axis=1)):
        utilities[agent] = gains_in(instance, qualities[[agent]], counts)[0, agent]
    return utilities


def _in_words(bundle: tuple[str, ...], qualities: Floats, chores: Any) -> str:
    """Such as "good: Oslo, Rome; partly good: Basel (50%); failed: Munich"."""
    groups: dict[str, list[str]] = {
        verdict: [] for verdict in ("good", "partly good", "failed", "due", "partly due", "not due")
    }
    for words, quality, is_chore in zip(bundle, qualities.tolist(), chores, strict=True):
        whole, nothing = ("due", "not due") if is_chore else ("good", "failed")
        if 0 < quality < 1:
            groups[f"partly {whole}"].append(f"{words} ({display.percent(quality)})")
        else:
            groups[whole if quality else nothing].append(words)
    return "; ".join(f"{verdict}: {', '.join(names)}" for verdict, names in groups.items() if names)
