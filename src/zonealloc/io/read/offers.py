"""What can be bought, from a table with a row for each offer."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from zonealloc.io import schemas, units
from zonealloc.io.errors import listed, quoted, suggestion
from zonealloc.io.parsing.table import Table
from zonealloc.io.read.users_and_zones import names_in, zone_names
from zonealloc.model.checks import Floats
from zonealloc.model.upgrades import Upgrades

if TYPE_CHECKING:
    from zonealloc.io.read.inputs import Tables
    from zonealloc.model.routes import Routes
    from zonealloc.model.zones import Zones

# The column that tells where each kind of limit is.
PLACES = {"zone": "zone", "airtime": "zone", "link": "link", "capacity": None}
_YES = ("yes", "true", "1", "y", "t", "x", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero")
_NO = ("no", "false", "0", "n", "f", "", "nein", "falsch", "non", "faux", "falso")


def read_offers(tables: Tables, zones: Zones, routes: Routes | None) -> Upgrades | None:
    if (table := tables.upgrades) is None:
        return None
    if not len(table):
        raise table.error("there are no offers below the header")
    known = {"zone": zone_names(zones)}
    if routes is not None:
        known["link"] = list(map(str, routes.links.names or ()))
    kinds, at = _limits(table, known)
    _doubt_unread(table)
    cost, adds = table.numbers("cost"), _adds(tables, table, np.array(kinds))
    most = table.numbers("most", np.inf) if table.has("most") else np.inf
    with table.blame():
        return Upgrades(kinds, at, cost, adds, most=most, whole=_whole(table))


def _limits(table: Table, known: dict[str, list[str]]) -> tuple[list[str], list[str | None]]:
    """Each offer's kind, and the name of its zone or link."""
    roles = [role for role in ("zone", "link", "kind") if table.has(role)]
    if not roles:
        raise table.missing("zone", " or 'link'")
    cells = {role: names_in(table, role) for role in roles}
    sets = {role: set(names) for role, names in known.items()}
    kinds: list[str] = []
    at: list[str | None] = []
    for row in range(len(table)):
        own = {role: cells[role][row] for role in roles if cells[role][row]}
        kind = _kind(table, row, own.pop("kind", ""), list(own))
        for role, name in own.items():
            if role not in known:
                raise table.error("an offer for a link needs --links", row, role)
            if name not in sets[role]:
                reason = f"the network has no {role} {quoted(name)}{_hint(name, known[role])}"
                raise table.error(reason, row, role)
        kinds.append(kind)
        at.append(next(iter(own.values()), None))
    return kinds, at


def _kind(table: Table, row: int, stated: str, places: list[str]) -> str:
    """`places` are those of the columns zone and link that the row fills."""
    if len(places) > 1:
        raise table.error("an offer is for a zone or for a link, so leave one of them empty", row)
    place, kind = next(iter(places), None), stated.casefold()
    # The ranking of upgrades calls the upper bound of either its 'limit'.
    if kind in ("", "limit", "upper"):
        if place is None:
            raise table.error("this offer names no zone or link, and its kind is not capacity", row)
        return place
    if kind not in PLACES:
        reason = f"the kind is one of {listed(list(PLACES))}, not {quoted(stated)}"
        raise table.error(reason + suggestion(kind, PLACES), row, "kind")
    if kind == "capacity" and place:
        reason = f"the capacity is the whole network's, so leave the {place} empty; or for the "
        raise table.error(f"{reason}limit of this {place}, leave the kind empty", row, "kind")
    if PLACES[kind] != place:
        raise table.error(f"an offer of the kind {quoted(kind)} needs a {PLACES[kind]}", row)
    return kind


def _hint(name: str, names: list[str]) -> str:
    if ways := [own for own in names if own.startswith(f"{name}:") and ">" in own]:
        return f"; each direction has its own limit, so name one of {listed(ways)}"
    return suggestion(name, names)


def _doubt_unread(table: Table) -> None:
    """The defaults of these two columns are far from what a table that misnames them means."""
    present = {role: table.has(role) for role in table.schema.roles}
    spare = [table.sheet.headers[i] for i in table.unused()] + table.skipped()
    sizes = [h for h in spare if units.units_within(h) or schemas.may_limit(h, False, False)]
    bounds = [h for h in spare if schemas.bound_like(h) == "upper"]
    if not present["adds"] and (found := sizes or bounds):
        raise table.doubt(found, "adds", "what one purchase adds")
    if not present["most"] and (found := [h for h in bounds if h not in sizes]):
        raise table.doubt(found, "most", "the most that can be bought")


def _adds(tables: Tables, table: Table, kinds: np.ndarray) -> Floats:
    """In the unit of each offer's limit: the users' for a link, and a fraction for airtime."""
    adds = np.ones(len(table))
    if not table.has("adds"):
        table.notes.append(f"{table.name} has no column 'adds', so each unit bought adds 1")
        return adds
    # Under a header in Gbit/s, an empty cell could be 1 of those or 1 of the network's unit.
    default = None if table.column_unit("adds") else 1.0
    for kind in dict.fromkeys(kinds.tolist()):
        rows, role = np.flatnonzero(kinds == kind), "airtime" if kind == "airtime" else "adds"
        own = tables.users.converter
        table.converter = own if kind == "link" else own.resource
        table.assign(role, table.peek("adds") or 0)
        if role == "adds" and table.converter.unit is None and (unit := table.first_unit(role)):
            raise table.error(
                f"the network's tables state no unit to convert {quoted(unit)} to; state theirs, "
                "as in --column 'upper (Mbit/s)=upper', or give bare numbers here",
                role=role,
            )
        adds[rows] = table.numbers(role, default, rows)
    return adds


def _whole(table: Table) -> list[bool] | bool:
    if not table.has("whole"):
        return False
    cells = names_in(table, "whole")
    words = [cell.casefold().removesuffix(".0") for cell in cells]
    for row, word in enumerate(words):
        if word not in _YES + _NO:
            raise table.error(f"{quoted(cells[row])} is neither yes nor no", row, "whole")
    return [word in _YES for word in words]
