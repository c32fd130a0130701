"""Plots along a plan's slots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from zonealloc.io.errors import printable
from zonealloc.io.report import links, mesh, plans
from zonealloc.io.report.colours import GREY, ORANGE
from zonealloc.io.report.planned import Planned
from zonealloc.model.checks import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def with_gaps(planned: Planned, values: Floats) -> Floats:
    """A row for each slot, from one for each that was solved: NaN for the others."""
    rows = np.full((len(planned.numbers), *values.shape[1:]), np.nan)
    rows[planned.solved] = values
    return rows


def name_slots(ax: Axes, planned: Planned) -> None:
    """Label an axis on which the slots stand at 0, 1, 2 and so on."""
    labels = plans.short_labels(planned)
    long = max(map(len, labels)) > 4
    ticks = range(0, len(labels), -(-len(labels) // (8 if long else 12)))
    slant: dict[str, Any] = (
        {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if long else {}
    )
    ax.set_xticks(ticks, [labels[i] for i in ticks], parse_math=False, usetex=False, **slant)
    ax.set_xlabel(plans.slot_heading(planned))


def links_by_slot(ax: Axes, planned: Planned) -> None:
    """The use of the fullest links in each slot."""
    from matplotlib import colormaps

    load = planned.carried
    assert load is not None
    rows, names = load.order[: mesh.NAMED], links.link_names(load.links)
    use = [links.carried(load.links, slot.result, None).use[rows] for slot in planned.plan.slots]
    shades = colormaps["Blues"].with_extremes(over=ORANGE, bad=GREY)
    # A full link is just over the top of the scale.
    style: dict[str, Any] = {"cmap": shades, "vmin": 0, "vmax": 100 - 1e-6, "aspect": "auto"}
    image = ax.imshow(100 * with_gaps(planned, np.array(use)).T, interpolation="nearest", **style)
    ax.figure.colorbar(image, ax=ax, label="Load, % of limit (orange: full)", extend="max")
    labels = [printable(names[k], 24) for k in rows]
    ax.set_yticks(range(len(rows)), labels, parse_math=False, usetex=False)
    name_slots(ax, planned)
