"""The users' routes: written out as links, named in a table of routes, or found between nodes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io.arrow import distinct
from zonealloc.io.errors import counted, listed, quoted, suggestion
from zonealloc.io.parsing.table import Table
from zonealloc.io.read.inputs import Mesh, Tables
from zonealloc.io.read.links import read_links
from zonealloc.io.read.users_and_zones import distinct_names, names_in
from zonealloc.io.schemas import ENDS
from zonealloc.model.checks import Rows
from zonealloc.model.errors import InputError
from zonealloc.model.links import Links
from zonealloc.model.routes import Routes

NO_ROUTE = "(no links)"
# What may part the links of a path. A link's own name may hold any but the first.
_SEPARATORS = (r"\|", ";", ",", r"\s+")
_FACTOR = re.compile(r"(.*?)\s*\*\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)")


def read_routes(tables: Tables, mesh: Mesh) -> tuple[Routes, Rows] | tuple[None, None]:
    """The routes and each user's, if there is a table of links."""
    users, table = tables.users, tables.links
    if table is None:
        return None, None
    if not len(users):
        raise users.error("there are no users below the header")
    if tables.routes is None and not users.has("route"):
        if not any(map(users.has, ENDS)):
            more = ", or --column users.source=HEADER --column users.target=HEADER"
            raise users.missing("route", ", nor 'source' and 'target', which --links needs", more)
        return _between(users, read_links(table, mesh.direction, True), table.name, mesh.paths)
    if tables.routes is not None and not users.has("route"):
        raise users.missing("route", f", to name the routes of {tables.routes.name}")
    if mesh.paths is not None:
        header = quoted(users.header("route"))
        reason = f"this column gives the paths, so --paths has none to find; or --ignore {header}"
        raise users.error(reason, role="route")
    return _as_written(users, tables.routes, read_links(table, mesh.direction, False), table.name)


def _between(users: Table, links: Links, file: str, paths: int | str | None) -> tuple[Routes, Rows]:
    nodes = {str(node) for node in (*(links.source or ()), *(links.target or ()))}
    ends = [distinct_names(users.text(end, required=True)) for end in ENDS]
    for end, (names, of_row) in zip(ENDS, ends, strict=True):
        _require_known(users, end, names, of_row, nodes, f"at an end of any link of {file}")
    route_of, firsts = distinct(*(pa.chunked_array([of_row]) for _, of_row in ends))
    source, target = ([names[k] for k in of_row[firsts].tolist()] for names, of_row in ends)
    wanted: Any = int(text) if (text := str(paths or 1).lower()).isdecimal() else text
    try:
        return Routes.between(links, source, target, wanted), route_of
    except InputError as error:
        if error.row is None or error.argument not in ENDS:
            raise
        reason = error.reason.replace("if they were two_way", "with --direction each-way or shared")
        raise users.error(reason, firsts[error.row]) from None


def _as_written(users: Table, table: Table | None, links: Links, file: str) -> tuple[Routes, Rows]:
    names, route_of = distinct_names(_lists_as_text(users, "route"))
    if table is None:
        route, paths = names, _paths(users, "route", names, route_of, links, file)
    else:
        route = names_in(table, "route", required=True)
        _require_known(users, "route", names, route_of, set(route), f"in {table.name}")
        cells, of_row = distinct_names(_lists_as_text(table, "path"))
        known = [*_paths(table, "path", cells, of_row, links, file), {}]
        paths = [known[k] for k in of_row.tolist()]
        _doubt_no_path(table, route, np.flatnonzero(of_row < 0))
    if (bare := route_of < 0).any():
        _doubt_no_route(users, np.flatnonzero(bare))
        route, paths, names = [*route, NO_ROUTE], [*paths, {}], [*names, NO_ROUTE]
    routes = Routes(links, paths, route)
    position = {name: k for k, name in enumerate(routes.names or ())}
    return routes, np.array([position[name] for name in names], np.int32)[route_of]


