"""Times in their common spellings, as one type that knows what kind of time it holds."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from zonealloc.geo import timezones
from zonealloc.geo.timezones import DAY, EPOCH
from zonealloc.io.arrow import CellError, all_match, first
from zonealloc.io.errors import quoted
from zonealloc.io.options import SECONDS_PER
from zonealloc.model.checks import Floats, Rows

DATED = 1e8  # seconds; times below this count from some start, and are no dates
DATE_FIELDS, TIME_FIELDS = "%[YyGmbBdjxc]", "%[HIMSfXc]"
CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]\.?m\.?)?"
)
_OFFSET = r"\s*(?P<utc>z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?$"
_REST = rf"(?:(?:t|_|:|,?\s+(?:at\s+)?){CLOCK})?{_OFFSET}"
_WEEKDAY = r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_DAY, _NAME, _YEAR = r"(?P<day>\d\d?)", r"(?P<month>[a-z]{3})[a-z]*\.?", r"(?P<year>\d{4}|\d\d)"
_EITHER_ORDER = rf"{_WEEKDAY}{_DAY}[/-](?P<month>\d\d?)[/-]{_YEAR}{_REST}"
_DOTTED = rf"{_WEEKDAY}{_DAY}\. ?(?P<month>\d\d?)\. ?{_YEAR}{_REST}"
_NAMED = rf"{_WEEKDAY}{_DAY}\.?[ /-]{_NAME}[ /-]{_YEAR}{_REST}"
COMPACT = (
    r"^(?P<year>(?:19|20)\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)"
    r"(?:[tT _]?(?P<hour>[0-2]\d)(?P<minute>[0-5]\d)(?P<second>[0-5]\d(?:\.\d+)?)?)?"
)
# Hours may run past a day, as in timetables and in a spreadsheet's durations.
ELAPSED = (
    r"^(?:(?P<days>\d{1,6}) days?,? )?"
    r"(?P<hours>\d{1,6}):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:[.,]\d+)?)$"
)
# Rarer spellings, each with its rewriting into one of the usual ones.
_RESPELLINGS = (
    (r"(\d) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일] ?", r"\1-\2-\3 "),
    (r"^(\d{4})[:_](\d\d)[:_](\d\d)", r"\1-\2-\3"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)([t _]\d\d?[:.-]\d\d)", r"\1-\2-\3\4"),
    (r"^((?:19|20)\d{6})-(\d{6})", r"\1t\2"),
    (r"^(\d+[-/.]\d+[-/.]\d+)(?:[t_-]|,? +)(\d\d?)[.:_h-](\d\d)[.:_m-](\d\d)s?", r"\1 \2:\3:\4"),
    (r"^(\d+[-/.]\d+[-/.]\d+)(?:[t_]|,? +)(\d\d?)[.h](\d\d)\b", r"\1 \2:\3"),
    (r"^(\d+[-/.]\d+[-/.]\d+)[t_ ](\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"(\d)(?:st|nd|rd|th)\b", r"\1"),
    (r"^(\w+ \w+ +\d+) (\d+:[\d:]+) ((?:gmt|utc)?[+-]\d\d:?\d\d) (\d{4})$", r"\1 \4 \2 \3"),
    (r"(z|[+-]\d\d:?\d\d) ?(?:\[[\w/+-]+\]|\([\w ]+\)|[a-z]{3,5})$", r"\1"),
    (r"\s+(?:uhr)?$", ""),
)
_SPELLINGS = (
    rf"{_WEEKDAY}(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.]{_DAY}{_REST}",
    _EITHER_ORDER,
    _DOTTED,
    _NAMED,
    rf"{_WEEKDAY}{_NAME} +{_DAY},? {_YEAR}{_REST}",
    rf"{_WEEKDAY}{_NAME} +{_DAY} {CLOCK} (?P<utc>utc |gmt )?(?P<year>\d{{4}})$",
    COMPACT + _OFFSET,
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_SPREADSHEET_1970 = 25569.0  # days


class Kind(StrEnum):
    INSTANT = "times with a time zone"
    LOCAL = "times without a time zone"
    DATE = "dates"
    CLOCK = "times of day"
    NUMBER = "numbers"
    NAME = "names"


class Times(NamedTuple):
    """A column of times. Only those of one kind can be compared.

    Attributes:
        values: Seconds: from 1970 in UTC for instants, from 1970 on their own clock for local
            times and dates, and from midnight for times of day. Numbers and names are themselves.
        zone: The clock that the times are on, or that instants were given in, if that is known.
        unit: The seconds that a number stands for, if that is known.
        later: For instants that were local times, their other meaning in a repeated hour.
        placed: Whether they were local times, which their zone made instants.
    """

    kind: Kind
    values: NDArray[Any]
    zone: str | None = None
    unit: float | None = None
    later: Floats | None = None
    placed: bool = False

    @property
    def dated(self) -> bool:
        return self.kind in (Kind.INSTANT, Kind.LOCAL, Kind.DATE)

    def take(self, rows: Rows) -> Times:
        later = None if self.later is None else self.later[rows]
        return self._replace(values=self.values[rows], later=later)

    def in_seconds(self) -> Times:
        """Numbers with a unit as times of day."""
        if self.unit is None:
            return self
        return Times(Kind.CLOCK, _scaled(self.values, self.unit), self.zone)

    def moments(self) -> Times:
        """Dates and local times as instants if their zone is known, and else as local times."""
        if self.kind is Kind.INSTANT or self.zone is None:
            return self._replace(kind=Kind.LOCAL) if self.kind is Kind.DATE else self
        early, late = timezones.instants(self.values, self.zone)
        if self.kind is Kind.DATE:  # a day starts once, even where the clocks change at midnight
            late = early
        for row in np.flatnonzero(early > late)[:1]:
            raise CellError(
                int(row),
                f"{written(self.values[[row]], None)[0]} does not exist in {self.zone}, where the "
                "clocks go forward then; if the times ignore summer time, pass their offset from "
                "UTC, as in --time-zone +01:00",
            )
        later = late if (early < late).any() else None
        return Times(Kind.INSTANT, early, self.zone, later=later, placed=True)

    def on_clock(self, zone: str | None) -> Floats | None:
        """Moments as local times, or None if only one of they and the clock has a zone."""
        if (self.kind is Kind.INSTANT) != (zone is not None):
            return None
        return self.values if zone is None else self.values + timezones.offsets(self.values, zone)


def _scaled(values: Floats, unit: float) -> Floats:
    if unit == DAY:  # a day's fraction is not exact in binary, and a hair short is the wrong slot
        return np.round(values * DAY, 3)
    return values * unit if unit >= 1 else values / round(1 / unit)


def from_typed(column: pa.ChunkedArray, zone: str | None) -> Times:
    """Arrow's dates, timestamps, times of day and durations. `zone` is for those without one."""
    if is_date := pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("ms"))
    ticks = column.cast(pa.int32() if pa.types.is_time32(column.type) else pa.int64()).to_numpy()
    seconds = _scaled(ticks, SECONDS_PER[column.type.unit])
    if not pa.types.is_timestamp(column.type):
        return Times(Kind.CLOCK, seconds, zone)
    if own := column.type.tz:
        return Times(Kind.INSTANT, seconds, own if timezones.time_zone(own) else "UTC")
    return Times(Kind.DATE if is_date else Kind.LOCAL, seconds, zone)


