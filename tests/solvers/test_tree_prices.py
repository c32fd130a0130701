"""Trees in which the last digits of a price decide the verdict."""

import numpy as np
import oracle
import pytest

import zonealloc as za
from zonealloc import Scenario, Users, Zones, costs, fees

FIRST_UNIT_EARNS_50 = [
    za.fees.Quadratic(5, 5),
    za.fees.Log(10, 5),
    za.fees.Exponential(0.5, 100),
    za.fees.Exponential(5000, 0.01),
    za.fees.Linear(50),
]


@pytest.mark.parametrize("link_rate", [np.inf, 2])
@pytest.mark.parametrize("fee", FIRST_UNIT_EARNS_50, ids=repr)
@pytest.mark.parametrize("curvature", [1e-6, 0.02, 500])
def test_a_tree_that_just_breaks_even_is_optimal(fee, curvature, link_rate):
    zones = za.Zones(za.costs.Quadratic([50, 500], curvature), upper=[2, 0.05], parent=[-1, 0])
    result = za.solve(za.Scenario(za.Users(fee, link_rate=link_rate), zones, [0], 0.001))
    assert (result.status, result.price) == ("optimal", 0)
    assert result.profit == pytest.approx(0, abs=1e-25)


@pytest.mark.parametrize("dear", [1e7, 1e9, 2e10, 5e11])
def test_a_congested_branch_does_not_move_a_far_lower_price_above_it(dear):
    users = za.Users(za.fees.Quadratic([50, dear / 2], [5, 1]))
    cost = za.costs.Congestion([1e-5, 1, 5e-6], [200, 0.2, 5e-5])
    scenario = za.Scenario(users, za.Zones(cost, parent=[-1, 0, 1]), [0, 2], 0.05)
    result = za.solve(scenario)
    assert result.status == "optimal"
    assert result.zone_price[0] == pytest.approx(10 * (50 - result.allocation[0]), rel=1e-12)
    oracle.assert_feasible(scenario, result)


def test_many_points_within_the_noise_of_one_price():
    """Zone 2's user ties with its marginal cost just where the airtime runs out."""
    users = za.Users(
        za.fees.Linear([1, 2, 5, 1, 5, 5, 1, 5, 1, 2, 5, 1, 1, 2, 2, 2]),
        upper=[5, 1, 2, 2, 1, 2, 1, 2, 1, 2, 1, 2, 2, 5, 1, 1],
        link_rate=[5, 2, 5, 1, 1, 1, 5, 5, 5, 1, 1, 5, 2, 5, 1, 5],
    )
    zones = za.Zones(
        za.costs.Congestion([2, 1, 1, 2, 1, 1, 1, 5, 2], [1, 2, 2, 1, 2, 1, 1, 1, 1]),
        upper=[5, 1, 2, 1, 1, 1, 2, 5, 2],
        parent=[-1, -1, -1, 1, 3, 3, 4, 5, 6],
    )
    scenario = za.Scenario(users, zones, [6, 7, 1, 4, 1, 4, 6, 6, 8, 2, 7, 2, 5, 5, 5, 7], 5)
    result = za.solve(scenario)
    assert result.profit == pytest.approx(5)
    oracle.assert_optimal(scenario, result)


@pytest.mark.parametrize("empty", [0, 198])
def test_a_user_who_is_just_priced_out_does_not_hold_the_prices_up(empty):
    users = Users(fees.Quadratic([10, 10], 2), link_rate=[10, 20])
    upper, parent = [np.inf, 2] + [np.inf] * empty, [-1, 0] + [-1] * empty
    zones = Zones(costs.Linear(0), upper=upper, parent=parent, airtime=0.1)
    result = za.solve(Scenario(users, zones, [1, 1], 10))
    assert (result.zone_price[1], result.airtime_price[1]) == pytest.approx((0, 640))


def test_prices_an_ulp_apart_tie_under_airtime():
    users = Users(fees.Linear([0.3, 0.1 * 3]), upper=10, link_rate=[20, 4])
    result = za.solve(Scenario(users, Zones(costs.Linear([0, 0]), parent=[-1, 0]), [1, 1], 5))
    assert result.allocation == pytest.approx([2.5, 2.5])
    assert not result.airtime_price.any()


def test_a_tie_under_an_unlimited_capacity_is_the_same_in_any_unit():
    def shared(unit):
        users = Users(fees.Linear(2 / unit), upper=[10 * unit, np.inf])
        zones = Zones(costs.Quadratic([0, 0], 0.1 / unit**2), parent=[-1, 0])
        return za.solve(Scenario(users, zones, [1, 1], np.inf)).allocation / unit

    assert shared(1e3) == pytest.approx(shared(1), rel=1e-9)
