"""The chances in an audit, counted state by state."""

from dataclasses import dataclass

import numpy as np

from riskfair.model.arrays import Floats, Indices
from riskfair.model.instance import Instance
from riskfair.report.distribution import Distribution, lenient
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
    draws: int
    sampled: set[str]


def tally_states(instance: Instance, owners: Indices, seed: int, draws: int | None) -> Tally:
    n_agents = instance.n_agents
    valued = np.flatnonzero(instance.weights.any(axis=0))
    objects = valued[np.argsort(owners[valued], kind="stable")]
    edges = np.searchsorted(owners[objects], np.arange(n_agents + 1))
    bundles = [slice(edges[agent], edges[agent + 1]) for agent in range(n_agents)]
    weights = np.ascontiguousarray(instance.weights[:, objects])
    entitlements = instance.entitlements[:, np.newaxis]

    states = States(instance, objects, seed, draws)
    worst_off, realized_share, envy = np.zeros((3, n_agents))
    envy_of, any_envy = np.zeros((n_agents, n_agents)), 0.0
    all_gains, all_chances = [], []
    for qualities, chances in states:
        gains = np.stack(
            [qualities[:, bundle] @ weights[agent, bundle] for agent, bundle in enumerate(bundles)]
        )
        standing = (gains + instance.endowments[:, np.newaxis]) / entitlements
        worst_off += (standing.min(axis=0) >= lenient(standing)) @ chances

        own = gains / entitlements
        totals = weights[:, : edges[0]] @ qualities[:, : edges[0]].T  # the unallocated objects
        envious = np.zeros(own.shape, dtype=bool)
        for holder, bundle in enumerate(bundles):
            if bundle.start == bundle.stop:
                continue
            worth = weights[:, bundle] @ qualities[:, bundle].T
            totals += worth
            worth *= lenient(1 / instance.entitlements[holder])
            envies = own < worth
            envy_of[:, holder] += envies @ chances
            envious |= envies
        realized_share += (own >= lenient(totals / n_agents)) @ chances
        envy += envious @ chances
        any_envy += float(envious.any(axis=0) @ chances)
        all_gains.append(gains)
        all_chances.append(chances)

    chances = np.concatenate(all_chances)
    distributions = [
        Distribution.of(np.concatenate([gains[agent] for gains in all_gains]), chances, states.draws)
        for agent in range(n_agents)
    ]
    sampled = {"worst_off", "realized_share", "envy", "any_envy"} if states.draws else set()
    return Tally(distributions, worst_off, realized_share, envy, envy_of, any_envy, states.draws, sampled)
