"""The slots of a table by time: one for each value of its columns date, time and slot."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io.arrow import CellError, blank, first, is_text
from zonealloc.io.errors import FileError, counted, printable, quoted
from zonealloc.io.formats.sheet import as_text
from zonealloc.io.parsing import times
from zonealloc.io.parsing.numbers import plain
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.time_column import DATED, counts_from_1970, readings, stated_offsets
from zonealloc.io.read.users_and_zones import canonical
from zonealloc.io.schemas import WHEN
from zonealloc.model.checks import Floats, Rows

# As Unix times, these would lie in the 2030s, a second apart.
_DATE_AND_HOUR = r"^20\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d$"
_PADDING = re.compile(r"^[+0]+|\.0*$")
_SPAN = re.compile(r"(.*?(\d\d?:\d\d)) ?[-–] ?(\d\d?:\d\d)")


class SlotNames(NamedTuple):
    """What results call each slot.

    Attributes:
        columns: For tables: `time` if that is known, and `slot` unless it is the slot's position.
        labels: For people, such as "2025-01-06 10:00" or "slot 3".
    """

    columns: dict[str, pa.ChunkedArray]
    labels: list[str]


class Slots(NamedTuple):
    """The slots in order.

    Attributes:
        of_row: Each row's slot, or −1 where it states none.
        keys: By role, what each slot is matched by: seconds, a number or a word.
        names: What to call them.
        zoned: Whether the times state a time zone, or None if that makes no difference.
    """

    of_row: Rows
    keys: dict[str, list[Hashable]]
    names: SlotNames
    zoned: bool | None


def time_roles(table: Table) -> list[str]:
    return [role for role in WHEN.roles if table.offers(role) and table.has(role)]


def read_slots(table: Table, who: list[str], optional: bool = False) -> Slots:
    """The roles `who` tell apart the rows of one time. With `optional`, a row may state no time.

    Only the first row of each spelling is parsed, as a million rows have few.
    """
    roles = time_roles(table)
    spelling, firsts = distinct_rows(table, roles)
    stated = np.arange(len(firsts))
    if optional:
        sample = table.part(firsts)
        stated = stated[~np.all([blank(sample.raw(role)).to_numpy() for role in roles], axis=0)]
    if not len(stated):
        return Slots(np.full(len(table), -1), {}, SlotNames({}, []), None)
    cells = _Cells(table.part(firsts[stated]), roles)
    position = np.full(len(firsts), -1)
    position[stated] = np.arange(len(stated))
    spelling, source = position[spelling], np.arange(len(stated))
    if cells.late is not None and len(twice := np.flatnonzero(cells.late != cells.keys["time"])):
        second = _second_pass(table, who, spelling, twice)
        again, which = np.unique(spelling[second], return_inverse=True)
        spelling[second], source = len(source) + which, np.append(source, again)
        cells.repeat(source, len(stated))
    ranks = np.array([_ranks(values) for values in cells.keys.values()])
    _, shown, slot = np.unique(ranks, axis=1, return_index=True, return_inverse=True)
    keys = {role: values[shown].tolist() for role, values in cells.keys.items()}
    of_row = np.append(slot.ravel(), -1).astype(np.int32)[spelling]
    return Slots(of_row, keys, cells.names(source, shown), cells.zoned)


def distinct_rows(table: Table, roles: list[str]) -> tuple[Rows, Rows]:
    """Each row's number among the distinct ones in these columns, and the first row of each."""
    codes = np.zeros(len(table), np.int64)
    for i, role in enumerate(roles):
        try:
            own, count = _encoded(table.raw(role))
        except pa.ArrowException:
            raise table.error("values of this type cannot be read", role=role) from None
        codes = _encoded(pa.chunked_array([codes * count + own]))[0] if i else own
    # Numbers are given in order of first use, so each first row sets a new record.
    return codes, np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def _encoded(column: pa.ChunkedArray) -> tuple[Any, int]:
    if pa.types.is_null(column.type):
        return np.zeros(len(column), np.int64), 1
    chunks = pc.dictionary_encode(column, null_encoding="encode").chunks
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in chunks]).astype(np.int64)
    return codes, len(chunks[-1].dictionary)


def _ranks(values: Any) -> Rows:
    """Numbers and times go by size, and words by their first use."""
    _, firsts, rank = np.unique(values, return_index=True, return_inverse=True)
    return np.asarray(firsts[rank] if values.dtype == object else rank)


