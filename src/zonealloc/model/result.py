"""The answer of a solve."""

from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zonealloc.model.arrays import Sparse, rows_from, rows_stored
from zonealloc.model.checks import Floats, frozen, spread

# Of the fields in a pickled result. Format 1 lacks the prices of airtime. Format 3 has those of
# routes, and a result without routes is still stored in format 2.
_FORMAT = 3
_OF_ROUTES = "link_load", "link_price", "paths", "path_route", "path_flow"


class Status(StrEnum):
    """How a solve ended. The point is feasible in every case.

    Attributes:
        OPTIMAL: The gap is within the tolerance.
        INACCURATE: The method ended, with a larger gap.
        ITERATION_LIMIT: It ran out of steps or rounds.
        TIME_LIMIT: It ran out of time.
        STOPPED: The callback stopped it.
    """

    OPTIMAL = "optimal"
    INACCURATE = "inaccurate"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Progress:
    """What a callback is told after each iteration.

    Attributes:
        iterations: How many are done.
        seconds: Since the solve started.
        price: The price of capacity that was just tried.
    """

    iterations: int
    seconds: float
    price: float


class _Empty:
    """A vector that a result without routes does not hold, so that it takes no time to make."""

    def __init__(self, kind: type) -> None:
        self._kind = kind

    def __get__(self, result: object, owner: type | None = None) -> Any:
        # On the class, this is the constructor's default.
        return None if result is None else frozen(np.empty(0, self._kind))


_NO_FLOATS: Any = _Empty(np.float64)
_NO_POSITIONS: Any = _Empty(np.int32)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A feasible allocation, its prices, and the proof of how good it is.

    Attributes:
        allocation: What each user gets (x_j), per single user, in the caller's order.
        share: What each zone gets, with all that is below it (a_k).
        zone_price: What one more unit would earn from each zone's users (y_k).
        price: What one more unit of capacity would earn (λ).
        profit: `income` less `cost`.
        income: The fees of all users.
        cost: The costs of all zones and links.
        used: The sum of the top zones' shares.
        bound: No feasible allocation earns more than this.
        gap: `bound - profit`, relative to the sum of the sizes of all fees and costs.
        status: "optimal" if and only if the gap is within the tolerance.
        iterations: The steps that the method took on the price of capacity.
        seconds: The time that the solve took.
        airtime_price: What all of a zone's airtime once more would earn, at the margin (μ_k).
        link_load: What each link carries, in the users' unit. Without routes, this and the
            following are empty, and `paths` is None.
        link_price: What a unit of load pays on each link (π_l): its marginal cost, and more if
            the link is full.
        paths: A sparse matrix of paths × links. They are the scenario's own paths in their order,
            or for "any" those that the solve found.
        path_route: The position of each path's route.
        path_flow: What each path carries.
    """

    allocation: Floats
    share: Floats
    zone_price: Floats
    price: float
    profit: float
    income: float
    cost: float
    used: float
    bound: float
    gap: float
    status: Status
    iterations: int
    seconds: float
    airtime_price: Floats = None  # type: ignore[assignment]
    link_load: Floats = _NO_FLOATS
    link_price: Floats = _NO_FLOATS
    paths: Sparse = None  # type: ignore[assignment]
    path_route: NDArray[np.int32] = _NO_POSITIONS
    path_flow: Floats = _NO_FLOATS

    def __post_init__(self) -> None:
        if self.airtime_price is None:
            object.__setattr__(self, "airtime_price", spread(frozen(0), len(self.share)))
        for name in _OF_ROUTES:
            if vars(self)[name] is None:
                del vars(self)[name]

    def __reduce__(self) -> tuple[Any, ...]:
        has_routes = self.paths is not None
        names = [field.name for field in fields(self) if has_routes or field.name not in _OF_ROUTES]
        stored = {name: getattr(self, name) for name in names} | {"status": str(self.status)}
        if has_routes:
            stored["paths"] = rows_stored(self.paths)
        state = {"_block": split_block(self)} if split_block(self) else None
        return _restore, (_FORMAT if has_routes else 2, stored), state

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, profit {self.profit:.12g}, price {self.price:.12g}, "
            f"used {self.used:.12g}, gap {self.gap:.1e}>"
        )


def with_block(result: Result, block: float) -> Result:
    """Records the size of a block. An allocation between two whole ones is the mean of a row."""
    result.__dict__.update(_block=block)
    return result


def split_block(result: Result) -> float | None:
    """The block size, if the result may have split rows."""
    return getattr(result, "_block", None)


def _restore(version: int, stored: dict[str, Any]) -> Result:
    """Stored pickles call this by name."""
    if version > _FORMAT:
        raise ValueError(f"this result has format {version}, which needs a newer zonealloc")
    names = "allocation", "share", "zone_price", "airtime_price", *_OF_ROUTES
    arrays = {
        name: (rows_from if name == "paths" else frozen)(stored[name])
        for name in names
        if name in stored
    }
    return Result(**{**stored, **arrays, "status": Status(stored["status"])})
