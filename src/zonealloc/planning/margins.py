"""What one unit more or less is worth to each user and each zone, at an allocation.

These are the one-sided slopes of the fees and the costs. They differ at a tier's break, and a
bound makes one of them infinite. In whole blocks, they are the slopes over the adjoining blocks.
"""

from typing import NamedTuple

import numpy as np

from zonealloc._core.engine import FEASIBILITY, blocks_covering, blocks_within
from zonealloc.model.bounded import Bounded, families_of
from zonealloc.model.checks import Floats, Mask
from zonealloc.model.family import (
    Family,
    Tiered,
    has_custom,
    has_slope,
    response_to,
    slopes_at,
    values_at,
)
from zonealloc.model.links import Links, as_zones
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.model.tree import of_children
from zonealloc.solvers.approximation.counting import with_meant_bounds

# Amounts and prices that differ by less than this part count as equal. It lies well above the
# solver's rounding, and well below any difference that a planner's data states.
CLOSE = 1e-9
# With a `Custom` function, an allocation has only about six digits.
_CLOSE_FOR_CUSTOM = 3e-5


class Slopes(NamedTuple):
    """Per row: the slope of its fee or cost on either side, per unit of the resource.

    Attributes:
        above, below: The slopes, whatever the bounds.
        above_error, below_error: How far the rounding of the amounts may have moved them.
        at_upper, at_lower: Whether a bound forbids more, or less.
    """

    above: Floats
    below: Floats
    above_error: Floats
    below_error: Floats
    at_upper: Mask
    at_lower: Mask


class Margins(NamedTuple):
    """All that the conditions for an optimum ask about an allocation.

    Attributes:
        fee, cost: The users' slopes and the zones'.
        idle: Per zone, whether part of its share reaches no user or child.
        out_of_airtime: Per zone, whether its users take all its airtime.
        capacity_is_full: Whether the top zones take all the capacity.
        close: The part by which two prices may differ and still be equal.
    """

    fee: Slopes
    cost: Slopes
    idle: Mask
    out_of_airtime: Mask
    capacity_is_full: bool
    close: float


def margins_at(scenario: Scenario, result: Result, block: float | None) -> Margins:
    if block:
        scenario = with_meant_bounds(scenario, block)
    users, zones, share = scenario.users, scenario.zones, result.share
    custom = compiled(scenario).has_custom
    custom |= scenario.routes is not None and has_custom(scenario.routes.links.cost)
    close = _CLOSE_FOR_CUSTOM if custom else CLOSE
    # Sums meet their limits to this much, so a smaller amount may be a remainder of rounding.
    dust = result.used * (close / 1000 / max(len(users), 1) if custom else FEASIBILITY)
    taken = users.count * result.allocation
    unused = share - of_children(zones, share)
    unused -= np.bincount(scenario.zone_of, taken / users.efficiency, len(zones))
    airtime = np.bincount(scenario.zone_of, taken / users.link_rate, len(zones))
    if block:
        fee = _over_blocks(users, result.allocation, block, users.efficiency)
        cost = _over_blocks(zones, share, block, np.ones(len(zones)))
        idle, full = unused > block / 2, blocks_within(scenario.capacity, block) * block
        is_full = result.used > full - block / 2
    else:
        own_dust = dust * users.efficiency / np.maximum(users.count, 1)
        fee = _at_point(users, result.allocation, close, own_dust, users.efficiency)
        cost = _at_point(zones, share, close, np.full(len(zones), dust), np.ones(len(zones)))
        idle, is_full = (
            unused > close * share + dust,
            result.used >= scenario.capacity * (1 - close),
        )
    spent = (airtime >= zones.airtime * (1 - close)) & compiled(scenario).has_airtime
    return Margins(fee, cost, idle, spent, bool(is_full), close)


