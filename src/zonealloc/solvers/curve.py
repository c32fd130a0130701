"""Profit and price against capacity."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zonealloc._core.engine import blocks_covering
from zonealloc.model import checks
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InfeasibleError
from zonealloc.model.result import Status
from zonealloc.model.scenario import Scenario
from zonealloc.model.tree import gathered, of_tops
from zonealloc.model.users import reachable
from zonealloc.solvers.solve import Method, solve


@dataclass(frozen=True, eq=False)
class CapacityCurve:
    """What each capacity earns, in the order given.

    Attributes:
        capacity: The capacities.
        profit, price, used, gap, status: As in `Result`, one per capacity.
    """

    capacity: Floats
    profit: Floats
    price: Floats
    used: Floats
    gap: Floats
    status: tuple[Status, ...]


def capacity_curve(
    scenario: Scenario,
    capacities: ArrayLike,
    method: Method = "newton",
    *,
    tolerance: float | None = None,
    threads: int | None = None,
    block: float | None = None,
    split_rows: bool = False,
    time_limit: float | None = None,
    skip_infeasible: bool = False,
) -> CapacityCurve:
    """Solve a scenario at each capacity, from the lowest up, each solve starting from the last.

    Args:
        scenario: The network. Its own capacity plays no part.
        capacities: In any order.
        method, tolerance, threads, block, split_rows, time_limit: As for `solve`, at each capacity.
        skip_infeasible: Leave out the capacities that the minimums do not fit, and start the curve
            at what they need, as `zonealloc sweep` does.

    Returns:
        The profit, the price and the status at each capacity.

    Raises:
        InputError: An argument cannot be used.
        InfeasibleError: The minimums do not fit the lowest capacity, or with `skip_infeasible` the
            highest. Nothing was solved yet.

    Example:
        >>> import zonealloc as za
        >>> users = za.Users(za.fees.Quadratic([30, 42, 25]), upper=40)
        >>> scenario = za.Scenario(users, za.Zones(za.costs.Linear([2, 5])), [0, 0, 1], 60)
        >>> za.capacity_curve(scenario, [60, 120]).price.round(3).tolist()
        [21.667, 0.0]
    """
    checks.instance("scenario", scenario, Scenario, "a zonealloc.Scenario")
    capacity = np.atleast_1d(checks.column("capacities", capacities, 0, infinite=True))
    options = {"method": method, "tolerance": tolerance, "threads": threads, "block": block}
    options |= {"split_rows": split_rows, "time_limit": time_limit}
    return sweep(scenario, capacity, options, skip_infeasible)


def sweep(
    scenario: Scenario,
    capacity: Floats,
    options: dict[str, Any],
    skip_infeasible: bool,
    on_point: Callable[[], object] = lambda: None,
) -> CapacityCurve:
    """`capacity_curve`, with the `options` of `solve`."""
    if skip_infeasible and len(capacity):
        capacity = _from_least(capacity, least_capacity(scenario, options["block"]))
    figures = np.empty((4, len(capacity)))
    status: dict[int, Status] = {}
    last, order = None, np.argsort(capacity).tolist()
    for index in order:
        on_point()
        try:
            at = scenario.replace(capacity=float(capacity[index]))
            last = solve(at, warm_start=last, **options)
        except InfeasibleError:
            # What the minimums need is still too little if a fee is minus infinity there.
            if not skip_infeasible or last is not None or index == order[-1]:
                raise
            continue
        figures[:, index] = last.profit, last.price, last.used, last.gap
        status[index] = last.status
    solved = sorted(status)
    profit, price, used, gap = checks.frozen(np.ascontiguousarray(figures[:, solved]))
    statuses = tuple(status[index] for index in solved)
    return CapacityCurve(checks.frozen(capacity[solved]), profit, price, used, gap, statuses)


def least_capacity(scenario: Scenario, block: float | None = None) -> float:
    """What the minimums need, in whole blocks if there is a `block`."""
    users, zones = reachable(scenario.users), scenario.zones
    each, lower = users.lower / users.efficiency, zones.lower
    if block is not None:
        block = checks.number("block", block, strict=True)
        each = block * blocks_covering(users.lower, block, users.efficiency)
        lower = block * blocks_covering(lower, block)
    own = np.bincount(scenario.zone_of, users.count * each, len(zones)).astype(float)
    return of_tops(zones, np.maximum(gathered(zones, own, lower), lower))


def _from_least(capacity: Floats, least: float) -> Floats:
    """With `least` for all that are below it. If none is enough, the highest will say why."""
    if not len(above := capacity[capacity > least]):
        return capacity[[capacity.argmax()]]
    return above if len(above) == len(capacity) else np.append(least, above)
