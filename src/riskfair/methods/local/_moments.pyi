from typing import final

from riskfair.methods.local._bundles import Bundles
from riskfair.methods.local._rows import Product
from riskfair.model.instance import Instance

@final
class Moments(Product):
    def __init__(self, instance: Instance, bundles: Bundles, most_rates: int) -> None: ...
