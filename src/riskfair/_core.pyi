from typing import Final, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskfair.model.dependence import Dependence
from riskfair.model.instance import Instance
from riskfair.model.supply import Supply
from riskfair.model.welfare import Welfare

def vector_path() -> str: ...
def unit_of(amounts: NDArray[np.float64], most_steps: float) -> float: ...
def checked_owners(owners: ArrayLike, n_agents: int, n_objects: int) -> NDArray[np.int32]: ...
def checked_counts(counts: ArrayLike, n_agents: int, supply: Supply) -> NDArray[np.int32]: ...
def enumerate_states(
    weights: NDArray[np.float64],
    probabilities: NDArray[np.float64],
    owners: ArrayLike,
    offsets: NDArray[np.float64],
    scales: NDArray[np.float64],
    total: bool,
) -> float: ...

@final
class CurveBuilder:
    def __init__(self, instance: Instance, most_members: int, detail: float = 1.0) -> None: ...

@final
class SharedFates:
    def __init__(self, instance: Instance, n_agents: int) -> None: ...

@final
class Sets:
    def __init__(self, dependence: Dependence) -> None: ...

@final
class Tail:
    def __init__(self, level: float) -> None: ...

@final
class Evaluator:
    error: Final[float]
    rank_error: Final[float]
    n_agents: Final[int]
    n_objects: Final[int]
    n_counted: Final[int]
    def __init__(self, instance: Instance, welfare: Welfare, detail: float = 1.0) -> None: ...
    def value(self, holdings: ArrayLike) -> float: ...
    def ranked(self, holdings: ArrayLike) -> NDArray[np.float64]: ...
    def outcomes(
        self, holdings: ArrayLike, agent: int, regime: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], bool]: ...
