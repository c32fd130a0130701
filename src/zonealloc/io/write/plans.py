"""A plan as tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from zonealloc.io.arrow import take
from zonealloc.io.read.by_time import VaryingZones
from zonealloc.io.read.load import LoadNetwork
from zonealloc.io.read.users_and_zones import zone_names
from zonealloc.io.report import loads, service
from zonealloc.io.report.planned import Planned
from zonealloc.io.write.columns import (
    Escape,
    at_limit,
    kept_columns,
    load_columns,
    with_kept,
    zone_columns,
)
from zonealloc.io.write.links import link_table, path_table, route_column
from zonealloc.io.write.targets import SCALARS
from zonealloc.model.checks import Rows


def plan_tables(planned: Planned, escape: Escape) -> dict[str, pa.Table]:
    when = {name: escape(planned.names.columns[name]) for name in planned.names.columns}
    names = escape(pa.chunked_array([zone_names(planned.network.zones)], pa.string()))
    return {
        "slots": _slots(planned, when),
        "zones": _zones(planned, when, names, escape),
        "users": _users(planned, when, names, escape),
        **_links_and_paths(planned, when, escape),
    }


def _links_and_paths(
    planned: Planned, when: dict[str, pa.ChunkedArray], escape: Escape
) -> dict[str, pa.Table]:
    if (routes := planned.routes) is None:
        return {}
    results = [slot.result for slot in planned.plan.slots]
    parts = {
        "links": [
            link_table(planned.network, routes, result, gains, escape)
            for result, gains in zip(results, planned.gains, strict=True)
        ],
        "paths": [path_table(routes, result, escape, idle=False) for result in results],
    }
    tables = {}
    for name, own in parts.items():
        whole = pa.concat_tables(own)
        columns = dict(zip(whole.column_names, whole.columns, strict=True))
        tables[name] = with_kept(_repeated(planned, when, list(map(len, own))), columns)
    return tables


def _slots(planned: Planned, when: dict[str, pa.ChunkedArray]) -> pa.Table:
    rows: list[dict[str, Any]] = [{}] * len(planned.numbers)
    for at, slot in zip(planned.solved, planned.plan.slots, strict=True):
        rows[at] = (
            {"capacity": slot.capacity}
            | {name: getattr(slot.result, name) for name in SCALARS}
            | {"status": str(slot.result.status), "left_out": slot.left_out}
        )
    for number, (capacity, _) in planned.infeasible.items():
        rows[planned.position[number]] = {"capacity": capacity, "status": "infeasible"}
    return pa.table(when | {name: [r.get(name) for r in rows] for name in rows[planned.solved[0]]})


def _repeated(planned: Planned, when: dict[str, pa.ChunkedArray], sizes: Any) -> dict[str, Any]:
    """The names of the solved slots, each so many times."""
    at = np.repeat(planned.solved.astype(np.int32), sizes)
    return {name: take(column, at) for name, column in when.items()}


def _zones(
    planned: Planned, when: dict[str, pa.ChunkedArray], names: pa.ChunkedArray, escape: Escape
) -> pa.Table:
    network, plan = planned.network, planned.plan
    users, slots, size = network.users, plan.slots, len(names)
    rows: Rows = np.tile(np.arange(size, dtype=np.int32), len(slots))
    present = [np.bincount(s.zone, s.weight * users.count[s.user], size) for s in slots]
    figures = plan.shares.ravel(), plan.zone_prices.ravel(), np.concatenate(present)
    columns = _repeated(planned, when, size) | zone_columns(take(names, rows), *figures)
    columns["at_limit"] = at_limit(*(mask.ravel() for mask in planned.limits))
    if not loads.is_plain(users, network.zones):
        airtime = loads.has_airtime(users)
        more = pa.concat_tables(
            pa.table(load_columns(airtime, network.zones, names, s.result, planned.loads(i), gains))
            for i, (s, gains) in enumerate(zip(slots, planned.gains, strict=True))
        )
        columns |= {name: more[name] for name in more.column_names}
    if kept := kept_columns(network, "zones", escape):
        if isinstance(network.zones, VaryingZones):
            rows = network.zones.rows[[slot.number for slot in slots]].ravel()
        kept = {header: take(column, rows) for header, column in kept.items()}
    return with_kept(columns, kept)


def _users(
    planned: Planned, when: dict[str, pa.ChunkedArray], names: pa.ChunkedArray, escape: Escape
) -> pa.Table:
    network, slots = planned.network, planned.plan.slots
    rows, ids = np.concatenate([slot.user for slot in slots]), network.user_ids
    columns = _repeated(planned, when, [len(slot.user) for slot in slots]) | {
        "user": rows.astype(np.int64) + 1 if ids is None else take(escape(ids), rows),
        "zone": take(names, np.concatenate([slot.zone for slot in slots])),
        "allocation": pa.chunked_array([slot.result.allocation for slot in slots], pa.float64()),
        "weight": np.concatenate([slot.weight for slot in slots]),
    }
    if (cut := planned.cut) is not None:
        cuts: list[Any] = [
            service.cuts(cut[slot.number]) if slot.number in cut else np.zeros(len(slot.user))
            for slot in slots
        ]
        columns["minimum_cut"] = np.concatenate(cuts)
    if isinstance(network, LoadNetwork) and planned.routes and network._route_of is not None:
        columns["route"] = take(route_column(planned.routes, escape), network._route_of[rows])
    # One row of the input may stand for everyone.
    kept = {
        header: take(column, rows if len(column) > 1 else 0 * rows)
        for header, column in kept_columns(network, "users", escape).items()
    }
    return with_kept(columns, kept)
