"""Zones large enough to answer from windows, against the oracle and against rows with counts."""

import instances
import numpy as np
import oracle
import pytest

import zonealloc as za
from zonealloc._core.monitor import Monitor
from zonealloc.model.users import take_users
from zonealloc.solvers.newton import newton

N, K = 20_000, 40
FEES = [name for name in instances.FEES if name != "mixed"]
COSTS = [name for name in instances.COSTS if name != "mixed"]


def large(seed, fee, cost="linear", unit=1.0, airtime=False, parent=None, n=N):
    random = np.random.default_rng(seed)
    lower = random.uniform(0, 0.5, n) * unit
    if isinstance(fee, str):
        fee = instances.fee(fee, random, n, unit)
    link_rate = random.uniform(1, 10, n) * n / K * unit if airtime else np.inf
    users = za.Users(fee, lower, lower + random.uniform(1, 12, n) * unit, link_rate=link_rate)
    upper = np.where(np.arange(K) % 3, np.inf, 2.0 * n / K * unit)
    zones = za.Zones(
        instances.cost(cost, random, K, unit, typical=3.0 * n / K),
        upper=upper if parent is None else np.where(np.arange(K) < 4, 0.45 * n * unit, upper),
        parent=parent,
        airtime=random.uniform(0.3, 1, K),
    )
    return za.Scenario(users, zones, random.integers(0, K, n), 1.8 * n * unit)


def window_answers(scenario):
    newton(scenario, monitor := Monitor())
    return monitor.window_answers


def assert_right(scenario, by_windows=True):
    """Every user's amount is held against its slope, which the profit alone would not show."""
    result, users = za.solve(scenario), scenario.users
    assert (window_answers(scenario) > 0) == by_windows
    assert result.status == "optimal" and result.gap < 1e-13
    oracle.assert_feasible(scenario, result)
    x, zone_of = result.allocation, scenario.zone_of
    paid = result.zone_price[zone_of] + result.airtime_price[zone_of] / users.link_rate
    step = 1e-9 * x.mean()
    more, less = x + step < users.upper, x - step > users.lower
    assert (oracle.value_and_slope(users.fee, x + step)[1] <= paid * (1 + 1e-11))[more].all()
    behind = oracle.value_and_slope(users.fee, np.maximum(x - step, users.lower))[1]
    assert (behind >= paid * (1 - 1e-11))[less].all()
    assert result.price == 0 or result.used == pytest.approx(scenario.capacity, rel=1e-12)
    return result


@pytest.mark.parametrize("shape", ["flat", "airtime", "tree"])
@pytest.mark.parametrize("fee", FEES)
def test_every_fee_under_costs_bounds_and_airtime(fee, shape):
    seed = FEES.index(fee) + 2 * len(shape)
    parent = np.where(np.arange(K) < 4, -1, np.arange(K) % 4) if shape == "tree" else None
    unit = 10.0 ** (seed % 5 * 6 - 12)
    scenario = large(seed, fee, COSTS[seed % len(COSTS)], unit, shape == "airtime", parent)
    result = assert_right(scenario)
    assert shape != "airtime" or np.count_nonzero(result.airtime_price) > 0
    warm = za.solve(scenario.replace(capacity=1.001 * scenario.capacity), warm_start=result)
    assert za.solve(scenario, warm_start=warm).profit == pytest.approx(result.profit, rel=1e-12)


@pytest.mark.parametrize("alpha", [0.01, 0.7, 1, 2, 9])
@pytest.mark.parametrize("airtime", [False, True])
def test_one_alpha_for_all(alpha, airtime):
    weight = np.random.default_rng(0).uniform(10, 50, N)
    weight[::100] = 0
    assert_right(large(1, za.fees.AlphaFair(alpha, weight), airtime=airtime))


