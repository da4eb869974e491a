"""The audit of an allocation: gathers the figures, and attaches the labels."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskfair.errors import InputError
from riskfair.model.arrays import Floats, Holdings
from riskfair.model.evaluation import welfare_and_error
from riskfair.model.holdings import as_counts
from riskfair.model.problem import (
    Problem,
    allocation_from,
    broken_rule,
    check_signs,
    holdings_of,
    instance_of,
    judged,
)
from riskfair.model.welfare import EGALITARIAN, TargetChance, parse_welfare
from riskfair.options import whole
from riskfair.report.distribution import TIE, cleaned, lenient, margin
from riskfair.report.division import Division
from riskfair.report.findings import AgentAudit, Findings
from riskfair.report.independence import sharpen
from riskfair.report.loads import loads_of
from riskfair.report.moments import expected_envy, moments_of
from riskfair.report.states import FEWEST_DRAWS
from riskfair.report.tables import as_html, as_text
from riskfair.report.tally import Tally, tally_states
from riskfair.solution import Solution

Allocated = Mapping[Any, Iterable[Any]] | Solution

QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
# Every agent's utility in every drawn state is held at once.
MOST_UTILITIES = 10**8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Audit(Findings):
    """What an allocation means for each agent and for the group. `riskfair.audit` makes one.

    Attributes:
        problem, allocation, welfare: The `Allocation`, and what it was judged by.
        agents: An `AgentAudit` by label.
        ex_post, ex_ante: The expected welfare, and the welfare of the expectations.
        timing_effect: (ex_ante - ex_post) / max(|ex_ante|, |ex_post|): what risk takes away, relatively.
            It and `ex_ante` are None under `CVaR` and `TargetChance`, which have no ex-ante form.
        ef, efx, ef1: Whether, in expectation, there is no envy; none after any one removal; none after the
            best one. A removal takes one unit of a good from the envied bundle, or of a chore from her own.
        chance_of_envy: Once the risk resolves, somebody prefers another's bundle.
        chance_of_all_shares: Every agent with an entitlement has a utility, endowment included, of at least
            her `share`, all at once: the welfare of `TargetChance()`.
        bundle_values: What the bundle of the column's agent is worth to the row's, in expectation.
        envy_chances: The chance that the row's agent envies the column's once the risk resolves.
        unallocated: The objects that nobody holds.
        left_out: The agents with an entitlement of 0, who are not in the welfare.
        loads: A `Load` for each total limit, and for each other limit and agent whom it binds.
        broken_rule: A rule of the problem that the allocation breaks, or None.
        errors: The margin of each figure above that is not exact. It is a 95% margin, but for `ex_post`
            and `timing_effect`, where it is certain. That of `envy_chances` is the widest among them.
        draws: The number of random states behind the estimates, or 0 if there are none.

    Example:
        >>> from riskfair import Problem, audit
        >>> found = audit(Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]})
        >>> found.ex_post, found.ex_ante, found.timing_effect, found.ef
        (1.0, 2.0, 0.5, True)
    """

    def __str__(self) -> str:
        return as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return as_html(self)


def audit(
    problem: Problem,
    allocation: Allocated,
    welfare: str | None = None,
    *,
    draws: int | None = None,
    seed: int = 0,
) -> Audit:
    """What an allocation means for each agent and for the group.

    Figures are exact where that is feasible. The others are estimates, named with their margins in `errors`.

    Args:
        problem: What to judge by. It may differ from the problem that was solved, such as by other days.
        allocation: A `Solution`, an `Allocation` or any `{agent: objects}` or `{agent: {object: count}}`.
            It may be partial or break rules.
        welfare: By default the solution's, or else "egalitarian".
        draws: Random states per estimate, 1,000 or more. By default 100,000, and fewer for large problems.
        seed: Of those states.

    Raises:
        InputError: A label or the welfare is unknown, more is given out than there is, the solution has no
            allocation, the welfare's parameters do not fit the agents, a utility can be negative under Nash
            welfare, or `draws` or `seed` is out of range.

    Example:
        >>> from riskfair import Problem
        >>> found = audit(Problem({"Ana": [4, 1], "Ben": [1, 6]}, 0.5), {"Ana": [0], "Ben": [1]})
        >>> found.agents["Ana"].chance_of_nothing, found.exact
        (0.5, True)
    """
    holdings = holdings_in(problem, allocation)
    if welfare is None:
        welfare = allocation.welfare if isinstance(allocation, Solution) else EGALITARIAN
    welfare = parse_welfare(welfare)
    instance = judged(problem, instance_of(problem), welfare)
    check_signs(problem, instance, welfare, holdings)
    if draws is not None:
        draws = whole("draws", draws, FEWEST_DRAWS, max(MOST_UTILITIES // instance.n_agents, FEWEST_DRAWS))
    division = Division(instance, as_counts(holdings, instance.n_agents))
    tally = tally_states(division, whole("seed", seed, 0, 2**63 - 1), draws)
    sharpen(tally, division)
    envy = expected_envy(division)
    agents = {
        label: _agent_audit(problem, division, agent, tally, envy.envies[agent])
        for agent, label in enumerate(problem.agents)
    }

    ex_post, error = welfare_and_error(instance, holdings, welfare)
    ex_ante = None if welfare.needs_risk else welfare_and_error(instance.risk_free(), holdings, welfare)[0]
    any_envy, envy_chances = float(_chance(tally.any_envy)), _chance(tally.envy_of)
    errors: dict[str, float] = {}
    if error:
        errors["ex_post"] = error
        if ex_ante is not None:
            errors["timing_effect"] = _timing_error(ex_post, error, ex_ante)
    all_shares = float(_chance(tally.all_shares))
    if welfare == TargetChance() and not error:
        all_shares = ex_post
    elif "all_shares" in tally.sampled:
        errors["chance_of_all_shares"] = float(margin(all_shares, tally.draws))
    if "any_envy" in tally.sampled:
        errors["chance_of_envy"] = float(margin(any_envy, tally.draws))
    if "envy" in tally.sampled:
        errors["envy_chances"] = float(np.max(margin(envy_chances, tally.draws)))
    is_sampled = tally.sampled or any(gain.draws for gain in tally.gains)
    return Audit(
        problem=problem,
        allocation=(allocated := allocation_from(problem, holdings)),
        welfare=welfare,
        agents=agents,
        ex_post=ex_post,
        ex_ante=ex_ante,
        timing_effect=None if ex_ante is None else _timing_effect(division, ex_post, ex_ante),
        ef=not envy.envies.any(),
        efx=not envy.beyond_any.any(),
        ef1=not envy.beyond_one.any(),
        chance_of_envy=any_envy,
        chance_of_all_shares=all_shares,
        bundle_values=_read_only(envy.worth),
        envy_chances=_read_only(envy_chances),
        unallocated=allocated.unallocated,
        left_out=tuple(label for label, agent in agents.items() if not agent.entitlement),
        loads=loads_of(problem, division.counts),
        broken_rule=broken_rule(problem, holdings),
        errors=errors,
        draws=tally.draws if is_sampled else 0,
    )


def holdings_in(problem: Problem, allocation: Allocated) -> Holdings:
    if not isinstance(problem, Problem):
        raise InputError(f"the first argument must be the Problem, not {type(problem).__name__}")
    if not isinstance(allocation, Solution):
        return holdings_of(problem, allocation)
    if allocation.allocation is None:
        why = f": {allocation.reason}" if allocation.reason else ""
        raise InputError(f"the solution has no allocation, as its status is '{allocation.status}'{why}")
    return holdings_of(problem, allocation.allocation)


def _timing_effect(division: Division, ex_post: float, ex_ante: float) -> float:
    counted = np.flatnonzero(division.instance.entitlements)
    noise = (division.utility_noise[counted] / division.instance.entitlements[counted]).min()
    if ex_post >= lenient(ex_ante, noise):
        return 0.0
    scale = max(abs(ex_ante), abs(ex_post))
    return ex_ante / scale - ex_post / scale


def _timing_error(ex_post: float, error: float, ex_ante: float) -> float:
    """The effect's slope in the ex-post value is at most 1 over its denominator, at its least here."""
    least = max(abs(ex_ante), ex_post, -ex_post - error)
    return error / least if least else float(ex_post < 0)


