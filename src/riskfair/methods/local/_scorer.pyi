from typing_extensions import disjoint_base

from riskfair.methods.local._bundles import Bundles
from riskfair.model.instance import Instance

@disjoint_base
class Scorer:
    def __init__(self, instance: Instance, bundles: Bundles) -> None: ...
    @property
    def merit(self) -> float: ...
    @property
    def noise(self) -> float: ...
    @property
    def work(self) -> float: ...
