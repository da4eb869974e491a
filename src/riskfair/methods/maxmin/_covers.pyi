from typing import final

from riskfair.methods.maxmin.market import Market

@final
class Covers:
    def __init__(self, market: Market) -> None: ...
