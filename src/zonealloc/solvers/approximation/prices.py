"""The least prices that prove a point, which are the worth of one more unit.

The chords' own prices prove it too. But a chord across a kink has any slope between those of its
two sides, and there is no chord beyond what the capacity allows.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from zonealloc._core.monitor import Monitor
from zonealloc.model.checks import Floats, Mask
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.model.tree import by_depth
from zonealloc.solvers.approximation.refine import Approximation
from zonealloc.solvers.point import Point, airtime_charges, prices_above, route_charges, user_prices


def _snapped(found: Floats, known: Floats | float, tolerance: Floats) -> Floats:
    return np.where(np.abs(found - known) <= np.nan_to_num(tolerance, posinf=0), known, found)


def _doubt(amount: Floats, used: float) -> Floats:
    """A kink or a bound this near an amount is where the amount was meant to be."""
    return np.minimum(1e-12 * used, 1e-7 * amount)


def _next_fees(model: Approximation, point: Point, whole: bool, held: Mask) -> Floats:
    """What each user would pay for one more unit; NaN if it can take none."""
    users, x = model.scenario.users, point.allocation
    at = np.floor(x) if whole else x + np.where(x > users.lower, _doubt(x, point.used), 0)
    slope = model.users.slopes(np.minimum(at, users.upper), users.upper, 1)
    # Where the chords have had their say, the price that they gave is an upper bound.
    blind = model.users.unsampled() | held
    slope = np.where(blind, slope, np.fmin(slope, user_prices(model.scenario, point)))
    return np.where((at < users.upper) & (users.count > 0), slope, math.nan)


def _largest(scenario: Scenario, values: Floats) -> Floats:
    """Per zone: the largest of its users' values, and of 0."""
    best = np.zeros(len(scenario.zones))
    np.fmax.at(best, scenario.zone_of, values)
    return best


def _margin(model: Approximation, point: Point) -> Floats:
    return point.zone_price - prices_above(model.scenario, point)


def _marginal_costs(
    model: Approximation, point: Point, whole: bool, full: Mask
) -> tuple[Floats, Floats]:
    """Per zone: what the last unit cost, and what one more would; infinite at its bounds."""
    zones, share, margin = model.scenario.zones, point.share, _margin(model, point)
    doubt = 0 if whole else _doubt(share, point.used)
    below, above = share - doubt, share + doubt
    last = model.zones.slopes(np.maximum(below, zones.lower), zones.lower, -1)
    following = model.zones.slopes(np.minimum(above, zones.upper), zones.upper, 1)
    blind = (model.zones.unsampled() | full) & ~np.isnan(following)
    last = np.where(blind, last, np.fmin(last, margin))
    following = np.where(blind, following, np.fmax(following, margin))
    return (
        np.where(below > zones.lower, last, -math.inf),
        np.where(above < zones.upper, following, math.inf),
    )


def least_prices(
    model: Approximation,
    point: Point,
    whole: bool,
    full: ArrayLike = False,
    held: ArrayLike = False,
) -> Point:
    """The point with new prices, yet to be certified.

    Zones that are `full` and users who are `held` have only minimums. The price of airtime stays,
    unless the minimums take it all.
    """
    scenario, zones = model.scenario, model.scenario.zones
    full, held = np.broadcast_to(full, len(zones)), np.broadcast_to(held, len(scenario.users))
    if point.traffic is not None and not (full.any() or held.any()):
        return point  # a mesh need not have least prices
    allocation = np.where(held, scenario.users.lower, point.allocation)
    bottom = np.clip(compiled(scenario).problem.need, zones.lower, zones.upper)
    # A trace of rounding above the minimums would hide an infinite slope.
    point = point._replace(allocation=allocation, share=np.where(full, bottom, point.share))
    y, margin, accuracy = point.zone_price, _margin(model, point), 1e-13 if whole else 1e-6
    slope, off_air = _next_fees(model, point, whole, held), held & ~full[scenario.zone_of]
    slope = slope - route_charges(scenario, point)
    offer = np.where(off_air, 0, slope)
    if point.airtime_price is not None:
        charge, own = airtime_charges(scenario, point), y[scenario.zone_of]
        offer = _snapped(offer - charge, own, accuracy * charge)
    fee = _snapped(_largest(scenario, offer), y, accuracy * y)
    last, following = (
        _snapped(slope, margin, accuracy * np.abs(margin) + 1e-15 * y)
        for slope in _marginal_costs(model, point, whole, full)
    )
    point = _through_the_zones(scenario, point, fee, last, following)
    if point.airtime_price is None or not off_air.any():
        return point
    beyond = (slope - point.zone_price[scenario.zone_of]) * scenario.users.link_rate
    is_spent = _largest(scenario, off_air * 1.0) > 0
    worth = _largest(scenario, np.where(off_air, beyond, 0))
    return point._replace(airtime_price=np.where(is_spent, worth, point.airtime_price))


def _through_the_zones(
    scenario: Scenario, point: Point, fee: Floats, last: Floats, following: Floats
) -> Point:
    """One more unit goes to the zone's best user, or to the child that gains most by it, or else
    lets the zone give one back. The capacity is the last entry of `worth`, where a parent of -1 is.
    """
    parent, above, y = scenario.zones.parent, prices_above(scenario, point), point.zone_price
    worth, generations = np.append(fee, 0), by_depth(scenario.zones)
    for rows in reversed(generations):
        own, cost = worth[rows], following[rows]
        gain = np.where(cost < math.inf, _snapped(own - cost, 0, 1e-13 * own), 0)
        np.fmax.at(worth, parent[rows], _snapped(gain, above[rows], 4e-15 * own))
    for rows in generations:
        paid = worth[parent[rows]]
        best = np.fmax(worth[rows], paid + last[rows])
        worth[rows] = _snapped(best, y[rows], 4e-15 * (y[rows] + paid))
    return point._replace(zone_price=worth[:-1], price=float(worth[-1]))


def repriced(
    model: Approximation, point: Point, other: Point, monitor: Monitor, enough: float
) -> Point:
    """The `other` point if its prices differ and prove it as well, or within `enough`."""
    same = other.price == point.price and np.array_equal(other.zone_price, point.zone_price)
    if same and other.airtime_price is point.airtime_price:
        return point
    other = model.certify(other, monitor)
    return other if other.gap <= max(2 * point.gap, enough, 1e-12) else point
