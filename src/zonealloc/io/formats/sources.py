"""Tells what a source is from its content, and reads it into sheets."""

from __future__ import annotations

import re
from typing import Any, TypeAlias

import pyarrow as pa

from zonealloc.io.arrow import is_text, simple
from zonealloc.io.errors import counted, listed, located, quoted
from zonealloc.io.formats.book import Book
from zonealloc.io.formats.delimited import read_delimited
from zonealloc.io.formats.edge_list import read_edge_list
from zonealloc.io.formats.encoding import gunzip, to_utf8
from zonealloc.io.formats.frames import read_frame, read_parquet
from zonealloc.io.formats.geojson import read_geojson
from zonealloc.io.formats.header import HeaderSearch
from zonealloc.io.formats.nested import read_nested
from zonealloc.io.formats.sheet import Sheet
from zonealloc.io.formats.workbook import OLE, ZIP, open_book, read_workbook
from zonealloc.io.locations import File, absolute, files_of, is_path
from zonealloc.io.schemas import LINKS, ZONES, key

# A path or a URL, or a list of them; a pandas, Polars or Arrow table; or a mapping of columns.
Source: TypeAlias = Any

_UNREAD = {
    b"BZh91AY": "a bzip2 file; unpack it first",
    b"\xfd7zXZ": "an xz file; unpack it first",
    b"\x28\xb5\x2f\xfd": "a Zstandard file; unpack it first",
    b"%PDF": "a PDF, not a table",
}
_JSON = re.compile(rb"\s*(?:(?://|```).*\n\s*)?\{")  # with a line before it, it is invalid
_NOTED_FILES = 3


def files_in(source: Source, notes: list[str]) -> list[File]:
    """The files that a source names, each once. A data frame has none."""
    files = {}
    for part in source if isinstance(source, list | tuple) else [source]:
        if not (isinstance(part, File) or is_path(part)):
            return []
        for file in [part] if isinstance(part, File) else files_of(part, notes):
            files[file.location and absolute(file.location)] = file
    return list(files.values())


def read_sheets(source: Source, search: HeaderSearch, notes: list[str]) -> list[Sheet]:
    if isinstance(source, Book):
        return [read_workbook(source, search, notes)]
    if not (files := files_in(source, notes)):
        return [read_frame(source, search, notes)]
    sheets, noted = [], []
    for file in files:
        own: list[str] = []
        sheets.append(_read_file(file, search, own))
        noted += [own] * bool(own)
    notes += [note for own in noted[:_NOTED_FILES] for note in own]
    if more := len(noted[_NOTED_FILES:]):
        notes.append(f"there are such notes on {counted(more, 'more file')}")
    return sheets


def _read_json(data: bytes, name: str, search: HeaderSearch) -> Sheet:
    if (sheet := read_geojson(data, name)) is not None:
        return sheet
    if search.schema.name != ZONES.name:
        raise located(
            f"JSON of {search.schema.name} is read only as a GeoJSON FeatureCollection", name
        )
    return read_nested(data, name)


def _contradicts(sheet: Sheet, header: str, value: str | None) -> bool:
    """Whether the file's own column of text has other cells than `value`."""
    named = zip(sheet.headers, sheet.columns, strict=True)
    columns = (simple(column) for own, column in named if key(own) == key(header))
    return any(is_text(c) and set(c.unique().to_pylist()) - {value} for c in columns)


def _read_file(file: File, search: HeaderSearch, notes: list[str]) -> Sheet:
    data, name = file.read(), file.name
    if data.startswith(b"\x1f\x8b"):
        data = gunzip(data, name)
    for mark, what in _UNREAD.items():
        if data.startswith(mark):
            raise located(f"this is {what}", name)
    if is_parquet := data.startswith(b"PAR1"):
        sheet = read_parquet(data, name, search, notes)
    elif data.startswith((ZIP, OLE)):
        sheet = read_workbook(open_book(data, name), search, notes)
    elif _JSON.match(data := to_utf8(data, name, search.options.encoding, notes)):
        sheet = _read_json(data, name, search)
    elif search.schema is LINKS and (edges := read_edge_list(data, name)) is not None:
        sheet = edges
    else:
        sheet = read_delimited(data, name, search, notes)
    sheet.files = [file]
    # The folder of a lone CSV file may be named so by chance, as for an experiment.
    if is_parquet or file.folder is not None:
        own = set(map(key, sheet.headers + sheet.skipped))
        columns = {k: value for k, value in file.partition().items() if key(k) not in own}
        for header, value in file.partition().items():
            if header not in columns and _contradicts(sheet, header, value):
                notes.append(
                    f"{name}: its own column {quoted(header)} is read, "
                    f"though a folder's name gives {quoted(value)}"
                )
        for header, value in columns.items():
            sheet.add(
                header, pa.chunked_array([pa.repeat(pa.scalar(value, pa.string()), len(sheet))])
            )
        if file.folder is None and (used := list(filter(search.wants, columns))):
            notes.append(f"{name}: columns taken from the names of its folders: {listed(used)}")
    return sheet
