"""The tables of links and of paths, for a result or for one slot of a plan."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from zonealloc.io.read.origin import Origin
from zonealloc.io.report import links, upgrades
from zonealloc.io.write.columns import Escape, kept_columns, ranks, with_kept
from zonealloc.model.result import Result
from zonealloc.model.routes import Routes
from zonealloc.planning.limits import Gains


def _text(names: Iterable[object], escape: Escape) -> pa.ChunkedArray:
    return escape(pa.chunked_array([list(map(str, names))], pa.string()))


def link_table(
    network: Origin, routes: Routes, result: Result, gains: Gains | None, escape: Escape
) -> pa.Table:
    load = links.carried(own := routes.links, result, gains)
    ends = {"source": own.source, "target": own.target}
    columns = {
        "link": _text(links.link_names(own), escape),
        **{end: _text(nodes, escape) for end, nodes in ends.items() if nodes is not None},
        "load": load.load,
        "limit": np.array(own.upper),
        "price": load.price,
        "gain": pa.array(load.gain, mask=np.isnan(load.gain)),
        "cost": own.cost.value(load.load),
        "upgrade_rank": ranks(upgrades.places(upgrades.best_of(gains), links=True), len(own)),
    }
    return with_kept(columns, kept_columns(network, "links", escape))


def path_table(routes: Routes, result: Result, escape: Escape, idle: bool = True) -> pa.Table:
    """Route by route. Without `idle`, only the paths that carry something."""
    rows = np.flatnonzero(idle | (result.path_flow > 0))
    rows = rows[np.argsort(result.path_route[rows], kind="stable")]
    return pa.table(
        {
            "route": route_column(routes, escape).take(result.path_route[rows]),
            "path": _text(links.path_texts(routes, result, rows), escape),
            "flow": result.path_flow[rows],
        }
    )


def route_column(routes: Routes, escape: Escape) -> pa.ChunkedArray:
    return _text(links.route_names(routes), escape)
