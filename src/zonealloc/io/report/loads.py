"""What each zone carries."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from zonealloc.model.checks import Floats, Rows
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.model.tree import of_children
from zonealloc.model.users import Users, reachable
from zonealloc.model.zones import Zones, top_down
from zonealloc.planning.margins import CLOSE as CLOSE
from zonealloc.planning.slots import Slot

Mask: TypeAlias = NDArray[np.bool_]


class Loads(NamedTuple):
    """Each has one entry per zone.

    Attributes:
        own, below: What the zone's own users take of its share, and what its children do.
        airtime: What its own users take of its airtime.
        spent: Whether they take all of that.
    """

    own: Floats
    below: Floats
    airtime: Floats
    spent: Mask


def has_airtime(users: Users) -> bool:
    return bool(np.isfinite(users.link_rate).any())


def is_plain(users: Users, zones: Zones) -> bool:
    """Whether the network has two levels, one unit and no airtime."""
    return top_down(zones) is None and not has_airtime(users) and not (users.efficiency != 1).any()


def at_limits(amount: Floats, bounded: Users | Zones) -> tuple[Mask, Mask]:
    """Which amounts are at their lower bound, and which at their upper."""
    return amount <= bounded.lower * (1 + CLOSE), amount >= bounded.upper * (1 - CLOSE)


def of_scenario(scenario: Scenario, result: Result) -> Loads:
    users = reachable(scenario.users)
    amounts = users.count * result.allocation
    rows = _Rows(scenario.zone_of, amounts, users.efficiency, users.link_rate)
    return _loads(scenario.zones, result, rows)


def of_slot(users: Users, zones: Zones, slot: Slot) -> Loads:
    users = reachable(users)
    amounts = slot.weight * users.count[slot.user] * slot.result.allocation
    rows = _Rows(slot.zone, amounts, users.efficiency[slot.user], users.link_rate[slot.user])
    return _loads(zones, slot.result, rows)


class _Rows(NamedTuple):
    zone: Rows
    amount: Floats  # of all the row's users together
    efficiency: Floats
    link_rate: Floats


def _loads(zones: Zones, result: Result, rows: _Rows) -> Loads:
    def by_zone(values: Floats) -> Floats:
        return np.bincount(rows.zone, values, len(zones)).astype(float)

    own, airtime = by_zone(rows.amount / rows.efficiency), by_zone(rows.amount / rows.link_rate)
    wanted = (airtime > 0) | (result.airtime_price > 0)
    spent = wanted & (airtime >= zones.airtime * (1 - CLOSE))
    return Loads(own, of_children(zones, result.share), airtime, spent)
