"""Which rows belong to the second pass of the hour that the clocks repeat."""

from __future__ import annotations

import numpy as np

from zonealloc.geo.timezones import DAY
from zonealloc.io.errors import counted
from zonealloc.io.parsing.table import Table
from zonealloc.model.checks import Floats, Rows


def second_pass(table: Table, whose: Rows, time: Floats, twice: Rows, points: bool) -> Rows:
    """Those of the rows `twice` that mean their later time. `time` has each row's earlier one.

    The rows of one user or zone are taken in order of time, oldest or newest first, and the second
    pass starts where they step back. Where they do not, it has the rows that repeat a time.
    `points` of a trace may repeat by chance, so there that only holds for an hour's sole two.
    """
    rows = np.flatnonzero(np.isin(whose, whose[twice]))
    rows = rows[np.argsort(whose[rows], kind="stable")]
    at = np.flatnonzero(np.isin(rows, twice))
    # A run is one user's rows in one year's repeated hour.
    distinct = np.unique(time[twice])
    hour = np.searchsorted(distinct[1:][np.diff(distinct) > DAY], time[rows[at]], "right")
    _, firsts, run, size = np.unique(
        whose[rows[at]].astype(np.int64) * (hour.max() + 1) + hour, True, True, return_counts=True
    )
    ends = at[np.argsort(run, kind="stable")][np.cumsum(size) - 1]
    steps = np.sign(np.diff(time[rows])) * (np.diff(whose[rows]) == 0)
    into, out = np.append(0, steps)[at[firsts]], np.append(steps, 0)[ends]
    order = np.lexsort((np.where(into + out < 0, -1, 1)[run] * at, run))
    own, run = rows[at[order]], run[order]
    step = np.where(np.diff(run, prepend=-1) == 0, np.diff(time[own], prepend=0), np.inf)
    backs = np.cumsum(step < 0, dtype=np.intp)
    backs -= backs[np.cumsum(size) - size][run]
    turns = np.bincount(run, step < 0)
    again = (step == 0) & (turns == 0)[run] & ((size == 2) | (not points))[run]
    ordered = (ends - at[firsts] == size - 1) & (into * out >= 0) & (turns < 2)
    second = ((backs > 0) | again) & ordered[run]
    if points:
        # With no step back in the whole table, nothing shows where the second pass starts.
        doubtful = (~ordered & (size > 1))[run] | ~np.isin(hour[order], hour[order][second])
    else:
        _, pair, count = np.unique([run, time[own]], False, True, True, axis=1)
        doubtful = count[pair.ravel()] > np.where(ordered, 2, 1)[run]
    if doubtful.any():
        raise table.error(
            "this time occurs twice as the clocks go back, and the order of the rows does not tell "
            "which is meant; put them in order of time, or write offsets, as in 02:30+01:00. "
            "If their clock was not put back, pass its offset, as in --time-zone +02:00",
            own[doubtful].min(),
            "time",
        )
    table.notes.append(
        f"{table.name}, {table.place(twice[0])}: the hour that the clocks repeat holds "
        f"{counted(len(twice), 'point' if points else 'row')}; {second.sum():,} taken as its "
        "second pass, where the times step back or repeat, and the rest as its first"
    )
    return np.asarray(own[second])
