"""Past rounds, and the endowments with which they enter the next."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskfair import display
from riskfair.errors import InputError
from riskfair.files import ledger as ledger_file
from riskfair.files.atomic import PathLike
from riskfair.files.names import Matcher
from riskfair.files.reading import naming
from riskfair.model.arrays import Floats
from riskfair.model.notices import notice
from riskfair.model.problem import Problem, instance_of
from riskfair.rounds.recording import Round

HEADER = ("agent", "rounds", "realized", "expected")
_MOST_NAMED = 5
# A spreadsheet that saves the ledger may round its fractions.
_SAME_ENTITLEMENT = 1e-8


@dataclass(frozen=True, init=False, repr=False)
class Ledger:
    """The rounds so far. It never changes, and prints each agent's totals.

    Attributes:
        rounds: Each `Round`, oldest first. One without a name gets its number.

    Raises:
        InputError: Two rounds have one name, or only some are normalized.

    Example:
        >>> from riskfair import Problem, record
        >>> problem = Problem({"Ana": {"Oslo": 4, "Rome": 1}, "Ben": {"Oslo": 1, "Rome": 6}}, 0.5)
        >>> ledger = Ledger().add(record(problem, {"Ana": ["Oslo"], "Ben": ["Rome"]}, good=["Rome"]))
        >>> ledger.carry(problem).endowments.tolist()
        [0.0, 6.0]
    """

    rounds: tuple[Round, ...]

    def __init__(self, rounds: Iterable[Round] = ()) -> None:
        named: dict[str, Round] = {}
        for number, each in enumerate(rounds, start=1):
            if not isinstance(each, Round):
                raise InputError(f"expected a Round, as `record` returns, not {display.quoted(each)}")
            if (name := each.name or str(number)) in named:
                raise InputError(f"there is already a round {display.quoted(name)}")
            named[name] = replace(each, name=name)
        if len({each.normalized for each in named.values()}) > 1:
            raise InputError(
                "rounds with and without --normalize are in different units, and cannot be added"
            )
        object.__setattr__(self, "rounds", tuple(named.values()))

    @classmethod
    def read(cls, path: PathLike) -> Self:
        """Read what `write` or `riskfair record` wrote. Raises `InputError`, which names the file."""
        entries, notices = ledger_file.read(path)
        grouped: dict[str, list[ledger_file.Entry]] = {}
        for entry in entries:
            grouped.setdefault(entry.round, []).append(entry)
        for assumption in notices:
            notice(assumption)
        with naming(path):
            if len({entry.normalized for entry in entries}) > 1:
                raise InputError("only some of its rows are normalized, so they cannot be added")
        return cls(
            Round(
                name=name,
                realized={row.agent: row.realized for row in rows},
                expected={row.agent: row.expected for row in rows},
                entitlements={row.agent: row.entitlement for row in rows},
                outcomes={row.agent: row.outcomes for row in rows},
                normalized=rows[0].normalized,
            )
            for name, rows in grouped.items()
        )

    def write(self, path: PathLike) -> None:
        """Write a row per round and agent, as CSV, TSV or xlsx. A failure leaves the old file whole."""
        ledger_file.write(
            path,
            (
                ledger_file.Entry(
                    each.name,
                    agent,
                    each.entitlements[agent],
                    each.expected[agent],
                    realized,
                    each.normalized,
                    each.outcomes[agent],
                )
                for each in self.rounds
                for agent, realized in each.realized.items()
            ),
        )

    def add(self, round: Round, *, replace: bool = False) -> "Ledger":
        """The ledger with one more `round`. With `replace`, it takes the place of any with its name."""
        if replace and any(each.name == round.name for each in self.rounds):
            return Ledger(round if each.name == round.name else each for each in self.rounds)
        return Ledger([*self.rounds, round])

    @property
    def totals(self) -> dict[Hashable, float]:
        """By agent, her realized utility in all the rounds."""
        return {agent: realized for agent, _, realized, _ in rows_of(self)}

    def carry(self, problem: Problem, *, normalize: bool = False) -> Problem:
        """The `problem` with each agent's realized utility added to her endowment.

        For a round that she missed, an agent is credited with what the others got per unit of entitlement,
        so she starts neither ahead nor behind. Likewise, a change of entitlement does not reach back. Those
        who have left are ignored. A `ReadingNotice` names all of these.

        With `normalize`, the problem is normalized first. Raises `InputError` unless the rounds were recorded
        with the same `normalize`, or if none of the agents is in the ledger.
        """
        instance_of(problem)
        if normalize:
            problem = problem.normalized()
        if not self.rounds:
            return problem
        if self.rounds[0].normalized != bool(normalize):
            was, advice = (
                ("with", "give it here too") if self.rounds[0].normalized else ("without", "leave it out")
            )
            raise InputError(
                f"the rounds were recorded {was} --normalize, so they are in another unit: {advice}"
            )
        known = Matcher("agent", problem.agents)
        places = {agent: known.find(str(agent)) for each in self.rounds for agent in each.realized}
        if set(places.values()) == {None}:
            names = display.listed(list(places), _MOST_NAMED)
            raise InputError(f"none of the problem's agents is in the ledger, which has {names}")
        carried, absent, changed = np.zeros(len(problem.agents)), set[int](), set[int]()
        for each in self.rounds:
            realized, then = np.zeros((2, len(problem.agents)))
            present = {place: agent for agent in each.realized if (place := places[agent]) is not None}
            if len(present) < sum(places[agent] is not None for agent in each.realized):
                raise InputError(
                    f"round {display.quoted(each.name)} has two spellings of one agent: keep one"
                )
            for place, agent in present.items():
                realized[place], then[place] = each.realized[agent], each.entitlements[agent]
            credits = _credits(realized, then, problem.entitlements)
            carried += realized + credits
            absent.update(set(range(len(carried))) - present.keys())
            changed.update(np.flatnonzero(credits).tolist() & present.keys())
        for concerned, what in (
            ([problem.agents[i] for i in sorted(absent)], "put level with the others for the rounds missed"),
            ([problem.agents[i] for i in sorted(changed)], "carried in proportion to a changed entitlement"),
            (
                [agent for agent, place in places.items() if place is None],
                "in the ledger, but not in this round",
            ),
        ):
            if concerned:
                notice(f"{what}: {display.listed(concerned, _MOST_NAMED)}")
        return problem.replace(endowments=problem.endowments + carried)

    def __str__(self) -> str:
        return display.table(HEADER, [(display.text(agent), *figures) for agent, *figures in rows_of(self)])

    def __repr__(self) -> str:
        return f"<Ledger: {display.counted(len(self.rounds), 'round')}>"


def rows_of(ledger: Ledger) -> list[tuple[Hashable, int, float, float]]:
    """Under `HEADER`. A file holds a label as text, so that is what tells the agents apart."""
    found: dict[str, tuple[Hashable, list[float], list[float]]] = {}
    for each in ledger.rounds:
        for agent, utility in each.realized.items():
            _, realized, expected = found.setdefault(str(agent), (agent, [], []))
            realized.append(utility)
            expected.append(each.expected[agent])
    return [(agent, len(got), math.fsum(got), math.fsum(hoped)) for agent, got, hoped in found.values()]


def _credits(realized: Floats, then: Floats, now: Floats) -> Floats:
    """What keeps each agent's lead or lag in one round as it was, under today's entitlements.

    The measure is the group that is entitled in both: their total, split by today's entitlements, less the
    same split by those of the round. It is 0 for them unless their proportions have changed.
    """
    both = (then > 0) & (now > 0)
    if not both.any():
        return np.zeros_like(realized)
    shift = now / now[both].sum() - then / then[both].sum()
    credits: Floats = np.where(np.abs(shift) <= _SAME_ENTITLEMENT, 0, shift) * realized[both].sum()
    return credits
