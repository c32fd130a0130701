"""Sums and walks along the zones' parents. None recurses, as a chain may have any length."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from zonealloc.model.checks import Floats, Mask, Rows
from zonealloc.model.zones import Zones, top_down


def links_down(zones: Zones) -> Iterator[tuple[int, int]]:
    """Each zone that has a parent, with that parent, after the parent's own link."""
    return _links(zones, 1)


def links_up(zones: Zones) -> Iterator[tuple[int, int]]:
    """The same, after all the links below the zone."""
    return _links(zones, -1)


def _links(zones: Zones, direction: int) -> Iterator[tuple[int, int]]:
    if (order := top_down(zones)) is None:
        return iter(())
    order = order[zones.parent[order] >= 0][::direction]
    return zip(order.tolist(), zones.parent[order].tolist(), strict=True)


def by_depth(zones: Zones) -> list[Rows]:
    """The zones at each depth, from the top."""
    depth = depths(zones)
    order = np.argsort(depth, kind="stable")
    return list(np.split(order, np.flatnonzero(np.diff(depth[order])) + 1))


def depths(zones: Zones) -> Rows:
    depth = [0] * len(zones)
    for zone, parent in links_down(zones):
        depth[zone] = depth[parent] + 1
    return np.array(depth, int)


def of_parents(zones: Zones, values: Floats, top: float) -> Floats:
    """Per zone: its parent's value, or `top`."""
    return np.append(values, top)[zones.parent]


def of_children(zones: Zones, values: Floats) -> Floats:
    """Per zone: the sum of its children's values."""
    return np.asarray(np.bincount(zones.parent + 1, values, len(zones) + 1)[1:], float)


def of_tops(zones: Zones, values: Floats) -> float:
    """The sum over the zones at the top."""
    return float((values if top_down(zones) is None else values[zones.parent < 0]).sum())


def gathered(zones: Zones, own: Floats, least: ArrayLike = 0, most: ArrayLike = np.inf) -> Floats:
    """Per zone: its own amount with its children's, each of those held within its two limits."""
    total, low, high = (np.broadcast_to(each, len(own)).tolist() for each in (own, least, most))
    for zone, parent in links_up(zones):
        total[parent] += min(max(total[zone], low[zone]), high[zone])
    return np.array(total, float)


def of_subtrees(zones: Zones, own: Floats) -> Floats:
    """Per zone: the sum over itself and all below it. Each round doubles the depth that counts."""
    total, above = np.append(own, 0.0), np.append(zones.parent, -1)
    while (rows := np.flatnonzero(above >= 0)).size:
        total, above = total + np.bincount(above[rows], total[rows], len(total)), above[above]
    return total[:-1]


def with_ancestors(zones: Zones, marked: Mask) -> Mask:
    """The marked zones, and all those above them."""
    return gathered(zones, marked.astype(float)) > 0
