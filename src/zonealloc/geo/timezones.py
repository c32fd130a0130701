"""The package's one source of time zones: `zoneinfo`, applied to whole arrays.

Arrow's own rules are not used, as they end summer time after 2037. Times are in seconds from 1970:
an instant counts them in UTC, and a local time as the zone's clock shows them.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

import numpy as np

from zonealloc.model.checks import Floats

DAY = 86400
EPOCH = datetime(1970, 1, 1)
# The years 2 to 9998. Beyond them, the offset is taken to stay as it is.
_DAYS = -718_000, 2_932_000
_OFFSET = re.compile(r"(?i)(?:utc|gmt)? ?([+-])([01]?\d):?([0-5]\d)?")


def time_zone(name: str) -> tzinfo | None:
    """The zone of a name such as 'Europe/Berlin' or an offset such as '+02:00', if it is known."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if found := _OFFSET.fullmatch(name):
        ahead = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-ahead if found[1] == "-" else ahead)
    from zoneinfo import ZoneInfo  # which is slow to import, and seldom needed

    try:
        return ZoneInfo(name)
    except (KeyError, OSError, ValueError):
        return None


def is_offset(name: str) -> bool:
    """Whether the zone is a fixed offset from UTC, and so tells nothing of summer time."""
    return bool(_OFFSET.fullmatch(name)) or name.upper() == "Z"


def offsets(instants: Floats, zone: str) -> Floats:
    """By how many seconds the zone's clock is ahead of UTC."""
    changes, ahead = _changes(instants, zone)
    return ahead[np.searchsorted(changes, instants, "right")]


def instants(local: Floats, zone: str) -> tuple[Floats, Floats]:
    """What each local time means by the offset before a change of the clock, and by that after it.

    The two are equal except in an hour that the clock repeats, where the first is the earlier,
    and in an hour that it skips, where the first is the later.
    """
    changes, ahead = _changes(local, zone)
    ends, starts = (changes + pick(ahead[:-1], ahead[1:]) for pick in (np.maximum, np.minimum))
    return (
        local - ahead[np.searchsorted(ends, local, "right")],
        local - ahead[np.searchsorted(starts, local, "right")],
    )


def _changes(near: Floats, zone: str) -> tuple[Floats, Floats]:
    """When the clock changes within a day of `near`, and the offsets between those instants."""
    ends = np.clip([near.min() / DAY, near.max() / DAY] if len(near) else [0, 0], *_DAYS)
    first, last = map(int, ends)
    if last - first < 4000:  # probing every day is then quicker than finding the distinct ones
        return _changes_on(range(first - 2, last + 3), zone)
    days = np.unique(np.clip(near / DAY, *_DAYS).astype(np.int64))
    return _changes_on(tuple(np.unique(days[:, None] + np.arange(-2, 3)).tolist()), zone)


@lru_cache(16)
def _changes_on(days: Sequence[int], name: str) -> tuple[Floats, Floats]:
    """No clock changes twice in a day, so each day is probed and a change is found by bisection."""
    zone = time_zone(name)
    assert zone is not None

    def ahead(instant: int) -> float:
        moment = zone.fromutc(EPOCH.replace(tzinfo=zone) + timedelta(seconds=instant))
        return (moment.utcoffset() or timedelta()).total_seconds()

    found = np.array([ahead(day * DAY) for day in days])
    steps, changes = np.flatnonzero(np.diff(found)), []
    for step in steps.tolist():
        before, after = days[step] * DAY, days[step + 1] * DAY
        while after - before > 1:
            middle = (before + after) // 2
            before, after = (middle, after) if ahead(middle) == found[step] else (before, middle)
        changes.append(after)
    return np.array(changes, float), found[np.append(0, steps + 1)]
