"""A plan as tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from zonealloc.io.arrow import take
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
from zonealloc.io.write.targets import SCALARS


def plan_tables(planned: Planned, escape: Escape) -> dict[str, pa.Table]:
    when = {name: escape(planned.names.columns[name]) for name in planned.names.columns}
    names = escape(pa.chunked_array([zone_names(planned.network.zones)], pa.string()))
    return {
        "slots": _slots(planned, when),
        "zones": _zones(planned, when, names, escape),
        "users": _users(planned, when, names, escape),
    }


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
    network, slots = planned.network, planned.plan.slots
    users, tables = network.users, []
    plain, airtime = loads.is_plain(users, network.zones), loads.has_airtime(users)
    for index, slot in enumerate(slots):
        zones, result = planned.zones_in(slot.number), slot.result
        columns = zone_columns(names, result, slot.zone, slot.weight * users.count[slot.user])
        columns["at_limit"] = at_limit(result.share, zones)
        if not plain:
            columns |= load_columns(airtime, zones, names, result, planned.loads(index))
        tables.append(pa.table(columns))
    whole = pa.concat_tables(tables)
    columns = _repeated(planned, when, len(names)) | {n: whole[n] for n in whole.column_names}
    if kept := kept_columns(network, "zones", escape):
        rows = np.tile(np.arange(len(names)), len(slots))
        if (by_slot := getattr(network, "zone_rows", None)) is not None:
            rows = by_slot[[slot.number for slot in slots]].ravel()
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
    # One row of the input may stand for everyone.
    kept = {
        header: take(column, rows if len(column) > 1 else 0 * rows)
        for header, column in kept_columns(network, "users", escape).items()
    }
    return with_kept(columns, kept)
