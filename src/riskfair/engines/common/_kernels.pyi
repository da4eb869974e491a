from collections import deque
from collections.abc import Sequence
from typing import Final, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskfair._core import Evaluator
from riskfair.engines.common.constraints import Constraints, Table
from riskfair.engines.common.shortlist import Shortlist
from riskfair.model.instance import Instance
from riskfair.model.supply import Supply
from riskfair.model.welfare import Welfare

def aligned(shape: tuple[int, ...], fill: float = 0.0) -> NDArray[np.float32]: ...
def offer_all(
    evaluator: Evaluator, record: Record, choices: Sequence[NDArray[np.intp]], part: tuple[int, int]
) -> bool: ...

@final
class RuleSet:
    def __init__(self, instance: Instance) -> None: ...

@final
class Record:
    value: Final[float]
    error: Final[float]
    gap: Final[float]
    highest: Final[float]
    cutoff: Final[float]
    bound: Final[float]
    open_bound: Final[float]
    owners: Final[NDArray[np.int32] | None]
    holdings: Final[NDArray[np.int32] | None]
    counts: Final[NDArray[np.int32] | None]
    ranks: Final[NDArray[np.float64] | None]
    version: Final[int]
    stopped: Final[bool]
    closed: Final[bool]
    proven: Final[bool]
    trace: Final[list[tuple[float, float | None, float]]]
    statistics: dict[str, float]
    engine_seconds: dict[str, float]
    allocation_by: Final[str]
    bound_by: Final[str]
    engine: str
    followers: Final[list[Record]]
    shortlist: Shortlist | None
    improvements: deque[tuple[float, str, float | None, float, bool]] | None
    def __init__(self, instance: Instance, welfare: Welfare, gap: float = 0.0) -> None: ...
    def offer(self, holdings: ArrayLike) -> bool: ...
    def tighten(self, bound: float) -> None: ...
    def close(self) -> None: ...
    def stop(self) -> None: ...
    def name_thread(self, engine: str | None) -> None: ...
    def count(self, name: str, amount: float) -> None: ...

@final
class Loads:
    def __init__(self, table: Table, supply: Supply) -> None: ...

@final
class CountMatrix:
    obeyed: Final[bool]
    def __init__(self, constraints: Constraints) -> None: ...
    def copy(self) -> NDArray[np.int32]: ...
    def load(self, counts: NDArray[np.int32]) -> None: ...
    def fill(self, chores: NDArray[np.uint8]) -> bool: ...

@final
class BoxEnumerator:
    finished: Final[bool]
    offered: Final[int]
    def __init__(
        self,
        matrix: CountMatrix,
        evaluator: Evaluator,
        record: Record,
        least: NDArray[np.int32],
        part: tuple[int, int] = (0, 1),
    ) -> None: ...
    def start(self, lowest: NDArray[np.int32], highest: NDArray[np.int32]) -> None: ...
    def run(self, most_steps: float, steps_per_offer: float) -> float: ...