def link_margins(links: Links, load: Floats, close: float) -> tuple[Slopes, Mask]:
    """The slopes of the links' costs, and which links are paid for more than they carry.

    As with a zone's share, a negative cost earns its money whether or not users take the load.
    """
    rows, bought = as_zones(links), np.array(load)
    for own, family in families_of(rows):
        if not has_custom(family):
            wanted = response_to(family, np.zeros(len(own)), rows.lower[own], rows.upper[own])
            bought[own] = np.maximum(load[own], wanted)
    slopes = _at_point(rows, bought, close, np.zeros(len(load)), np.ones(len(load)))
    return slopes, bought > load * (1 + close)


def _at_point(rows: Bounded, amount: Floats, close: float, dust: Floats, unit: Floats) -> Slopes:
    """`unit` is what a row gets for one unit of the resource."""
    reach = close * amount + dust
    at_upper, at_lower = amount >= rows.upper * (1 - close), amount - reach <= rows.lower
    found = np.empty((2, 2, len(amount)))
    for own, family in families_of(rows):
        at, bounds = amount[own], (rows.lower[own], rows.upper[own])
        # A third of the reach keeps the points of `_sampled` within the bounds.
        step = np.maximum(reach[own] / 3, np.finfo(float).tiny)
        for side, sign in enumerate((1, -1)):
            if has_custom(family):
                # Code is not asked beyond its bounds, so there the slope within them stands in.
                blocked = (at_upper if sign > 0 else at_lower)[own]
                slope, off = _sampled(family, at, np.where(blocked, -sign, sign) * step, *bounds)
            elif isinstance(family, Tiered):
                slope = off = slopes_at(family, np.maximum(at + sign * step, 0))
            else:
                slope, off = slopes_at(family, at), slopes_at(family, at * (1 + sign * close))
            found[:, side, own] = slope, np.abs(off - slope) + close * np.abs(slope)
    return _slopes(found * unit, at_upper, at_lower)


def _sampled(
    family: Family, at: Floats, step: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """A `Custom` function's slope as `at` is neared from one side, and its slope a `step` away."""

    def slope(steps: float) -> Floats:
        if has_slope(family):
            return slopes_at(family, np.clip(at + steps * step, lower, upper))
        near, far = (np.clip(at + (steps + half) * step, lower, upper) for half in (-0.5, 0.5))
        rise = values_at(family, far) - values_at(family, near)
        return np.asarray(np.divide(rise, far - near, out=np.zeros(len(at)), where=far != near))

    one, two = slope(1), slope(2)
    # Towards a pole, the slope changes too fast to be extrapolated.
    return np.where(np.abs(one - two) < np.abs(two) / 100, 2 * one - two, one), one


def _over_blocks(rows: Bounded, amount: Floats, block: float, unit: Floats) -> Slopes:
    """A row between two whole blocks is split: some of its users can rise, and the others fall."""
    fewest, most = blocks_within(amount, block, unit), blocks_covering(amount, block, unit)
    at_upper = fewest >= blocks_within(rows.upper, block, unit)
    at_lower = most <= blocks_covering(rows.lower, block, unit)
    found = np.empty((2, 2, len(amount)))
    for own, family in families_of(rows):
        low, high, first = 0.0, np.inf, fewest[own]
        if custom := has_custom(family):
            first = first - at_upper[own]  # code is not asked beyond its bounds
        bounds = (rows.lower[own], rows.upper[own]) if custom else (low, high)
        for side, start in enumerate((first, most[own] - 1)):
            less, more = (
                values_at(family, np.clip(blocks * block * unit[own], *bounds))
                for blocks in (start, start + 1)
            )
            # A difference keeps the rounding of both its values, a few units in the last place.
            rounding = 8 * np.finfo(float).eps * (np.abs(less) + np.abs(more))
            found[:, side, own] = more - less, rounding + CLOSE * np.abs(more - less)
    return _slopes(found / block, at_upper, at_lower)


def _slopes(found: Floats, at_upper: Mask, at_lower: Mask) -> Slopes:
    """From slopes and their errors, each by side and row. An infinite slope has no error."""
    (above, below), errors = found[0], np.where(np.isfinite(found[1]), found[1], 0)
    return Slopes(above, below, errors[0], errors[1], at_upper, at_lower)
