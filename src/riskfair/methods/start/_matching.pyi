from typing import final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskfair.methods._record import Record
from riskfair.methods.start._rules import Rules
from riskfair.model.instance import Indices, Instance

@final
class Matching:
    def __init__(
        self,
        instance: Instance,
        rules: Rules,
        record: Record | None = None,
        seed: int = 0,
        relaxed: bool = False,
    ) -> None: ...
    @property
    def work(self) -> float: ...
    @property
    def unserved(self) -> int: ...
    @property
    def gave_up(self) -> bool: ...
    @property
    def crowd(self) -> tuple[list[int], list[int]] | None: ...
    def match(self, wishes: ArrayLike, live: NDArray[np.uint8], patience: float = 0.0) -> Indices | None: ...
