"""Draws the links by load: as bars, and on a map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from zonealloc.io.errors import printable
from zonealloc.io.read.places import Points
from zonealloc.io.report.colours import BLUE, GREY, ORANGE, RED
from zonealloc.io.report.links import Carried, percent
from zonealloc.io.report.words import figure
from zonealloc.model.checks import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAMED = 24  # the most links whose names fit beside their bars
_NAMED_NODES = 60
_CORNERS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])
_MARKED = 5  # of the best upgrades
_VECTORS = 1000  # more links than this are drawn as pixels, to keep the page small


def height(load: Carried) -> float:
    """In inches, for `draw_loads`."""
    return max(2.2, 0.9 + 0.2 * len(load.links)) if len(load.links) <= NAMED else 2.6


def draw_loads(ax: Axes, load: Carried) -> None:
    """A named bar inside its limit for each of a few links, or else one profile of them all."""
    order, peak = load.order, "Peak load" if load.slots else "Load"
    upper, full = load.links.upper[order], load.full[order] > 0
    limited, rank = np.isfinite(upper), np.arange(1, len(order) + 1)
    if len(order) <= NAMED:
        amounts = load.load[order]
        ax.barh(rank[limited], upper[limited], 0.7, fc="none", ec=GREY, label="limit")
        for rows, colour, name in (~full, BLUE, None), (full, ORANGE, "full"):
            if rows.any():
                ax.barh(rank[rows], amounts[rows], 0.7, color=colour, label=name)
        ends = np.where(limited, upper, amounts)
        for y, x, amount, limit, use in zip(
            rank, ends, amounts, upper, load.use[order], strict=True
        ):
            text = figure(amount, 4) + f" ({percent(use)})" * bool(limit < np.inf)
            offset: dict[str, Any] = {"textcoords": "offset points", "va": "center", "size": 8}
            ax.annotate(text if limit else "down", (x, y), (4, 0), **offset)
        spare = max(5 - len(order), 0) / 2
        ax.set(xlim=(0, 1.15 * ends.max() or 1), ylim=(len(order) + 0.6 + spare, 0.4 - spare))
        ax.set_xlabel(peak)
        return
    heights = 100 * load.use[order] if limited.any() else load.load[order]
    for rows, colour, name in (~full, BLUE, None), (full, ORANGE, f"{full.sum():,} full"):
        if rows.any():
            steps = ax.stairs(heights * rows, np.append(0, rank), fill=True, fc=colour, label=name)
            steps.set_rasterized(len(order) > _VECTORS)
    ax.set(xlim=(0, len(order)), xlabel=f"{len(order):,} links, the fullest first")
    ax.set(
        ylim=(0, 102) if limited.any() else None, ylabel=peak + ", % of limit" * int(limited.any())
    )


def draw_map(ax: Axes, load: Carried, ends: tuple[Points, Points], places: dict[int, int]) -> None:
    """Width is load, and colour is use. `places` has each link's place among the upgrades."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap

    start, stop = (np.column_stack([points.lon, points.lat]) for points in ends)
    shown = ~np.isnan((start + stop).sum(axis=1))
    start, stop = _over_date_line(np.array([start, stop]), shown)
    nodes = np.unique(np.concatenate([start[shown], stop[shown]]), axis=0)
    squeeze = max(np.cos(np.radians(nodes[:, 1].mean())), 0.1)
    segments = _side_by_side(start, stop, shown, squeeze)
    widest = float(np.clip(45 / np.sqrt(shown.sum()), 2, 5))
    width = widest * (0.2 + 0.8 * load.load / (load.load.max() or 1))
    full, use = load.full > 0, load.use
    width = np.maximum(width, 1.2 * (full | load.down))

    def lines(rows: Any, **style: Any) -> LineCollection:
        drawn = LineCollection(list(segments[rows]), linewidths=width[rows], **style)
        drawn.set_rasterized(shown.sum() > _VECTORS)
        ax.add_collection(drawn)
        return drawn

    rows = np.flatnonzero(shown & ~full & ~load.down)
    rows = rows[np.argsort(use[rows])]
    shades = LinearSegmentedColormap.from_list("use", ["#cdd6dd", BLUE])
    rest = lines(rows, array=100 * use[rows], cmap=shades, clim=(0, 100))
    for mask, name, colour, dashes in (full, "full", ORANGE, "-"), (load.down, "down", RED, "--"):
        if (mask & shown).any():
            lines(mask & shown, color=colour, linestyle=dashes)
            ax.plot([], [], label=name, color=colour, linestyle=dashes)
    dots = ax.scatter(nodes[:, 0], nodes[:, 1], 1.2 * widest**2, "#1d252c", lw=0, zorder=3)
    dots.set_rasterized(len(nodes) > _VECTORS)
    _name_nodes(ax, load, start, stop, shown, squeeze)
    best: dict[tuple[float, ...], list[int]] = {}  # links that share their middle share a ring
    for k in (k for k, place in places.items() if shown[k] and place <= _MARKED):
        best.setdefault(tuple(start[k] + stop[k]), []).append(k)
    for own in reversed(best.values()):
        ring = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": ORANGE}
        (x, y), text = segments[own].mean(axis=(0, 1)), ",".join(str(places[k]) for k in own)
        ax.text(x, y, text, ha="center", va="center", size=8, bbox=ring, zorder=5)
    if best:
        ax.plot([], [], "o", mfc="white", mec=ORANGE, ms=9, label="rank as an upgrade")
    label = f"{'Peak load' if load.slots else 'Load'}, % of limit (width: the load itself)"
    ax.figure.colorbar(rest, ax=ax, label=label, shrink=0.6)
    ax.autoscale_view()
    ax.margins(0.08)
    ax.set_aspect(1 / squeeze, adjustable="datalim")


