"""A smooth function known by its derivative, one per row: Newton's steps, and their proof.

The derivative finds the answer, but is not trusted: the values must bear it out. The function is
called on whole arrays, and the work between two calls is one loop. NaN fails every requirement.
"""

from libc.math cimport copysign, fabs, isfinite, isinf, pow, sqrt

from zonealloc._core.native cimport ZA_EPS, ZA_INF, za_clip, za_max, za_min

import numpy as np

# The answer's neighbours lie where a row loses this part of its terms: well above their rounding,
# and well below any tolerance.
cdef double DROP = 2e-13
# A step on which this part of a row's terms hangs is the last. It leaves an error of its square,
# unless it is long beside the amount: then what hangs on it must itself be negligible.
cdef double SETTLED = 1e-11, NEGLIGIBLE = 1e-14
cdef Py_ssize_t MANY_ROWS = 1000


class UnsuitedError(Exception):
    """Tangents will not do: the function has a kink, a tie, a wall, noise or a fault."""


def require(bint holds):
    if not holds:
        raise UnsuitedError


cdef inline double down_a_power(double x, double low, double slope, double bend, double price):
    """Where a power of x with this slope and bend meets the price; else most of the way down."""
    cdef double meets = x * pow(slope / price, slope / (bend * x))
    return meets if 0 < meets - low < 0.99 * (x - low) else low + (x - low) / 4


