"""The answers to a planner's questions, in words that the terminal and the report share."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from zonealloc.io.errors import counted, printable
from zonealloc.io.read.network import Network
from zonealloc.io.read.users_and_zones import zone_names
from zonealloc.io.report import links, loads, service, upgrades
from zonealloc.io.report.loads import CLOSE, at_limits
from zonealloc.io.report.words import Listing, Summary, figure
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.errors import InputError
from zonealloc.model.result import Result, split_block
from zonealloc.model.routes import Routes
from zonealloc.model.scenario import Scenario
from zonealloc.model.users import Users, reachable
from zonealloc.model.zones import Zones, zone_label
from zonealloc.solvers.curve import CapacityCurve


def fixed(network: object, result: Result) -> Network:
    """`network`, having checked that `result` can be its result."""
    if not isinstance(network, Network | Scenario):
        raise InputError(
            f"a Result goes with a Network or a Scenario, not {type(network).__name__}"
        )
    if isinstance(network, Scenario):
        names = network.users.names
        ids = None if names is None else pa.chunked_array([list(map(str, names))], pa.string())
        network = Network(network, user_ids=ids)
    sizes = len(network.scenario.users), len(network.scenario.zones)
    if (len(result.allocation), len(result.share)) != sizes:
        raise InputError("the result is of another network: its users or zones differ in number")
    links.check_links(network.scenario.routes, result, "result")
    return network


def carried(scenario: Scenario, result: Result) -> links.Carried | None:
    if scenario.routes is None:
        return None
    return links.carried(scenario.routes.links, result, upgrades.gains_in(scenario, result))


def tells_zones(users: Users, zones: Zones, routes: Routes | None) -> bool:
    """A network of links may have just the one zone that stands in for none."""
    bounded = zones.lower.any() or np.isfinite(zones.upper).any() or loads.has_airtime(users)
    return routes is None or len(zones) > 1 or bool(bounded)


def income(users: Users, result: Result) -> Floats:
    """What each row pays. A row of no users pays nothing, even where its fee is infinite."""
    users = reachable(users)
    each, block = users.fee.value(result.allocation), split_block(result)
    if block:  # the users of a split row pay for whole blocks, and not for their mean
        step = block * users.efficiency
        blocks, count = result.allocation / step, np.maximum(users.count, 1)
        part = np.round(blocks % 1 * count) % count / count
        ends = (
            np.where(part > 0, end(blocks) * step, result.allocation) for end in (np.floor, np.ceil)
        )
        less, more = (users.fee.value(np.clip(end, users.lower, users.upper)) for end in ends)
        with np.errstate(invalid="ignore"):
            each = np.where(part > 0, less + part * (more - less), each)
    return np.multiply(each, users.count, out=np.zeros(len(users)), where=users.count > 0)


def binds(result: Result, capacity: float) -> bool:
    """More capacity would earn more, and what is left of it is worth no more than the gap.

    A method that works to a tolerance can leave a trace of a price where none is due, or a trace of
    capacity unused where it binds.
    """
    return result.price > 0 and capacity - result.used <= 1e-4 * capacity


def of_result(network: Network, result: Result) -> Summary:
    scenario, block = network.scenario, split_block(result)
    load, gains = loads.of_scenario(scenario, result), upgrades.gains_in(scenario, result)
    users, zones, capacity = scenario.users, scenario.zones, scenario.capacity
    spare = max(capacity - result.used, 0.0)
    gain = result.price if gains is None or gains.capacity is None else gains.capacity
    use = f"{figure(result.used)} of {figure(capacity)} used"
    if np.isinf(capacity):
        use = f"{figure(result.used)} used, and there is no limit"
    elif result.price > 0 == gain:
        use += ": other limits are full with it"
    elif binds(result, capacity) or (block is not None and spare < block and result.price > 0):
        use += ": it binds"
    else:
        use += (
            f": it does not bind, with {figure(spare if spare > CLOSE * capacity else 0)} to spare"
        )
    worth = f"would earn {figure(gain) if gain else 'nothing'}"
    if np.isinf(gain):
        worth = "has no finite price: the minimums take all the capacity"
    low, high = at_limits(result.allocation, users)
    total, lows, highs = (float(users.count.sum(where=rows)) for rows in (True, low, high & ~low))
    shares = result.share[None]
    limits = zone_limits(zones, shares, at_limits(shares, zones)) + _out_of_airtime(zones, load)
    nothing = float(users.count.sum(where=result.allocation == 0))
    return [
        ("Status", _status(result)),
        (
            "Profit",
            f"{figure(result.profit, 9)} "
            f"(income {figure(result.income)}, cost {figure(result.cost)})",
        ),
        ("Capacity", use),
        *[("One more unit", worth)] * (scenario.routes is None or capacity < np.inf),
        *upgrades.lines(upgrades.limits_of(network), gains and upgrades.best_of(gains)),
        *links.lines(carried(scenario, result)),
        *[("Zones", limits)] * tells_zones(users, zones, scenario.routes),
        *_idle(zones, result.share, load),
        (
            "Users",
            f"{figure(total)}; {figure(lows)} get only their minimum"
            + (f" (nothing at all for {figure(nothing)})" if nothing else "")
            + f", {figure(highs)} their maximum",
        ),
        *service.cut_line(network),
    ]


def of_unit(network: object) -> Summary:
    unit, own = getattr(network, "unit", None), getattr(network, "user_unit", None)
    if own != unit:
        sides = [f"the users' amounts are in {own}"] * bool(own)
        sides += [f"shares and the capacity are in {unit}, and prices per {unit}"] * bool(unit)
        return [("Unit", "; ".join(sides))]
    return [("Unit", f"amounts are in {unit}, and prices are per {unit}")] if unit else []


def of_curve(curve: CapacityCurve) -> Summary:
    capacity, profit = curve.capacity, curve.profit
    free = np.flatnonzero(curve.price == 0)
    return [
        ("Status", statuses_of([str(status) for status in curve.status], "capacities")),
        (
            "Profit",
            f"{figure(profit[0], 9)} at capacity {figure(capacity[0])}, "
            f"{figure(profit[-1], 9)} at {figure(capacity[-1])}",
        ),
        (
            "Capacity",
            f"stops binding at {figure(curve.used[free].min())}: more than that earns nothing"
            if len(free)
            else f"binds throughout: at {figure(capacity[-1])}, "
            f"one more unit would still earn {figure(curve.price[-1])}",
        ),
    ]


def zone_listing(scenario: Scenario, result: Result, most: int) -> Listing:
    """The `most` zones with the largest shares."""
    zones = scenario.zones
    names = zone_names(zones)
    users = np.bincount(scenario.zone_of, scenario.users.count, len(zones))
    low, high = at_limits(result.share, zones)
    limit = np.select([low & high, high, low & (zones.lower > 0)], ["fixed", "upper", "lower"], "")
    airtime = loads.of_scenario(scenario, result).airtime
    return ["Zone", "Parent", "Share", "Price", "Users", "Airtime", "At limit"], [
        [
            names[k],
            "" if zones.parent[k] < 0 else names[zones.parent[k]],
            *map(figure, (result.share[k], result.zone_price[k], users[k])),
            f"{figure(airtime[k], 3)} of {figure(zones.airtime[k], 3)}" if airtime[k] else "",
            limit[k],
        ]
        for k in np.argsort(-result.share, kind="stable")[:most]
    ]


def curve_listing(curve: CapacityCurve) -> Listing:
    columns = curve.capacity, curve.profit, curve.price, curve.used
    return ["Capacity", "Profit", "Price", "Used"], [
        list(map(figure, row)) for row in zip(*columns, strict=True)
    ]


def _status(result: Result) -> str:
    if result.status == "optimal":
        return f"optimal, with proof (relative gap {abs(result.gap):.1g})"
    return (
        f"{result.status}: not proven optimal. No allocation earns more than "
        f"{figure(result.bound, 9)} (gap {result.gap:.1g})"
    )


def statuses_of(statuses: list[str], noun: str) -> str:
    if not (others := [status for status in statuses if status != "optimal"]):
        return f"optimal, with proof, for all {noun}"
    return f"{others[0]}: not proven optimal for {len(others):,} of {len(statuses):,} {noun}"


def _some(zones: Zones, found: Rows) -> str:
    shown = [printable(str(zone_label(zones, k)), 30) for k in found[:5].tolist()]
    return ", ".join(shown) + ", …" * (len(found) > 5)


def _out_of_airtime(zones: Zones, load: loads.Loads) -> str:
    found = np.flatnonzero(load.spent)
    return f"; {len(found):,} out of airtime ({_some(zones, found)})" if len(found) else ""


def _idle(zones: Zones, share: Floats, load: loads.Loads) -> Summary:
    """What zones hold only because of their lower bounds."""
    idle = share - load.own - load.below
    found = np.flatnonzero(at_limits(share, zones)[0] & (idle > 1e-6 * share))
    if not len(found):
        return []
    where = f"the lower limit of {counted(len(found), 'zone')} ({_some(zones, found)})"
    return [("Idle", f"{figure(idle[found].sum())} reaches no user, and is held by {where}")]


def zone_limits(zones: Zones, shares: Floats, limits: tuple[loads.Mask, loads.Mask]) -> str:
    """`shares` and their `at_limits` have a row per slot. A zone counts if at a limit in any."""
    low, high = (limits[0] & (shares > 0)).any(axis=0), limits[1].any(axis=0)
    parts = []
    for side, mask in (("upper", high), ("lower", low)):
        if len(found := np.flatnonzero(mask)):
            parts.append(f"{len(found):,} at the {side} limit ({_some(zones, found)})")
    when = " in some slot" if parts and len(shares) > 1 else ""
    return f"{len(zones):,}; {', '.join(parts) or 'none at a limit'}{when}"
