"""Traces of (user, time, position) from a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from zonealloc.geo.timezones import DAY
from zonealloc.io.arrow import distinct, is_text, simple, take
from zonealloc.io.errors import quoted
from zonealloc.io.formats.sources import Source
from zonealloc.io.options import FILE, ReadOptions
from zonealloc.io.parsing.repeated_hour import second_pass
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.time_column import read_when, refuse_zone_column
from zonealloc.io.parsing.times import DATED, Kind, Times
from zonealloc.io.read import places, users_and_zones
from zonealloc.io.read.inputs import account_for_rest, check_constants, open_tables
from zonealloc.io.read.layouts import file_names
from zonealloc.io.read.survey import all_faults
from zonealloc.io.schemas import TRACES
from zonealloc.model.checks import Floats

# The users, the times, and either latitudes and longitudes or cells.
TraceColumns: TypeAlias = tuple[
    pa.ChunkedArray, Times, Floats | None, Floats | None, pa.ChunkedArray | None
]


@dataclass(frozen=True, eq=False, repr=False)
class Traces:
    """One value per point, named as the arguments of `fit_chain` are.

    Attributes:
        user: Whose point it is, as Arrow text.
        time: Seconds, since 1970 in UTC if the table has dates.
        lat, lon: Degrees, or None if the table has only cell ids.
        cell: The cell's id as Arrow text, or None if the table has positions.
        notes: What the reader assumed or left out, in sentences.
    """

    user: pa.ChunkedArray
    time: Floats
    lat: Floats | None
    lon: Floats | None
    cell: pa.ChunkedArray | None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Traces({len(self.time):,} points)"


def read_traces(source: Source, *, options: ReadOptions | None = None) -> Traces:
    """Read traces from files or a data frame. Positions are preferred to cell ids.

    Args:
        source: As for `read_network`. A file with no user column is one user, named after it.
        options: Settles what the table leaves open, such as the order of day and month.

    Returns:
        The points, in the table's order.

    Raises:
        FileError: The table cannot be used, or its times could mean two things.

    Example:
        >>> from zonealloc import io
        >>> points = {"user": ["a", "a"], "time": ["08:00", "08:10"], "cell": ["north", "south"]}
        >>> io.read_traces(points).time.tolist()
        [28800.0, 29400.0]
    """
    options = options or ReadOptions()
    tables = open_tables(source, TRACES, options, [])
    check_constants(tables)
    with all_faults(tables):
        user, time, lat, lon, cell = trace_columns(tables, prefer_cells=False)
        account_for_rest(tables)
    return Traces(user, time.values, lat, lon, cell, tuple(dict.fromkeys(tables[0].notes)))


def trace_columns(tables: list[Table], prefer_cells: bool) -> TraceColumns:
    """The columns of all the tables, end to end."""
    if not (filled := [table for table in tables if len(table)]):
        raise tables[0].error("there are no points below the header")
    positions = all(map(places.has_points, filled))
    by_cell = (prefer_cells or not positions) and all(table.has("cell") for table in filled)
    names = file_names([file for table in tables for file in table.sheet.files])
    users, times, points, cells = [], [], [], []
    for table in filled:
        if table.options.empty == "drop" and (by_cell or positions):
            roles = ["cell"] if by_cell else ["lat", "lon"]
            table.drop_empty(~np.all(list(map(table.filled, roles)), axis=0))
        user = users_and_zones.keys(table, "user") if table.has("user") else _by_file(table, names)
        user, time = _read_times(table, user)
        users.append(user)
        times.append(time)
        if by_cell:
            cells.append(users_and_zones.keys(table, "cell"))
        else:
            points.append(places.read_points(places.require_places(table)))
        if not table.has("user"):
            _check_one_user(table, user, time.values)
    time = times[0] if len(filled) == 1 else _on_one_clock(filled, times)
    if by_cell:
        return _chain(users), time, None, None, _chain(cells)
    lat, lon = points[0] if len(filled) == 1 else map(np.concatenate, zip(*points, strict=True))
    return _chain(users), time, lat, lon, None


def _read_times(table: Table, user: pa.ChunkedArray) -> tuple[pa.ChunkedArray, Times]:
    """The users of the points that are kept, and their instants, local times or seconds."""
    refuse_zone_column(table, parts := read_when(table, names=False))
    if (time := parts.get("moment")) is None:
        time = parts.get("time") or parts["date"]
        if time.kind is Kind.NUMBER and time.unit is None:
            if time.values.max() >= DATED:
                raise table.error(
                    "these times could be dates with an hour, or Unix times; "
                    "pass --time-format %Y%m%d%H or --time-unit s",
                    0,
                    "time",
                )
            table.notes.append(f"{table.name}: times are read in s; if not so, pass --time-unit")
        elif time.kind is Kind.CLOCK and time.values.max() <= DAY:
            if header := table.unread_time(by_cells=True):
                raise table.doubt([header], "date", "the date")
            table.notes.append(f"{table.name}: the times have no date, so all are one day's")
        return user, Times(Kind.CLOCK, time.in_seconds().values)
    if time.later is not None:
        twice = np.flatnonzero(time.values != time.later)
        second, doubtful = second_pass(table, distinct(user)[0], time.values, twice, points=True)
        time.values[second] = time.later[second]
        if len(doubtful):
            kept = np.delete(np.arange(len(table)), doubtful)
            table.keep(kept)
            return take(user, kept), time.take(kept)
    return user, time


def _on_one_clock(tables: list[Table], times: list[Times]) -> Times:
    """The times of files with different columns, which must be of one kind."""
    kinds = [time.kind if time.values.max() >= DATED else Kind.CLOCK for time in times]
    for table, kind in zip(tables, kinds, strict=True):
        if kind is not kinds[0]:
            zoned = Kind.CLOCK not in (kind, kinds[0])
            cure = "pass the zone of those without, as in --time-zone UTC" if zoned else "add dates"
            raise table.error(f"this has {kind}, but {tables[0].name} has {kinds[0]}; {cure}")
    zones = {time.zone for time in times}
    values = np.concatenate([time.values for time in times])
    return Times(kinds[0], values, zones.pop() if len(zones) == 1 else None)


def _chain(texts: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    kind = texts[0].type if len(texts) == 1 else pa.large_string()
    return pa.chunked_array([chunk for text in texts for chunk in text.cast(kind).chunks], kind)


def _by_file(table: Table, names: dict[str, str]) -> pa.ChunkedArray:
    sheet = table.sheet
    if len(sheet.files) > 1 and FILE in (table.header(r) for r in table.mapped):
        more = ", and if all are of one user, --set traces.user=NAME"
        raise table.missing("user", ", and the files' names are not the users'", more)
    own = [names[file.name] for file in sheet.files] or ["1"]
    whose = "each file is one user, such as" if len(own) > 1 else "all the points are of the user"
    table.notes.append(f"{table.name} has no column 'user', so {whose} {quoted(own[0])}")
    rows = np.zeros(len(table), np.intp) if sheet.file_of is None else sheet.file_of
    return take(pa.chunked_array([own]), rows)


def _check_one_user(table: Table, user: pa.ChunkedArray, time: Floats) -> None:
    """Stop if times repeat, and a column of few values would tell those points apart."""

    def count(*columns: object) -> int:
        return len(distinct(*(pa.chunked_array(column) for column in columns))[1])

    if not table.unused() or (moments := count(user, [time])) > 0.9 * len(table):
        return
    for index in table.unused():
        column, header = simple(table.sheet.columns[index]), quoted(table.sheet.headers[index])
        if not (is_text(column) or pa.types.is_integer(column.type)):
            continue
        if count(column) <= len(table) / 2 and count(user, [time], column) > 1.1 * moments:
            raise table.error(
                f"there is no column 'user', but the times repeat; if {header} tells the users "
                f"apart, pass --column traces.user={header}, and if not, --ignore {header}"
            )
