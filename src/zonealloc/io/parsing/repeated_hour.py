"""Which rows belong to the second pass of the hour that the clocks repeat."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zonealloc.geo.timezones import DAY
from zonealloc.io.errors import counted
from zonealloc.io.parsing.table import Table
from zonealloc.model.checks import Floats, Rows


class _Order(NamedTuple):
    """For each row in a repeated hour. A run is one user's rows in one year's such hour."""

    run: Rows
    ordered: NDArray[np.bool_]  # its run is in order of time, but for at most one step back
    turned: NDArray[np.bool_]  # its run is so, and does step back
    second: NDArray[np.bool_]  # it is past that step, or if there is none, repeats a time


def second_pass(
    table: Table, whose: Rows, time: Floats, twice: Rows, points: bool
) -> tuple[Rows, Rows]:
    """Those of the rows `twice` that mean their later time, and those that could mean either.

    `time` has each row's earlier time, and `whose` its user or zone, or −1 to pass over it.
    A row is left in doubt only where that does no harm: in a load whose hour shows just one pass,
    and among `points` of traces that --empty drop lets the caller leave out.
    """
    distinct = np.unique(time[twice])
    hour = np.searchsorted(distinct[1:][np.diff(distinct) > DAY], time[twice], "right")
    run, ordered, turned, second = _order(whose, time, twice, hour)
    _, pair, count = np.unique([run, time[twice]], False, True, True, axis=1)
    copies = count[pair.ravel()]
    # Points may repeat by chance, so a repeat tells the passes only if it is the hour's sole two.
    known = turned | (ordered & (copies == 2) & ((np.bincount(run)[run] == 2) | (not points)))
    if known.any() and not known.all():
        # A table that is in order of time as a whole also tells the passes of the other users.
        whole = _order(np.minimum(whose, 0), time, twice, hour)
        agrees = np.isin(hour, hour[known]) & ~np.isin(hour, hour[known & (whole.second != second)])
        second = np.where(known, second, whole.second)
        known |= whole.turned & agrees
    second &= known
    if points:
        wrong = ~known & (table.options.empty != "drop" or len(twice) - known.sum() == len(table))
    else:
        wrong = (copies > 1 + ordered) | (~known & np.isin(hour, hour[second]))
    if wrong.any():
        raise table.error(
            "this time occurs twice as the clocks go back, and the order of the rows does not tell "
            "which is meant; put them in order of time, or write offsets, as in 02:30+01:00. "
            "If their clock was not put back, pass its offset, as in --time-zone +02:00"
            + "; --empty drop leaves out such points"
            * points,
            twice[wrong][0],
            "time",
        )
    doubted = "were left out, as nothing tells their pass" if points else "show only one pass"
    table.notes.append(
        f"{table.name}, {table.place(twice[0])}: the hour that the clocks repeat holds "
        f"{counted(len(twice), 'point' if points else 'row')}; {second.sum():,} taken as its "
        "second pass, where the times step back or repeat"
        + f"; {(~known).sum():,} {doubted}"
        * (not known.all())
    )
    return twice[second], twice[~known]


def _order(whose: Rows, time: Floats, twice: Rows, hour: Rows) -> _Order:
    """Each user's rows may be oldest or newest first, as those round the hour show."""
    rows = np.flatnonzero(np.isin(whose, whose[twice]))
    rows = rows[np.argsort(whose[rows], kind="stable")]
    inside = np.isin(rows, twice)
    at = np.flatnonzero(inside)[np.argsort(rows[inside])]  # where each of `twice` is in `rows`
    keys = whose[twice].astype(np.int64) * (hour.max() + 1) + hour
    _, firsts, run, size = np.unique(keys, True, True, True)
    ends = at[np.argsort(run, kind="stable")][np.cumsum(size) - 1]
    steps = np.sign(np.diff(time[rows])) * (np.diff(whose[rows]) == 0)
    into, out = np.append(0, steps)[at[firsts]], np.append(steps, 0)[ends]
    # A user with no rows round the hour goes the way of the others.
    trend = np.where(into + out, into + out, steps[~(inside[1:] & inside[:-1])].sum())
    order = np.lexsort((np.where(trend < 0, -1, 1)[run] * at, run))
    starts = np.diff(run[order], prepend=-1) != 0
    step = np.where(starts, np.inf, np.diff(time[twice[order]], prepend=0))
    backs, turns = np.cumsum(step < 0), np.bincount(run[order], step < 0)
    second = np.empty(len(twice), bool)
    second[order] = np.where(turns[run[order]], backs > backs[starts][run[order]], step == 0)
    ordered = (ends - at[firsts] == size - 1) & (into * out >= 0) & (turns < 2)
    return _Order(run, ordered[run], (ordered & (turns == 1))[run], second)
