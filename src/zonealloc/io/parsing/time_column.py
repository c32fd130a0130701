"""A table's times, from its columns of times and dates in whatever type they have."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io import schemas
from zonealloc.io.arrow import CellError, first, is_text
from zonealloc.io.errors import counted, quoted
from zonealloc.io.options import SECONDS_PER
from zonealloc.io.parsing import times
from zonealloc.io.parsing.numbers import plain
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.times import Readings
from zonealloc.model.checks import Floats

DATED = 1e8  # seconds; times below this count from some start, and are no dates
_OFFSET = r"(?i)(?::\d\d|t\d{4})[\d.,]*(?: ?[ap]m)? ?(?P<offset>[+-]\d\d?(?::?\d\d)?|z|utc|gmt)"
_DAY = 86400
_STRPTIME_DAY = -25567 * _DAY  # 1 January 1900, where a form has no date
_SPELT = {
    "h": "hours?|hrs?",
    "min": "minutes?|mins",
    "s": "sec(ond)?s?",
    "ms": "msecs?|millis|millisec(ond)?s?",
    "us": "μs|[uμ]secs?|micros|microsec(ond)?s?",
    "ns": "nsecs?|nanos|nanosec(ond)?s?",
}


def read_times(table: Table, user: pa.ChunkedArray) -> Floats:
    """Seconds. `user` tells whose each row is, for the hour that a clock repeats."""
    early, late = readings(table)
    with table.blame(_role(table)):
        return _settle(table, user, early, late)


def _role(table: Table) -> str:
    return "date" if not table.has("time") and table.offers("date") else "time"


def readings(table: Table) -> Readings:
    """The earliest and the latest that each row's time can mean."""
    role = _role(table)
    column = table.raw(role)
    if column.null_count:
        raise table.error("the time is empty", first(column.is_null()), role)
    zone, header = table.options.time_zone, table.header(role) or ""
    if zone not in (None, "UTC") and re.search(r"(?i)(utc|gmt)[)\]]?$", header):
        table.notes.append(f"{table.name}: {quoted(header)} is read in UTC, not in {zone}")
        table.options = replace(table.options, time_zone="UTC")
    with table.blame(role):
        if pa.types.is_temporal(column.type) and not pa.types.is_time(column.type):
            if table.options.time_format is not None:
                table.notes.append(f"{table.name} holds times, not text: --time-format is unused")
            return _from_typed(table, role)
        return _from_text(table, role)


def stated_offsets(table: Table) -> set[str]:
    """What the times say of their zone: its name, or offsets such as '+0200'."""
    column = table.raw(role := _role(table))
    if pa.types.is_temporal(column.type):
        return {zone} if (zone := getattr(column.type, "tz", None)) else set()
    if not is_text(column) or not len(column) or not re.search(_OFFSET, str(column[0])):
        return set()
    found = pc.struct_field(pc.extract_regex(pc.unique(table.text(role)), _OFFSET), "offset")
    return {offset.replace(":", "") for offset in pc.unique(found).drop_null().to_pylist()}


def counts_from_1970(table: Table) -> bool:
    """Whether the times are Unix times, and so in UTC."""
    text = table.part(np.zeros(1, np.intp)).text(_role(table))
    if table.options.time_format or table.options.time_unit == "days":
        return False
    compact = table.options.time_unit is None and times.all_match(text, times.COMPACT + "$")
    return not compact and (number := plain(text)) is not None and number[0].as_py() >= DATED


def _from_typed(table: Table, role: str) -> Readings:
    column = table.raw(role)
    if pa.types.is_duration(column.type):
        return _on_dates(
            table, times.from_numbers(column.cast(pa.int64()).to_numpy(), column.type.unit)[0]
        )
    if pa.types.is_interval(column.type):
        raise table.error(f"values of type {column.type} cannot be read", role=role)
    if role == "time" and table.offers("date") and not getattr(column.type, "tz", None):
        # A time of day that is stored as a moment gets a date in 1899, 1900 or 1970.
        days, clock = np.divmod(
            times.from_timestamps(column, replace(table.options, time_zone=None))[0], _DAY
        )
        if days.min() == days.max() <= 0:
            return _on_dates(table, clock)
    return times.from_timestamps(column, table.options)


