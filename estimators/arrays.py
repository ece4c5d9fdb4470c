"""The array types that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Complex = NDArray[Any]


def records(count: int, zeros: str, **others: float) -> np.ndarray:
    """Records of floats for a kernel to keep its state in. `zeros` names those that start at 0."""
    values = dict.fromkeys(zeros.split(), 0.0) | others
    return np.array([tuple(values.values())] * count, dtype=[(name, float) for name in values])
