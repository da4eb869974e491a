from typing import Final, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskfair.engines.common._kernels import CountMatrix, Record, RuleSet
from riskfair.engines.common.presolve import Presolve
from riskfair.engines.start.parameters import Parameters
from riskfair.model.arrays import Indices
from riskfair.model.instance import Instance
from riskfair.model.welfare import Welfare

def complete(instance: Instance, rules: RuleSet, owners: ArrayLike, welfare: Welfare) -> Indices: ...

@final
class Matching:
    work: Final[float]
    unserved: Final[int]
    gave_up: Final[bool]
    violator: Final[tuple[list[int], list[int]] | None]
    def __init__(
        self,
        presolve: Presolve,
        parameters: Parameters,
        record: Record | None = None,
        seed: int = 0,
        relaxed: bool = False,
    ) -> None: ...
    def match(self, wishes: ArrayLike, live: NDArray[np.uint8], patience: float = 0.0) -> Indices | None: ...

@final
class Dealer:
    def __init__(self, matrix: CountMatrix, presolve: Presolve, welfare: Welfare) -> None: ...
    def give_compulsory(self) -> None: ...
    def give_goods(self) -> None: ...
    def take_back(self) -> None: ...
