"""One allocation problem."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zonealloc.model import checks
from zonealloc.model.borrowing import Borrowed
from zonealloc.model.bounded import place, sized
from zonealloc.model.checks import Ints, Rows
from zonealloc.model.costs import Linear
from zonealloc.model.errors import InputError
from zonealloc.model.immutable import Immutable
from zonealloc.model.labels import UNKNOWN, Labels, Order, labels_of, moves
from zonealloc.model.native.compiled import CompiledScenario
from zonealloc.model.native.layout import Grouping, UserLayout
from zonealloc.model.route_ids import follow_routes, read_routes
from zonealloc.model.routes import Routes
from zonealloc.model.users import Users, reachable
from zonealloc.model.zone_ids import count_zones
from zonealloc.model.zones import Zones, zone_label

_KEEP_ORDER = "keep that order, give the labels as names=, or give zone_of as well"


class Scenario(Immutable):
    """Users in zones, the capacity that they share, and their routes over links.

    Args:
        users: The users.
        zones: The zones. One may be empty. By default all users are in one zone, which has no cost.
        zone_of: Each user's zone: its name if the zones have names, and its position otherwise.
        capacity: The most that the zones' shares may add up to (the paper's C). It may be
            infinite, where the optimum is finite.
        routes: The routes over links, for limits that do not nest.
        route_of: Each user's route, by name or by position. By default user j is on route j.

    Raises:
        InputError: A zone or a route is unknown, lengths differ, the capacity is negative, or the
            labels of `zone_of` or `route_of` contradict those of the users.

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
    routes: Routes | None = None
    _route_of: NDArray[np.int32] | None = None
    _grouping: Grouping
    _layout: UserLayout
    _compiled: CompiledScenario
    # Labels of the rows of `zone_of` and `route_of`, which new users must not contradict either.
    _labels: tuple[Labels, ...] = ()

    def __init__(
        self,
        users: Users,
        zones: Zones | None = None,
        zone_of: Iterable[Hashable] | ArrayLike | None = None,
        capacity: float = math.inf,
        *,
        routes: Routes | None = None,
        route_of: Iterable[Hashable] | ArrayLike | None = None,
    ) -> None:
        if routes is None and route_of is None and zones is not None and zone_of is not None:
            self._put_in_zones(users, zones, zone_of, capacity)
            return
        checks.instance("users", users, Users, "a zonealloc.Users")
        taken = None if routes is None and route_of is None else read_routes(routes, route_of)
        if zone_of is None:
            size = users._size if users._size is not None or taken is None else len(taken)
            self._group(users, _only_zone(zones), _all_in_one(size), capacity)
        elif zones is None:
            raise InputError("zone_of is given, but there are no zones", "zones")
        else:
            self._put_in_zones(users, zones, zone_of, capacity)
        if routes is not None and taken is not None:
            self._put_on_routes(routes, route_of, taken)

    def _put_on_routes(self, routes: Routes, route_of: object, taken: NDArray[np.int32]) -> None:
        if route_of is None and len(taken) != len(self.users):
            counts = f"{len(self.users)} users and {len(routes)} routes"
            raise InputError(
                f"there are {counts}, so route_of must say who is on which", "route_of"
            )
        checks.common_size({"users": len(self.users), "route_of": len(taken)})
        known = routes._order.telling if route_of is None else (labels_of("route_of", route_of),)
        for labels in filter(None, known):
            if (rows := place(self.users, labels)) is not None:
                taken, labels = checks.frozen(taken[rows]), labels.take(rows)
            Order(seen=self._labels).require(labels)
            self._set(_labels=(*self._labels, labels))
        self._set(routes=routes, _route_of=taken)

    def _put_in_zones(self, users: Users, zones: Zones, zone_of: object, capacity: float) -> None:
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

    @property
    def route_of(self) -> NDArray[np.int32] | None:
        """The position in `routes` of each user's route, or None without routes."""
        return None if self._route_of is None else self._route_of.view()

    def replace(
        self,
        *,
        users: Users | None = None,
        zones: Zones | None = None,
        zone_of: Iterable[Hashable] | ArrayLike | None = None,
        capacity: float | None = None,
        routes: Routes | None = None,
        route_of: Iterable[Hashable] | ArrayLike | None = None,
    ) -> Self:
        """A changed copy. A new capacity, new zones or new routes reuse the work done on the users.

        If the old and the new zones both have names, users stay in the zone of the same name.
        Otherwise they keep its position. The same goes for routes. New users with the old names in
        another order each keep their own zone and route.

        Args:
            users, zones, zone_of, capacity, routes, route_of: As for `Scenario`. What is not given
                stays.

        Returns:
            The new scenario. This one is unchanged.

        Raises:
            InputError: As for `Scenario`, the new zones or routes lack one that has users, or
                their labels, or those of new users, contradict the old.
        """
        if routes is None and route_of is None and self.routes is None:
            return self._in_zones(users, zones, zone_of, capacity)
        routes = self.routes if routes is None else routes
        if route_of is None and self.routes is not None and self._route_of is not None:
            taken = follow_routes(self.routes, routes, self._route_of)
            if users is not None and (rows := self._with()._follow(users, "route_of")) is not None:
                taken = checks.frozen(taken[rows])
            return self._in_zones(users, zones, zone_of, capacity)._with(
                routes=routes, _route_of=taken
            )
        taken = read_routes(routes, route_of)
        if users is not None and zone_of is None and len(self.zones) == 1:
            # Nothing is kept of the old users, so there may be more or fewer.
            capacity = self.capacity if capacity is None else capacity
            zones = self.zones if zones is None else zones
            return type(self)(users, zones, None, capacity, routes=routes, route_of=route_of)
        copy = self._in_zones(users, zones, zone_of, capacity)
        assert routes is not None
        copy._put_on_routes(routes, route_of, taken)
        return copy

    def _in_zones(
        self, users: Users | None, zones: Zones | None, zone_of: Any, capacity: float | None
    ) -> Self:
        """A copy with all but its routes replaced."""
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

    def _follow(self, users: Users, kept: str = "zone_of") -> Ints | None:
        """The old row of each new user, or None if it is the same. Unlabelled ones inherit."""
        checks.instance("users", users, Users, "a zonealloc.Users")
        old, new = self.users._order, users._order
        if new is old:
            return None
        checks.common_size({"users": users._size, kept: len(self.users)})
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
        stored = self.users, self.zones, self.zone_of, self.capacity
        routed = () if self.routes is None else (self.routes, self._route_of)
        return from_positions, (*stored, *routed), state

    def __repr__(self) -> str:
        size = f"{len(self.users)} users in {len(self.zones)} zones"
        if self.routes is not None:
            size += f", on {len(self.routes)} routes over {len(self.routes.links)} links"
        return f"<Scenario: {size}, capacity {self.capacity:.12g}>"


