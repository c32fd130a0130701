"""Progressive filling: max-min fair fractions of the minimums, under limits that do not nest.

All users keep the same fraction, and it rises until some limit is full. Those behind that limit
stop there, and the others go on. Each function takes the most that each user may keep, and returns
what it does keep under one kind of limit.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from zonealloc._core.engine import FIT
from zonealloc.model.arrays import Sparse, reduce_rows, starts_of_runs
from zonealloc.model.checks import Floats, Ints, Rows
from zonealloc.model.routes import Routes
from zonealloc.solvers.carrying import Carrier, avoiding, has_choice

Filling: TypeAlias = Callable[[Floats], Floats]

# Fractions from two kinds of limit agree if they are this close: well above the rounding of either.
_AGREE = 1e-10


def under_all(fillings: Sequence[Filling], users: int) -> Floats:
    """The fractions under several kinds of limit at once.

    Each kind fills in turn, with every user held to where the other kinds last stopped it. A turn
    is right up to the lowest level that the turn before had wrong, so the turns end. They are few,
    as most levels do not depend on each other.
    """
    stops, kept = np.ones((2, len(fillings), users))
    for _ in range(users + 1):
        for kind, fill in enumerate(fillings):
            most = np.delete(stops, kind, axis=0).min(axis=0, initial=1)
            kept[kind] = fill(most)
            stops[kind] = np.where(kept[kind] < most * (1 - FIT / 4), kept[kind], 1)
        if (kept.max(axis=0) <= kept.min(axis=0) * (1 + _AGREE)).all():
            break
    return np.asarray(kept.min(axis=0))


def along_routes(routes: Routes, room: Floats, route_of: Rows, asked: Floats) -> Filling:
    """Under links with so much room. `asked` is each row's minimum, times its count."""
    paths, is_up = routes.paths[np.argsort(routes.route)], avoiding(routes, room == 0)
    last: list[Floats] = []

    def fill(most: Floats) -> Floats:
        if last and np.array_equal(most, last[0]):
            return last[1]
        order = np.lexsort((most, route_of))
        first = starts_of_runs(route_of[order], most[order])
        group: Ints = np.empty(len(order), np.intp)
        group[order] = np.cumsum(first) - 1
        route, weight = route_of[order[first]], np.bincount(group, asked).astype(float)
        cap = np.where(is_up[route] | (weight == 0), most[order[first]], 0)
        if not has_choice(routes):
            kept = on_fixed_paths(paths[route], room, weight, cap)
        else:
            kept = _on_best_paths(routes, room, route, weight, cap)
        last[:] = most, kept[group]
        return last[1]

    return fill


def on_fixed_paths(paths: Sparse, room: Floats, weight: Floats, most: Floats) -> Floats:
    """Row j of `paths` loads the limits with `weight[j]` times what it keeps.

    A limit's level only rises as rows stop elsewhere. So every limit that is the lowest for all of
    its rising rows is full at its level, and one round settles all such limits.
    """
    kept, left = np.array(most), np.array(room)
    rising = np.flatnonzero((weight > 0) & (most > 0))
    while len(rising):
        own = paths[rising]
        asked = np.asarray(weight[rising] @ own)
        level = np.divide(left.clip(0), asked, out=np.full(len(room), np.inf), where=asked > 0)
        lowest = reduce_rows(np.minimum, level[own.indices], own.indptr)
        lowest = np.minimum(np.where(np.diff(own.indptr) > 0, lowest, np.inf), most[rising])
        undercut = np.repeat(lowest, np.diff(own.indptr)) < level[own.indices]
        is_full = np.bincount(own.indices, undercut, len(room)) == 0
        stops = (lowest == most[rising]) | (own @ is_full.astype(float) > 0)
        kept[rising[stops]] = lowest[stops]
        left -= (stops * weight[rising] * lowest) @ own
        rising = rising[~stops]
    return kept


def _on_best_paths(
    routes: Routes, room: Floats, route: Rows, weight: Floats, most: Floats
) -> Floats:
    """Each level is a linear programme, whose prices tell which routes stop there."""
    kept, rising = np.array(most), (weight > 0) & (most > 0)
    carrier, size = Carrier(routes, room), len(routes)
    fixed = np.zeros(size)
    while rising.any():
        growing = np.bincount(route, weight * rising, size).astype(float)
        carried = carrier.most(fixed, growing, float(most[rising].max()))
        stops = rising & (most <= carried.level)
        if not stops.any():
            stops = rising & (carried.route_price > 0)[route]
        stops = stops if stops.any() else rising
        kept[stops] = np.minimum(most[stops], carried.level)
        # What the flows truly carry, so that rounding never makes the next programme infeasible.
        delivered = np.bincount(carried.routing.route, carried.routing.flow, size).astype(float)
        delivered = delivered / np.max(carried.routing.load[room > 0] / room[room > 0], initial=1)
        fixed = np.minimum(fixed + np.bincount(route, weight * kept * stops, size), delivered)
        rising &= ~stops
        carrier.settle(carried)
    return kept
