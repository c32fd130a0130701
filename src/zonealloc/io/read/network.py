"""A network of fixed users, from a table of users and one of zones."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any
from unicodedata import normalize

import numpy as np
import pyarrow as pa

from zonealloc.io.errors import counted, listed, quoted, suggestion
from zonealloc.io.formats.sources import Source
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.amounts import Amount, parse_amount
from zonealloc.io.parsing.rows import TOTAL, first_total
from zonealloc.io.parsing.table import Table
from zonealloc.io.read import places, users_and_zones
from zonealloc.io.read.inputs import ONE_ZONE, Mesh, Tables, open_network
from zonealloc.io.read.offers import read_offers
from zonealloc.io.read.origin import Origin, origin_of
from zonealloc.io.read.routes import read_routes
from zonealloc.io.read.survey import all_faults
from zonealloc.model import costs
from zonealloc.model.checks import Rows
from zonealloc.model.scenario import Scenario, from_positions
from zonealloc.model.upgrades import Upgrades
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones


@dataclass(frozen=True, eq=False)
class Network(Origin):
    """A scenario, with what its tables said beyond the mathematics. The writers use that.

    Attributes:
        scenario: What `solve` takes.
        upgrades: The offers for `dimension`, or None if no table of them was read.
        user_ids: The users' own ids as Arrow text, or None if the table had none.
        notes: What the reader assumed or left out, in sentences.
        unit: That of the capacity and the shares, such as "Mbit/s", or None if nothing stated one.
        user_unit: That of the users' amounts. It differs only if they have an efficiency.
    """

    scenario: Scenario
    upgrades: Upgrades | None = field(default=None, repr=False, kw_only=True)
    # The users with the minimums that they were sold, if the scenario's are those cut to fit.
    _sold: Users | None = field(default=None, repr=False, kw_only=True)


def read_network(
    users: Source,
    zones: Source | None = None,
    *,
    capacity: float | str = math.inf,
    options: ReadOptions | None = None,
    links: Source | None = None,
    routes: Source | None = None,
    paths: int | str | None = None,
    direction: str | None = None,
    nodes: Source | None = None,
    upgrades: Source | None = None,
) -> Network:
    """Read a network from files (CSV, TSV, Parquet, workbooks, JSON) or data frames.

    docs/files.md lists the columns.

    Args:
        users: A path or URL of a file or a folder, or a list of them; a pandas, Polars or Arrow
            table; or a dict of columns. A user with a position and no zone joins the nearest
            site, or the polygon that holds them.
        zones: Likewise. Without it, the zones are on the workbook's sheet "zones", or else are
            those that the users name, at no cost.
        capacity: What there is to share: a number in the tables' unit, or text such as "1.4 Gbps".
            By default, only the zones and the links have limits.
        options: Settles what the tables leave open.
        links: A table of links. Each user then has a `route`, or a `source` and a `target`.
        routes: A table with a row for each path of the routes that the users name.
        paths: The paths from a source to its target, as for `Routes.between`: by default the
            shortest; or a number of the shortest, "ecmp" or "any".
        direction: What a row of `links` stands for: "one-way", "each-way" (a link for each
            direction) or "shared" (one limit for both). It is needed to find paths if no link has
            its reverse listed.
        nodes: A table of the nodes' positions, for the report's map.
        upgrades: A table of offers, for `dimension`. docs/buying.md lists its columns.

    Returns:
        The scenario, the users' ids, and notes on what was assumed or left out.

    Raises:
        FileError: A table cannot be used, or could mean two things.
        InputError: The capacity or an option is wrong.

    Example:
        >>> import zonealloc as za
        >>> from zonealloc import io
        >>> users = {"user": ["001", "002"], "zone": ["a", "b"], "demand": [30, 50]}
        >>> network = io.read_network(users, capacity=60)
        >>> za.solve(network.scenario).allocation.round(6).tolist()
        [20.0, 40.0]
    """
    options = options or ReadOptions()
    amounts, mesh = [], Mesh(links, routes, nodes, paths, direction)
    if isinstance(capacity, str):
        amounts.append(parse_amount(capacity, "capacity", options.decimal, infinite=True))
    tables = open_network(users, zones, options, amounts, mesh=mesh, upgrades=upgrades)
    return network_from(tables, mesh, amounts[0] if amounts else capacity)


def network_from(tables: Tables, mesh: Mesh, capacity: Any) -> Network:
    user_table, zone_table, *_ = tables
    with all_faults(tables.given, lambda: place_users(user_table, zone_table)):
        the_zones, zone_of = place_users(user_table, zone_table)
        the_users, ids = users_and_zones.read_users(user_table), ids_of(user_table)
        routing = read_routes(tables, mesh)
        offers = read_offers(tables, the_zones, routing[0])
        if header := user_table.unread_time():
            user_table.notes.append(
                f"{user_table.name} has a column {quoted(header)}, but this pools all times, so "
                "that they share one capacity; `zonealloc plan` gives each time its own"
            )
        origin = origin_of(tables, ids, places.points_for_map(user_table))
    total = capacity.to(origin["unit"]) if isinstance(capacity, Amount) else capacity
    scenario = from_positions(the_users, the_zones, zone_of, total, *routing)
    return Network(scenario, upgrades=offers, **origin)


def ids_of(users: Table) -> pa.ChunkedArray | None:
    """The users' own ids, or if some rows of the table were dropped, their numbers."""
    if not users.has("user"):
        return None if users.full is None else pa.chunked_array([users.kept + 1]).cast(pa.string())
    if (row := first_total(ids := users.text("user"))) is not None:
        users.notes.append(
            f"{users.name}, {users.place(row)}: "
            f"{quoted(ids[row])} may be a total, but counts as a user"
        )
    return ids