class _Cells:
    """Each row's keys by role. A date and a time of day make one key, that of the time."""

    def __init__(self, table: Table, roles: list[str]) -> None:
        self._table = table
        self._texts = {role: table.text(role, required=True) for role in roles}
        for role, text in self._texts.items():
            if (starts := _starts(text.to_pylist())) is not None:
                table.sheet.columns[table.peek(role) or 0] = pa.chunked_array([starts])
        self.keys: dict[str, Any] = {role: self._as_labels(role) for role in roles}
        self.late: Floats | None = None
        self.zoned: bool | None = None
        self._parsed = [role for role in roles if self.keys[role] is None]
        if self._parsed == ["date"] and "time" in roles and self.keys["time"].dtype != object:
            self._parsed.append("time")  # such as the hour
        if self._parsed:
            self._parse(roles)

    def _as_labels(self, role: str) -> Any:
        """Small numbers or words, or None for what has to be read as times."""
        text, options = self._table.text(role), self._table.options
        if role != "slot" and pa.types.is_temporal(self._table.raw(role).type):
            return None
        numbers = plain(text)
        if numbers is not None and not np.isfinite(values := numbers.to_numpy()).all():
            raise self._table.error("this is no time", int(np.isfinite(values).argmin()), role)
        if role != "slot" and (options.time_format or options.time_unit == "days"):
            return None
        if numbers is not None:
            dated = values.max() >= DATED or times.all_match(text, times.COMPACT + "$")
            if options.time_unit is None:
                dated = (dated or times.may_be_days(values)) and not times.all_match(
                    text, _DATE_AND_HOUR
                )
            return None if dated and role != "slot" else self._told_apart(role, values)
        if role != "slot" and first(pc.match_substring_regex(text, r"\d")) is not None:
            return None
        with suppress(CellError):
            clock = times.all_match(text, f"(?i)^{times.CLOCK}$")
            full = pc.replace_substring_regex(text, "^", "1970-01-01 " * clock, max_replacements=1)
            return times.from_text(full, options, str)[0]
        self._doubt_names(role, words := text.to_pylist())
        return np.array([canonical(word).casefold() for word in words], object)

    def _doubt_names(self, role: str, words: list[str]) -> None:
        """One cell such as #N/A turns a column of numbers into names."""
        odd = [row for row, word in enumerate(words) if not re.fullmatch(r"-?[0-9.]+", word)]
        if 0 < 2 * len(odd) < len(words):
            self._table.notes.append(
                f"{self._table.name}, {self._table.place(odd[0])}: {quoted(words[odd[0]])} is no "
                "number, so the slots are names, in the order of their first rows"
            )

    def _told_apart(self, role: str, values: Floats) -> Any:
        """Names may be one number: long ids as doubles, or the months 2025.1 and 2025.10."""
        text = self._table.text(role)
        if times.all_match(text, r"^\d{1,18}$"):
            return text.cast(pa.int64()).to_numpy()
        seen: dict[float, str] = {}
        for row, (value, cell) in enumerate(zip(values.tolist(), text.to_pylist(), strict=True)):
            other = seen.setdefault(value, cell)
            if other != cell and _PADDING.sub("", other) != _PADDING.sub("", cell):
                raise self._table.error(
                    f"{quoted(cell)} and {quoted(other)} are the same number; if they are one "
                    "slot, write them alike, and if not, put a letter before each name",
                    row,
                    role,
                )
        return values

    def _parse(self, roles: list[str]) -> None:
        table, role = self._table, self._parsed[-1]
        for label in {"date", "time"}.intersection(roles).difference(self._parsed):
            table = table.part(np.arange(len(table)), without=label)
            table.notes = []  # they would speak of a missing date
        try:
            early, late = readings(table)
        except FileError as error:
            if re.search("is not a time|cannot be joined", str(error)):
                cure = f"; if these are names, pass --column 'slot={table.header(role)}'"
                error.args = (f"{error}{cure}",)
            raise
        if len(self._parsed) > 1:
            del self.keys["date"]
        self.keys[role], self.late = early, late if role == "time" else None
        if table.options.time_zone is None and not counts_from_1970(table):
            self.zoned = bool(stated_offsets(table))
        self._zone = table.options.time_zone or ("UTC" if counts_from_1970(table) else None)

    def repeat(self, source: Rows, originals: int) -> None:
        """Take the rows `source`, of which those past the `originals` mean their later time."""
        assert self.late is not None
        self.keys = {role: values[source] for role, values in self.keys.items()}
        self.keys["time"][originals:] = self.late[source[originals:]]

    def names(self, source: Rows, shown: Rows) -> SlotNames:
        """Of the keys `shown`. `source` has the table's row of each key."""
        rows, columns = source[shown], dict[str, pa.ChunkedArray]()
        texts = {role: text.take(rows).to_pylist() for role, text in self._texts.items()}
        for role in texts:  # Arrow writes a time of day with all its decimals
            if pa.types.is_time(self._table.raw(role).type):
                texts[role] = [re.sub(r"\.0+$", "", text) for text in texts[role]]
        if self._parsed:
            role = self._parsed[-1]
            column, seconds = self._table.raw(role).take(rows), self.keys[role][shown]
            numeric = role == "time" and plain(self._texts[role]) is not None
            numeric |= self._table.options.time_unit == "days"
            typed = pa.types.is_timestamp(column.type)
            twice = len(source) > len(self._table)
            whole = len(self._parsed) > 1 and not (
                is_text(column) and times.all_match(column, f"(?i)^ *{times.CLOCK} *$")
            )
            if seconds.max() >= DATED and (numeric or typed or twice or whole):
                zone = self._zone or getattr(column.type, "tz", None)
                texts = {other: texts[other] for other in texts if other not in self._parsed}
                texts[role] = times.written(seconds, zone)
                if typed and set(self._texts) - {"slot"} == {role}:
                    columns["time"] = _in_seconds(column)
            elif pa.types.is_duration(column.type):
                texts[role] = [as_text(timedelta(seconds=s)) for s in seconds.tolist()]
            elif len(self._parsed) > 1:  # a spreadsheet's dates come with a midnight
                texts["date"] = [re.sub(r"[T ]00:00:00.*", "", date) for date in texts["date"]]
        when = [role for role in ("date", "time") if role in texts]
        if when and not columns:
            joined = map(" ".join, zip(*(texts[role] for role in when), strict=True))
            columns["time"] = _column(list(joined))
        if "slot" in texts:
            columns["slot"] = _column(texts["slot"])
        labels = [
            [self._label(role, text) for text in texts[role]]
            for role in WHEN.roles
            if role in texts
        ]
        return SlotNames(columns, [" ".join(parts) for parts in zip(*labels, strict=True)])

    def _label(self, role: str, text: str) -> str:
        """A bare number needs its header."""
        bare = role not in self._parsed and text.lstrip("-").replace(".", "", 1).isdigit()
        return printable(f"{self._table.header(role)} {text}".lower() if bare else text, 40)


