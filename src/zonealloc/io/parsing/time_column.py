"""The one place where a table's cells become times: each column by itself, and then together."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from zonealloc.geo.timezones import DAY, is_offset, offsets, time_zone
from zonealloc.io import schemas
from zonealloc.io.arrow import CellError, all_match, distinct, first, is_text, varies
from zonealloc.io.errors import FileError, quoted
from zonealloc.io.options import SECONDS_PER
from zonealloc.io.parsing import times
from zonealloc.io.parsing.numbers import plain
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.times import DATE_FIELDS, TIME_FIELDS, Kind, Times
from zonealloc.model.checks import Floats

_OFFSET = r"(?i)(?::\d\d|t\d{4})[\d.,]*(?: ?[ap]m)? ?(?P<offset>[+-]\d\d?(?::?\d\d)?|z|utc|gmt)"
_ZONE = re.compile(
    r"(?i)(?:(?<![a-z])|(?<=time|date|tamp)|(?<=ts))(?:utc|gmt)(?: ?[+-][\d:]+)?"
    r"|[a-z]+/[\w/+-]+(?=[)\]]?$)"
)
# Abbreviations, which do not say whether they follow summer time, and names that are misspelt.
_UNKNOWN_ZONE = re.compile(r"[A-Z]{2,3}T|(?:Africa|America|Asia|Australia|Europe|Pacific)/.+")
# As Unix times, these would lie in the 2030s, a second apart.
_DATE_AND_HOUR = r"^20\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d$"
_NO_CLOCK = (
    "a time that cannot be joined to it; pass the times' --time-unit, or their form, as in "
    "--time-format %H%M"
)
_SPELT = {
    "h": "hours?|hrs?",
    "min": "minutes?|mins",
    "s": "sec(ond)?s?",
    "ms": "msecs?|millis|millisec(ond)?s?",
    "us": "μs|[uμ]secs?|micros|microsec(ond)?s?",
    "ns": "nsecs?|nanos|nanosec(ond)?s?",
}


def read_when(table: Table, names: bool) -> dict[str, Times]:
    """The columns 'date' and 'time', and under 'moment' the dated times that they state, if any.

    With `names`, a column may hold words, and numbers that are not times.
    """
    options, dated = table.options, table.offers("date")
    form = options.time_format
    if dated and not table.has("time"):
        date = _column(table, "date", names, form, options.time_unit)
        return _moments(table, "date", date) if date.dated else {"date": date}
    # Beside a column of times, a format without a time of day is that of the dates.
    date_form = form if dated and form and not re.search(TIME_FIELDS, form) else None
    time = _column(table, "time", names, None if date_form else form, options.time_unit)

    def dates() -> Times:
        days = options.time_unit if options.time_unit == "days" else None
        return _column(table, "date", names, date_form, days)

    if dated and time.kind in (Kind.LOCAL, Kind.DATE) and time.values[0] < DAY:
        # A time of day that is stored as a moment gets a date in 1899, 1900 or 1970.
        days, clock = np.divmod(time.values, DAY)
        time = Times(Kind.CLOCK, clock, time.zone) if np.ptp(days) == 0 else time
    if time.dated:
        if dated and (names or np.ptp(time.values) <= DAY):
            wrong = np.zeros(len(table), bool)
            with suppress(FileError):  # the times need no dates, unless those say otherwise
                if (date := dates()).dated:
                    wrong = np.abs(time.values - date.values) > 2 * DAY
            _refuse_dates(table, wrong, "a time on another date")
        return _moments(table, "time", time)
    if not dated:
        return {"time": time}
    date = dates()
    return {"date": date, "time": time} | _joined(table, date, time, names)


def read_slot(table: Table) -> Times:
    """The column 'slot', in which nothing is wrong: what is no number and no time is a name."""
    text = table.text("slot", required=True)
    if (numbers := plain(text)) is not None:
        return Times(Kind.NUMBER, _finite(table, "slot", numbers.to_numpy()))
    with suppress(CellError):
        found = times.from_text(text, table.options.date_order, table.options.time_zone)
        return found.moments() if found.dated else found
    return _names(text)


def stated_offsets(table: Table) -> set[str]:
    """The offsets that times in text are written with, such as '+0200'."""
    role = "time" if table.has("time") else "date"
    if not is_text(table.raw(role)):
        return set()
    found = pc.struct_field(pc.extract_regex(pc.unique(table.text(role)), _OFFSET), "offset")
    return {offset.replace(":", "") for offset in pc.unique(found).drop_null().to_pylist()}


def _column(table: Table, role: str, names: bool, form: str | None, unit: str | None) -> Times:
    column, zone = table.raw(role), _stated_zone(table, role)
    if column.null_count:
        raise table.error(f"the {role} is empty", first(column.is_null()), role)
    if pa.types.is_interval(column.type):
        raise table.error(f"values of type {column.type} cannot be read", role=role)
    if pa.types.is_temporal(column.type):
        if form is not None:
            table.notes.append(f"{table.name} holds times, not text: --time-format is unused")
        found = times.from_typed(column, zone)
    else:
        found = _from_text(table, role, names, form, unit, zone)
    if found.kind is Kind.INSTANT and time_zone(table.mapped.get(role) or "") and zone != "UTC":
        reason = f"these times have a zone of their own, so they cannot be in {zone}"
        raise table.error(reason, role=role)
    if role == "date" and found.kind is Kind.LOCAL and not (found.values % DAY).any():
        return found._replace(kind=Kind.DATE)
    return _without_drift(table, role, found) if table.sheet.books or unit == "days" else found


def _from_text(
    table: Table, role: str, names: bool, form: str | None, unit: str | None, zone: str | None
) -> Times:
    text = table.text(role, required=True)
    numeric = plain(text[:1]) is not None or all_match(text[:1], r"^[\d ,.]*,[\d ,.]*$")
    if form is None and numeric and (unit or not all_match(text, times.COMPACT + "$")):
        values = _finite(table, role, table.numbers(role))
        if unit is None and all_match(text, _DATE_AND_HOUR):
            return Times(Kind.NUMBER, values)
        with table.blame(role):
            # --time-unit may be meant for the dates, or for another table.
            hours = schemas.key(table.header(role) or "") == "hour"
            return times.from_numbers(
                values, (not hours and unit) or _stated_unit(table, role), zone
            )
    if form is None and names and all_match(text, r"^\D*$"):
        return _names(text)
    clock = all_match(text[:1], f"(?i)^{times.CLOCK}$")
    if form and re.search(DATE_FIELDS, form) and clock and table.has("date"):
        dates = table.text("date", required=True).cast(pa.string())
        text = pc.binary_join_element_wise(dates, text.cast(pa.string()), " ")
    # A million rows have few dates and few times of day, and a format is slow to apply.
    codes, rows = distinct(text) if form or clock or role == "date" else (None, None)
    text = text if rows is None else text.take(rows)
    with table.blame(role, rows):
        if form is None:
            found = times.from_text(text, table.options.date_order, zone)
        else:
            found = times.from_format(text, form, zone)
    return found if codes is None else found.take(codes)


def _names(text: pa.ChunkedArray) -> Times:
    words = [schemas.canonical(word).casefold() for word in text.to_pylist()]
    return Times(Kind.NAME, np.array(words, object))


def _finite(table: Table, role: str, values: Floats) -> Floats:
    if not (finite := np.isfinite(values)).all():
        raise table.error("a time must be finite", int(finite.argmin()), role)
    return values


def _without_drift(table: Table, role: str, found: Times) -> Times:
    """A spreadsheet's times drift as a column is filled down, and it shows them rounded."""
    for step, word in (
        ((60, "minute"), (1, "second")) if found.kind in (Kind.LOCAL, Kind.CLOCK) else ()
    ):
        rounded = np.round(found.values / step) * step
        if (drift := np.abs(rounded - found.values)).max() < step / 200:
            for row in np.flatnonzero(drift > 1e-4)[:1]:
                table.notes.append(
                    f"{table.name}, {table.place(row)}: the {role} is {drift[row]:.3f} s off a "
                    f"whole {word}, as in a column that was filled down, so all are rounded"
                )
            return found._replace(values=rounded)
    return found


