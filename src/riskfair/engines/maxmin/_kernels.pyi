from typing import Final, final

from riskfair.engines.common._kernels import Record
from riskfair.engines.maxmin.inventory import Inventory
from riskfair.engines.maxmin.parameters import Parameters
from riskfair.engines.maxmin.subproblem import Subproblem
from riskfair.model.arrays import Floats

def units_of(amounts: Floats) -> Floats: ...
def balance(
    worth: Floats,
    held: Floats,
    supply: Floats,
    multipliers: Floats,
    stride: float,
    decay: float,
    rounds: int,
    record: Record,
) -> Floats: ...

@final
class Pool:
    count: Final[int]
    def read(self, bundle: int) -> tuple[int, list[int]]: ...

@final
class Pricer:
    fits: Final[bool]
    overflowed: Final[bool]
    pool: Final[Pool]
    work: Final[int]
    slack: Final[float]
    prices: Final[Floats]
    def __init__(
        self, inventory: Inventory, record: Record, memory: float, parameters: Parameters
    ) -> None: ...
    def load(self, subproblem: Subproblem, prices: Floats) -> None: ...
    def cheapest(self) -> list[list[int]]: ...
    def favourites(self) -> list[tuple[float, int, list[int]]]: ...
    def tune(self, rounds: int, work: int) -> int: ...
    def start_listing(self) -> None: ...
    def list_covers(self, work: int, most_bundles: int, most_lots: int) -> bool: ...
    def contested(self) -> tuple[int, int, int]: ...

@final
class CoverPacking:
    work: Final[int]
    nodes: Final[int]
    value: Final[float]
    exhausted: Final[bool]
    subproblem: Final[Subproblem]
    def __init__(
        self, subproblem: Subproblem, pool: Pool, prices: Floats, record: Record, parameters: Parameters
    ) -> None: ...
    def run(self, work: int) -> None: ...
    def packing(self) -> list[tuple[int, list[int]]]: ...
    def split(self) -> CoverPacking | None: ...
