from typing import final

from riskfair.methods.bundles._shelf import Shelf
from riskfair.methods.bundles.grid import Singles
from riskfair.methods.bundles.market import Market
from riskfair.model.instance import Floats

@final
class Tuner:
    def __init__(self, market: Market, spans: Floats, point: Floats) -> None: ...
    @property
    def point(self) -> Singles: ...
    def multipliers(self, lowered: Floats) -> tuple[Singles, Singles]: ...
    def tune(self, pool: Shelf, temperature: float, stiffness: float, iterations: int) -> float: ...
