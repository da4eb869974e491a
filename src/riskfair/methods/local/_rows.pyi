from typing_extensions import disjoint_base

from riskfair.methods.local._bundles import Bundles
from riskfair.methods.local._scorer import Scorer
from riskfair.model.instance import Instance

@disjoint_base
class Rows(Scorer):
    def __init__(self, instance: Instance, bundles: Bundles, most_width: int) -> None: ...

@disjoint_base
class Product(Rows): ...
