"""The figures of an audit that have a closed form, and so are exact at any size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskfair.model.arrays import Booleans, Counts, Floats
from riskfair.model.dependence import outcomes_of
from riskfair.report.distribution import cleaned, lenient
from riskfair.report.division import Division
from riskfair.report.groups import expected_parts


@dataclass(frozen=True)
class Moments:
    """What one bundle yields to its holder, without her endowment."""

    mean: float
    spread: float
    lowest: float
    highest: float
    chance_of_nothing: float


def moments_of(division: Division, agent: int) -> Moments:
    instance = division.instance
    weights, n_draws, qualities, chances = _terms(division, agent)
    least = np.where(chances > 0, qualities, 1).min(axis=2)
    most = np.where(chances > 0, qualities, 0).max(axis=2)
    lowest = float((np.where(weights > 0, least, most) @ weights).min())
    highest = float((np.where(weights > 0, most, least) @ weights).max())

    # The law of total variance, in units of the largest weight, whose square could overflow.
    unit = float(np.abs(weights).max(initial=0)) or 1.0
    mean_qualities = (qualities * chances).sum(axis=2)
    variances = ((qualities - mean_qualities[..., np.newaxis]) ** 2 * chances).sum(axis=2)
    within = variances @ ((weights / unit) ** 2 / n_draws)
    means = mean_qualities @ (weights / unit)
    between = (means - instance.regimes @ means) ** 2
    spread = unit * float(np.sqrt(instance.regimes @ (within + between)))

    all_fail = (np.where(qualities == 0, chances, 0).sum(axis=2) ** n_draws).prod(axis=1)
    return Moments(
        mean=float(np.minimum(np.einsum("r,rjg,rjg->j", instance.regimes, qualities, chances), 1) @ weights),
        spread=spread if lowest < highest - division.bundle_noise[agent, agent] else 0.0,
        lowest=lowest,
        highest=highest,
        chance_of_nothing=min(float(instance.regimes @ all_fail), 1.0),
    )


def _terms(division: Division, agent: int) -> tuple[Floats, Counts, Floats, Floats]:
    """The weights, numbers of draws, qualities and chances of the independent terms of her bundle's worth.

    A group is one term, with many grades.
    """
    instance, gains = division.instance, division.instance.gains[agent]
    valued = np.flatnonzero((division.counts[agent] > 0) & (gains != 0) & ~division.is_grouped)
    counts = division.counts[agent, valued]
    weights, tables = [gains[valued] * counts], [(instance.qualities[:, valued], instance.chances[:, valued])]
    for linked, members in division.groups[agent]:
        levels, odds = outcomes_of(linked, gains[members], instance.mixture, members)
        if best := levels.max():
            weights.append(np.array([best]))
            tables.append((levels[:, np.newaxis] / best, odds[:, np.newaxis]))
    n_grades = max(odds.shape[2] for _, odds in tables)
    qualities, chances = (
        np.hstack([np.pad(table, ((0, 0), (0, 0), (0, n_grades - table.shape[2]))) for table in side])
        for side in zip(*tables, strict=True)
    )
    n_draws = np.pad(np.where(instance.is_drawn[valued], counts, 1), (0, len(tables) - 1), constant_values=1)
    return np.concatenate(weights), n_draws, qualities, chances


@dataclass(frozen=True, eq=False)
class ExpectedEnvy:
    """A row per agent who looks, a column per agent whose bundle she looks at."""

    worth: Floats
    envies: Booleans
    beyond_one: Booleans  # no removal of one unit ends the envy, so EF1 fails
    beyond_any: Booleans  # some removal does not, so EFX fails


def expected_envy(division: Division) -> ExpectedEnvy:
    """A removal takes one unit of a good from the envied bundle, or one of a chore from her own."""
    instance, n_agents = division.instance, division.instance.n_agents
    values = instance.gains * instance.mean_qualities * ~division.is_grouped
    # Each of these holds sums, and then the gross of those sums.
    whole, without_best, without_least = np.zeros((3, 2, n_agents, n_agents))
    without_worst, without_lightest = np.zeros((2, 2, n_agents, 1))
    has_good, has_chore = np.zeros((n_agents, n_agents), dtype=bool), np.zeros((n_agents, 1), dtype=bool)
    for holder, row in enumerate(division.counts):
        if not row.any():
            continue
        seen, counts = values[:, row > 0], row[row > 0]
        sizes = seen
        if parts := [
            expected_parts(instance.gains, instance.mixture, held) for held in division.groups[holder]
        ]:
            sizes = np.hstack([seen, *(margins for margins, _ in parts)])
            # The last column is what no single removal takes.
            seen = np.column_stack([sizes, np.sum([rest for _, rest in parts], axis=0)])
            sizes = np.pad(sizes, ((0, 0), (0, 1)))
            counts = np.pad(counts, (0, seen.shape[1] - len(counts)), constant_values=1)
        own = seen[holder : holder + 1]
        has_good[:, holder], has_chore[holder] = (sizes > 0).any(axis=1), (own < 0).any()
        whole[..., holder] = _sums(seen * counts)
        without_best[..., holder], without_least[..., holder] = _less_one(seen, counts, sizes)
        without_worst[:, holder], without_lightest[:, holder] = _less_one(own, counts, -own)

    def prefers(mine: Floats, theirs: Floats) -> Booleans:
        mine, theirs = mine * division.envy_scales, theirs * division.envy_scales.T
        is_short: Booleans = mine[0] < lenient(theirs[0], division.noise(mine[1]) + division.noise(theirs[1]))
        return is_short

    hers = whole.diagonal(axis1=1, axis2=2)[..., np.newaxis]
    envies = prefers(hers, whole)
    return ExpectedEnvy(
        cleaned(whole[0], division.noise(whole[1])),
        envies,
        envies & prefers(hers, without_best) & prefers(without_worst, whole),
        envies & (has_good & prefers(hers, without_least) | has_chore & prefers(without_lightest, whole)),
    )


def _less_one(values: Floats, counts: Counts, sizes: Floats) -> tuple[Floats, Floats]:
    """Each row's sums without one unit of the largest, and of the smallest, of its positive sizes."""

    def without(places: NDArray[np.intp]) -> Floats:
        removed = (places[:, np.newaxis] == np.arange(len(counts))) & (sizes > 0)
        # Summed afresh: subtracting an object of 1e12 would lose the others.
        return _sums(values * (counts - removed))

    return without(sizes.argmax(axis=1)), without(np.where(sizes > 0, sizes, np.inf).argmin(axis=1))


def _sums(terms: Floats) -> Floats:
    return np.stack([np.sort(terms, axis=1).sum(axis=1), np.abs(terms).sum(axis=1)])
