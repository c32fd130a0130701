"""The oracle itself, also as it is where `longdouble` is a plain double."""

from fractions import Fraction
from types import SimpleNamespace

import instances
import numpy as np
import oracle
import pytest

import zonealloc as za
from zonealloc import costs, fees


@pytest.fixture(autouse=True, params=[np.longdouble, np.float64])
def precision(request, monkeypatch):
    monkeypatch.setattr(oracle, "WIDE", request.param)


@pytest.mark.parametrize(("method", "tolerance"), [("newton", 1e-10), ("golden", 1e-6)])
@pytest.mark.parametrize("headroom", [1e-3, 1e-6, 1e-9])
def test_it_proves_a_share_near_a_congestion_limit(method, tolerance, headroom):
    for scale, lower in (10 * headroom**2, 0), (1, 10 * (1 - headroom)):
        cost = costs.Congestion(scale, 10)
        scenario = instances.simple(fees.Linear(1), [0], 50, cost, lower=lower)
        oracle.assert_optimal(scenario, za.solve(scenario, method), tolerance)


@pytest.mark.parametrize("accuracy", [0, 0.25])
def test_the_bound_depends_on_the_prices_and_not_on_the_point(accuracy):
    fee, cost = fees.Quadratic([30, 42, 25]), costs.Quadratic([1, 2], 0.5)
    scenario = instances.simple(fee, [0, 0, 1], 60, cost, count=[1, 3, 2])
    y, price = np.array([20, 16.0]), 4.0
    demand = fee.demand - y[[0, 0, 1]] * (1 + accuracy) / 2
    demand_served = np.minimum(demand, 60 / scenario.users.count)
    gains = demand**2 - (demand - demand_served) ** 2
    supply = y - price - accuracy * (y + price) - cost.rate
    expected = price * 60 + scenario.users.count @ gains + supply @ supply / 2
    random = np.random.default_rng(0)
    for _ in range(3):
        point = {"allocation": random.uniform(0, 30, 3), "share": random.uniform(0, 50, 2)}
        result = SimpleNamespace(zone_price=y, price=price, airtime_price=np.zeros(2), **point)
        assert oracle.dual_bound(scenario, result, accuracy) == pytest.approx(expected, rel=1e-14)


def test_what_is_unused_keeps_its_digits_under_a_long_sum():
    amounts, group = np.tile([0.1, 1e6 / 3], 5000), np.tile([0, 1], 5000)
    room = 5000 * amounts[:2]
    exact = [float(Fraction(room[i]) - 5000 * Fraction(amounts[i])) for i in (0, 1)]
    assert 0 not in exact
    assert oracle.unused(room, amounts, group) == pytest.approx(exact, rel=1e-6, abs=0)
