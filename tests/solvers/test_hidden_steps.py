"""A bonus from some amount on makes a fee jump, which its derivative does not show."""

import numpy as np
import pytest
from instances import simple

import zonealloc as za


@pytest.mark.parametrize(
    ("rows", "weight", "threshold", "bonus", "rate"),
    [
        (1, 14.88, 9.08, 0.28, 1.668),
        (1, 9.88, 5.95, 0.62, 1.633),
        (1000, 13.07, 3.433, 0.128, 2.962),
    ],
)
def test_a_bonus_just_beyond_the_smooth_optimum_is_refused(rows, weight, threshold, bonus, rate):
    def fee(x):
        return weight * np.log1p(x) + bonus * (x >= threshold)

    smooth = weight / rate - 1
    assert fee(threshold) - rate * threshold > fee(smooth) - rate * smooth
    custom = za.fees.Custom(fee, lambda x: weight / (1 + x))
    capacity = max(100, 8 * rows)
    with pytest.raises(za.InputError, match=r"not concave|does not match"):
        za.solve(simple(custom, [0] * rows, capacity, za.costs.Linear(rate), upper=100))
