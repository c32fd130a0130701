"""An infinite capacity, as a finite one that does not bind."""

import math
from collections.abc import Callable

from zonealloc._core.engine import AMPLE
from zonealloc._core.monitor import Monitor
from zonealloc.model.errors import unbounded
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.solvers.newton import newton
from zonealloc.solvers.point import Point


def with_finite_capacity(scenario: Scenario, monitor: Monitor) -> Scenario:
    """A feasible scenario with the same optimum, whose price of capacity is then 0."""
    if scenario.capacity < math.inf:
        return scenario
    native = compiled(scenario)
    if not native.has_custom:
        capacity = native.problem.spare_capacity(monitor)
        if capacity < AMPLE:
            return scenario.replace(capacity=capacity)
        raise unbounded()
    return by_trials(scenario, lambda trial: newton(trial, monitor.unhurried()))


def by_trials(scenario: Scenario, solve: Callable[[Scenario], Point]) -> Scenario:
    """The same for `Custom` functions. They are only asked about amounts near those in use, as they
    may not be meant for others."""
    capacity = 2 * compiled(scenario).problem.least_used or 1
    for _ in range(12):
        capacity *= 32
        point = solve(scenario.replace(capacity=capacity))
        if point.price == 0 and point.used < 0.9 * capacity:
            return scenario.replace(capacity=min(4 * point.used, capacity) or capacity)
    raise unbounded()
