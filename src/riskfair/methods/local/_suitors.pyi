from typing import final

from riskfair.methods._record import Record
from riskfair.model.instance import Floats, Instance

@final
class Suitors:
    def __init__(self, instance: Instance, rates: Floats, count: int) -> None: ...

def clear_market(instance: Instance, welfare: str, record: Record) -> tuple[Floats, Floats]: ...
