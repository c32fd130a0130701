"""Each of a tree's methods where it comes first, and the next one where it fails."""

import sys

import forests
import numpy as np
import oracle
import pytest
import stress
from forests import cells

import zonealloc as za
from zonealloc import Scenario, Users, Zones, costs, fees
from zonealloc._core.monitor import Monitor
from zonealloc.solvers.newton import newton

COSTS = {
    "none": costs.Linear(0),
    "linear": costs.Linear(0.02),
    "quadratic": costs.Quadratic(0.01, 1e-3),
    "power": costs.Power(0.05, 1.2),
    "congestion": costs.Congestion(5, 300),
    "tiers": costs.PiecewiseLinear([10, 40], [0.01, 0.1, 0.5]),
}


def attempts(scenario):
    newton(scenario, monitor := Monitor())
    return monitor.attempts


def assert_solved_after(scenario, count):
    oracle.assert_optimal(scenario, result := za.solve(scenario))
    assert (result.status, attempts(scenario)) == ("optimal", count)
    return result


def radio_cells(fee, capacity, users=900, **zones):
    link_rate = np.random.default_rng(1).choice([32.5, 65, 130, 390, np.inf], users)
    scenario = cells(users, fee, capacity, link_rate=link_rate)
    return forests.changed(scenario, zones={"airtime": 0.25, **zones})


@pytest.mark.parametrize("capacity", [2000, 1e6])
@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("fee", [fees.AlphaFair(1, 5), fees.Quadratic(25, 0.02)])
def test_newton_steps_settle_a_tree_with_smooth_fees(fee, cost, capacity):
    assert_solved_after(radio_cells(fee, capacity, cost=COSTS[cost]), 1)


def test_newton_steps_keep_away_from_a_pole_within_the_limits():
    assert_solved_after(radio_cells(fees.AlphaFair(1, 5), 1e6, cost=costs.Congestion(1, 60)), 1)


def test_newton_steps_leave_idle_what_a_zone_must_take():
    lower = np.where(np.arange(300) % 7 == 0, 20, 0) * (np.arange(300) >= 30)
    result = assert_solved_after(radio_cells(fees.Quadratic(25, 0.02), 5000, lower=lower), 1)
    assert (result.zone_price == 0).any()


def test_the_general_method_follows_newton_steps_that_do_not_settle():
    paid = costs.Linear(np.where(np.arange(300) % 7 == 0, -2, 0.02))
    assert_solved_after(radio_cells(fees.Quadratic(25, 0.02), 2000, cost=paid), 2)


def test_newton_steps_report_and_can_be_stopped():
    scenario = radio_cells(fees.AlphaFair(1, 5), 2000)
    oracle.assert_feasible(scenario, hurried := za.solve(scenario, time_limit=0))
    assert (hurried.status, hurried.iterations) == ("time_limit", 1)
    cold = za.solve(scenario)
    assert za.solve(scenario, warm_start=cold).iterations < cold.iterations


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize(
    "fee",
    [fees.Linear(np.tile([2, 1.2, 0.9], 300)), fees.PiecewiseLinear([5, 20], [2, 1, 0.5])],
)
def test_airtime_folds_into_fees_that_jump(fee, cost):
    result = assert_solved_after(radio_cells(fee, 4000, cost=COSTS[cost]), 1)
    assert (result.airtime_price > 0).any()


@pytest.mark.parametrize(("users", "count"), [(128, 1), (129, 2)])
def test_the_general_method_takes_a_zone_with_too_many_prices_to_fold(users, count):
    random = np.random.default_rng(0)
    price, link_rate = random.uniform(1, 2, users), random.uniform(20, 400, users)
    zones = Zones(costs.Linear([0.1, 0.1]), parent=[-1, 0])
    rows = Users(fees.Linear(price), upper=10, link_rate=link_rate)
    assert_solved_after(Scenario(rows, zones, np.ones(users, int), 250), count)


def test_cautious_steps_follow_where_one_fee_dwarfs_the_others():
    price = np.append(1e18, np.tile([2, 1.2, 0.9], 100))[:300]
    scenario = cells(300, fees.Linear(price), 900, link_rate=130)
    scenario = forests.changed(scenario, zones={"cost": COSTS["quadratic"]})
    ordinary = forests.changed(scenario, {"fee": fees.Linear(price.clip(0, 1e3))})
    result = assert_solved_after(scenario, 2)
    assert result.allocation == pytest.approx(za.solve(ordinary).allocation, abs=1e-9)


def test_the_general_method_follows_sweeps_that_do_not_settle():
    large = (
        s for seed in (208, 216, 243, 271) for s in stress.scenarios(stress.draw(seed, "provider"))
    )
    tried = [s for s in large if len(s.users) >= 12 * len(s.zones) and s.capacity < np.inf]
    unsettled = [s for s in tried if attempts(s) == 2]
    assert unsettled
    for scenario in unsettled:
        oracle.assert_optimal(scenario, za.solve(scenario))


def test_sweeps_follow_where_prices_are_too_far_apart_for_newton_steps():
    found = [s for seed in (16, 31, 47) for s in stress.scenarios(stress.draw(seed, "deep"))]
    last = [s for s in found if attempts(s) >= 3]
    assert last and all(za.solve(scenario).status == "optimal" for scenario in last)


@pytest.mark.parametrize(("link_rate", "steps"), [(np.inf, 4), (130, 6)])
def test_a_search_that_runs_out_of_steps_says_so(link_rate, steps, monkeypatch):
    scenario = cells(300, fees.Linear(np.tile([2, 1.2, 0.9], 100)), 900, link_rate=link_rate)
    best = za.solve(scenario)
    module = sys.modules[za.solve.__module__]
    monkeypatch.setattr(module, "monitor_for", lambda *_: Monitor(most_steps=1))
    oracle.assert_feasible(scenario, result := za.solve(scenario))
    assert (result.status, result.iterations) == ("iteration_limit", steps)
    assert result.profit < best.profit < result.bound


@pytest.mark.parametrize("cost", ["none", "linear", "tiers"])
@pytest.mark.parametrize("users_in_first", [0, 40])
def test_a_linear_programme_with_no_two_prices_alike_takes_a_few_sweeps(cost, users_in_first):
    efficiency = np.random.default_rng(1).uniform(0.5, 6, 3000)
    scenario = cells(3000, fees.PiecewiseLinear([5, 20], [2, 1, 0.5]), 6000, efficiency=efficiency)
    zone_of = np.where(np.arange(3000) < users_in_first, 0, scenario.zone_of)
    scenario = forests.changed(scenario.replace(zone_of=zone_of), zones={"cost": COSTS[cost]})
    assert assert_solved_after(scenario, 1).iterations <= 6
