"""What a diagram bounds, straight from the definitions: every bundle of one agent, state by state."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise
from math import exp, log

Distribution = Sequence[tuple[float, float]]  # (amount, chance) pairs


def bundles(optional: Sequence[int], room: int) -> Iterator[tuple[int, ...]]:
    for size in range(min(room, len(optional)) + 1):
        yield from combinations(optional, size)


def total(endowment: float, gains: Iterable[Distribution]) -> Distribution:
    """Of independent gains."""
    sums = {endowment: 1.0}
    for gain in gains:
        before, sums = sums, defaultdict(float)
        for so_far, p in before.items():
            for amount, chance in gain:
                sums[so_far + amount] += p * chance
    return sorted(sums.items())


def capped_mean(utility: Distribution, cap: float) -> float:
    """E[min(utility, cap)]. Every increasing concave utility prefers a lottery where these are all higher."""
    return sum(chance * min(amount, cap) for amount, chance in utility)


def height(utility: Distribution, low: float, high: float, power: int) -> float:
    """The integral of P(utility > t) ^ power from `low` to `high`."""
    levels = sorted({low, high, *(amount for amount, _ in utility if low < amount < high)})
    return sum((b - a) * sum(p for amount, p in utility if amount > a) ** power for a, b in pairwise(levels))


def moment(utility: Distribution, exponent: float) -> float:
    return float(sum(chance * amount**exponent for amount, chance in utility))


def score(
    heights: Sequence[float], shifts: Sequence[float], rates: Sequence[float], savings: float, n_agents: int
) -> float:
    """The log of one agent's term in Hölder's inequality."""
    terms = zip(heights, shifts, rates, strict=True)
    return (
        log(1e-300 + sum(h * exp(n_agents * (shift + rate * savings)) for h, shift, rate in terms)) / n_agents
    )
