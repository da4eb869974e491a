"""What an audit found."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from riskfair.display import data_frame
from riskfair.model.allocation import Allocation
from riskfair.model.arrays import Floats
from riskfair.model.labels import json_label
from riskfair.model.problem import Problem, instance_of
from riskfair.model.welfare import Welfare
from riskfair.report.loads import Load


@dataclass(frozen=True, eq=False, kw_only=True)
class AgentAudit:
    """How one agent fares. Utilities include her endowment; shares and envy concern bundles alone.

    Attributes:
        agent, bundle: Her label and her objects.
        counts: How many copies, parts or seats she holds of each of those, in their order.
        entitlement, endowment: Her terms in the problem. Entitlements above 0 have a mean of 1.
        expected, spread: The mean and the standard deviation of her utility.
        lowest, highest: The least and the most that she can get.
        q05, q25, median, q75, q95: Quantiles of her utility.
        share: Her proportional share of what all the objects are worth to her in expectation, less chores.
        chance_of_nothing: Of the objects that matter to her, no good yields anything and no chore falls due.
        chance_of_worst_off: Nobody has less utility per unit of entitlement. A tie counts for all in it.
            Agents with an entitlement of 0 are not compared, and their chance is 0.
        chance_of_share: Her bundle yields at least `share`.
        chance_of_realized_share: It yields at least her share of what all the objects turn out to be worth.
        chance_of_envy: Once the risk resolves, she prefers someone else's bundle.
        envies: The agents whose bundles she prefers in expectation.
        errors: The 95% margin of each figure above that is an estimate. The others are exact.
        distribution: Her possible utilities, ascending, and their chances; sampled if `median` is.

    Example:
        >>> from riskfair import Problem, audit
        >>> ana = audit(Problem({"Ana": [4, 1], "Ben": [1, 6]}, 0.5), {"Ana": [0], "Ben": [1]}).agents["Ana"]
        >>> ana.expected, ana.share, ana.chance_of_envy
        (2.0, 1.25, 0.25)
    """

    agent: Hashable
    bundle: tuple[Hashable, ...]
    counts: tuple[int, ...]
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
class Findings:
    """The figures of an `Audit`, which documents them and adds their display."""

    problem: Problem
    allocation: Allocation
    welfare: Welfare
    agents: Mapping[Any, AgentAudit]
    ex_post: float
    ex_ante: float | None
    timing_effect: float | None
    ef: bool
    efx: bool
    ef1: bool
    chance_of_envy: float
    chance_of_all_shares: float
    bundle_values: Floats
    envy_chances: Floats
    unallocated: tuple[Hashable, ...]
    left_out: tuple[Hashable, ...]
    loads: tuple[Load, ...]
    broken_rule: str | None
    errors: Mapping[str, float]
    draws: int

    @property
    def exact(self) -> bool:
        """Whether every figure is exact."""
        return not self.errors and not any(agent.errors for agent in self.agents.values())

    def to_dict(self) -> dict[str, Any]:
        """Every figure, as data that `json.dumps` takes. `agents` is a list, in the order of the matrices.

        `counts`, `left_out` and `loads` are there only for a problem that has use for them.
        """
        figures = _figures(self, "problem", "allocation", "agents", "loads", *self._unused)
        if self.loads:
            figures["loads"] = [
                asdict(replace(load, agent=None if load.total else json_label(load.agent)))
                for load in self.loads
            ]
        agents = [
            _figures(agent, "distribution", *self._unused) | {"agent": json_label(label)}
            for label, agent in self.agents.items()
        ]
        return {**figures, "welfare": str(self.welfare), "exact": self.exact, "agents": agents}

    def to_frame(self) -> Any:
        """A row per agent. An estimate gains a column `<name>_error`. Without pandas, `MissingExtraError`."""
        agents = self.agents.values()
        skipped = ("agent", "errors", "distribution", *self._unused)
        names = [part.name for part in fields(AgentAudit) if part.name not in skipped]
        columns = {name: [getattr(agent, name) for agent in agents] for name in names}
        for name in names:
            if any(name in agent.errors for agent in agents):
                columns[f"{name}_error"] = [agent.errors.get(name, 0.0) for agent in agents]
        return data_frame(columns, list(self.agents), "agent")

    @property
    def _unused(self) -> list[str]:
        uses = {"counts": instance_of(self.problem).supply.plural, "left_out": self.left_out}
        return [name for name, is_used in uses.items() if not is_used]


def _plain(figure: Any) -> Any:
    if isinstance(figure, np.ndarray):
        return figure.tolist()
    if isinstance(figure, tuple):
        return [json_label(label) for label in figure]
    return dict(figure) if isinstance(figure, Mapping) else figure


def _figures(findings: Findings | AgentAudit, *skipped: str) -> dict[str, Any]:
    return {
        part.name: _plain(getattr(findings, part.name))
        for part in fields(findings)
        if part.name not in skipped
    }
