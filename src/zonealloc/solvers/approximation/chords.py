"""Concave functions known by their values at a few points, one function per row.

The chords between the points make a piecewise-linear function that the compiled solvers can work
on, and concavity bounds the true function from the same values.
"""

import math
import sys

import numpy as np
from numpy.typing import NDArray

from zonealloc.model.checks import Floats
from zonealloc.model.family import Callables
from zonealloc.solvers.approximation.sampled import Curve
from zonealloc.solvers.approximation.secants import one_sided_slope

_EPS = sys.float_info.epsilon
# A dent in a function up to this part of its values is taken for rounding, as in ln(1 + tiny).
_NOISE = 1e-6


class Chords:
    """A curve's values at rising points (one column per row), and the slopes between them.

    `typical` is the size of each row's values, and `noise` the largest dent seen in them so far.
    """

    def __init__(self, curve: Curve, points: Floats, typical: Floats, noise: Floats) -> None:
        self.curve, self.points, self.noise = curve, points, noise
        self.values = np.array([curve.value(at) for at in points])
        self.length = np.diff(points, axis=0)
        self.real = self.length > 0
        self.size = np.where(np.isfinite(self.values), np.abs(self.values), 0)
        slopes = np.where(self.real, np.diff(self.values, axis=0) / self.length, math.nan)
        pair = self.size[1:] + self.size[:-1]
        allowed = _NOISE * (pair + typical) + 1e-13 * self.size.max(axis=0)
        if isinstance(curve.family, Callables):
            self._measure_dents(slopes, pair, allowed)
        if curve.has_slope:
            exact = np.array([curve.slope(at) for at in points[:-1] + self.length / 2])
            if isinstance(curve.family, Callables):
                self._check_derivative(exact, slopes, allowed / self.length)
            # It only decides the digits that the values leave open, as a kink may lie between.
            tolerance = (4 * _EPS * pair + 2 * self.noise) / self.length
            sharper = np.clip(exact, slopes - tolerance, slopes + tolerance)
            slopes = np.where(np.isfinite(sharper), sharper, slopes)
        self.slopes = slopes

    def _measure_dents(self, slopes: Floats, pair: Floats, allowed: Floats) -> None:
        """How far each point lies below the line through its neighbours."""
        dent = np.diff(slopes, axis=0) / (1 / self.length[1:] + 1 / self.length[:-1])
        hole = np.isneginf(self.values[1:-1]) & np.isfinite(self.values[2:] + self.values[:-2])
        shape = "concave" if self.curve.sign > 0 else "convex"
        bad = (dent > allowed[1:] + allowed[:-1]) | hole
        self.curve.refuse(bad, self.points[1:], f"is not {shape}", "value")
        beyond_rounding = np.where(dent > 8 * _EPS * (pair[1:] + pair[:-1]), dent, 0)
        self.noise = np.maximum(beyond_rounding.max(axis=0), self.noise)

    def _check_derivative(self, exact: Floats, slopes: Floats, doubt: Floats) -> None:
        wrong = np.zeros(exact.shape, bool)
        wrong[1:] |= exact[1:] > (slopes + doubt)[:-1] + _NOISE * np.abs(exact[1:])
        wrong[:-1] |= exact[:-1] < (slopes - doubt)[1:] - _NOISE * np.abs(exact[:-1])
        wrong &= self.real & np.isfinite(slopes)
        fault = "has a derivative that does not match its values"
        self.curve.refuse(wrong, self.points[:-1] + self.length / 2, fault, "derivative")

    def falling_slopes(self, sheer: float) -> Floats:
        """Finite slopes that never rise, in which an infinite one is at least `sheer`.

        The long outer chords overrule the noisy inner ones.
        """
        finite = np.where(np.isfinite(self.slopes), np.abs(self.slopes), 0).max(axis=0)
        steep = np.clip(1e3 * np.where(finite > 0, finite, 1), min(sheer, 1e300), 1e300)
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

    def gains(self, at: Floats, value: Floats, price: Floats) -> Floats:
        """What each point gains at the price over `at`, which has `value`, rounding aside."""
        bill = price * (self.points - at)
        rounding = 8 * _EPS * np.nan_to_num(self.size + np.abs(bill), posinf=0)
        return np.where(self.points == at, 0, (self.values - value) - bill - rounding)

    def forgone(self, at: Floats, value: Floats, price: Floats) -> Floats:
        """At least what each row gains at the price by moving anywhere from `at`."""
        gain, missing = self.gains(at, value, price), np.full((1, len(at)), math.nan)
        # Within a chord, the function is below the extension of either neighbouring chord.
        before, after = (
            np.vstack([missing, self.slopes[:-1]]),
            np.vstack([self.slopes[1:], missing]),
        )
        within = np.fmin(
            gain[:-1] + np.maximum(before - price, 0) * self.length,
            gain[1:] + np.maximum(price - after, 0) * self.length,
        )
        within = np.where(np.isnan(within), math.inf, within) + self.noise
        has_inside = self.length > (1 if self.curve.whole else 0)
        best = np.maximum(np.where(has_inside, within, 0).max(axis=0), np.fmax.reduce(gain, axis=0))
        return np.where(np.isposinf(price) & (at == self.curve.low), 0, np.maximum(best, 0))

    def spread(self) -> Floats:
        """How far apart each row's finite values are; inf if it has but one amount."""
        values = np.where(np.isfinite(self.values), self.values, math.nan)
        spread = np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0)
        return np.where(self.real.any(axis=0), spread, math.inf)

    def next_step(
        self, at: Floats, slopes: Floats, enough: Floats, shrink: float
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """The spacing for the next points around `at`, and which rows need a finer one.

        `enough` is the error in value, per row, below which the chords near `at` will do.
        """
        last, columns, whole = len(slopes) - 1, np.arange(len(at)), self.curve.whole
        right = np.minimum((self.points[1:] <= at).sum(axis=0), last)
        left = np.minimum((self.points[1:] < at).sum(axis=0), last)
        left = np.where(self.real[left, columns], left, right)
        spacing = np.maximum(self.length[left, columns], self.length[right, columns])
        outer = (
            slopes[np.maximum(left - 1, 0), columns],
            slopes[np.minimum(right + 1, last), columns],
        )
        bend = outer[0] - outer[1] - 16 * _EPS * (np.abs(outer[0]) + np.abs(outer[1]))
        lone = self.real.sum(axis=0) < 2
        least = np.maximum(4 * _EPS * at, 1 if whole else 1e-300)
        rough = (bend * spacing > enough + 16 * self.noise) | lone
        rough &= spacing > least * (1 if whole else 8)
        step = np.maximum(np.where(rough, spacing / shrink, spacing), least)
        return (np.floor(step) if whole else step), rough


class Fit:
    """One curve's chords, which follow the answer from round to round."""

    def __init__(self, curve: Curve, centre: Floats, counted: NDArray[np.bool_]) -> None:
        """Rows that are not `counted` may be infinite everywhere."""
        curve.keep_to_finite(counted)
        self.curve, self.centre = curve, np.clip(centre, curve.low, curve.high)
        self.rough, self.step = True, np.ones(len(centre))
        self.typical = self.noise = np.zeros(len(centre))
        if isinstance(curve.family, Callables):  # check it evenly over its whole range first
            points = curve.across(np.linspace(0, 1, 33))
            sizes = np.abs([curve.value(at) for at in points[1::10]])
            self.typical = np.nan_to_num(np.sort(sizes, axis=0)[1], posinf=0)
            Chords(curve, points, self.typical, self.noise)
        if not curve.whole:
            span, above = curve.high - curve.low, self.centre - curve.low
            step = np.where(above > 0, np.minimum(above / 4, span / 8), span / 8)
            self.step = np.maximum(step, np.maximum(1e-15 * self.centre, 1e-300))

    def tiers(self, sheer: float = 0) -> tuple[Floats, Floats]:
        """Sample the curve, and return the breaks and the slopes of its chords, a row each."""
        curve, centre = self.curve, self.centre
        if not curve.whole:
            for end in (curve.low, curve.high):
                centre = np.where(np.abs(centre - end) < self.step / 4, end, centre)
        self.chords = Chords(curve, curve.around(centre, self.step), self.typical, self.noise)
        self.slopes, self.noise = self.chords.falling_slopes(sheer), self.chords.noise
        return self.chords.points[1:-1].T, curve.sign * self.slopes.T

    def follow(self, at: Floats, size: Floats, precision: float) -> None:
        """Centre on `at`. `size` is that of each row's terms, and `precision` is relative to it."""
        at = np.clip(at, self.curve.low, self.curve.high)
        self.centre = np.round(at) if self.curve.whole else at
        enough = size * (precision if self.curve.has_slope else max(precision, 1e-14))
        # With nothing allocated there is no scale to go by, and many powers of ten to search.
        shrink = 8 if size.any() else 4096
        self.step, rough = self.chords.next_step(at, self.slopes, enough, shrink)
        self.rough = bool(rough.any())

    def slope_beside(self, at: Floats, end: Floats, direction: int) -> Floats:
        """The slope just above (1) or below (-1) an amount. No call goes beyond `end`."""
        curve = self.curve
        if not curve.whole:
            return one_sided_slope(curve, at, end, direction, self.noise)
        start = at if direction > 0 else at - 1
        chord = (self.chords.points[1:-1] <= start).sum(axis=0)
        slopes, beyond = self.slopes[chord, np.arange(len(at))], (start >= curve.high) & (at < end)
        if beyond.any():
            slopes = np.where(beyond, curve.unchecked_value(at + beyond) - curve.value(at), slopes)
        return np.asarray(slopes)