def _moments(table: Table, role: str, found: Times) -> dict[str, Times]:
    with table.blame(role):
        return ({"date": found} if found.kind is Kind.DATE else {}) | {"moment": found.moments()}


def _joined(table: Table, date: Times, time: Times, names: bool) -> dict[str, Times]:
    """The moments of dates and times of day. With `names`, other pairs stay as they are."""
    clock, numbered = time.in_seconds(), time.kind is Kind.NUMBER
    if not date.dated or clock.kind is not Kind.CLOCK:
        _refuse_dates(table, (date.values != date.values[0]) & (not names), _NO_CLOCK)
        return {}
    if date.kind is Kind.INSTANT:
        # A date may be stored as its midnight. Midnight in UTC tells nothing of the clock.
        given = table.options.time_zone
        for own in filter(None, (given, date.zone, "UTC")):
            if not ((days := date.values + offsets(date.values, own)) % DAY).any():
                date = Times(Kind.DATE, days, given if given and own == "UTC" else own)
                break
    if date.kind is not Kind.DATE:
        midnight = date.values[0] % DAY if date.kind is Kind.INSTANT else 0
        _refuse_dates(table, date.values % DAY != midnight, "a time of day of its own", "time")
        return {"moment": date._replace(values=date.values + clock.values)}
    zone = date.zone if clock.zone == table.options.time_zone else clock.zone
    local = Times(Kind.LOCAL, date.values + clock.values, zone)
    # Where a day has an hour 25, or both 0 and 24, the numbers count hours and are not the clock.
    counts = numbered and (clock.values.max() > DAY or np.ptp(clock.values) == DAY)
    if numbered and names:
        with suppress(CellError):
            return {} if counts else {"moment": local.moments()}
        return {}
    if numbered and clock.values.max() > DAY:
        _refuse_dates(table, clock.values > DAY + 3600, "a time that is more than a day")
        start = date._replace(zone=zone).moments()
        return {"moment": start._replace(values=start.values + clock.values)}
    return _moments(table, "time", local)


