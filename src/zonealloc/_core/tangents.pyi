from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Function: TypeAlias = Callable[[_Floats], _Floats]

class UnsuitedError(Exception): ...

def require(holds: bool | np.bool_) -> None: ...

class Tangents:
    def __init__(
        self,
        value_at: _Function,
        slope_at: _Function,
        sign: float,
        low: _Floats,
        high: _Floats,
        centre: _Floats,
    ) -> None: ...
    def parabolas(self) -> _Floats: ...
    def follow(self, amounts: _Floats, prices: _Floats, usual: _Floats) -> bool: ...
    def forgone(
        self, amounts: _Floats, values: _Floats, prices: _Floats, usual: _Floats
    ) -> _Floats: ...
    def survey(self, amounts: _Floats, values: _Floats, prices: _Floats) -> None: ...
