"""Says which minimums do not fit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from zonealloc._core.engine import FIT, no_room
from zonealloc.model.checks import Floats, Mask
from zonealloc.model.errors import FIT_ADVICE, InfeasibleError, out_of_range, over_capacity
from zonealloc.model.family import values_at
from zonealloc.model.fees import Linear
from zonealloc.model.scenario import Scenario, compiled, from_positions
from zonealloc.model.tree import depths, gathered, links_down, of_tops
from zonealloc.model.users import Users, reachable, stranded
from zonealloc.model.zones import Zones, poles_of, zone_label

STARVING_ADVICE = "give it a count of 0, as zonealloc.fit_minimums (--fit-minimums) does"


def listed(entries: Sequence[str], what: str = "zones") -> str:
    more = f"; and {len(entries) - 5} more {what}" if len(entries) > 5 else ""
    return "; ".join(entries[:5]) + more


def require_feasible(
    scenario: Scenario, unit: str = "", size: float = 1, *, advise: bool = False
) -> None:
    """Raise unless the minimums fit. The scenario's amounts are in units of `size`."""
    problem = compiled(scenario).quickest
    if problem.feasible:
        return
    if (lost := stranded(scenario.users)).any():
        raise stranded_error(scenario, lost, FIT_ADVICE if advise else "")
    if not np.isfinite(problem.need * size).all():
        raise out_of_range()
    if problem.airtime_shortages():
        error = _short_of_airtime(scenario, unit)
    elif problem.overflowing_zones():
        error = _over_limits(scenario, unit, size)
    else:
        zones = scenario.zones
        need = np.where(zones.parent < 0, np.maximum(problem.need, zones.lower) * size, 0)
        order = np.argsort(-need, kind="stable")[:3].tolist()
        largest = [(need[k], f"zone {zone_label(zones, k)!r}") for k in order]
        error = over_capacity(scenario.capacity * size, problem.limit * size, largest, unit)
    if advise and compiled(without_users(scenario)).problem.feasible:
        error = InfeasibleError(error.reason + FIT_ADVICE, error.zones, error.shortfall)
    raise error


def without_users(scenario: Scenario) -> Scenario:
    nobody = Users(Linear(np.empty(0)))
    return from_positions(nobody, scenario.zones, np.empty(0, np.int32), scenario.capacity)


def stranded_error(scenario: Scenario, lost: Mask, ending: str) -> InfeasibleError:
    """For the rows that are `lost`: out of range, with a minimum. It tells of the first."""
    users, rows = scenario.users, np.flatnonzero(lost)
    row, positions = int(rows[0]), dict.fromkeys(scenario.zone_of[rows].tolist())
    zones = [zone_label(scenario.zones, k) for k in positions]
    who = "a user" if users.names is None else f"user {users.names[row]!r}"
    cause = "efficiency" if users.efficiency[row] == 0 else "link_rate"
    others = f" (the first of {len(rows):,} such rows)" if len(rows) > 1 else ""
    error = InfeasibleError(
        f"{who} in zone {zones[0]!r} has a minimum of {users.lower[row]:.15g}, but is out of "
        f"range, as its {cause} is 0{others}{ending}",
        zones,
        row=row,
    )
    error.argument = cause
    return error


def _short_of_airtime(scenario: Scenario, unit: str) -> InfeasibleError:
    zones, shortages = scenario.zones, compiled(scenario).quickest.airtime_shortages()
    faulty = _deepest_first(zones, list(shortages))
    entries = [
        f"zone {zone_label(zones, k)!r} needs {shortages[k]:.15g} but has {zones.airtime[k]:.15g}"
        for k in faulty
    ]
    return InfeasibleError(
        f"the minimums{unit} take too much airtime: {listed(entries)}",
        [zone_label(zones, k) for k in faulty],
        sum(shortages.values()) - float(zones.airtime[faulty].sum()),
    )


def _over_limits(scenario: Scenario, unit: str, size: float) -> InfeasibleError:
    """A zone is not blamed for what a zone below it lacks already."""
    zones, problem = scenario.zones, compiled(scenario).quickest
    poles = poles_of(zones) / size
    limit = np.minimum(zones.upper, poles)
    need = np.maximum(gathered(zones, problem.users.floor, zones.lower, limit), zones.lower)
    over = problem.overflowing_zones()
    faulty = [k for k in over if need[k] > limit[k] * (1 + FIT / 2) or need[k] >= poles[k]]
    faulty = _deepest_first(zones, faulty or over)
    shortfall = float((need * size - limit * size)[faulty].sum())
    entries = [
        f"zone {zone_label(zones, k)!r} needs {need[k] * size:.15g} but "
        + ("may have" if limit[k] == zones.upper[k] else "must stay below")
        + f" {limit[k] * size:.15g}"
        for k in faulty
    ]
    return InfeasibleError(
        f"the minimums{unit} do not fit, by {shortfall:.6g}: {listed(entries)}",
        [zone_label(zones, k) for k in faulty],
        shortfall,
    )


def _deepest_first(zones: Zones, positions: list[int]) -> list[int]:
    depth = depths(zones)
    return sorted(positions, key=lambda k: -depth[k])


def airtime_of_minimums(scenario: Scenario) -> Floats:
    users = reachable(scenario.users)
    taken = users.count * (users.lower / users.link_rate)
    return np.asarray(np.bincount(scenario.zone_of, taken, len(scenario.zones)), float)


def without_room(scenario: Scenario, slack: float = 0) -> tuple[Mask, Mask]:
    """The zones and the users that can get no more than the minimums, or only that part more."""
    zones, native = scenario.zones, compiled(scenario)
    need, limit = native.problem.need, native.problem.limit

    def filled(most: ArrayLike, taken: ArrayLike) -> Mask:
        is_full = np.vectorize(no_room, [bool])(most, np.multiply(taken, 1 + slack))
        return np.asarray(is_full & np.isfinite(most))

    # A zone whose own lower bound is above its need has room, whatever is above it.
    borrows = zones.lower <= need * (1 + slack)
    is_spent = filled(limit, of_tops(zones, np.maximum(need, zones.lower)))
    full = filled(zones.upper, need) | (borrows & (zones.parent < 0) & is_spent)
    for zone, parent in links_down(zones):
        full[zone] |= borrows[zone] and full[parent]
    held = full[scenario.zone_of]
    if native.has_airtime:
        off_air = filled(zones.airtime, airtime_of_minimums(scenario))
        held |= off_air[scenario.zone_of] & (scenario.users.link_rate < np.inf)
    return full, held


def starving(users: Users, allocation: Floats) -> Mask:
    """The users who get nothing, and pay minus infinity for it."""
    unbearable = (values_at(users.fee, allocation) == -np.inf) & (allocation == 0)
    return np.asarray(unbearable & (reachable(users).count > 0))


def require_nobody_starves(scenario: Scenario, allocation: Floats, held: ArrayLike = True) -> None:
    """Raise if a user who is `held` to an allocation of zero pays minus infinity for it."""
    users, zone_of = scenario.users, scenario.zone_of
    starved = np.flatnonzero(starving(users, allocation) & np.asarray(held))
    if starved.size:
        names = [zone_label(scenario.zones, k) for k in dict.fromkeys(zone_of[starved].tolist())]
        fault = "has a fee of minus infinity at 0, and nothing is left for it"
        message = f"a user in zone {names[0]!r} {fault}; {STARVING_ADVICE}"
        raise InfeasibleError(message, names, row=int(starved[0]))
