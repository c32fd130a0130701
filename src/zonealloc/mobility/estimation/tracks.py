"""Traces as tracks: each user's points in order of time, cut at gaps, and sampled once a slot."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zonealloc.geo.grid import Grid, points
from zonealloc.mobility.clock import Clock, read_period, read_times
from zonealloc.mobility.estimation import traces
from zonealloc.model import arrays, checks
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.errors import InputError

# A track that ends this part of a slot early still completes the step: clocks jitter.
_JITTER = 0.1
# Points are sorted about so many at a time, which keeps time and memory linear in their number.
_BLOCK = 2**18
_MOST_SAMPLES = 2**26


class Tracks(NamedTuple):
    """All the points of some users, by user and time. `new_piece` marks the first after a gap."""

    user: Ints
    time: Floats
    cell: Ints
    new_piece: NDArray[np.bool_]

    def steps(self, slot: float) -> tuple[Ints, Ints, Floats]:
        """The steps between samples, as the points they go from and to, and how many times.

        A point stands for the samples up to halfway to the next point. Counting those, instead of
        making them, keeps the work linear in the points however short the slot is.
        """
        when, new_piece = self.time, self.new_piece
        piece = np.cumsum(new_piece) - 1
        elapsed = (when - when[new_piece][piece]) / slot
        reach = np.where(
            np.roll(new_piece, -1), elapsed + _JITTER, (elapsed + np.roll(elapsed, -1)) / 2
        )
        so_far = np.floor(reach) + 1
        samples = so_far - np.where(new_piece, 0, np.roll(so_far, 1))

        sampled = np.flatnonzero(samples > 0)
        joined = piece[sampled[:-1]] == piece[sampled[1:]]
        stays = np.flatnonzero(samples > 1)
        return (
            np.concatenate([sampled[:-1][joined], stays]),
            np.concatenate([sampled[1:][joined], stays]),
            np.concatenate([np.ones(joined.sum()), samples[stays] - 1]),
        )

    def on_ticks(self, slot: float, end: float) -> tuple[Ints, Ints, NDArray[np.bool_]]:
        """Samples at whole slots from `end`: the nearest point, the tick, and if another follows.

        A piece of track has the ticks from the nearest to its first point to that to its last.
        """
        ticks, ends_piece = (self.time - end) / slot, np.roll(self.new_piece, -1)
        stop = np.floor(np.where(ends_piece, ticks + 0.5, (ticks + np.roll(ticks, -1)) / 2)) + 1
        first = np.where(self.new_piece, np.floor(ticks + 0.5), np.roll(stop, 1))
        if (stop - first).sum() > _MOST_SAMPLES:
            message = f"the tracks last more than {_MOST_SAMPLES:,} slots of {slot:g} s"
            raise InputError(f"{message}: lengthen the slot, or shorten max_gap", "slot_length")
        samples = (stop - first).astype(np.int64)
        point = np.repeat(np.arange(len(samples)), samples)
        tick = np.arange(len(point)) + (stop.astype(np.int64) - np.cumsum(samples))[point]
        piece = np.cumsum(self.new_piece)[point]
        return point, tick, ~np.roll(arrays.starts_of_runs(piece), -1)


class Sightings(NamedTuple):
    """The points of traces as they came: positions in `users` and `cells`, and seconds.

    The seconds count from `origin`, which counts from 1970.
    """

    users: NDArray[Any]
    cells: NDArray[Any]
    user: Ints
    cell: Ints
    time: Floats
    origin: float

    def on_even_slots(self, clock: Clock) -> "Sightings":
        """With times by which all the clock's slots are equally long."""
        return self._replace(time=self.time + clock.slip(self.time + self.origin))

    def tracks(self, longest: float) -> Iterator[Tracks]:
        """The users in order, some at a time. A silence above `longest` is a gap."""
        so_far = np.cumsum(np.bincount(self.user)) // _BLOCK
        block = (np.cumsum(arrays.starts_of_runs(so_far)) - 1).astype(np.uint16)[self.user]
        ends = np.cumsum(np.bincount(block))
        for rows in np.split(np.argsort(block, kind="stable"), ends[:-1]):
            user, time, cell = self.user[rows], self.time[rows], self.cell[rows]
            order = np.lexsort((cell, time, user))
            order = order[arrays.starts_of_runs(user[order], time[order])]
            user, time, cell = user[order], time[order], cell[order]
            new_piece = arrays.starts_of_runs(user)
            new_piece[1:] |= np.diff(time) > longest * (1 + 1e-9)
            yield Tracks(user, time, cell, new_piece)


def read_lengths(slot_length: Any, max_gap: Any) -> tuple[float, float]:
    """The seconds of a slot, and of the longest silence within a piece of track."""
    slot = traces.duration(slot_length, "slot_length")
    if slot == np.inf:
        raise InputError("slot_length must be finite", "slot_length")
    return slot, 2 * slot if max_gap is None else traces.duration(max_gap, "max_gap")


def read_sightings(
    time_zone: str | None, user: Any, time: Any, lat: Any, lon: Any, cell_size: Any, cell: Any
) -> Sightings:
    users, who = traces.factorise(user, "user")
    if not len(who):
        raise InputError("the traces have no rows", "user")
    when, origin = read_times(time, time_zone)
    cells, where = _read_cells(lat, lon, cell_size, cell)
    place = "lat" if cell is None else "cell"
    checks.common_size({"user": len(who), "time": len(when), place: len(where)})
    return Sightings(users, cells, who, where, when, origin)


def read_clock(seen: Sightings, slot: float, period: Any, zone: str | None, end: Any) -> Clock:
    clock = Clock(slot, read_period(period, slot), zone, seen.origin + float(seen.time.max()))
    return clock if end is None else clock._replace(end=clock.moment(end, "end"))


def _read_cells(lat: Any, lon: Any, cell_size: Any, cell: Any) -> tuple[NDArray[Any], Ints]:
    given = [value is not None for value in (lat, lon, cell_size)]
    if cell is None and all(given):
        cell = Grid(cell_size).cell(*points(lat, lon))
    elif cell is None or any(given):
        raise InputError("give either lat, lon and cell_size, or cell alone", "cell")
    return traces.factorise(cell, "cell")
