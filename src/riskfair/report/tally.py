"""The chances in an audit, counted state by state."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskfair.model.arrays import Floats
from riskfair.report.distribution import TIE, Distribution, lenient
from riskfair.report.division import Division
from riskfair.report.groups import Held, groups_in
from riskfair.report.states import States


@dataclass
class Tally:
    """What happens after the fact. `sampled` names the chances that are only estimates."""

    gains: list[Distribution]  # what each bundle yields to its holder
    worst_off: Floats
    realized_share: Floats
    envy: Floats  # of anyone
    envy_of: Floats  # (n, n): the row envies the column
    any_envy: float
    all_shares: float
    draws: int
    sampled: set[str]


def tally_states(division: Division, seed: int, draws: int | None) -> Tally:
    instance, lots = division.instance, division.lots()
    n_agents = instance.n_agents
    weights = np.ascontiguousarray((instance.gains * ~division.is_grouped)[:, lots.objects])
    all_groups = list(groups_in(instance, np.ones(instance.n_objects, dtype=np.intc)))
    lot_of = np.zeros(instance.n_objects, dtype=np.intp)
    lot_of[lots.objects] = np.arange(len(lots.objects))

    def grouped(groups: list[Held], qualities: Floats, agents: slice = slice(None)) -> Floats | float:
        """What these groups are worth, by agent and state."""
        worths = (
            it.linked.worth(instance.gains[agents, it.members], qualities[:, lot_of[it.members]])
            for it in groups
        )
        return sum(worths, 0.0)

    bundles = [_compact(np.flatnonzero(held)) for held in lots.held]
    # Each of the copies that are drawn apart is in the quality of one lot.
    stock = np.where(instance.is_drawn, 1, division.stock) * division.fractions[:, np.newaxis]
    claims = weights * stock[:, lots.objects]
    counted = _compact(np.flatnonzero(instance.entitlements))
    entitlements, endowments, noise, shares = (
        terms[counted, np.newaxis]
        for terms in (
            instance.entitlements,
            instance.endowments,
            division.utility_noise,
            division.share_targets,
        )
    )

    states = States(instance, lots, seed, draws)
    worst_off, realized_share, envy = np.zeros((3, n_agents))
    envy_of, any_envy, all_shares = np.zeros((n_agents, n_agents)), 0.0, 0.0
    all_gains, all_chances = [], []
    for qualities, chances in states:
        gains = np.stack(
            [
                qualities[:, bundle] @ (weights[agent, bundle] * lots.held[agent, bundle])
                for agent, bundle in enumerate(bundles)
            ]
        )
        for agent, groups in enumerate(division.groups):
            if groups:
                gains[agent : agent + 1] += grouped(groups, qualities, slice(agent, agent + 1))
        utilities = gains[counted] + endowments
        all_shares += float((utilities >= shares).all(axis=0) @ chances)
        lowest = ((utilities + noise) / entitlements).min(axis=0)
        worst_off[counted] += (lowest >= lenient(utilities, noise) / entitlements) @ chances
        claimed = claims @ qualities.T
        if all_groups:
            claimed += division.fractions[:, np.newaxis] * grouped(all_groups, qualities)
        targets = lenient(claimed, division.share_noise[:, np.newaxis])
        realized_share += (gains >= targets) @ chances

        envious = np.zeros(gains.shape, dtype=bool)
        raised = gains + TIE * np.abs(gains)
        for holder, bundle in enumerate(bundles):
            if not (
                instance.is_signed or lots.held[holder].any()
            ):  # only chores make an empty bundle enviable
                continue
            mine, theirs = division.envy_scales[:, holder], division.envy_scales[holder]
            seen = weights[:, bundle] * lots.held[holder, bundle] * theirs[:, np.newaxis]
            worth = seen @ qualities[:, bundle].T
            if groups := division.groups[holder]:
                worth += theirs[:, np.newaxis] * grouped(groups, qualities)
            if instance.is_signed:
                worth -= division.envy_noise[:, holder, np.newaxis]
            envies = (raised if (mine == 1).all() else raised * mine[:, np.newaxis]) < worth
            envy_of[:, holder] += envies @ chances
            envious |= envies
        envy += envious @ chances
        any_envy += float(envious.any(axis=0) @ chances)
        all_gains.append(gains)
        all_chances.append(chances)

    chances = np.concatenate(all_chances)
    distributions = [
        Distribution.of(np.concatenate([gains[agent] for gains in all_gains]), chances, states.draws, blur)
        for agent, blur in enumerate(division.bundle_noise.diagonal())
    ]
    sampled = {"worst_off", "realized_share", "envy", "any_envy", "all_shares"} if states.draws else set()
    return Tally(
        distributions, worst_off, realized_share, envy, envy_of, any_envy, all_shares, states.draws, sampled
    )


def _compact(places: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """Ascending places as a slice if they are adjacent, so that indexing copies nothing."""
    if len(places) and places[-1] - places[0] == len(places) - 1:
        return slice(places[0], places[-1] + 1)
    return places
