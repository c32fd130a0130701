"""What to upgrade first, in words, rows and records."""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary, ref

import numpy as np

from zonealloc.io.errors import printable
from zonealloc.io.read.network import Network
from zonealloc.io.read.origin import Origin
from zonealloc.io.read.users_and_zones import zone_names
from zonealloc.io.report.links import link_names
from zonealloc.io.report.words import Listing, Summary, figure
from zonealloc.model.result import Result, split_block
from zonealloc.model.routes import Routes
from zonealloc.model.scenario import Scenario
from zonealloc.model.zones import Zones
from zonealloc.planning.bottlenecks import Upgrade, ranked
from zonealloc.planning.gains import gains_of
from zonealloc.planning.limits import Gains, Limit
from zonealloc.planning.margins import CLOSE

# What the commands call each kind of limit.
_BINDS = {"zone": "limit", "airtime": "airtime", "capacity": "capacity"}
# The summary, the tables and each plot of one run all ask for the same gains.
_KNOWN: WeakKeyDictionary[Result, tuple[ref[Scenario], Gains | None]] = WeakKeyDictionary()


def gains_in(scenario: Scenario, result: Result) -> Gains | None:
    """None unless the result is a proven optimum of the scenario."""
    if result not in _KNOWN or _KNOWN[result][0]() is not scenario:
        _KNOWN[result] = ref(scenario), gains_of(scenario, result, split_block(result))
    return _KNOWN[result][1]


def best_of(gains: Gains | None) -> list[Upgrade]:
    return [] if gains is None else ranked(gains)


def places(best: list[Upgrade], links: bool = False) -> dict[int, int]:
    """The best place in the ranking, from 1, of each zone or link that earns something alone."""
    found: dict[int, int] = {}
    for place, ((kind, k), gain, _) in enumerate(best, 1):
        if gain > 0 and (kind == "link") == links:
            found.setdefault(k, place)
    return found


class Limits:
    """What a network's limits are called, how high they are, and in which unit."""

    def __init__(self, network: Origin, zones: Zones, routes: Routes | None) -> None:
        self.zones, self._network = zones, network
        self._names = dict.fromkeys(("zone", "airtime"), zone_names(zones))
        self._now = {"zone": zones.upper, "airtime": zones.airtime}
        if routes is not None:
            self._names["link"], self._now["link"] = link_names(routes.links), routes.links.upper

    def name(self, limit: Limit) -> str:
        return self._names[limit[0]][limit[1]]

    def now(self, limit: Limit) -> float:
        return float(self._now[limit[0]][limit[1]])

    def unit(self, *limits: Limit) -> str:
        """That of the limits' gains, if they share one. A link's load is in the users' unit."""
        own, shared = self._network.user_unit, self._network.unit
        units = {own if kind == "link" else shared for kind, _ in limits}
        return (units.pop() if len(units) == 1 else None) or "unit"

    def called(self, limit: Limit) -> str:
        if (kind := limit[0]) == "capacity":
            return "the capacity"
        name = printable(self.name(limit), 30)
        return f"the link {name}" if kind == "link" else f"the {_BINDS[kind]} of {name}"


def limits_of(network: Network) -> Limits:
    return Limits(network, network.scenario.zones, network.scenario.routes)


def lines(limits: Limits, best: list[Upgrade] | None, when: str = "") -> Summary:
    """The best limit alone, and the best group if that earns more. `best` is None if unknown."""
    if best is None:
        return [("Upgrade first", "not known, as only a proven optimum tells the gains")]
    if not best:
        return []
    told = []

    def earning(limit: Limit, gain: float, through: str) -> str:
        if np.isinf(gain):
            return f"the minimums take all of {through}, so there is no finite price"
        return f"one more {limits.unit(limit)} through {through} would earn {figure(gain)}{when}"

    if (first := best[0]).gain > 0:
        told.append(f"{limits.called(first.limit)}: {earning(first.limit, first.gain, 'it')}")
    group = max(best, key=lambda upgrade: upgrade.joint.gain)
    if group.joint.others and group.joint.gain > first.gain * (1 + CLOSE):
        members = [limits.called(limit) for limit in (group.limit, *group.joint.others)]
        members[3:] = [f"{len(members) - 3:,} more"] if len(members) > 4 else members[3:]
        together = f"{', '.join(members[:-1])} and {members[-1]} together"
        told.append(f"{together}: {earning(group.limit, group.joint.gain, 'them')}")
    return list(zip(("Upgrade first", "Or"), told, strict=False))


def listing(limits: Limits, best: list[Upgrade], most: int) -> Listing:
    rows, only_links = [], all(upgrade.limit[0] == "link" for upgrade in best)
    for limit, gain, (others, joint_gain) in best[:most]:
        kind, k = limit
        parent = -1 if kind == "link" else limits.zones.parent[k]
        above = "" if parent < 0 else limits.name(("zone", parent))
        own = {("capacity", 0): "the capacity"}
        if kind == "airtime":
            own["zone", k] = "its limit"
        group = ", ".join(own.get(other) or limits.name(other) for other in others)
        raised = "link limit" * (not only_links) if kind == "link" else _BINDS[kind]
        figures = figure(limits.now(limit)), figure(gain), group, figure(joint_gain) * bool(others)
        rows.append([limits.name(limit), above, raised, *figures])
    unit = limits.unit(*(upgrade.limit for upgrade in best))
    gains = [f"Gain per {unit} carried", "With", "Joint gain"]
    return ["Upgrade", "Parent", "Raise its", "Now", *gains], rows


def records(limits: Limits, best: list[Upgrade]) -> list[dict[str, Any]]:
    def record(limit: Limit) -> dict[str, Any]:
        if (kind := limit[0]) == "link":
            return {"zone": None, "link": limits.name(limit), "binds": kind}
        return {"zone": None if kind == "capacity" else limits.name(limit), "binds": _BINDS[kind]}

    return [
        record(limit) | {"gain": gain, "together": [*map(record, others)], "joint_gain": joint_gain}
        for limit, gain, (others, joint_gain) in best
    ]
