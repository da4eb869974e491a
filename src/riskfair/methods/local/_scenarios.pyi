from typing import final

from riskfair.methods.local._bundles import Bundles
from riskfair.methods.local._rows import Product, Rows
from riskfair.model.instance import Instance

@final
class ScenarioProduct(Product):
    def __init__(self, instance: Instance, bundles: Bundles) -> None: ...

@final
class ScenarioLowest(Rows):
    def __init__(self, instance: Instance, bundles: Bundles) -> None: ...
