"""A forest of zones drawn by load: a row for each of a few, and nested bands for many."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from zonealloc.io.errors import printable
from zonealloc.io.read.users_and_zones import zone_names
from zonealloc.io.report import loads
from zonealloc.io.report.colours import BLUE, ORANGE, PURPLE
from zonealloc.io.report.loads import Loads
from zonealloc.io.report.words import figure
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.tree import depths, of_tops
from zonealloc.model.zones import Zones

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LISTED = 40  # the most zones that get a row each
_MARKED = 10  # upgrades
_PALE, _MIDDLE = "#c9dbe7", "#7fadc9"
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


class _Layout(NamedTuple):
    order: Rows  # each zone before those below it, and the largest of siblings first
    depth: Rows
    start: Floats  # the shares to its left


def height(zones: Zones) -> float:
    """In inches, to be readable."""
    if len(zones) <= LISTED:
        return 1.1 + 0.26 * len(zones)
    return float(np.clip(1.5 + 0.45 * depths(zones).max(), 2.6, 7))


def draw(
    ax: Axes, zones: Zones, share: Floats, load: Loads, ranks: dict[int, int], scale: Floats
) -> None:
    """`ranks` numbers some zones. The shares `scale` set the axis and the zones' order."""
    from matplotlib.patches import Patch

    # The kinds of zone, of which the first that holds gives the colour.
    fill = np.divide(share, zones.upper, out=np.ones(len(zones)), where=zones.upper > 0)
    kinds = [
        (fill >= 1 - loads.CLOSE, ORANGE, "at its limit"),
        (fill >= 0.8, BLUE, "80% of it or more"),
        (fill >= 0.5, _MIDDLE, "50% to 80%"),
        (np.ones(len(zones), bool), _PALE, "under 50%, or no limit"),
    ]
    kind = np.argmax([mask for mask, *_ in kinds], axis=0)
    colours = [kinds[i][1] for i in kind.tolist()]
    ranks = {k: rank for k, rank in ranks.items() if rank <= _MARKED}
    if len(zones) <= LISTED:
        _rows(ax, zones, share, load, colours, ranks, scale)
    else:
        _bands(ax, zones, share, load, colours, ranks, scale)
    keys = [Patch(color=kinds[i][1], label=kinds[i][2]) for i in np.unique(kind)]
    keys += [Patch(color=PURPLE, label="its own users are out of airtime")] * bool(load.spent.any())
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    ax.legend(handles=keys, ncols=len(keys), frameon=False, **place)
    ax.xaxis.set_major_formatter(lambda value, _: figure(value, 9))
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(axis="y", length=0)


def _layout(zones: Zones, share: Floats, scale: Floats) -> _Layout:
    parent = zones.parent.tolist()
    children: list[list[int]] = [[] for _ in range(len(zones) + 1)]  # the last has the top zones
    for k in np.argsort(-scale, kind="stable").tolist():
        children[parent[k]].append(k)
    depth, start = np.full(len(zones) + 1, -1), np.zeros(len(zones) + 1)
    order, waiting = [], [-1]
    while waiting:
        order.append(zone := waiting.pop())
        if below := children[zone]:
            depth[below] = depth[zone] + 1
            start[below] = start[zone] + np.cumsum(share[below]) - share[below]
            waiting += reversed(below)
    return _Layout(np.array(order[1:]), depth[:-1], start[:-1])


