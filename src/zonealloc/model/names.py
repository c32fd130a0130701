"""The names of zones, links, routes and nodes, and the positions that they stand for."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from zonealloc.model.checks import Ints
from zonealloc.model.errors import InputError


def is_missing(value: Any) -> bool:
    """None, and what data frames have in its place."""
    return value is None or type(value).__name__ == "NAType" or bool(value != value)


def require_name(argument: str, name: object, row: int, what: str) -> None:
    if not isinstance(name, Hashable) or is_missing(name):
        raise InputError(
            f"{argument} has {name!r}, which cannot name a {what}", argument, row, name
        )


def index_names(names: Iterable[Hashable], what: str) -> dict[Hashable, int]:
    """The position of each name. None may be missing, or used twice."""
    position: dict[Hashable, int] = {}
    for row, name in enumerate(names):
        require_name("names", name, row, what)
        if position.setdefault(name, row) != row:
            raise InputError(f"names has the {what} {name!r} twice", "names", row, name)
    return position


def look_up(position: Mapping[Hashable, int], argument: str, given: list[Any], what: str) -> Ints:
    """The positions of names, all of which must be known."""
    try:
        return np.fromiter(map(position.__getitem__, given), np.int32, len(given))
    except (KeyError, TypeError):
        row = next(
            row
            for row, name in enumerate(given)
            if not isinstance(name, Hashable) or name not in position
        )
    raise InputError(f"{argument} {unknown(given[row], position, what)}", argument, row, given[row])


def by_name_or_position(
    position: Mapping[Hashable, int], size: int, argument: str, given: Any, what: str
) -> Ints:
    """Positions below `size`, from a list or a vector. `position` is empty if there are no names.

    Numbers are positions unless some of the names are numbers too.
    """
    numbered = not any(isinstance(name, int | float) for name in position)
    whole = numbered and isinstance(given, np.ndarray) and given.dtype.kind in "iu"
    if whole and (not len(given) or 0 <= given.min() <= given.max() < size):
        return np.asarray(given)
    entries = given.tolist() if isinstance(given, np.ndarray) else given
    if not numbered:
        return look_up(position, argument, entries, what)
    found = np.empty(len(entries), np.int32)
    for row, entry in enumerate(entries):
        if isinstance(entry, Hashable) and entry in position:
            found[row] = position[entry]
            continue
        if isinstance(entry, bool) or not isinstance(entry, int | float | np.number):
            fault = unknown(entry, position, what)
        elif 0 <= entry < size and entry == int(entry):
            found[row] = entry
            continue
        else:
            known = f"positions run from 0 to {size - 1}" if size else f"there are no {what}s"
            fault = f"has the unknown {what} {entry}: {known}"
        raise InputError(f"{argument} {fault}", argument, row, entry)
    return found


def unknown(name: object, names: Iterable[Hashable] | None, what: str) -> str:
    """What is wrong with an argument that holds this name."""
    from difflib import get_close_matches

    if not names:
        return f"has the name {name!r}, but the {what}s have no names"
    spelt = {str(known): known for known in names}
    close = get_close_matches(str(name), spelt, 1)
    hint = f"; did you mean {spelt[close[0]]!r}?" if close else ""
    if not close and isinstance(name, int) and what != "node":
        hint = f"; the {what}s have names, so use those and not positions"
    return f"has the unknown {what} {name!r}{hint}"
