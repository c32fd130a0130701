from typing import Any

import numpy as np
from numpy.typing import NDArray

def group(
    zone_of: NDArray[np.integer[Any]], zones: int, borrowed: bool
) -> tuple[NDArray[np.int64] | None, NDArray[np.int32] | None]: ...
def sort_by_zone(
    zone_of: NDArray[np.int32], zones: int
) -> tuple[NDArray[np.int64], NDArray[np.uint32]]: ...
