"""What to upgrade first, in words, rows and records."""

from __future__ import annotations

from typing import Any

import numpy as np

from zonealloc.io.errors import printable
from zonealloc.io.read.users_and_zones import zone_names
from zonealloc.io.report import loads
from zonealloc.io.report.loads import Upgrade
from zonealloc.io.report.words import Listing, Summary, figure
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.model.zones import Zones


def of_result(scenario: Scenario, result: Result, block: float | None = None) -> list[Upgrade]:
    load = loads.of_scenario(scenario, result, block)
    return loads.ranked(load.limit_gain, load.airtime_gain)


def line(zones: Zones, upgrades: list[Upgrade], unit: str | None, when: str = "") -> Summary:
    if not upgrades:
        return []
    zone, what, gain = upgrades[0]
    name = printable(zone_names(zones)[zone], 30)
    earns = f"one more {unit or 'unit'} through it would earn {figure(gain)}{when}"
    if np.isinf(gain):
        earns = "the minimums take all of it, so it has no finite price"
    return [("Upgrade first", f"the {what} of {name}: {earns}")]


def listing(zones: Zones, upgrades: list[Upgrade], unit: str | None, most: int) -> Listing:
    names, rows = zone_names(zones), []
    for k, what, gain in upgrades[:most]:
        now = (zones.upper if what == "limit" else zones.airtime)[k]
        above = "" if zones.parent[k] < 0 else names[zones.parent[k]]
        rows.append([names[k], above, what, figure(now), figure(gain)])
    return ["Upgrade", "Parent", "Raise its", "Now", f"Gain per {unit or 'unit'} carried"], rows


def records(zones: Zones, upgrades: list[Upgrade]) -> list[dict[str, Any]]:
    names = zone_names(zones)
    return [{"zone": names[k], "binds": what, "gain": gain} for k, what, gain in upgrades]
