from typing import final

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
