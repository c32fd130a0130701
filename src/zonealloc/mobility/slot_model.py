"""The users and zones of each slot, checked against the mobility that places them."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from zonealloc.mobility.chains import Mobility
from zonealloc.model import checks
from zonealloc.model.bounded import order_of
from zonealloc.model.errors import InputError
from zonealloc.model.labels import UNKNOWN, Labels, Order, keep_order
from zonealloc.model.pairs import ByZone, Pairs, pair_users, sized_zones
from zonealloc.model.scenario import Scenario, from_positions
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones

UsersBySlot: TypeAlias = Users | ByZone | Callable[[int], Users | ByZone]
ZonesBySlot: TypeAlias = Zones | Callable[[int], Zones]

_EVERY_SLOT = "keep one order in every slot"
_ONE_ORDER = f"{_EVERY_SLOT}, and pass it to any FittedChain.mobility as users="


class Placement(NamedTuple):
    """What places the users: how many they are, in how many zones, and their ids if it has any.

    Unless `all_zones`, there may be more zones, in which it places nobody.
    """

    users: int
    zones: int
    all_zones: bool = False
    ids: NDArray[Any] | None = None


def placement_of(mobility: Mobility) -> Placement:
    checks.instance("mobility", mobility, Mobility, "a zonealloc.Mobility")
    zones = mobility._membership.shape[1]
    return Placement(len(mobility), zones, mobility._zones_known, mobility._ids)


class SlotModel:
    """Makes the scenario of any slot. A zone keeps its position from slot to slot."""

    def __init__(self, users: UsersBySlot, zones: ZonesBySlot, placement: Placement) -> None:
        self._users, self._zones, self._placement = users, zones, placement
        self._first_zones: Zones | None = None
        self._checked_names: tuple[Hashable, ...] | None = None
        ids = placement.ids
        self._user_order = UNKNOWN if ids is None else Order(Labels("the mobility", ids))
        self._zone_order = UNKNOWN

    def scenario(self, slot: int, pairs: Pairs, capacity: float) -> Scenario:
        zones = self._checked_zones(self._zones(slot) if callable(self._zones) else self._zones)
        users = self._users(slot) if callable(self._users) else self._users
        rows = pair_users(users, pairs, self._placement.users)
        if isinstance(users, Users):
            self._check_order(users.names)
            self._user_order = keep_order("users", self._user_order, order_of(users), _ONE_ORDER)
        self._zone_order = keep_order("zones", self._zone_order, order_of(zones), _EVERY_SLOT)
        return from_positions(rows, zones, pairs.zone, capacity)

    def _checked_zones(self, zones: Zones) -> Zones:
        own = self._placement.zones
        zones = sized_zones(zones, own)
        if own > len(zones) or (self._placement.all_zones and own != len(zones)):
            message = f"the mobility's cells make {own} zones, but zones has {len(zones)}"
            raise InputError(message, "zones")
        first = self._first_zones = zones if self._first_zones is None else self._first_zones
        if len(zones) != len(first) or (zones.names and first.names and zones.names != first.names):
            raise InputError("every slot must have the same zones, in the same order", "zones")
        return zones

    def _check_order(self, names: tuple[Hashable, ...] | None) -> None:
        """A fitted chain sorts its users, and a table of fees seldom has that order."""
        if names is None or self._placement.ids is None or names == self._checked_names:
            return
        given, traced = list(map(str, names)), self._placement.ids.astype(str).tolist()
        known = set(traced)
        misplaced = (row for row, name in enumerate(given) if name != traced[row] and name in known)
        if (row := next(misplaced, None)) is not None:
            raise InputError(
                f"users has {given[row]!r} where the mobility has {traced[row]!r}: "
                "pass the users' order to FittedChain.mobility as users=",
                "users",
                row,
                names[row],
            )
        self._checked_names = names
