"""The report's plots. Each draws on the Matplotlib axes it is given, and returns them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from zonealloc.io.errors import printable
from zonealloc.io.read.network import Network
from zonealloc.io.read.origin import Origin
from zonealloc.io.read.users_and_zones import zone_names
from zonealloc.io.report import links, loads, mesh, summary, timeline, tree, upgrades
from zonealloc.io.report.colours import BLUE, GREY, ORANGE
from zonealloc.io.report.planned import planned
from zonealloc.io.report.words import figure
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InputError
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.planning.limits import Gains
from zonealloc.solvers.curve import CapacityCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from zonealloc.io.read.load import LoadNetwork
    from zonealloc.io.read.moving import MovingNetwork
    from zonealloc.mobility import Plan

__all__ = [
    "demand_curve",
    "link_loads",
    "link_map",
    "profit_curve",
    "slot_prices",
    "zone_map",
    "zone_prices",
    "zone_shares",
    "zone_tree",
    "zones_by_slot",
]

_NAMED = 24  # the most zones whose names fit beside a plot
_DOTS = 20_000


def zone_shares(ax: Axes, network: Network | Scenario, result: Result) -> Axes:
    """Each zone's share, largest first; those at their upper limit stand out.

    Args:
        ax: The Matplotlib axes to draw on.
        network: What was solved.
        result: Its result.

    Returns:
        The axes.

    Raises:
        InputError: The result is of another network.
    """
    return _by_zone(ax, network, result, result.share, "Share")


def zone_prices(ax: Axes, network: Network | Scenario, result: Result) -> Axes:
    """Each zone's price, in the order of `zone_shares`, beside the price of capacity.

    Args:
        ax: The Matplotlib axes to draw on.
        network: What was solved.
        result: Its result.

    Returns:
        The axes.

    Raises:
        InputError: The result is of another network.
    """
    _by_zone(ax, network, result, result.zone_price, "Price")
    if 0 < result.price < np.inf:
        line = ax.axvline if len(result.share) <= _NAMED else ax.axhline
        line(result.price, color="#222", linestyle="--", linewidth=1, label="price of capacity")
        _legend(ax)
    return ax


def zone_tree(ax: Axes, network: Network | Scenario, result: Result) -> Axes:
    """The tree of zones by load: a row each for up to 40, and bands as wide as the shares beyond.

    Args:
        ax: The Matplotlib axes to draw on.
        network: What was solved.
        result: Its result.

    Returns:
        The axes.

    Raises:
        InputError: The result is of another network.
    """
    scenario = summary.fixed(network, result).scenario
    ranks = upgrades.places(upgrades.best_of(upgrades.gains_in(scenario, result)))
    load = loads.of_scenario(scenario, result)
    tree.draw(ax, scenario.zones, result.share, load, ranks, result.share)
    return ax


def link_loads(ax: Axes, network: Network | Scenario | LoadNetwork, outcome: Result | Plan) -> Axes:
    """The links by load (a plan's peak), the fullest first: named bars for up to 24 of them.

    Args:
        ax: The Matplotlib axes to draw on.
        network: What was solved.
        outcome: Its result or plan.

    Returns:
        The axes.

    Raises:
        InputError: The network has no links, or the outcome is of another network.
    """
    return _link_loads(ax, _carried(network, outcome)[0])


def _link_loads(ax: Axes, load: links.Carried) -> Axes:
    mesh.draw_loads(ax, load)
    _style(ax, ax.get_xlabel(), ax.get_ylabel())
    if len(load.links) <= mesh.NAMED:
        names = links.link_names(load.links)
        _name_rows(ax, [names[k] for k in load.order])
        ax.grid(False, axis="y")
    _legend(ax)
    return ax


def link_map(ax: Axes, network: Network | LoadNetwork, outcome: Result | Plan) -> Axes:
    """The links between their nodes, by load (a plan's peak), with the best upgrades numbered.

    Args:
        ax: The Matplotlib axes to draw on.
        network: As read from tables, with `nodes`.
        outcome: Its result or plan.

    Returns:
        The axes.

    Raises:
        InputError: The nodes have no positions, or the outcome is of another network.
    """
    if (ends := getattr(network, "_link_ends", None)) is None:
        raise InputError("a map of links needs a network that was read with nodes=")
    load, gains = _carried(network, outcome)
    return _link_map(ax, load, ends, upgrades.places(upgrades.best_of(gains), links=True))


def _link_map(ax: Axes, load: links.Carried, ends: Any, ranks: dict[int, int]) -> Axes:
    mesh.draw_map(ax, load, ends, ranks)
    _legend(ax)
    ax.ticklabel_format(useOffset=False)
    ax.set(xlabel="Longitude", ylabel="Latitude")
    return ax


def _carried(network: object, outcome: Result | Plan) -> tuple[links.Carried, Gains | None]:
    if isinstance(outcome, Result):
        scenario = summary.fixed(network, outcome).scenario
        load, gains = summary.carried(scenario, outcome), upgrades.gains_in(scenario, outcome)
    else:
        whole = planned(network, outcome)
        load, gains = whole.carried, whole.total_gains
    if load is None:
        raise InputError("the network has no links")
    return load, gains


def demand_curve(ax: Axes, curve: CapacityCurve, capacity: float | None = None) -> Axes:
    """What the zones take in all at each price of capacity, with `capacity` marked.

    Args:
        ax: The Matplotlib axes to draw on.
        curve: From `capacity_curve`.
        capacity: Where to draw a line, if anywhere.

    Returns:
        The axes.

    Raises:
        AttributeError: `curve` is not a `CapacityCurve`.
    """
    order = np.argsort(curve.capacity)
    order = order[np.isfinite(curve.price[order])]
    price, marker = curve.price[order], "." if len(order) < 3 else ""
    ax.plot(price, curve.used[order], color=BLUE, linewidth=2, marker=marker)
    _style(ax, "Price of capacity", "Demand")
    if _wide(price):
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(price[price > 0].min())))
        ax.set_xlim(left=0)
    _mark_capacity(ax, ax.axhline, capacity)
    return ax


def profit_curve(ax: Axes, curve: CapacityCurve, capacity: float | None = None) -> Axes:
    """The best profit at each capacity, with `capacity` marked.

    Args:
        ax: The Matplotlib axes to draw on.
        curve: From `capacity_curve`.
        capacity: Where to draw a line, if anywhere.

    Returns:
        The axes.

    Raises:
        AttributeError: `curve` is not a `CapacityCurve`.
    """
    order = np.argsort(curve.capacity)
    order = order[np.isfinite(curve.profit[order])]
    marker = "." if len(order) < 3 else ""
    ax.plot(curve.capacity[order], curve.profit[order], color=BLUE, linewidth=2, marker=marker)
    _mark_capacity(ax, ax.axvline, capacity)
    return _style(ax, "Capacity", "Profit")


def zones_by_slot(ax: Axes, network: MovingNetwork | LoadNetwork, plan: Plan) -> Axes:
    """Shares by zone and slot, largest first. Of many zones, the idle ones are left out.

    Args:
        ax: The Matplotlib axes to draw on.
        network: What was planned for.
        plan: Its plan.

    Returns:
        The axes.

    Raises:
        InputError: The plan has no slots, or is of another network.
    """
    whole = planned(network, plan)
    names, shares = zone_names(network.zones), timeline.with_gaps(whole, whole.plan.shares).T
    totals = np.nansum(shares, axis=1)
    order = np.argsort(-totals, kind="stable")
    if len(order) > _NAMED:
        order = order[: max(np.count_nonzero(totals), 1)]
    extent = (-0.5, shares.shape[1] - 0.5, len(order) + 0.5, 0.5)
    top = np.nanmax(shares) or 1.0
    image = ax.imshow(shares[order], cmap="Blues", vmin=0, vmax=top, aspect="auto", extent=extent)
    image.set_interpolation("nearest" if len(order) <= 200 else "antialiased")
    ax.figure.colorbar(image, ax=ax, label="Share")
    timeline.name_slots(ax, whole)
    if whole.infeasible:
        ax.set_facecolor(GREY)
        ax.set_xlabel(f"{ax.get_xlabel()} (grey: infeasible)")
    if len(order) <= _NAMED:
        _name_rows(ax, [names[k] for k in order])
    else:
        ax.set_ylabel(f"The {len(order):,} zones with a share, by rank")
    return ax


def slot_prices(ax: Axes, plan: Plan) -> Axes:
    """What one more unit of capacity would earn in each slot.

    Args:
        ax: The Matplotlib axes to draw on.
        plan: From `plan`.

    Returns:
        The axes.

    Raises:
        AttributeError: `plan` is not a `Plan`.
    """
    return _price_line(ax, [slot.number for slot in plan.slots], plan.prices)


def _price_line(ax: Axes, numbers: Sequence[int], prices: Floats) -> Axes:
    prices = np.where(np.isfinite(prices), prices, np.nan)
    marker = "o" if len(prices) <= 48 else ""
    ax.plot(numbers, prices, color=BLUE, linewidth=2, marker=marker, markersize=4, clip_on=False)
    ax.set_ylim(0, 1.1 * np.nanmax(prices, initial=0) or 1)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return _style(ax, "Slot", "Price of capacity")


def zone_map(
    ax: Axes, network: Network | MovingNetwork | LoadNetwork, outcome: Result | Plan
) -> Axes:
    """Sites or polygons coloured by share (a plan's mean), over the users or the visited cells.

    Args:
        ax: The Matplotlib axes to draw on.
        network: As read from tables.
        outcome: Its result or plan.

    Returns:
        The axes.

    Raises:
        InputError: The tables had no positions or polygons, or a polygon is malformed.
    """
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    if not has_map(network):
        raise InputError("a map needs a network read from tables with lat and lon, or polygons")
    solved = isinstance(outcome, Result)
    share = outcome.share if isinstance(outcome, Result) else outcome.shares.mean(axis=0)
    colours: dict[str, Any] = {"cmap": "viridis", "clim": (0, share.max() or 1.0)}
    drawn: Any = None
    if network._shapes is not None:
        patches = [
            PathPatch(Path.make_compound_path(*map(Path, _rings(shape or {}))))
            for shape in network._shapes
        ]
        drawn = PatchCollection(patches, array=share, edgecolor="white", linewidth=0.4, **colours)
        ax.add_collection(drawn)
    elif (sites := network._zone_points) is not None:
        up = np.argsort(share)  # the largest on top
        size = np.clip(20_000 / len(share), 80, 220) * (0.12 + share[up] / (share.max() or 1.0))
        drawn = ax.scatter(
            sites.lon[up], sites.lat[up], size, share[up], lw=0.3, ec="white", zorder=3, **colours
        )
        if len(share) <= 12:
            zones = network.scenario.zones if isinstance(network, Network) else network.zones
            for name, lat, lon in zip(zone_names(zones), *sites, strict=True):
                style: dict[str, Any] = {"textcoords": "offset points", "parse_math": False}
                ax.annotate(printable(name, 24), (lon, lat), (9, 6), fontsize=9, **style)
            ax.margins(0.15)
    if (points := network._user_points) is not None:
        step = len(points.lat) // _DOTS + 1
        label = ("users" if solved else "visited cells") + (f" (1 in {step:,})" * (step > 1))
        lat, lon = points.lat[::step], points.lon[::step]
        size = np.clip(5000 / max(len(lat), 1), 1, 12)
        ax.scatter(lon, lat, size, GREY, linewidths=0, label=label, rasterized=len(lat) > 2000)
        _legend(ax)
    if drawn is not None:
        drawn.set_rasterized(len(share) > 500)
        ax.figure.colorbar(drawn, ax=ax, label="Share" if solved else "Mean share")
    ax.autoscale_view()
    ax.set_aspect(1 / max(np.cos(np.radians(np.mean(ax.get_ylim()))), 0.1), adjustable="datalim")
    ax.ticklabel_format(useOffset=False)
    ax.set(xlabel="Longitude", ylabel="Latitude")
    return ax


def has_map(network: object) -> bool:
    return isinstance(network, Origin) and any(
        part is not None for part in (network._shapes, network._zone_points, network._user_points)
    )


def _rings(shape: Any) -> Iterator[Floats]:
    """Shells anticlockwise and holes clockwise, as a hole is left unfilled only if they differ."""
    kind, parts = shape.get("type"), shape.get("coordinates") or []
    try:
        for polygon in {"Polygon": [parts], "MultiPolygon": parts}.get(kind, []):
            for i, ring in enumerate(filter(None, polygon)):
                points = np.array([(x, y) for x, y, *_ in ring], float)
                x, y = (points - points[0]).T
                yield points if (x[:-1] @ y[1:] > x[1:] @ y[:-1]) == (i == 0) else points[::-1]
    except (TypeError, ValueError, KeyError):
        raise InputError("a polygon's coordinates are not rings of [lon, lat] pairs") from None


def _by_zone(
    ax: Axes, network: Network | Scenario, result: Result, values: Floats, label: str
) -> Axes:
    zones = summary.fixed(network, result).scenario.zones
    order = np.argsort(-result.share, kind="stable")
    full, finite = loads.at_limits(result.share, zones)[1][order], np.isfinite(values[order])
    values, rank = np.where(finite, values[order], 0.0), np.arange(1, len(order) + 1)
    groups = ((~full, BLUE, None), (full, ORANGE, "at its upper limit"))
    if len(order) <= _NAMED:
        texts = np.where(finite, [figure(value, 4) for value in values], "infinite")
        for rows, colour, name in groups:
            if rows.any():
                bars = ax.barh(rank[rows], values[rows], 0.7, color=colour, label=name)
                ax.bar_label(bars, texts[rows].tolist(), padding=3, fontsize=8)
        ax.set_xlim(0, 1.18 * values.max() or 1)
        spare = max(5 - len(order), 0) / 2
        ax.set_ylim(len(order) + 0.6 + spare, 0.4 - spare)
        _style(ax, label, "")
        names = zone_names(zones)
        _name_rows(ax, [names[k] for k in order])
        ax.grid(False, axis="y")
    else:
        size = np.clip(1500 / len(order), 4, 18)
        for rows, colour, name in groups:
            if (rows := rows & finite).any():
                dots = ax.scatter(rank[rows], values[rows], size, colour, linewidths=0, label=name)
                dots.set_rasterized(len(order) > 500)
        hidden = "" if finite.all() else f" ({np.count_nonzero(~finite):,} infinite, not shown)"
        _style(ax, f"{len(order):,} zones, by falling share", label + hidden)
        if _wide(values):
            low = 10 ** np.floor(np.log10(np.quantile(values[values > 0], 0.05)))
            ax.set_yscale("symlog", linthresh=low)
        ax.set_ylim(0, values.max() * (2 if _wide(values) else 1.08) or 1)
    if full.any():
        _legend(ax)
    return ax


def _wide(values: Floats) -> bool:
    """Whether a linear axis would press most of the values against zero."""
    positive = values[values > 0]
    return bool(len(positive) and positive.max() > 50 * np.median(positive))


def _name_rows(ax: Axes, names: list[str]) -> None:
    labels = [printable(name, 24) for name in names]
    ax.set_yticks(range(1, len(names) + 1), labels, parse_math=False, usetex=False)


def _mark_capacity(ax: Axes, line: Callable[..., object], capacity: float | None) -> None:
    if capacity is not None and capacity < np.inf:
        line(capacity, color=ORANGE, linestyle="--", label=f"capacity {figure(capacity)}")
        _legend(ax)


def _legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[1]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)


def _style(ax: Axes, x: str, y: str) -> Axes:
    ax.set(xlabel=x, ylabel=y, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e9ec", linewidth=0.8)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: f"{value + 0.0:,.9g}")
    ax.locator_params(axis="x", nbins=5)
    return ax
