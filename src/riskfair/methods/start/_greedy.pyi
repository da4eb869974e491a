from numpy.typing import ArrayLike

from riskfair.methods.start._rules import Rules
from riskfair.model.instance import Indices, Instance

def complete(instance: Instance, rules: Rules, owners: ArrayLike, welfare: str) -> Indices: ...
