"""The users of a network."""

import math
from collections.abc import Hashable, Iterable
from typing import ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from zonealloc._core.columns import is_within, spread_all
from zonealloc.model import checks
from zonealloc.model.bounded import Bounded, amount, limit, rate
from zonealloc.model.checks import Floats, Mask, Rows
from zonealloc.model.family import values_at
from zonealloc.model.fees import Fee
from zonealloc.model.labels import UNKNOWN
from zonealloc.model.native.parameters import ONE
from zonealloc.model.native.units import Rescaling, scaled


class Users(Bounded):
    """What the users pay, and the least and the most that each may get.

    A user whose `efficiency` or `link_rate` is 0 is out of range. It gets nothing and pays nothing,
    whatever its fee, and so a minimum above 0 cannot be met.

    Args:
        fee: A family from `zonealloc.fees`.
        lower: The minimum that each user must get (the paper's α).
        upper: The most that each user can take (β).
        count: How many identical users a row stands for. It may be fractional.
        names: A label for each row. Labelled data, such as a Series, is aligned to them.
        efficiency: What a user gets from one unit of the shared resource, such as Mbit/s per MHz.
            Its fee, its bounds and its allocation are in its own unit.
        link_rate: What a user would get with all its zone's airtime. An allocation x takes
            x / link_rate of it.

    Raises:
        InputError: A number is negative or missing, `lower` is above `upper`, lengths differ, or
            labels contradict each other.

    Example:
        >>> import zonealloc as za
        >>> len(za.Users(za.fees.Quadratic([30, 42, 25]), lower=2, upper=40))
        3
    """

    _columns: ClassVar = {
        "lower": amount,
        "upper": limit,
        "count": amount,
        "efficiency": rate,
        "link_rate": rate,
    }
    _usual: ClassVar = {
        "lower": 0.0,
        "upper": math.inf,
        "count": 1.0,
        "efficiency": 1.0,
        "link_rate": math.inf,
    }
    _optional = "efficiency", "link_rate"
    count: Floats
    efficiency: Floats
    link_rate: Floats

    def __init__(
        self,
        fee: Fee,
        lower: ArrayLike = 0,
        upper: ArrayLike = math.inf,
        count: ArrayLike = 1,
        names: Iterable[Hashable] | None = None,
        *,
        efficiency: ArrayLike = 1,
        link_rate: ArrayLike = math.inf,
    ) -> None:
        checks.instance("fee", fee, Fee, "a family from zonealloc.fees")
        self._define(
            fee,
            names,
            lower=lower,
            upper=upper,
            count=count,
            efficiency=efficiency,
            link_rate=link_rate,
        )

    @property
    def fee(self) -> Fee:
        return cast(Fee, self._function)


def out_of_reach(users: Users) -> Mask:
    """The rows that are out of range."""
    return np.asarray((users.efficiency == 0) | (users.link_rate == 0))


def stranded(users: Users) -> Mask:
    """The rows with users who are out of range, and yet have a minimum."""
    return np.asarray(out_of_reach(users) & (users.lower > 0) & (users.count > 0))


def reachable(users: Users) -> Users:
    """The same rows, of which each that is out of range is a row of nobody with ordinary rates.

    Whatever divides by a rate, or adds up fees, works on these. They are `users` itself if all are
    in range.
    """
    if is_within(users.efficiency, 1e-300) and is_within(users.link_rate, 1e-300):
        return users
    out, nobody = out_of_reach(users), {"count": 0, "efficiency": 1, "link_rate": math.inf}
    return users._with(
        **{k: checks.frozen(np.where(out, v, getattr(users, k))) for k, v in nobody.items()}
    )


def paid_by(users: Users, allocation: Floats) -> Floats:
    """What each row pays in all. A row of nobody pays nothing, even where its fee is infinite."""
    count, each = reachable(users).count, values_at(users.fee, allocation)
    return np.asarray(np.multiply(count, each, out=np.zeros(len(each)), where=count > 0))


def unit_of(users: Users) -> Rescaling:
    """The change from the users' own unit to the resource's. They must all be in range."""
    efficiency = checks.compact(users.efficiency)
    return Rescaling.of(efficiency, checks.compact(users.lower), checks.compact(users.upper))


def rescaled(users: Users, unit: Rescaling) -> Users:
    """The same users in the resource's unit."""
    fee = users.fee._rescaled(unit)
    columns = {
        "lower": unit.least,
        "upper": unit.most,
        "efficiency": ONE,
        "link_rate": scaled(users.link_rate, 1 / unit.efficiency),
    }
    return users._with(_function=fee, **spread_all(columns, len(users)))


def take_users(users: Users, rows: Rows, count: ArrayLike | None = None) -> Users:
    """The users in some rows, which may repeat, without their names."""
    rows = np.asarray(rows, dtype=np.intp)
    columns = {name: checks.pick(getattr(users, name), rows) for name in users._columns}
    if count is not None:
        columns["count"] = checks.column("count", count, 0)
        checks.common_size({"rows": len(rows), "count": checks.length(columns["count"])})
    size = int(rows.max(initial=-1)) + 1 if users._size is None else users._size
    fee = users.fee._take(rows, np.broadcast_to(users.lower, size))
    spread = spread_all(columns, len(rows))
    return users._with(_function=fee, names=None, _order=UNKNOWN, _size=len(rows), **spread)
