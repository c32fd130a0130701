"""Cuts minimums that do not fit."""

from functools import partial

import numpy as np

from zonealloc._core.engine import FEASIBILITY, FIT, as_written, blocks_covering
from zonealloc._core.monitor import Monitor
from zonealloc.model import checks, costs, fees
from zonealloc.model.arrays import assemble
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.checks import Floats, Mask, Rows
from zonealloc.model.errors import InputError, out_of_range
from zonealloc.model.links import as_zones
from zonealloc.model.routes import takes_any_path
from zonealloc.model.scenario import (
    Scenario,
    compiled,
    from_positions,
    in_resource_unit,
    routes_in,
    within_reach,
)
from zonealloc.model.tree import of_tops
from zonealloc.model.users import Users, out_of_reach, stranded
from zonealloc.model.zones import poles_of
from zonealloc.solvers.approximation.counting import in_blocks, with_meant_bounds
from zonealloc.solvers.feasibility import (
    airtime_of_minimums,
    require_feasible,
    starving,
    without_room,
    without_users,
)
from zonealloc.solvers.filling import Filling, along_routes, on_fixed_paths, under_all
from zonealloc.solvers.link_checks import refuse_unsuited_to_routes
from zonealloc.solvers.link_minimums import (
    links_carry_minimums,
    minimums_by_route,
    room_of,
    routing_of_minimums,
    without_way,
)
from zonealloc.solvers.newton import newton
from zonealloc.solvers.spare_blocks import SpareBlocks, topped_up

# The part of a share with an infinite cost to which minimums that reach it are cut.
_BELOW_POLE = 0.999


def fit_minimums(scenario: Scenario, *, block: float | None = None) -> Scenario:
    """Cut the users' minimums in proportion where they do not fit, and no further than needed.

    The users behind one overbooked limit keep the same fraction of their minimums, unless a limit
    nearer to them cuts deeper. Airtime only cuts the users who take it. Over links, the fractions
    are max-min fair, with each route on the best of its paths. Minimums that reach the
    limit of a `Congestion` cost are cut to 99.9% of it. A row that can then get nothing, and whose
    fee is minus infinity there, gets a count of 0. A user who is out of range loses all its
    minimum, and keeps its count.

    Args:
        scenario: The network.
        block: Make them fit a solve in whole blocks of this size, in which a minimum takes the
            blocks that cover it. A cut minimum is a whole number of blocks. What rounding down
            leaves goes to the rows that keep the smallest fraction, the earlier row first, until
            no cut row can have one more block for each of its users.

    Returns:
        A scenario that differs only in its users' `lower` and `count`; the same one if they fit.

    Raises:
        InputError: `scenario` is not one, its minimums are beyond the range of floats, or `solve`
            would refuse it this `block`.
        InfeasibleError: The zones' own lower bounds do not fit. Those are never cut.

    Example:
        >>> import zonealloc as za
        >>> users = za.Users(za.fees.Log(), lower=[6, 2, 12])
        >>> scenario = za.Scenario(users, za.Zones(za.costs.Linear(0)), [0, 0, 0], capacity=10)
        >>> za.fit_minimums(scenario).users.lower.tolist()
        [3.0, 1.0, 6.0]
        >>> za.fit_minimums(scenario, block=2).users.lower.tolist()
        [2.0, 2.0, 6.0]
    """
    checks.instance("scenario", scenario, Scenario, "a zonealloc.Scenario")
    if scenario.routes is not None:
        refuse_unsuited_to_routes("newton", block)
    if (reached := within_reach(scenario)) is not scenario:
        return _with_those_out_of_range(scenario, fit_minimums(reached, block=block).users)
    if block is not None:
        return _fit_blocks(scenario, as_written(checks.number("block", block, strict=True)))
    fits = _fits(scenario)
    if not fits:
        require_feasible(without_users(scenario), " of the zones themselves")
        if scenario.routes is None:
            scenario = _cut(scenario, _fractions(in_resource_unit(scenario)))
        else:
            scenario = _cut(scenario, _fractions_on_routes(scenario))
    users = scenario.users
    held = without_room(scenario, 0 if fits else 8 * FEASIBILITY)[1] | (users.upper == 0)
    if scenario.routes is not None:
        held |= without_way(scenario, starving(users, users.lower), 8 * FEASIBILITY)
    if not held.any() or not (lost := held & starving(users, users.lower)).any():
        return scenario
    count = checks.frozen(np.where(lost, 0, users.count))
    return scenario.replace(users=unchecked_copy(users, count=count))


