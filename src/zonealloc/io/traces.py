"""Traces of (user, time, position) from a table."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io import parties, places, schemas, times
from zonealloc.io.cells import first
from zonealloc.io.errors import quoted
from zonealloc.io.numbers import plain
from zonealloc.io.options import SECONDS_PER, ReadOptions
from zonealloc.io.sources import Source
from zonealloc.io.table import Table
from zonealloc.model.checks import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Traces:
    """One value per point, named as the arguments of `fit_chain` are.

    `time` is in seconds. Either `lat` and `lon` or `cell` is None.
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
    """Read traces from a file or a data frame. Positions are preferred to cell ids."""
    options = options or ReadOptions()
    table = Table(source, schemas.TRACES, options, [])
    columns = trace_columns(table, prefer_cells=False)
    parties.finish([table], options)
    return Traces(*columns, tuple(table.notes))


def trace_columns(
    table: Table, prefer_cells: bool
) -> tuple[pa.ChunkedArray, Floats, Floats | None, Floats | None, pa.ChunkedArray | None]:
    if not len(table):
        raise table.error("there are no points below the header")
    user, time = parties.keys(table, "user"), _seconds(table)
    if (prefer_cells or not places.has_points(table)) and table.has("cell"):
        return user, time, None, None, parties.keys(table, "cell")
    return user, time, *places.read_points(table), None


def _seconds(table: Table) -> Floats:
    role = "date" if not table.has("time") and table.offers("date") else "time"
    column, options = table.raw(role), table.options
    if column.null_count:
        raise table.error("the time is empty", first(column.is_null()), role)
    with table.blame(role):
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            return times.from_timestamps(column, options)
        if pa.types.is_duration(column.type):
            return times.from_numbers(column.cast(pa.int64()).to_numpy(), column.type.unit)[0]
        text = table.text(role, required=True)
        if times.all_match(text, f"(?i)^{times.CLOCK}$"):
            return times.from_text(_with_date(table, text), options)
        numeric = plain(text[:1]) is not None or times.all_match(text[:1], r"^[\d ,.]*,[\d ,.]*$")
        if not numeric or (
            options.time_unit is None and times.all_match(text, times.COMPACT + "$")
        ):
            return times.from_text(text, options)
        unit = options.time_unit or _unit_in(table.header(role) or "")
        seconds, taken = times.from_numbers(table.numbers(role), unit)
    if unit is None and seconds.max() < 1e8:
        if role == "time" and table.has("date") and len(pc.unique(table.text("date"))) > 1:
            raise table.error(
                "times that are plain numbers cannot be joined to the dates; write them as "
                f"14:05:00, or if they need no date, pass --ignore {quoted(table.header('date'))}",
                0,
                role,
            )
        table.notes.append(f"{table.name}: times are read in {taken}; if not so, pass --time-unit")
    return seconds


def _with_date(table: Table, clock: pa.ChunkedArray) -> pa.ChunkedArray:
    if table.has("date"):
        dates = table.text("date", required=True).cast(pa.string())
        dates = pc.replace_substring_regex(dates, r"[T ]00:00:00(\.0+)?$", "")
    else:
        table.notes.append(f"{table.name}: the times have no date, so all are taken as one day's")
        dates = "1970-01-01"
    return pc.binary_join_element_wise(dates, clock.cast(pa.string()), " ")


def _unit_in(header: str) -> str | None:
    """'ms' for 'time (ms)' or 'time_ms'."""
    unit = (schemas.unit(header) or header.rpartition("_")[2]).casefold()
    unit = {"sec": "s", "seconds": "s", "minutes": "min", "hours": "h", "μs": "us"}.get(unit, unit)
    return unit if unit in SECONDS_PER else None
