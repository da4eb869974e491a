from typing import final

from riskfair.methods.start._rules import Rules
from riskfair.model.instance import Instance

@final
class Bundles:
    def __init__(self, instance: Instance, rules: Rules, capacity: int) -> None: ...
