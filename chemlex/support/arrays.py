"""The kinds of array that the packages hand to each other."""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]
Reals = NDArray[np.float64]