def _starts(cells: list[str]) -> list[str] | None:
    """The starts of spans such as 10:00-11:00, if that is what the cells are.

    After a date, that could be a time with an offset. But one offset serves many times of day, and
    a span ends where another starts.
    """
    spans = list(filter(None, map(_SPAN.fullmatch, cells))) if _SPAN.fullmatch(cells[0]) else []
    if len(spans) < len(cells):
        return None
    starts, ends = ({span[part].zfill(5) for span in spans} for part in (2, 3))
    dated = any(span[1] != span[2] for span in spans)
    if len(starts) != len(ends) or (dated and (len(ends) == 1 or not starts & ends)):
        return None
    return [span[1] for span in spans]


def _in_seconds(stamps: pa.ChunkedArray) -> pa.ChunkedArray:
    with suppress(pa.ArrowInvalid):
        return stamps.cast(pa.timestamp("s", stamps.type.tz))
    return stamps


def _column(texts: list[str]) -> pa.ChunkedArray:
    """Whole numbers as such, if they would be written back as they are."""
    column = pa.chunked_array([texts], pa.string())
    whole = times.all_match(column, r"^(0|-?[1-9]\d{0,14})$")
    return column.cast(pa.int64()) if whole else column


def _second_pass(table: Table, who: list[str], spelling: Rows, twice: Rows) -> Rows:
    """In the hour that the clocks repeat, the rows that repeat an earlier one."""
    whose = distinct_rows(table, [role for role in who if table.has(role)])[0]
    pair, doubtful = whose * (spelling.max() + 2) + spelling, np.isin(spelling, twice)
    rows, others = np.flatnonzero(doubtful), pair[~doubtful & (spelling >= 0)]
    _, firsts, counts = np.unique(pair[rows], return_index=True, return_counts=True)
    if counts.max() > 2 or len(np.unique(others)) < len(others):
        raise table.error(
            "this time occurs twice as the clocks go back, and no ids tell which rows are of its "
            "second pass; write offsets, as in 02:30+01:00, or add a column 'user'",
            rows[0],
            "time",
        )
    second = np.delete(rows, firsts)
    table.notes.append(
        f"{table.name}, {table.place(rows[0])}: the hour that the clocks repeat has "
        f"{counted(len(rows), 'row')}; {len(second):,} taken as its second pass, as they repeat "
        "an earlier row"
    )
    return second
