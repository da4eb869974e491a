"""What an audit found."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from riskfair.display import data_frame
from riskfair.model.instance import Floats
from riskfair.model.labels import json_label
from riskfair.model.problem import Problem
from riskfair.model.welfare import Welfare
from riskfair.report.tables import as_html, as_text


@dataclass(frozen=True, eq=False, kw_only=True)
class AgentAudit:
    """How one agent fares. Utilities include her endowment; shares and envy concern bundles alone.

    Attributes:
        bundle: Her objects.
        expected, spread: The mean and the standard deviation of her utility.
        lowest, highest: The least and the most that she can get.
        q05, q25, median, q75, q95: Quantiles of her utility.
        share: Her proportional share of what all the objects are worth to her in expectation.
        chance_of_nothing: Her bundle turns out worthless to her.
        chance_of_worst_off: Nobody has less utility per unit of entitlement. A tie counts for all in it.
        chance_of_share: Her bundle yields at least `share`.
        chance_of_realized_share: It yields at least her share of what all the objects turn out to be worth.
        chance_of_envy: Once the risk resolves, she prefers someone else's bundle.
        envies: The agents whose bundles she prefers in expectation.
        errors: The 95% margin of each figure above that is an estimate. The others are exact.
        distribution: Her possible utilities, ascending, and their chances; sampled if `median` is.
    """

    agent: Hashable
    bundle: tuple[Hashable, ...]
    entitlement: float
    endowment: float
    expected: float
    spread: float
    lowest: float
    q05: float
    q25: float
    median: float
    q75: float
    q95: float
    highest: float
    share: float
    chance_of_nothing: float
    chance_of_worst_off: float
    chance_of_share: float
    chance_of_realized_share: float
    chance_of_envy: float
    envies: tuple[Hashable, ...]
    errors: Mapping[str, float]
    distribution: tuple[Floats, Floats] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Audit:
    """What an allocation means for each agent and for the group. `riskfair.audit` makes one.

    Attributes:
        agents: An `AgentAudit` by label.
        ex_post, ex_ante: The expected welfare, and the welfare of the expectations.
        timing_effect: (ex_ante - ex_post) / ex_ante: the part of the ex-ante value that risk takes away.
        ef, efx, ef1: Whether, in expectation, there is no envy; none once any valued object leaves the
            envied bundle; none once the best one does.
        chance_of_envy: Once the risk resolves, somebody prefers another's bundle.
        bundle_values: What the bundle of the column's agent is worth to the row's, in expectation.
        envy_chances: The chance that the row's agent envies the column's once the risk resolves.
        unallocated: The objects that nobody holds.
        broken_rule: A rule of the problem that the allocation breaks, or None.
        errors: The margin of each figure above that is not exact. It is a 95% margin, but for `ex_post`
            and `timing_effect`, where it is certain. That of `envy_chances` is the widest among them.
        draws: The number of random states behind the estimates, or 0 if there are none.
    """

    problem: Problem
    welfare: Welfare
    agents: Mapping[Any, AgentAudit]
    ex_post: float
    ex_ante: float
    timing_effect: float
    ef: bool
    efx: bool
    ef1: bool
    chance_of_envy: float
    bundle_values: Floats
    envy_chances: Floats
    unallocated: tuple[Hashable, ...]
    broken_rule: str | None
    errors: Mapping[str, float]
    draws: int

    @property
    def exact(self) -> bool:
        """Whether every figure is exact."""
        return not self.errors and not any(agent.errors for agent in self.agents.values())

    def to_dict(self) -> dict[str, Any]:
        """Every figure, as data that `json.dumps` takes. `agents` is a list, in the order of the matrices."""
        figures = _figures(self, "problem", "agents")
        agents = [
            _figures(agent, "distribution") | {"agent": json_label(label)}
            for label, agent in self.agents.items()
        ]
        return {**figures, "welfare": str(self.welfare), "exact": self.exact, "agents": agents}

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row per agent. An estimated figure gains a column `<name>_error`."""
        agents = self.agents.values()
        names = [
            part.name for part in fields(AgentAudit) if part.name not in ("agent", "errors", "distribution")
        ]
        columns = {name: [getattr(agent, name) for agent in agents] for name in names}
        for name in names:
            if any(name in agent.errors for agent in agents):
                columns[f"{name}_error"] = [agent.errors.get(name, 0.0) for agent in agents]
        return data_frame(columns, list(self.agents), "agent")

    def __str__(self) -> str:
        return as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return as_html(self)


def _plain(figure: Any) -> Any:
    if isinstance(figure, np.ndarray):
        return figure.tolist()
    if isinstance(figure, tuple):
        return [json_label(label) for label in figure]
    return dict(figure) if isinstance(figure, Mapping) else figure


def _figures(findings: Audit | AgentAudit, *skipped: str) -> dict[str, Any]:
    return {
        part.name: _plain(getattr(findings, part.name))
        for part in fields(findings)
        if part.name not in skipped
    }
