"""All the fees or all the costs of a scenario, of which some are known by their chords."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zonealloc.model.bounded import BoundedT, unchecked_copy
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.family import Family, slopes_at, values_at
from zonealloc.solvers.approximation.chords import Fit
from zonealloc.solvers.approximation.sampled import Curve


class Account(NamedTuple):
    """The true fees or costs at a point, per row. The other fields are 0 for rows not fitted."""

    values: Floats
    forgone: Floats  # at least what a row forgoes at its price
    swing: Floats  # how much its value changes with the last thousandth of its amount
    spread: Floats  # and over its whole range
    rounding: Floats  # its value's last digit, if nothing but its values is known
    seen: bool  # some sampled amount would be better


class Side:
    """The fees of all users or the costs of all zones: the parts kept, and the parts fitted."""

    def __init__(self, module: Any, count: Floats) -> None:
        self.module, self.count, self.steepest = module, count, math.inf
        self.kept: list[tuple[Rows | slice, Family]] = []
        self.fits: list[Fit] = []
        self.walls: list[tuple[Curve, Floats]] = []

    def fit(self, curve: Curve, centre: Floats) -> None:
        sampled = curve.high
        with np.errstate(all="ignore"):
            self.fits.append(Fit(curve, centre, self.count[curve.rows] > 0))
        self.walls.append((curve, np.where(curve.high < sampled, curve.high, math.inf)))

    def confined(self, rows: BoundedT) -> BoundedT:
        """The rows, bounded to where their functions are finite."""
        lower, upper = np.array(rows.lower), np.array(rows.upper)
        for curve, wall in self.walls:
            lower[curve.rows], upper[curve.rows] = curve.low, np.minimum(wall, upper[curve.rows])
        return unchecked_copy(rows, lower=lower, upper=upper)

    def stand_in(self) -> Any:
        """The side as built-in families, with no slope above `steepest`."""
        parts = list(self.kept)
        for fit in self.fits:
            breaks, slopes = fit.tiers(self.steepest if self.steepest < math.inf else 0)
            tiers = self.module.PiecewiseLinear(breaks, np.minimum(slopes, self.steepest))
            parts.append((fit.curve.rows, tiers))
        return self.module.Mixed(parts)

    def pinned(self, rows: BoundedT, at: Floats) -> BoundedT:
        """The rows, with the fitted ones fixed at their amounts and worth nothing."""
        lower, upper, parts = np.array(rows.lower), np.array(rows.upper), list(self.kept)
        for own in (fit.curve.rows for fit in self.fits):
            lower[own] = upper[own] = at[own]
            parts.append((own, self.module.Linear(0)))
        return unchecked_copy(rows, self.module.Mixed(parts), lower=lower, upper=upper)

    def values(self, at: Floats) -> Floats:
        values = np.empty(len(at))
        for rows, part in self.kept:
            values[rows] = values_at(part, at[rows])
        for curve in (fit.curve for fit in self.fits):
            values[curve.rows] = curve.sign * curve.mean_value(at[curve.rows])
        return values

    def account(self, at: Floats, price: Floats) -> Account:
        """A price of NaN is for a row that cannot move."""
        values, seen = self.values(at), False
        forgone, swing, spread, rounding = np.zeros((4, len(at)))
        for fit in self.fits:
            curve, rows = fit.curve, fit.curve.rows
            value = curve.sign * values[rows]
            state = at[rows], value, curve.sign * price[rows]
            forgone[rows] = np.where(np.isnan(price[rows]), 0, fit.chords.forgone(*state))
            seen |= bool((fit.chords.gains(*state) > 16 * fit.noise).any())
            swing[rows] = np.abs(value - curve.value(at[rows] - 1e-3 * (at[rows] - curve.low)))
            spread[rows] = fit.chords.spread()
            rounding[rows] = 0 if curve.has_slope else sys.float_info.epsilon * np.abs(value)
        return Account(values, forgone, np.nan_to_num(swing, posinf=0), spread, rounding, seen)

    def total(self, values: Floats) -> float:
        return float(np.where(self.count > 0, self.count * values, 0).sum())

    def follow(
        self, at: Floats, values: Floats, price: Floats, zone_of: Rows, precision: float
    ) -> None:
        """A row that is tiny in its zone, or in a zone of nothing, needs no digits of its own.

        Tiny is judged by what is paid at the prices, as one row's value can dwarf all the others.
        """
        paid, size = (np.nan_to_num(np.abs(terms), posinf=0) for terms in (price * at, values))
        mean = (np.bincount(zone_of, self.count * paid) / np.bincount(zone_of, self.count))[zone_of]
        overall = typical(size + paid)
        for fit in self.fits:
            rows = fit.curve.rows
            around = np.where(mean[rows] > 0, mean[rows], np.fmin(overall, fit.chords.spread()))
            fit.follow(at[rows], size[rows] + paid[rows] + 0.01 * around, precision)

    def unsampled(self) -> NDArray[np.bool_]:
        """The rows that have no chord, because the capacity allows them only their minimum."""
        rows = np.zeros(len(self.count), bool)
        for curve in (fit.curve for fit in self.fits):
            rows[curve.rows] = curve.low == curve.high
        return rows

    def slopes(self, at: Floats, end: Floats, direction: int) -> Floats:
        """Each row's slope just above (1) or below (-1) its amount, on the way to `end`."""
        slopes = np.empty(len(at))
        for rows, part in self.kept:
            slopes[rows] = slopes_at(part, at[rows])
        for fit in self.fits:
            rows = fit.curve.rows
            slopes[rows] = fit.curve.sign * fit.slope_beside(at[rows], end[rows], direction)
        return slopes


def typical(sizes: Floats) -> float:
    """The lower median of the sizes that are not zero, which no one of them can inflate."""
    sizes = sizes[(sizes > 0) & (sizes < math.inf)]
    middle = (len(sizes) - 1) // 2
    return float(np.partition(sizes, middle)[middle]) if len(sizes) else 0.0