def from_numbers(values: Floats, unit: str | None, zone: str | None) -> Times:
    """Unix times, a spreadsheet's dates, or small numbers. After 1973, the size tells the unit."""
    low, high = float(values.min()), float(values.max())
    if unit == "days" and high > _SPREADSHEET_1970:
        return Times(Kind.LOCAL, _scaled(values - _SPREADSHEET_1970, DAY), zone)
    if unit is None and _SPREADSHEET_1970 < low <= high < min(60000, low + 1000):
        raise CellError(
            0,
            f"{values[0]:.15g} could be a spreadsheet's date or a number of seconds; "
            "pass --time-unit days or --time-unit s",
        )
    if unit is None and high >= DATED:
        size, smallest = np.searchsorted([1e11, 1e14, 1e17], [high, low])
        if size != smallest:
            raise CellError(
                int(values.argmin()),
                f"{low:.15g} and {high:.15g} seem to be in different units; "
                "mend the column, or pass its unit, as in --time-unit ms",
            )
        unit = ("s", "ms", "us", "ns")[size]
    if unit is None or high * SECONDS_PER[unit] < DATED:
        return Times(Kind.NUMBER, values, zone, SECONDS_PER.get(unit or ""))
    return Times(Kind.INSTANT, _scaled(values, SECONDS_PER[unit]), "UTC")


