"""Links from their table, and where their ends lie."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io.arrow import varies
from zonealloc.io.errors import counted, listed, quoted
from zonealloc.io.parsing.table import Table
from zonealloc.io.read import places
from zonealloc.io.read.families import read_costs
from zonealloc.io.read.users_and_zones import names_in, optional_numbers, unique_names
from zonealloc.io.schemas import ENDS, key
from zonealloc.model.links import Links

# Columns that may say which ways each link carries traffic.
_WAYS = ("twoway", "oneway", "bidirectional", "directed", "direction", "duplex")


def read_links(table: Table, direction: str | None, to_search: bool) -> Links:
    """`to_search` is true if paths are to be found, which needs the links' ends and directions.

    With the direction "each-way", the table is left with a row for each of the two ways.
    """
    if not len(table):
        raise table.error("there are no links below the header")
    # Results call the upper bound 'limit'. Beside a scale, that is a congestion cost's parameter.
    if (limit := table.peek("limit")) is not None and not any(
        map(table.offers, ("upper", "scale"))
    ):
        table.assign("upper", limit)
        table.ignore(limit)
    if not table.has("upper"):
        table.notes.append(f"{table.name} has no column 'upper', so the links have no limits")
    for role, meaning in ("upper", "has no limit"), ("metric", "has a metric of 1"):
        if table.offers(role) and len(rows := np.flatnonzero(~table.filled(role))):
            table.notes.append(
                f"{table.name}, {table.place(rows[0])}: the {role} is empty, so this link "
                f"{meaning} ({len(rows):,} in all)"
            )
    by_ends = to_search or direction == "each-way" or not table.has("link")
    for end in ENDS if by_ends else ():
        if not table.has(end):
            raise table.missing(end, "" if table.offers("link") else ", nor 'link'")
    if by_ends:
        _check_directions(table, _ends(table), direction, to_search)
    names = unique_names(table, "link") if table.has("link") else None
    if direction == "each-way":
        _add_reverses(table)
    if names is None:
        names = [("-" if direction == "shared" else ">").join(pair) for pair in _ends(table)]
    elif direction == "each-way":
        names = [f"{names[row // 2]}:{a}>{b}" for row, (a, b) in enumerate(_ends(table))]
    # Where routes are given, a slice or a quota may stand among the fibres, and has no ends.
    has_ends = all(table.filled(end).all() for end in ENDS)
    source, target = zip(*_ends(table), strict=True) if has_ends else (None, None)
    cost, given = read_costs(table), optional_numbers(table)
    with table.blame():
        return Links(
            **given,
            cost=cost,
            names=numbered(names),
            source=source,
            target=target,
            two_way=direction == "shared",
        )


def _ends(table: Table) -> list[tuple[str, str]]:
    source, target = (names_in(table, end, required=True) for end in ENDS)
    return list(zip(source, target, strict=True))


def _add_reverses(table: Table) -> None:
    """Follow each row with a copy whose source and target are swapped."""
    table.keep(np.repeat(np.arange(len(table)), 2))
    source, target = (table.text(end).cast(pa.string()) for end in ENDS)
    back = np.arange(len(table)) % 2 == 1
    table.replace(table.peek("source") or 0, pc.if_else(back, target, source))
    table.replace(table.peek("target") or 0, pc.if_else(back, source, target))


def numbered(names: list[str]) -> list[str]:
    """With #2, #3 and so on after a name that stood before."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        own = name
        while seen[own]:
            seen[name] += 1
            own = f"{name}#{seen[name]}"
        seen[own] += 1
        distinct.append(own)
    return distinct


def _check_directions(
    table: Table, ends: list[tuple[str, str]], direction: str | None, to_search: bool
) -> None:
    """A list of one way of each link, and a list of both, look alike but for their reverses."""
    for index in table.unused() if to_search else ():
        name = table.sheet.headers[index]
        if key(name) in _WAYS and (direction is None or varies(table.sheet.columns[index])):
            raise table.error(
                f"{quoted(name)} is not read, as --direction holds for all rows. Pass that, or "
                f"list each way in a row of its own, and pass --ignore {quoted(name)}"
            )
    first_row: dict[tuple[str, str], int] = {}
    again = [row for row, pair in enumerate(ends) if first_row.setdefault(pair, row) != row]
    if again and (header := table.unread_time()):
        raise table.error(
            f"{table.place(first_row[ends[again[0]]])} has the same ends, but links cannot vary by "
            f"{quoted(header)}; if the two lie side by side, pass --ignore {quoted(header)}",
            again[0],
        )
    if again and not table.has("link"):
        table.notes.append(
            f"{table.name}, {table.place(again[0])}: an earlier row has the same ends, and this is "
            f"one more link beside it ({len(again):,} in all)"
        )
    paired = np.array([a != b and (b, a) in first_row for a, b in ends])
    if direction in ("each-way", "shared") and paired.any():
        table.notes.append(
            f"{table.name}, {table.place(int(paired.argmax()))}: this link's reverse is listed "
            f"too, and with --direction {direction} both rows carry traffic both ways "
            f"({counted(paired.sum(), 'such row')})"
        )
    elif direction is None and to_search and not paired.any():
        raise table.error(
            "no link has its reverse listed, so say what a row stands for: --direction each-way "
            "if its limit holds for each way by itself, --direction shared if it holds for both "
            "together, or --direction one-way"
        )
    elif direction is None and to_search and not paired.all():
        table.notes.append(
            f"{table.name}, {table.place(int(paired.argmin()))}: this link has no reverse listed, "
            f"so it carries traffic one way only ({np.count_nonzero(~paired):,} in all)"
        )


def read_ends(nodes: Table, table: Table) -> tuple[places.Points, places.Points] | None:
    """Where each link of `table` starts and ends. A node without a position costs only the map."""
    row = {name: i for i, name in enumerate(unique_names(nodes, "node"))}
    for role in ("lat", "lon"):
        if not nodes.has(role):
            raise nodes.missing(role)
    for end in ENDS:
        if not table.has(end):
            raise table.missing(end, ", which the map of --nodes needs")
    if (points := places.points_for_map(nodes)) is None:
        return None
    lat, lon = (np.append(degrees, np.nan) for degrees in points)
    ends = [names_in(table, end) for end in ENDS]
    placed = {name for name, i in row.items() if not np.isnan(lat[i] + lon[i])}
    if lost := [name for name in dict.fromkeys(ends[0] + ends[1]) if name and name not in placed]:
        nodes.notes.append(
            f"{nodes.name} has no position for {listed(lost, 3)}, so their links are not on the map"
        )
    start, stop = ([row.get(name, -1) for name in names] for names in ends)
    found = places.Points(lat[start], lon[start]), places.Points(lat[stop], lon[stop])
    return None if np.isnan(np.sum(found, axis=(0, 1))).all() else found
