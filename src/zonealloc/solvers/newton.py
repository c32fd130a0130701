"""The default method. The iteration itself is in csrc/."""

from zonealloc._core.watch import Watch
from zonealloc.model.checks import Floats
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.solvers.custom import solve_custom
from zonealloc.solvers.point import Point


def newton(scenario: Scenario, watch: Watch, start: Result | Point | None = None) -> Point:
    """Solve a feasible scenario, to the accuracy of the arithmetic."""
    if scenario._has_custom:
        each = watch.unhurried()
        return solve_custom(scenario, lambda fitted, last: newton(fitted, each, last), watch, 0)
    earlier: tuple[float, Floats | None, float, bool] | None = None
    if start is not None:
        same_users = getattr(start, "_serial", None) == scenario._layout.serial
        earlier = start.price, start.zone_price, start.used, same_users
    answer = scenario._quickest.newton(watch, earlier)
    if isinstance(answer, float):
        answer = scenario._problem.newton(watch, (answer, earlier and earlier[1], 0, False))
    assert not isinstance(answer, float)
    return Point._make(answer)
