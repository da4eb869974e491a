from typing import final

from riskfair.methods.maxmin._pool import Pool
from riskfair.methods.maxmin.cell import Cell

@final
class Ascent:
    def __init__(self, cell: Cell, pool: Pool) -> None: ...
