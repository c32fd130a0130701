"""When the slots of a plan from traces are: slot 0 at --start, or else at the last point."""

from __future__ import annotations

from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from zonealloc.geo.timezones import DAY, is_offset
from zonealloc.io.errors import FileError, counted, quoted
from zonealloc.io.formats.sheet import Sheet, as_text
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.time_column import read_when, stated_offsets
from zonealloc.io.parsing.times import DATED, Kind, Times, written
from zonealloc.io.read.slots import SlotNames, Slots
from zonealloc.io.schemas import TRACES
from zonealloc.mobility.clock import Clock
from zonealloc.mobility.estimation.tracks import read_lengths
from zonealloc.model.checks import Ints
from zonealloc.model.errors import InputError


class Start(NamedTuple):
    """Slot 0 and the steps from it.

    Attributes:
        clock: Its `end` is slot 0.
        kind, zone: Those of the traces' times. The zone may be a mere offset.
        last: How many slots from slot 0 the last point is: 0 or fewer.
    """

    clock: Clock
    kind: Kind
    zone: str | None
    last: int

    def slots(self, ticks: Ints) -> Slots:
        """Those so many slots from slot 0, to be matched with a table by time."""
        times = Times(self.kind, self.clock.times(ticks), self.zone)
        numbers = Times(Kind.NUMBER, ticks % len(ticks))
        parts = {"moment" if times.dated else "time": times, "slot": numbers}
        names = forecast_names(self.clock, self.zone, ticks)
        return Slots(np.empty(0, np.intp), parts, names, self.clock.slot_length)


def forecast_names(clock: Clock | None, zone: str | None, numbers: Ints) -> SlotNames:
    columns = {"slot": pa.chunked_array([numbers], pa.int64())}
    if clock is None or clock.end < DATED:
        return SlotNames(columns, [f"slot {number}" for number in numbers])
    labels = written(clock.times(numbers), clock.time_zone or zone)
    return SlotNames(columns | {"time": pa.chunked_array([labels], pa.string())}, labels)


def read_start(traces: list[Table], time: Times, slot_length: Any, start: Any) -> Start:
    table, slot = traces[0], read_lengths(slot_length, None)[0]
    zone = table.options.time_zone or time.zone
    if zone is None and time.kind is Kind.INSTANT:
        stated = sorted(set().union(*map(stated_offsets, filter(len, traces))))
        zone = stated[0] if len(stated) == 1 else "UTC"
        if len(stated) != 1:
            table.notes.append(
                f"{table.name} has times at several offsets, so the period follows UTC; "
                "to follow summer time, name the zone, as in --time-zone Europe/Berlin"
            )
    last = end = float(time.values.max())
    if start is None:
        _note_strays(table, time, slot, zone)
    else:
        # UTC stands in for a clock that is not known, so it cannot tell what a bare time means.
        end = _parse(start, table, time.kind, table.options.time_zone if zone == "UTC" else zone)
        if not (early := time.values <= end).any():
            raise InputError(f"--start {quoted(start)} is before all the points of {table.name}")
        if (last := float(time.values[early].max())) < time.values.max():
            later = counted(len(early) - early.sum(), "point")
            table.notes.append(f"{table.name}: left out {later} after --start")
    named = None if zone is None or is_offset(zone) or not time.dated else zone
    return Start(Clock(slot, slot, named, end), time.kind, zone, round((last - end) / slot))


def _parse(start: Any, traces: Table, kind: Kind, zone: str | None) -> float:
    """As a cell of the traces would be read, but without their --time-format and --time-unit."""
    options = ReadOptions(date_order=traces.options.date_order, time_zone=zone)
    sheet = Sheet("--start", ["time"], [pa.chunked_array([[as_text(start)]], pa.string())])
    try:
        parts = read_when(Table(sheet, TRACES, options, []), names=False)
    except FileError as error:
        reason = str(error).partition(": ")[2].partition(", or pass its form")[0]
        raise InputError(f"--start: {reason}") from None
    time = parts.get("moment") or parts["time"]
    if time.kind is not kind:
        cure = (
            "pass --time-zone, or add or drop its offset"
            if time.dated
            else "write it like 2025-03-31 14:05"
        )
        cure = "write it like 14:05:00" if kind is Kind.CLOCK else cure
        raise InputError(f"--start {quoted(start)} does not suit the traces' {kind}; {cure}")
    if time.later is not None:
        raise InputError(f"--start {quoted(start)} occurs twice; add its offset, as in 02:30+01:00")
    return float(time.values[0])


def _note_strays(table: Table, time: Times, slot: float, zone: str | None) -> None:
    """A device with a wrong clock would put the whole plan years after the traces."""
    tail = np.sort(time.values[time.values >= np.quantile(time.values, 0.9, method="lower")])
    for i in np.argsort(np.diff(tail))[-1:]:
        if (gap := tail[i + 1] - tail[i]) > max(tail[i] - time.values.min(), 10 * slot):
            before = (
                written(tail[[i]], zone)[0] if time.dated else as_text(timedelta(seconds=tail[i]))
            )
            table.notes.append(
                f"{table.name}: slot 0 is at the last point, but all but {len(tail) - i - 1:,} are "
                f"over {counted(gap / DAY, 'day')} earlier; --start '{before}' puts it after those"
            )