def from_text(text: pa.ChunkedArray, order: str | None, zone: str | None) -> Times:
    """Dates with or without a time, or times of day. `order` is that of --date-order."""
    if all_match(text, ELAPSED):
        return Times(Kind.CLOCK, _elapsed(text), zone)
    if all_match(text[:1], clock := f"(?i)^{CLOCK}$"):
        if (row := first(pc.invert(pc.match_substring_regex(text, clock)))) is not None:
            raise CellError(
                row, f"{quoted(text[row])} is not a time of day, as {quoted(text[0])} is"
            )
        full = pc.replace_substring_regex(text, "^", "1970-01-01 ", max_replacements=1)
        return Times(Kind.CLOCK, _parse(full, None, text)[0], zone)
    seconds, zoned = _parse(text, order, text)
    if not zoned.any():
        whole = not (seconds[:1] % DAY).any() and all_match(text, "^[^:]*$")
        return Times(
            Kind.DATE if whole and not (seconds % DAY).any() else Kind.LOCAL, seconds, zone
        )
    if zoned.all():
        return Times(Kind.INSTANT, seconds)
    if zone is None:
        row = int(zoned.argmin())
        raise CellError(
            row,
            f"{quoted(text[row])} has no time zone, but {quoted(text[int(zoned.argmax())])} has; "
            "pass the zone of those without, as in --time-zone UTC",
        )
    rows, later = np.flatnonzero(~zoned), seconds.copy()
    try:
        found = Times(Kind.LOCAL, seconds[rows], zone).moments()
    except CellError as error:
        raise CellError(int(rows[error.row]), error.reason) from None
    seconds[rows], later[rows] = found.values, found.values if found.later is None else found.later
    return found._replace(values=seconds, later=None if found.later is None else later)


def _parse(
    text: pa.ChunkedArray, order: str | None, cells: pa.ChunkedArray
) -> tuple[Floats, NDArray[np.bool_]]:
    """The seconds, and which of them state an offset. Errors quote the `cells`."""
    for zone in (None, "UTC"):
        try:
            seconds = from_typed(text.cast(pa.timestamp("us", zone)), None).values
            return seconds, np.full(len(text), zone is not None)
        except pa.ArrowInvalid:
            continue
    folded = pc.replace_substring_regex(pc.utf8_lower(text), r"[\x{a0}\x{202f}]", " ")
    folded = folded.combine_chunks()
    seconds, zoned = np.empty(len(text)), np.zeros(len(text), dtype=bool)
    left = np.arange(len(text))
    for attempt, spelling in enumerate(2 * _SPELLINGS):
        if attempt == len(_SPELLINGS):
            for rare, usual in _RESPELLINGS:
                folded = pc.replace_substring_regex(folded, rare, usual)
        parts = pc.extract_regex(folded.take(left), spelling)
        matched = parts.is_valid().to_numpy(zero_copy_only=False)
        rows, left = left[matched], left[~matched]
        if len(rows):
            try:
                seconds[rows], zoned[rows] = _assemble(parts.drop_null(), spelling, order)
            except CellError as error:
                row = int(rows[error.row])
                raise CellError(row, f"{quoted(cells[row])} {error.reason}") from None
        if not len(left):
            return seconds, zoned
    raise CellError(
        int(left[0]),
        f"{quoted(cells[int(left[0])])} is not a time; write it like 2025-03-31 14:05:00+02:00, "
        "or pass its form, as in --time-format '%Y-%j %H:%M'",
    )


def from_format(text: pa.ChunkedArray, form: str, zone: str | None) -> Times:
    """By Python's `strptime`. Arrow's has no fractions of a second, and accepts 30 February."""
    seconds, idle_half = np.empty(len(text)), "%p" in form and "%I" not in form
    for row, cell in enumerate(text.to_pylist()):
        try:
            time = datetime.strptime(cell, form)
            if idle_half and time.strftime("%p").lower() not in cell.lower():
                raise ValueError("beside %H, strptime reads PM and then ignores it")
            seconds[row] = time.replace(tzinfo=time.tzinfo or UTC).timestamp()
        except (ValueError, OverflowError):
            reason = f"{quoted(cell)} does not fit --time-format {quoted(form)}"
            raise CellError(row, reason) from None
    if not re.search(DATE_FIELDS, form):
        midnight = datetime(1900, 1, 1, tzinfo=UTC).timestamp()  # strptime's default date
        return Times(Kind.CLOCK, seconds - midnight, "UTC" if "%z" in form else zone)
    if "%z" in form:
        return Times(Kind.INSTANT, seconds)
    if zone and not re.search("%[YyGxc]", form):
        raise CellError(0, f"--time-format has no year, so the clock of {zone} cannot be followed")
    return Times(Kind.LOCAL if re.search(TIME_FIELDS, form) else Kind.DATE, seconds, zone)


