"""A network of moving users, from tables of users, zones and traces."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io.errors import counted, listed, quoted, suggestion
from zonealloc.io.formats.sheet import as_text
from zonealloc.io.formats.sources import Source
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.time_column import counts_from_1970, stated_offsets
from zonealloc.io.read import places, users_and_zones
from zonealloc.io.read.inputs import open_network, open_tables
from zonealloc.io.read.origin import Origin, origin_of
from zonealloc.io.read.places import Points
from zonealloc.io.read.traces import trace_columns
from zonealloc.io.schemas import TRACES
from zonealloc.mobility import FittedChain, Mobility, fit_chain
from zonealloc.mobility.holdout import HeldOut, hold_out
from zonealloc.model import costs
from zonealloc.model.errors import InputError
from zonealloc.model.users import Users, take_users
from zonealloc.model.zones import Zones

_DAY = 86400


@dataclass(frozen=True, eq=False)
class MovingNetwork(Origin):
    """What `plan` takes, as read from tables.

    Attributes:
        users: The users to plan for.
        zones: The zones.
        mobility: Where each user starts, how they move, and which zones cover each cell.
        chain: The chain that was fitted to the traces.
        user_ids: The users' ids, as Arrow text.
        notes: What the reader assumed or left out, in sentences.
        unit: That of the capacity and the shares, such as "Mbit/s", or None if nothing stated one.
        user_unit: That of the users' amounts. It differs only if they have an efficiency.
    """

    users: Users
    zones: Zones
    mobility: Mobility
    chain: FittedChain
    # That in which to show the times of a chain without one: None for times as they stand.
    _time_zone: str | None = field(default=None, repr=False, kw_only=True)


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

    Returns:
        The users, zones and mobility for `plan`.

    Raises:
        FileError: A table cannot be used, a user has no trace, or no point is in any zone.
        InputError: An argument is out of range, or one that the traces need is missing.
    """
    reach = {"cell_size": cell_size, "radius": radius, "overlap": overlap}
    lengths = {"slot_length": slot_length, "max_gap": max_gap, "period": period}
    given: dict[str, Any] = reach | lengths
    return read_and_hold_out(users, zones, traces, 0, options or ReadOptions(), **given)[0]


def read_and_hold_out(
    users: Source,
    zones: Source | None,
    traces: Source,
    slots: int,
    options: ReadOptions,
    *,
    cell_size: float | None,
    radius: float | None,
    overlap: bool,
    **lengths: Any,
) -> tuple[MovingNetwork, HeldOut | None]:
    """The network from all the traces, and unless `slots` is 0, forecasts of their last slots."""
    user_table, zone_table = open_network(users, zones, options)
    the_users, notes = users_and_zones.read_users(user_table), user_table.notes
    trace_tables = open_tables(traces, TRACES, options, notes)
    trace_table = trace_tables[0]
    user, time, lat, lon, cell = trace_columns(trace_tables, prefer_cells=cell_size is None)
    if cell is None and (cell_size is None or zone_table is None):
        needed = "--cell-size in metres" if cell_size is None else "--zones with sites or polygons"
        raise InputError(f"{trace_table.name} has positions, so a plan needs {needed}")
    if cell is not None and (cell_size is not None or radius is not None or overlap):
        notes.append(
            f"{trace_table.name} has cell ids: --cell-size, --radius and --overlap are unused"
        )
        cell_size = None
    fitting = {"user": user, "time": time, "lat": lat, "lon": lon, "cell": cell}
    fitting |= {"cell_size": cell_size, **lengths}
    shown_in = None
    if lengths.get("period") is not None:
        clock, shown_in = _clock(trace_tables, options)
        fitting |= {"pool": False, "time_zone": clock}
    chain = _fit(fitting, trace_table)

    cells = None if chain.lat is None or chain.lon is None else Points(chain.lat, chain.lon)
    if zone_table is None:
        the_zones = Zones(costs.Linear(0.0), names=chain.cells.tolist())
    else:
        the_zones = users_and_zones.read_zones(
            zone_table, by_name=not (cells or zone_table.offers("cells"))
        )
    coverage: Any
    if zone_table is not None and cells is not None:
        coverage, zone_of_site = places.read_coverage(zone_table, radius, overlap)
        notes += places.far_from_sites(cells, coverage, coverage.locate(*cells), "visited cell")
        if len(zone_of_site) < len(the_zones):
            covers = coverage.membership(*cells)
            zones_of = np.split(zone_of_site[covers.indices], covers.indptr[1:-1])
            coverage = dict(
                zip(chain.cells.tolist(), map(np.ndarray.tolist, zones_of), strict=True)
            )
    else:
        coverage = _cells_of_zones(zone_table, the_zones)
    outside = chain.outside(coverage)
    if outside.points == outside.total_points:
        raise trace_table.error(
            "no point is in any zone; "
            + ("check the coordinates, --radius and --cell-size" if cells else _HOW_CELLS_MATCH)
        )
    if outside.points:
        notes.append(str(outside))

    the_users, ids = _traced_users(user_table, the_users, trace_table, user, chain)
    user_ids = user_table.text("user") if user_table.has("user") else ids
    origin = origin_of(user_table, zone_table, trace_tables, user_ids, cells)
    mobility = chain.mobility(coverage, ids)
    network = MovingNetwork(the_users, the_zones, mobility, chain, _time_zone=shown_in, **origin)
    return network, hold_out(fitting, coverage, slots, ids) if slots else None


def _fit(fitting: dict[str, Any], traces: Table) -> FittedChain:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        chain = fit_chain(**fitting)
    traces.notes.extend(str(warning.message) for warning in caught)
    if chain.period is None and chain.slot_length < _DAY < (span := np.ptp(fitting["time"])):
        traces.notes.append(
            f"{traces.name} spans {counted(span / _DAY, 'day')}, but the forecast is the same at "
            "every hour; --period 1d follows the clock, and --check tells which does better"
        )
    return chain


def _clock(traces: list[Table], options: ReadOptions) -> tuple[str | None, str | None]:
    """The named time zone that a period follows, and failing that the offset to show times at."""
    filled = [table for table in traces if len(table)]
    stated = {options.time_zone} if options.time_zone else set().union(*map(stated_offsets, filled))
    if not stated:
        return None, "UTC" if counts_from_1970(filled[0]) else None
    if len(stated) > 1:
        traces[0].notes.append(
            f"{traces[0].name} has times at {listed(sorted(stated))}, so the period follows UTC; "
            "to follow summer time, name the zone, as in --time-zone Europe/Berlin"
        )
        return None, "UTC"
    if offset := re.fullmatch(r"([+-])(\d\d?):?(\d\d)?", zone := stated.pop()):
        return None, f"{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}"
    return (None, "UTC") if zone.upper() in ("Z", "UTC", "GMT") else (zone, None)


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
        for cell in {users_and_zones.canonical(name.strip()) for name in names} - {""}:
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