def _from_text(table: Table, role: str) -> Readings:
    text, options = table.text(role, required=True), table.options
    clock = times.all_match(text, f"(?i)^{times.CLOCK}$")

    def cite(row: int) -> str:
        dated = clock and table.has("date")
        return quoted(text[row]) + (f" on {quoted(table.text('date')[row])}" if dated else "")

    if (form := options.time_format) is not None:
        if not re.search("%[djxcUWV]", form):
            return _on_dates(table, times.from_format(text, form, cite) - _STRPTIME_DAY)
        if clock and role == "time" and table.has("date"):
            text = _with_date(table, text)
        seconds = times.from_format(text, form, cite)
        return times.from_local(seconds, None if "%z" in form else options.time_zone)
    if times.all_match(text, times.ELAPSED):
        return _on_dates(table, times.from_elapsed(text))
    if clock:
        return times.from_text(_with_date(table, text), options, cite)
    numeric = plain(text[:1]) is not None or times.all_match(text[:1], r"^[\d ,.]*,[\d ,.]*$")
    if not numeric or (options.time_unit is None and times.all_match(text, times.COMPACT + "$")):
        return times.from_text(text, options, cite)
    return _from_numbers(table, role)


def _from_numbers(table: Table, role: str) -> Readings:
    unit = table.options.time_unit or _unit_in(table.mapped.get(role) or table.header(role) or "")
    seconds, taken = times.from_numbers(table.numbers(role), unit)
    if seconds.max() < DATED and role == "time" and table.offers("date"):
        if unit is not None and seconds.max() <= _DAY:
            return _on_dates(table, seconds)
        if unit is None and table.has("date") and len(pc.unique(table.text("date"))) > 1:
            raise table.error(
                "times that are plain numbers cannot be joined to the dates; pass their form, "
                "as in --time-format %H%M, or their --time-unit, or if they need no date, "
                f"--ignore {quoted(table.header('date'))}",
                0,
                role,
            )
    if unit is None and seconds.max() < DATED:
        table.notes.append(f"{table.name}: times are read in {taken}; if not so, pass --time-unit")
    # A spreadsheet counts its days on the local clock.
    local = unit == "days" and seconds.max() >= DATED
    return times.from_local(seconds, table.options.time_zone if local else None)


def _dates(table: Table) -> pa.ChunkedArray | None:
    if not table.has("date"):
        table.notes.append(f"{table.name}: the times have no date, so all are taken as one day's")
        return None
    dates = table.text("date", required=True).cast(pa.string())
    return pc.replace_substring_regex(dates, r"[T ]00:00:00(\.0+)?$", "")


def _with_date(table: Table, clock: pa.ChunkedArray) -> pa.ChunkedArray:
    dates = _dates(table)
    return pc.binary_join_element_wise(dates or "1970-01-01", clock.cast(pa.string()), " ")


def _on_dates(table: Table, clock: Floats) -> Readings:
    """`clock` counts from the midnight of each row's date, as the local clock does."""
    if (clock.max() > _DAY and not table.offers("date")) or (dates := _dates(table)) is None:
        return clock, clock
    zone = None if times.all_match(dates, r":.*(Z|[+-]\d\d:?\d\d)$") else table.options.time_zone
    with table.blame("date"):
        options = replace(table.options, time_zone=None)
        midnight = times.from_text(dates, options, lambda row: quoted(dates[row]))[0]
    return times.from_local(midnight + clock, zone)


def _settle(table: Table, user: pa.ChunkedArray, early: Floats, late: Floats) -> Floats:
    """In the hour that a clock repeats, a track's second pass starts where its rows step back."""
    if not len(twice := np.flatnonzero(early != late)):
        return early
    track = pc.index_in(user, pc.unique(user.take(twice))).fill_null(-1).to_numpy()
    rows = np.flatnonzero(track >= 0)
    rows = rows[np.argsort(track[rows], kind="stable")]
    track, shift = track[rows], (late - early)[rows]
    step, same = np.diff(early[rows], prepend=0), np.diff(track, prepend=-1) == 0
    within = same & (shift > 0) & (np.abs(step) < np.roll(shift, 1))
    backs = np.cumsum(within & (step < 0))
    second = rows[backs > np.maximum.accumulate(np.where(within, 0, backs))]
    seconds = early.copy()
    seconds[second] = late[second]
    disordered = track[same & (np.diff(seconds[rows], prepend=0) < 0)]
    several = np.bincount(track, shift > 0)[track] > 1
    if len(open_rows := rows[(shift > 0) & several & np.isin(track, disordered)]):
        raise CellError(
            int(open_rows.min()),
            "this time occurs twice as the clocks go back, and the user's rows are not in order of "
            "time to tell which is meant; put them in order, or write offsets, as in 02:30+01:00",
        )
    table.notes.append(
        f"{table.name}, {table.place(twice[0])}: the hour that the clocks repeat holds "
        f"{counted(len(twice), 'point')}; {len(second):,} taken as its second pass, as the "
        "user's times step back, and the rest as its first"
    )
    return seconds


def _unit_in(header: str) -> str | None:
    """'ms' for 'time (ms)' or 'time_ms'."""
    unit = (schemas.unit(header) or header.rpartition("_")[2]).casefold()
    unit = next((short for short, words in _SPELT.items() if re.fullmatch(words, unit)), unit)
    return unit if unit in SECONDS_PER else None