def _fits(scenario: Scenario) -> bool:
    in_zones = compiled(scenario).quickest.feasible
    return in_zones and (scenario.routes is None or links_carry_minimums(scenario))


def _with_those_out_of_range(scenario: Scenario, fitted: Users) -> Scenario:
    """The scenario with the minimums and counts that were `fitted` for its users in range."""
    users = scenario.users
    lower = np.where(stranded(users), 0, fitted.lower)
    return _with_cuts(scenario, lower, np.where(out_of_reach(users), users.count, fitted.count))


def _with_cuts(scenario: Scenario, lower: Floats, count: Floats) -> Scenario:
    """The same scenario, if these are its own."""
    users = scenario.users
    if (lower == users.lower).all() and (count == users.count).all():
        return scenario
    cut = unchecked_copy(users, lower=checks.frozen(lower), count=checks.frozen(count))
    return scenario.replace(users=cut)


def _fit_blocks(scenario: Scenario, block: float) -> Scenario:
    """Cuts the numbers of blocks as any minimums, rounds them down, and hands out what is left."""
    if compiled(scenario).has_airtime:
        raise InputError("whole blocks cannot be combined with link_rate", "block", value=block)
    users, meant = scenario.users, with_meant_bounds(scenario, block)
    require_feasible(without_users(meant), " of the zones themselves")
    whole = in_blocks(meant, block, unchecked_copy(meant.users, lower=np.zeros(len(users))))
    covering = blocks_covering(meant.users.lower, block, users.efficiency)
    kept = asked = np.minimum(covering, whole.users.upper)
    if SpareBlocks(whole, asked).is_overdrawn:
        sold = whole.replace(users=unchecked_copy(whole.users, lower=checks.frozen(asked)))
        fair = asked * _fractions(sold)
        # A whole number that the solve missed by rounding alone is still that number.
        kept = np.floor(fair * (1 + FEASIBILITY))
        if SpareBlocks(whole, kept).is_overdrawn:
            kept = np.floor(fair * (1 - 2 * FEASIBILITY))
        kept = topped_up(whole, kept, asked)
    lower = np.where(kept < covering, kept * block * users.efficiency, users.lower)
    return _with_cuts(scenario, lower, _bearable_counts(whole, kept, starving(users, lower)))


def _bearable_counts(whole: Scenario, kept: Floats, starved: Mask) -> Floats:
    """The counts, with 0 for each row that cannot bear to have no block, and can get none."""
    users, count = whole.users, np.array(whole.users.count)
    count[starved & (users.upper == 0)] = 0
    if SpareBlocks(whole, kept + (starved & (count > 0))).is_overdrawn:
        spare = SpareBlocks(whole, kept)
        for row in np.flatnonzero(starved & (count > 0)).tolist():
            count[row] *= spare.take(whole.zone_of[row], count[row], 1)
    return count


