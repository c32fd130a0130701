"""The users of a mesh, grouped into classes whose users always pay the same price."""

import math

import numpy as np
from numpy.typing import NDArray

from zonealloc._core.engine import CostColumns, Forest
from zonealloc.model.bounded import Bounded, unchecked_copy
from zonealloc.model.checks import Floats, Ints, compact, frozen, spread
from zonealloc.model.native.layout import Grouping, UserLayout
from zonealloc.model.native.parameters import merge
from zonealloc.model.users import Users


def _numbered(key: Ints) -> tuple[Ints, int]:
    """The rank of each key among the different ones, and their number."""
    if key.max(initial=0) < 4 * len(key) + 1000:  # a table is then quicker than sorting
        rank = np.cumsum(np.bincount(key) > 0, dtype=np.int32)
        return (rank - 1)[key], int(rank.max(initial=0))
    different, place = np.unique(key, return_inverse=True)
    return place, len(different)


class Classes:
    """Users are of one class if they have the same zone, route, efficiency and link rate.

    `grouped` holds them for a tree whose first zones are the classes, and whose others are the
    scenario's own. Amounts are in the resource's unit.

    Attributes:
        class_of: Per user.
        zone, route, efficiency: Per class.
        airtime: Per class, what a unit takes.
        floor: Per class, the sum of its minimums.
    """

    def __init__(
        self, users: Users, grouping: Grouping, route_of: Ints, efficiency: Floats
    ) -> None:
        self._given = route_of, compact(efficiency)
        zone_of, zones = grouping.zone_of, grouping.zones
        class_of, size = _numbered(route_of)
        further = [zone_of] * (zones > 1) + [
            np.unique(values, return_inverse=True)[1]
            for values in (compact(efficiency), compact(users.link_rate))
            if values.ndim
        ]
        for key in further:
            class_of, size = _numbered(key.astype(np.int64) * size + class_of)
        one = np.empty(size, np.intp)
        one[class_of] = np.arange(len(class_of))
        self.class_of, self.zone, self.route = class_of, zone_of[one], route_of[one]
        self.efficiency, self.airtime = efficiency[one], 1 / users.link_rate[one]
        wired = unchecked_copy(users, link_rate=spread(frozen(math.inf), len(class_of)))
        self.grouped = UserLayout(wired, Grouping(class_of, size + zones)).sorted
        self.floor = self.grouped.floor[:size]

    def __len__(self) -> int:
        return len(self.zone)

    def are_for(self, route_of: Ints, efficiency: Floats) -> bool:
        return all(map(np.array_equal, self._given, (route_of, compact(efficiency))))


def cost_columns(
    rows: Bounded,
    lower: Floats,
    upper: Floats,
    parent: NDArray[np.integer] | None = None,
    rate: Floats | None = None,
) -> CostColumns:
    """For as many rows as have bounds here. The last have the costs of `rows`, which must be built
    in. Those before them cost their `rate` for a unit, or nothing."""
    size, first = len(lower), len(lower) - len(rows)
    parameters = rows._function._parameters()
    if first:
        parameters = merge(size, [(np.arange(first, size), parameters)])
    if first and rate is not None:
        parameters.columns[0][:first] = rate
    forest = None if parent is None else Forest(parent)
    return CostColumns(size, parameters, lower, upper, None, forest)
