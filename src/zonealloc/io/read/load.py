"""Load by zone and time: a network for each slot, from tables with a column of times."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
import pyarrow as pa

from zonealloc.io.errors import counted, listed, quoted
from zonealloc.io.formats.sources import Source
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.table import Table
from zonealloc.io.read import places, users_and_zones
from zonealloc.io.read.capacity import per_slot, stated_amounts
from zonealloc.io.read.inputs import open_table, open_users_and_zones
from zonealloc.io.read.network import ids_of, place_users
from zonealloc.io.read.origin import Origin, origin_of
from zonealloc.io.read.slots import Slots, distinct_rows, read_slots, time_roles
from zonealloc.io.read.unit_choice import choose_unit
from zonealloc.io.schemas import CAPACITY, LOAD, ZONES_BY_TIME, parameters
from zonealloc.model import checks, costs
from zonealloc.model.bounded import families_of, unchecked_copy
from zonealloc.model.checks import Ints, Rows
from zonealloc.model.pairs import Pairs
from zonealloc.model.scenario import Scenario, from_positions
from zonealloc.model.users import Users, take_users
from zonealloc.model.zones import Zones
from zonealloc.planning.slots import SlotProblem

_WHO = ["user", "zone"]
_BOUNDS = ("lower", "upper", "airtime")


@dataclass(frozen=True, eq=False)
class LoadNetwork(Origin):
    """Load by time, as read from tables: a scenario for each slot.

    Attributes:
        users: All the rows of the table, of all slots.
        zones: Those of the first slot. All slots have these names and parents.
        times: What each slot is called, such as "2025-01-06 10:00" or "slot 3".
        user_ids: Each row's own id as Arrow text, or None if the table had none.
        notes: What the reader assumed or left out, in sentences.
        unit: That of the capacity and the shares, such as "Mbit/s", or None if nothing stated one.
        user_unit: That of the users' amounts. It differs only if they have an efficiency.
    """

    users: Users
    zones: Zones
    times: tuple[str, ...]
    _zone_of: Ints = field(repr=False)
    # Per slot: its rows among `users`, its capacity, and the columns that name it in results.
    _rows: Sequence[Ints] = field(repr=False)
    _capacity: list[float] = field(repr=False)
    _time_columns: dict[str, pa.ChunkedArray] = field(repr=False)
    # If the zones vary: each slot's zones, and their rows in their table.
    _zones_by_slot: list[Zones] | None = field(repr=False)
    _zone_rows: Rows | None = field(repr=False)

    @property
    def scenarios(self) -> Sequence[Scenario]:
        """The slots' scenarios in order of time, for `plan_slots`. Each is built when asked for."""
        return _Scenarios(self, range(len(self.times)))


@dataclass(frozen=True, eq=False, repr=False)
class _Scenarios(Sequence[Scenario]):
    _load: LoadNetwork
    _slots: range

    def __len__(self) -> int:
        return len(self._slots)

    @overload
    def __getitem__(self, index: int) -> Scenario: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Scenario]: ...
    def __getitem__(self, index: int | slice) -> Scenario | Sequence[Scenario]:
        if isinstance(index, slice):
            return _Scenarios(self._load, self._slots[index])
        return next(slot_problems(self._load, [self._slots[index]])).scenario

    def __iter__(self) -> Iterator[Scenario]:
        return (problem.scenario for problem in slot_problems(self._load, self._slots))

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'scenario')}>"


def slot_problems(load: LoadNetwork, slots: Sequence[int]) -> Iterator[SlotProblem]:
    """A slot's `user` holds rows of the whole table, so that its errors name those."""
    groups = [load._rows[slot] for slot in slots]
    for slot, rows, users in zip(slots, groups, _narrowed(load.users, groups), strict=True):
        zones = load.zones if load._zones_by_slot is None else load._zones_by_slot[slot]
        pairs = Pairs(rows, load._zone_of[rows])
        scenario = from_positions(users, zones, pairs.zone, load._capacity[slot])
        yield SlotProblem(slot, pairs, len(rows), scenario)


def _narrowed(users: Users, groups: Sequence[Rows]) -> Iterator[Users]:
    """The users of each group of rows, by way of batches of groups.

    Taking rows from a mixture of families costs as much as the mixture is long.
    """
    step = math.isqrt(len(groups)) + 1
    for start in range(0, len(groups), step):
        batch = groups[start : start + step]
        part, ends = take_users(users, np.concatenate(batch)), np.cumsum(list(map(len, batch)))
        for rows in np.split(np.arange(ends[-1]), ends[:-1]):
            yield take_users(part, rows)


