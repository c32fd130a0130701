"""From a workbook of any kind to the sheet that holds a table."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from zonealloc.io import schemas, units
from zonealloc.io.errors import FileError, counted, listed, located, quoted, suggestion
from zonealloc.io.formats import limits
from zonealloc.io.formats.book import Book, Cells, Formatted
from zonealloc.io.formats.header import SEARCHED, HeaderSearch
from zonealloc.io.formats.sheet import Sheet, as_text

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET_NAMES = {
    "users": "users user",
    "zones": "zones zone sites",
    "traces": "traces trace",
    "capacity": "capacity capacities",
    "links": "links link edges",
    "routes": "routes route",
    "nodes": "nodes node",
    "upgrades": "upgrades upgrade offers",
    "weights": "weights",
}
_HEADER_ROWS = 3


def open_book(data: bytes, file: str) -> Book:
    from zonealloc.io.formats import ods, xls, xlsx

    with _damage(file):
        if data.startswith(OLE):
            return xls.open_xls(data, file)
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in archive.infolist())
        limits.check(file, size, limits.WORKBOOK_BYTES, "bytes")
        if "xl/workbook.xml" in archive.namelist():
            return xlsx.open_xlsx(archive, data, file)
        if "content.xml" in archive.namelist():
            return ods.open_ods(archive, file)
    raise located("this is not an xlsx or ods workbook; unpack it, or save it as xlsx", file)


def load(book: Book, name: str) -> Cells:
    with _damage(book.file):
        return book.load(name)


@contextmanager
def _damage(file: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of any type, and Rust with a panic."""
    try:
        yield
    except (FileError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        reason = f"the workbook is damaged or has a password ({error}); open it and save it as xlsx"
        raise located(reason, file) from None


def sheets_named(book: Book, table: str) -> list[str]:
    """The visible sheets that are named as the table is."""
    for wanted in _SHEET_NAMES[table].split():
        if names := [n for n, shown in book.sheets.items() if shown and schemas.key(n) == wanted]:
            return names
    return []


def read_workbook(book: Book, search: HeaderSearch, notes: list[str]) -> Sheet:
    name, cells, header = _choose(book, search)
    rows, place = cells.rows, f"{book.file}, sheet {quoted(name)}"
    notes += cells.notes
    flag, best = None, _texts(rows[header])
    if given := search.given(best):
        flag, headers = given
        # The best row may be any row of the table, so titles are told by their fewer cells.
        filled = [sum(cell != "" for cell in row) for row in rows[: header + 1]]
        top = next((i for i, count in enumerate(filled) if count > 1), header)
        start = header + 1 if search.is_header(best) else top
        left = min(
            next((i for i, c in enumerate(row) if c != ""), len(row))
            for row in rows[start:] or [[]]
        )
        if left + len(headers) != len(best):
            reason = f"--header names {len(headers):,} columns, but there are {len(best) - left:,}"
            raise located(reason, place)
        headers = [""] * left + headers
        _fill_merged(cells, start, place)
    else:
        if search.best([best])[0][0] == 0:
            search.check_further_down(map(_texts, rows[SEARCHED : 20 * SEARCHED]), place)
        if search.is_data(best):
            raise search.none_found(list(filter(None, best)), place, header + 1)
        above = _texts(rows[header - 1]) if header else []
        headers, start = _header_block(cells, header, search, place)
        headers = search.with_units(headers, above, place, notes)
    for line, row in enumerate(rows[start:], start + 1):
        if type(row[0]) is str and row[0].startswith("# ") and set(row[1:]) <= {"", row[0]}:
            notes.append(f"{place}, row {line}: skipped as a comment")
            row[:] = [""] * len(row)
    sheet = Sheet(place, [], [], lambda row: start + 1 + row, favours_point=False, header_flag=flag)
    sheet.header_line, sheet.books = header + 1 if flag is None else None, [(book, name)]
    for title, *values in zip(headers, *rows[start:], strict=True):
        if title or flag is None:
            sheet.append(title, _in_thousands(values, title, place, notes))
    if hidden := [row for row in cells.hidden if start <= row < len(rows) and any(rows[row])]:
        notes.append(
            f"{place}, row {min(hidden) + 1}: this row is hidden, but is read like the others "
            f"({counted(len(hidden), 'hidden row')} in all)"
        )
    return sheet


def _in_thousands(values: list[Any], header: str, place: str, notes: list[str]) -> list[Any]:
    """A format may show thousands with no unit. A unit in the header is that of what is shown."""
    if Formatted not in set(map(type, values)):
        return values
    rows = [i for i, value in enumerate(values) if type(value) is Formatted and not value.unit]
    shown = units.units_within(header)
    for row in rows[:1]:
        notes.append(
            f"{place}: {quoted(header)} shows {values[row]:.15g} for {values[row].stored:.15g}; "
            + (f"what it shows is read, in {shown[0]}" if shown else "what it stores is read")
        )
    for row in rows:
        values[row] = float(values[row]) if shown else values[row].stored
    return values


def _texts(row: list[Any]) -> list[str]:
    return [(as_text(cell) or "").strip() for cell in row]


def _choose(book: Book, search: HeaderSearch) -> tuple[str, Cells, int]:
    """The sheet that the flag names, or is named as the table is, or alone has its columns."""
    table = search.schema.name
    if (chosen := search.options.sheet.get(table)) is None:
        visible = [name for name, shown in book.sheets.items() if shown]
        names = sheets_named(book, table) or visible
    elif not (names := [name for name in book.sheets if name.casefold() == chosen.casefold()]):
        raise located(
            f"there is no sheet {quoted(chosen)} among {listed(list(book.sheets))}"
            + suggestion(chosen, book.sheets),
            book.file,
        )
    sheets = {name: load(book, name) for name in names}
    found = {name: search.best(map(_texts, sheets[name].rows[:SEARCHED])) for name in names}
    filled = [name for name in names if found[name][0] > (0, 0)]
    likely = [name for name in filled if found[name][0][0] > 1] or filled
    if not likely:
        raise located("the workbook is empty", book.file)
    taken = {name.casefold() for name in search.options.sheet.values()}
    # In a network without links, a sheet called 'nodes' may well hold the zones.
    routed = table in schemas.MESH or "route" in search.schema.roles
    others = (other for other in _SHEET_NAMES if routed or other not in schemas.MESH)
    taken |= {name.casefold() for other in others for name in sheets_named(book, other)}
    likely = [name for name in likely if name.casefold() not in taken] or likely
    if len(likely) > 1:
        raise located(
            f"the {table} could be on any of the sheets {listed(likely)}; "
            f"choose with --sheet {table}=NAME",
            book.file,
        )
    return likely[0], sheets[likely[0]], found[likely[0]][1]


def _header_block(
    cells: Cells, header: int, search: HeaderSearch, place: str
) -> tuple[list[str], int]:
    """The headers, and the first row below them. Cells merged downwards add rows to a header."""
    rows = cells.rows
    spans = [(top, bottom) for top, _, bottom, _ in cells.merged if top <= header <= bottom]
    top = max(min([header, *(top for top, _ in spans)]), header - _HEADER_ROWS + 1)
    end, last = header + 1, min(max([header, *(b for _, b in spans)]), top + _HEADER_ROWS - 1)
    while end <= min(last, len(rows) - 1) and all(type(cell) is str for cell in rows[end]):
        end += 1
    _fill_merged(cells, end if end - top == 1 else top, place)
    headers = []
    for column in zip(*map(_texts, rows[top:end]), strict=True):
        words = list(dict.fromkeys(filter(None, column)))
        named = [word for word in words if search.best([[word]])[0][0]]
        stated = [schemas.unit(word) or word.strip("()[]") for word in words]
        title = named[-1] if named else " ".join(words)
        unit = next(filter(units.is_unit, reversed(stated)), None)
        headers.append(f"{title} ({unit})" if named and unit and not schemas.unit(title) else title)
    return headers, end


def _fill_merged(cells: Cells, start: int, place: str) -> None:
    """A merged value is meant for each of its cells, from the row `start` down."""
    rows, work = cells.rows, 0
    for top, left, bottom, right in cells.merged:
        if start <= top < len(rows) and left < len(rows[top]):
            values = [rows[top][left]] * len(rows[top][left : right + 1])
            for row in rows[top : bottom + 1]:
                row[left : left + len(values)] = values
            work += len(values) * len(rows[top : bottom + 1])
            if work > len(rows) * len(rows[0]):
                raise located("the workbook is damaged: its merged cells overlap", place)
