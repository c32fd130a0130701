"""Each zone's parent: read from names or positions, and checked to form a forest."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zonealloc._core.engine import Forest
from zonealloc.model import checks
from zonealloc.model.errors import InputError
from zonealloc.model.names import is_missing


def read_parents(given: object, position: Mapping[Hashable, int] | None) -> NDArray[np.int64]:
    """Positions, with -1 at the top. `position` has the zones' names, if they have any."""
    if (
        position is None
        and type(given) is np.ndarray
        and given.ndim == 1
        and given.dtype.kind == "i"
    ):
        return given.astype(np.int64)
    entries = checks.labels("parent", given)
    parents = np.full(len(entries), -1)
    for row, entry in enumerate(entries):
        if not isinstance(entry, Hashable) or (position is None and isinstance(entry, bool)):
            raise InputError(f"parent has {entry!r:.60}, which is no zone", "parent", row)
        if is_missing(entry):
            continue
        if position is not None and entry in position:
            parents[row] = position[entry]
        elif (
            position is None and isinstance(entry, int | float) and entry in range(-1, len(entries))
        ):
            parents[row] = entry
        else:
            raise unknown_parent(entry, row, position)
    return parents


def unknown_parent(entry: object, row: int, position: Mapping[Hashable, int] | None) -> InputError:
    how = "give a position, or -1 or None" if position is None else "give a name, or None"
    whose = row if position is None or row >= len(position) else list(position)[row]
    message = f"zone {whose!r} has the unknown parent {entry!r}: {how} for a zone at the top"
    return InputError(message, "parent", row, entry)


def forest_from(parents: NDArray[Any], label: Callable[[int], Hashable]) -> Forest | None:
    """None if every zone is at the top."""
    if (outside := (parents < -1) | (parents >= len(parents))).any():
        raise unknown_parent(int(parents[outside.argmax()]), int(outside.argmax()), None)
    if parents.max(initial=-1) < 0:
        return None
    forest = Forest(parents)
    if len(forest.order) == len(parents):
        return forest
    zone, path = int(np.setdiff1d(np.arange(len(parents)), forest.order)[0]), dict[int, int]()
    while zone not in path:
        path[zone], zone = len(path), int(parents[zone])
    cycle = [repr(label(k)) for k in list(path)[path[zone] :]]
    shown = " → ".join([*cycle[:8], *["..."] * (len(cycle) > 8), cycle[0]])
    raise InputError(f"the zones' parents form a cycle: {shown}", "parent", zone, label(zone))