def _elapsed(text: pa.ChunkedArray) -> Floats:
    """The seconds of cells that all match `ELAPSED`."""
    parts, seconds = pc.extract_regex(text, ELAPSED), np.zeros(len(text))
    for name, size in {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}.items():
        seconds += size * _number(pc.struct_field(parts, name))
    return seconds


def _number(digits: pa.Array) -> Floats:
    """0 for a field that is left out."""
    digits = pc.utf8_lpad(pc.replace_substring(digits, ",", "."), 1, "0")
    return np.asarray(digits.cast(pa.float64()))


def _assemble(
    parts: pa.StructArray, spelling: str, order: str | None
) -> tuple[Floats, NDArray[np.bool_]]:
    """The seconds that the matched fields spell, and whether each states its offset."""

    def text(name: str) -> pa.Array:
        return (
            parts.field(name)
            if name in [field.name for field in parts.type]
            else pa.repeat("", len(parts))
        )

    def begins(name: str, pattern: str) -> NDArray[np.bool_]:
        found = pc.match_substring_regex(text(name), f"^{pattern}")
        return np.asarray(found.to_numpy(zero_copy_only=False))

    def number(name: str) -> Floats:
        return _number(text(name))

    year, day, hour = number("year"), number("day"), number("hour")
    if begins("month", "[a-z]").any():
        month = pc.index_in(text("month"), pa.array(_MONTHS)).fill_null(-1).to_numpy() + 1
    else:
        month = number("month")
    if spelling in (_EITHER_ORDER, _DOTTED, _NAMED):
        if order == "ymd":
            if (long := begins("year", r"\d{4}")).any():
                raise CellError(int(long.argmax()), "has the year last, against --date-order ymd")
            year, day = day, year
        elif order is None:
            fits = begins("day", r"\d\d") & (month <= 12) & (year >= 1) & (year <= 31)
            # With dots or a month's name the day is first, unless the years would then differ.
            if fits.all() and (spelling is _EITHER_ORDER or np.ptp(year) > 0):
                raise CellError(
                    0,
                    "could have the year first or last; write years with four digits, "
                    "or pass --date-order ymd, --date-order dmy or --date-order mdy",
                )
            order = _date_order(day, month) if spelling is _EITHER_ORDER else "dmy"
        if order == "mdy" and spelling is not _NAMED:
            day, month = month, day
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    twelve_hour = begins("half", ".")
    valid = (month >= 1) & (month <= 12) & (hour <= np.where(twelve_hour, 12, 24))
    hour = np.where(twelve_hour, hour % 12 + 12 * begins("half", "p"), hour)
    months = ((year - 1970) * 12 + month - 1).astype("int64").astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("int64")
    minute, second = number("minute"), number("second")
    valid &= (days.astype("datetime64[M]") == months) & (minute < 60) & (second < 61)
    if not valid.all():
        raise CellError(int(valid.argmin()), "is not a date and time that exists")
    offset = np.where(begins("sign", "-"), -60, 60) * (60 * number("hours") + number("minutes"))
    seconds = days.astype("int64") * 86400.0 + hour * 3600 + minute * 60 + second - offset
    return seconds, begins("sign", ".") | begins("utc", ".")


def _date_order(leading: Floats, following: Floats) -> str:
    if (leading > 12).any() or (leading == following).all():
        return "dmy"
    if (following > 12).any():
        return "mdy"
    raise CellError(
        int((leading != following).argmax()),
        "could have the day or the month first; pass --date-order dmy or --date-order mdy",
    )


def written(seconds: Floats, zone: str | None) -> list[str]:
    """As '2025-03-31 14:05+02:00' on the clock of `zone`, or without one as they stand."""
    seconds = np.clip(seconds, -6e10, 2.5e11)
    ahead = np.zeros(len(seconds)) if zone is None else timezones.offsets(seconds, zone)
    local = np.rint((seconds + ahead) * 1e6).astype(np.int64)
    spec = "microseconds" if (local % 10**6).any() else "seconds"
    spec = spec if (local % (60 * 10**6)).any() else "minutes"
    texts = []
    for clock, minutes in zip(local.tolist(), (ahead // 60).astype(int).tolist(), strict=True):
        text = (EPOCH + timedelta(microseconds=clock)).isoformat(" ", spec)
        offset = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
        texts.append(text + offset * (zone is not None))
    return texts