def _over_date_line(ends: Floats, shown: Any) -> Floats:
    """Longitudes from 0 to 360, if that makes the links shorter, as across the Pacific."""
    turned = ends.copy()
    turned[..., 0] %= 360
    lengths = [np.abs(own[0, shown, 0] - own[1, shown, 0]).sum() for own in (ends, turned)]
    return turned if lengths[1] < lengths[0] - 1 else ends


def _side_by_side(start: Floats, stop: Floats, shown: Any, squeeze: float) -> Floats:
    """Points along each link. Links between the same two places bow apart, each to its right."""
    way, bow = stop - start, np.zeros(len(start))
    lanes: dict[tuple[float, ...], list[int]] = {}
    for k in np.flatnonzero(shown).tolist():
        lanes.setdefault((*start[k], *stop[k]), []).append(k)
    for ends, rows in lanes.items():
        opposed = (*ends[2:], *ends[:2]) in lanes
        bow[rows] = np.arange(len(rows)) + (0.5 if opposed else (1 - len(rows)) / 2)
    right = np.column_stack([way[:, 1] / squeeze, -way[:, 0] * squeeze])
    along = np.linspace(0, 1, 9)[:, None]
    curve = along * way[:, None] + along * (1 - along) * (0.3 * bow[:, None] * right)[:, None]
    return np.asarray(start[:, None] + curve)


def _name_nodes(
    ax: Axes, load: Carried, start: Floats, stop: Floats, shown: Any, squeeze: float
) -> None:
    named = {
        name: points[k]
        for names, points in ((load.links.source, start), (load.links.target, stop))
        for k, name in enumerate(names or ())
        if shown[k]
    }
    style: dict[str, Any] = {"textcoords": "offset points", "parse_math": False, "size": 7.5}
    style |= {"zorder": 4, "bbox": {"fc": "white", "alpha": 0.7, "lw": 0, "pad": 0.5}}
    if len(named) > _NAMED_NODES:
        return
    # In heights of a letter, of which the map is about 65 high and 80 wide.
    points = np.array(list(named.values())) * [squeeze, 1]
    points /= (np.ptp(points, axis=0) / [80, 65]).max() or 1
    boxes = [(point, np.full(2, 0.3)) for point in points]  # each a middle and half its size
    for (name, at), point in zip(named.items(), points, strict=True):
        text = printable(str(name), 24)
        half, (middles, halves) = np.array([0.3 * len(text), 0.55]), np.array(boxes).swapaxes(0, 1)
        # A name takes the corner of its node at which it covers least of the other names and nodes.
        tried = point + _CORNERS * (half + 0.35)
        covered = np.maximum(half + halves - np.abs(tried[:, None] - middles), 0)
        corner = covered.prod(axis=2).sum(axis=1).argmin()
        boxes.append((tried[corner], half))
        x, y = _CORNERS[corner]
        style |= {"ha": "left" if x > 0 else "right", "va": "bottom" if y > 0 else "top"}
        ax.annotate(text, tuple(at), (3 * x, 3 * y), **style)
