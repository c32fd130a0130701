"""The slots of a table by time: one for each value of its columns date, time and slot."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import timedelta
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from zonealloc.geo.timezones import DAY
from zonealloc.io.arrow import all_match, blank, is_text
from zonealloc.io.errors import FileError, printable, quoted
from zonealloc.io.formats.sheet import as_text
from zonealloc.io.parsing import times
from zonealloc.io.parsing.numbers import plain
from zonealloc.io.parsing.repeated_hour import second_pass
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.time_column import read_slot, read_when, refuse_zone_column
from zonealloc.io.parsing.times import Kind, Times
from zonealloc.io.schemas import ROUTED, WHEN
from zonealloc.model.checks import Floats, Rows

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
        parts: Each slot's "date", "time" and "slot", and the "moment" that the first two state.
        names: What to call them.
        length: Their seconds, if they are a forecast's even steps and not the times of a table.
        spans: Each one's seconds, if the times are spans such as 10:00-11:00.
    """

    of_row: Rows
    parts: dict[str, Times]
    names: SlotNames
    length: float | None = None
    spans: Floats | None = None


def time_roles(table: Table) -> list[str]:
    return [role for role in WHEN.roles if table.offers(role) and table.has(role)]


def who_in(load: Table) -> list[str]:
    """The columns that tell the rows of one slot apart."""
    return ["user", "zone", *filter(load.header, ROUTED.roles)]


def require_times(table: Table) -> Table:
    if not time_roles(table) and not table.has("time") and not table.has("slot"):
        why = ", which a plan needs unless it has --traces" * (table.schema.name == "users")
        raise table.missing("time", f" or 'slot'{why}")
    return table


def read_slots(table: Table, who: list[str], optional: bool = False) -> Slots:
    """The roles `who` tell apart the rows of one time. With `optional`, a row may state no time.

    Only the first row of each spelling is parsed, as a million rows have few.
    """
    # Rows that were dropped make no slot, but still tell a repeated hour's passes apart.
    table, rows = (table, slice(None)) if table.full is None else (table.full, table.kept)
    roles = time_roles(table)
    spelling, firsts = table.distinct(roles)
    stated = np.ones(len(firsts), bool)
    if optional:
        stated = ~np.all([blank(table.raw(role).take(firsts)).to_numpy() for role in roles], axis=0)
    if not isinstance(rows, slice):
        stated &= np.bincount(spelling[rows], minlength=len(firsts)) > 0
    if not stated.all():
        spelling, firsts = np.where(stated, np.cumsum(stated) - 1, -1)[spelling], firsts[stated]
    if not len(firsts):
        return Slots(spelling, {}, SlotNames({}, []))
    sample = table.part(firsts)
    texts = {role: sample.text(role, required=True).to_pylist() for role in roles}
    spanned = "time" in texts and _starts(texts["time"]) is not None
    parts, source = _read_parts(sample, texts), np.arange(len(firsts))
    refuse_zone_column(table, parts)
    used = source
    for name, part in parts.items():
        if part.later is not None:
            second, doubtful = _second_pass(table, who, spelling, part)
            either = spelling[doubtful]
            again, which = np.unique(spelling[second], return_inverse=True)
            spelling[second], source = len(source) + which, np.append(source, again)
            parts = {other: own.take(source) for other, own in parts.items()}
            parts[name].values[len(firsts) :] = part.later[again]
            # Only the times whose pass is not known keep a second meaning.
            later = parts[name].values.copy()
            later[either] = part.later[either]
            parts[name] = parts[name]._replace(later=later)
            # A spelling is left with no row if all its rows are of the second pass.
            used = np.flatnonzero(np.bincount(spelling[rows] + 1)[1:])
            break
    keys = [name for name in parts if "moment" not in parts or name in ("moment", "slot")]
    ranks = np.array([_ranks(parts[name].values[used]) for name in keys])
    _, first, slot = np.unique(ranks, axis=1, return_index=True, return_inverse=True)
    shown, slot_of = used[first], np.full(len(source) + 1, -1, np.int32)
    slot_of[used] = slot.ravel()
    _tell_of_merging(sample, texts, parts, source[used], source[shown[slot_of[used]]])
    parts = {name: part.take(shown) for name, part in parts.items()}
    texts = {role: [cells[row] for row in source[shown]] for role, cells in texts.items()}
    spans = _lengths(texts["time"]) if spanned else None
    names = _names(sample.part(source[shown]), texts, parts, twice=len(source) > len(sample))
    return Slots(slot_of[spelling[rows]], parts, names, spans=spans)


