"""Exact chances where the states are too many to list.

Within a regime, disjoint sets of objects have independent worths. Most events in an audit compare such
worths, so their chances follow from one distribution per set, which the compiled core builds.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from riskfair._core import Evaluator
from riskfair.model.arrays import Floats, Indices
from riskfair.model.instance import Instance
from riskfair.model.welfare import EGALITARIAN
from riskfair.report.distribution import TIE, Distribution, lenient
from riskfair.report.tally import Tally

# Each keeps a step to about a second.
MOST_CURVES = 20_000
MOST_OUTCOMES = 2**25


class _TooFine(Exception):
    """A distribution has too many outcomes to be exact."""


def sharpen(tally: Tally, instance: Instance, owners: Indices) -> None:
    """Replace estimates by exact figures, as far as the budgets go."""
    n_agents, n_regimes = instance.n_agents, instance.n_regimes
    if not tally.draws or n_agents * n_regimes > MOST_CURVES:
        return
    bare = replace(instance, endowments=np.zeros(n_agents))
    evaluator = _evaluator(bare)
    own: list[list[Distribution]] = []  # by agent, then by regime
    for agent in range(n_agents):
        with suppress(_TooFine):
            own.append([_curve(evaluator, owners, agent, regime) for regime in range(n_regimes)])
            tally.gains[agent] = Distribution.mixture(own[-1], instance.regimes)
    if len(own) < n_agents:
        return

    by_regime = [_worst_off(instance, [curves[regime] for curves in own]) for regime in range(n_regimes)]
    tally.worst_off = instance.regimes @ np.array(by_regime)
    tally.sampled.remove("worst_off")
    with suppress(_TooFine):
        tally.realized_share = _realized_share(bare, owners, own, evaluator)
        tally.sampled.remove("realized_share")
    with suppress(_TooFine):
        tally.envy, tally.envy_of = _envy(bare, owners, own)
        tally.sampled.remove("envy")
        # The chance of a union lies between that of its likeliest part and their sum.
        least, most = float(tally.envy.max()), min(float(tally.envy.sum()), 1.0)
        tally.any_envy = min(max(tally.any_envy, least), most)
        if most - least <= TIE * most:
            tally.sampled.remove("any_envy")


def _evaluator(instance: Instance) -> Evaluator:
    # All curves are held at once, so each gets less room when there are many.
    return Evaluator(instance, EGALITARIAN, min(1.0, 512 / (instance.n_agents * instance.n_regimes)))


def _curve(evaluator: Evaluator, owners: Indices, agent: int, regime: int) -> Distribution:
    levels, chances, exact = evaluator.outcomes(owners, agent, regime)
    if not exact:
        raise _TooFine
    possible = chances > 0  # a product of tiny chances can underflow
    return Distribution(levels[possible], chances[possible])


def _worst_off(instance: Instance, gains: list[Distribution]) -> Floats:
    """An agent at level t is the worst off when all others reach t: P(all reach t) / P(she reaches t)."""
    standings = [
        Distribution((gain.levels + endowment) / entitlement, gain.chances)
        for gain, endowment, entitlement in zip(
            gains, instance.endowments, instance.entitlements, strict=True
        )
    ]
    # Passing a level scales its agent's survival, and so the product of them all, by one factor.
    levels = np.concatenate([standing.levels for standing in standings])
    factors = np.concatenate([standing.survival[1:] / standing.survival[:-1] for standing in standings])
    order = np.argsort(levels, kind="stable")
    levels, all_reach = levels[order], np.append(1.0, np.cumprod(factors[order]))
    return np.array(
        [
            (standing.chances / standing.reaching(standing.levels))
            @ all_reach[np.searchsorted(levels, lenient(standing.levels))]
            for standing in standings
        ]
    )


def _realized_share(
    instance: Instance, owners: Indices, own: list[list[Distribution]], evaluator: Evaluator
) -> Floats:
    """She has a fraction f of the whole when the rest is worth at most 1 / f - 1 times her bundle."""
    chances = np.zeros(instance.n_agents)
    for agent, curves in enumerate(own):
        rest = np.where(owners == agent, -1, agent).astype(np.intc)
        multiple = instance.n_agents / lenient(instance.entitlements[agent]) - 1
        for regime, gain in enumerate(curves):
            others = _curve(evaluator, rest, agent, regime)
            at_most = np.append(0.0, np.cumsum(others.chances))
            enough = at_most[np.searchsorted(others.levels, gain.levels * multiple, side="right")]
            chances[agent] += instance.regimes[regime] * (gain.chances @ enough)
    return chances


def _envy(instance: Instance, owners: Indices, own: list[list[Distribution]]) -> tuple[Floats, Floats]:
    """Given what her own bundle yields, an agent's envies of the other bundles are independent events."""
    n_agents, entitlements = instance.n_agents, instance.entitlements
    holders = np.unique(owners[owners >= 0])
    if n_agents * len(holders) * instance.n_regimes > MOST_CURVES:
        raise _TooFine
    envy, envy_of, outcomes = np.zeros(n_agents), np.zeros((n_agents, n_agents)), 0
    for agent, curves in enumerate(own):
        through_her_eyes = _evaluator(
            replace(instance, weights=np.tile(instance.weights[agent], (n_agents, 1)))
        )
        for regime, gain in enumerate(curves):
            chances = instance.regimes[regime] * gain.chances
            envious = np.zeros(len(chances))
            for holder in holders[holders != agent]:
                other = _curve(through_her_eyes, owners, holder, regime)
                envies = other.exceeding(gain.levels * (entitlements[holder] / entitlements[agent]))
                envy_of[agent, holder] += chances @ envies
                envious += (1 - envious) * envies
                outcomes += len(other.levels) + len(gain.levels)
            envy[agent] += chances @ envious
        if outcomes > MOST_OUTCOMES * (agent + 2) / (n_agents + 1):  # give up early rather than late
            raise _TooFine
    return envy, envy_of
