"""Columns that a file does not have as such: --wide, --set and --column NAME=@file."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io import schemas, units
from zonealloc.io.arrow import first, holds_times, is_text, simple
from zonealloc.io.errors import counted, listed, located, printable, quoted
from zonealloc.io.formats.sheet import Sheet, as_text, concatenate
from zonealloc.io.locations import File, absolute
from zonealloc.io.options import FILE, ReadOptions, column_flag
from zonealloc.io.parsing.amounts import parse_amount, parse_number
from zonealloc.io.parsing.rows import TOTAL
from zonealloc.io.parsing.table import Table
from zonealloc.io.schemas import LOAD, WHEN, key
from zonealloc.model.errors import InputError

_NOT_PLACES = ("id", "index", "mean", "average", "avg", "capacity")


def lengthened(sheet: Sheet, options: ReadOptions, notes: list[str]) -> Sheet:
    """A row for each cell of a table with a column for each zone, or for each time."""
    role, other = ("zone", "time") if options.wide == "zones" else ("time", "zone")
    headers = list(sheet.headers)
    named = {LOAD.role_of.get(key(h)) for h in headers} | {
        column_flag(f)[1] for f in options.column
    }
    for i, header in enumerate(headers):
        if header in ("__index_level_0__", "Unnamed: 0") or not (header or i):
            headers[i] = "" if named & ({other} if other == "zone" else {*WHEN.roles}) else other
    across = _across(replace(sheet, headers=headers), role, options)
    own, parts = [i for i in range(len(headers)) if i not in across], []
    for i in across:
        label, unit = headers[i], schemas.unit(headers[i])
        part = Sheet(sheet.name, [], [], sheet.line_of)
        for new, old in enumerate([*own, i]):
            part.add(headers[old] if old != i else "demand", sheet.columns[old])
            part.exact |= {new: sheet.exact[old]} if old in sheet.exact else {}
            part.units |= {new: sheet.units[old]} if old in sheet.units else {}
        if unit and units.is_unit(unit):
            label, stated = label[: label.rindex(unit)].rstrip("([_ "), _repeated(unit, len(sheet))
            part.units[len(own)] = pc.coalesce(part.units.get(len(own), stated), stated)
        part.add(role, _repeated(label, len(sheet)))
        parts.append(part)
    long = concatenate(parts, sheet.name)
    long.keep(np.arange(len(long)).reshape(len(across), -1).T.ravel())
    notes.append(
        f"{sheet.name}: {counted(len(across), 'column')} read as {options.wide}: "
        f"{listed([headers[i] for i in across], 5)}"
    )
    cells = {name: vars(long)[name] for name in ("headers", "columns", "exact", "units", "line_of")}
    return replace(sheet, **cells, wide=role)


def _across(sheet: Sheet, role: str, options: ReadOptions) -> list[int]:
    """The columns of amounts. A zone may have any name, so few names keep a column out of them."""
    given = [part for name in options.column.values() for part in (name, *name.split("+"))]
    flagged = set(map(key, [*given, *options.ignore, *options.keep]))
    numbered = any(
        re.search(r"\d", header) for header in sheet.headers if key(header) not in flagged
    )
    across: list[int] = []
    for i, (header, column) in enumerate(zip(sheet.headers, sheet.columns, strict=True)):
        name, cells = key(header), simple(column)
        words = is_text(cells) and first(pc.match_substring_regex(cells, r"\d")) is None
        if not name or name in flagged or holds_times(cells):
            continue
        # T and TS are more likely zones than times, unless they come first.
        timely = schemas.tells_time(header) and (len(name) > 2 or not i)
        # Beside 'night', 'day' is a time. Beside '8' and '9' it is the date.
        leads = timely and not across and (role == "zone" or numbered or name != "day")
        if (words and cells.null_count < len(cells)) or name in WHEN.roles or leads:
            continue
        odd = role == "time" and numbered and not re.search(r"\d", name)
        summary = TOTAL.search(header) or name in _NOT_PLACES
        if role == "time" and ((name in LOAD.role_of and not timely) or (odd and summary)):
            continue
        if timely or odd or summary or name in map(key, LOAD.roles):
            raise located(
                f"is this a {role}? If so, rename it; if not, pass --ignore {quoted(header)}"
                + f" or --column {LOAD.role_of.get(name)}={quoted(header)}"
                * (name in LOAD.role_of),
                sheet.name,
                sheet.header_line,
                header,
            )
        across.append(i)
    if not across:
        raise located(f"--wide {options.wide}: no column holds a {role}'s numbers", sheet.name)
    return across


def _repeated(value: object, size: int, kind: pa.DataType | None = None) -> pa.ChunkedArray:
    return pa.chunked_array([pa.repeat(pa.scalar(value, kind or pa.string()), size)])


def add_constants(table: Table) -> None:
    """A flag that names no table is for the one that has no such column of its own."""
    for flag, value in table.options.set.items():
        name, role, unit = column_flag(flag)
        if name not in ("", table.schema.name) or role not in table.schema.roles:
            continue
        if (own := table.peek(role)) is not None:
            if name:
                header = quoted(table.sheet.headers[own])
                raise table.error(f"--set {flag}: to replace its own, pass --ignore {header}")
            continue
        text = as_text(value) or ""
        if table.schema.is_text(role) or role in (*schemas.LIST_ROLES, "time"):
            column = _repeated(text, len(table))
        else:
            decimal = table.options.decimal if isinstance(value, str) else "point"
            if math.isnan(number := parse_number(text, f"--set {flag}", decimal)):
                number, unit, _ = parse_amount(text, f"--set {flag}", decimal, infinite=True)
            column = _repeated(number, len(table), pa.float64())
        table.add(role, f"--set {role}" + f" ({unit})" * bool(unit), column)
        table.flags_used.add(f"--set {flag}")


def add_file_names(sheets: list[Sheet], schema: schemas.Schema, options: ReadOptions) -> None:
    """The column that --column calls @file.

    A flag that names no table is for the users or a set of files, if they lack such a column.
    """
    files = [file for sheet in sheets for file in sheet.files]
    keys = {key(header) for sheet in sheets for header in sheet.headers}
    lacking = set(schema.roles) - set(map(schema.role_of.get, keys - set(map(key, options.ignore))))
    several = len(files) > 1 or any(file.folder for file in files)
    for flag, header in options.column.items():
        name, role, _ = column_flag(flag)
        likely = role in lacking and (several or (schema.name == "users" and role != "user"))
        if FILE in header.split("+") and (name == schema.name or (likely and not name)):
            if not files or not all(file.location for file in files):
                raise InputError(f"--column {flag}={header}: {sheets[0].name} is not a named file")
            names = file_names(files)
            for sheet in sheets:
                sheet.add(FILE, _repeated(names[sheet.files[0].name], len(sheet)))
            return


def file_names(files: list[File]) -> dict[str, str]:
    """Each file's name without its suffix, after as many of its folders as tell them apart."""
    paths = [
        PurePath(str((file.location and absolute(file.location)) or file.name)) for file in files
    ]
    stems = [re.sub(r"(?i)(\.[a-z]\w{0,6})?(\.gz)?$", "", path.name, count=1) for path in paths]
    if len(set(zip((path.parent for path in paths), stems, strict=True))) < len(paths):
        stems = [path.name for path in paths]
    parts = [(*path.parent.parts, stem) for path, stem in zip(paths, stems, strict=True)]
    depth = 1
    while len({own[-depth:] for own in parts}) < len(set(parts)):
        depth += 1
    names = (schemas.canonical(printable("/".join(own[-depth:]))) for own in parts)
    return {file.name: name for file, name in zip(files, names, strict=True)}
