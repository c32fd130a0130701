"""The zones of a network."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zonealloc._core.engine import Forest
from zonealloc.model import checks
from zonealloc.model.borrowing import Borrowed
from zonealloc.model.bounded import Bounded, amount, families_of, limit, place, sized
from zonealloc.model.checks import Floats, Ints, Rows
from zonealloc.model.costs import Cost
from zonealloc.model.errors import InputError
from zonealloc.model.forest import forest_from, read_parents
from zonealloc.model.labels import labels_of, require_positions
from zonealloc.model.names import index_names, look_up, unknown
from zonealloc.model.native.parameters import ZERO


class Zones(Bounded):
    """What a share costs in each zone, and the least and the most that the zone may get.

    Args:
        cost: A family from `zonealloc.costs`.
        lower: The least share.
        upper: The largest share.
        names: A different name for each zone, by which `zone_of` then refers to it. Labelled
            data, such as a Series, is aligned to them.
        parent: The zone that each zone is part of: its name if the zones have names, and its
            position otherwise. None is the top, as is -1 among positions. A share, with its cost
            and its bounds, counts all that is below its zone.
        airtime: The airtime that a zone's own users may take together: see `Users.link_rate`.

    Raises:
        InputError: A bound is negative or missing, `lower` is above `upper`, lengths differ, a
            name is used twice, a parent is unknown or in a cycle, or labels contradict each other.

    Example:
        >>> import zonealloc as za
        >>> za.Zones(za.costs.Linear([2, 5]), upper=35, names=["north", "south"]).upper.tolist()
        [35.0, 35.0]
    """

    _columns: ClassVar = {"lower": amount, "upper": limit, "airtime": amount}
    _usual: ClassVar = {"lower": 0.0, "upper": math.inf, "airtime": 1.0}
    _optional = ("airtime",)
    airtime: Floats
    _parent: NDArray[np.int32] | None = None
    _forest: Forest | None = None
    _position: dict[Hashable, int]

    def __init__(
        self,
        cost: Cost,
        lower: ArrayLike = 0,
        upper: ArrayLike = math.inf,
        names: Iterable[Hashable] | None = None,
        *,
        parent: Iterable[Hashable] | ArrayLike | None = None,
        airtime: ArrayLike = 1,
    ) -> None:
        checks.instance("cost", cost, Cost, "a family from zonealloc.costs")
        self._define(cost, names, lower=lower, upper=upper, airtime=airtime)
        self.__dict__["_position"] = {} if self.names is None else index_names(self.names, "zone")
        if parent is not None:
            self._set_parents(parent)
        for labels in self._order.seen if self.names is None else ():
            require_positions(labels, "zone")

    def _set_parents(self, given: object) -> None:
        parents = read_parents(given, None if self.names is None else self._position)
        checks.common_size({"zones": self._size, "parent": len(parents)})
        vars(self).update(vars(sized(self, len(parents))))
        if (rows := place(self, labels_of("parent", given))) is not None:
            parents = parents[rows]
        forest = forest_from(parents, lambda k: zone_label(self, k))
        self._set(_forest=forest, _parent=forest and checks.frozen(parents.astype(np.int32)))

    def _more(self) -> dict[str, Any]:
        if self._parent is None or self.names is None:
            return {} if self._parent is None else {"parent": self._parent}
        return {"parent": [None if k < 0 else self.names[k] for k in self._parent.tolist()]}

    @property
    def parent(self) -> NDArray[np.int32]:
        """The position of each zone's parent, or -1 for a zone at the top."""
        top = np.broadcast_to(np.int32(-1), () if self._size is None else self._size)
        return top if self._parent is None else self._parent

    @property
    def cost(self) -> Cost:
        return cast(Cost, self._function)

    def _positions(self, zone_of: object) -> Rows:
        """The zone of each user, as positions that have yet to be checked against the range."""
        if self.names is None:
            return _whole_numbers(zone_of)
        return positions_of_names(self, "zone_of", checks.labels("zone_of", zone_of))


def positions_of_names(zones: Zones, argument: str, given: list[Any]) -> Ints:
    return look_up(zones._position, argument, given, "zone")


def zone_label(zones: Zones, position: int) -> Hashable:
    """What messages call a zone: its name, or else its position."""
    return position if zones.names is None else zones.names[position]


def top_down(zones: Zones) -> Rows | None:
    """The zones with each after its parent; None if all are at the top."""
    return None if zones._forest is None else zones._forest.order


def flattened(zones: Zones) -> Zones:
    """The same zones, all at the top."""
    return zones._with(_parent=None, _forest=None)


def poles_of(zones: Zones) -> Floats:
    """Per zone: the share from which a built-in cost is infinite, or inf."""
    poles = np.full(len(zones), math.inf)
    for rows, part in families_of(zones):
        if not part._has_custom:
            poles[rows] = part._native("pole", poles[rows], ZERO, ZERO)
    return poles


def take_zones(zones: Zones, rows: Rows) -> Zones:
    """The zones in some rows, named by their labels. The rows must hold their parents."""
    names = [zone_label(zones, k) for k in rows.tolist()]
    parents = [None if k < 0 else zone_label(zones, k) for k in zones.parent[rows].tolist()]
    bounds = zones.lower[rows], zones.upper[rows]
    cost, airtime = zones.cost._take(rows, zones.lower), checks.pick(zones.airtime, rows)
    return Zones(cost, *bounds, names, parent=parents if zones._forest else None, airtime=airtime)


def _whole_numbers(zone_of: object) -> Rows:
    if type(zone_of) is Borrowed:
        lent = np.asarray(zone_of)
        zone_of = lent if lent.dtype.kind == "i" else zone_of.lent
    if type(zone_of) is np.ndarray and zone_of.ndim == 1 and zone_of.dtype.kind == "i":
        return zone_of
    try:
        values = checks.column("zone_of", zone_of)
    except InputError as error:
        if not isinstance(error.value, str):
            raise
        message = f"zone_of {unknown(error.value, None, 'zone')}"
        raise InputError(message, "zone_of", error.row, error.value) from None
    if not values.ndim:
        raise InputError("zone_of must have one entry per user", "zone_of", value=zone_of)
    odd = (values != np.floor(values)) | (np.abs(values) > checks.MOST_ROWS)
    checks.refuse_first("zone_of", values, odd, "must be a zone's position")
    return values.astype(np.int32)