def _agent_audit(
    problem: Problem, division: Division, agent: int, tally: Tally, envied: Iterable[bool]
) -> AgentAudit:
    instance = division.instance
    bundle, share = np.flatnonzero(division.counts[agent]), float(division.shares[agent])
    entitlement, endowment = float(instance.entitlements[agent]), float(instance.endowments[agent])
    moments, gain = moments_of(division, agent), tally.gains[agent]

    def utility(gained: Floats | float) -> Floats:
        return cleaned(endowment + gained, division.utility_noise[agent])

    chances = {
        "chance_of_share": (gain.reaching(share - division.share_noise[agent]), gain.draws),
        "chance_of_worst_off": (tally.worst_off[agent], "worst_off" in tally.sampled and entitlement > 0),
        "chance_of_realized_share": (tally.realized_share[agent], "realized_share" in tally.sampled),
        "chance_of_envy": (tally.envy[agent], "envy" in tally.sampled),
    }
    figures = {name: float(_chance(chance)) for name, (chance, _) in chances.items()}
    errors = {name: float(margin(figures[name], tally.draws)) for name in chances if chances[name][1]}
    for name, fraction in QUANTILES.items():
        figures[name] = float(utility(gain.quantile(fraction)))
        if gain.draws:
            errors[name] = gain.quantile_margin(fraction)
    return AgentAudit(
        agent=problem.agents[agent],
        bundle=tuple(problem.objects[j] for j in bundle),
        counts=tuple(division.counts[agent, bundle].tolist()),
        entitlement=entitlement,
        endowment=endowment,
        expected=float(utility(moments.mean)),
        spread=moments.spread,
        lowest=float(utility(moments.lowest)),
        highest=float(utility(moments.highest)),
        share=share,
        chance_of_nothing=moments.chance_of_nothing,
        envies=tuple(label for label, envies in zip(problem.agents, envied, strict=True) if envies),
        errors=errors,
        distribution=(_read_only(utility(gain.levels)), _read_only(gain.chances)),
        **figures,
    )


def _chance(summed: Floats | float) -> Floats:
    """A certain event has the chance 1, however its states' chances were rounded."""
    return np.where(np.asarray(summed) > 1 - TIE, 1.0, summed)


def _read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array