def _read_parts(table: Table, texts: dict[str, list[str]]) -> dict[str, Times]:
    for role, cells in texts.items():
        if (starts := _starts(cells)) is not None:
            table.sheet.columns[table.peek(role) or 0] = pa.chunked_array([starts])
    try:
        parts = read_when(table, names=True) if set(texts) - {"slot"} else {}
    except FileError as error:
        if "is not a time" in str(error):
            header = "time" if table.sheet.wide == "time" else error.column
            error.args = (f"{error}; if these are names, pass --column 'slot={header}'",)
        raise
    if "slot" in texts:
        parts["slot"] = read_slot(table)
    for role, part in parts.items():
        if part.kind is Kind.NUMBER and all_match(table.text(role), r"^\d{1,18}$"):
            # As doubles, long ids would lose their last digits.
            parts[role] = part._replace(values=table.text(role).cast(pa.int64()).to_numpy())
        elif part.kind is Kind.NAME:
            odd = [i for i, word in enumerate(texts[role]) if not re.fullmatch(r"-?[0-9.]+", word)]
            if 0 < 2 * len(odd) < len(table):
                table.notes.append(
                    f"{table.name}, {table.place(odd[0])}: {quoted(texts[role][odd[0]])} is no "
                    "number, so the slots are names, in the order of their first rows"
                )
    return parts


def _ranks(values: Any) -> Rows:
    """Numbers and times go by size, and words by their first use."""
    _, firsts, rank = np.unique(values, return_index=True, return_inverse=True)
    return np.asarray(firsts[rank] if values.dtype == object else rank)


def _second_pass(table: Table, who: list[str], spelling: Rows, time: Times) -> tuple[Rows, Rows]:
    whose = table.distinct([role for role in who if table.has(role)])[0]
    twice = np.append(time.values != time.later, False)[spelling]
    others = (whose.astype(np.int64) * len(time.values) + spelling)[~twice & (spelling >= 0)]
    if len(np.unique(others)) < len(others):
        raise table.error(
            "this time occurs twice as the clocks go back, and no ids tell which rows are of its "
            "second pass; write offsets, as in 02:30+01:00, or add a column 'user'",
            int(twice.argmax()),
            "time",
        )
    whose = np.where(spelling < 0, -1, whose)
    return second_pass(table, whose, time.values[spelling], np.flatnonzero(twice), points=False)


def _tell_of_merging(
    table: Table, texts: dict[str, list[str]], parts: dict[str, Times], rows: Rows, firsts: Rows
) -> None:
    """Different cells never become one slot in silence. `firsts` are in the slots of the `rows`."""
    spelt = list(map(" ".join, zip(*texts.values(), strict=True)))
    pairs = zip(rows.tolist(), firsts.tolist(), strict=True)
    merged = [(row, first) for row, first in pairs if spelt[row] != spelt[first]]
    numbered = [role for role, part in parts.items() if part.kind is Kind.NUMBER]
    dates = texts["date"] if {"date", "time"} <= set(texts) and "date" not in parts else []
    for row in [row for row, first in merged if dates and dates[row] != dates[first]][:1]:
        header = quoted(table.header("date"))
        raise table.error(
            f"an earlier row has this time, but another {header}; if that makes it another slot, "
            f"pass --column slot={header}, and if not, --ignore {header}",
            row,
        )
    for (row, first), role in product(merged, numbered):
        cell, other = texts[role][row], texts[role][first]
        if _PADDING.sub("", cell) != _PADDING.sub("", other):
            raise table.error(
                f"{quoted(cell)} and {quoted(other)} are the same number; if they are one "
                "slot, write them alike, and if not, put a letter before each name",
                row,
                role,
            )
    for row, first in merged[:1]:
        table.notes.append(
            f"{table.name}, {table.place(row)}: {quoted(spelt[row])} is the same time as "
            f"{quoted(spelt[first])}, so they are one slot ({len(merged):,} such in all)"
        )


