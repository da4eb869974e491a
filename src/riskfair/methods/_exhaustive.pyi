from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record

def offer_all(
    evaluator: Evaluator, record: Record, choices: Sequence[NDArray[np.intp]], part: tuple[int, int]
) -> bool: ...
