from typing import final

from riskfair.methods._record import Record
from riskfair.methods.bundles._appraiser import Appraiser
from riskfair.methods.bundles._shelf import Shelf
from riskfair.methods.bundles.grid import Singles
from riskfair.model.instance import Floats

@final
class Sieve:
    def __init__(
        self,
        appraiser: Appraiser,
        record: Record,
        jobs: list[tuple[int, int, int]],
        prices: Singles,
        purses: Singles,
        least: Singles,
        floors: Floats,
    ) -> None: ...
    @property
    def busy(self) -> bool: ...
    def run(self, budget: float) -> float: ...
    def collect(self, shelf: Shelf, best: Floats) -> int: ...
    def share(self) -> None: ...
