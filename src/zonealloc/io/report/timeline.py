"""The axis of a plan's slots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from zonealloc.io.report import plans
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
