"""What LibreQoS means by its two files: a plan for each circuit, and no limit at a virtual node."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zonealloc.io import schemas
from zonealloc.io.arrow import distinct, simple, take
from zonealloc.io.errors import counted, quoted
from zonealloc.io.parsing.table import Table
from zonealloc.io.schemas import key

# LibreQoS shapes a circuit with no parent node under no node's limit.
NO_PARENT = "(no parent)"
_PLAN = re.compile("(down|up)load(min|max)mbps")


def merge_circuits(users: Table) -> None:
    """Keep the first row of each circuit. Other files than LibreQoS's must ask for that."""
    # It is the circuit even if a flag makes it the user too.
    named = (i for i in users.find("Circuit ID") + users.find("circuit") if i not in users.ignored)
    if (
        circuit := users.peek("circuit") if "circuit" in users.mapped else next(named, None)
    ) is None:
        return
    headers, ids = users.sheet.headers, users.text_at(circuit)
    nodes = [i for i in users.find("Parent Node") if i not in users.ignored]
    if nodes and (users.peek("zone") in nodes or not users.offers("zone")):
        parent = users.text_at(nodes[0])
        users.replace(nodes[0], pc.replace_substring_regex(parent.fill_null(""), "^$", NO_PARENT))
        users.assign("zone", nodes[0])
    when = [i for i, header in enumerate(headers) if schemas.tells_time(header)]
    when += [users.peek(role) or 0 for role in schemas.WHEN.roles if role in users.mapped]
    alone = pa.chunked_array([np.where(ids.is_null(), np.arange(len(users)), -1)])
    group, firsts = distinct(ids, alone, *(simple(users.sheet.columns[i]) for i in when))
    again = np.flatnonzero(firsts[group] != np.arange(len(users)))
    flag = quoted(headers[circuit])
    if not nodes and "circuit" not in users.mapped:
        for row in again[:1]:
            raise users.error(
                f"this row repeats the circuit of {users.place(firsts[group[row]])}; if they share "
                f"one plan, pass --column circuit={flag}, and if not, --ignore {flag}",
                row,
            )
        return
    users.assign("circuit", circuit)
    if not ("user" in users.mapped or users.find("user") or ids.null_count):
        users.assign("user", circuit)
    roles = [role for role in users.schema.roles if role not in ("user", "lat", "lon")]
    for index in sorted({i for i in map(users.peek, roles) if i is not None}) if len(again) else ():
        cells = distinct(users.text_at(index))[0]
        for row in np.flatnonzero(cells != cells[firsts[group]])[:1]:
            reason = (
                f"{users.place(firsts[group[row]])} has the same circuit, "
                f"but another {quoted(headers[index])}"
            )
            if not _PLAN.fullmatch(key(headers[index])):
                raise users.error(f"{reason}; to count each row, pass --ignore {flag}", row)
            users.notes.append(
                f"{users.name}, {users.place(row)}: {reason}; as in LibreQoS, the first holds"
            )
    if len(again):
        users.notes.append(
            f"{users.name}: a circuit's devices share one plan, so only its first row counts; "
            f"left out {counted(len(again), 'row')}, the first on {users.place(again[0])}"
        )
        users.drop(again)


def open_virtual_nodes(zones: Table) -> None:
    """Lift the limit of each node that is marked `"virtual": true` or `"type": "virtual"`."""
    upper, virtual = zones.peek("upper"), np.zeros(len(zones), bool)
    if upper is None or key(zones.sheet.headers[upper]) not in schemas.LIBREQOS_LIMITS:
        return
    for i in zones.unused():
        if marks := {"virtual": "true|1", "type": "virtual"}.get(key(zones.sheet.headers[i])):
            marked = pc.match_substring_regex(zones.text_at(i), f"(?i)^({marks})$")
            virtual |= marked.fill_null(False).to_numpy()
            zones.carried.add(i)
    if virtual.any():
        sheet = zones.sheet
        sheet.columns[upper] = pc.if_else(virtual, "inf", zones.text_at(upper).cast(pa.string()))
        if upper in sheet.exact:
            sheet.exact[upper] = pc.if_else(virtual, np.inf, sheet.exact[upper])
        zones.notes.append(
            f"{zones.name}, {zones.place(int(virtual.argmax()))}: this node is virtual, so as in "
            f"LibreQoS it has no limit; {virtual.sum():,} in all"
        )


def add_top_zone(users: Table, zones: Table) -> None:
    """A zone at the top and without limits, if any circuit has no parent node."""
    if not (users.offers("circuit") and users.offers("zone") and len(zones)):
        return
    if pc.any(pc.equal(users.text("zone"), NO_PARENT)).as_py():
        sheet, size, names = zones.sheet, len(zones), zones.text("zone").to_pylist()
        zones.keep(np.append(np.arange(size), 0))
        rows = pa.array([*range(size), None])
        sheet.columns = [take(column, rows) for column in sheet.columns]
        sheet.exact = {i: column.take(rows) for i, column in sheet.exact.items()}
        zones.replace(zones.peek("zone") or 0, pa.chunked_array([[*names, NO_PARENT]]))
