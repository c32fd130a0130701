"""The general method, on trees with few users a zone."""

import forests
import numpy as np
import oracle
import peer
import pytest
import stress
from forests import cells

import zonealloc as za
from zonealloc import Scenario, Users, Zones, costs, fees
from zonealloc._core.monitor import Monitor
from zonealloc.model.scenario import from_positions
from zonealloc.model.users import take_users
from zonealloc.solvers.unlimited import with_finite_capacity


@pytest.mark.parametrize("first", range(0, 42, 14))
def test_providers_trees_get_the_right_allocation_and_prices(first):
    tally, bad = stress.run(range(first, first + 14), "provider")
    assert (set(tally), bad) == ({"optimal"}, [])


@pytest.mark.parametrize("seed", [2, 3, 5, 9, 16, 26])
def test_they_agree_with_clarabel(seed):
    scenarios = stress.scenarios(stress.draw(seed, "provider"))
    scenario = next(s for s in scenarios if 20 < len(s.users) < 500 and s.capacity < np.inf)
    oracle.assert_optimal(scenario, result := za.solve(scenario))
    assert result.profit == pytest.approx(peer.profit(scenario), rel=1e-6)


def test_tied_fees_under_a_power_cost():
    link_rate = [390, 390, 390, 260, 260, 130, 390, 260, 65]
    users = Users(fees.Linear([1.2] + [2] * 8), link_rate=link_rate)
    zones = Zones(costs.Power([0.02] * 5 + [0.05], 1.2), parent=[-1, 0, -1, 2, -1, 4])
    scenario = Scenario(users, zones, [4, 2, 4, 4, 0, 3, 5, 4, 2], 60)
    oracle.assert_optimal(scenario, result := za.solve(scenario))
    assert result.profit == pytest.approx(117.8153, abs=5e-5)


def test_linear_and_logarithmic_fees_together():
    random, k = np.random.default_rng(17), np.arange(100)
    linear, zone_of = np.arange(300) % 2 == 0, random.integers(0, 100, 300)
    price, weight = random.choice([2, 1.2, 0.9], 150), random.choice([20, 30, 45], 150)
    fee = fees.Mixed([(linear, fees.Linear(price)), (~linear, fees.Log(weight, 0.5))])
    rate, upper = random.choice([0.01, 0.02, 0.05], 100), random.choice([50, 100, 250, 500], 100)
    zones = Zones(costs.Linear(rate), upper=upper, parent=np.where(k % 3, k - 1, -1))
    scenario = Scenario(Users(fee), zones, zone_of, 4000)
    oracle.assert_optimal(scenario, result := za.solve(scenario))
    assert result.profit == pytest.approx(13174.99, abs=5e-3)


@pytest.mark.parametrize("rows", [[0, 1, 2], [2, 1, 0]])
def test_a_tie_under_airtime_follows_the_rule(rows):
    users = Users(fees.Linear([1.2, 2, 2]), upper=50, link_rate=[26, 39, 39])
    zones, zone_of = Zones(costs.Linear([0, 0]), parent=[-1, 0]), np.array([1, 1, 0])
    result = za.solve(Scenario(take_users(users, rows), zones, zone_of[rows], 60))
    assert result.allocation == pytest.approx(np.array([0, 30, 30])[rows], abs=1e-12)


@pytest.mark.parametrize("seed", [2, 3, 5, 9, 10, 44])
def test_the_order_of_the_rows_changes_no_amount_and_no_price(seed):
    for scenario in list(stress.scenarios(stress.draw(seed, "provider")))[:5]:
        rows = np.random.default_rng(seed).permutation(len(scenario.users))
        users, zone_of = take_users(scenario.users, rows), scenario.zone_of[rows]
        first = za.solve(scenario)
        second = za.solve(from_positions(users, scenario.zones, zone_of, scenario.capacity))
        np.testing.assert_allclose(second.allocation, first.allocation[rows], 1e-9, 1e-9)
        np.testing.assert_allclose(second.zone_price, first.zone_price, 1e-9, 1e-12)
        np.testing.assert_allclose(second.airtime_price, first.airtime_price, 1e-9, 1e-9)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 9, 10])
def test_a_free_zone_above_all_changes_nothing(seed):
    """The flat search shares no code with the tree's tie rule, nor with its least prices."""
    for tree in list(stress.scenarios(stress.draw(seed, "provider")))[:4]:
        flat = forests.changed(tree, zones={"parent": None}).replace(capacity=3 * len(tree.users))
        if za.fit_minimums(flat) is not flat:
            continue
        zones, k = flat.zones, len(flat.zones)
        cost = costs.Mixed([(range(k), zones.cost), ([k], costs.Linear(0))])
        upper, airtime = [*zones.upper, np.inf], [*zones.airtime, 1]
        above = Zones(cost, upper=upper, parent=[k] * k + [None], airtime=airtime)
        expected, result = za.solve(flat), za.solve(flat.replace(zones=above))
        assert result.profit == pytest.approx(expected.profit, rel=1e-12)
        assert result.price == pytest.approx(expected.price, rel=1e-9)
        if (flat.users.link_rate == np.inf).all():
            np.testing.assert_allclose(result.allocation, expected.allocation, 1e-9, 1e-9)