def place_users(users: Table, zones: Table | None) -> tuple[Zones, Rows]:
    """The zones and each user's. With --outside drop, the table loses the users in no zone."""
    if zones is None:
        return _zones_named_by(users)
    placeable = places.has_points(users)
    if len(zones) == 1 and not (users.has("zone") or (placeable and places.has_coverage(zones))):
        users.notes.append(f"{users.name} has no column 'zone', so all are in the only zone")
        return users_and_zones.read_zones(zones, False), np.zeros(len(users), np.int32)
    the_zones = users_and_zones.read_zones(
        zones, by_name=not placeable or users.filled("zone").any().item()
    )
    zone_of = _assign(users, zones, users_and_zones.zone_names(the_zones))
    if zone_of.min(initial=0) < 0:
        users.drop(np.flatnonzero(zone_of < 0))
        zone_of = zone_of[zone_of >= 0]
    return the_zones, zone_of


def _zones_named_by(users: Table) -> tuple[Zones, Rows]:
    if not users.has("zone") and len(users):
        unplaced = ", and no --zones place its users" * places.has_points(users)
        by_file = "; --column zone=@file makes each file one" * (users.sheet.file_of is not None)
        if "route" not in users.schema.roles:  # a network of links seldom has zones
            users.notes.append(
                f"{users.name} has no column 'zone'{unplaced}, so all share one zone{by_file}"
            )
        return Zones(costs.Linear(0.0), names=[ONE_ZONE]), np.zeros(len(users), np.int32)
    if not len(users):
        raise users.error("there are no users below the header")
    names, zone_of = users_and_zones.distinct_names(users.text("zone", required=True))
    if totals := list(filter(TOTAL.search, names)):
        users.notes.append(f"{users.name}: {listed(totals)} may be totals, but count as zones")
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            users.notes.append(f"{users.name}: {listed([other, name])} are taken as two zones")
            break
    return Zones(costs.Linear(0.0), names=names), zone_of


def _assign(users: Table, zones: Table, names: list[str]) -> Rows:
    """Each user's zone: the one named, or else the one at their position."""
    placeable = places.has_points(users)
    zone_of = np.full(len(users), -1, np.int32)
    if users.has("zone") or not placeable:
        used, positions = users_and_zones.distinct_names(users.text("zone", required=not placeable))
        position = {name: i for i, name in enumerate(names)}
        if unknown := [name for name in used if name not in position]:
            raise users.error(
                f"the zone {quoted(unknown[0])} is not in "
                f"column {quoted(zones.header('zone'))} of {zones.name}"
                + (f" (nor {listed(unknown[1:], 3)})" if len(unknown) > 1 else "")
                + suggestion(unknown[0], names),
                int(np.argmax(positions == used.index(unknown[0]))),
                "zone",
            )
        zone_of = np.array([*map(position.get, used), -1], np.int32)[positions]
    if len(rows := np.flatnonzero(zone_of < 0)):
        zone_of[rows] = _locate(users, zones, rows)
    return zone_of


def _locate(users: Table, zones: Table, rows: Rows) -> Rows:
    points = places.read_points(users, rows)
    if not places.has_coverage(zones):
        raise users.error(
            f"this user has no zone, and {zones.name} has no columns lat and lon to find one by",
            rows[0],
            "zone",
        )
    coverage, zone_of_site = places.read_coverage(zones)
    found = coverage.locate(*points)
    if len(outside := rows[found < 0]) and users.options.outside == "drop":
        users.notes.append(
            f"{users.name}: left out {counted(len(outside), 'user')} in no polygon of "
            f"{zones.name}, the first on {users.place(outside[0])}"
        )
    elif len(outside):
        raise users.error(
            f"this user is in no polygon of {zones.name} ({len(outside):,} in all); "
            "name their zone, or pass --outside drop to leave them out",
            outside[0],
            "lat",
        )
    users.notes.append(f"{counted(len(rows) - len(outside), 'user')} joined a zone by position")
    users.notes.extend(places.far_from_sites(points, coverage, found, "user"))
    return np.append(zone_of_site, -1)[found]
