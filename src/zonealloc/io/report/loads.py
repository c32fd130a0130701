"""What each zone carries, and which of its limits are worth raising."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from zonealloc.model.bounded import families_of
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.family import has_custom, has_slope, slopes_at, values_at
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.model.tree import of_children, of_parents
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones, top_down

if TYPE_CHECKING:
    from zonealloc.mobility import Slot

Mask: TypeAlias = NDArray[np.bool_]

CLOSE = 1e-9


class Loads(NamedTuple):
    """Each has one entry per zone. A gain is what one more unit of the resource would earn there.

    Attributes:
        own, below: What the zone's own users take of its share, and what its children do.
        airtime: What its own users take of its airtime.
        spent: Whether they take all of that.
        limit_gain: By a higher `upper`; 0 where that does not bind.
        airtime_gain: By the airtime for its users to take one more unit; 0 likewise.
    """

    own: Floats
    below: Floats
    airtime: Floats
    spent: Mask
    limit_gain: Floats
    airtime_gain: Floats


class Upgrade(NamedTuple):
    zone: int
    what: str  # "limit" or "airtime"
    gain: float


def has_airtime(users: Users) -> bool:
    return bool(np.isfinite(users.link_rate).any())


def is_plain(users: Users, zones: Zones) -> bool:
    """Whether the network has two levels, one unit and no airtime."""
    return top_down(zones) is None and not has_airtime(users) and not (users.efficiency != 1).any()


def at_limits(amount: Floats, bounded: Users | Zones) -> tuple[Mask, Mask]:
    """Which amounts are at their lower bound, and which at their upper."""
    return amount <= bounded.lower * (1 + CLOSE), amount >= bounded.upper * (1 - CLOSE)


def of_scenario(scenario: Scenario, result: Result, block: float | None = None) -> Loads:
    users = scenario.users
    amounts = users.count * result.allocation
    rows = _Rows(scenario.zone_of, amounts, users.efficiency, users.link_rate)
    return _loads(scenario.zones, result, rows, block)


def of_slot(users: Users, zones: Zones, slot: Slot) -> Loads:
    amounts = slot.weight * users.count[slot.user] * slot.result.allocation
    rows = _Rows(slot.zone, amounts, users.efficiency[slot.user], users.link_rate[slot.user])
    return _loads(zones, slot.result, rows, None)


def ranked(limit_gain: Floats, airtime_gain: Floats) -> list[Upgrade]:
    """All that would earn something, the best first."""
    gains, size = np.concatenate([limit_gain, airtime_gain]), len(limit_gain)
    order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains)].tolist()
    return [Upgrade(i % size, "limit" if i < size else "airtime", float(gains[i])) for i in order]


class _Rows(NamedTuple):
    zone: Rows
    amount: Floats  # of all the row's users together
    efficiency: Floats
    link_rate: Floats


def _loads(zones: Zones, result: Result, rows: _Rows, block: float | None) -> Loads:
    def by_zone(values: Floats) -> Floats:
        return np.bincount(rows.zone, values, len(zones)).astype(float)

    taken = rows.amount / rows.efficiency
    children = of_children(zones, result.share)
    airtime, gain = np.zeros((2, len(zones)))
    supply = _supply_prices(zones, result)
    if (radio := np.isfinite(rows.link_rate)).any():
        airtime = by_zone(rows.amount / rows.link_rate)
        # What the cell would carry in all the airtime: at its present mix, or else its best link.
        speed = np.zeros(len(zones))
        np.maximum.at(speed, rows.zone[radio], (rows.link_rate / rows.efficiency)[radio])
        np.divide(by_zone(taken * radio), airtime, out=speed, where=airtime > 0)
        full = (airtime >= zones.airtime * (1 - CLOSE)) & (speed > 0)
        np.divide(result.airtime_price, speed, out=gain, where=full)
        shut = full & (supply > result.zone_price) & (gain < np.inf)
        gain[shut] = np.maximum(gain[shut] - (supply[shut] - result.zone_price[shut]), 0)
    spent = (gain > 0) | ((airtime > 0) & (airtime >= zones.airtime * (1 - CLOSE)))
    limit_gain = _limit_gain(zones, result, supply, block)
    return Loads(by_zone(taken), children, airtime, spent, limit_gain, gain)


def _supply_prices(zones: Zones, result: Result) -> Floats:
    """What a unit costs in each zone. The price of one with no share may be anything below that."""
    prices = np.append(result.zone_price, result.price)
    if (empty := result.share == 0).any():
        cost, parent, order = _marginal_cost(zones, result.share), zones.parent, top_down(zones)
        for k in (np.flatnonzero(empty) if order is None else order[empty[order]]).tolist():
            prices[k] = max(prices[k], prices[parent[k]] + cost[k])
    return prices[:-1]


def _limit_gain(zones: Zones, result: Result, supply: Floats, block: float | None) -> Floats:
    """The zone's price, less its parent's and its own marginal cost."""
    full = at_limits(result.share, zones)[1]
    if block:
        full |= result.share + block > zones.upper * (1 + CLOSE)
    if not full.any():
        return np.zeros(len(zones))
    above = of_parents(zones, supply, result.price)
    with np.errstate(invalid="ignore"):
        cost = _marginal_cost(zones, np.where(full & (not block), zones.upper, result.share))
        gain = result.zone_price - above - cost
        return np.where(full & (gain > CLOSE * (above + np.abs(cost))), gain, 0.0)


def _marginal_cost(zones: Zones, share: Floats) -> Floats:
    """Of the next unit. A `Custom` cost is not known past `upper`, so it is of the last."""
    slopes = np.zeros(len(zones))
    for rows, cost in families_of(zones):
        at = share[rows]
        if has_slope(cost):
            slopes[rows] = slopes_at(cost, at if has_custom(cost) else np.nextafter(at, np.inf))
        else:
            less = np.maximum(at * (1 - 1e-7), zones.lower[rows])
            rise = values_at(cost, at) - values_at(cost, less)
            slopes[rows] = np.divide(rise, at - less, out=np.zeros(len(at)), where=at > less)
    return slopes
