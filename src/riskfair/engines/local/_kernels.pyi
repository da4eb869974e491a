from typing import Final, final

from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from riskfair._core import Evaluator
from riskfair.engines.common._kernels import CountMatrix, Record, RuleSet
from riskfair.engines.local.sample import Sample
from riskfair.model.arrays import Counts, Floats, Indices
from riskfair.model.dependence import Dependence
from riskfair.model.instance import Instance
from riskfair.model.welfare import Welfare

@final
class Current:
    def __init__(self, instance: Instance, rules: RuleSet, capacity: int) -> None: ...

@disjoint_base
class Scorer:
    merit: Final[float]
    noise: Final[float]
    work: Final[float]
    def __init__(self, instance: Instance, current: Current) -> None: ...

@disjoint_base
class Rows(Scorer):
    def __init__(self, instance: Instance, current: Current, most_width: int) -> None: ...

@disjoint_base
class Product(Rows): ...

@final
class Survival(Product):
    def __init__(self, instance: Instance, current: Current, most_cells: int, welfare: Welfare) -> None: ...

@final
class Moments(Product):
    def __init__(self, instance: Instance, current: Current, most_rates: int) -> None: ...

@final
class ScenarioProduct(Product):
    def __init__(self, instance: Instance, current: Current) -> None: ...

@final
class ScenarioLowest(Rows):
    def __init__(self, instance: Instance, current: Current) -> None: ...

@final
class Sums(Scorer):
    def __init__(self, instance: Instance, current: Current, welfare: Welfare) -> None: ...

@final
class Candidates:
    def __init__(self, instance: Instance, rates: Floats, count: int) -> None: ...

def fair_rates(instance: Instance, welfare: Welfare, record: Record) -> tuple[Floats, Floats]: ...

@final
class NeighbourhoodSearch:
    best_merit: Final[float]
    trials: Final[int]
    owners: Final[Indices]
    best: Final[Indices]
    def __init__(
        self,
        instance: Instance,
        scorer: Scorer,
        candidates: Candidates,
        record: Record,
        evaluator: Evaluator,
        heats: Floats,
        seed: int,
    ) -> None: ...
    def uniform(self) -> float: ...
    def load(self, owners: ArrayLike, detail: float = 0.0, lenient: bool = False) -> float: ...
    def survey(self) -> tuple[float, float]: ...
    def anneal(self, work: float, hot: float, cold: float) -> None: ...
    def descend(self, work: float) -> bool: ...
    def consult(self, work: float, tolerance: float, evaluation_work: float) -> bool: ...
    def redivide(self, work: float, most_splits: int) -> None: ...

@final
class CountWalk:
    def __init__(self, matrix: CountMatrix, dependence: Dependence | None, seed: int) -> None: ...

@disjoint_base
class CountScorer:
    def __init__(
        self, matrix: CountMatrix, instance: Instance, welfare: Welfare, gains: Floats, endowments: Floats
    ) -> None: ...

@final
class MeanScorer(CountScorer):
    def __init__(
        self,
        matrix: CountMatrix,
        instance: Instance,
        welfare: Welfare,
        gains: Floats,
        endowments: Floats,
    ) -> None: ...

@final
class SampleScorer(CountScorer):
    def __init__(
        self,
        matrix: CountMatrix,
        instance: Instance,
        welfare: Welfare,
        gains: Floats,
        endowments: Floats,
        sample: Sample,
    ) -> None: ...

@final
class CountAnnealer:
    def __init__(self, walk: CountWalk, scorer: CountScorer, record: Record) -> None: ...
    @property
    def best(self) -> Counts | None: ...
    def anneal(self, heat: float, softness: float, budget: float) -> float: ...
    def polish(self, evaluator: Evaluator, evaluation_work: float, budget: float) -> float: ...
