from typing import final

import numpy as np
from numpy.typing import NDArray

from riskfair._states import StateSample
from riskfair.methods._record import Record
from riskfair.model.two_state import TwoStateModel

@final
class GreedyStock:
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
    @property
    def size(self) -> int: ...
    @property
    def builds(self) -> int: ...
    @property
    def estimates(self) -> int: ...
    def build(self, count: int) -> None: ...
    def empty(self) -> NDArray[np.intc]: ...
