"""Shares ties between classes. The method leaves each class anywhere within its optima.

Which moves keep a point optimal depends on every limit above and beside the users. So a move is
proposed, and kept if the certificate still holds.
"""

from collections.abc import Callable

import numpy as np

from zonealloc._core.engine import FEASIBILITY, TIE, has_jumps
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.family import response_to
from zonealloc.solvers.mesh.network import Network, sums
from zonealloc.solvers.mesh.paths import Paths
from zonealloc.solvers.point import Point

# A tied user's range is at least this part of its amount. A smooth fee's is about a tie.
_JUMP = 1e-9


def _alike(*keys: Floats | Ints) -> Ints:
    """A number for each row, which is the same where all the keys are."""
    return np.unique(keys, return_inverse=True, axis=1)[1].ravel()


def with_ties_shared(
    network: Network, paths: Paths, point: Point, audit: Callable[[Floats, Floats], Point]
) -> Point:
    """`audit` certifies an allocation at the point's prices, with flows in the given proportions.

    Tied users with the same paths and prices get the same fraction of their room. Those who only
    pay what their links cost then get nothing for breaking even.
    """
    classes, users, traffic = network.classes, network.scenario.users, point.traffic
    if traffic is None or not has_jumps(classes.grouped) or not point.gap <= FEASIBILITY:
        return point
    price = network.class_prices(point.zone_price, point.airtime_price, traffic.route_price)
    costs = paths.route_prices(network.marginal_costs(paths.base))
    pays_costs = ((costs > 0) & (traffic.route_price <= costs * (1 + TIE)))[classes.route]
    same_paths = sums(paths.route, np.cos(paths.fingerprints), len(costs))
    kind = _alike(
        same_paths[classes.route], point.zone_price[classes.zone], price, classes.efficiency
    )
    is_shared = np.bincount(kind)[kind] > 1
    if not (pays_costs | is_shared).any():
        return point
    paid, most = price[classes.class_of], np.minimum(users.upper, users.lower + 2 * point.used)
    low, high = (
        response_to(users.fee, paid * (1 + way * TIE), users.lower, most) for way in (1, -1)
    )
    is_tied = (high - low > _JUMP * high) & (users.count > 0) & (point.allocation <= high)
    is_tied &= point.allocation >= low

    def tried(point: Point, rows: Ints, amounts: Floats, flow: Floats) -> Point:
        if np.array_equal(amounts, point.allocation[rows]):
            return point
        allocation = point.allocation.copy()
        allocation[rows] = amounts
        other = audit(allocation, flow)
        return (
            other
            if other.gap <= FEASIBILITY and other.violation <= max(point.violation, TIE)
            else point
        )

    rows = np.flatnonzero(is_tied & is_shared[classes.class_of])
    group, count, room = kind[classes.class_of[rows]], users.count[rows], (high - low)[rows]
    taken, whole = (
        sums(group, count * each, len(kind)) for each in ((point.allocation - low)[rows], room)
    )
    twin = _alike(same_paths[paths.route], paths.fingerprints)
    flow = sums(twin, traffic.path_flow, len(paths))[twin] / np.bincount(twin)[twin]
    fraction = (taken / whole)[group]
    point = tried(
        point, rows, np.where(fraction < 1, low[rows] + fraction * room, high[rows]), flow
    )
    assert point.traffic is not None
    rows = np.flatnonzero(is_tied & pays_costs[classes.class_of])
    return tried(point, rows, low[rows], point.traffic.path_flow)
