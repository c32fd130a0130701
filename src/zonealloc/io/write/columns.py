"""Columns that the tables of a result and of a plan share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from zonealloc.io.read.origin import Origin
from zonealloc.io.report import loads, upgrades
from zonealloc.io.write.targets import KEPT
from zonealloc.model.result import Result
from zonealloc.model.zones import Zones, top_down
from zonealloc.planning.limits import Gains, Kind

Escape: TypeAlias = Callable[[Any], Any]

_LIMITS = ("lower", "upper", "fixed")


def kept_columns(network: Origin, table: str, escape: Escape) -> dict[str, pa.ChunkedArray]:
    return {header: escape(c) for header, c in (network._kept or {}).get(table, {}).items()}


def with_kept(columns: dict[str, Any], kept: dict[str, pa.ChunkedArray]) -> pa.Table:
    return pa.table(columns | {h + KEPT * (h in columns): column for h, column in kept.items()})


def zone_columns(names: pa.ChunkedArray, share: Any, price: Any, users: Any) -> dict[str, Any]:
    return {"zone": names, "share": share, "zone_price": price, "users": users.astype(float)}


def load_columns(
    airtime: bool,
    zones: Zones,
    names: pa.ChunkedArray,
    result: Result,
    load: loads.Loads,
    gains: Gains | None,
) -> dict[str, Any]:
    """The gains are empty where they are not known."""

    def gain(kind: Kind) -> Any:
        return pa.nulls(len(zones), pa.float64()) if gains is None else np.array(gains.alone[kind])

    columns: dict[str, Any] = {}
    if top_down(zones) is not None:
        columns["parent"] = names.take(pa.array(zones.parent, mask=zones.parent < 0))
    columns["limit_gain"] = gain("zone")
    if airtime:
        columns["airtime_used"] = load.airtime
        columns["airtime_price"] = np.ascontiguousarray(result.airtime_price)
        columns["airtime_gain"] = gain("airtime")
    return columns | {"upgrade_rank": ranks(upgrades.places(upgrades.best_of(gains)), len(zones))}


def ranks(places: dict[int, int], size: int) -> pa.Array:
    rank = np.zeros(size, np.int64)
    rank[list(places)] = list(places.values())
    return pa.array(rank, mask=rank == 0)


def at_limit(low: loads.Mask, high: loads.Mask) -> pa.Array:
    code = low.view(np.int8) + 2 * high.view(np.int8) - 1
    return pa.array(_LIMITS).take(pa.array(code, mask=code < 0))
