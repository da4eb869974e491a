from typing import final

from riskfair.methods.bundles._appraiser import Appraiser
from riskfair.methods.bundles._shelf import Shelf
from riskfair.methods.bundles.grid import Singles

@final
class Climber:
    def __init__(self, appraiser: Appraiser, pool: Shelf) -> None: ...
    def climb(self, kind: int, prices: Singles, purses: Singles, thorough: bool) -> tuple[float, float]: ...
