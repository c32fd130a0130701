"""Load by zone and time: a network for each slot, from tables with a column of times."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
import pyarrow as pa

from zonealloc.io.errors import counted, quoted
from zonealloc.io.formats.sources import Source
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.amounts import Amount
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.times import Kind
from zonealloc.io.read import places, users_and_zones
from zonealloc.io.read.by_time import ZoneRows, in_slot, read_by_slot
from zonealloc.io.read.capacity import per_slot, stated_amounts, stated_weights
from zonealloc.io.read.inputs import Mesh, Tables, open_network
from zonealloc.io.read.network import ids_of, place_users
from zonealloc.io.read.offers import read_offers
from zonealloc.io.read.origin import Origin, origin_of
from zonealloc.io.read.routes import read_routes
from zonealloc.io.read.slots import Slots, read_slots, require_times, who_in
from zonealloc.io.read.survey import all_faults
from zonealloc.io.schemas import LOAD, ZONES_BY_TIME
from zonealloc.model.checks import Ints, Rows
from zonealloc.model.errors import OF_USERS, InputError
from zonealloc.model.pairs import Pairs
from zonealloc.model.routes import Routes
from zonealloc.model.scenario import Scenario, from_positions
from zonealloc.model.upgrades import Upgrades
from zonealloc.model.users import Users, take_users
from zonealloc.model.zones import Zones
from zonealloc.planning.slots import SlotProblem

BY_TIME = LOAD, ZONES_BY_TIME


@dataclass(frozen=True, eq=False)
class LoadNetwork(Origin):
    """Load by time, as read from tables: a scenario for each slot.

    Attributes:
        users: All the rows of the table, of all slots.
        zones: Those of the first slot. All slots have these names and parents.
        times: What each slot is called, such as "2025-01-06 10:00" or "slot 3".
        upgrades: The offers for `dimension`, or None if no table of them was read.
        weights: Each slot's weight for `dimension`, or just 1 if none were given.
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
    # All slots have the same routes, whether or not a user is on them then.
    _routes: Routes | None = field(default=None, repr=False)
    _route_of: Rows | None = field(default=None, repr=False)
    upgrades: Upgrades | None = field(default=None, repr=False, kw_only=True)
    weights: float | tuple[float, ...] = field(default=1.0, repr=False, kw_only=True)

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
        pairs = Pairs(rows, load._zone_of[rows])
        zones, capacity = in_slot(load.zones, slot), load._capacity[slot]
        route_of = None if load._route_of is None else load._route_of[rows]
        scenario = from_positions(users, zones, pairs.zone, capacity, load._routes, route_of)
        yield SlotProblem(slot, pairs, len(rows), scenario)


