"""What the tables said beyond the mathematics, for the writers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from zonealloc.io.errors import quoted, suggestion
from zonealloc.io.locations import Location, absolute
from zonealloc.io.parsing.table import Table
from zonealloc.io.read import places
from zonealloc.io.read.inputs import Tables, account_for_rest
from zonealloc.io.read.links import read_ends
from zonealloc.io.read.places import Points
from zonealloc.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Origin:
    """The fields that fixed and moving networks share."""

    user_ids: pa.ChunkedArray | None = field(default=None, repr=False, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    unit: str | None = field(default=None, kw_only=True)
    _user_unit: str | None = field(default=None, repr=False, kw_only=True)
    _inputs: tuple[Location, ...] = field(default=(), repr=False, kw_only=True)
    _user_points: Points | None = field(default=None, repr=False, kw_only=True)
    _zone_points: Points | None = field(default=None, repr=False, kw_only=True)
    _shapes: list[Any] | None = field(default=None, repr=False, kw_only=True)
    # Where each link starts, and where it ends.
    _link_ends: tuple[Points, Points] | None = field(default=None, repr=False, kw_only=True)
    # The columns to keep in the results: by the name of their table, and then by their header.
    _kept: dict[str, dict[str, pa.ChunkedArray]] | None = field(
        default=None, repr=False, kw_only=True
    )

    @property
    def user_unit(self) -> str | None:
        return self._user_unit


def origin_of(tables: Tables, ids: Any, points: Points | None) -> dict[str, Any]:
    """The fields of `Origin`. It is the last step of reading, as it notes what was not read."""
    users, zones = tables.users, tables.zones
    zone_points = None if zones is None else places.points_for_map(zones)
    links, nodes = tables.links, tables.nodes
    link_ends = None if links is None or nodes is None else read_ends(nodes, links)
    kept = _kept_columns(
        [table for table in (users, zones, links, tables.upgrades) if table is not None]
    )
    if zones is not None and zones.filled("airtime").any() and not users.filled("link_rate").any():
        users.notes.append(
            f"{zones.name}: the airtime limits nobody, as no user in {users.name} has a link_rate"
        )
    account_for_rest(tables.given)
    users.notes.extend(users.converter.notes())
    files = (file for table in tables.given for file in table.sheet.files)
    return {
        "user_ids": ids,
        "notes": tuple(dict.fromkeys(users.notes)),
        "unit": users.converter.resource.name,
        "_user_unit": users.converter.name,
        "_inputs": tuple(absolute(file.location) for file in files if file.location),
        "_user_points": points,
        "_zone_points": zone_points,
        "_shapes": None if zones is None else zones.sheet.shapes,
        "_link_ends": link_ends,
        "_kept": kept,
    }


def _kept_columns(tables: list[Table]) -> dict[str, dict[str, pa.ChunkedArray]]:
    kept: dict[str, dict[str, pa.ChunkedArray]] = {table.schema.name: {} for table in tables}
    for name in tables[0].options.keep:
        found = [
            (table, index)
            for table in tables
            for index in table.find(name) or table.find(name.removeprefix(f"{table.schema.name}."))
        ]
        if not found:
            headers = [h for table in tables for h in table.sheet.headers + table.sheet.skipped]
            nor = "".join(f" nor the {other}" for other in list(kept)[1:] if other != "zones")
            raise InputError(
                f"--keep: neither the users nor the zones{nor} have a column {quoted(name)}"
                + suggestion(name, headers)
            )
        for table, index in found:
            own, header = kept[table.schema.name], table.sheet.headers[index]
            if header in own and index not in table.carried:
                raise table.error(f"two columns are named {quoted(header)}; rename one to keep it")
            own[header] = table.as_given(index)
            table.carried.add(index)
    return kept
