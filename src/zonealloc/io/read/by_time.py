"""Zones and capacities that vary by time, matched to the slots of a plan."""

from __future__ import annotations

from typing import Any

import numpy as np

from zonealloc.geo.timezones import DAY
from zonealloc.io.errors import counted, listed, quoted
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.times import Kind, Times
from zonealloc.io.read import places, users_and_zones
from zonealloc.io.read.slots import Slots, read_slots, require_times, time_roles
from zonealloc.io.schemas import WHEN, parameters
from zonealloc.model import checks, costs
from zonealloc.model.bounded import families_of, unchecked_copy
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.errors import InputError
from zonealloc.model.zones import Zones

_BOUNDS = ("lower", "upper", "airtime")


class VaryingZones(Zones):
    """The zones of slot 0, and also a function of the slot's number, which `plan` then calls.

    `rows` has, for each slot, its zones' rows in their table.
    """

    by_slot: list[Zones]
    rows: Rows

    def __init__(self, by_slot: list[Zones], rows: Rows) -> None:
        vars(self).update(vars(by_slot[0]), by_slot=by_slot, rows=rows)

    def __call__(self, slot: int) -> Zones:
        if not 0 <= slot < len(self.by_slot):
            raise InputError(f"the zones were read for {len(self.by_slot):,} slots", "slots")
        return self.by_slot[slot]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.by_slot, self.rows)


def in_slot(zones: Zones, slot: int) -> Zones:
    return zones(slot) if isinstance(zones, VaryingZones) else zones


class ZoneRows:
    """A table of zones, which may have a row for each zone and time.

    `once` is the table with only the first row of each zone, which has its parent and its site.
    With `if_repeated`, times make the zones vary only if some zone has several rows: in a list of
    sites, a date is more likely that of the mast.
    """

    def __init__(self, table: Table | None, if_repeated: bool = False) -> None:
        self._table = self.once = table
        self.vary = False
        if table is None or not len(table) or not any(map(table.offers, WHEN.roles)):
            return
        if if_repeated and (
            not table.has("zone") or len(table.distinct(["zone"])[1]) == len(table)
        ):
            return
        self.vary = bool(time_roles(table))
        self._zone = zone = users_and_zones.distinct_names(table.text("zone", required=True))[1]
        self._firsts = firsts = np.unique(zone, return_index=True)[1]
        if table.has("parent"):
            parent = users_and_zones.distinct_names(table.text("parent"))[1]
            for row in np.flatnonzero(parent != parent[firsts][zone])[:1]:
                reason = f"this zone has another parent on {table.place(firsts[zone[row]])}"
                raise table.error(f"{reason}; a zone keeps its parent at all times", row, "parent")
        self.once = table.part(firsts)

    def by_slot(self, zones: Zones, slots: Slots) -> Zones:
        """The `zones` with each slot's own terms, if they vary."""
        if self._table is None or not self.vary:
            return zones
        rows = _rows_by_slot(self._table, self._zone, users_and_zones.zone_names(zones), slots)
        return _zones_by_slot(zones, users_and_zones.read_zone_rows(self._table), rows)

    def placed(self, origin: dict[str, Any]) -> dict[str, Any]:
        """The fields of `Origin`, with a site or a shape for each zone instead of each row."""
        if not self.vary:
            return origin
        points, shapes, rows = origin["_zone_points"], origin["_shapes"], self._firsts
        return origin | {
            "_zone_points": points and places.Points(points.lat[rows], points.lon[rows]),
            "_shapes": shapes and [shapes[row] for row in rows],
        }


def read_by_slot(table: Table, slots: Slots, role: str = "capacity") -> list[float]:
    """Each slot's capacity, or its weight."""
    if not len(require_times(table)):
        plural = "capacities" if role == "capacity" else "weights"
        raise table.error(f"there are no {plural} below the header")
    amounts = table.numbers(role)
    with table.blame(role):
        checks.check_range(role, amounts, 0, infinite=role == "capacity")
    rows = _rows_by_slot(table, np.zeros(len(table), np.intp), None, slots)[:, 0]
    return list(map(float, amounts[rows]))


