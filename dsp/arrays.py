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
Packed = NDArray[np.int8]  # (frames, 2 x columns), I then Q
Cells = NDArray[np.uint8]  # powers, in one byte each
Sums = NDArray[np.uint16]
