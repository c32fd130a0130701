"""Rows that are not data: empty ones, units, and totals."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io import schemas, units
from zonealloc.io.arrow import CellError, blank, first, is_numeric, is_text, simple
from zonealloc.io.errors import located, quoted
from zonealloc.io.formats.header import HeaderSearch
from zonealloc.io.formats.sheet import Sheet
from zonealloc.io.parsing.numbers import parse_numbers, split_units

_WORDS = "total totals subtotal subtotals sum summe gesamt totale totaal summa suma yhteensä итого"
_LABELS = (*_WORDS.split(), "合计", "合計")
TOTAL = re.compile(rf"\b({'|'.join(_LABELS)})\b", re.I)
_OTHER_UNITS = re.compile(r"°|deg(rees?)?|s|sec|seconds|[mμun]s|min|h|utc|eur|usd|[€$£]", re.I)


def drop_empty_rows(sheet: Sheet) -> None:
    if not sheet.columns or sheet.shapes is not None:
        return
    empty = np.ones(len(sheet.columns[0]), bool)
    # One full column settles it, and one of numbers or of short text is the quickest to look at.
    for column in sorted(
        sheet.columns, key=lambda c: (not pa.types.is_primitive(c.type), c.nbytes)
    ):
        empty &= blank(column).to_numpy()
        if not empty.any():
            return
    sheet.keep(np.flatnonzero(~empty))


def take_unit_row(sheet: Sheet, search: HeaderSearch, notes: list[str]) -> None:
    """A first row that has units where numbers belong, and no number, joins the header."""
    if not len(sheet) or sheet.shapes is not None:
        return
    stated, named = {}, False
    for i, header in enumerate(sheet.headers):
        if (role := search.role(header)) is None:
            continue
        top = simple(sheet.columns[i][:1])
        if top.null_count:
            continue
        if not is_text(top) or re.search(r"\d(?!/)", cell := top[0].as_py().strip()):
            return
        if cell.strip("-– ") and search.schema.is_text(role):
            named = True
        elif cell.strip("-– "):
            stated[i] = cell
    bare = {
        i: cell[1:-1] if cell[0] + cell[-1] in ("()", "[]") else cell for i, cell in stated.items()
    }
    if not _is_dashes(sheet) and not any(
        units.is_unit(unit) or _OTHER_UNITS.fullmatch(unit) or (unit != stated[i] and not named)
        for i, unit in bare.items()
    ):
        return
    line = sheet.line_of(0)
    for i, unit in bare.items():
        header = sheet.headers[i]
        if (own := schemas.unit(header)) is None:
            sheet.headers[i] = f"{header} ({unit})"
        elif units.is_unit(unit) and units.amount_unit(own)[1:] != units.amount_unit(unit)[1:]:
            reason = f"the unit {quoted(unit)} is not that of the header"
            raise located(reason, sheet.name, line, header, sheet.line_word)
    notes.append(f"{sheet.name}, {sheet.line_word} {line}: this row gives the columns' units")
    sheet.keep(np.arange(1, len(sheet)))


def _is_dashes(sheet: Sheet) -> bool:
    """Whether the first row says only that the columns have no units."""
    cells = (simple(column[:1])[0].as_py() for column in sheet.columns)
    return len(sheet.columns) > 1 and all(c is None or not str(c).strip("-– ") for c in cells)


def drop_totals(sheet: Sheet, notes: list[str]) -> None:
    """A last row is left out if it is labelled as totals and does hold a column's sum."""
    if not sheet.columns or sheet.shapes is not None or (last := len(sheet.columns[0]) - 1) < 1:
        return
    if (label := _label(sheet, last)) is None:
        return
    sums = any(_ends_in_its_sum(c, mark) for c in sheet.columns for mark in ("point", "comma"))
    fate = "holds totals and is left out" if sums else "holds no sums, so it is read as data"
    notes.append(
        f"{sheet.name}, {sheet.line_word} {sheet.line_of(last)}: the row {quoted(label)} {fate}"
    )
    if sums:
        sheet.keep(np.arange(last))


def first_total(ids: pa.ChunkedArray) -> int | None:
    """The first id that is just a word for a total. Subtotals recur, so the top rows will do."""
    spellings = [case(word) for word in _LABELS for case in (str.lower, str.title, str.upper)]
    return first(pc.is_in(ids[:50_000], pa.array(spellings, ids.type)))


def _label(sheet: Sheet, row: int) -> str | None:
    """What calls the row a total: its first cell, or a later one that no other row repeats."""
    ends = ((column, simple(column[row:])) for column in sheet.columns)
    cells = [
        (column, str(cell).strip())
        for column, end in ends
        if (is_text(end) or is_numeric(end)) and (cell := end[0].as_py())
    ]
    if cells and TOTAL.search(cells[0][1]):
        return cells[0][1]
    for column, cell in cells[1:]:
        if TOTAL.fullmatch(cell) and first(pc.equal(text := simple(column), text[row])) == row:
            return cell
    return None


def _ends_in_its_sum(column: pa.ChunkedArray, mark: str) -> bool:
    try:
        values = parse_numbers(
            split_units(simple(column).cast(pa.string()))[0], lambda *_: mark
        ).to_numpy()
    except (CellError, pa.ArrowException):
        return False
    with np.errstate(all="ignore"):
        above = values[:-1][np.isfinite(values[:-1])].sum()
        return bool(values[-1] and np.isclose(above, values[-1], rtol=1e-3, atol=0))
