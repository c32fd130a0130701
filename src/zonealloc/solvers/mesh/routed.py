"""Solves a scenario with routes as it was stated: in its users' units, with any functions."""

import math

import numpy as np

from zonealloc._core.monitor import Monitor
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.checks import Floats
from zonealloc.model.family import has_custom
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario, compiled, in_resource_unit, routes_in
from zonealloc.model.users import reachable
from zonealloc.solvers.approximation.custom import solve_custom
from zonealloc.solvers.link_minimums import routing_of_minimums
from zonealloc.solvers.mesh.certificate import audit_mesh
from zonealloc.solvers.mesh.network import Stated
from zonealloc.solvers.mesh.solve import solve_mesh
from zonealloc.solvers.point import Point
from zonealloc.solvers.unlimited import by_trials


def over_routes(scenario: Scenario, monitor: Monitor, start: Result | None) -> Point:
    """The optimum of a feasible scenario, in the resource's unit."""
    efficiency, resource = reachable(scenario.users).efficiency, in_resource_unit(scenario)
    if not (compiled(scenario).has_custom or has_custom(routes_in(scenario)[0].links.cost)):
        stated = Stated(efficiency, routing_of_minimums(scenario))
        return solve_mesh(resource, stated, monitor, start)
    if scenario.capacity == math.inf:
        resource = by_trials(
            resource, lambda trial: _custom(trial, efficiency, monitor.unhurried())
        )
    return _custom(resource, efficiency, monitor)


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
