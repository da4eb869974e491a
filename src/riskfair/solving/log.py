"""The lasting lines that `Solver(log=...)` asks for."""

import sys
from collections.abc import Callable, Mapping
from typing import Any, TextIO

from riskfair.display import duration, number, percent
from riskfair.errors import InputError
from riskfair.solving.progress import relative_gap

LogTarget = bool | TextIO | Callable[[str], object] | None
Improvement = tuple[float, str, float | None, float, bool]  # seconds, engine, value, bound, is an allocation


def checked_log(log: Any) -> LogTarget:
    if log is None or isinstance(log, bool) or callable(log) or callable(getattr(log, "write", None)):
        return log  # type: ignore[no-any-return]
    raise InputError(f"log must be True, an open text file or a callback, not {log!r}")


class Log:
    """A line for each better allocation, and for each bound that is lower in the digits shown."""

    def __init__(self, target: LogTarget) -> None:
        self._target = target
        self._bound = ""

    def improved(self, improvement: Improvement) -> None:
        seconds, engine, value, bound, is_allocation = improvement
        shown, before = number(bound), self._bound
        if is_allocation or shown != before:
            self._bound = shown
            best = "none yet" if value is None else number(value)
            gap = percent(relative_gap(value, bound))
            self.write(
                f"{duration(seconds):>10}  {engine:<16}  value {best:<11}  bound {shown:<11}  gap {gap}"
            )

    def ended(self, engine_seconds: Mapping[str, float]) -> None:
        for engine, seconds in engine_seconds.items():
            self.write(f"{duration(seconds):>10}  in {engine}")

    def write(self, line: str) -> None:
        if self._target is True:
            from tqdm import tqdm

            tqdm.write(line, file=sys.stderr)  # above any progress line
        elif callable(self._target):
            self._target(line)
        elif self._target:
            print(line, file=self._target, flush=True)
