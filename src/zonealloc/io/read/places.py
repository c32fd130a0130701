"""Positions and the zones' coverage, from tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from zonealloc.io.errors import FileError, counted, require
from zonealloc.io.parsing.table import Table
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.errors import InputError

if TYPE_CHECKING:
    from zonealloc.mobility import Polygons, Sites

FAR = 100e3  # metres; a nearest site farther off suggests wrong coordinates


class Points(NamedTuple):
    """Degrees; NaN where unknown."""

    lat: Floats
    lon: Floats


def read_points(table: Table, rows: Rows | None = None, default: float | None = None) -> Points:
    degrees = []
    for role, most, name in (("lat", 90, "latitude"), ("lon", 180, "longitude")):
        values = table.numbers(role, default, rows, grouped=False)
        if (wrong := np.abs(values) > most).any():
            row = int(wrong.argmax())
            raise table.error(
                f"{values[row]:.15g} is not a {name}: it must be in degrees, within ±{most}. "
                "Are latitude and longitude swapped, or in metres?",
                row if rows is None else rows[row],
                role,
            )
        degrees.append(values)
    return Points(*degrees)


def require_places(traces: Table) -> Table:
    if not (traces.has("lat") or traces.has("lon") or traces.has("cell")):
        more = ", or for positions, --column traces.lat=HEADER --column traces.lon=HEADER"
        raise traces.missing("cell", ", nor 'lat' and 'lon'", more)
    return traces


def has_points(table: Table) -> bool:
    return table.offers("lat") and table.offers("lon")


def has_coverage(zones: Table) -> bool:
    return zones.sheet.shapes is not None or has_points(zones)


def points_for_map(table: Table) -> Points | None:
    """Where only the map needs positions, a fault in them costs only the map."""
    try:
        return read_points(table, default=np.nan) if has_points(table) else None
    except FileError as error:
        table.notes.append(f"positions are left off the map: {error}")
        return None


def read_coverage(
    table: Table, radius: float | None = None, overlap: bool = False
) -> tuple[Sites | Polygons, Rows]:
    """The sites or polygons, and the zone of each. In a tree, a zone such as a link needs none."""
    from zonealloc.geo.polygons import checked_shapes
    from zonealloc.mobility import Polygons, Sites

    rows = np.arange(len(table))
    if table.sheet.shapes is None:
        if overlap and radius is None:
            raise InputError("--overlap needs --radius, to say how far a site reaches")
        placed = table.filled("lat") | table.filled("lon")
        if table.filled("parent").any() and placed.any() and not placed.all():
            rows = rows[placed]
            table.notes.append(
                f"{table.name}, {table.place(int(placed.argmin()))}: no one joins this zone by "
                f"position, as it has no site; {len(table) - len(rows):,} in all"
            )
        points = read_points(table, rows)
        return Sites(points.lat, points.lon, radius, overlap), rows
    if radius is not None or overlap:
        raise InputError("--radius and --overlap are for sites; polygons state their own coverage")
    require("shapely", "geo", "reading zones from polygons")
    with table.blame():
        shapes, repaired = checked_shapes([shape or None for shape in table.sheet.shapes])
    for row, fault in list(repaired.items())[:1]:
        table.notes.append(
            f"{table.name}, {table.place(row)}: the polygon was repaired ({fault}); "
            f"{len(repaired):,} in all"
        )
    if bare := [row for row, shape in enumerate(shapes) if shape is None]:
        table.notes.append(
            f"{table.name}, {table.place(bare[0])}: no one joins this zone by position, "
            f"as it has no shape; {len(bare):,} in all"
        )
    return Polygons(shapes), rows


def far_from_sites(points: Points, coverage: Sites | Polygons, zone: Rows, noun: str) -> list[str]:
    """A note, if any of the points was given a site that is implausibly far away."""
    from zonealloc.mobility import Sites, distance

    if not isinstance(coverage, Sites):
        return []
    metres = distance(*points, coverage.lat[zone], coverage.lon[zone])[zone >= 0]
    if not (metres > FAR).any():
        return []
    return [
        f"no site is within {FAR / 1e3:g} km of {counted((metres > FAR).sum(), noun)}, "
        f"and one is {metres.max() / 1e3:,.0f} km from any; check the coordinates"
    ]
