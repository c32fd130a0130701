"""The time of day or week of each slot.

A tick is a whole number of slots from the end of the traces. Its local tick is that plus the slots
by which the clocks have since been put forward, and its phase is the local tick modulo the period.
"""

import re
import warnings
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np

from zonealloc.geo import timezones
from zonealloc.mobility.estimation import traces
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.errors import InputError

_MOST_PHASES = 10**6


class Clock(NamedTuple):
    """Lengths are in seconds, and `end` in seconds from 1970."""

    slot_length: float
    period: float
    time_zone: str | None
    end: float

    @property
    def phases(self) -> int:
        return round(self.period / self.slot_length)

    def local(self, ticks: Ints) -> Ints:
        if self.time_zone is None:
            return ticks
        shift = np.rint(self._put_forward(self.end + ticks * self.slot_length) / self.slot_length)
        return ticks + shift.astype(np.int64)

    def slip(self, times: Floats) -> Floats:
        """By how many seconds the slots at these times are ahead of a grid of equal slots.

        Where the clocks change by less than a whole slot, that slot is shorter or longer, so that
        slots of a day, say, keep starting at the same hour.
        """
        forward = self._put_forward(times)
        return forward - np.rint(forward / self.slot_length) * self.slot_length

    def times(self, ticks: Ints) -> Floats:
        """The seconds from 1970 of the ticks."""
        even = self.end + ticks * self.slot_length
        return even - self.slip(even - self.slip(even))

    def _put_forward(self, times: Floats) -> Floats:
        """By how many seconds the clocks have been put forward since the end of the traces."""
        if self.time_zone is None:
            return np.zeros(len(times))
        offset = timezones.offsets(np.append(times, self.end), self.time_zone)
        forward: Floats = offset[:-1] - offset[-1]
        return forward

    def moment(self, given: Any, name: str) -> float:
        """The seconds from 1970 of an argument, which may not be before the end of the traces."""
        try:
            when, origin = read_times([given], self.time_zone)
        except InputError:
            message = f"{name} must be seconds, a datetime64 or a datetime, not {given!r:.60}"
            raise InputError(message, name, value=given) from None
        ahead = origin + float(when[0]) - self.end
        if not -0.5 < ahead / self.slot_length < 2**53:
            side = "before" if ahead < 0 else "after"
            raise InputError(
                f"{name} is {abs(ahead):g} s {side} the end of the traces, from which the chain "
                "carries its users forward: to plan from an earlier time, fit the traces up to it",
                name,
                value=given,
            )
        return origin + float(when[0])

    def tick_at(self, at: Any) -> int:
        moment = self.moment(at, "at")
        slip = float(self.slip(np.array([moment]))[0])
        return round((moment + slip - self.end) / self.slot_length)


def read_period(period: Any, slot_length: float) -> float:
    seconds = traces.duration(period, "period")
    phases = seconds / slot_length
    if not 0.5 < phases <= _MOST_PHASES or abs(phases - round(phases)) > 1e-9 * phases:
        raise InputError(
            f"period must be a whole number of slots, at most {_MOST_PHASES:,}, but is "
            f"{seconds:g} s for slots of {slot_length:g} s",
            "period",
            value=period,
        )
    return seconds


def read_time_zone(given: Any) -> str:
    """The name under which the time zone is saved."""
    if (name := _name_of(given)) is None:
        message = f"time_zone must be a name such as 'Europe/Berlin', not {given!r:.60}"
        raise InputError(message, "time_zone", value=given)
    return name


def own_time_zone(time: Any) -> str | None:
    """The time zone that the times carry, unless that is only an offset."""
    zone = traces.stated_zone(time)[1]
    fixed = zone.utcoffset(None) is not None if isinstance(zone, tzinfo) else False
    if (name := _name_of(zone)) is None and zone and not (fixed or timezones.is_offset(str(zone))):
        message = f"the times' zone {zone!r:.60} has no name, so the period follows UTC"
        warnings.warn(f"{message}: pass time_zone=, such as 'Europe/Berlin'", stacklevel=3)
    return name


def _name_of(zone: Any) -> str | None:
    """dateutil's zones show the path of their file, and pandas may put 'dateutil/' first."""
    if not isinstance(zone, str | tzinfo):
        return None
    name = re.sub(r"^dateutil/|^tzfile\('(.*zoneinfo/)?|'\)$", "", str(zone))
    return name if timezones.time_zone(name) and not timezones.is_offset(name) else None


def read_times(time: Any, time_zone: str | None) -> tuple[Floats, float]:
    """As `traces.seconds`, with dates that state no zone read on the clock of `time_zone`."""
    when, origin = traces.seconds(time)
    if time_zone is None or not len(when):
        return when, origin
    if np.abs([when.min() + origin, when.max() + origin]).max() > 2.5e11:
        message = "with a time zone, times must be seconds from 1970, but these are beyond any date"
        raise InputError(message, "time")
    if not traces.stated_zone(time)[0]:
        return when, origin
    first, second = timezones.instants(local := when + origin, time_zone)
    if skipped := np.count_nonzero((first > second) & (local % timezones.DAY > 0)):
        message = f"{skipped:,} of the times do not exist in {time_zone}, as its clocks skip them"
        warnings.warn(f"{message}; they count as the hour after", stacklevel=4)
    return when - np.rint(local - first), origin
