"""The one entry point to every method."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from zonealloc._core.engine import TOLERANCE, as_written
from zonealloc._core.monitor import Monitor
from zonealloc.model import checks
from zonealloc.model.errors import InputError
from zonealloc.model.result import Progress, Result, Status, with_block
from zonealloc.model.scenario import Scenario, compiled, in_resource_unit
from zonealloc.solvers import baselines
from zonealloc.solvers.approximation.blocks import solve_blocks
from zonealloc.solvers.approximation.counting import with_meant_bounds
from zonealloc.solvers.feasibility import require_feasible
from zonealloc.solvers.link_checks import refuse_unsuited_to_routes, require_routable
from zonealloc.solvers.mesh.routed import over_routes
from zonealloc.solvers.newton import newton
from zonealloc.solvers.paper.golden import golden
from zonealloc.solvers.paper.settings import Golden
from zonealloc.solvers.point import Point, conclude
from zonealloc.solvers.threads import default_threads
from zonealloc.solvers.unlimited import with_finite_capacity

Method: TypeAlias = str | Golden

_METHODS = ("newton", "golden", "penalty", "subgradient")


def solve(
    scenario: Scenario,
    method: Method = "newton",
    *,
    tolerance: float | None = None,
    threads: int | None = None,
    warm_start: Result | None = None,
    block: float | None = None,
    time_limit: float | None = None,
    callback: Callable[[Progress], object] | None = None,
    split_rows: bool = False,
) -> Result:
    """Find the allocation with the most profit, and prove it.

    It maximises Σ count·U(x) − Σ h(a), where each zone's users get no more than its share a, and
    the shares add up to no more than the capacity. With routes, the links' limits and costs count
    too. The model and the `golden` method are those of Konnov, Kashina and Laitinen, "Two-Level
    Decomposition Method for Resource Allocation in Telecommunication Networks".

    Args:
        scenario: The network.
        method: "newton", "golden", "penalty", "subgradient", or a `Golden` with its settings.
        tolerance: The gap that counts as optimal: 1e-10 for "newton" and 1e-6 for the others.
        threads: The most threads to use; by default the cores available, up to 8. Only "newton"
            on a large scenario uses more than one, and the answer has the same bits.
        warm_start: An earlier result with as many zones, whose prices "newton" starts from.
            Where any path may be taken, it starts from that result's paths.
        block: Hand out the resource in whole multiples of this: the exact integer optimum.
        time_limit: Seconds after which to return a feasible point, with its gap.
        callback: Called with a `Progress` after each iteration. A true value stops the solve.
        split_rows: With `block`, let some of a row's `count` users have one block more than the
            rest, where no optimum avoids that. The row's allocation is then their mean.

    Returns:
        A feasible allocation with its prices, its certificate and its status.

    Raises:
        InputError: An argument cannot be used. Only "newton" solves trees, airtime and routes,
            and airtime and routes have no whole blocks.
        InfeasibleError: The minimums do not fit. `fit_minimums` cuts them.

    Example:
        >>> import zonealloc as za
        >>> users = za.Users(za.fees.Quadratic([30, 42, 25]), upper=40)
        >>> scenario = za.Scenario(users, za.Zones(za.costs.Linear([2, 5])), [0, 0, 1], 60)
        >>> round(za.solve(scenario).profit, 6)
        2676.166667
    """
    checks.instance("scenario", scenario, Scenario, "a zonealloc.Scenario")
    if not isinstance(method, Golden) and not (isinstance(method, str) and method in _METHODS):
        message = f"method must be one of {', '.join(_METHODS)}, or a Golden, but is {method!r:.60}"
        raise InputError(message, "method", value=method)
    native = compiled(scenario)
    if scenario.routes is not None:
        refuse_unsuited_to_routes(method, block)
    elif native.is_tree or native.has_airtime:
        _refuse_unsuited(scenario, method, block)
    if tolerance is None:
        tolerance = TOLERANCE if method == "newton" else 1e-6
    tolerance = checks.number("tolerance", tolerance, strict=True)
    if warm_start is not None:
        _check_start(scenario, warm_start)
    monitor = monitor_for(threads, time_limit, callback)
    if block is not None:
        block = as_written(checks.number("block", block, strict=True))
        scenario = with_meant_bounds(scenario, block)
    elif split_rows:
        raise InputError("split_rows only has a meaning with a block size", "split_rows")
    if not native.quickest.feasible:
        require_feasible(scenario, advise=True)
    if scenario.routes is not None:
        require_routable(scenario)
        point = over_routes(scenario, monitor, warm_start)
        return conclude(scenario, point, tolerance, monitor, _shortfall(monitor))
    stated, unlimited = scenario, scenario.capacity == math.inf
    if unlimited or native.unit is not None:
        scenario = with_finite_capacity(in_resource_unit(scenario), monitor)

    if block is not None:
        if unlimited:  # every user and every zone may round up
            more = 2 * block * (float(scenario.users.count.sum()) + len(scenario.zones))
            scenario = scenario.replace(capacity=scenario.capacity + more)
        near, _ = _run(scenario, method, tolerance, monitor, warm_start)
        point = solve_blocks(scenario, stated.users, block, split_rows, near, monitor)
        otherwise = Status.INACCURATE
    else:
        point, otherwise = _run(scenario, method, tolerance, monitor, warm_start)
    if unlimited:
        stated = stated.replace(capacity=scenario.capacity)
    result = conclude(stated, point, tolerance, monitor, otherwise)
    return with_block(result, block) if block else result


def _refuse_unsuited(scenario: Scenario, method: Method, block: float | None) -> None:
    native = compiled(scenario)
    if method != "newton":
        name = "golden" if isinstance(method, Golden) else method
        lacks = "zones with a parent" if native.is_tree else "airtime, which link_rate asks for"
        raise InputError(
            f"the {name} method has one price for the capacity and one for each zone below it, "
            f"and so cannot solve {lacks}: use newton",
            "method",
            value=method,
        )
    if block is not None and native.has_airtime:
        raise InputError(
            "whole blocks cannot be combined with link_rate: airtime makes each zone a knapsack "
            "problem, whose optimum no prices prove. Use efficiency for a radio's blocks",
            "block",
            value=block,
        )


def _check_start(scenario: Scenario, start: Result) -> None:
    checks.instance("warm_start", start, Result, "an earlier Result")
    if np.shape(start.zone_price) != (len(scenario.zones),):
        message = f"warm_start has {len(start.zone_price)} zones, not {len(scenario.zones)}"
        raise InputError(message, "warm_start")


def monitor_for(
    threads: int | None, time_limit: float | None, callback: Callable[[Progress], object] | None
) -> Monitor:
    count = default_threads() if threads is None else checks.whole_number("threads", threads, 1)
    limit = (
        math.inf if time_limit is None else checks.number("time_limit", time_limit, infinite=True)
    )
    if callback is None:
        return Monitor(min(count, 1024), limit)
    if not callable(callback):
        raise InputError(f"callback must be callable, but is {callback!r:.60}", "callback")
    return Monitor(min(count, 1024), limit, lambda *state: callback(Progress(*state)))


def _shortfall(monitor: Monitor) -> Status:
    return Status.ITERATION_LIMIT if monitor.ran_out_of_steps else Status.INACCURATE


def _run(
    scenario: Scenario, method: Method, tolerance: float, monitor: Monitor, start: Result | None
) -> tuple[Point, Status]:
    """A method's point, and its status if that turns out not to be optimal."""
    if method == "newton":
        return newton(scenario, monitor, start), _shortfall(monitor)
    if method in ("penalty", "subgradient"):
        return baselines.run(scenario, str(method), tolerance, monitor)
    settings = method if isinstance(method, Golden) else Golden()
    return golden(scenario, settings, tolerance, monitor), Status.INACCURATE
