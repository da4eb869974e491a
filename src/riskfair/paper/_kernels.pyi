from typing import Final, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.model.two_state import TwoStateModel

MOST_WALKED: int

@final
class StateWalk:
    def __init__(self, model: TwoStateModel, skips_zeros: bool = True) -> None: ...
    def value(self, owners: ArrayLike, omega: NDArray[np.uint8]) -> float: ...

@final
class StateSample:
    def __init__(self, model: TwoStateModel, n_states: int) -> None: ...
    def draw(self, generator: np.random.Generator) -> None: ...
    def take(self, good: NDArray[np.bool_]) -> None: ...
    def score(self, owners: ArrayLike) -> NDArray[np.float64]: ...

@final
class ObjectTree:
    def __init__(
        self,
        model: TwoStateModel,
        evaluator: Evaluator,
        record: Record,
        dynamic: bool,
        skips_zeros: bool,
        omega_size: int,
        part: tuple[int, int],
    ) -> None: ...
    def search(self) -> None: ...

@final
class GreedyStock:
    size: Final[int]
    builds: Final[int]
    estimates: Final[int]
    def __init__(
        self,
        model: TwoStateModel,
        record: Record,
        generator: np.random.Generator,
        noise: float,
        capacity: int,
        sample: StateSample | None,
        omega_size: int,
    ) -> None: ...
    def build(self, count: int) -> None: ...
    def empty(self) -> NDArray[np.intc]: ...
