from collections.abc import Iterable
from typing import final

from riskfair.methods.bundles._shelf import Shelf
from riskfair.methods.bundles.grid import Grid
from riskfair.methods.bundles.market import Market
from riskfair.model.instance import Floats

@final
class Appraiser:
    def __init__(self, market: Market, grid: Grid) -> None: ...
    def shelve(self, pool: Shelf, bundles: Iterable[tuple[int, int]]) -> Floats: ...
    def redraw(self, source: Shelf, first: int, count: int, target: Shelf) -> float: ...
