"""Type aliases for the arrays that kernels take. Importing this module doesn't load Numba."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

LANES = 8  # doubles that a kernel works on at once

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = Any  # a structured array, or one of its rows