def read_load(
    users: Source,
    zones: Source | None = None,
    *,
    capacity: Any = math.inf,
    options: ReadOptions | None = None,
) -> LoadNetwork:
    """Read a table of load by time, as a scenario for each time.

    docs/files.md lists the columns.

    Args:
        users: As for `read_network`, with a column `time`, `date` or `slot`.
        zones: As for `read_network`. If it has such a column too, the zones vary by time.
        capacity: What there is to share in each slot: a number, or text such as "1.4 Gbps"; a list
            with one of those for each slot; or a table with the columns `time` and `capacity`.
            By default, only the zones have limits.
        options: Settles what the tables leave open.

    Returns:
        The scenarios, their times, and notes on what was assumed or left out.

    Raises:
        FileError: A table cannot be used, or could mean two things.
        InputError: The capacity or an option is wrong.

    Example:
        >>> import zonealloc as za
        >>> from zonealloc import io
        >>> rows = {"zone": ["a", "b"] * 2, "time": ["06:00"] * 2 + ["18:00"] * 2}
        >>> load = io.read_load(rows | {"demand": [30, 10, 50, 40]}, capacity=60)
        >>> load.times, za.plan_slots(load.scenarios).prices.round(6).tolist()
        (('06:00', '18:00'), [0.0, 30.0])
    """
    options = options or ReadOptions()
    amounts = stated_amounts(capacity, "capacity", options.decimal)
    load, zone_table = open_users_and_zones(users, zones, options, (LOAD, ZONES_BY_TIME))
    supply = None if amounts else open_table(capacity, CAPACITY, options, load.notes)
    tables = [table for table in (load, zone_table, supply) if table is not None]
    choose_unit(tables, [*amounts, *getattr(options, "amounts", ())])
    _require_times(load, " or 'slot', which a plan needs unless it has --traces")
    once, zone = zone_table, None
    if zone_table is not None and len(zone_table) and time_roles(zone_table):
        zone, firsts = _zone_of_rows(zone_table)
        once = zone_table.part(firsts)
    the_zones, zone_of, kept = place_users(load, once)
    if not len(load):
        raise load.error("there are no users below the header")
    the_users, ids = users_and_zones.read_users(load), ids_of(load, kept)

    slots = read_slots(load, _WHO)
    sizes = np.bincount(slots.of_row)
    order = np.argsort(slots.of_row.astype(np.min_scalar_type(len(sizes))), kind="stable")
    rows = np.split(order.astype(np.int32), np.cumsum(sizes)[:-1])
    _doubt_slots(load, slots, rows, zone_of)

    by_slot = zone_rows = capacities = None
    if zone_table is not None and zone is not None:
        zone_rows = _rows_by_slot(zone_table, zone, users_and_zones.zone_names(the_zones), slots)
        by_slot = _zones_by_slot(the_zones, users_and_zones.read_zone_rows(zone_table), zone_rows)
    if supply is not None:
        capacities = _capacities(supply, slots)
    others = [] if supply is None else [supply]
    origin = origin_of(load, zone_table, others, ids, places.points_for_map(load))
    if zone is not None:
        origin |= _places_of(origin, firsts)
    first = the_zones if by_slot is None else by_slot[0]
    return LoadNetwork(
        the_users,
        first,
        tuple(slots.names.labels),
        zone_of.astype(np.int32),
        rows,
        capacities or per_slot(amounts, origin["unit"], len(rows)),
        slots.names.columns,
        by_slot,
        zone_rows,
        **origin,
    )


def _require_times(table: Table, why: str) -> None:
    if not time_roles(table) and not table.has("time") and not table.has("slot"):
        raise table.missing("time", why)


