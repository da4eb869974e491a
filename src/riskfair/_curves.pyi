from typing import final

from riskfair.model.instance import Floats, Instance

def unit_of(amounts: Floats, most_steps: float) -> float: ...

@final
class CurveBuilder:
    def __init__(self, instance: Instance, detail: float = 1.0) -> None: ...
