from typing import Final, final

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.tree.branching import Branching
from riskfair.engines.tree.objective import Objective
from riskfair.engines.tree.parameters import Parameters
from riskfair.engines.tree.ticks import Ticks

@final
class Subtree:
    nodes: Final[int]
    floor: float
    parked: Final[list[tuple[float, tuple[int, ...], bytes]]]
    busy: Final[bool]
    put_off: Final[bool]
    bound: Final[float]
    def __init__(
        self,
        task: Task,
        record: Record,
        branching: Branching,
        objective: Objective,
        ticks: Ticks | None,
        parameters: Parameters,
    ) -> None: ...
    def start(self, path: tuple[int, ...], bound: float, warm_start: bytes) -> None: ...
    def split(self) -> list[tuple[float, tuple[int, ...], bytes]]: ...
    def run(self, effort: float) -> float: ...
