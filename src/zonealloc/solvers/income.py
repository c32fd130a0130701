"""The lower level alone: what given shares earn."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zonealloc._core.engine import TOLERANCE
from zonealloc._core.monitor import Monitor
from zonealloc.model import checks
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InputError
from zonealloc.model.labels import labels_of
from zonealloc.model.result import Status
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.model.users import paid_by
from zonealloc.model.zone_ids import place_zones
from zonealloc.model.zones import flattened
from zonealloc.solvers.lower_level import lower_level, own_shares
from zonealloc.solvers.point import conclude
from zonealloc.solvers.threads import default_threads


@dataclass(frozen=True, eq=False)
class ZoneIncome:
    """The best use of fixed shares.

    Attributes:
        income: The most that each zone's users can pay for its share (the paper's f_k).
        zone_price: What one more unit would earn in each zone (y_k).
        allocation: What each user gets, per single user, in the caller's order.
    """

    income: Floats
    zone_price: Floats
    allocation: Floats


def zone_income(scenario: Scenario, shares: ArrayLike) -> ZoneIncome:
    """Solve every zone's own problem, (5) to (7) in the paper, for the shares given.

    The capacity and the zones' costs and bounds play no part. Airtime does. On a tree a share
    counts all that is below its zone, as in a `Result`, so the zone's own users have what its
    children's shares leave, and the income and the price are theirs.

    Args:
        scenario: The network.
        shares: What each zone has, or one number for all. A Series is aligned to the zones' names.

    Returns:
        Each zone's income and price, and the allocation that earns them.

    Raises:
        InputError: The shares cannot be used, the scenario has routes, or the incomes could not
            be proved.
        InfeasibleError: A share is below its users' minimums and its children's shares, or the
            minimums take too much airtime.

    Example:
        >>> import zonealloc as za
        >>> users = za.Users(za.fees.Quadratic([30, 42, 25]), upper=40)
        >>> scenario = za.Scenario(users, za.Zones(za.costs.Linear([2, 5])), [0, 0, 1], 60)
        >>> za.zone_income(scenario, [40, 10]).zone_price.round(6).tolist()
        [32.0, 30.0]
    """
    checks.instance("scenario", scenario, Scenario, "a zonealloc.Scenario")
    if scenario.routes is not None:
        message = "zone_income solves each zone alone, which routes do not allow: links join zones"
        raise InputError(message, "scenario")
    users, count = scenario.users, len(scenario.zones)
    given = checks.column("shares", shares, 0)
    checks.common_size({"zones": count, "shares": checks.length(given)})
    rows = place_zones(scenario.zones, labels_of("shares", shares))
    given = given if rows is None else given[rows]
    monitor = Monitor(default_threads())
    own = own_shares(scenario, np.broadcast_to(given, count))
    if compiled(scenario).is_tree:
        scenario = scenario.replace(zones=flattened(scenario.zones))
    point = lower_level(scenario, own, monitor)
    result = conclude(scenario, point, TOLERANCE, monitor)
    if result.status is not Status.OPTIMAL:
        message = f"the zones' incomes could only be proved to within {result.gap:.1e}"
        raise InputError(f"{message}; check the units, and that a Custom fee is free of noise")
    income = np.bincount(scenario.zone_of, paid_by(users, result.allocation), count)
    return ZoneIncome(checks.frozen(income), result.zone_price, result.allocation)