def _doubt_no_path(table: Table, route: list[str], rows: Rows) -> None:
    paths = Counter(route)
    for row in rows.tolist():
        if paths[route[row]] > 1 or len(rows) == len(table):
            reason = "the path is empty, which would let the route pass by every link"
            raise table.error(reason, row, "path")
    for row in rows[:1]:
        table.notes.append(
            f"{table.name}, {table.place(row)}: the path is empty, so this route crosses no link "
            f"({counted(len(rows), 'such row')})"
        )


def _doubt_no_route(users: Table, rows: Rows) -> None:
    for row in rows[(users.filled("source") & users.filled("target"))[rows]][:1]:
        raise users.error(
            "the route is empty, and the source and the target are not used beside it. Give "
            f"this row its links, or pass --ignore {quoted(users.header('route'))} to find all "
            "paths; if it crosses no link, pass --ignore for the source",
            row,
            "route",
        )
    if len(rows) == len(users):
        raise users.error("the route is empty in every row, so nobody crosses a link", role="route")
    users.notes.append(
        f"{users.name}, {users.place(rows[0])}: the route is empty, so this user crosses no link "
        f"({counted(len(rows), 'such row')})"
    )


def _require_known(
    table: Table, role: str, names: list[str], of_row: Rows, known: Collection[str], where: str
) -> None:
    if unknown := [name for name in names if name not in known]:
        raise table.error(
            f"the {role} {quoted(unknown[0])} is not {where}"
            + f" (nor {listed(unknown[1:], 3)})" * (len(unknown) > 1)
            + suggestion(unknown[0], known),
            int(np.argmax(of_row == names.index(unknown[0]))),
            role,
        )


def _lists_as_text(table: Table, role: str) -> pa.ChunkedArray:
    """A list column of Parquet or of a data frame is read as if it were written 'ab|bc'."""
    if not pa.types.is_nested((column := table.raw(role)).type):
        return table.text(role)
    try:
        text = pc.binary_join(column.cast(pa.list_(pa.string())), "|")
    except pa.ArrowException:
        raise table.error("these are not lists of links", role=role) from None
    for row in np.flatnonzero(pc.and_(text.is_null(), column.is_valid()).to_numpy())[:1]:
        raise table.error("the list has an empty item", row, role)
    table.replace(table.peek(role) or 0, text)
    return table.text(role)


def _paths(
    table: Table, role: str, cells: list[str], of_row: Rows, links: Links, file: str
) -> list[dict[Hashable, float]]:
    """For each of the column's distinct `cells`, the factor by which it loads each link."""
    known = {str(name): name for name in links.names or ()}
    paths = []
    for k, cell in enumerate(cells):
        steps = _steps(cell, known)
        for name in [name for name, _ in steps if name not in known][:1]:
            nodes = {*(links.source or ()), *(links.target or ())}
            cure = "; a path lists links, not nodes" if name in nodes else suggestion(name, known)
            if not cure and len(steps) == 1 and table.schema.name == "users":
                cure = "; if it names a route, pass the table of routes as --routes"
            reason = f"the link {quoted(name)} is not in {file}{cure}"
            raise table.error(reason, int(np.argmax(of_row == k)), role)
        path: dict[Hashable, float] = {}
        for name, factor in steps:
            path[name] = path.get(name, 0.0) + factor
        paths.append(path)
    return paths


def _steps(cell: str, known: Collection[str]) -> list[tuple[str, float]]:
    """The links of 'ab|bc*0.5' with their factors, by the separator that finds the most links."""
    if cell in known:
        return [(cell, 1.0)]
    # As JSON and Python write a list.
    text = re.sub("[\"']", "", cell[1:-1]) if cell[0] + cell[-1] in ("[]", "()") else cell
    readings = []
    for separator in _SEPARATORS[: 1 if "|" in text else None]:
        parts = filter(None, map(str.strip, re.split(separator, text)))
        readings.append(steps := [_step(part, known) for part in parts])
        if all(name in known for name, _ in steps):
            return steps
    return max(readings, key=lambda steps: sum(name in known for name, _ in steps))


def _step(text: str, known: Collection[str]) -> tuple[str, float]:
    found = None if text in known else _FACTOR.fullmatch(text)
    return (found[1], float(found[2])) if found else (text, 1.0)
