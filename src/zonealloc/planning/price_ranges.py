"""The range of each zone's price, over all the prices that prove an optimum.

The optimal prices are those that meet the conditions for an optimum at any one optimal allocation.
Each user then pays y + μ s for a unit of the resource, where s is the airtime that the unit takes,
and that lies between the slopes of its fee. Each zone's price y exceeds its parent's by something
between the slopes of its cost. On a tree these are intervals, which one pass up and one pass down
intersect. The least price is what a further unit would earn, and the greatest what it would cost.
"""

from typing import NamedTuple

import numpy as np

from zonealloc.model.checks import Floats, Rows
from zonealloc.model.scenario import Scenario
from zonealloc.model.zones import Zones, top_down
from zonealloc.planning.margins import CLOSE, Margins


class PriceRanges(NamedTuple):
    """The arrays have an entry for each node: see `nodes_of`.

    Attributes:
        worth: The most that one more unit would earn in the zone or below it, with no limit raised.
        supply: The least that it costs to get a unit there, from above or from its present taker.
        are_met: Whether any prices meet the conditions. If none do, the allocation is not optimal.
    """

    worth: Floats
    supply: Floats
    are_met: bool


def nodes_of(zones: Zones) -> tuple[list[int], list[int]]:
    """Each node's parent, and the nodes that have one, with each after its parent.

    The nodes are the zones, then the capacity as a zone above them all that costs nothing, and last
    the root above that, where the resource is free.
    """
    size, order = len(zones), top_down(zones)
    parent = [*np.where(zones.parent < 0, size, zones.parent).tolist(), size + 1]
    return parent, [size, *(range(size) if order is None else order.tolist())]


def price_ranges(scenario: Scenario, margins: Margins, *, widest: bool) -> PriceRanges:
    """With `widest`, every slope is given the benefit of its error."""
    fee, cost, absent = margins.fee, margins.cost, scenario.users.count == 0
    gained = np.where(fee.at_upper | absent, -np.inf, fee.above - widest * fee.above_error)
    lost = np.where(fee.at_lower | absent, np.inf, fee.below + widest * fee.below_error)
    own = _own_ranges(scenario, margins, gained, lost)
    worth, supply = [*own.worth.tolist(), 0.0, 0.0], [*own.supply.tolist(), np.inf, 0.0]

    paid = np.where(cost.at_upper, np.inf, cost.above + widest * cost.above_error).tolist()
    saved = np.where(cost.at_lower, -np.inf, cost.below - widest * cost.below_error).tolist()
    paid.append(np.inf if margins.capacity_is_full else 0.0)
    parent, order = nodes_of(scenario.zones)
    for zone in order[:0:-1]:
        above = parent[zone]
        # An infinite worth behind a full limit gives NaN, which rightly fails the comparison.
        if (offer := worth[zone] - paid[zone]) > worth[above]:
            worth[above] = offer
        if (offer := supply[zone] - saved[zone]) < supply[above]:
            supply[above] = offer
    for zone in order:
        if (offer := supply[parent[zone]] + paid[zone]) < supply[zone]:
            supply[zone] = offer
    least, most = np.array(worth), np.array(supply)
    return PriceRanges(least, most, own.are_met and bool((least <= most).all()))


def highest(zone: Rows, values: Floats, floor: Floats) -> Floats:
    """Per zone: the highest value of its rows, or its `floor` if that is higher."""
    found = floor.astype(float)
    np.maximum.at(found, zone, values)
    return found


class _Lines(NamedTuple):
    """In each zone, the upper envelope of the lines `start − μ slope` and the constant `floor`."""

    zone: Rows
    start: Floats
    slope: Floats
    floor: Floats

    def at(self, mu: Floats) -> tuple[Floats, Floats]:
        """Per zone: the envelope's value, and the `slope` of a line that has that value."""
        values = np.where(np.isfinite(self.start), self.start - mu[self.zone] * self.slope, -np.inf)
        top, slope = highest(self.zone, values, self.floor), np.zeros(len(mu))
        on_top = (values == top[self.zone]) & (values > self.floor[self.zone])
        slope[self.zone[on_top]] = self.slope[on_top]
        return top, slope


def _own_ranges(scenario: Scenario, margins: Margins, gained: Floats, lost: Floats) -> PriceRanges:
    """Per zone: the prices y that its own users allow, at some price of airtime μ.

    They ask that max(gained − μ s) ≤ y ≤ min(lost − μ s). Both sides fall with μ, so y is greatest
    at the least μ that leaves room between them, and least at the greatest.
    """
    users, zone_of = scenario.users, scenario.zone_of
    radio = margins.out_of_airtime[zone_of] & (users.link_rate < np.inf)
    least = highest(zone_of[~radio], gained[~radio], np.zeros(len(scenario.zones)))
    most = -highest(zone_of[~radio], -lost[~radio], np.where(margins.idle, 0, -np.inf))
    if not radio.any():
        return PriceRanges(least, most, True)
    zone, airtime = zone_of[radio], (users.efficiency / users.link_rate)[radio]
    # An infinite `gained` is left out: such a user gets nothing only where no other radio user can
    # give anything up, and there μ may be as high as it takes.
    below, above = (
        _Lines(zone, gained[radio], airtime, least),
        _Lines(zone, -lost[radio], -airtime, -most),
    )
    low = _first_with_room(below, above, np.zeros(len(least)), 1)
    # Beyond this μ, some radio user would rather give a unit up even at the least price.
    high = -highest(
        zone,
        np.nan_to_num((least[zone] - lost[radio]) / airtime, nan=-np.inf, neginf=-np.inf),
        np.full(len(least), -np.inf),
    )
    bounded = np.isfinite(high)
    high = _first_with_room(below, above, np.where(bounded, np.maximum(high, low), low), -1)
    supply = -above.at(low)[0]
    has_room = below.at(low)[0] - supply <= CLOSE * low * highest(zone, airtime, 0 * low)
    return PriceRanges(np.where(bounded, below.at(high)[0], least), supply, bool(has_room.all()))


def _first_with_room(below: _Lines, above: _Lines, mu: Floats, direction: int) -> Floats:
    """Per zone: the first μ, from `mu` in a `direction`, where the envelopes add up to 0 or less.

    Their sum is convex and piecewise linear, so Newton's method never passes that point, and takes
    each piece at most once.
    """
    while True:
        (first, first_slope), (second, second_slope) = below.at(mu), above.at(mu)
        excess, fall = first + second, first_slope + second_slope
        # Lines whose slopes differ only by rounding are parallel, and do not meet.
        moves = (excess > 0) & (excess < np.inf) & (direction * fall > CLOSE * first_slope)
        following = np.maximum(mu + np.divide(excess, fall, out=0 * mu, where=moves), 0)
        if (following == mu).all():
            return mu
        mu = following
