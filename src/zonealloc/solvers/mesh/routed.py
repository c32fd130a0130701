"""Solves a scenario with routes as it was stated: in its users' units, with any functions."""

import math

import numpy as np

from zonealloc._core.engine import FEASIBILITY
from zonealloc._core.monitor import Monitor
from zonealloc.model.bounded import families_of, unchecked_copy
from zonealloc.model.checks import Floats, Mask
from zonealloc.model.family import has_custom, has_slope, slopes_at
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario, compiled, in_resource_unit, routes_in
from zonealloc.model.users import reachable
from zonealloc.solvers.approximation.custom import solve_custom
from zonealloc.solvers.carrying import has_choice
from zonealloc.solvers.link_minimums import filled_by_minimums, routing_of_minimums, without_way
from zonealloc.solvers.mesh.certificate import audit_mesh
from zonealloc.solvers.mesh.network import Stated
from zonealloc.solvers.mesh.solve import solve_mesh
from zonealloc.solvers.point import Point
from zonealloc.solvers.unlimited import by_trials

# Minimums that leave no more than this part of a link fill it, as they do after `fit_minimums`.
_NO_ROOM = 8 * FEASIBILITY


def over_routes(scenario: Scenario, monitor: Monitor, start: Result | None) -> Point:
    """The optimum of a feasible scenario, in the resource's unit."""
    efficiency, resource = reachable(scenario.users).efficiency, in_resource_unit(scenario)
    if (held := _held_by_cuts(scenario)) is not None:
        upper = np.where(held, 0, resource.users.upper)
        resource = resource.replace(users=unchecked_copy(resource.users, upper=upper))
    if not (compiled(scenario).has_custom or has_custom(routes_in(scenario)[0].links.cost)):
        stated = Stated(efficiency, routing_of_minimums(scenario))
        return solve_mesh(resource, stated, monitor, start)
    if scenario.capacity == math.inf:
        resource = by_trials(
            resource, lambda trial: _custom(trial, efficiency, monitor.unhurried())
        )
    return _custom(resource, efficiency, monitor)


def _held_by_cuts(scenario: Scenario) -> Mask | None:
    """The users with an infinite slope at 0 to whom no routing of the minimums leaves anything.

    No finite prices would hold them to 0, and the method would raise its prices for ever.
    """
    routes, users = routes_in(scenario)[0], scenario.users
    if not has_choice(routes) or not routing_of_minimums(scenario).flow.any():
        return None
    if not (filled_by_minimums(scenario, _NO_ROOM) & (routes.links.upper > 0)).any():
        return None
    asking = np.zeros(len(users), bool)
    for rows, part in families_of(users):
        if has_slope(part):
            asking[rows] = slopes_at(part, users.lower[rows]) == math.inf
    held = without_way(scenario, asking & (users.lower == 0) & (users.count > 0), _NO_ROOM)
    return held if held.any() else None


def _custom(scenario: Scenario, efficiency: Floats, monitor: Monitor) -> Point:
    each = monitor.unhurried()

    def stated(fitted: Scenario) -> Stated:
        """The minimums may have risen to where the functions are finite."""
        loading = unchecked_copy(fitted.users, count=fitted.users.count * efficiency)
        return Stated(efficiency, routing_of_minimums(fitted.replace(users=loading)))

    def inner(fitted: Scenario, last: Point | None) -> Point:
        return solve_mesh(fitted, stated(fitted), each, last)

    def audit(fitted: Scenario, monitor: Monitor, point: Point) -> Point:
        return audit_mesh(fitted, efficiency, point, monitor)

    factor = float(np.max(efficiency, initial=0) * routes_in(scenario)[0].paths.data.max(initial=1))
    return solve_custom(scenario, inner, monitor, 0, audit, factor * scenario.capacity)
