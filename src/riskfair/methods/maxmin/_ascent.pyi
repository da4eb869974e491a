from typing import final

from riskfair.model.instance import Floats

@final
class Ascent:
    def __init__(self, sizes: Floats) -> None: ...
