"""A problem with its probabilities moved at random."""

import numpy as np
from numpy.random import Generator

from riskfair.aids.solvers import changed
from riskfair.model.arrays import Floats
from riskfair.model.problem import Problem, given_of
from riskfair.model.quantities import Numbers, floats
from riskfair.model.risk import Graded, Regimes, Scenarios

STEEPEST = 5.0  # the log of the most by which a scenario's probability is multiplied or divided


def perturbed(problem: Problem, spread: float, rng: Generator) -> Problem:
    """Each stated probability moves by up to `spread`. What is impossible or certain stays so."""
    risk = given_of(problem).risk
    if risk is None or spread == 0:
        return problem
    if isinstance(risk, Scenarios):
        return changed(problem, risk=_scenarios(risk, spread, rng))
    if isinstance(risk, Regimes):
        chances = _distribution(np.array([chance for chance, _ in risk.regimes]), spread, rng)
        risks = [_independent(within, spread, rng) for _, within in risk.regimes]
        return changed(problem, risk=Regimes(list(zip(chances.tolist(), risks, strict=True))))
    moved = _independent(risk, spread, rng)
    return changed(problem, **{"risk" if isinstance(risk, Graded) else "probabilities": moved})


def _transfers(first: Floats, second: Floats, spread: float, rng: Generator) -> Floats:
    """The probability that each first outcome takes from its second: uniform over what both can spare."""
    amounts = rng.uniform(-np.minimum(first, spread), np.minimum(second, spread))
    return np.where((first > 0) & (second > 0), amounts, 0)


def _distribution(given: Numbers, spread: float, rng: Generator) -> Floats:
    """Outcomes trade probability in random pairs, which keeps the sum, and every move within the spread."""
    chances = floats(given).copy()
    possible = rng.permutation(np.flatnonzero(chances))
    first, second = possible[: len(possible) // 2 * 2].reshape(2, -1)
    amounts = _transfers(chances[first], chances[second], spread, rng)
    chances[first] += amounts
    chances[second] -= amounts
    return chances.clip(0, 1)


def _independent(risk: Graded | Numbers, spread: float, rng: Generator) -> Graded | Floats:
    if isinstance(risk, Graded):
        return Graded(
            [np.column_stack([rows[:, 0], _distribution(rows[:, 1], spread, rng)]) for rows in risk.levels]
        )
    good = floats(risk)
    return (good + _transfers(good, 1 - good, spread, rng)).clip(0, 1)


def _scenarios(risk: Scenarios, spread: float, rng: Generator) -> Scenarios:
    """The rows are weighted anew, which keeps the objects' fates together.

    Independent moves of the rows would cancel in a long history. So each object draws a move of its mean,
    and the rows are tilted exponentially towards those, as far as no mean and no row passes the spread.
    """
    qualities = floats(risk.qualities)
    chances = (
        np.full(len(qualities), 1 / len(qualities))
        if risk.probabilities is None
        else floats(risk.probabilities)
    )
    centred = qualities - chances @ qualities
    wanted = rng.uniform(-spread, spread, qualities.shape[1])
    slopes = centred @ (wanted / np.maximum(chances @ centred**2, spread / 10))
    while True:
        tilted = chances * np.exp(slopes.clip(-STEEPEST, STEEPEST))
        tilted /= tilted.sum()
        moves = tilted - chances
        if max(np.abs(moves @ centred).max(initial=0), np.abs(moves).max()) <= spread or not slopes.any():
            return Scenarios(risk.qualities, tilted)
        slopes *= 0.9 * (np.abs(slopes).max() > 1e-15)
