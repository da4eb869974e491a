"""Exact chances where the states are too many to list.

Within a regime, disjoint sets of objects have independent worths, and so have disjoint sets of copies that
are drawn apart. Most events in an audit compare such worths, so their chances follow from one distribution
per set, which the compiled core builds. Bundles that share parts or seats are not disjoint: they are compared
only after the regimes are split until each shared object is sure.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from riskfair._core import Evaluator
from riskfair.engines.common.states import conditioned_on, n_regimes_given
from riskfair.model.arrays import Counts, Floats
from riskfair.model.instance import Instance
from riskfair.model.welfare import EGALITARIAN
from riskfair.report.distribution import TIE, Distribution, lenient
from riskfair.report.division import Division
from riskfair.report.tally import Tally

# Each keeps a step to about a second.
MOST_CURVES = 20_000
MOST_OUTCOMES = 2**25
MOST_GRADES = 2**23  # of all objects, in all the regimes that conditioning makes
# Beyond so many regimes, the core no longer shrinks each curve's budget by itself.
_BUDGETED_REGIMES = 512

Curves = list[Distribution]  # by regime


class _TooFine(Exception):
    """A distribution has too many outcomes to be exact, or does not split into independent ones."""


class _Valuation:
    """The worth of any bundle by one row of weights, which are negative for costs."""

    def __init__(self, instance: Instance, weights: Floats) -> None:
        alone = replace(
            instance,
            weights=np.abs(weights)[np.newaxis],
            entitlements=np.ones(1),
            endowments=np.zeros(1),
            supply=replace(instance.supply, chores=weights < 0),
        )
        # The curves of all agents are held at once, so each gets less room when there are many.
        detail = min(1.0, _BUDGETED_REGIMES / instance.n_regimes) / instance.n_agents
        self._evaluator, self._instance = Evaluator(alone, EGALITARIAN, detail), instance

    def curves(self, counts: Counts) -> Curves:
        holdings = counts[np.newaxis] if self._instance.supply.plural else counts - 1
        curves = []
        for regime in range(self._instance.n_regimes):
            levels, chances, exact = self._evaluator.outcomes(holdings, 0, regime)
            if not exact:
                raise _TooFine
            possible = chances > 0  # a product of tiny chances can underflow
            curves.append(Distribution(levels[possible], chances[possible]))
        return curves


def sharpen(tally: Tally, division: Division) -> None:
    """Replace estimates by exact figures, as far as the budgets go."""
    instance = division.instance
    if not tally.draws or instance.n_agents * instance.n_regimes > MOST_CURVES:
        return
    own: list[Curves] = []
    for agent, counts in enumerate(division.counts):
        with suppress(_TooFine):
            own.append(_Valuation(instance, division.signed_weights[agent]).curves(counts))
            noise = division.bundle_noise[agent, agent]
            tally.gains[agent] = Distribution.mixture(own[-1], instance.regimes, noise)
    if len(own) < instance.n_agents:
        return
    with suppress(_TooFine):
        tally.realized_share = np.array([_realized_share(division, *each) for each in enumerate(own)])
        tally.sampled.remove("realized_share")
    with suppress(_TooFine):
        split, own = _made_independent(division, own)
        tally.worst_off = split.regimes @ np.array(
            [_worst_off(division, gains) for gains in zip(*own, strict=True)]
        )
        tally.sampled.remove("worst_off")
        tally.all_shares = float(split.regimes @ _all_shares(division, own))
        tally.sampled.remove("all_shares")
        tally.envy, tally.envy_of = _envy(division, split, own)
        tally.sampled.remove("envy")
        # The chance of a union lies between that of its likeliest part and their sum.
        least, most = float(tally.envy.max()), min(float(tally.envy.sum()), 1.0)
        tally.any_envy = min(max(tally.any_envy, least), most)
        if most - least <= TIE * most:
            tally.sampled.remove("any_envy")


def _made_independent(division: Division, own: list[Curves]) -> tuple[Instance, list[Curves]]:
    """The same risk in regimes within which all bundles are independent, and their curves in those."""
    instance = division.instance
    shared = np.flatnonzero(division.is_shared & instance.weights.any(axis=0)).astype(np.intc)
    n_regimes = n_regimes_given(instance, shared)
    if n_regimes == instance.n_regimes:
        return instance, own
    if n_regimes * instance.n_agents > MOST_CURVES or n_regimes * instance.chances[0].size > MOST_GRADES:
        raise _TooFine
    split = conditioned_on(instance, shared)
    return split, [
        _Valuation(split, weights).curves(counts)
        for weights, counts in zip(division.signed_weights, division.counts, strict=True)
    ]


def _worst_off(division: Division, gains: tuple[Distribution, ...]) -> Floats:
    """An agent at level t is the worst off when all others reach t: P(all reach t) / P(she reaches t)."""
    instance = division.instance
    counted = np.flatnonzero(instance.entitlements)
    standings, targets = [], []
    for agent in counted:
        utilities, noise = gains[agent].levels + instance.endowments[agent], division.utility_noise[agent]
        standings.append(
            Distribution((utilities + noise) / instance.entitlements[agent], gains[agent].chances)
        )
        targets.append((utilities - noise) / instance.entitlements[agent])
    # Passing a level scales its agent's survival, and so the product of them all, by one factor.
    levels = np.concatenate([standing.levels for standing in standings])
    factors = np.concatenate([standing.survival[1:] / standing.survival[:-1] for standing in standings])
    order = np.argsort(levels, kind="stable")
    levels, all_reach = levels[order], np.append(1.0, np.cumprod(factors[order]))
    chances = np.zeros(instance.n_agents)
    chances[counted] = [
        (standing.chances / standing.reaching(target)) @ all_reach[np.searchsorted(levels, lenient(target))]
        for standing, target in zip(standings, targets, strict=True)
    ]
    return chances


def _all_shares(division: Division, own: list[Curves]) -> Floats:
    """By regime: a product, since the bundles are independent."""
    instance, targets = division.instance, division.share_targets
    chances = [
        [gain.survival[np.searchsorted(gain.levels + instance.endowments[i], targets[i])] for gain in own[i]]
        for i in np.flatnonzero(instance.entitlements).tolist()
    ]
    return np.asarray(np.prod(chances, axis=0))


def _realized_share(division: Division, agent: int, own: Curves) -> float:
    """She has her share when what she holds beyond it, of her lots, covers her share of all other lots.

    Each draw is on one side only, so the sides are independent, whoever else holds the same objects. Some of
    a group of substitutes would be on both.
    """
    instance, supply = division.instance, division.instance.supply
    counts, fraction, stock = division.counts[agent], division.fractions[agent], division.stock[agent]
    weights, drawn, noise = division.signed_weights[agent], instance.is_drawn, division.share_noise[agent]
    counts = counts * ~division.is_grouped  # an incomplete group of complements is among the other lots
    for linked, members in division.groups[agent]:
        if len(members) == len(linked.members):
            counts[members] = 1
        elif weights[members].any():
            raise _TooFine
    # A lot with one fate is counted as one whole object, whose weight holds the amount.
    hers = np.where(drawn, counts, (counts > 0) * supply.parts).astype(np.intc)
    others = np.where(drawn, supply.units - counts, (counts == 0) * supply.parts).astype(np.intc)
    others *= (supply.units > 0) & (fraction > 0)
    rest = _Valuation(instance, weights * np.where(drawn, 1, stock / supply.parts)).curves(others)
    if (drawn | (counts == 0) | (counts == stock)).all():  # she holds each of her lots whole
        surplus = [Distribution(gain.levels - fraction * lenient(gain.levels), gain.chances) for gain in own]
    else:
        beyond = np.where(drawn, 1 - fraction, (counts - fraction * stock) / supply.parts)
        surplus = _Valuation(instance, weights * beyond).curves(hers)
        noise += TIE * np.abs(instance.gains[agent]) @ counts  # even goods cancel in this difference
    chance = 0.0
    for odds, mine, theirs in zip(instance.regimes, surplus, rest, strict=True):
        at_most = np.append(0.0, np.cumsum(theirs.chances))
        targets = lenient(theirs.levels * fraction, noise)
        chance += odds * (mine.chances @ at_most[np.searchsorted(targets, mine.levels, side="right")])
    return chance


def _envy(division: Division, split: Instance, own: list[Curves]) -> tuple[Floats, Floats]:
    """Given what her own bundle yields, an agent's envies of the other bundles are independent events."""
    n_agents, scales = split.n_agents, division.envy_scales
    holders = np.flatnonzero(division.counts.any(axis=1) | split.is_signed)
    if n_agents * len(holders) * split.n_regimes > MOST_CURVES:
        raise _TooFine
    envy, envy_of, outcomes = np.zeros(n_agents), np.zeros((n_agents, n_agents)), 0
    for agent, curves in enumerate(own):
        through_her_eyes = _Valuation(split, division.signed_weights[agent])
        chances = [odds * gain.chances for odds, gain in zip(split.regimes, curves, strict=True)]
        envious = [np.zeros(len(each)) for each in chances]
        for holder in holders[holders != agent]:
            for regime, other in enumerate(through_her_eyes.curves(division.counts[holder])):
                worth = Distribution(other.levels * scales[holder, agent], other.chances)
                hers = curves[regime].levels * scales[agent, holder]
                envies = worth.exceeding(hers + division.envy_noise[agent, holder])
                envy_of[agent, holder] += chances[regime] @ envies
                envious[regime] += (1 - envious[regime]) * envies
                outcomes += len(other.levels) + len(hers)
        envy[agent] = sum(map(np.dot, chances, envious))
        if outcomes > MOST_OUTCOMES * (agent + 2) / (n_agents + 1):  # give up early rather than late
            raise _TooFine
    return envy, envy_of
