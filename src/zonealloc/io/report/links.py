"""What each link and path carries, in words, rows and records."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from zonealloc.io.errors import printable
from zonealloc.io.read.links import numbered
from zonealloc.io.report.loads import CLOSE, Mask
from zonealloc.io.report.words import Listing, Summary, figure
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.errors import InputError
from zonealloc.model.links import Links
from zonealloc.model.result import Result
from zonealloc.model.routes import Routes, links_along
from zonealloc.planning.bottlenecks import falling
from zonealloc.planning.limits import Gains


class Carried(NamedTuple):
    """Each link's figures. Over several slots, the load and the price are the highest of any.

    Attributes:
        gain: What raising the limit alone earns, in all the slots together; NaN if not known.
        full: In how many slots the link is at its limit. A link that is down is never full.
        slots: How many there are, or None for a single result.
    """

    links: Links
    load: Floats
    price: Floats
    gain: Floats
    full: Rows
    slots: int | None

    @property
    def down(self) -> Mask:
        return np.asarray(self.links.upper == 0)

    @property
    def use(self) -> Floats:
        """The load as a fraction of the limit: 0 without a limit, and 1 exactly when full."""
        part = np.divide(
            self.load, self.links.upper, out=np.zeros(len(self.load)), where=~self.down
        )
        return np.where(self.full > 0, 1.0, part)

    @property
    def order(self) -> Rows:
        """The fullest first, and of the full ones those that gain most or else are dearest."""
        worth = np.where(self.down | np.isnan(self.gain), 0, [self.price, self.gain])
        return falling([self.load, *worth, self.use])


def carried(links: Links, results: Result | Sequence[Result], gains: Gains | None) -> Carried:
    each = [results] if isinstance(results, Result) else results
    load = np.array([result.link_load for result in each])
    price = np.max([result.link_price for result in each], axis=0)
    full = ((load >= links.upper * (1 - CLOSE)) & (links.upper > 0)).sum(axis=0)
    gain = np.full(len(links), np.nan) if gains is None else np.array(gains.alone["link"])
    slots = None if isinstance(results, Result) else len(each)
    return Carried(links, load.max(axis=0), price, gain, full, slots)


def check_links(routes: Routes | None, result: Result, outcome: str) -> None:
    links, count = (0, 0) if routes is None else (len(routes.links), len(routes))
    if len(result.link_load) != links or result.path_route.max(initial=-1) >= count:
        raise InputError(
            f"the {outcome} is of another network: its links or routes differ in number"
        )


def link_names(links: Links) -> list[str]:
    return [str(name) for name in (range(len(links)) if links.names is None else links.names)]


def route_names(routes: Routes) -> list[str]:
    if routes.names is None and routes.source is not None and routes.target is not None:
        return numbered([f"{a}>{b}" for a, b in zip(routes.source, routes.target, strict=True)])
    return [str(name) for name in (range(len(routes)) if routes.names is None else routes.names)]


def path_texts(routes: Routes, result: Result, rows: Rows) -> list[str]:
    """Some of the result's paths as a table of routes would state them, such as 'ab|bc*0.5'."""
    names, paths, texts = link_names(routes.links), result.paths, []
    for row in rows.tolist():
        own = slice(*paths.indptr[row : row + 2])
        factor = dict(zip(paths.indices[own].tolist(), paths.data[own].tolist(), strict=True))
        along = links_along(routes, int(result.path_route[row]), paths.indices[own])
        texts.append("|".join(names[k] + f"*{factor[k]!r}" * (factor[k] != 1) for k in along))
    return texts


def lines(load: Carried | None) -> Summary:
    if load is None:
        return []
    names, order, parts = link_names(load.links), load.order, []

    def some(found: Rows) -> str:
        return ", ".join(printable(names[k], 30) for k in found[:3]) + ", …" * (len(found) > 3)

    if len(full := order[load.full[order] > 0]):
        parts.append(f"{len(full):,} full{' in some slot' * bool(load.slots)} ({some(full)})")
    elif most := load.use[order[0]]:
        parts.append(f"none is full, and the fullest is at {percent(most)} ({some(order[:1])})")
    if len(down := np.flatnonzero(load.down)):
        parts.append(f"{len(down):,} down ({some(down)})")
    if idle := np.count_nonzero((load.load == 0) & ~load.down):
        parts.append(f"{idle:,} unused")
    return [("Links", "; ".join([f"{len(names):,}", *parts]))]


def percent(use: float) -> str:
    """Only a full link shows 100%."""
    return f"{use if use == 1 else min(use, 0.99):.0%}"


def listing(load: Carried, most: int) -> Listing:
    """The `most` links that are fullest."""
    names, upper, use, down = link_names(load.links), load.links.upper, load.use, load.down
    peak = "Peak load" if load.slots else "Load", "Top price" if load.slots else "Price"
    return ["Link", peak[0], "Limit", "Use", "Slots full", peak[1], "Gain"], [
        [
            names[k],
            figure(load.load[k]),
            figure(upper[k]) if upper[k] < np.inf else "",
            "down" if down[k] else percent(use[k]) if upper[k] < np.inf else "",
            f"{load.full[k]:,}" * bool(load.slots),
            figure(load.price[k]),
            "" if np.isnan(load.gain[k]) else figure(load.gain[k]),
        ]
        for k in load.order[:most]
    ]


def records(load: Carried) -> list[dict[str, Any]]:
    """In the order of the links."""
    figures = load.load, load.links.upper, load.price, load.gain
    rows = zip(link_names(load.links), *(column.tolist() for column in figures), strict=True)
    return [dict(zip(("link", "load", "limit", "price", "gain"), r, strict=True)) for r in rows]
