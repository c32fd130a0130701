"""Users and zones from their tables: the part that fixed and moving networks share."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io.errors import quoted, suggestion
from zonealloc.io.parsing.table import Table
from zonealloc.io.read.families import read_costs, read_fees
from zonealloc.io.schemas import MESH, canonical
from zonealloc.model.bounded import sized
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones

# The columns of numbers that each table may have, whatever its fees or costs.
DEFAULTS = {
    "users": {"lower": 0.0, "upper": np.inf, "count": 1.0, "efficiency": 1.0, "link_rate": np.inf},
    "zones": {"lower": 0.0, "upper": np.inf, "airtime": 1.0},
    "links": {"upper": np.inf, "metric": 1.0},
}


def read_users(table: Table) -> Users:
    if not len(table):
        table.notes.append(f"{table.name} has no rows")
    fee, given = read_fees(table), optional_numbers(table)
    with table.blame():
        return sized(Users(fee, **given), len(table))


def read_zones(table: Table, by_name: bool = True) -> Zones:
    """`by_name` is false where nothing refers to the zones by name, so that they need none."""
    if not len(table):
        raise table.error("there are no zones below the header")
    names = unique_names(table, "zone") if by_name else _labels(table)
    cost, given = read_costs(table), optional_numbers(table)
    parent = _parents(table, names) if table.has("parent") else None
    with table.blame():
        return Zones(cost, **given, names=names, parent=parent)


def read_zone_rows(table: Table) -> Zones:
    """The costs and bounds of a table in which a zone may have many rows."""
    cost, given = read_costs(table), optional_numbers(table)
    with table.blame():
        return sized(Zones(cost, **given, names=None, parent=None), len(table))


def _parents(table: Table, names: list[str]) -> list[str | None]:
    parents, positions = distinct_names(table.text("parent"))
    known = set(names)
    for position, parent in enumerate(parents):
        if parent not in known:
            row = int(np.argmax(positions == position))
            hint = suggestion(parent, names) or "; leave the cell empty for a zone at the top"
            reason = f"the parent {quoted(parent)} of {quoted(names[row])} is not among the zones"
            raise table.error(reason + hint, row, "parent")
    return [None if position < 0 else parents[position] for position in positions.tolist()]


def _labels(table: Table) -> list[str]:
    if not table.has("zone"):
        table.notes.append(f"{table.name} has no column 'zone', so the zones are numbered from 1")
        return [str(row + 1) for row in range(len(table))]
    # Lists of cells number them within an area, and put the area first.
    own = table.peek("zone") or 0
    alone = "zone" in table.mapped and "+" not in table.sheet.headers[own]
    before = [index for index in table.unused() if index < own] if alone else []
    parts = [own]
    while before and len(distinct_names(table.text("zone"))[0]) < len(table):
        parts.insert(0, before.pop())
        table.join("zone", parts)
    names = unique_names(table, "zone")
    if len(parts) > 1:
        table.notes.append(
            f"{table.name}: {quoted(table.sheet.headers[own])} repeats, so the zones are named by "
            f"{quoted(table.header('zone'))}, as in {quoted(names[0])}"
        )
    return names


def keys(table: Table, role: str) -> pa.ChunkedArray:
    """A column of ids that are matched with others, in canonical form."""
    text = table.text(role, required=True)
    if pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        return text
    names, positions = distinct_names(text)
    return pa.chunked_array([pa.array(names, pa.large_string()).take(positions)])


def distinct_names(text: pa.ChunkedArray) -> tuple[list[str], Rows]:
    """The canonical names in order of first use, and each row's among them, or -1 if empty."""
    encoded = text.cast(pa.large_string()).combine_chunks().dictionary_encode()
    position: dict[str, int] = {}
    merged = [
        position.setdefault(canonical(name), len(position))
        for name in encoded.dictionary.to_pylist()
    ]
    codes = encoded.indices.fill_null(-1).to_numpy()
    return list(position), np.array([*merged, -1], np.int32)[codes]


def names_in(table: Table, role: str, required: bool = False) -> list[str]:
    """Each row's canonical name, or "" where the cell is empty."""
    names, positions = distinct_names(table.text(role, required))
    return ["" if position < 0 else names[position] for position in positions.tolist()]


def unique_names(table: Table, role: str) -> list[str]:
    """The canonical names of a column in which none may repeat."""
    names, positions = distinct_names(table.text(role, required=True))
    if len(names) < len(table):
        row = int(np.argmax(positions != np.arange(len(table))))
        earlier = table.place(int(positions[row]))
        cure = (
            f"; if two columns make the id, pass --column {table.schema.name}.{role}=FIRST+SECOND"
        )
        if (header := table.unread_time()) and table.schema.name in MESH:
            cure += f". The {table.schema.name} cannot vary by {quoted(header)}"
        elif header:
            cure += f". Only `plan` without --traces reads a row for each {quoted(header)}"
        raise table.error(f"{quoted(names[positions[row]])} is also on {earlier}{cure}", row, role)
    return names


def zone_names(zones: Zones) -> list[str]:
    return [str(name) for name in (range(len(zones)) if zones.names is None else zones.names)]


def optional_numbers(table: Table) -> dict[str, Floats]:
    defaults = DEFAULTS[table.schema.name]
    return {role: table.numbers(role, value) for role, value in defaults.items() if table.has(role)}