def _rows_by_slot(table: Table, item: Rows, names: list[str] | None, slots: Slots) -> Rows:
    """Slots × items: the row for that time, or else the item's row that states no time."""
    own = read_slots(table, ["zone"] if names else [], optional=True)
    match, times = _matching(table, own, slots), len(own.names.labels)
    if len(idle := np.setdiff1d(np.arange(times), match)):
        table.notes.append(
            f"{table.name}: {counted(len(idle), 'time')} not used, such as "
            f"{quoted(own.names.labels[idle[0]])}, which is not that of any slot"
        )
    row = np.full((times + 1, len(names or [0])), -1, np.int32)  # the last for any time
    numbers = np.arange(len(table), dtype=np.int32)
    row[own.of_row, item] = numbers
    for early in np.flatnonzero(row[own.of_row, item] != numbers)[:1]:
        late, what = row[own.of_row[early], item[early]], "zone and time" if names else "time"
        raise table.error(f"{table.place(early)} is for the same {what}", late)
    if names:
        _note_lost_bounds(table, row[-1][item])
    found: Rows = np.where(row[match] < 0, row[-1], row[match])
    for slot, k in np.argwhere(found < 0)[:1]:
        zone = f"{quoted(names[k])} in " if names else ""
        raise table.error(
            f"no row is for {zone}{slots.names.labels[slot]}; "
            "add one, or one with an empty time, which holds for all other times. If the rows "
            f"are not by time, pass --ignore {quoted(table.header(time_roles(table)[0]))}"
        )
    return found


def _matching(table: Table, own: Slots, slots: Slots) -> Rows:
    """For each slot, the table's `own` time that holds then, or −1.

    A date holds for the whole day, and a time of day holds on every day. A span holds for the
    slots that start within it, unless they have a row of their own.
    """
    by = [name for name in own.parts if name != "moment"]
    if "moment" in own.parts and ("date" not in by or ("time" in by and "moment" in slots.parts)):
        by = [name for name in own.parts if name in ("moment", "slot")]
    if not by:
        return np.full(len(slots.names.labels), -1)
    mine, theirs = zip(
        *(_comparable(table, name, own.parts[name], slots) for name in by), strict=True
    )
    position = {key: i for i, key in enumerate(zip(*mine, strict=True))}
    match = np.array([position.get(key, -1) for key in zip(*theirs, strict=True)])
    if own.spans is not None:
        free, keys = np.flatnonzero(match < 0), [np.array(values) for values in theirs]
        for i, length in enumerate(own.spans if len(free) else ()):
            within = np.ones(len(free), bool)
            for name, starts, values in zip(by, mine, keys, strict=True):
                if name in ("moment", "time"):
                    since = values[free] - starts[i]
                    since = since % DAY if by == ["time"] else since
                    within &= (since >= 0) & (since < length)
                else:
                    within &= values[free] == starts[i]
            match[free[within]] = i
    if slots.length and match.max() < 0 and by in (["moment"], ["time"]):
        starts = np.sort(theirs[0])
        since = mine[0] - starts[np.searchsorted(starts, mine[0]) - 1]
        for row in np.flatnonzero((since > 0) & (since < slots.length))[:1]:
            raise table.error(
                f"no slot starts at {quoted(own.names.labels[row])}, as slot 0 is at "
                f"{slots.names.labels[0]}; pass --start to make the slots meet these times"
            )
    return match