def _rows(
    ax: Axes,
    zones: Zones,
    share: Floats,
    load: Loads,
    colours: list[str],
    ranks: dict[int, int],
    scale: Floats,
) -> None:
    """An indented list, with each share as a bar inside its limit."""
    order, depth, _ = _layout(zones, share, scale)
    names, row, top = zone_names(zones), np.argsort(order), scale.max() or 1.0
    limit = np.where(np.isfinite(zones.upper), np.minimum(zones.upper, 1.15 * top), 0)
    ax.barh(row, limit, 0.7, color="#eef1f4")
    ax.barh(row, share, 0.7, color=colours)
    ax.barh(
        row[load.spent] + 0.175, load.own[load.spent], 0.35, load.below[load.spent], color=PURPLE
    )
    part = np.divide(load.airtime, zones.airtime, out=np.zeros(len(zones)), where=zones.airtime > 0)
    # The names stand in the left part of the axes, where the lines of the tree can reach them.
    step = top * min(0.03, 0.3 / max(depth.max(), 1))
    letters = min(max(map(len, names)), 24)
    left = -(step * depth.max() + top * (0.06 + 0.015 * letters))
    for k in order.tolist():
        x, above = left + step * depth[k], zones.parent[k]
        ax.text(x, row[k], printable(names[k], 24), va="center", **_LITERAL)
        if above >= 0:
            xs, ys = x - step * np.array([0.8, 0.8, 0.15]), [row[above] + 0.4, row[k], row[k]]
            ax.plot(xs, ys, color="#8a949d", linewidth=0.8)
        told = figure(share[k], 4) + f" of {figure(zones.upper[k], 4)}" * bool(limit[k])
        told += f", {part[k]:.0%} of airtime" * bool(part[k])
        ax.text(max(share[k], limit[k]) + 0.012 * top, row[k], told, va="center", fontsize=8)
        if k in ranks:
            _mark(ax, -0.025 * top, row[k], ranks[k])
    ax.set(xlim=(left, 1.5 * top), ylim=(len(zones) - 0.4, -0.6), yticks=[])
    ax.set_xticks([tick for tick in ax.get_xticks() if 0 <= tick <= 1.15 * top])
    ax.spines["bottom"].set_bounds(0, 1.15 * top)
    ax.set_xlabel("Share, inside its limit" + "; the circles rank the upgrades" * bool(ranks))


def _bands(
    ax: Axes,
    zones: Zones,
    share: Floats,
    load: Loads,
    colours: list[str],
    ranks: dict[int, int],
    scale: Floats,
) -> None:
    """An icicle: each zone is as wide as its share, and hangs below its parent."""
    from matplotlib.collections import PolyCollection

    _, depth, start = _layout(zones, share, scale)
    names, total = zone_names(zones), of_tops(zones, scale) or 1.0
    levels = int(depth.max()) + 1
    half = 0.46 if levels <= 40 else 0.5
    layers: list[tuple[Any, Floats, Floats, float, Any]] = [
        (slice(None), start, share, -half, colours),
        (load.spent, start + load.below, load.own, half / 3, PURPLE),
    ]
    for shown, left, width, top, fill in layers:
        xs = left[shown, None] + width[shown, None] * [0, 1, 1, 0]
        ys = depth[shown, None] + 1 + np.array([top, top, half, half])
        # An edge would hide a narrow zone.
        edges = np.where((width[shown] > total / 400) & (levels <= 40), 0.5, 0)
        corners: Any = np.stack([xs, ys], axis=-1)
        boxes = PolyCollection(corners, facecolors=fill, edgecolors="white", linewidths=edges)
        boxes.set_rasterized(len(zones) > 2000)
        ax.add_collection(boxes)
    room = share / total * ax.get_window_extent().width / ax.figure.dpi * 72 / 5  # in letters
    for k in np.flatnonzero((room >= 4) & (levels <= 20)).tolist():
        if len(name := printable(names[k], 24)) <= room[k] or room[k] >= 8:
            ink = "#1d252c" if colours[k] in (_PALE, _MIDDLE) else "white"
            place: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8, "color": ink}
            label = printable(name, int(room[k]))
            ax.text(start[k] + share[k] / 2, depth[k] + 1, label, **place, **_LITERAL)
    for k, rank in reversed(ranks.items()):
        _mark(ax, start[k] + share[k] / 2, depth[k] + 1.46, rank)
    ax.set(xlim=(0, total), ylim=(levels + 0.8, 0.5), ylabel="Level")
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    told = f"{len(zones):,} zones, each as wide as its share and below its parent"
    ax.set_xlabel(told + "; the circles rank the upgrades" * bool(ranks))


def _mark(ax: Axes, x: float, y: float, rank: int) -> None:
    ring = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0.7}
    ax.text(x, y, str(rank), ha="center", va="center", fontsize=7, bbox=ring)
