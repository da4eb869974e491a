from typing import final

from riskfair.model.instance import Instance

@final
class CurveBuilder:
    def __init__(self, instance: Instance, detail: float = 1.0) -> None: ...