def _fractions(scenario: Scenario) -> Floats:
    """What each user keeps: max-min fair shares, with the minimums as weights and upper bounds.

    A zone's users who take airtime count as one, and so do its others.
    """
    users, zones, count = scenario.users, scenario.zones, len(scenario.zones)
    _require_finite_need(scenario)
    group = 2 * scenario.zone_of.astype(np.intp) + (users.link_rate < np.inf)
    asked = np.bincount(group, users.count * users.lower, 2 * count).astype(float)
    most, on_air = np.ones(2 * count), airtime_of_minimums(scenario)
    np.divide(zones.airtime, on_air, out=most[1::2], where=on_air > zones.airtime)
    kept = _within_zones(scenario, np.arange(2 * count) // 2, asked, most)[group]
    return np.where((kept < 1 - FIT / 4) & (users.count > 0), kept, 1)


def _require_finite_need(scenario: Scenario) -> None:
    if not np.isfinite(compiled(scenario).quickest.need).all():
        raise out_of_range()


def _within_zones(scenario: Scenario, zone: Rows, asked: Floats, most: Floats) -> Floats:
    """What the zones and the capacity leave of some groups' minimums, in the resource's unit.

    On a tree, proportional fairness with the minimums as weights is max-min fair.
    """
    zones = scenario.zones
    need, poles = compiled(scenario).quickest.need, poles_of(zones)
    below_pole = np.where(need < poles, need, _BELOW_POLE * poles)
    upper = np.where(poles < np.inf, np.minimum(zones.upper, below_pole), zones.upper)
    least = compiled(without_users(scenario)).problem.need
    upper = np.maximum(upper, np.maximum(least, zones.lower))
    # `newton` needs a finite capacity. Twice what all the minimums need cuts nobody, and is the
    # same number however far the real capacity lies above it.
    ample = 2 * of_tops(zones, np.maximum(need, zones.lower))
    rows, kept = np.flatnonzero(asked * most), np.array(most)
    fair = from_positions(
        Users(fees.AlphaFair(1, asked[rows]), upper=(asked * most)[rows]),
        unchecked_copy(zones, costs.Linear(0), upper=upper),
        zone[rows],
        min(scenario.capacity, ample),
    )
    kept[rows] = newton(fair, Monitor()).allocation / asked[rows]
    return kept


def _fractions_on_routes(scenario: Scenario) -> Floats:
    """The same under links. A kind of limit that all the minimums fit can stop nobody."""
    users, zones, zone_of = scenario.users, scenario.zones, scenario.zone_of
    _require_finite_need(scenario)
    asked, fillings = users.count * users.lower, list[Filling]()
    if not compiled(scenario).quickest.feasible:
        fillings.append(partial(_within_zones, scenario, zone_of, asked / users.efficiency))
    if (airtime_of_minimums(scenario) > zones.airtime).any():
        radio = np.flatnonzero(users.link_rate < np.inf)
        shape, taken = (len(users), len(zones)), 1 / users.link_rate[radio]
        airtime = assemble(radio, zone_of[radio], shape, taken)
        fillings.append(partial(on_fixed_paths, airtime, zones.airtime, asked))
    if not links_carry_minimums(scenario):
        routes, route_of = routes_in(scenario)
        fillings.append(along_routes(routes, _room_after_cuts(scenario), route_of, asked))
    kept = under_all(fillings, len(users))
    return np.where((kept < 1 - FIT / 4) & (asked > 0), kept, 1)


def _room_after_cuts(scenario: Scenario) -> Floats:
    """The links' limits, lowered where the minimums could reach the pole of a link's cost."""
    routes, need = routes_in(scenario)[0], minimums_by_route(scenario)
    room, poles = room_of(routes.links), poles_of(as_zones(routes.links))
    most = need.sum() if takes_any_path(routes) else need[routes.route] @ routes.paths
    return np.where(room < np.asarray(most), np.minimum(room, _BELOW_POLE * poles), room)


def _cut(scenario: Scenario, kept: Floats) -> Scenario:
    """A solve may pass a limit by more rounding than minimums are forgiven."""
    for margin in (0, FEASIBILITY / 4, 2 * FEASIBILITY):
        lower = scenario.users.lower * np.where(kept < 1, kept * (1 - margin), 1)
        cut = scenario.replace(users=unchecked_copy(scenario.users, lower=checks.frozen(lower)))
        if _fits(cut):
            break
    require_feasible(cut)
    if cut.routes is not None:
        routing_of_minimums(cut)
    return cut
