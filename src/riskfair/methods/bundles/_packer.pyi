from typing import final

from riskfair._core import Evaluator
from riskfair.methods._record import Record
from riskfair.methods.bundles._shelf import Shelf
from riskfair.methods.bundles.grid import Grid
from riskfair.methods.bundles.market import Market

@final
class Packer:
    def __init__(
        self,
        market: Market,
        grid: Grid,
        evaluator: Evaluator,
        record: Record,
        jobs: list[tuple[tuple[int, int], ...]],
        shelf: Shelf,
        level: float,
        aim: float,
    ) -> None: ...
    @property
    def busy(self) -> bool: ...
    def run(self, budget: float) -> float: ...
    def collect(self) -> int: ...
    def share(self) -> None: ...
