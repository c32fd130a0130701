"""What every file format is read into: headers, columns of cells, and the way back to a line."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from zonealloc.io.arrow import simple, take
from zonealloc.io.formats.book import Book, Formatted
from zonealloc.io.locations import File
from zonealloc.model.checks import Rows


@dataclass
class Sheet:
    name: str
    headers: list[str]
    columns: list[pa.ChunkedArray]
    line_of: Callable[[int], int] = lambda row: row + 1
    line_word: str = "row"
    header_line: int | None = None
    # Whether the format itself makes 1.234 more likely a fraction than a thousand.
    favours_point: bool = True
    # That for each of the files, if they differ in it.
    points: NDArray[np.bool_] | None = None
    # In a column of text: the cells that the source held as numbers, and null elsewhere.
    exact: dict[int, pa.ChunkedArray] = field(default_factory=dict)
    # The unit that each cell's number format shows.
    units: dict[int, pa.ChunkedArray] = field(default_factory=dict)
    # One GeoJSON geometry per row.
    shapes: list[Any] | None = None
    # Headers whose cells were not loaded.
    skipped: list[str] = field(default_factory=list)
    # The key in `--header` that named the columns, if the file did not.
    header_flag: str | None = None
    # The files that the rows came from and, if they are several, each row's among them.
    files: list[File] = field(default_factory=list)
    file_of: Rows | None = None
    # The column that holds the headers of a wide table, whose cells are now under 'demand'.
    wide: str | None = None
    # The workbooks that they came from, each with the name of the sheet.
    books: list[tuple[Book, str]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else len(self.shapes or ())

    def append(self, header: str, values: Sequence[Any]) -> None:
        """Add a column of Python values of any mixture of types."""
        index, kinds = len(self.columns), set(map(type, values))
        if numeric := {kind for kind in kinds if issubclass(kind, Real)} - {bool}:
            floats = [float(value) if type(value) in numeric else None for value in values]
            self.exact[index] = pa.chunked_array([floats], pa.float64())
        if Formatted in kinds:
            units = [value.unit if type(value) is Formatted else None for value in values]
            self.units[index] = pa.chunked_array([units], pa.string())
        self.add(header, pa.chunked_array([[as_text(v) for v in values]], pa.string()))

    def add(self, header: str, column: pa.ChunkedArray) -> None:
        self.headers.append(header)
        self.columns.append(column)

    def keep(self, rows: Rows) -> None:
        line_of = self.line_of
        self.line_of = lambda row: line_of(int(rows[row]))
        self.columns = [take(simple(column), rows) for column in self.columns]
        self.exact = {i: column.take(rows) for i, column in self.exact.items()}
        self.units = {i: column.take(rows) for i, column in self.units.items()}
        self.shapes = self.shapes and [self.shapes[row] for row in rows]
        self.file_of = None if self.file_of is None else self.file_of[rows]


def concatenate(sheets: list[Sheet], name: str) -> Sheet:
    """The rows of all, which have the same headers in any order."""
    first, sizes = sheets[0], [len(sheet) for sheet in sheets]
    if len(sheets) == 1:
        return first
    starts, file_of = np.cumsum([0, *sizes]), np.repeat(np.arange(len(sheets)), sizes)
    lines = [sheet.line_of for sheet in sheets]
    whole = Sheet(name, [], [], line_word=first.line_word, file_of=file_of, wide=first.wide)
    whole.line_of = lambda row: lines[file_of[row]](int(row - starts[file_of[row]]))
    whole.favours_point = all(sheet.favours_point for sheet in sheets)
    if len(set(points := [sheet.favours_point for sheet in sheets])) > 1:
        whole.points = np.array(points)
    whole.header_flag = next((s.header_flag for s in sheets if s.header_flag is not None), None)
    whole.skipped = list(dict.fromkeys(header for sheet in sheets for header in sheet.skipped))
    whole.files = [file for sheet in sheets for file in sheet.files]
    whole.books = [book for sheet in sheets for book in sheet.books]
    if any(sheet.shapes for sheet in sheets):
        whole.shapes = [shape for s in sheets for shape in s.shapes or [None] * len(s)]
    # Sorting is stable, so columns that share a header pair up in their order.
    orders = [sorted(range(len(s.headers)), key=s.headers.__getitem__) for s in sheets]
    for index, rank in enumerate(np.argsort(orders[0])):
        places = [(sheet, order[rank]) for sheet, order in zip(sheets, orders, strict=True)]
        whole.add(first.headers[index], _joined([simple(s.columns[i]) for s, i in places]))
        for part in ("exact", "units"):
            if any(i in getattr(s, part) for s, i in places):
                pieces = [getattr(s, part).get(i, pa.nulls(len(s))) for s, i in places]
                getattr(whole, part)[index] = _joined(pieces)
    return whole


def _joined(columns: list[Any]) -> pa.ChunkedArray:
    """End to end, in a type that holds them all, or failing that as text."""
    tables = [pa.table([column], ["cells"]) for column in columns]
    try:
        return pa.concat_tables(tables, promote_options="permissive")[0]
    except pa.ArrowException:
        return pa.chunked_array([[as_text(v) for v in c.to_pylist()] for c in columns], pa.string())


def arrow_reader(data: bytes | memoryview) -> pa.BufferReader:
    """A reader of a copy that Arrow owns.

    Arrow's threads may let go of their input late, and letting go of Python's memory while the
    interpreter exits aborts the process.
    """
    buffer = pa.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    return pa.BufferReader(buffer)


def as_text(value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value or None
    if isinstance(value, float):
        return str(int(value) if value.is_integer() else value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
    if isinstance(value, list | tuple | np.ndarray):
        return "|".join(as_text(item) or "" for item in value) or None
    return str(value)
