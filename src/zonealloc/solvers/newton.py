"""The default method. The iteration itself is in csrc/."""

from zonealloc._core.engine import NeedsSorting
from zonealloc._core.monitor import Monitor
from zonealloc.model.checks import Floats
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario, compiled, in_resource_unit
from zonealloc.solvers.approximation.custom import solve_custom
from zonealloc.solvers.point import Point


def newton(scenario: Scenario, monitor: Monitor, start: Result | Point | None = None) -> Point:
    """Solve a feasible scenario, to the accuracy of the arithmetic, in the resource's unit."""
    native = compiled(scenario)
    if native.has_custom:
        each, scenario = monitor.unhurried(), in_resource_unit(scenario)
        return solve_custom(scenario, lambda fitted, last: newton(fitted, each, last), monitor, 0)
    earlier: tuple[float, Floats | None, float, bool] | None = None
    if start is not None:
        same_users = getattr(start, "_serial", None) == native.serial
        earlier = start.price, start.zone_price, start.used, same_users
    try:
        found = native.quickest.newton(monitor, earlier)
    except NeedsSorting as stop:
        found = native.problem.newton(monitor, (stop.price, earlier and earlier[1], 0, False))
    return Point(*found)
