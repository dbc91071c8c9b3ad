"""The types of the simulator's arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex64]
Real = NDArray[np.floating[Any]]
