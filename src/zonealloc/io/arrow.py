"""Small operations on Arrow columns, shared by the readers and the writers."""

from __future__ import annotations

import uuid

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.model.checks import Rows

# Arrow's plain text type holds 2 GiB in a chunk.
CHUNK_BYTES = 2**30


class CellError(Exception):
    """A fault in one cell of a column. The table that owns the column adds the place."""

    def __init__(self, row: int, reason: str) -> None:
        self.row, self.reason = row, reason


def first(mask: pa.ChunkedArray) -> int | None:
    """The position of the first true value."""
    position: int = pc.index(mask, True).as_py()
    return None if position < 0 else position


def all_match(text: pa.ChunkedArray, pattern: str) -> bool:
    def misses(cells: pa.ChunkedArray) -> bool:
        return first(pc.invert(pc.match_substring_regex(cells, pattern))) is not None

    return not misses(text[:1]) and not misses(text)


def holds_times(column: pa.ChunkedArray) -> bool:
    """Whether the column looks like dates or times of day, by its type or its first cell."""
    pattern = r"\d:\d\d|\b\d{4}[-/]\d\d?[-/]\d|^ *\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})( |$)"
    top = column[:100].drop_null()[:1]
    return pa.types.is_temporal(top.type) or (
        is_text(top) and len(top) > 0 and all_match(top, pattern)
    )


def distinct(*columns: pa.ChunkedArray, size: int = 0) -> tuple[Rows, Rows]:
    """Each row's number among the distinct rows of the columns, and the first row of each."""
    codes = np.zeros(len(columns[0]) if columns else size, np.int32)
    for i, column in enumerate(columns):
        if pa.types.is_null(column.type) or not len(column):
            continue
        chunks = pc.dictionary_encode(column, null_encoding="encode").chunks
        own = np.concatenate([chunk.indices.to_numpy() for chunk in chunks])
        if i:
            both = pa.array(codes.astype(np.int64) * len(chunks[-1].dictionary) + own)
            own = both.dictionary_encode().indices.to_numpy(zero_copy_only=False, writable=True)
        codes = own
    # Numbers are given in order of first use, so each first row sets a new record.
    return codes, np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def trimmed(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Without the space round each cell, and null where nothing else is left."""
    text = pc.utf8_trim(text, " \t\n\r\0\xa0\u2007\u202f\u3000\u200b\ufeff")
    if pc.min(pc.binary_length(text)).as_py() == 0:
        return pc.if_else(pc.equal(text, ""), pa.scalar(None, text.type), text)
    return text


def is_text(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def is_numeric(column: pa.ChunkedArray) -> bool:
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)
    return any(test(column.type) for test in tests)


def simple(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Without the encodings and extension types that Arrow's functions do not take."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        values = [simple(pa.chunked_array([chunk.dictionary])) for chunk in column.chunks]
        parts = [take(v, chunk.indices) for v, chunk in zip(values, column.chunks, strict=True)]
        plain = values[0].type if values else pa.null()
        return pa.chunked_array([chunk for part in parts for chunk in part.chunks], plain)
    if isinstance(kind, pa.BaseExtensionType):
        stored = pa.chunked_array([chunk.storage for chunk in column.chunks], kind.storage_type)
        if kind.extension_name != "pandas.interval":
            return simple(stored)
        left, right = "(["[kind.closed in ("left", "both")], ")]"[kind.closed in ("right", "both")]
        spans = [v and f"{left}{v['left']}, {v['right']}{right}" for v in stored.to_pylist()]
        return pa.chunked_array([spans], pa.string())
    if kind == pa.binary(16):
        ids = [value and str(uuid.UUID(bytes=value)) for value in column.to_pylist()]
        return pa.chunked_array([ids], pa.string())
    return column.cast(pa.large_string()) if pa.types.is_string_view(kind) else column


def floats(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Numbers of any type. Arrow rounds a decimal correctly only by way of its text."""
    if pa.types.is_decimal(column.type):
        column = column.cast(pa.string())
    return column.cast(pa.float64(), safe=False)


def take(column: pa.ChunkedArray, rows: Rows | pa.Array) -> pa.ChunkedArray:
    """`column.take`, for text of any size too, and for the types that Arrow cannot take from."""
    if is_text(column):
        longest = pc.max(pc.binary_length(column)).as_py() or 1
        if max(column.nbytes, longest * len(rows)) > CHUNK_BYTES:
            whole = column.cast(pa.large_string()).combine_chunks()
            step = CHUNK_BYTES // longest + 1
            parts = (whole.take(rows[i : i + step]) for i in range(0, len(rows), step))
            return pa.chunked_array([part.cast(column.type) for part in parts], column.type)
    try:
        return column.take(rows)
    except pa.ArrowNotImplementedError:
        values = column.to_pylist()
        picked = [None if row is None else values[row] for row in pa.array(rows).to_pylist()]
        return pa.chunked_array([picked], column.type)


def varies(column: pa.ChunkedArray) -> bool:
    """Whether two cells differ, as they may if Arrow cannot compare them."""
    try:
        cells = simple(column).drop_null()
        return len(cells) > 0 and first(pc.not_equal(cells, cells[0])) is not None
    except pa.ArrowException:
        return True


def blank(column: pa.ChunkedArray) -> pa.ChunkedArray:
    column = simple(column)
    return (trimmed(column) if is_text(column) else column).is_null()
