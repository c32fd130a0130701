"""The default method. The iteration itself is in csrc/."""

from zonealloc._core.watch import Watch
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.solvers.point import Point


def newton(scenario: Scenario, watch: Watch, start: Result | Point | None = None) -> Point:
    """Solve a feasible scenario of built-in families, to the accuracy of the arithmetic."""
    if start is None:
        return Point._make(scenario._problem.newton(watch))
    same_users = getattr(start, "_serial", None) == scenario._layout.serial
    earlier = (start.price, start.zone_price, start.used, same_users)
    return Point._make(scenario._problem.newton(watch, earlier))
