"""Times in their common spellings, as seconds since 1970 in UTC."""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from zonealloc.io.arrow import CellError, first
from zonealloc.io.errors import quoted
from zonealloc.io.options import SECONDS_PER, ReadOptions
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InputError

# The earliest and the latest that each time can mean. They differ in the hour that a clock repeats.
Readings: TypeAlias = tuple[Floats, Floats]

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
    (r"^(\w+ \w+ +\d+) (\d+:[\d:]+) ([+-]\d{4}) (\d{4})$", r"\1 \4 \2 \3"),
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


def from_timestamps(stamps: pa.ChunkedArray, options: ReadOptions) -> Readings:
    if not pa.types.is_timestamp(stamps.type):
        stamps = stamps.cast(pa.timestamp("ms"))
    ticks = stamps.cast(pa.int64()).to_numpy()
    seconds: Floats = ticks / round(1 / SECONDS_PER[stamps.type.unit])
    return from_local(seconds, None if stamps.type.tz else options.time_zone)


def from_numbers(values: Floats, unit: str | None) -> tuple[Floats, str]:
    """The seconds, and the unit taken. Dates after 1973 tell their unit by their size."""
    if not np.isfinite(values).all():
        raise CellError(int(np.argmin(np.isfinite(values))), "a time must be finite")
    if unit is None:
        low, high = float(values.min()), float(values.max())
        size, smallest = np.searchsorted([1e11, 1e14, 1e17], [high, low])
        if size != smallest:
            raise CellError(
                int(values.argmin()),
                f"{low:.15g} and {high:.15g} seem to be in different units; "
                "mend the column, or pass its unit, as in --time-unit ms",
            )
        if may_be_days(values):
            raise CellError(
                0,
                f"{values[0]:.15g} could be a spreadsheet's date or a number of seconds; "
                "pass --time-unit days or --time-unit s",
            )
        unit = ("s", "ms", "us", "ns")[size]
    if unit == "days":
        # A day's fraction is not exact in binary, and a hair short of a slot is the wrong slot.
        return np.round((values - _SPREADSHEET_1970) * 86400, 3), unit
    scale = SECONDS_PER[unit]
    return (values * scale if scale >= 1 else values / round(1 / scale)), unit


def may_be_days(values: Floats) -> bool:
    """Whether the numbers look like a spreadsheet's dates."""
    return bool(values.min() > _SPREADSHEET_1970 and values.max() < 60000 and np.ptp(values) < 1000)


def from_text(text: pa.ChunkedArray, options: ReadOptions, cite: Callable[[int], str]) -> Readings:
    """`cite` quotes a row as its file has it."""
    for zone in (None, "UTC"):
        try:
            return from_timestamps(text.cast(pa.timestamp("us", zone)), options)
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
                seconds[rows], zoned[rows] = _assemble(
                    parts.drop_null(), spelling, options.date_order
                )
            except CellError as error:
                row = int(rows[error.row])
                raise CellError(row, f"{cite(row)} {error.reason}") from None
        if not len(left):
            break
    if len(left):
        raise CellError(
            int(left[0]),
            f"{cite(int(left[0]))} is not a time; write it like 2025-03-31 14:05:00+02:00, "
            "or pass its form, as in --time-format '%Y-%j %H:%M'",
        )
    if options.time_zone is None and zoned.any() and not zoned.all():
        row = int(zoned.argmin())
        raise CellError(
            row,
            f"{cite(row)} has no time zone, but {cite(int(zoned.argmax()))} has; "
            "pass the zone of those without, as in --time-zone UTC",
        )
    latest = seconds.copy()
    seconds[~zoned], latest[~zoned] = from_local(seconds[~zoned], options.time_zone)
    return seconds, latest


def from_format(text: pa.ChunkedArray, form: str, cite: Callable[[int], str]) -> Floats:
    """Seconds by `strptime`: in UTC if the form has an offset, and else as they stand.

    Arrow's own `strptime` has no fractions of a second, and takes 30 February for 2 March.
    """
    encoded = text.combine_chunks().dictionary_encode()
    codes, seconds = encoded.indices.to_numpy(), []
    for code, cell in enumerate(encoded.dictionary.to_pylist()):
        try:
            time = datetime.strptime(cell, form)
            seconds.append(time.replace(tzinfo=time.tzinfo or UTC).timestamp())
        except (ValueError, OverflowError):
            row = int(np.argmax(codes == code))
            raise CellError(row, f"{cite(row)} does not fit --time-format {quoted(form)}") from None
    return np.asarray(np.array(seconds)[codes])


def from_elapsed(text: pa.ChunkedArray) -> Floats:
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


def from_local(seconds: Floats, zone: str | None) -> Readings:
    if zone is None:
        return seconds, seconds
    if len(far := np.flatnonzero(np.abs(seconds) > 2e11)):
        raise CellError(int(far[0]), "this time is thousands of years away")
    whole = np.floor(seconds)
    local = pa.array(whole.astype("int64"), pa.timestamp("s"))
    try:
        early, late = (
            pc.assume_timezone(local, zone, ambiguous=which, nonexistent="latest").cast(pa.int64())
            for which in ("earliest", "latest")
        )
    except pa.ArrowInvalid:
        raise InputError(
            f"--time-zone {quoted(zone)} is unknown; use a name such as Europe/Berlin"
        ) from None
    return early.to_numpy() + (seconds - whole), late.to_numpy() + (seconds - whole)


def written(seconds: Floats, zone: str | None) -> list[str]:
    """As '2025-03-31 14:05+02:00' on the clock of `zone`, or without one as they stand."""
    from_local(np.zeros(1), zone)  # which refuses an unknown zone
    ticks = np.rint(np.clip(seconds, -6e10, 2.5e11) * 1e6).astype(np.int64)
    stamps = pa.array(ticks, pa.timestamp("us", zone))
    local = pc.local_timestamp(stamps).cast(pa.int64()).to_numpy()
    spec = "microseconds" if (local % 10**6).any() else "seconds"
    spec = spec if (local % (60 * 10**6)).any() else "minutes"
    texts = []
    for clock, ahead in zip(
        local.tolist(), ((local - ticks) // (60 * 10**6)).tolist(), strict=True
    ):
        text = (datetime(1970, 1, 1) + timedelta(microseconds=clock)).isoformat(" ", spec)
        offset = f"{'-' if ahead < 0 else '+'}{abs(ahead) // 60:02}:{abs(ahead) % 60:02}"
        texts.append(text + offset * (zone is not None))
    return texts


def all_match(text: pa.ChunkedArray, pattern: str) -> bool:
    def misses(cells: pa.ChunkedArray) -> bool:
        return first(pc.invert(pc.match_substring_regex(cells, pattern))) is not None

    return not misses(text[:1]) and not misses(text)
