"""The users sorted by zone and by family: the work that scenarios with the same users share."""

from functools import cached_property
from itertools import count
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from zonealloc._core.engine import Fees, Network
from zonealloc._core.grouping import gather, group_by_zone
from zonealloc.model.checks import MOST_ROWS, Floats, Rows, compact, frozen
from zonealloc.model.errors import InputError
from zonealloc.model.terms import Terms
from zonealloc.model.users import Users

_Order: TypeAlias = NDArray[np.uint32] | None

_serials = count(1)


class Grouping:
    """Which users each zone holds. `order` is None if the rows come sorted by zone."""

    def __init__(self, positions: Rows, zones: int) -> None:
        if max(len(positions), zones) > MOST_ROWS:
            raise InputError(f"one scenario holds at most {MOST_ROWS} rows; use regions", "zone_of")
        kind = np.int32 if positions.dtype.itemsize <= 4 else np.int64
        self.zones = zones
        self.start, self.order, bad = group_by_zone(np.require(positions, kind, ["C", "A"]), zones)
        if bad >= 0:
            value = int(positions[bad])
            known = f"positions run from 0 to {zones - 1}" if zones else "there are no zones"
            raise InputError(
                f"zone_of has the unknown zone {value}: {known}", "zone_of", bad, value
            )

    @cached_property
    def zone_of(self) -> NDArray[np.int32]:
        positions = np.repeat(np.arange(self.zones, dtype=np.int32), np.diff(self.start))
        if self.order is not None:
            positions[self.order] = positions.copy()
        positions.flags.writeable = False
        return positions


def _group(users: Users, terms: Terms, start: NDArray[np.int64], order: _Order) -> Fees:
    def arrange(values: Floats) -> Floats:
        values = compact(values)
        return gather(values, order) if values.ndim and order is not None else values

    def arrange_table(table: Floats | None) -> Floats | None:
        return table if table is None or table.ndim < 2 or order is None else table[order]

    lower, upper, counts = arrange(users.lower), arrange(users.upper), arrange(users.count)
    if not counts.all():  # a row of nobody stays at its minimum
        upper = np.where(counts == 0, lower, upper)
    arranged = Terms(
        terms.family,
        tuple(arrange(values) for values in terms.parameters),
        arrange_table(terms.breaks),
        arrange_table(terms.slopes),
    )
    return Fees(int(start[-1]), arranged, lower, upper, counts, start, order)


class Layout:
    """The users in the form that the native code reads. `serial` tells layouts apart."""

    def __init__(self, users: Users, grouping: Grouping, terms: Terms) -> None:
        self.serial = next(_serials)
        codes = np.unique(terms.family) if terms.family.ndim else [terms.family]
        groups = []
        for code in codes:
            start, order = grouping.start, grouping.order
            if len(codes) > 1:
                rows = np.flatnonzero(terms.family == code).astype(np.uint32)
                start, order, _ = group_by_zone(grouping.zone_of[rows], grouping.zones)
                order = rows if order is None else rows[order]
            groups.append(_group(users, terms._replace(family=frozen(code)), start, order))
        self.network = Network(grouping.zones, tuple(groups))
