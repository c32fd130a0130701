"""Makes a point of a mesh feasible, and proves how good it is.

The native certificate covers the users, at their classes' prices, and the zones. Links and paths
add terms of the same kind: what a link forgoes at its price, and what flows pay above their route's
cheapest path.
"""

import math
from typing import NamedTuple

import numpy as np

from zonealloc._core.engine import (
    FEASIBILITY,
    FIT,
    TIE,
    TOLERANCE,
    Problem,
    audit_classes,
    gap_scale,
    supply_losses,
)
from zonealloc._core.monitor import Monitor
from zonealloc.model.checks import Floats
from zonealloc.model.scenario import Scenario
from zonealloc.model.tree import gathered
from zonealloc.model.zones import poles_of
from zonealloc.solvers.carrying import Routing
from zonealloc.solvers.mesh.network import Network, Stated, largest, least, room_above, sums, times
from zonealloc.solvers.mesh.paths import Paths
from zonealloc.solvers.mesh.program import Solution
from zonealloc.solvers.mesh.ties import with_ties_shared
from zonealloc.solvers.point import Point, Traffic

# A sum may pass its limit by what minimums are forgiven, and by half the rest of the promise.
_ALLOWED = (FIT + FEASIBILITY) / 2
# Classes and links are judged at their own prices, but on at least this part of the total amount.
# An error of 1e-15 of that total, which the method may leave, is then within the tolerance.
_NEGLIGIBLE = 1e-4


class Scope(NamedTuple):
    """Among what a point is proved the best."""

    capacity: float
    most: Floats  # per class
    route_price: Floats  # of each route's cheapest path


def certified(
    network: Network, paths: Paths, found: Solution, scope: Scope, monitor: Monitor
) -> Point:
    """The point with its certificate. What passes a limit is first cut to it, in place."""
    tree = network.native.with_capacity(scope.capacity)
    point = _audited(network, tree, paths, found, scope, monitor)

    def audit(allocation: Floats, flow: Floats) -> Point:
        share = _taken_within(network, allocation, found)
        moved = found._replace(allocation=allocation, share=share, path_flow=flow)
        return _audited(network, tree, paths, moved, scope, monitor)

    if point.violation <= _ALLOWED and point.zone_gap <= TOLERANCE:
        return with_ties_shared(network, paths, point, audit)
    assert point.traffic is not None
    allocation = point.allocation
    flow = _within_links(network, paths, allocation, point.traffic.path_flow)
    share = _taken_within(network, allocation, found)
    tree.audit(monitor, allocation, share, *found[2:5])  # which cuts to the limits of the zones
    found = found._replace(allocation=allocation, share=share, path_flow=flow)
    return _audited(network, tree, paths, found, scope, monitor)


def audit_mesh(scenario: Scenario, efficiency: Floats, point: Point, monitor: Monitor) -> Point:
    """The certificate of a feasible point for other built-in functions, or at other zone prices."""
    assert point.traffic is not None
    traffic = point.traffic
    routing = Routing(traffic.paths, traffic.path_route, traffic.path_flow)
    network = Network(scenario, Stated(efficiency, routing))
    classes, paths = network.classes, Paths(network, routing.paths, routing.route)
    served = sums(classes.class_of, scenario.users.count * point.allocation, len(classes))
    found = Solution(*point[:4], point.airtime_price, traffic.link_price, routing.flow, served)
    scope = Scope(scenario.capacity, np.full(len(classes), math.inf), traffic.route_price)
    return _audited(network, network.native.problem, paths, found, scope, monitor)


def _audited(
    network: Network, tree: Problem, paths: Paths, found: Solution, scope: Scope, monitor: Monitor
) -> Point:
    classes, negligible = network.classes, _NEGLIGIBLE * found.served.sum()
    served = np.empty(len(classes))
    price = network.class_prices(found.zone_price, found.airtime_price, scope.route_price)
    given = negligible, classes.zone, classes.airtime, price, scope.most, served
    point = Point(*audit_classes(tree, classes.grouped, given, found[:5], monitor))
    flow = _carrying(paths, found, network.by_route(served))
    load = paths.loads(flow)
    traffic = Traffic(
        load,
        found.link_price,
        paths.matrix,
        paths.route,
        flow,
        np.clip(load, network.cheapest, network.top),
        scope.route_price,
        network.stated.efficiency,
        network.pairs,
    )
    paid = sums(classes.route, times(price, served + negligible), len(network.routes))
    most_load = scope.capacity * classes.efficiency.max(initial=0) * paths.factor.max(initial=1)
    return _with_links(network, paths, point, traffic, paid, most_load)