def _names(
    table: Table, texts: dict[str, list[str]], parts: dict[str, Times], twice: bool
) -> SlotNames:
    """The slots' `texts` as they were written, unless that would not tell the time.

    The table has a row for each slot. With `twice`, both passes of a repeated hour may be there.
    """
    when, columns = [role for role in ("date", "time") if role in texts], {}
    for role in when:
        if pa.types.is_duration(table.raw(role).type):
            texts[role] = [str(as_text(timedelta(seconds=s))) for s in parts[role].values.tolist()]
        elif role == "date" and (len(when) > 1 or "slot" in texts):
            texts[role] = [re.sub(r"[T ]00:00:00.*", "", date) for date in texts[role]]
        elif pa.types.is_time(table.raw(role).type):  # Arrow writes it with all its decimals
            texts[role] = [re.sub(r"\.0+$", "", text) for text in texts[role]]
    if (moment := parts.get("moment")) is not None:
        column, text = table.raw(when[-1]), table.text(when[-1])
        legible = pa.types.is_date(column.type) or (is_text(column) and plain(text) is None)
        legible &= not (
            table.sheet.books and any(re.search(r":\d\d\.", t) for t in texts[when[-1]])
        )
        legible &= len(when) == 1 or (
            "time" in parts
            and parts["date"].kind is Kind.DATE
            and all_match(text, f"(?i)^{times.CLOCK}$")
        )
        compact = when == ["date"] and all_match(text, times.COMPACT + "$")
        if twice or not (legible or compact):
            zone = table.options.time_zone or moment.zone or "UTC"
            zone_shown = zone if moment.kind is Kind.INSTANT else None
            texts = {"time": times.written(moment.values, zone_shown)} | {
                role: texts[role] for role in texts if role not in when
            }
            if pa.types.is_timestamp(column.type) and len(when) == 1:
                if twice:
                    ticks = np.rint(moment.values * 1e6).astype(np.int64)
                    column = pa.chunked_array([ticks], pa.timestamp("us", zone))
                with suppress(pa.ArrowInvalid):
                    column = column.cast(pa.timestamp("s", column.type.tz))
                columns["time"] = column
            when = ["time"]
    if when and not columns:
        columns["time"] = _column(list(map(" ".join, zip(*map(texts.get, when), strict=True))))
    if "slot" in texts:
        columns["slot"] = _column(texts["slot"])

    def label(role: str, text: str) -> str:
        """A bare number needs its header."""
        bare = role in parts and parts[role].kind in (Kind.NUMBER, Kind.NAME)
        bare = bare and text.lstrip("-").replace(".", "", 1).isdigit()
        return printable(f"{table.header(role)} {text}".lower() if bare else text, 40)

    labels = ([label(role, text) for text in own] for role, own in texts.items())
    return SlotNames(columns, list(map(" ".join, zip(*labels, strict=True))))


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


def _lengths(spans: list[str]) -> Floats:
    """In seconds. A span may pass midnight."""
    clocks = np.array([re.findall(r"(\d\d?):(\d\d)", span)[-2:] for span in spans], float)
    start, end = (clocks @ [3600, 60]).T
    return np.asarray(DAY - (start - end) % DAY)


def _column(texts: list[str]) -> pa.ChunkedArray:
    """Whole numbers as such, if they would be written back as they are."""
    column = pa.chunked_array([texts], pa.string())
    return column.cast(pa.int64()) if all_match(column, r"^(0|-?[1-9]\d{0,14})$") else column
