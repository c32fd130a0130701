"""Apply a rule to the probabilities of one slot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zonealloc.mobility import _arrays
from zonealloc.mobility._arrays import Floats, Ints, Sparse
from zonealloc.mobility._walk import Walk
from zonealloc.mobility.rules import Rule

# The least floor. Below it lie 0 and the numbers whose reciprocals overflow.
_LEAST = np.finfo(np.float64).tiny


class Pairs(NamedTuple):
    """User/zone pairs, sorted by user and then zone. No weights means weights of 1."""

    user: Ints
    zone: Ints
    weight: Floats | None = None


class _Picks(NamedTuple):
    """The zones of consecutive origins, one origin after another."""

    per_origin: Ints
    zone: Ints
    weight: Floats


def assign(walk: Walk, rule: Rule, origin_of: Ints, everyone: Ints) -> Pairs:
    """The pairs of the walk's slot. Slots with one pair per user share `everyone` as `user`."""
    picks = [_select(block, rule) for block in walk.blocks()]
    per_origin, zone, weight = (np.concatenate(part) for part in zip(*picks, strict=True))
    zone = zone.astype(np.int32)
    if np.all(per_origin == 1):
        user, entry = everyone, origin_of
    elif np.all(per_origin <= 1):
        entry = np.where(per_origin, np.cumsum(per_origin) - 1, -1)[origin_of]
        present = entry >= 0
        user, entry = everyone[present], entry[present]
    else:
        per_user = per_origin[origin_of]
        user = np.repeat(everyone, per_user)
        shift = np.cumsum(per_origin)[origin_of] - np.cumsum(per_user)
        entry = np.repeat(shift, per_user) + np.arange(len(user))
    return Pairs(user, zone[entry], weight[entry] if rule._weighted else None)


def count_pairs(walk: Walk, rules: Sequence[Rule], users_per_origin: Ints) -> list[int]:
    """How many pairs each rule would make in the walk's slot, without making them."""
    totals, first = [0] * len(rules), 0
    for block in walk.blocks():
        users = users_per_origin[first : first + block.shape[0]]
        first += len(users)
        for position, rule in enumerate(rules):
            totals[position] += int(_select(block, rule).per_origin @ users)
    return totals


def _select(block: Floats | Sparse, rule: Rule) -> _Picks:
    origins, zones = block.shape[0], block.shape[1] - 1
    if isinstance(block, np.ndarray):
        inside = block[:, :zones]
        floor = rule._floor(inside.max(axis=1, initial=0), block[:, zones])
        chosen = inside >= np.maximum(floor, _LEAST)[:, None]
        row, zone = np.divmod(np.flatnonzero(chosen), max(zones, 1))
        weight = inside[row, zone]
        total = inside.sum(axis=1) if rule._weighted else None
    else:
        row = _arrays.entry_rows(block)
        in_zone = block.indices < zones
        outside = np.zeros(origins)
        outside[row[~in_zone]] = block.data[~in_zone]
        weight = np.where(in_zone, block.data, 0)
        floor = rule._floor(_arrays.reduce_rows(np.maximum, weight, block.indptr), outside)
        total = np.bincount(row, weight, origins) if rule._weighted else None
        chosen = weight >= np.maximum(floor, _LEAST)[row]
        row, zone, weight = row[chosen], block.indices[chosen], weight[chosen]

    if rule._first_only:
        first = _arrays.starts_of_runs(row)
        row, zone, weight = row[first], zone[first], weight[first]
    if total is not None:
        weight = weight * (total[row] / np.bincount(row, weight, origins)[row])
    return _Picks(np.bincount(row, minlength=origins), zone, weight)
