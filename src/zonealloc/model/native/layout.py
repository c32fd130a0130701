"""The users as the native code reads them: the work that scenarios with the same users share.

What is costly is done when first needed. Two threads may then both do it, with the same outcome.
"""

import math
from itertools import count
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from zonealloc._core.columns import is_within
from zonealloc._core.engine import FeeColumns, GroupedUsers, is_screenable
from zonealloc._core.grouping import group, sort_by_zone
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.checks import MOST_ROWS, Rows, compact, frozen
from zonealloc.model.errors import InputError
from zonealloc.model.fees import Linear
from zonealloc.model.native.parameters import Parameters
from zonealloc.model.native.units import Rescaling
from zonealloc.model.users import Users, reachable, rescaled, stranded, unit_of

_Order: TypeAlias = NDArray[np.uint32] | None

_POSITIONS = np.dtype(np.int64), np.dtype(np.int32)
_serials = count(1)


class Grouping:
    """Which zone each user is in."""

    def __init__(self, positions: Rows, zones: int, borrowed: bool = False) -> None:
        self.users, self.zones = len(positions), zones
        if self.users > MOST_ROWS or zones > MOST_ROWS:
            raise InputError(f"one scenario holds at most {MOST_ROWS} rows; use regions", "zone_of")
        if positions.dtype not in _POSITIONS or not positions.flags.carray:
            kind = np.int32 if positions.dtype.itemsize <= 4 else np.int64
            positions = np.require(positions, kind, ["C", "A"])
        start, self._zone_of = group(positions, zones, borrowed)
        self.is_sorted = start is not None
        self._sorting: tuple[NDArray[np.int64], _Order] | None = None
        if start is not None:
            self._sorting = start, None
        elif self._zone_of is None:
            row = int(((positions < 0) | (positions >= zones)).argmax())
            value = int(positions[row])
            known = f"positions run from 0 to {zones - 1}" if zones else "there are no zones"
            raise InputError(
                f"zone_of has the unknown zone {value}: {known}", "zone_of", row, value
            )

    @property
    def sorting(self) -> tuple[NDArray[np.int64], _Order]:
        """Where each zone starts, and the rows in zone order; None if that is their own."""
        if self._sorting is None:
            assert self._zone_of is not None
            self._sorting = sort_by_zone(self._zone_of, self.zones)
        return self._sorting

    @property
    def zone_of(self) -> NDArray[np.int32]:
        if self._zone_of is None:
            self._zone_of = np.repeat(
                np.arange(self.zones, dtype=np.int32), np.diff(self.sorting[0])
            )
            self._zone_of.flags.writeable = False
        return self._zone_of.view()  # the native code trusts it, and a view cannot be unlocked


def _for_solvers(stated: Users) -> tuple[Users, Rescaling | None]:
    """The users in the resource's unit and all in range, and the way back if they were changed."""
    users = reachable(stated)
    if users is stated and is_within(users.efficiency, 1, 1):
        return users, None
    unit = unit_of(users)
    changed = rescaled(users, unit)
    if users is not stated and (lost := stranded(stated)).any():
        # No amount of the resource meets such a minimum, so nothing that has it is feasible.
        changed = unchecked_copy(
            changed,
            lower=np.where(lost, math.inf, changed.lower),
            upper=np.where(lost, math.inf, changed.upper),
            count=np.where(lost, 1.0, changed.count),
        )
    return changed, unit


class UserLayout:
    """One set of users in its zones. `serial` tells layouts apart.

    `users` are in the resource's unit, with rows of nobody for those out of range. Unless they are
    just as they were stated, `unit` leads back to their own.
    """

    def __init__(self, users: Users, grouping: Grouping) -> None:
        users, self.unit = _for_solvers(users)
        self.has_custom = users._function._has_custom
        parameters = (Linear(0) if self.has_custom else users._function)._parameters()
        self.has_airtime = not is_within(users.link_rate, math.inf)
        self.serial = next(_serials)
        self.users, self.grouping, self._parameters = users, grouping, parameters
        self.classes: object = None  # of a mesh, once they are needed
        self._sorted: GroupedUsers | None = None
        self._unsorted: GroupedUsers | None = None
        # In tiny zones, a look-up per user is also quicker than a loop per zone.
        family, tiny = parameters.family, grouping.users < 24 * grouping.zones
        self._may_stay_unsorted = (
            (tiny or not grouping.is_sorted)
            and not (family.ndim or self.has_airtime)
            and is_screenable(int(family), grouping.users)
        )

    @property
    def quickest(self) -> GroupedUsers:
        """The users in the form that is least work. Unless that is `sorted`, they are as they came,
        which only the two-pass solve can read."""
        if not self._may_stay_unsorted:
            return self.sorted
        if self._unsorted is None:
            fees = self._grouped(self._parameters, None, None, self.grouping.zone_of)
            self._unsorted = GroupedUsers(self.grouping.zones, (fees,))
        return self._unsorted

    @property
    def sorted(self) -> GroupedUsers:
        """The users by family and by zone."""
        if self._sorted is None:
            grouping, parameters = self.grouping, self._parameters
            if parameters.family.ndim:
                groups = tuple(map(self._group_of, np.unique(parameters.family).tolist()))
            else:
                groups = (self._grouped(parameters, *grouping.sorting),)
            self._sorted = GroupedUsers(grouping.zones, groups)
        return self._sorted

    def _group_of(self, code: float) -> FeeColumns:
        """The rows of one family among several."""
        grouping, parameters = self.grouping, self._parameters._replace(family=frozen(code))
        rows = np.flatnonzero(self._parameters.family == code).astype(np.uint32)
        if len(rows) == grouping.users:
            return self._grouped(parameters, *grouping.sorting)
        start, within = sort_by_zone(grouping.zone_of[rows], grouping.zones)
        return self._grouped(parameters, start, rows[within])

    def _grouped(
        self,
        parameters: Parameters,
        start: NDArray[np.int64] | None,
        order: _Order,
        zone_of: NDArray[np.int32] | None = None,
    ) -> FeeColumns:
        users = self.users
        lower, upper, counts = users.lower, users.upper, users.count
        if not is_within(counts, 1e-300):  # a row of nobody stays at its minimum
            upper = np.where(compact(counts) == 0, compact(lower), compact(upper))
        airtime = np.asarray(1 / compact(users.link_rate)) if self.has_airtime else None
        rows = self.grouping.users if order is None else len(order)
        return FeeColumns(rows, parameters, lower, upper, counts, start, order, zone_of, airtime)
