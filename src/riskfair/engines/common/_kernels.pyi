from collections import deque
from typing import Final, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskfair.model.instance import Instance
from riskfair.model.welfare import Welfare

def aligned(shape: tuple[int, ...], fill: float = 0) -> NDArray[np.float32]: ...

@final
class RuleSet:
    def __init__(self, instance: Instance) -> None: ...

@final
class Record:
    value: Final[float]
    error: Final[float]
    highest: Final[float]
    cutoff: Final[float]
    bound: Final[float]
    owners: Final[NDArray[np.int32] | None]
    ranks: Final[NDArray[np.float64] | None]
    version: Final[int]
    stopped: Final[bool]
    closed: Final[bool]
    proven: Final[bool]
    trace: Final[list[tuple[float, float, float]]]
    statistics: Final[dict[str, float]]
    engine_seconds: Final[dict[str, float]]
    engine: str
    improvements: deque[tuple[float, str, float, float, bool]] | None
    def __init__(self, instance: Instance, welfare: Welfare, gap: float = 0.0) -> None: ...
    def offer(self, owners: ArrayLike) -> bool: ...
    def tighten(self, bound: float) -> None: ...
    def close(self) -> None: ...
    def stop(self) -> None: ...
    def count(self, name: str, amount: float) -> None: ...
