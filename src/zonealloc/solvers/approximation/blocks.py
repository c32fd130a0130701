"""Allocations and shares in whole resource blocks. The search itself is in csrc/blocks.

It takes built-in fees and costs. `Custom` ones are replaced by their chords between whole numbers
of blocks, of which only those near the optimum are needed.
"""

from typing import Any

import numpy as np

from zonealloc._core.engine import audit_blocks, whole_blocks
from zonealloc._core.monitor import Monitor
from zonealloc.model import costs, fees
from zonealloc.model.bounded import Bounded, families_of, unchecked_copy
from zonealloc.model.checks import Floats
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.model.users import Users, reachable
from zonealloc.solvers.approximation.counting import in_blocks, refuse_too_many, require_fit
from zonealloc.solvers.approximation.prices import least_prices, repriced
from zonealloc.solvers.approximation.refine import Approximation
from zonealloc.solvers.approximation.sampled import Curve
from zonealloc.solvers.approximation.side import Side
from zonealloc.solvers.approximation.split_rows import Counted, refuse_split, unsplit
from zonealloc.solvers.newton import newton
from zonealloc.solvers.point import Point


def _side(
    module: Any,
    true: Bounded,
    whole: Bounded,
    near: Floats,
    most: float,
    block: float,
    count: Floats,
) -> Side:
    side = Side(module, count)
    high = np.where(count > 0, np.clip(most, whole.lower, whole.upper), whole.lower)
    for rows, part in families_of(true):
        if isinstance(part, module.Linear):
            side.kept.append((rows, module.Linear(block * part.value(1))))
        elif len(rows):
            limits = true.lower[rows], true.upper[rows]
            curve = Curve(part, rows, whole.lower[rows], high[rows], block, True, limits)
            side.fit(curve, np.round(near[rows] / block))
    return side


def _approximation(scenario: Scenario, whole: Scenario, block: float, near: Point) -> Approximation:
    users, zones, most = scenario.users, scenario.zones, max(whole.capacity, 1)
    fee_side = _side(fees, users, whole.users, near.allocation, most, block, users.count)
    cost_side = _side(costs, zones, whole.zones, near.share, most, block, np.ones(len(zones)))
    users_kept, zones_kept = fee_side.confined(whole.users), cost_side.confined(whole.zones)
    whole = whole.replace(
        users=users_kept
        if fee_side.fits
        else unchecked_copy(users_kept, function=fee_side.stand_in()),
        zones=zones_kept
        if cost_side.fits
        else unchecked_copy(zones_kept, function=cost_side.stand_in()),
    )
    require_fit(whole, block)
    return Approximation(whole, fee_side, cost_side)


def _as_amounts(scenario: Scenario, block: float, point: Point) -> Point:
    users, zones = scenario.users, scenario.zones
    return point._replace(
        allocation=np.clip(point.allocation * block, users.lower, users.upper),
        share=np.clip(point.share * block, zones.lower, zones.upper),
    )


def _by_chords(
    scenario: Scenario,
    whole: Scenario,
    block: float,
    split_rows: bool,
    near: Point,
    monitor: Monitor,
) -> Point:
    """The rounds have a block as their unit."""
    model, each = _approximation(scenario, whole, block, near), monitor.unhurried()

    def inner(fitted: Scenario, last: Point | None) -> Point:
        start = newton(fitted, each, last)
        refuse_too_many(start.used)
        found = whole_blocks(compiled(fitted).problem, each, 1, start)
        assert found is not None
        return Point(*found[0])

    with np.errstate(all="ignore"):
        point = model.certify(model.refine(inner, monitor, 0, 1e-17), monitor)
        point = repriced(model, point, least_prices(model, point, True), monitor, 0)
        counted = Counted(scenario, model.scenario, block, 1)
        if (other := unsplit(counted, point, split_rows, monitor)) is not point:
            point = model.certify(other, monitor)
    return point._replace(
        zone_price=point.zone_price / block, price=point.price / block, used=point.used * block
    )


def solve_blocks(
    scenario: Scenario,
    stated: Users,
    block: float,
    split_rows: bool,
    near: Point,
    monitor: Monitor,
) -> Point:
    """The best point in whole blocks, starting `near` the best one without them.

    `stated` are the scenario's users in their own unit.
    """
    native, stated = compiled(scenario), reachable(stated)
    refuse_too_many(near.used / block)
    found = None if native.has_custom else whole_blocks(native.problem, monitor, block, near)
    if found is None:  # setting the chords up also finds the words for any refusal
        whole = in_blocks(scenario, block, stated)
        point = _by_chords(scenario, whole, block, split_rows, near, monitor)
        return _as_amounts(scenario, block, point)
    point, is_counted, is_tied = Point(*found[0]), found[1], found[2]
    if not is_counted:
        return point
    if is_tied or monitor.ended or not stated.count.all():
        counted = Counted(scenario, in_blocks(scenario, block, stated), block, block)
        if (other := unsplit(counted, point, split_rows, monitor)) is not point:
            point = Point(*audit_blocks(native.problem, monitor, block, other))
    elif not split_rows:
        refuse_split(point.allocation, stated.count, True)
    return _as_amounts(scenario, block, point)