def test_users_are_exactly_at_their_bounds_and_slack_limits_have_no_price():
    scenario = cells(3000, fees.Linear(np.tile([2, 1.2, 0.9], 1000)), 7000, link_rate=130)
    result, upper = za.solve(scenario), scenario.users.upper
    x, airtime = result.allocation, forests.airtime_of(scenario, result.allocation)
    assert ((x == 0) | (x == upper) | ((x > 1e-6) & (x < upper - 1e-6))).all()
    assert (result.airtime_price[airtime < 0.999] == 0).all() and (x == upper).any()


@pytest.mark.parametrize("fee", [fees.AlphaFair(1), fees.PiecewiseLinear([5, 20], [2, 1, 0.5])])
def test_the_steps_hardly_grow_with_the_size(fee):
    for users in 300, 30_000:
        result = za.solve(cells(users, fee, 3.0 * users, link_rate=130))
        assert result.status == "optimal" and result.iterations <= 25


def test_threads_change_no_bit():
    scenario = cells(270_000, fees.Quadratic(30), 1e6)
    one, two = (za.solve(scenario, threads=threads) for threads in (1, 2))
    assert one.status == "optimal" and np.array_equal(one.allocation, two.allocation)


@pytest.mark.parametrize("cost", [costs.Linear(1), costs.Power(0.01, 1.2)], ids=repr)
def test_an_unlimited_capacity_costs_no_second_solve(cost):
    scenario = cells(
        3000,
        fees.Log(np.tile([20, 30, 45], 1000)),
        np.inf,
        link_rate=np.tile([65, np.inf, 130], 1000),
    )
    limits = np.where(
        scenario.zones.parent < 0, np.inf, 60 if isinstance(cost, costs.Linear) else np.inf
    )
    scenario = forests.changed(scenario, {"upper": np.inf}, {"cost": cost, "upper": limits})
    result, stand_in = za.solve(scenario), scenario.replace(capacity=1e12)
    oracle.assert_feasible(stand_in, result)
    assert (result.status, result.price) == ("optimal", 0)
    assert result.profit == pytest.approx(za.solve(stand_in).profit, rel=1e-12)
    # A solve would give exactly twice what is used.
    assert (
        2.01 * result.used < with_finite_capacity(scenario, Monitor()).capacity < 1e6 * result.used
    )
    hurried = za.solve(scenario, time_limit=0)
    oracle.assert_feasible(stand_in, hurried)
    assert (hurried.status, hurried.iterations) == ("time_limit", 1)


def test_a_tree_without_an_optimum_is_refused():
    zones = Zones(costs.Linear([0.1, 0.2]), parent=[-1, 0])
    with pytest.raises(za.InputError, match="there is no optimum"):
        za.solve(Scenario(Users(fees.Linear([1])), zones, [1], np.inf))


@pytest.mark.parametrize("seed", range(6))
def test_rows_of_nobody_beside_full_limits_leave_the_prices_finite(seed):
    random = np.random.default_rng(seed)
    lower = np.where(random.random(1000) < 0.5, random.choice([2, 5, 10], 1000), 0)
    fair = cells(1000, fees.AlphaFair(1, random.choice([5, 10, 25], 1000)), 2500, lower=lower)
    cost = [costs.Power(0.02, 1.2), costs.Congestion(1, 300), costs.Quadratic(0, 0.01)][seed % 3]
    limits = random.choice([5, 10, 50, 250], len(fair.zones))
    cut = za.fit_minimums(forests.changed(fair, zones={"cost": cost, "upper": limits}))
    result = za.solve(cut)
    assert not cut.users.count.all() and result.status == "optimal" and result.price < 1e3


@pytest.mark.parametrize(("upper", "expected"), [(np.inf, [4 / 3, 4 / 3]), (2.5, [1.5, 1])])
def test_links_that_tie_for_airtime_get_equal_fractions_unless_a_limit_forbids(upper, expected):
    users = Users(fees.Linear([2, 1]), upper=4, link_rate=[2, 4])
    zones = Zones(costs.Linear([0, 0]), upper=[np.inf, upper], parent=[1, -1])
    assert za.solve(Scenario(users, zones, [0, 0], 10)).allocation == pytest.approx(expected)


@pytest.mark.parametrize("parent", [None, [-1, 0]])
def test_a_steep_user_without_airtime_does_not_price_the_capacity(parent):
    fee = fees.Mixed([([0], fees.Linear(1)), ([1], fees.AlphaFair(0.5))])
    users = Users(fee, lower=[2, 0], link_rate=[np.inf, 2])
    zones = Zones(costs.Linear([0, 0]), airtime=[1, 0], parent=parent)
    result = za.solve(Scenario(users, zones, [0, 1], 2))
    assert (result.status, result.price) == ("optimal", 1)