def _carrying(paths: Paths, found: Solution, taken: Floats) -> Floats:
    """The flows in the same proportions, but adding up to what each route's users take."""
    flow, total = found.path_flow, paths.by_route(found.path_flow)
    if (is_lost := (total == 0) & (taken > 0)).any():
        price = paths.prices(found.link_price)
        is_best = price == least(paths.route, price, len(total))[paths.route]
        flow = np.where(is_lost[paths.route], is_best, flow)
        total = paths.by_route(flow)
    return times(flow / np.where(total > 0, total, 1)[paths.route], taken[paths.route])


def _with_links(
    network: Network, paths: Paths, point: Point, traffic: Traffic, paid: Floats, most_load: float
) -> Point:
    """`paid` is what each route's users pay at the prices."""
    load, price, flow = traffic.link_load, traffic.link_price, traffic.path_flow
    amount = traffic.link_amount
    cost = network.link_costs.evaluate("value", amount)
    sold = np.where(room_above(network.top, amount) > 0, amount, network.top)
    loss = supply_losses(network.link_costs, sold, price, most_load)
    loss += times(price, room_above(amount, load))
    detour = times(flow, np.fmax(paths.prices(price) - traffic.route_price[paths.route], 0))
    # Each link and each route is also held to its own turnover, which one huge fee cannot dwarf.
    worth = times(
        np.maximum(price, network.marginal_costs(load)), amount + _NEGLIGIBLE * flow.sum()
    )
    own = loss / (worth + np.abs(cost)), paths.by_route(detour) / paid
    above = np.maximum(load - paths.base, 0)
    trade = float(np.where(price < math.inf, price * above, 0).sum())
    return point._replace(
        cost=point.cost + float(cost.sum()),
        abs_gap=point.abs_gap + float(loss.sum() + detour.sum()),
        scale=gap_scale(point.scale + float(np.abs(cost).sum()), trade),
        violation=float(np.fmax.reduce(load / network.top - 1, initial=point.violation)),
        zone_gap=float(np.fmax.reduce(np.concatenate(own), initial=point.zone_gap)),
        traffic=traffic,
    )


def _taken_within(network: Network, allocation: Floats, found: Solution) -> Floats:
    """Each share as what is taken within it, unless that is the same, or the rest earns money."""
    scenario, share = network.scenario, found.share
    zones, own = scenario.zones, scenario.users.count * allocation
    is_paid_to_idle = (found.zone_price == 0) & (network.native.marginal_costs(0 * share) < 0)
    bottom = np.where(is_paid_to_idle, share, zones.lower)
    top = np.minimum(zones.upper, np.maximum(share, poles_of(zones) * (1 - FEASIBILITY)))
    taken = np.clip(
        gathered(zones, sums(scenario.zone_of, own, len(zones)), bottom, top), bottom, top
    )
    return np.where(np.abs(taken - share) <= TIE * share, share, taken)


def _within_links(network: Network, paths: Paths, allocation: Floats, flow: Floats) -> Floats:
    """Moves each route on an overloaded link towards flows that carry only its minimums.

    Those are split as the route's flows are now if that fits, and else as the check of the minimums
    found them. It cuts the allocation in place, and returns the flows.
    """
    limit, route = network.top, paths.route
    if (paths.loads(flow) <= limit * (1 + _ALLOWED)).all():
        return flow
    base = times(flow / paths.by_route(flow)[route], np.where(flow > 0, network.need[route], 0))
    if (paths.loads(base) > limit * (1 + _ALLOWED)).any():
        known = network.stated.minimums.flow
        base = np.concatenate([known, np.zeros(len(flow) - len(known))])
    rise = np.maximum(flow - base, 0)
    room = np.maximum(limit * (1 + FIT) - paths.loads(base), 0)
    excess = largest(paths.path, (paths.loads(rise) / room)[paths.link], len(flow))
    kept = 1 / np.maximum(largest(route, np.where(rise > 0, excess, 0), len(network.routes)), 1)
    lower, classes = network.scenario.users.lower, network.classes
    of_user = kept[classes.route][classes.class_of]
    np.copyto(allocation, lower + of_user * (allocation - lower), where=of_user < 1)
    return np.asarray(base + kept[route] * (flow - base))
