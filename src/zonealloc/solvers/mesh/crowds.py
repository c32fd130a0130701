"""Classes of many users with smooth fees, which need no variable for each user.

This is Newton's method on the classes' demand curves. A pass of the vector loops gives each class's
demand and its slope at its price. A few stand-in users have that tangent as their demand, and their
optimum gives the next prices.
"""

import math

import numpy as np

from zonealloc._core.engine import (
    FEE_CODES,
    TIE,
    FeeColumns,
    GroupedUsers,
    class_demands,
    has_jumps,
)
from zonealloc._core.monitor import Monitor
from zonealloc.model.checks import Floats, frozen
from zonealloc.model.family import slopes_at
from zonealloc.model.users import take_users
from zonealloc.solvers.mesh.network import EPSILON, Network
from zonealloc.solvers.mesh.prices import completed
from zonealloc.solvers.mesh.program import Program, Solution

# With fewer users a class or a path than this, or in all, a variable for each is as quick.
_CROWD, _MANY = 100, 20_000
# Five or six are usual. The tangents may also lead in circles.
_MOST_ROUNDS = 12
# The tangent holds within this fraction of the price, and chords lead on from there.
_REACH = 0.5


def is_crowded(network: Network, paths: int) -> bool:
    users, classes = len(network.scenario.users), network.classes
    return users >= max(_CROWD * max(len(classes), paths), _MANY) and not has_jumps(classes.grouped)


def _typical_price(network: Network, room: float) -> float:
    """What some users would pay halfway to an equal part of the room, or to their upper bounds."""
    users = network.scenario.users
    some = take_users(users, np.linspace(0, len(users) - 1, 64).astype(int))
    rise = np.minimum(some.upper - some.lower, room / len(users))
    slope = slopes_at(some.fee, some.lower + rise / 2)
    slope = slope[(slope > 0) & (slope < math.inf)]
    return float(np.median(slope)) if len(slope) else 1.0


def _ramps(network: Network, prices: Floats, amounts: Floats) -> GroupedUsers:
    """Users whose demand is straight between a class's knots, which are a row by falling price."""
    zones, each = len(prices) + len(network.scenario.zones), prices.shape[1] - 1
    width, lower = np.diff(amounts), np.zeros((len(prices), each))
    lower[:, 0] = amounts[:, 0]
    slope = np.nan_to_num(width / -np.diff(prices), posinf=0)
    demand, upper = lower + prices[:, :-1] * slope, lower + width * (slope > 0)
    columns = demand.ravel(), slope.ravel(), (0.5 / slope).ravel()
    parameters = frozen(float(FEE_CODES["quadratic"])), columns, None, None
    start = each * np.minimum(np.arange(zones + 1, dtype=np.int64), len(prices))
    fees = FeeColumns(width.size, parameters, lower.ravel(), upper.ravel(), frozen(1.0), start)
    return GroupedUsers(zones, (fees,))


def by_tangents(
    program: Program, capacity: float, is_ample: bool, monitor: Monitor, start: Floats | None
) -> Solution | None:
    """The optimum, with its prices completed; None if the rounds do not settle.

    `start` is a guess at the classes' prices.
    """
    network, problem = program.network, program.problem(capacity)
    floor = network.classes.floor
    most = class_demands(problem, np.zeros(len(floor)), monitor)[0]
    most = np.maximum(np.minimum(most, program.most), floor)
    typical = _typical_price(network, min(capacity, float((most - floor).sum())))
    price = np.full(len(floor), typical) if start is None else start
    found = None
    for _ in range(_MOST_ROUNDS):
        amount, slope = class_demands(problem, price, monitor)
        # The last digits of a price move a demand too.
        noise = TIE * amount + 16 * EPSILON * np.where(slope > 0, slope * price, 0)
        if found is not None and (monitor.ended or (np.abs(amount - found.served) <= noise).all()):
            return found._replace(allocation=None)
        price = np.where(price < math.inf, price, typical)
        reach = _REACH * np.where(price > 0, price, typical)
        dear, cheap = price + reach, np.maximum(price - reach, 0)
        knots = np.column_stack([4 * np.maximum(dear, typical), dear, cheap, np.zeros(len(price))])
        # Where the tangent reaches an end of the class's range, it stops.
        knots[:, 1] = np.fmin(dear, price + (amount - floor) / slope)
        knots[:, 2] = np.fmax(cheap, price - np.maximum(most - amount, 0) / slope)
        tangent = amount[:, None] + slope[:, None] * (price[:, None] - knots[:, 1:3])
        ends = np.column_stack(
            [floor, np.maximum(tangent, floor[:, None]), np.maximum(most, tangent[:, 1])]
        )
        found = program.solve(capacity, is_ample, monitor, _ramps(network, knots, ends))
        found = completed(program, found, not monitor.ended)
        route_price = program.paths.route_prices(found.link_price)
        price = network.class_prices(found.zone_price, found.airtime_price, route_price)
    return None
