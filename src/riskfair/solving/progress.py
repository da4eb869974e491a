"""The state of a running solve, and the line that shows it."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from riskfair.display import number, percent


def relative_gap(value: float | None, bound: float) -> float:
    """(bound - value) / max(|bound|, |value|): 0 where they are equal, and 1 while either is unknown."""
    if value is None or bound == math.inf:
        return 1.0
    return (bound - value) / max(abs(bound), abs(value)) if bound > value else 0.0


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback receives, about ten times a second and once at the end.

    Attributes:
        seconds: Since the search began.
        value: That of the best allocation so far, or None without one.
        bound: No allocation has a higher value. It is infinite until a first bound is known.

    Example:
        >>> from riskfair import Problem, Solver
        >>> reports = []
        >>> solution = Solver(progress=reports.append).solve(Problem([[4, 1], [1, 6]]))
        >>> reports[-1].value
        4.0
    """

    seconds: float
    value: float | None
    bound: float

    @property
    def gap(self) -> float:
        """As `Solution.gap`, but 1 while there is no allocation."""
        return relative_gap(self.value, self.bound)


Watcher = Callable[[Progress], object]


@contextmanager
def watching(progress: bool | Watcher | None, time_limit: float | None) -> Iterator[Watcher | None]:
    """The callback that `Solver(progress=...)` stands for. True draws a line on standard error."""
    if progress is not True:
        yield None if progress is False else progress
        return
    from tqdm import tqdm

    layout = "{desc}  {n:.1f} s" + (" of {total:g} |{bar}|" if time_limit else "")
    with tqdm(total=time_limit or None, bar_format=layout, file=sys.stderr, leave=False) as line:

        def draw(now: Progress) -> None:
            value = "none yet" if now.value is None else number(now.value)
            line.n = min(now.seconds, time_limit) if time_limit else now.seconds
            line.set_description_str(f"value {value}  bound {number(now.bound)}  gap {percent(now.gap)}")

        yield draw
