"""One allocation problem."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zonealloc.model import checks
from zonealloc.model.borrowing import Borrowed
from zonealloc.model.bounded import place, sized
from zonealloc.model.checks import Ints, Rows
from zonealloc.model.errors import InputError
from zonealloc.model.immutable import Immutable
from zonealloc.model.labels import Labels, labels_of, moves
from zonealloc.model.native.compiled import CompiledScenario
from zonealloc.model.native.layout import Grouping, UserLayout
from zonealloc.model.users import Users, reachable
from zonealloc.model.zone_ids import count_zones
from zonealloc.model.zones import Zones, zone_label

_KEEP_ORDER = "keep that order, give the labels as names=, or give zone_of as well"


class Scenario(Immutable):
    """Users in zones, and the capacity that they share.

    Args:
        users: The users.
        zones: The zones. One may be empty.
        zone_of: Each user's zone: its name if the zones have names, and its position otherwise.
        capacity: The most that the zones' shares may add up to (the paper's C). It may be
            infinite, where the optimum is finite.

    Raises:
        InputError: A zone is unknown, lengths differ, the capacity is negative, or the labels of
            `zone_of` contradict those of the users.

    Warns:
        UserWarning: The zones have no names, but the positions in `zone_of` look like names.

    Example:
        >>> import zonealloc as za
        >>> users = za.Users(za.fees.Quadratic([30, 42, 25]), upper=40)
        >>> scenario = za.Scenario(users, za.Zones(za.costs.Linear([2, 5])), [0, 0, 1], 60)
        >>> scenario.replace(capacity=80)
        <Scenario: 3 users in 2 zones, capacity 80>
    """

    users: Users
    zones: Zones
    capacity: float
    _grouping: Grouping
    _layout: UserLayout
    _compiled: CompiledScenario
    # Labels of the rows of `zone_of`, which new users must not contradict either.
    _labels: tuple[Labels, ...] = ()

    def __init__(
        self,
        users: Users,
        zones: Zones,
        zone_of: Iterable[Hashable] | ArrayLike,
        capacity: float,
    ) -> None:
        checks.instance("zones", zones, Zones, "a zonealloc.Zones")
        positions = zones._positions(zone_of)
        if (labels := labels_of("zone_of", zone_of)) is not None:
            checks.instance("users", users, Users, "a zonealloc.Users")
            rows = place(users, labels)
            positions = positions if rows is None else positions[rows]
            self._set(_labels=(labels if rows is None else labels.take(rows),))
        if zones._size is None:
            zones = sized(zones, count_zones(zones, positions, "zone_of"))
        self._group(users, zones, positions, capacity, type(zone_of) is Borrowed)

    @classmethod
    def _from_positions(cls, users: Users, zones: Zones, positions: Rows, capacity: float) -> Self:
        scenario = object.__new__(cls)
        scenario._group(users, zones, np.asarray(positions), capacity)
        return scenario

    def _group(
        self, users: Users, zones: Zones, positions: Rows, capacity: float, borrowed: bool = False
    ) -> None:
        if zones._size is None:
            zones = sized(zones, int(positions.max(initial=-1)) + 1)
        self.__dict__["_grouping"] = Grouping(positions, len(zones), borrowed)
        self._set_users(users)
        self._set_zones(zones, capacity)

    def _set_users(self, users: Users) -> None:
        checks.instance("users", users, Users, "a zonealloc.Users")
        if users._size != (size := self._grouping.users):
            checks.common_size({"users": users._size, "zone_of": size})
            users = sized(users, size)
        self.__dict__.update(users=users, _layout=UserLayout(users, self._grouping))

    def _set_zones(self, zones: Zones, capacity: float) -> None:
        capacity = checks.number("capacity", capacity, infinite=True)
        native = CompiledScenario(self._layout, zones, capacity)
        self.__dict__.update(zones=zones, capacity=capacity, _compiled=native)

    @property
    def zone_of(self) -> NDArray[np.int32]:
        """The position in `zones` of each user's zone."""
        return self._grouping.zone_of

    def replace(
        self,
        *,
        users: Users | None = None,
        zones: Zones | None = None,
        zone_of: Iterable[Hashable] | ArrayLike | None = None,
        capacity: float | None = None,
    ) -> Self:
        """A changed copy. A new capacity or new zones reuse the work done on the users.

        If the old and the new zones both have names, users stay in the zone of the same name.
        Otherwise they keep its position. New users with the old names in another order each keep
        their own zone.

        Args:
            users, zones, zone_of, capacity: As for `Scenario`. What is not given stays.

        Returns:
            The new scenario. This one is unchanged.

        Raises:
            InputError: As for `Scenario`, the new zones lack one that has users, or the labels of
                new users or zones contradict the old.
        """
        zones = self.zones if zones is None else zones
        capacity = self.capacity if capacity is None else capacity
        checks.instance("zones", zones, Zones, "a zonealloc.Zones")
        if zone_of is not None:
            return type(self)(self.users if users is None else users, zones, zone_of, capacity)
        if zones._size is None:
            zones = sized(zones, len(self.zones))
        renamed = None not in (zones.names, self.zones.names) and zones.names != self.zones.names
        positions = self._positions_by_name(zones) if renamed else None
        if not renamed and zones is not self.zones:
            moved = moves("zones", self.zones._order, zones._order, _KEEP_ORDER)
            positions = None if moved is None else np.argsort(moved)[self.zone_of]
        copy = self._with()
        if users is not None and (rows := copy._follow(users)) is not None:
            positions = (self.zone_of if positions is None else positions)[rows]
        if positions is not None or len(zones) != len(self.zones):
            positions = self.zone_of if positions is None else positions
            copy._group(self.users if users is None else users, zones, positions, capacity)
            return copy
        if users is not None:
            copy._set_users(users)
        copy._set_zones(zones, capacity)
        return copy

    def _follow(self, users: Users) -> Ints | None:
        """The old row of each new user, or None if it is the same. Unlabelled ones inherit."""
        checks.instance("users", users, Users, "a zonealloc.Users")
        old, new = self.users._order, users._order
        if new is old:
            return None
        checks.common_size({"users": users._size, "zone_of": len(self.users)})
        old = old._replace(seen=(*old.seen, *self._labels))
        self._set(_labels=() if new.identifies else old.telling)
        return moves("users", old, new, _KEEP_ORDER)

    def _positions_by_name(self, zones: Zones) -> Rows:
        moved = np.array([zones._position.get(name, -1) for name in self.zones.names or ()], int)
        positions: Rows = moved[self.zone_of]
        if positions.min(initial=0) < 0:
            name = zone_label(self.zones, int(self.zone_of[positions.argmin()]))
            raise InputError(f"the new zones lack {name!r}, which has users", "zones", value=name)
        return positions

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_labels": self._labels} if self._labels else None
        return from_positions, (self.users, self.zones, self.zone_of, self.capacity), state

    def __repr__(self) -> str:
        size = f"{len(self.users)} users in {len(self.zones)} zones"
        return f"<Scenario: {size}, capacity {self.capacity:.12g}>"


def with_ids(scenario: Scenario, ids: Any) -> Scenario:
    """The scenario, knowing the ids of its users' rows for `replace` to hold new users to."""
    return scenario._with(_labels=(Labels("the ids", ids),))


def compiled(scenario: Scenario) -> CompiledScenario:
    return scenario._compiled


def in_resource_unit(scenario: Scenario) -> Scenario:
    """The same scenario with an efficiency of 1, as every method sees it. It shares the layout."""
    layout = scenario._layout
    return scenario if layout.unit is None else scenario._with(users=layout.users)


def within_reach(scenario: Scenario) -> Scenario:
    """The scenario with rows of nobody for the users out of range, whatever their minimums."""
    users = reachable(scenario.users)
    return scenario if users is scenario.users else scenario.replace(users=users)


def from_positions(users: Users, zones: Zones, positions: Rows, capacity: float) -> Scenario:
    """A scenario whose `zone_of` holds positions, even if the zones have names."""
    return Scenario._from_positions(users, zones, positions, capacity)


_restore = from_positions  # its name in the pickles of version 1.0.0
