"""Arrays for the vector kernels."""

import math

import numpy as np

from riskfair.model.arrays import Singles


def aligned(shape: tuple[int, ...], fill: float = 0.0) -> Singles:
    """An array that starts on a cache line, so that no vector of it straddles two."""
    size = math.prod(shape)
    memory = np.full(size + 16, fill, dtype=np.float32) if fill else np.zeros(size + 16, dtype=np.float32)
    first = -memory.__array_interface__["data"][0] % 64 // 4
    return memory[first : first + size].reshape(shape)
