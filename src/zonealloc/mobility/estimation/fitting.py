"""Fit Markov chains to traces of (user, time, position)."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zonealloc.mobility.clock import Clock, own_time_zone, read_time_zone
from zonealloc.mobility.estimation import traces
from zonealloc.mobility.estimation.tracks import (
    Sightings,
    Tracks,
    read_clock,
    read_lengths,
    read_sightings,
)
from zonealloc.mobility.estimation.traps import describe_traps
from zonealloc.mobility.fitted import FittedChain
from zonealloc.model import arrays, checks
from zonealloc.model.checks import Ints
from zonealloc.model.errors import InputError
from zonealloc.model.labels import in_one_order


def fit_chain(
    user: Any,
    time: Any,
    *,
    slot_length: Any,
    lat: Any = None,
    lon: Any = None,
    cell_size: float | None = None,
    cell: Any = None,
    max_gap: Any = None,
    group: Any = None,
    pool: bool = True,
    period: Any = None,
    time_zone: Any = None,
    end: Any = None,
) -> FittedChain:
    """Estimate where users go in one slot, from where they were seen.

    Each track is cut at its gaps, and each piece is sampled once a slot from its first point,
    at the point nearest in time. The probability of a step is its share of the steps seen from
    that cell, which is the maximum-likelihood estimate.

    Args:
        user, time: One per point, in any order: an integer or text id, and seconds, `datetime64`
            or a datetime. Of a user's points at one time, the one with the lowest cell id is kept.
        slot_length: Seconds, or a time delta.
        lat, lon, cell_size: Positions in degrees, and the side of a `Grid` cell in metres.
        cell: Instead of positions, the caller's own integer or text cell ids.
        max_gap: The longest silence within a piece of track; two slots by default.
        group, pool: All users share one chain, unless `group` gives a label per point (a chain per
            label) or `pool` is false (a chain per user).
        period: Seconds or a time delta, such as a day or a week, and a whole number of slots. The
            steps then depend on the time within it. With `pool=False`, each user keeps its own
            hours, which forecasts commuters best.
        time_zone: The local clock that the period follows, such as "Europe/Berlin"; by default,
            that of the times if they have one. Dates without a zone are read on this clock, and
            numbers as seconds from 1970 in UTC.
        end: With a period, the time of slot 0, from which all slots are counted. It is that of the
            last point by default, and cannot be earlier.

    Returns:
        The chain, whose `mobility` method puts it into zones.

    Raises:
        InputError: The columns differ in length, a value is missing or of the wrong kind, a
            user is in two groups, or the period or the time zone cannot be used.

    Warns:
        UserWarning: No step was seen, most intervals were gaps, the traces are shorter than the
            period, or cells that nobody was seen to leave drain the forecast.

    Example:
        >>> import zonealloc as za
        >>> chain = za.fit_chain([7] * 4, [0, 60, 120, 180], cell=[0, 0, 1, 0], slot_length=60)
        >>> chain.transition().toarray().tolist()
        [[0.5, 0.5], [1.0, 0.0]]
    """
    slot, longest = read_lengths(slot_length, max_gap)
    for name, value in ("time_zone", time_zone), ("end", end):
        if value is not None and period is None:
            raise InputError(f"{name} sets the clock of a period, so it needs period=", name)
    time_zone = None if time_zone is None else read_time_zone(time_zone)
    in_one_order(user=user, time=time, lat=lat, lon=lon, cell=cell, group=group)
    seen = read_sightings(time_zone, user, time, lat, lon, cell_size, cell)
    groups, chain_of = _read_groups(group, pool, seen.users, seen.user)
    clock = None
    if period is not None:
        clock = read_clock(seen, slot, period, time_zone or own_time_zone(time), end)
        seen, end = seen.on_even_slots(clock), clock.end - seen.origin

    start, last_seen = np.empty((2, len(seen.users)), dtype=np.int64)
    counts, timetables, pieces, distinct = [], [], 0, 0
    for tracks in seen.tracks(longest):
        last = np.roll(arrays.starts_of_runs(tracks.user), -1)
        start[tracks.user[last]] = tracks.cell[last]
        pieces, distinct = pieces + int(tracks.new_piece.sum()), distinct + len(tracks.user)
        if clock is None:
            source, target, count = tracks.steps(slot)
            steps = chain_of[tracks.user[source]], tracks.cell[source], tracks.cell[target]
            counts.append(_tally(*steps, count))
        else:
            last_seen[tracks.user[last]] = np.floor((tracks.time[last] - end) / slot + 0.5)
            timetables.append(table := _count_by_phase(tracks, chain_of, clock, end))
            counts.append(_tally(*table[table[:, 3] >= 0, 1:].T))
    periodic: dict[str, Any] = {}
    if clock is not None:
        periodic = {
            **clock._asdict(),
            "_last_seen": last_seen,
            "_timetable": _join(timetables, pool),
        }
    chain = FittedChain(
        users=seen.users,
        cells=seen.cells,
        start=start,
        points=np.bincount(seen.cell),
        groups=groups,
        cell_size=None if cell_size is None else float(cell_size),
        gaps=pieces - len(seen.users),
        repeats=len(seen.user) - distinct,
        _chain_of=chain_of,
        _counts=_join(counts, pool),
        **{**periodic, "slot_length": slot},
    )
    if doubt := _doubt(chain, seen, distinct - len(seen.users), longest):
        warnings.warn(doubt, stacklevel=2)
    return chain


def _count_by_phase(tracks: Tracks, chain_of: Ints, clock: Clock, end: float) -> Ints:
    """Rows of `Timetable`. Where the clocks change, a sample shows a place but no step."""
    point, tick, goes_on = tracks.on_ticks(clock.slot_length, end)
    local, cell = clock.local(tick), tracks.cell[point]
    target = np.where(goes_on & (np.roll(local, -1) == local + 1), np.roll(cell, -1), -1)
    phase, chain = local % clock.phases, chain_of[tracks.user[point]]
    return _tally(phase, chain, cell, target, np.ones(len(cell))).astype(np.int32)


def _tally(*columns: NDArray[Any]) -> Ints:
    """The distinct rows of all but the last column, in order, with that column summed."""
    *keys, count = columns
    order = np.lexsort(keys[::-1])
    first = np.flatnonzero(arrays.starts_of_runs(*(key[order] for key in keys)))
    total = np.add.reduceat(count[order].astype(np.int64), first)
    return np.column_stack([*(key[order[first]] for key in keys), total])


def _join(tables: list[Ints], pooled: bool) -> Ints:
    """One sorted table from those of the blocks of users, which it takes out of the list."""
    table = np.concatenate(tables)
    tables.clear()
    if pooled:
        return _tally(*table.T).astype(table.dtype, copy=False)
    # Each block has chains of its own, in order, so only a column before the chain's needs sorting.
    return table.take(np.argsort(table[:, 0], kind="stable"), axis=0)


def _read_groups(
    group: Any, pool: bool, users: NDArray[Any], who: Ints
) -> tuple[NDArray[Any] | None, Ints]:
    """The chains' labels, and each user's chain."""
    if group is None:
        return (None, np.zeros(len(users), np.int64)) if pool else (users, np.arange(len(users)))
    if not pool:
        raise InputError("group pools users, so it cannot go with pool=False", "group")
    groups, label = traces.factorise(group, "group")
    checks.common_size({"user": len(who), "group": len(label)})
    chain_of = label[np.unique(who, return_index=True)[1]]
    differs = chain_of[who] != label
    if differs.any():
        row = int(np.argmax(differs))
        name, value = users[who[row]].item(), groups[label[row]].item()
        raise InputError(f"user {name!r} is in a second group, {value!r}", "group", row, value)
    return groups, chain_of


def _doubt(chain: FittedChain, seen: Sightings, intervals: int, longest: float) -> str | None:
    """Why the chain may forecast badly, if there is a reason."""
    if 2 * chain.gaps > intervals:
        return (
            f"{chain.gaps:,} of the {intervals:,} intervals between points exceed max_gap "
            f"({longest:g} s) and are not moves: lengthen the slot or max_gap, and check that "
            "times are in seconds"
        )
    if not chain.steps:
        return f"no track lasts a slot ({chain.slot_length:g} s), so nobody moves: shorten it"
    if chain.period is None:
        return describe_traps(chain)
    if (span := float(np.ptp(seen.time))) + 1.5 * chain.slot_length < chain.period:
        return (
            f"the traces last {span:g} s, less than the period of {chain.period:g} s: at the "
            "times that they lack, everybody stays put"
        )
    return None
