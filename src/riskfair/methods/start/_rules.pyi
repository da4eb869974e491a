from typing import final

from riskfair.model.instance import Instance

@final
class Rules:
    def __init__(self, instance: Instance) -> None: ...
