"""Array types, and the tolerance on every limit."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

SLACK = 1 + 1e-6
"""A value meets a limit if it is at most `limit * SLACK`."""