def _refuse_dates(table: Table, wrong: NDArray[np.bool_], what: str, spare: str = "date") -> None:
    if wrong.any():
        cure = f"if the {spare} is not needed, pass --ignore {quoted(table.header(spare))}"
        raise table.error(f"this date goes with {what}; {cure}", int(wrong.argmax()), "date")


def refuse_zone_column(table: Table, parts: dict[str, Times]) -> None:
    """Stop if a column of time zones puts local times on another clock than they were read on."""
    time = parts.get("moment") or parts.get("time")
    if time is None or not (time.placed or time.kind in (Kind.LOCAL, Kind.CLOCK)):
        return
    for i in table.unused():
        header, column = table.sheet.headers[i], table.sheet.columns[i]
        if not schemas.TIME_ZONE.fullmatch(schemas.key(header)):
            continue
        cells = pc.unique(table.text_at(i)).drop_null().to_pylist()
        zones = [cell for cell in cells if time_zone(cell)]
        if time.placed or (time.dated and zones and zones == cells):
            # A column of offsets has both of those that a named zone has.
            near = np.append(time.values, () if time.later is None else time.later)
            read, *stated = (
                set(np.unique(offsets(near, z))) for z in [time.zone or zones[0], *zones]
            )
            agree = all(own <= read if time.placed else own == read for own in stated)
        else:
            agree = not varies(column)
        if not agree:
            raise table.error(
                f"the times' zone is in a column of its own, {quoted(header)}, which is not read; "
                "pass it as --time-zone if they share one, or else write them with offsets. If it "
                f"is not their zone, pass --ignore {quoted(header)}"
            )


def _stated_zone(table: Table, role: str) -> str | None:
    """That of --column 'time (UTC)=...', or else of the header, or else of --time-zone."""
    given, header = table.options.time_zone, table.header(role) or ""
    for text in table.mapped.get(role) or "", header:
        if (found := _ZONE.search(text)) and time_zone(found[0]):
            zone = "UTC" if found[0].upper() in ("UTC", "GMT") else found[0]
            if given not in (None, zone):
                table.notes.append(f"{table.name}: {quoted(header)} is in {zone}, not in {given}")
            return zone
    if (stated := table.mapped.get(role)) and not _stated_unit(table, role):
        reason = f"--column gives it {quoted(stated)}, which is no unit of time and no time zone"
        raise table.error(reason, role=role)
    named = schemas.unit(header) or ""
    if given and not is_offset(given) and _UNKNOWN_ZONE.fullmatch(named):
        seasons = (datetime(2025, month, 1, tzinfo=time_zone(given)) for month in (1, 7))
        if named not in map(datetime.tzname, seasons):
            raise table.error(
                f"{quoted(named)} is not known as a name for {given}; pass the zone of these "
                f"times, as in --column {quoted(f'{role} (Asia/Tokyo)={header}')}",
                role=role,
            )
    return given


def _stated_unit(table: Table, role: str) -> str | None:
    """'ms' for 'time (ms)' or 'time_ms'."""
    header = table.mapped.get(role) or table.header(role) or ""
    unit = (schemas.unit(header) or header.rpartition("_")[2]).casefold()
    unit = next((short for short, words in _SPELT.items() if re.fullmatch(words, unit)), unit)
    return unit if unit in SECONDS_PER else None
