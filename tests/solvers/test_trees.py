"""Newton's method on trees of zones and with airtime, against independent answers."""

import instances
import numpy as np
import oracle
import peer
import pytest
import stress

import zonealloc as za
from zonealloc import Scenario, Users, Zones, costs, fees

pairs = pytest.mark.parametrize(("fee", "cost"), stress.PAIRS)


def forest(seed, fee, cost, unit=1.0, n=None, k=None):
    """A flat instance, with most zones put below an earlier one, and with airtime for odd seeds."""
    flat, random = instances.scenario(seed, fee, cost, n, k, unit), np.random.default_rng(seed)
    users, zones, n, k = flat.users, flat.zones, len(flat.users), len(flat.zones)
    parent = np.maximum(np.arange(k) - random.integers(1, 4, k), -1)
    least = users.lower / k
    bottom = stress.least_shares(
        parent, np.bincount(flat.zone_of, users.count * least, k), zones.lower / k
    )
    link_rate = random.choice([10, 20, 40, np.inf], n) * unit if seed % 2 else np.inf
    airtime = np.bincount(flat.zone_of, users.count * least / link_rate, k) + random.choice(
        [0.25, 1], k
    )
    users = Users(users.fee, least, users.upper, users.count, link_rate=link_rate)
    zones = Zones(zones.cost, zones.lower / k, bottom + zones.upper, parent=parent, airtime=airtime)
    return Scenario(users, zones, flat.zone_of, flat.capacity)


@pytest.mark.parametrize(
    ("kind", "seeds"),
    [("tree", range(0, 48, 5)), ("radio", range(1, 48, 5)), ("deep", range(0, 112, 7))],
)
def test_random_forests_get_the_right_allocation_and_prices(kind, seeds):
    tally, bad = stress.run(seeds, kind)
    assert (set(tally), bad) == ({"optimal"}, [])


@pairs
def test_the_certificate_holds_in_any_units(fee, cost):
    for seed, unit in enumerate([1e-12, 1e12, 1e12, 1e-12]):
        scenario = forest(seed, fee, cost, unit)
        oracle.assert_optimal(scenario, za.solve(scenario))


@pairs
def test_it_agrees_with_clarabel(fee, cost):
    scenario = forest(31 + len(fee + cost), fee, cost, n=12, k=5)
    result = za.solve(scenario)
    assert (
        abs(result.profit - peer.profit(scenario))
        <= 1e-6 * oracle.profit_and_size(scenario, result)[1]
    )


@pairs
def test_a_free_zone_above_all_changes_nothing(fee, cost):
    """So the sweeps keep the tie rule and find the least price, as the flat search does."""
    for seed in range(6):
        flat = instances.scenario(seed, fee, cost)
        zones, k = flat.zones, len(flat.zones)
        both = costs.Mixed([(range(k), zones.cost), ([k], costs.Linear(0))])
        above = Zones(both, [*zones.lower, 0], [*zones.upper, np.inf], parent=[k] * k + [None])
        expected, result = za.solve(flat), za.solve(flat.replace(zones=above))
        assert result.allocation == pytest.approx(expected.allocation, rel=1e-9, abs=1e-9)
        assert result.price == pytest.approx(expected.price, rel=1e-9)


def test_a_tie_gives_one_fraction_of_room_as_far_as_the_limits_above_allow():
    zones = Zones(
        costs.Linear([1, 0, 0.5, 0.5]), upper=[np.inf, 3, np.inf, np.inf], parent=[-1, 0, 1, -1]
    )
    users = Users(fees.Linear([5, 5, 5.5, 4.5]), upper=[10, 10, 20, 30])
    assert za.solve(Scenario(users, zones, [0, 1, 2, 3], 11)).allocation == pytest.approx(
        [2, 1, 2, 6]
    )


