"""Excel workbooks from before 2007. xlrd reads them, as calamine hides errors and formats."""

from __future__ import annotations

import datetime
import io
import struct
from functools import cache
from typing import Any

from zonealloc.io.errors import quoted, require
from zonealloc.io.formats.book import (
    NOT_CALCULATED,
    Book,
    Cells,
    check_extent,
    column_name,
    format_unit,
    formatted,
)

_FORMULA, _RECALC_ID = 0x0006, 0x01C1  # record types
_EMPTY_TEXT = (3, 0xFFFF)  # the first byte and the last two of a formula's result


def open_xls(data: bytes, file: str) -> Book:
    xlrd = require("xlrd", "excel", "reading an xls workbook")
    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )
    units = {number: format_unit(form.format_str or "") for number, form in book.format_map.items()}

    uncalculated = cache(lambda: _uncalculated(xlrd, data))

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell.value
        number = book.xf_list[cell.xf_index].format_key
        if unit := units.get(number):
            return formatted(cell.value, *unit)
        if cell.ctype == xlrd.XL_CELL_NUMBER or not 0 <= cell.value < 2e6:
            return cell.value
        if cell.value < 1 or "[h" in (book.format_map[number].format_str or "").lower():
            return datetime.timedelta(milliseconds=round(cell.value * 86_400_000))
        return xlrd.xldate_as_datetime(cell.value, book.datemode)

    def load(name: str) -> Cells:
        sheet = book.sheet_by_name(name)
        filled, hollow = {}, []
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    filled[row, column] = value(sheet.cell(row, column))
                    if filled[row, column] == "" and (row, column) in uncalculated():
                        filled[row, column] = NOT_CALCULATED
                    elif filled[row, column] == "":
                        hollow.append(f"{column_name(column)}{row + 1}")
        height, width = (max((place[i] + 1 for place in filled), default=0) for i in (0, 1))
        check_extent(file, name, height, width, len(filled))
        rows = [[filled.get((row, column), "") for column in range(width)] for row in range(height)]
        merged = [(top, left, end - 1, stop - 1) for top, end, left, stop in sheet.merged_cells]
        # This format stores a formula that was never calculated as one that gives empty text.
        notes = [
            f"{file}, sheet {quoted(name)}: {place} is taken as empty ({len(hollow):,} in all); "
            "if it has a formula that was never calculated, open and save the workbook"
            for place in hollow[:1]
        ]
        hidden = [row for row, about in sheet.rowinfo_map.items() if about.hidden]
        return Cells(rows, merged, hidden, notes)

    return Book(file, {s.name: not s.visibility for s in book.sheets() if s.nrows}, load)


def _uncalculated(xlrd: Any, data: bytes) -> set[tuple[int, int]]:
    """The row and column of each formula, in a workbook with no sign of ever being calculated.

    The signs are a formula with any result but empty text, and the record in which a spreadsheet
    names the engine that calculated it.
    """
    document = xlrd.compdoc.CompDoc(data, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book") or b""
    places, at = set(), 0
    while at + 18 <= len(stream):
        kind, size, row, column, *result = struct.unpack_from("<4H2xB5xH", stream, at)
        if kind == _RECALC_ID or (kind == _FORMULA and tuple(result) != _EMPTY_TEXT):
            return set()
        if kind == _FORMULA:
            places.add((row, column))
        at += 4 + size
    return places
