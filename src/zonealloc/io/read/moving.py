"""A network of moving users, from tables of users, zones and traces."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.geo.timezones import DAY
from zonealloc.io.errors import FileError, counted, quoted, suggestion
from zonealloc.io.formats.sheet import as_text
from zonealloc.io.formats.sources import Source
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.amounts import Amount
from zonealloc.io.parsing.table import Table
from zonealloc.io.read import places, users_and_zones
from zonealloc.io.read.by_time import ZoneRows, in_slot, read_by_slot
from zonealloc.io.read.capacity import per_slot, stated_amounts
from zonealloc.io.read.inputs import Tables, open_network
from zonealloc.io.read.origin import Origin, origin_of
from zonealloc.io.read.places import Points
from zonealloc.io.read.start import read_start
from zonealloc.io.read.survey import all_faults
from zonealloc.io.read.traces import trace_columns
from zonealloc.io.schemas import USERS, ZONES_BY_TIME, canonical
from zonealloc.mobility import FittedChain, Mobility, fit_chain
from zonealloc.mobility.clock import Clock
from zonealloc.mobility.holdout import HeldOut, hold_out
from zonealloc.model import checks, costs
from zonealloc.model.checks import Ints
from zonealloc.model.errors import InputError
from zonealloc.model.users import Users, take_users
from zonealloc.model.zones import Zones


@dataclass(frozen=True, eq=False)
class MovingNetwork(Origin):
    """What `plan` takes, as read from tables.

    Attributes:
        users: The users to plan for.
        zones: The zones. If they vary by time, this shows those of slot 0 and is also a function
            of the slot's number, so that `plan` gives each slot its own.
        mobility: Where each user starts, how they move, and which zones cover each cell.
        chain: The chain that was fitted to the traces.
        capacity: That of each slot, in `unit`, if `slots` and a capacity were given.
        user_ids: The users' ids, as Arrow text.
        notes: What the reader assumed or left out, in sentences.
        unit: That of the capacity and the shares, such as "Mbit/s", or None if nothing stated one.
        user_unit: That of the users' amounts. It differs only if they have an efficiency.
    """

    users: Users
    zones: Zones
    mobility: Mobility
    chain: FittedChain
    capacity: list[float] | None = field(default=None, repr=False, kw_only=True)
    # That in which to show the slots' times: None for times as they stand.
    _time_zone: str | None = field(default=None, repr=False, kw_only=True)
    # The slots' times, if the chain has none but something else needs them.
    _clock: Clock | None = field(default=None, repr=False, kw_only=True)


class Trial(NamedTuple):
    """Forecasts of the last slots of the traces, with the zones and capacities of those slots."""

    held: HeldOut
    zones: Callable[[int], Zones]
    capacity: list[float]


def read_moving_network(
    users: Source,
    zones: Source | None,
    traces: Source,
    *,
    slot_length: float | timedelta,
    cell_size: float | None = None,
    radius: float | None = None,
    overlap: bool = False,
    max_gap: float | timedelta | None = None,
    options: ReadOptions | None = None,
    period: float | timedelta | None = None,
    start: Any = None,
    slots: int | None = None,
    capacity: Any = None,
) -> MovingNetwork:
    """Read the three tables and fit Markov chains to the traces.

    Args:
        users: As for `read_network`. One row with no id stands for everyone in the traces.
        zones: With sites or polygons for traces with positions. For traces with cell ids, None
            makes each cell a zone.
        traces: As for `read_traces`.
        slot_length: The length of a slot; a number is in seconds.
        cell_size: The grid's side in metres, for traces with positions.
        radius: How far a site reaches, in metres.
        overlap: Whether every site in reach covers a cell, or only the nearest.
        max_gap: A longer silence is not counted as a move. By default, two slots.
        options: Settles what the tables leave open.
        period: Such as a day: each user then gets a chain that follows the clock, and slot 0 is
            at the end of the traces. The clock is that of `options.time_zone`, or else of the
            times. Without a period, all users share one chain, which is the same at every hour.
        start: The time of slot 0, as text or a datetime. Later points are left out. By default it
            is the time of the last point.
        slots: How many to plan. Zones that vary by time need it, and so does a `capacity`.
        capacity: As for `read_load`.

    Returns:
        The users, zones and mobility for `plan`.

    Raises:
        FileError: A table cannot be used, a user has no trace, or no point is in any zone.
        InputError: An argument is out of range, or one that the traces need is missing.
    """
    reach = {"cell_size": cell_size, "radius": radius, "overlap": overlap}
    lengths = {"slot_length": slot_length, "max_gap": max_gap, "period": period}
    given: dict[str, Any] = reach | lengths | {"start": start, "slots": slots, "capacity": capacity}
    return read_and_hold_out(users, zones, traces, options or ReadOptions(), False, **given)[0]


def read_and_hold_out(
    users: Source,
    zones: Source | None,
    traces: Source,
    options: ReadOptions,
    check: bool,
    *,
    capacity: Any,
    **settings: Any,
) -> tuple[MovingNetwork, Trial | None]:
    """The network from all the traces, and with `check`, forecasts of their last slots.

    `settings` are the other keywords of `read_moving_network`.
    """
    if capacity is not None and settings["slots"] is None:
        raise InputError("capacity is that of each slot, so it needs slots=", "capacity")
    amounts = [] if capacity is None else stated_amounts(capacity, "capacity", options.decimal)
    source = None if amounts else capacity
    tables = open_network(users, zones, options, amounts, (USERS, ZONES_BY_TIME), source, traces)
    with all_faults(tables.given):
        return _read(tables, amounts, check, **settings)


def _read(
    tables: Tables,
    amounts: list[Amount],
    check: bool,
    *,
    cell_size: float | None,
    radius: float | None,
    overlap: bool,
    start: Any,
    slots: int | None,
    **lengths: Any,
) -> tuple[MovingNetwork, Trial | None]:
    user_table, zone_table, supply, trace_tables, *_ = tables
    the_users, notes = users_and_zones.read_users(user_table), user_table.notes
    trace_table, zone_rows = trace_tables[0], ZoneRows(zone_table, if_repeated=True)
    user, time, lat, lon, cell = trace_columns(trace_tables, prefer_cells=cell_size is None)
    if cell is None and (cell_size is None or zone_table is None):
        needed = "--cell-size in metres" if cell_size is None else "--zones with sites or polygons"
        raise InputError(f"{trace_table.name} has positions, so a plan needs {needed}")
    if cell is not None and (cell_size is not None or radius is not None or overlap):
        notes.append(
            f"{trace_table.name} has cell ids: --cell-size, --radius and --overlap are unused"
        )
        cell_size = None
    fitting = {"user": user, "time": time.values, "lat": lat, "lon": lon, "cell": cell}
    periodic, line = lengths.get("period") is not None, None
    if periodic or start is not None or zone_rows.vary or supply is not None:
        line = read_start(trace_tables, time, lengths["slot_length"], start)
        if start is not None:
            rows = np.flatnonzero(time.values <= line.clock.end)
            fitting = {
                name: own if own is None else own.take(rows) for name, own in fitting.items()
            }
        if periodic:
            fitting |= {"pool": False, "time_zone": line.clock.time_zone, "end": line.clock.end}
    fitting |= {"cell_size": cell_size, **lengths}
    chain = _fit(fitting, trace_table)
    cells = None if chain.lat is None or chain.lon is None else Points(chain.lat, chain.lon)
    the_zones, coverage = _cover(zone_rows.once, trace_table, chain, cells, radius, overlap)
    the_users, ids = _traced_users(user_table, the_users, trace_table, fitting["user"], chain)

    def terms(ticks: Ints) -> tuple[Zones, list[float]]:
        """The zones and any capacities, so many slots from slot 0."""
        when: Any = line and line.slots(ticks)
        own = zone_rows.by_slot(the_zones, when)
        if supply is not None:
            return own, read_by_slot(supply, when)
        each = per_slot(amounts, user_table.converter.resource.name, count) if amounts else []
        return own, each and [each[tick % count] for tick in ticks]

    if slots is None and zone_rows.vary:
        raise InputError("the zones vary by time, so slots= must say how many to read", "slots")
    count = 1 if slots is None else checks.whole_number("slots", slots, 1)
    planned_zones, capacities = terms(np.arange(count))
    trial = None
    if check:
        held, before = hold_out(fitting, coverage, count, ids), list(notes)
        ticks = np.arange(1 - count, 1) + (line.last if line else 0)
        try:
            earlier, each = terms(ticks)
        except FileError:
            before.append("--check: the held-out times have no rows, so they get the plan's terms")
            earlier, each = terms(ticks % count)
        notes[:] = before  # the plan's slots have had their notes on the same tables
        trial = Trial(held, lambda slot: in_slot(earlier, slot - 1), each)

    user_ids = user_table.text("user") if user_table.has("user") else ids
    network = MovingNetwork(
        the_users,
        planned_zones,
        chain.mobility(coverage, ids),
        chain,
        capacity=capacities or None,
        _time_zone=line.zone if line else None,
        _clock=line.clock if line else None,
        **zone_rows.placed(origin_of(tables, user_ids, cells)),
    )
    return network, trial


def _fit(fitting: dict[str, Any], traces: Table) -> FittedChain:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        chain = fit_chain(**fitting)
    traces.notes.extend(str(warning.message) for warning in caught)
    if chain.period is None and chain.slot_length < DAY < (span := np.ptp(fitting["time"])):
        traces.notes.append(
            f"{traces.name} spans {counted(span / DAY, 'day')}, but the forecast is the same at "
            "every hour; --period 1d follows the clock, and --check tells which does better"
        )
    return chain


def _cover(
    table: Table | None,
    traces: Table,
    chain: FittedChain,
    cells: Points | None,
    radius: float | None,
    overlap: bool,
) -> tuple[Zones, Any]:
    """The zones, and which of them cover each of the chain's cells."""
    if table is None:
        zones = Zones(costs.Linear(0.0), names=chain.cells.tolist())
    else:
        zones = users_and_zones.read_zones(table, by_name=not (cells or table.offers("cells")))
    coverage: Any
    if table is not None and cells is not None:
        coverage, zone_of_site = places.read_coverage(table, radius, overlap)
        traces.notes += places.far_from_sites(
            cells, coverage, coverage.locate(*cells), "visited cell"
        )
        if len(zone_of_site) < len(zones):
            covers = coverage.membership(*cells)
            zones_of = np.split(zone_of_site[covers.indices], covers.indptr[1:-1])
            coverage = dict(
                zip(chain.cells.tolist(), map(np.ndarray.tolist, zones_of), strict=True)
            )
    else:
        coverage = _cells_of_zones(table, zones)
        folded = {name.casefold(): name for name in coverage}
        for name in chain.cells.tolist():
            if name not in coverage and name.casefold() in folded:
                raise traces.error(
                    f"the cell {quoted(name)} is in no zone; did you mean "
                    f"{quoted(folded[name.casefold()])}? Write the two alike",
                    role="cell",
                )
    outside = chain.outside(coverage)
    if outside.points == outside.total_points:
        raise traces.error(
            "no point is in any zone; "
            + ("check the coordinates, --radius and --cell-size" if cells else _HOW_CELLS_MATCH)
        )
    if outside.points:
        traces.notes.append(str(outside))
    return zones, coverage


