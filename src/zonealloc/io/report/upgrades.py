"""What to upgrade first, in words, rows and records."""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary, ref

import numpy as np

from zonealloc.io.errors import printable
from zonealloc.io.read.users_and_zones import zone_names
from zonealloc.io.report.words import Listing, Summary, figure
from zonealloc.model.result import Result, split_block
from zonealloc.model.scenario import Scenario
from zonealloc.model.zones import Zones
from zonealloc.planning.bottlenecks import Upgrade, ranked
from zonealloc.planning.gains import Gains, Limit, gains_of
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


def places(best: list[Upgrade]) -> dict[int, int]:
    """Each zone's best place in the ranking from 1, if one of its limits earns something alone."""
    found: dict[int, int] = {}
    for place, ((_, zone), gain, _) in enumerate(best, 1):
        if gain > 0:
            found.setdefault(zone, place)
    return found


def lines(zones: Zones, best: list[Upgrade] | None, unit: str | None, when: str = "") -> Summary:
    """The best limit alone, and the best group if that earns more. `best` is None if unknown."""
    if best is None:
        return [("Upgrade first", "not known, as only a proven optimum tells the gains")]
    if not best:
        return []
    names, told = zone_names(zones), []

    def called(limit: Limit) -> str:
        kind, k = limit
        return (
            "the capacity"
            if kind == "capacity"
            else f"the {_BINDS[kind]} of {printable(names[k], 30)}"
        )

    def earning(gain: float, through: str) -> str:
        if np.isinf(gain):
            return f"the minimums take all of {through}, so there is no finite price"
        return f"one more {unit or 'unit'} through {through} would earn {figure(gain)}{when}"

    if (first := best[0]).gain > 0:
        told.append(f"{called(first.limit)}: {earning(first.gain, 'it')}")
    group = max(best, key=lambda upgrade: upgrade.joint.gain)
    if group.joint.others and group.joint.gain > first.gain * (1 + CLOSE):
        members = [called(limit) for limit in (group.limit, *group.joint.others)]
        members[3:] = [f"{len(members) - 3:,} more"] if len(members) > 4 else members[3:]
        together = f"{', '.join(members[:-1])} and {members[-1]} together"
        told.append(f"{together}: {earning(group.joint.gain, 'them')}")
    return list(zip(("Upgrade first", "Or"), told, strict=False))


def listing(zones: Zones, best: list[Upgrade], unit: str | None, most: int) -> Listing:
    names, rows = zone_names(zones), []
    for (kind, k), gain, (others, joint_gain) in best[:most]:
        now = (zones.upper if kind == "zone" else zones.airtime)[k]
        above = "" if zones.parent[k] < 0 else names[zones.parent[k]]
        group = ", ".join(
            "the capacity" if other == "capacity" else "its limit" if at == k else names[at]
            for other, at in others
        )
        together = [group, figure(joint_gain) * bool(others)]
        rows.append([names[k], above, _BINDS[kind], figure(now), figure(gain), *together])
    gains = [f"Gain per {unit or 'unit'} carried", "With", "Joint gain"]
    return ["Upgrade", "Parent", "Raise its", "Now", *gains], rows


def records(zones: Zones, best: list[Upgrade]) -> list[dict[str, Any]]:
    names = zone_names(zones)

    def record(limit: Limit) -> dict[str, Any]:
        kind, k = limit
        return {"zone": None if kind == "capacity" else names[k], "binds": _BINDS[kind]}

    return [
        record(limit) | {"gain": gain, "together": [*map(record, others)], "joint_gain": joint_gain}
        for limit, gain, (others, joint_gain) in best
    ]
