"""Says why a scenario has no answer."""

import math
from collections.abc import Sequence

import numpy as np

from zonealloc.model import costs
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InfeasibleError, InputError
from zonealloc.model.scenario import Scenario


def _listed(entries: Sequence[str]) -> str:
    more = f"; and {len(entries) - 5} more zones" if len(entries) > 5 else ""
    return "; ".join(entries[:5]) + more


def require_feasible(scenario: Scenario, unit: str = "", size: float = 1) -> None:
    """Raise unless the minimums fit. The scenario's amounts are in units of `size`."""
    problem, zones = scenario._problem, scenario.zones
    if problem.feasible:
        return
    need = np.maximum(problem.network.floor, zones.lower) * size
    if not np.isfinite(need).all():
        raise _out_of_range()
    faulty = problem.overflowing_zones()
    if faulty:
        limit = np.array(zones.upper) * size
        for rows, part in zones.cost._parts(len(zones)):
            if isinstance(part, costs.Congestion):
                limit[rows] = np.minimum(limit[rows], part.limit)
        shortfall = float((need - limit)[faulty].sum())
        entries = [
            f"zone {zones._label(k)!r} needs {need[k]:.15g} but "
            + ("may have" if limit[k] == zones.upper[k] * size else "must stay below")
            + f" {limit[k]:.15g}"
            for k in faulty
        ]
        raise InfeasibleError(
            f"the minimums{unit} do not fit, by {shortfall:.6g}: {_listed(entries)}",
            [zones._label(k) for k in faulty],
            shortfall,
        )
    capacity, total = scenario.capacity * size, problem.limit * size
    largest = [k for k in np.argsort(-need, kind="stable")[:3].tolist() if need[k] > 0]
    entries = [f"{need[k]:.6g} in zone {zones._label(k)!r}" for k in largest]
    raise InfeasibleError(
        f"the minimums{unit} add up to {total:.15g}, but the capacity is {capacity:.15g}: "
        f"{total - capacity:.6g} short (the largest: {', '.join(entries)})",
        shortfall=total - capacity,
    )


def _out_of_range() -> InputError:
    return InputError(
        "the fees, costs or prices of this scenario are beyond the range of floating-point "
        "numbers (1e-290 to 1e308); state it in other units"
    )


def explain_failure(
    scenario: Scenario, allocation: Floats, share: Floats, zone_price: Floats, sound: bool
) -> None:
    """Raise for a point whose totals are not finite, or are so small that they lost their digits.

    It returns only if the point is `sound` and its totals are truly zero.
    """
    users, zones = scenario.users, scenario.zones
    if not (np.isfinite(allocation).all() and np.isfinite(share).all()):
        raise _out_of_range()
    with np.errstate(all="ignore"):
        paid = np.where(users.count > 0, users.fee._evaluate("value", allocation), 0)
    starved = np.flatnonzero((paid == -math.inf) & (allocation == 0))
    if starved.size:
        names = [zones._label(k) for k in dict.fromkeys(scenario.zone_of[starved].tolist())]
        raise InfeasibleError(
            f"the user in row {starved[0]}, in zone {names[0]!r}, "
            "has a fee of minus infinity at 0, and nothing is left for it",
            names,
        )
    if not sound or paid.any() or ((zone_price > 0) & (zone_price < 1e-290)).any():
        raise _out_of_range()
    if (allocation > users.lower)[zone_price[scenario.zone_of] > 0].any() and (
        zone_price.max() * allocation.max() < 1e-290
    ):
        raise _out_of_range()
