"""A chain fitted to traces, and its meeting with zones."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from zonealloc.geo.grid import Grid
from zonealloc.geo.polygons import Polygons
from zonealloc.geo.sites import Sites, site_labels
from zonealloc.mobility.chains import Mobility, read_cell_zone
from zonealloc.mobility.clock import Clock
from zonealloc.mobility.estimation import storage, traces
from zonealloc.mobility.timetable import Timetable
from zonealloc.model import arrays, checks
from zonealloc.model.arrays import Sparse
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.errors import InputError
from zonealloc.model.labels import Labels, Order, labels_of
from zonealloc.model.zone_ids import number_zones


@dataclass(frozen=True)
class Outside:
    """How much of the traces lies in no zone.

    Attributes:
        points: The trace points there.
        cells: The visited cells there.
        users: The users who were last seen there.
        total_points: All trace points, for comparison.
    """

    points: int
    cells: int
    users: int
    total_points: int

    def __str__(self) -> str:
        return (
            f"Outside every zone: {self.points:,} of {self.total_points:,} points "
            f"(cells: {self.cells:,}; users who start there: {self.users:,})."
        )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FittedChain:
    """What `fit_chain` learned. It knows nothing of zones, so one fit serves any zoning.

    Attributes:
        users, cells: The distinct ids, sorted. Only visited cells are listed.
        start: The position in `cells` where each user was last seen.
        points: The number of trace points in each cell.
        groups: The label of each chain, or None where all users share one.
        slot_length, cell_size: Seconds and metres. `cell_size` is None with the caller's own cell
            ids.
        gaps, repeats: How many silences were too long to be moves, and how many points repeated a
            user's time.
        period, time_zone: The seconds after which the steps repeat, and the clock that they follow.
            Either may be None.
        end: With a period, the time of slot 0, in seconds from 1970: by default, of the last point.
    """

    users: NDArray[Any]
    cells: NDArray[Any]
    start: Ints
    points: Ints
    groups: NDArray[Any] | None
    slot_length: float
    cell_size: float | None
    gaps: int
    repeats: int
    _chain_of: Ints
    # One row per kind of step: chain, from, to, and the number seen.
    _counts: Ints
    period: float | None = None
    time_zone: str | None = None
    end: float | None = None
    # With a period: the tick of each user's last point, and the rows of `Timetable`.
    _last_seen: Ints | None = None
    _timetable: Ints | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                checks.frozen(value)

    def __repr__(self) -> str:
        sizes = f"{len(self.users):,} users, {len(self.cells):,} cells"
        period = "" if self.period is None else f", period {self.period:g} s"
        return f"FittedChain({sizes}, {self.steps:,} steps of {self.slot_length:g} s{period})"

    @property
    def steps(self) -> int:
        """The number of one-slot steps that the fit rests on, stays included."""
        return int(self._counts[:, 3].sum())

    @property
    def lat(self) -> Floats | None:
        """The latitude of each cell's centre; None with the caller's own cell ids."""
        return None if self.cell_size is None else Grid(self.cell_size).centre(self.cells)[0]

    @property
    def lon(self) -> Floats | None:
        """The longitude of each cell's centre; None with the caller's own cell ids."""
        return None if self.cell_size is None else Grid(self.cell_size).centre(self.cells)[1]

    def transition(self, group: Any = None) -> Sparse:
        """The fitted probabilities of one step; with a period, of all its times together.

        Args:
            group: One of `groups`; None where all users share a chain.

        Returns:
            A sparse cells × cells matrix in the order of `cells`, whose rows sum to 1.

        Raises:
            InputError: There is no such group.
        """
        chain = 0 if group is None and self.groups is None else -1
        if group is not None and self.groups is not None:
            chain = int(traces.find(self.groups, [group], "group")[0])
        if chain < 0:
            wanted = "None for a pooled chain" if self.groups is None else "one of .groups"
            raise InputError(f"group must be {wanted}, not {group!r}", "group", value=group)
        own = self._counts[:, 0] == chain
        source, target = self._counts[own, 1], self._counts[own, 2]
        steps = arrays.assemble(source, target, (len(self.cells),) * 2, self._probabilities()[own])
        return arrays.stay_if_never_left(steps)

    def mobility(
        self,
        coverage: Any,
        users: Any = None,
        *,
        unseen: Literal["error", "outside"] = "error",
        at: Any = None,
    ) -> Mobility:
        """Put the cells into zones, and start each user where it was last seen.

        With a period, the chain then carries each user forward from that time to slot 0.

        Args:
            coverage: `Sites` or `Polygons`, which place each cell by its centre; or a mapping from
                cell id to one or more zones, by position or by name; or a `cell_zone` in the
                order of `cells`, or labelled with them.
            users: The ids of the users to plan for, in the order of their fees; `users` by
                default.
            unseen: Whether an id without a trace is an error, or a user outside every zone.
            at: With a period, the time of slot 0, in the forms of `fit_chain`'s times. It is the
                end of the traces by default, and cannot be earlier.

        Returns:
            The mobility for `plan` and `simulate`.

        Raises:
            InputError: An id has no trace, `coverage` does not suit the cells, no cell is in a
                zone, or `at` is too early or has no period to go with.
        """
        if unseen not in ("error", "outside"):
            raise InputError(f"unseen must be 'error' or 'outside', not {unseen!r}", "unseen")
        ids, row = self._rows(users, unseen)
        membership, zones_known, labels = read_coverage(coverage, self.cells, self.cell_size)
        if not membership.nnz:
            message = "no visited cell is in any zone: check the ids, or the order of lat and lon"
            raise InputError(f"{message} and that cells are smaller than zones", "coverage")
        # Users without a trace stay in one more cell, which is in no zone.
        cells = len(self.cells) + int(np.any(row < 0))
        shape = cells, membership.shape[1]
        membership = arrays.assemble(arrays.entry_rows(membership), membership.indices, shape)
        start = np.where(row < 0, cells - 1, self.start[row])
        mobility, chain, zoning = Mobility._of(ids), self._chain_of[row], (membership, zones_known)
        vars(mobility)["_zone_labels"] = labels
        if (clock := clock_of(self)) is None:
            if at is not None:
                raise InputError("at is for a chain that was fitted with period=", "at", value=at)
            whose, source, target, _ = self._counts.T
            steps = whose * cells + source, whose * cells + target, self._probabilities()
            mobility._build(start, chain, cells, *steps, *zoning)
            return mobility
        assert self._timetable is not None and self._last_seen is not None
        # They also get one more chain, which has no usual whereabouts to fall back on.
        chain = np.where(row < 0, self._chain_of.max() + 1, chain)
        tick = 0 if at is None else clock.tick_at(at)
        timetable = Timetable(self._timetable, cells, chain * cells + start, clock, tick)
        age = np.where(row < 0, 0, timetable.ages(self._last_seen[row]))
        mobility._build_changing(start, chain, cells, timetable.keys, timetable, age, *zoning)
        return mobility

    def outside(self, coverage: Any) -> Outside:
        """Count what lies in no zone.

        Args:
            coverage: As for `mobility`.

        Returns:
            The counts, which print as a sentence.

        Raises:
            InputError: `coverage` does not suit the cells.
        """
        nowhere = np.diff(read_coverage(coverage, self.cells, self.cell_size)[0].indptr) == 0
        return Outside(
            points=int(self.points[nowhere].sum()),
            cells=int(nowhere.sum()),
            users=int(nowhere[self.start].sum()),
            total_points=int(self.points.sum()),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the chain, whole or not at all, in a format that later releases will read.

        Args:
            path: Where to write. An earlier chain or an empty file there is replaced.

        Raises:
            InputError: Any other file is there.
            OSError: The file cannot be written.
        """
        storage.write(path, vars(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> FittedChain:
        """Read what `save` wrote. Nothing in the file is unpickled or run.

        Args:
            path: The file.

        Returns:
            The chain as it was saved.

        Raises:
            InputError: The file is not a chain, is damaged, or is from a later release.
            OSError: The file cannot be opened.
        """
        return cls(**storage.read(path))

    def _probabilities(self) -> Floats:
        chain, source, _, count = self._counts.T
        state = np.unique(chain * len(self.cells) + source, return_inverse=True)[1]
        probability: Floats = count / np.bincount(state, count)[state]
        return probability

    def _rows(self, users: Any, unseen: str) -> tuple[NDArray[Any], Ints]:
        """The ids to plan for, and the position of each among those traced, or −1."""
        if users is None:
            return self.users, np.arange(len(self.users))
        distinct, code = traces.factorise(users, "users")
        ids, row = distinct[code], traces.find(self.users, distinct, "users")[code]
        missing = np.flatnonzero(row < 0)
        if len(missing) and unseen == "error":
            name = ids[missing[0]].item()
            message = f"user {name!r} has no trace ({len(missing):,} in all)"
            hint = "unseen='outside' leaves such users out"
            raise InputError(f"{message}; {hint}", "users", int(missing[0]), name)
        return ids, row


def clock_of(chain: FittedChain) -> Clock | None:
    if chain.period is None or chain.end is None:
        return None
    return Clock(chain.slot_length, chain.period, chain.time_zone, chain.end)


def read_coverage(
    coverage: Any, cells: NDArray[Any], cell_size: float | None
) -> tuple[Sparse, bool, Labels | None]:
    """As `read_cell_zone`, for any form of coverage."""
    if isinstance(coverage, Sites | Polygons):
        if cell_size is None:
            message = "own cell ids have no position: give a mapping from cell id to zone"
            raise InputError(message, "coverage")
        labels = site_labels(coverage) if isinstance(coverage, Sites) else None
        return coverage.membership(*Grid(cell_size).centre(cells)), True, labels
    # A pandas Series is a mapping too: its index holds the ids, whatever their order.
    is_mapping = isinstance(coverage, Mapping) or hasattr(coverage, "items")
    if not is_mapping or getattr(coverage, "ndim", 1) == 2:
        membership, known, labels = read_cell_zone(coverage, len(cells))
        rows = Order(Labels("the chain's cells", cells)).place(labels_of("coverage", coverage))[0]
        return membership if rows is None else membership[rows], known, labels
    unlabelled = type(getattr(coverage, "index", None)).__name__ == "RangeIndex"
    if unlabelled and len(coverage) == len(cells) and list(coverage.index) != cells.tolist():
        message = "coverage has a default index: index it by cell id, or pass its values alone"
        raise InputError(message, "coverage")
    pairs = [(cell, zone) for cell, zones in coverage.items() for zone in _each(zones)]
    cell = traces.find(cells, [pair[0] for pair in pairs], "coverage")
    zone, labels = number_zones("coverage", [pair[1] for pair in pairs])
    shape = len(cells), int(zone.max(initial=-1)) + 1
    used = (cell >= 0) & (zone >= 0)
    membership = arrays.assemble(cell[used], zone[used], shape)
    membership.data[:] = 1
    return membership, False, labels


def _each(zones: Any) -> Any:
    return zones if isinstance(zones, list | tuple | set | frozenset) else np.ravel(zones).tolist()
