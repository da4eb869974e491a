from typing import final

from riskfair.methods.maxmin.market import Market

@final
class Covers:
    def __init__(self, market: Market, tail_delay: int, memory: float) -> None: ...