cdef class Tangents:
    """The slope and the bend at a centre, which follows the answer from round to round.

    `sign` times the function is concave, and slopes and prices are kept with that sign. `usual`
    is the amount that each row's neighbours have: a row with far less needs no digits of its own.
    """

    cdef object value_at, slope_at
    cdef double sign
    cdef Py_ssize_t rows
    cdef const double[::1] low, high, first_slope
    cdef double[::1] centre, slope, bend, step, radius

    def __init__(self, value_at, slope_at, double sign, low, high, centre):
        self.value_at, self.slope_at, self.sign, self.rows = value_at, slope_at, sign, len(centre)
        self.low, self.high = np.ascontiguousarray(low), np.ascontiguousarray(high)
        centre = np.clip(centre, low, high)
        self.centre, self.radius = centre, 2 * (centre + centre.mean())
        self.slope, self.bend, self.step = np.zeros((3, self.rows))
        self.first_slope = sign * slope_at(low)

    cdef object vector(self, values):
        if np.shape(values) != (self.rows,):
            raise ValueError(f"expected an array of {self.rows} values")
        return np.ascontiguousarray(values)

    def parabolas(self):
        """The peak and the weight of each row's, which is above 0."""
        centre, arrays = np.asarray(self.centre), np.empty((2, self.rows))
        cdef double[::1] beside = arrays[0], peak = arrays[0], weight = arrays[1]
        cdef double mean = centre.mean(), x, length, slope, bend
        cdef bint holds = True
        cdef Py_ssize_t j
        for j in range(self.rows):
            x = self.centre[j]
            length = 1e-6 * (x if x > 0 else mean)
            x = x + length if x + length <= self.high[j] else x - length
            beside[j] = za_max(x, self.low[j])
        cdef const double[::1] here = self.vector(self.slope_at(centre))
        cdef const double[::1] there = self.vector(self.slope_at(arrays[0]))
        for j in range(self.rows):
            x, slope, bend = self.centre[j], 0, 1
            if self.low[j] < self.high[j]:
                slope, length = self.sign * here[j], beside[j] - x
                bend = (slope - self.sign * there[j]) / length
                holds &= bend * fabs(length) >= -1e-12 * fabs(slope)
                bend = za_max(bend, 1e-8 * fabs(slope) / (x + mean) + 1e-200)
            self.slope[j], self.bend[j] = slope, bend
            peak[j], weight[j] = x + slope / bend, bend / 2
            holds &= bend < 1e300 and isfinite(peak[j] * bend)
        require(holds)
        return arrays

    def follow(self, amounts, prices, usual):
        """Move towards the parabolas' answer. False if all rows are there."""
        cdef const double[::1] at = self.vector(amounts), price = self.vector(prices)
        cdef const double[::1] mean = self.vector(usual)
        cdef double x, to, step, size, paid
        cdef Py_ssize_t j
        for j in range(self.rows):
            step = at[j] - self.centre[j]
            size = self.bend[j] * at[j] * at[j] + fabs(price[j]) * mean[j]
            size *= SETTLED if fabs(step) < 1e-2 * at[j] else NEGLIGIBLE
            if fabs((self.slope[j] - self.sign * price[j]) * step) > size:
                break
        else:
            return False
        for j in range(self.rows):
            x, to, paid = self.centre[j], at[j], self.sign * price[j]
            # A parabola overshoots on the way down a slope like 1 / x.
            if 2 * (x - to) > x - self.low[j] and self.first_slope[j] > paid:
                to = down_a_power(x, self.low[j], self.slope[j], self.bend[j], paid)
                to = za_max(to, za_min(self.low[j] + 0.1 * NEGLIGIBLE * mean[j], x))
            # A row that turns back gets less room, so that none can swing for ever.
            step = za_max(fabs(self.step[j]), self.radius[j] / 2) / 2
            self.radius[j] = step if (to - x) * self.step[j] < 0 else self.radius[j]
            if fabs(to - x) > self.radius[j]:
                to = x + copysign(self.radius[j], to - x)
                self.radius[j] *= 2
            self.centre[j], self.step[j] = za_clip(to, self.low[j], self.high[j]), to - x
        return True

    def forgone(self, amounts, values, prices, usual):
        """At least what each row gains at the price by moving anywhere from its amount.

        Three values around it must show that nothing beyond them is better, and that next to
        nothing between them is. The tangent only decides the digits that they leave open.
        """
        cdef const double[::1] at = self.vector(amounts), value = self.vector(values)
        cdef const double[::1] price = self.vector(prices), mean = self.vector(usual)
        cdef const double[::1] slope = self.vector(self.slope_at(amounts)), v0, v1, v2
        points, result = np.empty((3, self.rows)), np.zeros(self.rows)
        cdef double[::1] left = points[0], middle = points[1], right = points[2], bound = result
        cdef double[::1] size = np.empty(self.rows), reach = np.empty(self.rows)
        cdef double x, drop, gain, rise, fall, most, excess, seen, paid
        cdef bint holds, is_wide, is_steep
        cdef Py_ssize_t j
        for j in range(self.rows):
            size[j] = fabs(value[j]) + fabs(price[j]) * (at[j] + mean[j])
            drop, excess = DROP * size[j], self.slope[j] - self.sign * price[j]
            reach[j] = za_min(drop / fabs(excess), sqrt(2 * drop / self.bend[j]))
            paid = self.sign * price[j]
            if paid * (at[j] - self.low[j]) < drop and self.first_slope[j] > paid > 0:
                reach[j] = za_max(reach[j], drop / paid)  # an amount of next to nothing
        for _ in range(3):  # a reach that turns out too wide is cut
            for j in range(self.rows):
                reach[j] = za_min(reach[j], (self.high[j] - self.low[j]) / 4)
                x = middle[j] = za_clip(at[j], self.low[j] + reach[j], self.high[j] - reach[j])
                left[j] = za_max(x - reach[j], self.low[j]) if x <= at[j] else self.low[j]
                right[j] = za_min(x + reach[j], self.high[j]) if x >= at[j] else self.high[j]
            v0, v1, v2 = [self.vector(self.value_at(row)) for row in points]
            holds, is_wide = True, False
            for j in range(self.rows):
                if self.low[j] == self.high[j]:
                    continue
                x, drop, excess = at[j], DROP * size[j], self.sign * (slope[j] - price[j])
                gain = self.sign * (v1[j] - value[j] - price[j] * (middle[j] - x))
                rise = self.sign * (v1[j] - v0[j] - price[j] * (middle[j] - left[j]))
                fall = self.sign * (v1[j] - v2[j] - price[j] * (middle[j] - right[j]))
                most = gain + za_max(za_max(rise, fall), 0)
                if most > 20 * drop:
                    reach[j], is_wide = reach[j] * sqrt(drop / most), True
                    continue
                holds &= (rise > 4 * ZA_EPS * size[j]) | (left[j] == self.low[j])
                holds &= (fall > 4 * ZA_EPS * size[j]) | (right[j] == self.high[j])
                holds &= isfinite(gain + rise + fall) != 0
                # Beside a bound a slope may change without limit, as that of a root does at 0.
                is_steep = self.bend[j] * reach[j] > 1e-3 * fabs(self.slope[j])
                if isinf(excess) or is_steep and 0 < x - self.low[j] < 10 * reach[j]:
                    bound[j] = za_max(most, 0)
                    continue
                seen = (rise - fall) / 2 - (x - middle[j]) / reach[j] * (rise + fall)
                holds &= fabs(seen - excess * reach[j]) <= drop / 2
                bound[j] = za_max(excess * (right[j] - x), excess * (left[j] - x))
            require(holds)
            if not is_wide:
                return result
        raise UnsuitedError

    def survey(self, amounts, values, prices):
        """Require values that are concave over the whole range, and nowhere better than these.

        The points spread out geometrically, where the range is far wider than the amounts. They
        are staggered, so that many rows together see a fault that they share. Few rows get more.
        """
        cdef const double[::1] at = self.vector(amounts), value = self.vector(values)
        cdef const double[::1] price = self.vector(prices), low = self.low, high = self.high, found
        points, state = np.array(self.low), np.full((4, self.rows), ZA_INF)
        cdef double[::1] point = points, step = state[0], ratio = state[1]
        cdef double[::1] last = state[2], rise = state[3]
        cdef double near = (amounts - points).mean() or amounts.mean(), sign = self.sign
        cdef double x, own, gain, noise, change
        cdef bint holds = True
        cdef Py_ssize_t i, j, steps = 16 if self.rows >= MANY_ROWS else 64
        for j in range(self.rows):
            own = za_max(at[j] - low[j], near) * (1 + (j % 61) / 61.0)
            ratio[j] = sqrt(sqrt(sqrt(sqrt(1 + (high[j] - low[j]) / own))))
            ratio[j] = ratio[j] if steps == 16 else sqrt(sqrt(ratio[j]))
            step[j] = own * (ratio[j] - 1)
        for i in range(steps + 1):  # as many steps as the root's degree
            found = self.vector(self.value_at(points))
            for j in range(self.rows):
                x = point[j]
                gain = sign * (found[j] - value[j] - price[j] * (x - at[j]))
                noise = DROP * (fabs(value[j]) + fabs(price[j]) * (x + at[j] + near) - gain)
                change = gain - last[j] if i else ZA_INF  # only the first value may be -inf
                if not (gain <= noise and -ZA_INF < change <= rise[j] * ratio[j] + noise):
                    holds &= low[j] == high[j]
                last[j], rise[j], point[j] = gain, change, za_min(x + step[j], high[j])
                step[j] *= ratio[j]
            require(holds)
