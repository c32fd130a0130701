"""Columns that nothing read: a question where they could change the answer, and else a note."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io import schemas, units
from zonealloc.io.arrow import all_match, blank, first, is_numeric, is_text, simple
from zonealloc.io.errors import FileError, listed, quoted
from zonealloc.io.parsing.numbers import split_units
from zonealloc.io.parsing.table import Table
from zonealloc.io.schemas import key

_SAMPLE = 100  # rows, which rule out most columns before the rest is looked at


def note_unused(table: Table) -> None:
    headers, unused = table.sheet.headers, table.unused()
    for i, header in enumerate(headers):
        idle = not (key(header) or table.uses(i))
        if idle and not blank(table.sheet.columns[i]).to_numpy().all():
            table.notes.append(f"{table.name}: column {i + 1} has no header and is not used")
    names = [headers[i] for i in unused if i not in table.carried] + table.skipped()
    if names := [header for header in names if not header.startswith("__index_level_")]:
        table.notes.append(f"{table.name}: columns not used: {listed(names, 20)}")


def questions(tables: Sequence[Table]) -> Iterator[FileError]:
    """About unused columns that may be a bound, a parent, a zone, or the rest of a used column."""
    names = {table.schema.name: table for table in tables}
    for table in tables:
        # Traces place the users, so that their own zone does not matter.
        placed = table.schema.name == "users" and "traces" in names
        yield from _questions(table, None if placed else names.get("zones"))


def _questions(table: Table, zones: Table | None) -> Iterator[FileError]:
    headers, roles = table.sheet.headers, table.schema.roles
    spare = [i for i in table.unused() if i not in map(table.peek, roles)]
    for side in filter(roles.__contains__, ("upper", "lower")):
        found = [] if table.offers(side) else [i for i in spare if _side(table, i) == side]
        if found:
            yield table.doubt([headers[i] for i in found], side, f"the {side} bound")
    spare = [i for i in spare if i not in table.carried]
    for role in roles if spare else ():
        if table.offers(role) and (others := [i for i in spare if _is_akin(table, i, role)]):
            yield from _spelt_otherwise(table, role, others)
    if spare and zones is not None and len(zones) > 1 and (own := zones.peek("zone")) is not None:
        role = "parent" if table.schema is zones.schema else "zone"
        index = table.peek(role) if role in roles else None
        settled = index is not None and (role != "zone" or key(headers[index]) == role)
        if role in roles and not (settled or role in table.mapped):
            names = zones.text_at(own)
            if found := [i for i in spare if _names_zones(table, i, names, role)]:
                yield table.doubt([headers[i] for i in found], role, f"the {role}")


def _side(table: Table, index: int) -> str | None:
    """The bound that a column of numbers may be. An amount may be the limit that a table lacks."""
    header, column = table.sheet.headers[index], simple(table.sheet.columns[index])
    side = schemas.bound_like(header)
    if side is None and index not in table.carried:
        cells = [table.sheet.units.get(index)]
        cells += [split_units(column[:_SAMPLE])[1]] if is_text(column) else []
        stated = [u for own in cells if own for u in pc.unique(own.drop_null()).to_pylist()]
        kinds = {u.kind for u in map(units.known, units.units_within(header) + stated) if u}
        unit = table.converter.unit
        alike = unit is None or not kinds or unit.kind in kinds
        demand = "demand" in table.schema.roles and table.offers("demand")
        side = "upper" if alike and schemas.may_limit(header, bool(kinds), demand) else None
    if side is not None and is_text(column):
        return side if first(pc.match_substring_regex(column, r"^\W*\d")) is not None else None
    return side if is_numeric(column) and column.null_count < len(column) else None


def _is_akin(table: Table, index: int, role: str) -> bool:
    header, own = table.sheet.headers[index], key(table.sheet.headers[table.peek(role) or 0])
    named = table.schema.role_of.get(table.schema.name_in(header)) == role
    if role in (
        table.schema.id_role,
        "zone",
    ):  # these have weak other names, such as 'name' and 'site'
        return key(header) == own
    return (
        named
        or key(header) == own
        or schemas.misspells(header, own)
        or (schemas.bound_like(header) == role)
    )


def _spelt_otherwise(table: Table, role: str, others: list[int]) -> Iterator[FileError]:
    """A column like the role's own, with values only in rows where that has none."""
    filled = table.filled(role)
    for index in others:
        own = ~blank(table.sheet.columns[index]).to_numpy()
        if own.any() and not (own & filled).any():
            header, used = (quoted(table.sheet.headers[i or 0]) for i in (index, table.peek(role)))
            yield table.error(
                f"this row lacks {used} but has {header}; if that is its {role}, spell them "
                f"alike, and if not, pass --ignore {header}",
                int(own.argmax()),
            )


def _names_zones(table: Table, index: int, names: pa.ChunkedArray, role: str) -> bool:
    """Whether the cells are zones' names, other than each row's own zone."""
    column, header = simple(table.sheet.columns[index]), key(table.sheet.headers[index])
    if not (is_text(column) or is_numeric(column)):
        return False
    if role == "parent" and role in header:
        return not blank(column).to_numpy().all()
    # One other value may mark the top of a tree, as '-' or 'Internet' does.
    known, spare = set(pc.utf8_lower(names).to_pylist()), role == "parent"
    for rows in slice(_SAMPLE), slice(None):
        cells = pc.utf8_lower(table.text_at(index, rows)).cast(pa.string())
        if len(set(pc.unique(cells).drop_null().to_pylist()) - known) > spare:
            return False
    same = np.zeros(len(table), bool)
    if (own := table.peek("zone")) is not None:
        equal = pc.equal(cells, pc.utf8_lower(table.text_at(own)).cast(pa.string()))
        same = equal.fill_null(False).to_numpy()
    # Small numbers, such as a count of sectors, are the ids of zones by chance.
    by_chance = role not in header and all_match(cells, r"^-?\d{1,3}$")
    forest = spare and cells.null_count > 0 and not same.any()
    others = set(pc.unique(cells.filter(pa.array(~same))).drop_null().to_pylist())
    return bool(others & known) and (forest or not by_chance)
