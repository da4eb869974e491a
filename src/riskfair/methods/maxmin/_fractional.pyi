from riskfair.methods._record import Record
from riskfair.model.instance import Floats

def units_of(amounts: Floats) -> Floats: ...
def balance(
    worth: Floats,
    held: Floats,
    supply: Floats,
    multipliers: Floats,
    stride: float,
    decay: float,
    rounds: int,
    record: Record,
) -> Floats: ...
