"""Arrays that the caller lends, to spare their copy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


class Borrowed:
    """Not a kind of array, as whatever was computed from one would count as borrowed too."""

    __slots__ = ("lent",)

    def __init__(self, lent: Any) -> None:
        self.lent = lent

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.lent, dtype) if copy else np.asarray(self.lent, dtype)

    def __len__(self) -> int:
        return len(self.lent)

    def __iter__(self) -> Iterator[Any]:
        yield from self.lent

    def __repr__(self) -> str:
        return f"borrow({self.lent!r})"


def borrow(array: ArrayLike) -> ArrayLike:
    """Promise that an array will not change, so that the model need not copy it.

    It stands in for any parameter of a fee, a cost, `Users`, `Zones` or `Links`, or for `zone_of`
    or `route_of`, and is checked as usual. The promise holds for as long as anything built from it
    is in use: after a change, results mean nothing, and changed positions can crash the process.

    Args:
        array: A NumPy array or a Series. The copy is spared for float64 without gaps, and in
            `zone_of` and `route_of` for int32; anything else is converted as usual.

    Returns:
        What to pass in the array's place.

    Raises:
        Nothing: the constructor that takes it checks it.

    Example:
        >>> import numpy as np, zonealloc as za
        >>> demand = np.array([30.0, 42.0, 25.0])
        >>> np.shares_memory(za.fees.Quadratic(za.borrow(demand)).demand, demand)
        True
    """
    lendable = getattr(array, "ndim", 0) > 0 and not isinstance(array, np.ma.MaskedArray)
    return Borrowed(array) if lendable else array
