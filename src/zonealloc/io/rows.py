"""Rows that are not data: empty ones, and totals."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from zonealloc.io.cells import CellError, blank, simple
from zonealloc.io.errors import quoted
from zonealloc.io.numbers import parse_numbers
from zonealloc.io.sheet import Sheet
from zonealloc.model.checks import Rows

TOTAL = re.compile(
    r"\b((sub)?totals?|sum|summe|gesamt|totale|totaal|summa|suma|yhteensä|итого|合计|合計)\b", re.I
)


def drop_empty_rows(sheet: Sheet) -> None:
    if not sheet.columns or sheet.shapes is not None:
        return
    empty = np.ones(len(sheet.columns[0]), bool)
    for column in sheet.columns:
        empty &= blank(column).to_numpy()
        if not empty.any():
            return
    _keep(sheet, np.flatnonzero(~empty))


def drop_totals(sheet: Sheet, notes: list[str]) -> None:
    """A last row is left out if it is labelled as totals and does hold a column's sum."""
    if not sheet.columns or sheet.shapes is not None or (last := len(sheet.columns[0]) - 1) < 1:
        return
    cells = (
        column[last].as_py() for column in sheet.columns if not pa.types.is_temporal(column.type)
    )
    label = next((str(cell).strip() for cell in cells if cell), "")
    if not TOTAL.search(label):
        return
    sums = any(map(_ends_in_its_sum, sheet.columns))
    fate = "holds totals and is left out" if sums else "holds no sums, so it is read as data"
    notes.append(
        f"{sheet.name}, {sheet.unit} {sheet.line_of(last)}: the row {quoted(label)} {fate}"
    )
    if sums:
        _keep(sheet, np.arange(last))


def _ends_in_its_sum(column: pa.ChunkedArray) -> bool:
    try:
        values = parse_numbers(simple(column).cast(pa.string()), lambda *_: "point").to_numpy()
    except (CellError, pa.ArrowException):
        return False
    above = values[:-1][np.isfinite(values[:-1])]
    return bool(values[-1] and np.isclose(above.sum(), values[-1], rtol=1e-3, atol=0))


def _keep(sheet: Sheet, rows: Rows) -> None:
    line_of = sheet.line_of
    sheet.columns = [simple(column).take(rows) for column in sheet.columns]
    sheet.exact = {i: column.take(rows) for i, column in sheet.exact.items()}
    sheet.line_of = lambda row: line_of(int(rows[row]))
