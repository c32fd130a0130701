"""Fixed users in zones that overlap."""

from __future__ import annotations

from typing import Any

from zonealloc.model.errors import InfeasibleError, without_advice
from zonealloc.model.pairs import ByZone, matrix_pairs, pair_users
from zonealloc.model.scenario import from_positions
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones
from zonealloc.planning.slots import Slot
from zonealloc.solvers.solve import solve


def solve_overlapping(
    users: Users | ByZone, zones: Zones, membership: Any, capacity: float, **options: Any
) -> Slot:
    """Serve each user in every zone that it is in.

    As in the paper, each user/zone pair is a user of its own: it has its own bounds and pays its
    own fee.

    Args:
        users: One row per user, or a `ByZone` where fees or bounds depend on the zone.
        zones: The zones, in the order of the columns of `membership` unless those have their names.
        membership: A users × zones 0/1 matrix, dense or sparse.
        capacity: The most that the zones' shares may add up to.
        options: As for `zonealloc.solve`.

    Returns:
        A `Slot` with an allocation per pair, whose `totals` add up each user's pairs.

    Raises:
        InfeasibleError: The pairs' minimums do not fit.
        InputError: An argument cannot be used.

    Example:
        >>> import zonealloc as za
        >>> users, zones = za.Users(za.fees.Quadratic([30, 20])), za.Zones(za.costs.Linear([2, 4]))
        >>> za.solve_overlapping(users, zones, [[1, 1], [0, 1]], 100).totals.round(6).tolist()
        [57.0, 18.0]
    """
    pairs, population, zones = matrix_pairs(membership, users, zones, "membership")
    rows = pair_users(users, pairs, population)
    scenario = from_positions(rows, zones, pairs.zone, capacity)
    try:
        return Slot(0, pairs, population, scenario.capacity, solve(scenario, **options))
    except InfeasibleError as error:
        raise without_advice(error) from None
