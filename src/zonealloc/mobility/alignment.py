"""Puts what places the users into the order of the users' and the zones' names.

A mobility is made before either is known, so it keeps the labels that it came with until then.
"""

from __future__ import annotations

import re
from contextlib import suppress
from copy import copy
from datetime import date, datetime
from typing import Any

import numpy as np

from zonealloc.mobility.chains import Mobility
from zonealloc.mobility.estimation.traces import seconds
from zonealloc.mobility.slot_model import UsersBySlot, ZonesBySlot
from zonealloc.model import arrays, checks
from zonealloc.model.arrays import Sparse
from zonealloc.model.bounded import order_of, place, size_of
from zonealloc.model.checks import Ints
from zonealloc.model.errors import InputError
from zonealloc.model.labels import Labels, labels_of, match
from zonealloc.model.pairs import sized_zones
from zonealloc.model.users import Users
from zonealloc.model.zone_ids import are_names, count_zones, read_zones, zones_of_columns
from zonealloc.model.zones import Zones, positions_of_names
from zonealloc.planning.loop import naming_slot


def _in_slot(given: Any, slot: int) -> Any:
    with naming_slot(slot):
        return given(slot) if callable(given) else given


def aligned(mobility: Mobility, users: UsersBySlot, zones: ZonesBySlot, slot: int) -> Mobility:
    """The mobility in the order of one slot's users and zones, which the others must keep."""
    checks.instance("mobility", mobility, Mobility, "a zonealloc.Mobility")
    changes: dict[str, Any] = {}
    for labels in mobility._user_labels:
        if (rows := _user_rows(labels, users, slot)) is not None:
            changes.update(_origin_of=mobility._origin_of[rows], _user_labels=(labels.take(rows),))
    membership = mobility._membership
    # Numbers can only be names if they skip a position.
    skips = not mobility._zones_known and len(np.unique(membership.indices)) < membership.shape[1]
    if skips or mobility._zone_labels is not None:
        own = _in_slot(zones, slot)
        checks.instance("zones", own, Zones, "Zones")
        if (moved := _membership_in(own, mobility)) is not None:
            changes.update(_membership=moved, _zones_known=True, _zone_labels=order_of(own).names)
    if changes:
        mobility = copy(mobility)
        vars(mobility).update(changes)
    return mobility


def _user_rows(labels: Labels | None, users: UsersBySlot, slot: int) -> Ints | None:
    own = None if labels is None else _in_slot(users, slot)
    return place(own, labels) if isinstance(own, Users) else None


def _membership_in(zones: Zones, mobility: Mobility) -> Sparse | None:
    """Cells × these zones, or None if the mobility's own positions stand."""
    membership, labels = mobility._membership, mobility._zone_labels
    if mobility._zones_known:
        zone = zones_of_columns(sized_zones(zones, membership.shape[1]), labels)
        return None if zone is None else arrays.move_columns(membership, zone, len(zones))
    used, column = np.unique(membership.indices, return_inverse=True)
    if labels is None and not are_names(zones, used.tolist()):
        if size_of(zones) is None:
            count_zones(zones, membership.indices, "the mobility's zone of each cell")
        return None
    names = used if labels is None else labels.values[used]
    try:
        zone = positions_of_names(zones, "mobility", names.tolist())
    except InputError as error:
        raise InputError(error.reason, "mobility", value=error.value) from None
    shape = membership.shape[0], len(zones)
    return arrays.assemble(arrays.entry_rows(membership), zone[column], shape)


def by_slot(argument: str, given: Any, numbers: list[int], slots: Any = None) -> Any:
    """Rows that are labelled with the slots' numbers or with times, in the order of the slots.

    `slots` is where the numbers came from, which may be a column of the same frame.
    """
    labels = labels_of(argument, given)
    if labels is None:
        return given
    beside = labels_of("slots", slots)
    if beside is not None and isinstance(match(labels, beside), slice):
        return np.asarray(given)
    rows = match(labels, Labels("slots", numbers))
    if rows is None and beside is not None:
        rows = match(labels, beside)
    if rows is None and len(labels) == len(numbers) > 1:
        rows = _by_time(labels, numbers)
    return np.asarray(given)[slice(None) if rows is None else rows]


def _by_time(labels: Labels, numbers: list[int]) -> Ints | None:
    """If the labels are times, the row of each slot: the later the slot, the later its time."""
    times = labels.values
    if isinstance(times[0], date | str) and re.match(r"\d{4}-\d\d-\d\d", str(times[0])):
        with suppress(ValueError):
            times = np.array([datetime.fromisoformat(str(time)) for time in times], object)
    if times.dtype.kind not in "mM" and not isinstance(times[0], datetime):
        return None
    when = seconds(times)[0]
    order, slots = np.argsort(when), np.argsort(numbers)
    steps = np.diff(when[order]) / np.maximum(np.diff(np.array(numbers)[slots]), 1)
    # Days and months differ a little in length, but a missing slot doubles a step.
    if steps.max() >= 1.5 * steps.min():
        raise InputError(
            f"{labels.argument} is indexed by times that are not spaced as the slots are: index "
            "it by the slots' numbers, or pass .to_numpy() to pair by position",
            labels.argument,
        )
    return order[np.argsort(slots)]


def real_zones(zone_of: Any, users: UsersBySlot, zones: ZonesBySlot, numbers: list[int]) -> Any:
    """A slots × users table of zones as positions, in the order of the slots and the users."""
    table = by_slot("zone_of", zone_of, numbers)
    table = np.asarray(table, object if isinstance(table, list | tuple) else None)
    if table.ndim != 2 or not table.size:
        return zone_of
    if (rows := _user_rows(labels_of("zone_of", zone_of, 1), users, numbers[0])) is not None:
        table = table[:, rows]
    own = _in_slot(zones, numbers[0])
    if isinstance(own, Zones) and own.names is not None:
        try:
            return read_zones("zone_of", table.ravel(), own, -1).reshape(table.shape)
        except InputError as error:
            slot, user = divmod(error.row or 0, table.shape[1])
            with naming_slot(numbers[min(slot, len(numbers) - 1)]):
                raise InputError(error.reason, "zone_of", user, error.value) from None
    return table.tolist() if table.dtype == object else table