def _comparable(table: Table, name: str, own: Times, slots: Slots) -> tuple[list[Any], list[Any]]:
    """One part of the table's times, and the same part of the slots'."""
    offered, moment = [slots.parts[name]] if name in slots.parts else [], slots.parts.get("moment")
    kinds = {own.kind, *(part.kind for part in offered)}
    clash = {Kind.INSTANT, Kind.LOCAL} <= kinds
    if moment is not None and name in ("date", "time"):
        if (local := moment.on_clock(own.zone)) is None:
            clash = True
        elif name == "date":
            offered.append(Times(Kind.DATE, local // DAY * DAY, own.zone))
        elif "date" not in slots.parts or "time" in slots.parts:
            offered.append(Times(Kind.CLOCK, _of_day(local, own), own.zone))
    elif slots.length and name == "time":  # a forecast from times of day runs on past midnight
        offered = [part._replace(values=_of_day(part.values, own)) for part in offered]
    for other in offered:
        for a, b in (own.in_seconds(), other.in_seconds()), (own, other):
            if a.kind is b.kind and (a.zone == b.zone or a.kind not in (Kind.DATE, Kind.CLOCK)):
                _refuse_either_pass(table, a, b)
                return a.values.tolist(), b.values.tolist()
    reason = (
        "of this table and the plan's slots, only one has times with a time zone; pass that of "
        "the other, as in --time-zone UTC"
        if clash
        else f"these are {own.kind}, but the plan's slots go by {listed(list(slots.names.columns))}"
        f", which are {' and '.join(part.kind for part in slots.parts.values())}; write them "
        "alike, or if this column does not tell the row's slot, rename it"
    )
    raise table.error(reason, role=name if name != "moment" else time_roles(table)[0])


def _of_day(local: Floats, own: Times) -> Floats:
    """Times of day. Where the table's `own` times call a moment 24:00 or 25:30, so do these."""
    clock = np.round(local % DAY, 6)
    if (own := own.in_seconds()).kind is not Kind.CLOCK:
        return clock
    late = np.isin(clock + DAY, own.values) & ~np.isin(clock, own.values)
    as_written = np.isin(local, own.values)
    return np.where(as_written, local, clock + DAY * late)


def _refuse_either_pass(table: Table, own: Times, slots: Times) -> None:
    """A time that could be of either pass of a repeated hour matches only its like."""
    for a, b in (own, slots), (slots, own):
        if a.later is not None and np.isin(a.later[a.later != a.values], b.values).any():
            raise table.error(
                "a time occurs twice as the clocks go back, and only one of this table and the "
                "plan's slots tells which is meant; write offsets, as in 02:30+01:00"
            )


def _note_lost_bounds(zones: Table, usual: Rows) -> None:
    """`usual` is the row without a time of each row's zone, or −1."""
    for role in filter(zones.offers, _BOUNDS) if usual.max() >= 0 else ():
        filled = zones.filled(role)
        for row in np.flatnonzero((usual >= 0) & filled[usual] & ~filled)[:1]:
            zones.notes.append(
                f"{zones.name}, {zones.place(row)}: the empty {role} means the default, and not "
                f"that of {zones.place(usual[row])}"
            )


def _zones_by_slot(zones: Zones, terms: Zones, rows: Rows) -> VaryingZones:
    """`zones` with the costs and the bounds of some rows of `terms`."""
    owner, place = np.empty((2, len(terms)), np.intp)
    families = []
    for index, (own, family) in enumerate(families_of(terms)):
        owner[own], place[own] = index, np.arange(len(own))
        families.append((type(family), {p: getattr(family, p) for p in parameters(type(family))}))

    bounds = {name: checks.compact(getattr(terms, name)) for name in _BOUNDS}

    def cost_of(index: int, own: Rows) -> Any:
        kind, given = families[index]
        return kind(**{name: v[place[own]] if v.ndim else v for name, v in given.items()})

    def of_rows(own: Rows) -> Zones:
        if len(families) == 1:
            cost = cost_of(0, own)
        else:
            groups = (np.flatnonzero(owner[own] == i) for i in range(len(families)))
            cost = costs.Mixed([(k, cost_of(i, own[k])) for i, k in enumerate(groups) if len(k)])
        varying = {name: checks.frozen(v[own]) for name, v in bounds.items() if v.ndim}
        return unchecked_copy(zones, cost, **varying)

    return VaryingZones(list(map(of_rows, rows)), rows)
