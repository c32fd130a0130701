from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from zonealloc._core.watch import Watch
from zonealloc.model.terms import Terms

_Floats: TypeAlias = NDArray[np.float64]
_Quantity: TypeAlias = Literal["value", "slope", "response"]
_Point: TypeAlias = tuple[
    _Floats, _Floats, _Floats, float, float, float, float, float, float, float
]

FEE_CODES: dict[str, int]
COST_CODES: dict[str, int]
FIT: float

def choose_path(ceiling: str | None) -> bool: ...
def vector_path() -> str: ...
def available_paths() -> list[str]: ...

class Fees:
    def __init__(
        self,
        rows: int,
        terms: Terms,
        lower: _Floats,
        upper: _Floats,
        count: _Floats,
        start: NDArray[np.int64] | None = ...,
        row: NDArray[np.uint32] | None = ...,
    ) -> None: ...
    def evaluate(self, what: _Quantity, at: _Floats) -> _Floats: ...

class Costs:
    def __init__(self, rows: int, terms: Terms, lower: _Floats, upper: _Floats) -> None: ...
    def evaluate(self, what: _Quantity, at: _Floats) -> _Floats: ...

class Network:
    def __init__(self, zones: int, groups: tuple[Fees, ...]) -> None: ...
    @property
    def floor(self) -> _Floats: ...

class Problem:
    def __init__(self, network: Network, costs: Costs, capacity: float) -> None: ...
    @property
    def network(self) -> Network: ...
    @property
    def feasible(self) -> bool: ...
    @property
    def limit(self) -> float: ...
    @property
    def user_cap(self) -> float: ...
    def overflowing_zones(self) -> list[int]: ...
    def newton(
        self, watch: Watch, start: tuple[float, _Floats, float, bool] | None = ...
    ) -> _Point: ...
    def audit(
        self, watch: Watch, allocation: _Floats, share: _Floats, zone_price: _Floats, price: float
    ) -> _Point: ...
    def share_tie(
        self, least_share: _Floats, most_share: _Floats, least_demand: _Floats, most_demand: _Floats
    ) -> _Floats: ...
