"""Data frames and Parquet files: tables that have types of their own."""

from __future__ import annotations

import base64
import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io.arrow import is_text, simple
from zonealloc.io.errors import FileError, located, quoted
from zonealloc.io.formats import limits
from zonealloc.io.formats.header import HeaderSearch
from zonealloc.io.formats.sheet import Sheet, arrow_reader
from zonealloc.io.options import column_flag
from zonealloc.io.schemas import Schema, key

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
# pandas counts these periods from 1970, as NumPy does. Older versions use the single letters.
_PERIODS = {"M": "M", "D": "D", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s"}
_PERIODS |= {"Y-DEC": "Y", "ms": "ms", "us": "us", "ns": "ns"}


def read_frame(frame: Any, search: HeaderSearch, notes: list[str]) -> Sheet:
    schema = search.schema
    name = f"the {schema.name} table"
    if not (isinstance(frame, Mapping) or hasattr(frame, "__arrow_c_stream__")):
        raise located(
            f"expected a path, or a pandas, Polars or Arrow table, not {type(frame).__name__}", name
        )
    try:
        table = pa.table(dict(frame) if isinstance(frame, Mapping) else frame)
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        sheet = _from_objects(frame, name, error)
    else:
        sheet = _from_arrow(table, table.schema, name, schema, notes)
    _name_index(sheet, search, notes)
    return sheet


def read_parquet(data: bytes, file: str, search: HeaderSearch, notes: list[str]) -> Sheet:
    import pyarrow.parquet as parquet

    schema = search.schema
    try:
        stored = parquet.ParquetFile(reader := arrow_reader(data))
        meta, headers = stored.metadata, stored.schema_arrow.names
        limits.check(file, meta.num_rows, limits.ROWS, "rows")
        groups = [meta.row_group(i) for i in range(meta.num_row_groups)]
        limits.check(file, sum(group.total_byte_size for group in groups), limits.BYTES, "bytes")
        used = [field.name for field in stored.schema_arrow if _may_matter(field, headers, search)]
        # Text is stored once per distinct value, so it is measured before it is spelled out.
        # Arrow cannot keep it so in lists, or in the delta encodings.
        chunks = (group.column(i) for group in groups for i in range(meta.num_columns))
        delta = {c.path_in_schema for c in chunks if any("DELTA" in e for e in c.encodings)}
        flat = {meta.schema.column(i).path for i in range(meta.num_columns)} - delta
        table = parquet.ParquetFile(reader, read_dictionary=flat & set(used)).read(used)
        table.validate(full=True)
        size = sum(
            pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
            for column in table.columns
            if pa.types.is_dictionary(column.type)
            for chunk in column.chunks
        )
        limits.check(file, size, limits.BYTES, "bytes")
        sheet = _from_arrow(table, stored.schema_arrow, file, schema, notes)
        _mark_instants(sheet, meta, search, notes)
    except FileError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise located(f"the Parquet file is damaged or cut short ({error})", file) from None
    sheet.skipped = [header for header in headers if header not in used]
    _name_index(sheet, search, notes)
    return sheet


def _may_matter(field: pa.Field, headers: list[str], search: HeaderSearch) -> bool:
    """Whether to load a column. An unused one may still hold ids, times, zones or parents."""
    table, text = search.schema.name, "string" in str(field.type)
    return (
        search.wants(field.name)
        or bool(_UNNAMED_INDEX.match(field.name))
        or pa.types.is_temporal(field.type)
        or (table in ("zones", "links") and not pa.types.is_nested(field.type))
        or (table == "users" and text and "zone" not in map(key, headers))
        or (table == "traces" and not _has_ids(headers, search.schema))
    )


def _mark_instants(sheet: Sheet, meta: Any, search: HeaderSearch, notes: list[str]) -> None:
    """Spark's INT96 times are in UTC, but do not say so. Those of Hive and Impala may be local."""
    old = {column.path for column in meta.schema if column.physical_type == "INT96"}
    if old and (stored := (meta.metadata or {}).get(b"ARROW:schema")):  # which tells local ones
        fields = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored)))
        old &= {field.name for field in fields if getattr(field.type, "tz", None)}
    zoned = [header for flag, header in search.options.column.items() if column_flag(flag)[2]]
    for i, header in enumerate(sheet.headers):
        if header in old and key(header) not in map(key, zoned) and search.role(header):
            sheet.columns[i] = sheet.columns[i].cast(pa.timestamp("ns", "UTC"))
            notes.append(
                f"{sheet.name}: {quoted(header)} is read in UTC, as Spark writes such INT96 times; "
                f"if they are local, pass their zone, as in --column 'time (Asia/Tokyo)={header}'"
            )


