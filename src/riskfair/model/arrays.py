"""The arrays that the kernels read."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.intc]
Flags = NDArray[np.uint8]
Booleans = NDArray[np.bool_]
Counts = Indices  # by agent and object: the units held
Holdings = Indices  # counts where some object has several units; else each object's owner, or -1


def least_positive(amounts: Floats) -> float:
    """Infinite if there is none."""
    return float(np.minimum.reduce(amounts, axis=None, where=amounts > 0, initial=np.inf))
