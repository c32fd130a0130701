"""Newton's method for `Custom` functions that have derivatives.

Each round replaces them by parabolas and solves that scenario, so amounts and prices move together.
"""

from functools import partial
from typing import Any

import numpy as np

from zonealloc._core.monitor import Monitor
from zonealloc._core.tangents import Tangents, UnsuitedError, require
from zonealloc.model import costs, fees
from zonealloc.model.borrowing import borrow
from zonealloc.model.bounded import BoundedT, families_of, unchecked_copy
from zonealloc.model.checks import Floats
from zonealloc.model.family import Mixture, has_custom, slopes_at, values_at
from zonealloc.model.tree import of_children
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones
from zonealloc.solvers.approximation.prices import least_prices
from zonealloc.solvers.approximation.refine import Approximation, Inner
from zonealloc.solvers.approximation.side import Account, Side
from zonealloc.solvers.point import Point

# A smooth function takes about 7, and one more for each doubling between the start and the answer.
_MOST_ROUNDS = 40


class SmoothSide(Side):
    """All the fees or all the costs. `kept` has the true functions, and nothing is fitted."""

    def __init__(self, rows: Users | Zones, high: Floats, centre: Floats, count: Floats) -> None:
        super().__init__(fees if isinstance(rows, Users) else costs, count)
        self.is_mixed = isinstance(rows.fee if isinstance(rows, Users) else rows.cost, Mixture)
        self.low, self.usual, self.tangents = rows.lower, centre, list[tuple[Any, Tangents]]()
        sign = 1 if self.module is fees else -1
        for own, part in families_of(rows):
            where = own if self.is_mixed else slice(None)  # which copies nothing
            self.kept.append((where, part))
            if has_custom(part) and len(own):
                functions = partial(values_at, part), partial(slopes_at, part)
                ends = rows.lower[where], high[where]
                self.tangents.append((where, Tangents(*functions, sign, *ends, centre[where])))

    def _parabolas(self, tangents: Tangents) -> Any:
        peak, weight = tangents.parabolas()
        first = peak if self.module is fees else -2 * weight * peak
        return self.module.Quadratic(borrow(first), borrow(weight))

    def with_parabolas(self, rows: BoundedT) -> BoundedT | None:
        parts = [(own, self._parabolas(tangents)) for own, tangents in self.tangents]
        if not (parts and self.is_mixed):
            return unchecked_copy(rows, parts[0][1]) if parts else None
        parts += [(own, part) for own, part in self.kept if not has_custom(part)]
        return unchecked_copy(rows, self.module.Mixed(parts))

    def move(self, at: Floats, price: Floats, usual: Floats) -> bool:
        """Whether any row had yet to. `usual` is the amount that each one's neighbours have."""
        self.usual = usual
        return sum(t.follow(at[rows], price[rows], usual[rows]) for rows, t in self.tangents) > 0

    def account(self, at: Floats, price: Floats) -> Account:
        values, (forgone, swing, nothing) = self.values(at), np.zeros((3, len(at)))
        for rows, tangents in self.tangents:
            state = at[rows], values[rows], price[rows]
            forgone[rows] = tangents.forgone(*state, self.usual[rows])
            swing[rows] = 1e-3 * np.abs(price[rows]) * (at[rows] - self.low[rows])
            tangents.survey(*state)
        return Account(values, forgone, swing, nothing, nothing, False)


def _or_mean(amounts: Floats) -> Floats:
    return np.where(amounts > 0, amounts, amounts.mean())


def solve_smooth(
    model: Approximation, users: SmoothSide, zones: SmoothSide, inner: Inner, monitor: Monitor
) -> Point:
    """The proved optimum. It raises `UnsuitedError` if it finds none, or is told to stop."""
    scenario, point = model.scenario, None
    members = np.bincount(scenario.zone_of, users.count, len(scenario.zones))
    for _ in range(_MOST_ROUNDS):
        fitted = scenario.replace(
            users=users.with_parabolas(scenario.users), zones=zones.with_parabolas(scenario.zones)
        )
        point = inner(fitted, point)
        y, margin = model.prices(point)
        require(np.isfinite(margin).all() and np.isfinite(y.max()))
        stop = monitor.step(point.price)
        own = point.share - of_children(scenario.zones, point.share)
        usual = _or_mean(np.where(members > 0, own / members, 0)).take(scenario.zone_of)
        moved = users.move(point.allocation, y, usual)
        if not (zones.move(point.share, margin, _or_mean(point.share)) or moved):
            break
        require(not stop)
    else:
        raise UnsuitedError
    least = least_prices(model, point, False)
    if least.price != point.price or not np.array_equal(least.zone_price, point.zone_price):
        point = model.audit(fitted, monitor.unhurried(), least)
    point = model.for_true_functions(point, *model.accounts(point), False)
    require(point.gap <= 1e-12)
    return point
