"""Each user's route: read from names or positions, and followed into other routes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zonealloc.model import checks
from zonealloc.model.borrowing import Borrowed
from zonealloc.model.errors import InputError
from zonealloc.model.labels import moves
from zonealloc.model.names import by_name_or_position, index_names
from zonealloc.model.routes import Routes, route_label

_KEEP_ROUTES = "keep that order, or give route_of as well"


def read_routes(routes: Routes | None, route_of: object) -> NDArray[np.int32]:
    """The position of each user's route, in the order given, as a private or a borrowed vector."""
    if routes is None:
        raise InputError("route_of is given, but there are no routes", "routes")
    checks.instance("routes", routes, Routes, "a zonealloc.Routes")
    if route_of is None:
        return checks.frozen(np.arange(len(routes), dtype=np.int32))
    given: Any = np.asarray(route_of) if hasattr(route_of, "__array__") else route_of
    if not (isinstance(given, np.ndarray) and given.ndim == 1) or np.ma.is_masked(route_of):
        given = checks.labels("route_of", route_of)
        if set(map(type, given)) == {int}:
            given = np.array(given)
    position = index_names(routes.names or (), "route")
    found = by_name_or_position(position, len(routes), "route_of", given, "route")
    is_borrowed = type(route_of) is Borrowed
    return checks.frozen(found.astype(np.int32, order="C", copy=not is_borrowed).view())


def follow_routes(old: Routes, new: Any, taken: NDArray[np.int32]) -> NDArray[np.int32]:
    """The users' positions among new routes: by name if both have names."""
    checks.instance("routes", new, Routes, "a zonealloc.Routes")
    if new is old:
        return taken
    if old.names is not None and new.names is not None:
        position = index_names(new.names, "route")
        moved = np.array([position.get(name, -1) for name in old.names], np.int32)
    elif (rows := moves("routes", old._order, new._order, _KEEP_ROUTES)) is not None:
        moved = np.argsort(rows).astype(np.int32)
    else:
        moved = np.arange(len(old), dtype=np.int32)
        moved[len(new) :] = -1
    if (lost := moved[taken] < 0).any():
        words = route_label(old, int(taken[lost.argmax()]))
        raise InputError(f"the new routes lack {words}, which has users", "routes")
    return checks.frozen(moved[taken])
