from typing import Any

import numpy as np
from numpy.typing import NDArray

def group_by_zone(
    zone_of: NDArray[np.integer[Any]], zones: int
) -> tuple[NDArray[np.int64], NDArray[np.uint32] | None, int]: ...
def gather(values: NDArray[np.float64], row: NDArray[np.uint32]) -> NDArray[np.float64]: ...