def name_slot(load: LoadNetwork, error: InputError) -> None:
    """Restate an error about one of the load's scenarios, by its time and the whole table's row."""
    if (slot := getattr(error, "scenario", None)) is None:
        return
    words = f"in scenario {slot},", f"{load.times[slot]}:"
    error.reason, error.args = error.reason.replace(*words), (str(error).replace(*words),)
    if error.row is not None and error.argument in OF_USERS:
        error.row = int(load._rows[slot][error.row])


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
    links: Source | None = None,
    routes: Source | None = None,
    paths: int | str | None = None,
    direction: str | None = None,
    nodes: Source | None = None,
    upgrades: Source | None = None,
    weights: Any = None,
) -> LoadNetwork:
    """Read a table of load by time, as a scenario for each time.

    docs/files.md lists the columns.

    Args:
        users: As for `read_network`, with a column `time`, `date` or `slot`.
        zones: As for `read_network`. If it has such a column too, the zones vary by time.
        capacity: What there is to share in each slot: a number, or text such as "1.4 Gbps"; a list
            with one of those for each slot; or a table with the columns `time` and `capacity`.
            By default, only the zones and the links have limits.
        options: Settles what the tables leave open.
        links, routes, paths, direction, nodes: As for `read_network`. They hold at all times.
        upgrades: As for `read_network`.
        weights: How much each slot counts in `dimension`, given in any of the ways that `capacity`
            is. A table has the columns `time` and `weight`.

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
    options, mesh = options or ReadOptions(), Mesh(links, routes, nodes, paths, direction)
    amounts = stated_amounts(capacity, "capacity", options.decimal)
    counts = [] if weights is None else stated_weights(weights, "weights", options.decimal)
    more = {"capacity": None if amounts else capacity, "weights": None if counts else weights}
    tables = open_network(
        users, zones, options, amounts, BY_TIME, mesh=mesh, upgrades=upgrades, **more
    )
    return load_from(tables, mesh, amounts, counts)


def load_from(
    tables: Tables, mesh: Mesh, amounts: list[Amount], weights: list[Amount]
) -> LoadNetwork:
    """`amounts` are the capacities. Those and the `weights` are empty if a table has them."""
    load, zone_table, supply, *_ = tables
    with all_faults(tables.given, lambda: place_users(load, ZoneRows(zone_table).once)):
        zone_rows = ZoneRows(zone_table)
        the_zones, zone_of = place_users(require_times(load), zone_rows.once)
        if not len(load):
            raise load.error("there are no users below the header")
        the_users, ids = users_and_zones.read_users(load), ids_of(load)
        routing = read_routes(tables, mesh)
        offers = read_offers(tables, the_zones, routing[0])

        slots = read_slots(load, who_in(load))
        sizes = np.bincount(slots.of_row)
        order = np.argsort(slots.of_row.astype(np.min_scalar_type(len(sizes))), kind="stable")
        rows = np.split(order.astype(np.int32), np.cumsum(sizes)[:-1])
        _doubt_slots(load, slots, rows, zone_of)

        the_zones = zone_rows.by_slot(the_zones, slots)
        capacities = None if supply is None else read_by_slot(supply, slots)
        counts = per_slot(weights, None, len(rows)) if weights else []
        if tables.weights is not None:
            counts = read_by_slot(tables.weights, slots, "weight")
        origin = origin_of(tables, ids, places.points_for_map(load))
    return LoadNetwork(
        the_users,
        the_zones,
        tuple(slots.names.labels),
        zone_of.astype(np.int32),
        rows,
        capacities or per_slot(amounts, origin["unit"], len(rows)),
        slots.names.columns,
        *routing,
        upgrades=offers,
        weights=tuple(counts) or 1.0,
        **zone_rows.placed(origin),
    )


def _doubt_slots(load: Table, slots: Slots, rows: Sequence[Rows], zone_of: Rows) -> None:
    """Two times under one name share a capacity, and one time under two names has two."""
    sizes, zones = np.array(list(map(len, rows))), np.count_nonzero(np.bincount(zone_of))
    if 2 * sizes.mean() <= zones:
        load.notes.append(
            f"{load.name}: a slot has {counted(sizes.mean(), 'row')} on average, for {zones:,} "
            "zones. Each slot gets the whole capacity, so round the times that are one slot"
        )
    roles = [role for role in who_in(load) if load.has(role)]

    def repeated(slot: int) -> Rows:
        return np.delete(rows[slot], load.part(rows[slot]).distinct(roles)[1])

    usual, fullest = np.argsort(sizes, kind="stable")[[(len(rows) - 1) // 2, -1]]
    if not len(again := repeated(fullest)):
        return
    label = slots.names.labels[fullest]
    moment = slots.parts.get("moment")
    partial = moment is None or ("date" in slots.parts and "time" not in slots.parts)
    if header := load.part(rows[fullest]).unread_time(by_cells=partial):
        parts = quoted("+".join(filter(None, [load.header("slot"), header])))
        raise load.error(
            f"this row shares {label} with an earlier one; if {quoted(header)} makes it another "
            f"slot, pass --column slot={parts}, and if not, --ignore {quoted(header)}",
            again[0],
        )
    doubled = sizes[fullest] == 2 * sizes[usual] == 2 * sizes.min()
    if load.has("user") or doubled or not len(repeated(usual)):
        local = moment is not None and moment.kind is Kind.LOCAL
        cure = "; if the clocks go back then, pass --time-zone" * local
        load.notes.append(
            f"{load.name}, {load.place(again[0])}: this row repeats the "
            f"{' and '.join([*roles, 'time'])} of an earlier one, and both count in {label}{cure}"
        )