def _only_zone(zones: Zones | None) -> Zones:
    """The zone that everybody is in where no `zone_of` is given."""
    if zones is None:
        return sized(Zones(Linear(0)), 1)
    checks.instance("zones", zones, Zones, "a zonealloc.Zones")
    if zones._size not in (None, 1):
        message = f"there are {len(zones)} zones, so zone_of must say who is in which"
        raise InputError(message, "zone_of")
    return sized(zones, 1)


def _all_in_one(users: int | None) -> Rows:
    if users is None:
        message = "all of the users' parameters are scalars, so nothing tells how many there are"
        raise InputError(f"{message}: give one of them for each user", "users")
    return np.zeros(users, np.int32)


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


def routes_in(scenario: Scenario) -> tuple[Routes, NDArray[np.int32]]:
    """The routes of a scenario that has some, and each user's route."""
    assert scenario.routes is not None and scenario._route_of is not None
    return scenario.routes, scenario._route_of


def without_routes(scenario: Scenario) -> Scenario:
    """The same users in the same zones, with no links to limit them."""
    return scenario if scenario.routes is None else scenario._with(routes=None, _route_of=None)


def from_positions(
    users: Users,
    zones: Zones,
    positions: Rows,
    capacity: float,
    routes: Routes | None = None,
    route_of: Rows | None = None,
) -> Scenario:
    """A scenario whose `zone_of` and `route_of` hold positions, even where there are names."""
    scenario = Scenario._from_positions(users, zones, positions, capacity)
    if routes is not None:
        numbered = routes._with(names=None, _order=UNKNOWN)
        scenario._put_on_routes(numbered, route_of, read_routes(numbered, route_of))
        scenario._set(routes=routes)
    return scenario


_restore = from_positions  # its name in the pickles of version 1.0.0