def _from_objects(frame: Any, name: str, error: Exception) -> Sheet:
    """pandas and plain lists allow numbers and text in one column; Arrow does not."""
    if hasattr(frame, "notna"):
        levels = [n or f"__index_level_{i}__" for i, n in enumerate(frame.index.names)]
        plain = type(frame.index).__name__ == "RangeIndex" and frame.index.name is None
        frame = frame.rename_axis(levels).reset_index(drop=plain or levels[0] in frame.columns)
    sheet = Sheet(name, [], [])
    try:
        for header, values in frame.items():
            try:
                column = pa.table({"cells": values})
                sheet.add(str(header), _with_times(column[0], column.field(0)))
            except (pa.ArrowException, ValueError, TypeError, OverflowError):
                if hasattr(values, "notna"):
                    values = values.astype(object).where(values.notna(), None)
                sheet.append(str(header), list(values))
    except (AttributeError, TypeError, UnicodeError, OverflowError):
        raise located(f"cannot be read as a table ({error})", name) from None
    if len({len(column) for column in sheet.columns}) > 1:
        raise located("the columns differ in length", name)
    return sheet


def _from_arrow(
    table: pa.Table, whole: pa.Schema, name: str, schema: Schema, notes: list[str]
) -> Sheet:
    columns = list(map(_with_times, table.columns, table.schema))
    sheet = Sheet(name, list(table.column_names), columns)
    # An index of evenly spaced numbers is stored as a note, not as a column.
    try:
        indexes = json.loads((whole.metadata or {})[b"pandas"])["index_columns"]
        ranges = {
            str(index["name"]): range(index["start"], index["stop"], index["step"])
            for index in indexes
            if isinstance(index, dict) and index["name"] is not None
        }
    except (LookupError, TypeError, ValueError):
        return sheet
    for header, values in ranges.items():
        if header in whole.names:
            continue
        if len(values) == len(table):
            sheet.add(header, pa.chunked_array([np.arange(values.start, values.stop, values.step)]))
        elif key(header) in schema.role_of:
            reason = f"the pandas index {quoted(header)} was lost when the rows were divided"
            raise located(f"{reason}; call reset_index() before that", name)
        else:
            notes.append(f"{name}: the pandas index {quoted(header)} is not used")
    return sheet


def _has_ids(headers: list[str], schema: Schema) -> bool:
    return any(schema.role_of.get(key(header)) == schema.id_role for header in headers)


def _name_index(sheet: Sheet, search: HeaderSearch, notes: list[str]) -> None:
    """An index with no name gives the ids if it is text. Numbers may be left from a filter."""
    schema = search.schema
    for i, header in enumerate(sheet.headers):
        if search.wide or not _UNNAMED_INDEX.fullmatch(header):
            continue
        if _has_ids(sheet.headers, schema):
            index = simple(sheet.columns[i])
            others = (simple(c) for j, c in enumerate(sheet.columns) if j != i)
            if not pa.types.is_integer(index.type) and not any(map(index.equals, others)):
                notes.append(
                    f"{sheet.name}: an index is not used; "
                    "to read it, give it a name of its own with rename_axis"
                )
        else:
            role = schema.id_role
            if is_text(simple(sheet.columns[i])):
                sheet.headers[i] = role
                notes.append(f"{sheet.name}: the index is the {role}")
            else:
                notes.append(
                    f"{sheet.name}: the index has no name and is not used; "
                    f"if it holds the ids, name it with rename_axis({role!r})"
                )


def _with_times(column: pa.ChunkedArray, field: pa.Field) -> pa.ChunkedArray:
    """pandas' periods as the times at which they start. They are stored as bare counts."""
    marks = field.metadata or {}
    if getattr(column.type, "extension_name", None) == "pandas.period":
        frequency = str(column.type.freq)
    elif marks.get(b"ARROW:extension:name") == b"pandas.period":
        stated = re.search(rb'"freq": *"([\w-]*)', marks.get(b"ARROW:extension:metadata", b""))
        frequency = stated[1].decode() if stated else ""
    else:
        return column
    counts = simple(column)
    if (unit := _PERIODS.get(frequency.lstrip("0123456789"))) is None:
        return pc.binary_join_element_wise(f"period {frequency}", counts.cast(pa.string()), " ")
    starts = counts.fill_null(0).to_numpy().astype(f"datetime64[{unit}]")
    starts = starts if unit.endswith("s") else starts.astype("datetime64[s]")
    return pa.chunked_array([pa.array(starts, mask=counts.is_null().to_numpy())])