def _doubt_slots(load: Table, slots: Slots, rows: Sequence[Rows], zone_of: Rows) -> None:
    """Two times under one name share a capacity, and one time under two names has two."""
    sizes, zones = np.array(list(map(len, rows))), np.count_nonzero(np.bincount(zone_of))
    if 2 * sizes.mean() <= zones:
        load.notes.append(
            f"{load.name}: a slot has {counted(sizes.mean(), 'row')} on average, for {zones:,} "
            "zones. Each slot gets the whole capacity, so round the times that are one slot"
        )
    roles = [role for role in _WHO if load.has(role)]

    def repeated(slot: int) -> Rows:
        return np.delete(rows[slot], distinct_rows(load.part(rows[slot]), roles)[1])

    usual, fullest = np.argsort(sizes, kind="stable")[[(len(rows) - 1) // 2, -1]]
    if not len(again := repeated(fullest)):
        return
    label = slots.names.labels[fullest]
    if header := load.part(rows[fullest]).unread_time():
        parts = quoted("+".join(filter(None, [load.header("slot"), header])))
        raise load.error(
            f"this row shares {label} with an earlier one; if {quoted(header)} makes it another "
            f"slot, pass --column slot={parts}, and if not, --ignore {quoted(header)}",
            again[0],
        )
    doubled = sizes[fullest] == 2 * sizes[usual] == 2 * sizes.min()
    if load.has("user") or doubled or not len(repeated(usual)):
        cure = "; if the clocks go back then, pass --time-zone" * (slots.zoned is False)
        load.notes.append(
            f"{load.name}, {load.place(again[0])}: this row repeats the "
            f"{' and '.join([*roles, 'time'])} of an earlier one, and both count in {label}{cure}"
        )


def _zone_of_rows(table: Table) -> tuple[Rows, Rows]:
    """Each row's zone, and each zone's first row."""
    zone = users_and_zones.distinct_names(table.text("zone", required=True))[1]
    firsts = np.unique(zone, return_index=True)[1]
    if table.has("parent"):
        parent = users_and_zones.distinct_names(table.text("parent"))[1]
        for row in np.flatnonzero(parent != parent[firsts][zone])[:1]:
            reason = f"this zone has another parent on {table.place(firsts[zone[row]])}"
            raise table.error(f"{reason}; a zone keeps its parent at all times", row, "parent")
    return zone, firsts


def _rows_by_slot(table: Table, item: Rows, names: list[str] | None, load: Slots) -> Rows:
    """Slots × items: the row for that time, or else the item's row that states no time."""
    own = read_slots(table, ["zone"] if names else [], optional=True)
    if extra := [role for role in own.keys if role not in load.keys]:
        raise table.error(
            f"the load's slots go by {listed(list(load.keys))}, and not by this; "
            "if it does not tell the row's slot, rename it",
            role=extra[0],
        )
    if {own.zoned, load.zoned} == {True, False}:
        raise table.error(
            "of this table and the load, only one has times with a time zone; pass that of the "
            "other, as in --time-zone UTC",
            role=time_roles(table)[-1],
        )
    position = {key: i for i, key in enumerate(zip(*own.keys.values(), strict=True))}
    wanted = zip(*(load.keys[role] for role in own.keys), strict=True)
    match = np.array([position.get(key, -1) for key in wanted] or [-1] * len(load.names.labels))
    if len(idle := np.setdiff1d(np.arange(len(position)), match)):
        table.notes.append(
            f"{table.name}: {counted(len(idle), 'time')} not used, such as "
            f"{quoted(own.names.labels[idle[0]])}, for which there is no load"
        )

    row = np.full((len(position) + 1, len(names or [0])), -1, np.int32)  # the last for any time
    numbers = np.arange(len(table), dtype=np.int32)
    row[own.of_row, item] = numbers
    for early in np.flatnonzero(row[own.of_row, item] != numbers)[:1]:
        late, what = row[own.of_row[early], item[early]], "zone and time" if names else "time"
        raise table.error(f"{table.place(early)} is for the same {what}", late)
    if names:
        _note_lost_bounds(table, row[-1][item])
    found: Rows = np.where(row[match] < 0, row[-1], row[match])
    for slot, k in np.argwhere(found < 0)[:1]:
        raise table.error(
            f"no row is for {f'{quoted(names[k])} in ' if names else ''}{load.names.labels[slot]}; "
            "add one, or one with an empty time, which holds for all other times"
        )
    return found


def _note_lost_bounds(zones: Table, usual: Rows) -> None:
    """`usual` is the row without a time of each row's zone, or −1."""
    for role in filter(zones.offers, _BOUNDS) if usual.max() >= 0 else ():
        filled = zones.filled(role)
        for row in np.flatnonzero((usual >= 0) & filled[usual] & ~filled)[:1]:
            zones.notes.append(
                f"{zones.name}, {zones.place(row)}: the empty {role} means the default, and not "
                f"that of {zones.place(usual[row])}"
            )


def _zones_by_slot(zones: Zones, terms: Zones, rows: Rows) -> list[Zones]:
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

    def in_slot(own: Rows) -> Zones:
        if len(families) == 1:
            cost = cost_of(0, own)
        else:
            groups = (np.flatnonzero(owner[own] == i) for i in range(len(families)))
            cost = costs.Mixed([(k, cost_of(i, own[k])) for i, k in enumerate(groups) if len(k)])
        varying = {name: checks.frozen(v[own]) for name, v in bounds.items() if v.ndim}
        return unchecked_copy(zones, cost, **varying)

    return list(map(in_slot, rows))


def _capacities(table: Table, load: Slots) -> list[float]:
    _require_times(table, " or 'slot'")
    if not len(table):
        raise table.error("there are no capacities below the header")
    amounts = table.numbers("capacity")
    with table.blame("capacity"):
        checks.check_range("capacity", amounts, 0, infinite=True)
    rows = _rows_by_slot(table, np.zeros(len(table), np.intp), None, load)[:, 0]
    return list(map(float, amounts[rows]))


def _places_of(origin: dict[str, Any], rows: Rows) -> dict[str, Any]:
    """The zones' sites and shapes, from those of all the rows of their table."""
    points, shapes = origin["_zone_points"], origin["_shapes"]
    return {
        "_zone_points": points and places.Points(points.lat[rows], points.lon[rows]),
        "_shapes": shapes and [shapes[row] for row in rows],
    }