@pytest.mark.parametrize("fee", instances.FEES)
def test_regions_of_whole_trees_agree_with_one_solve(fee):
    for seed, cost in enumerate(instances.COSTS):
        scenario = forest(seed, fee, cost)
        region = za.Region(scenario.users, scenario.zones, scenario.zone_of)
        expected, outcome = za.solve(scenario), za.coordinate([region], scenario.capacity)
        assert outcome.status == "optimal"
        assert outcome.results[0].allocation == pytest.approx(
            expected.allocation, rel=1e-8, abs=1e-8
        )
        assert outcome.price == pytest.approx(expected.price, rel=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_a_solve_that_is_stopped_is_feasible_and_bounded(seed):
    scenario = forest(seed, "mixed", "mixed", n=300, k=40)
    best = za.solve(scenario)
    for steps in (1, 2, 3):
        result = za.solve(
            scenario, callback=lambda progress, last=steps: progress.iterations == last
        )
        oracle.assert_feasible(scenario, result)
        assert result.status == "stopped"
        assert result.profit < best.profit < result.bound


@pytest.mark.parametrize("seed", [0, 1])
def test_threads_change_no_bit_and_a_warm_start_saves_steps(seed):
    scenario = forest(seed, "log", "linear", n=300_000, k=600)
    one, two = za.solve(scenario, threads=1), za.solve(scenario, threads=2)
    assert one.status == "optimal"
    np.testing.assert_array_equal(one.allocation, two.allocation)
    assert za.solve(scenario, warm_start=one).iterations < one.iterations


def test_a_long_chain_needs_no_stack():
    k = 200_000
    zones = Zones(costs.Linear(0), upper=np.arange(k, 0, -1.0), parent=np.arange(k) - 1)
    result = za.solve(Scenario(Users(fees.Quadratic(np.linspace(2, 3, k))), zones, np.arange(k), k))
    assert result.status == "optimal"
    assert result.allocation == pytest.approx(np.ones(k))


def test_minimums_that_take_all_the_airtime_or_more():
    users = Users(fees.AlphaFair(0.5), lower=[5, 0, 0], link_rate=[5, 10, np.inf])
    result = za.solve(Scenario(users, Zones(costs.Linear(0)), [0, 0, 0], 9))
    assert (result.status, result.airtime_price[0]) == ("optimal", np.inf)
    assert result.allocation == pytest.approx([5, 0, 4])
    with pytest.raises(za.InfeasibleError, match="airtime"):
        za.solve(Scenario(users, Zones(costs.Linear(0), airtime=0.9), [0, 0, 0], 9))


@pytest.mark.parametrize("exponent", [1.01, 1.001])
@pytest.mark.parametrize("seed", [3, 14, 19])
def test_nearly_linear_costs_whose_shares_underflow(seed, exponent):
    random, k = np.random.default_rng(seed), 100
    users = Users(fees.Linear(random.choice([1, 2, 5, 10, 20, 50], k)))
    cost = costs.Power(random.choice([0.1, 0.5, 1, 2, 5], k), np.full(k, exponent))
    scenario = Scenario(users, Zones(cost, parent=(np.arange(k) - 1) // 3), np.arange(k), 100)
    result = za.solve(scenario)
    assert result.status == "optimal"
    assert result.profit == pytest.approx(peer.profit(scenario), rel=1e-6)


def test_minimums_that_exceed_a_limit_by_rounding_leave_nothing_unused_above_it():
    users = Users(fees.AlphaFair(1), lower=[2 + 8e-15, 0.01])
    zones = Zones(costs.Linear(0), upper=[2.01, 2], parent=[-1, 0])
    result = za.solve(Scenario(users, zones, [1, 0], 5))
    assert (result.status, result.allocation.tolist()) == ("optimal", users.lower.tolist())


@pytest.mark.parametrize(
    ("link_rate", "expected"), [(99, [2, 4, 6]), (10, [2, 4, 6]), (2, [0, 4.8, 7.2])]
)
def test_a_slow_link_loses_a_tie_only_if_the_airtime_would_not_suffice(link_rate, expected):
    users = Users(fees.Linear(5), upper=[30, 60, 90], link_rate=[link_rate, 100, 100])
    result = za.solve(Scenario(users, Zones(costs.Linear([1])), [0, 0, 0], 12))
    assert result.allocation == pytest.approx(expected)


def test_a_region_that_is_paid_to_idle_fills_the_capacity():
    users, zones = (
        Users(fees.Linear([14]), upper=4),
        Zones(costs.Linear([-0.25, 2]), parent=[-1, 0]),
    )
    outcome = za.coordinate([za.Region(users, zones, [1])], 1000)
    assert outcome.results[0].share == pytest.approx([1000, 4])
    assert (outcome.status, outcome.profit) == ("optimal", pytest.approx(250 + 4 * 12))


@pytest.mark.parametrize(
    ("seed", "family"),
    [*((seed, "linear") for seed in (47, 59, 63, 177, 253, 265)), (220, "tiers")],
)
def test_regions_find_a_tie_under_airtime_or_at_no_price(seed, family):
    scenario = forest(seed, family, family)
    region = za.Region(scenario.users, scenario.zones, scenario.zone_of)
    outcome = za.coordinate([region], scenario.capacity)
    assert outcome.status == "optimal"
    assert outcome.profit == pytest.approx(za.solve(scenario).profit, rel=1e-11)
