"""Short names for array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Phasors = NDArray[np.complex64]
Samples = NDArray[Any]  # (n, 2), I then Q: uint8 with zero at 127.5, int8, int16 or float32