_HOW_CELLS_MATCH = "a zone covers the cells in its column 'cells', or else the cell of its name"


def _cells_of_zones(table: Table | None, zones: Zones) -> dict[str, list[int]]:
    if table is None or not table.has("cells"):
        return {name: [k] for k, name in enumerate(users_and_zones.zone_names(zones))}
    zones_of: dict[str, list[int]] = {}
    listed = pa.types.is_nested((column := table.raw("cells")).type)
    for k, cells in enumerate((column if listed else table.text("cells")).to_pylist()):
        text = as_text(cells) or ""
        if text.startswith("["):  # as JSON and Python write a list
            text = re.sub(r"[\[\]\"']", "", text).replace(",", "|")
        names = re.split("[|;]", text)
        for cell in {canonical(name.strip()) for name in names} - {""}:
            zones_of.setdefault(cell, []).append(k)
    return zones_of


def _traced_users(
    table: Table, users: Users, traces: Table, traced: pa.ChunkedArray, chain: FittedChain
) -> tuple[Users, pa.ChunkedArray]:
    """The users to plan for, and their ids, each of which has a trace."""
    seen = pc.unique(traced)
    if not table.has("user"):
        if len(table) != 1:
            raise table.missing("user", " to match the traces by (one row would stand for all)")
        return take_users(users, np.zeros(len(seen), np.intp)), pa.chunked_array([seen])
    ids = users_and_zones.keys(table, "user")
    position = pc.index_in(ids, seen.cast(ids.type)).fill_null(-1).to_numpy()
    if len(unseen := np.flatnonzero(position < 0)):
        name, header = ids[unseen[0]].as_py(), traces.header("user")
        where = f"in column {quoted(header)} of" if header else "the name of a file among"
        raise table.error(
            f"{quoted(name)} is not {where} {traces.name} "
            f"({counted(len(unseen), 'user')} in all without a trace)"
            + suggestion(name, seen[:20000].to_pylist()),
            unseen[0],
            "user",
        )
    if np.bincount(position).max(initial=0) > 1:
        users_and_zones.unique_names(table, "user")
    if extra := len(seen) - len(ids):
        table.notes.append(
            f"{table.name} lacks {counted(extra, 'user')} of the traces: "
            f"{'their tracks shape the chain, but ' * (chain.groups is None)}"
            "nothing is planned for them"
        )
    return users, ids
