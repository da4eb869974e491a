from typing import final

from riskfair._core import Evaluator
from riskfair.methods._record import Record
from riskfair.model.two_state import TwoStateModel

@final
class ObjectTree:
    def __init__(
        self,
        model: TwoStateModel,
        evaluator: Evaluator,
        record: Record,
        dynamic: bool,
        skips_zeros: bool,
        omega_size: int,
        part: tuple[int, int],
    ) -> None: ...
    def search(self) -> None: ...