@pytest.mark.parametrize("seed", range(2))
def test_a_tangent_to_a_steep_power_stays_exact(seed):
    random, zone_of = np.random.default_rng(seed), np.arange(N) // 160
    fee = za.fees.AlphaFair(1e-3, 10 ** random.uniform(-3, 3, N))
    link_rate = np.where(random.random(N) < 0.5, random.uniform(1, 10, N), np.inf)
    users = za.Users(fee, 1, random.uniform(2, 14, N), link_rate=link_rate)
    airtime = np.bincount(zone_of, 1 / link_rate) * random.uniform(1.5, 6, N // 160)
    scenario = za.Scenario(users, za.Zones(za.costs.Linear(0), airtime=airtime), zone_of, 3 * N)
    result = za.solve(scenario)
    assert result.gap < 1e-12 and window_answers(scenario) > 0
    oracle.assert_feasible(scenario, result)


@pytest.mark.parametrize("seed", range(20, 30))
def test_zones_at_their_bounds_take_no_part_in_a_tie(seed):
    """Zone 0 is paid to take what is left, which makes a tie at the price 0.25."""
    random, zones = np.random.default_rng(seed), N // 160
    fee = za.fees.AlphaFair(random.choice([0.5, 1, 2], N), random.uniform(10, 40, N))
    users = za.Users(fee, 0, random.uniform(2, 14, N), link_rate=600)
    upper = np.append(np.inf, random.uniform(300, 900, zones - 1))
    cost = za.costs.Linear(np.append(-0.25, np.ones(zones - 1)))
    scenario = za.Scenario(users, za.Zones(cost, upper=upper), np.arange(N) // 160, 1e5)
    result = za.solve(scenario)
    assert (result.status, result.price) == ("optimal", 0.25) and window_answers(scenario) > 0


@pytest.mark.parametrize("money", [1e-12, 1e12])
def test_an_alpha_whose_constants_are_out_of_range(money):
    users = za.Users(za.fees.AlphaFair(0.02, money * np.linspace(1, 1.1, N)), upper=10)
    assert_right(za.Scenario(users, za.Zones(za.costs.Linear(0)), np.arange(N) % K, N))


@pytest.mark.parametrize("room", [1e-3, 0.5, 1])
@pytest.mark.parametrize("fee", FEES)
def test_users_who_are_alike_get_what_rows_with_counts_get(fee, room):
    """They bend together, which overfills a window; and little room rules a window out."""
    random, copies = np.random.default_rng(FEES.index(fee)), 500
    rows = za.Users(instances.fee(fee, random, 40, coarse=True), 1, random.integers(2, 9, 40))
    zone_of, zones = np.arange(40) // 4, za.Zones(za.costs.Linear(random.integers(0, 3, 10)))
    capacity = copies * (40 + room * (rows.upper - 1).sum())
    counted = za.Users(rows.fee, rows.lower, rows.upper, copies)
    expected = za.solve(za.Scenario(counted, zones, zone_of, capacity))
    each = np.repeat(np.arange(40), copies)
    result = za.solve(za.Scenario(take_users(rows, each), zones, zone_of[each], capacity))
    assert result.status == "optimal"
    assert result.price == pytest.approx(expected.price, rel=1e-10)
    np.testing.assert_allclose(result.allocation, expected.allocation[each], rtol=1e-10)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("shared", ["breaks", "prices", "nothing", "many"])
def test_tiers_in_two_passes(shared, shuffled):
    n, random, tiers = 40_000, np.random.default_rng(3), 20 if shared == "many" else 3
    breaks = np.cumsum(random.uniform(0.2, 2, (n, tiers - 1)), axis=1)
    prices = np.cumsum(random.uniform(1, 9, (n, tiers)), axis=1)[:, ::-1]
    fee = za.fees.PiecewiseLinear(
        breaks[0] if shared == "breaks" else breaks, prices[0] if shared == "prices" else prices
    )
    zone_of = random.integers(0, K, n)
    zones = za.Zones(za.costs.Linear(random.uniform(0, 4, K)))
    users = za.Users(fee, 0.1, random.uniform(1, 9, n))
    scenario = za.Scenario(users, zones, zone_of if shuffled else np.sort(zone_of), n)
    result = assert_right(scenario, by_windows=False)
    assert shared == "many" or result.iterations <= 2


def test_threads_change_no_bit():
    scenario = large(0, "shannon", "congestion", airtime=True, n=300_000)
    one, two = (za.solve(scenario, threads=threads) for threads in (1, 2))
    assert one.status == "optimal" and np.array_equal(one.allocation, two.allocation)
    assert window_answers(scenario) > 0
