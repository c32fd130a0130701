"""Concave functions known by their values at a few points, one function per row.

The chords between the points make a piecewise-linear function that the compiled solvers can work
on, and concavity bounds the true function from the same values.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zonealloc.model.checks import Floats, Rows
from zonealloc.model.errors import InputError
from zonealloc.model.family import Callables, Family

_EPS = sys.float_info.epsilon
_NEAR = 3  # evenly spaced points on each side of the centre
_FAR = 8  # and geometrically spaced ones beyond, out to the end of the range


@dataclass
class Curve:
    """One unmixed family on some rows, as a concave function of the amount in units of `unit`.

    A cost is negated. With `whole`, only whole numbers of units are allowed.
    """

    family: Family
    rows: Rows
    low: Floats
    high: Floats
    unit: float = 1.0
    whole: bool = False
    # The true bounds, which a whole number of units may miss by a rounding error.
    limits: tuple[Floats, Floats] | None = None

    @property
    def sign(self) -> int:
        return 1 if self.family._role == "fee" else -1

    @property
    def has_slope(self) -> bool:
        return not isinstance(self.family, Callables) or self.family._derivative is not None

    def amounts(self, at: Floats) -> Floats:
        return at if self.limits is None else np.clip(at * self.unit, *self.limits)

    def value(self, at: Floats) -> Floats:
        values = self.sign * self.family._evaluate("value", self.amounts(at))
        self.refuse(~(values < math.inf), at, "is NaN or overflows", "value")
        return values

    def slope(self, at: Floats) -> Floats:
        slopes = self.sign * self.unit * self.family._evaluate("slope", self.amounts(at))
        inside = (self.low < at) & (at < self.high)
        self.refuse(np.isnan(slopes) & inside, at, "has a derivative of NaN", "derivative")
        return slopes

    def refuse(self, bad: NDArray[np.bool_], at: Floats, fault: str, argument: str) -> None:
        """Raise for the first row that is marked, at its first marked point."""
        if bad.any():
            place = tuple(np.argwhere(bad.T)[0][::-1])
            amount, family = float(at[place]) * self.unit, self.family
            raise InputError(
                f"the {type(family).__name__} {family._role} {fault} at {amount:.6g}",
                argument,
                int(self.rows[place[-1]]),
                amount,
            )

    def around(self, centre: Floats, step: Floats) -> Floats:
        """Points by rows: `step` apart near the centre, and ever further apart beyond."""
        sides = []
        for direction, end in ((-1, self.low), (1, self.high)):
            reach = np.abs(end - centre)
            ratio = np.maximum((reach / (_NEAR * step)) ** (1 / _FAR), 2)
            near = np.arange(1, _NEAR + 1)[:, None] * step
            offset = np.vstack([near, near[-1] * ratio ** np.arange(1, _FAR + 1)[:, None]])
            offset = np.ceil(offset) if self.whole else offset
            # A sliver at the end would have a chord that is all rounding error.
            points = np.where(reach - offset < 0.2 * offset, end, centre + direction * offset)
            points[-1] = end
            sides.append(points[::direction])
        return np.vstack([sides[0], centre, sides[1]])


class Chords:
    """A curve's values at rising points (one column per row), and the slopes between them."""

    def __init__(self, curve: Curve, points: Floats) -> None:
        self.curve, self.points = curve, points
        self.values = np.array([curve.value(at) for at in points])
        self.length = np.diff(points, axis=0)
        self.real = self.length > 0
        size = np.where(np.isfinite(self.values), np.abs(self.values), 0)
        slopes = np.diff(self.values, axis=0) / self.length
        rounding = (size[1:] + size[:-1]) / self.length
        # Where the function is minus infinity, the way back to finite values is infinitely steep.
        barred = np.isnan(slopes) & self.real
        before = np.cumsum(np.isfinite(self.values), axis=0)[:-1] == 0
        slopes = np.where(barred, np.where(before, math.inf, -math.inf), slopes)
        if isinstance(curve.family, Callables):
            doubt = 1e-9 * rounding + 1e-13 * size.max(axis=0) / self.length
            self._check_concave(slopes, doubt)
        if curve.has_slope:
            exact = np.array([curve.slope(at) for at in points[:-1] + self.length / 2])
            if isinstance(curve.family, Callables):
                self._check_derivative(exact, slopes, doubt)
            # It only decides the digits that the values leave open, as a kink may lie between.
            sharper = np.clip(exact, slopes - 4 * _EPS * rounding, slopes + 4 * _EPS * rounding)
            slopes = np.where(np.isfinite(sharper), sharper, slopes)
        self.slopes = np.where(self.real, slopes, math.nan)

    def _check_concave(self, slopes: Floats, doubt: Floats) -> None:
        least = np.fmin.accumulate(np.where(self.real, slopes + doubt, math.nan), axis=0)
        rises = self.real[1:] & ((slopes - doubt)[1:] > least[:-1])
        shape = "concave" if self.curve.sign > 0 else "convex"
        self.curve.refuse(rises, self.points[1:], f"is not {shape}", "value")

    def _check_derivative(self, exact: Floats, slopes: Floats, doubt: Floats) -> None:
        wrong = np.zeros(exact.shape, bool)
        wrong[1:] |= exact[1:] > (slopes + doubt)[:-1] + 1e-7 * np.abs(exact[1:])
        wrong[:-1] |= exact[:-1] < (slopes - doubt)[1:] - 1e-7 * np.abs(exact[:-1])
        wrong &= self.real & np.isfinite(slopes)
        fault = "has a derivative that does not match its values"
        self.curve.refuse(wrong, self.points[:-1] + self.length / 2, fault, "derivative")

    def falling_slopes(self) -> Floats:
        """Finite slopes that never rise. The long outer chords overrule the noisy inner ones."""
        finite = np.where(np.isfinite(self.slopes), np.abs(self.slopes), 0).max(axis=0)
        steep = np.minimum(1e3 * np.where(finite > 0, finite, 1), 1e300)
        slopes, middle = np.clip(self.slopes, -steep, steep), len(self.slopes) // 2
        left = np.fmin.accumulate(slopes[:middle], axis=0)
        right = np.fmax.accumulate(slopes[: middle - 1 : -1], axis=0)[::-1]
        # Where noise makes the two sides cross, they meet at the slope across the middle.
        span = self.points[middle + 1] - self.points[middle - 1]
        across = (self.values[middle + 1] - self.values[middle - 1]) / span
        across = np.clip(across, np.fmin.reduce(right, axis=0), np.fmax.reduce(left, axis=0))
        crossed = (left[-1] < right[0]) & np.isfinite(across)
        left = np.where(crossed, np.maximum(left, across), left)
        slopes = np.fmin.accumulate(np.vstack([left, right]), axis=0)
        # Chords of no length, which are at the ends, take their neighbour's slope.
        slopes = np.fmax.accumulate(slopes[::-1], axis=0)[::-1]
        return np.asarray(np.nan_to_num(slopes))

    def forgone(self, at: Floats, value: Floats, price: Floats) -> Floats:
        """At least what each row gains at the price by moving from `at`, where it has `value`."""
        gain = (self.values - value) - price * (self.points - at)
        gain = np.where(self.points == at, 0, gain)
        missing = np.full((1, len(at)), math.nan)
        # Within a chord, the function is below the extension of either neighbouring chord.
        from_left = (
            gain[:-1] + np.maximum(np.vstack([missing, self.slopes[:-1]]) - price, 0) * self.length
        )
        from_right = (
            gain[1:] + np.maximum(price - np.vstack([self.slopes[1:], missing]), 0) * self.length
        )
        within = np.fmin(from_left, from_right)
        within = np.where(np.isnan(within), math.inf, within)
        nothing = np.isneginf(self.values[1:]) & np.isneginf(self.values[:-1])
        has_inside = (self.length > (1 if self.curve.whole else 0)) & ~nothing
        best = np.maximum(np.where(has_inside, within, 0).max(axis=0), np.fmax.reduce(gain, axis=0))
        return np.where(np.isposinf(price) & (at == self.curve.low), 0, np.maximum(best, 0))

    def next_step(
        self, at: Floats, slopes: Floats, enough: Floats
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """The spacing for the next points around `at`, and which rows need a finer one.

        `enough` is the error in value, per row, below which the chords near `at` will do.
        """
        last, columns = len(slopes) - 1, np.arange(len(at))
        right = np.minimum((self.points[1:] <= at).sum(axis=0), last)
        left = np.minimum((self.points[1:] < at).sum(axis=0), last)
        left = np.where(self.real[left, columns], left, right)
        spacing = np.maximum(self.length[left, columns], self.length[right, columns])
        bend = (
            slopes[np.maximum(left - 1, 0), columns] - slopes[np.minimum(right + 1, last), columns]
        )
        lone = self.real.sum(axis=0) < 2
        least = np.maximum(4 * _EPS * at, 1 if self.curve.whole else 1e-300)
        rough = ((bend * spacing > enough) | lone) & (
            spacing > least * (1 if self.curve.whole else 8)
        )
        step = np.maximum(np.where(rough, spacing / 8, spacing), least)
        return (np.floor(step) if self.curve.whole else step), rough
