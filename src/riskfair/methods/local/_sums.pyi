from typing import final

from riskfair.methods.local._bundles import Bundles
from riskfair.methods.local._scorer import Scorer
from riskfair.model.instance import Instance

@final
class Sums(Scorer):
    def __init__(self, instance: Instance, bundles: Bundles, welfare: str) -> None: ...
