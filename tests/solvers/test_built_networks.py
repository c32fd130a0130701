"""Custom functions, whole blocks and the other solves, with parents, efficiency and airtime."""

import forests
import instances
import numpy as np
import oracle
import pytest

import zonealloc as za
from zonealloc import Scenario, Users, Zones, costs, fees
from zonealloc.model.users import take_users
from zonealloc.model.zones import take_zones

FREE = costs.Linear(0)


def disguised(scenario, fee=True, cost=True, with_slope=False):
    users = {"fee": instances.disguised(scenario.users.fee, with_slope)} if fee else {}
    zones = {"cost": instances.disguised(scenario.zones.cost, with_slope)} if cost else {}
    return forests.changed(scenario, users, zones)


def check_custom(seed):
    fee, cost = instances.FEES[seed % 8], instances.COSTS[seed // 2 % 6]
    scenario = forests.drawn(seed, fee, cost, tree=seed % 7 > 0, radio=seed % 3 > 0)
    expected = za.solve(scenario)
    result = za.solve(disguised(scenario, seed % 5 != 1, seed % 5 != 2, seed % 4 == 0))
    oracle.assert_feasible(scenario, result)
    size = float(oracle.profit_and_size(scenario, expected)[1])
    assert result.status == "optimal"
    assert (result.profit, result.bound) == pytest.approx((expected.profit,) * 2, abs=1e-10 * size)
    assert oracle.dual_bound(scenario, result) - result.profit <= 1e-5 * size
    assert result.price == pytest.approx(expected.price, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("seed", range(16))
def test_custom_functions_earn_what_the_equal_families_do(seed):
    check_custom(seed)


def check_kinks(seed):
    scenario = forests.built(instances.round_numbers(seed), seed)
    result, expected = za.solve(disguised(scenario)), za.solve(scenario)
    assert result.status == "optimal"
    assert result.price == pytest.approx(expected.price, abs=1e-4)
    assert result.zone_price == pytest.approx(expected.zone_price, abs=1e-4)


def test_custom_prices_at_kinks_and_at_the_minimums_are_the_least():
    for seed in range(24):
        check_kinks(seed)


@pytest.mark.parametrize(("lower", "airtime", "worth"), [(4, 0.5, 2), (0, 0, np.inf)])
def test_custom_minimums_that_take_all_the_airtime(lower, airtime, worth):
    users = Users(fees.Custom(np.sqrt), [lower, 0], 9, link_rate=[8, np.inf])
    result = za.solve(Scenario(users, Zones(FREE, airtime=airtime), [0, 0], 99))
    assert (result.status, result.allocation.tolist()) == ("optimal", [lower, 9])
    assert result.airtime_price == pytest.approx([worth], rel=1e-5)


def check_blocks(seed):
    """Whether a row had to be split."""
    scenario = forests.built(instances.round_numbers(seed, (1, 2, 2, 3, 4)), seed)
    result = za.solve(disguised(scenario) if seed % 13 == 0 else scenario, block=1, split_rows=True)
    best, users = forests.best_in_blocks(scenario), scenario.users
    assert result.status == "optimal"
    assert (result.profit, result.bound) == pytest.approx((best, best), abs=1e-10)
    blocks = result.allocation / users.efficiency
    for amounts in blocks * users.count, result.share:
        assert amounts == pytest.approx(np.round(amounts), abs=1e-9)
    assert oracle.unused_shares(scenario, result).min() > -1e-9
    is_split = blocks != pytest.approx(np.round(blocks), abs=1e-9)
    assert is_split == (forests.best_in_blocks(scenario, split=False) < best - 1e-10)
    if is_split:
        with pytest.raises(za.InputError, match="every other optimum splits"):
            za.solve(scenario, block=1)
    else:
        oracle.assert_feasible(scenario, result)
    more = forests.best_in_blocks(scenario.replace(capacity=scenario.capacity + 1))
    gifts = np.array([forests.best_in_blocks(scenario, gift=k) for k in range(len(result.share))])
    assert result.price == pytest.approx(more - best, abs=1e-9)
    assert result.zone_price == pytest.approx(gifts - best, abs=1e-9)
    return is_split


def test_blocks_with_their_prices_and_ties_match_brute_force():
    assert 4 < sum(map(check_blocks, range(60))) < 30


def check_wide_ties(seed):
    """Everybody pays the same, so only the limits and the counts decide."""
    random = np.random.default_rng(seed)
    parent = [random.integers(-1, k) if k else -1 for k in range(7)]
    users = Users(
        fees.Linear(1), upper=random.integers(1, 4, 8), count=random.choice([3, 5, 6, 9], 8)
    )
    zones = Zones(FREE, upper=random.integers(5, 40, 7), parent=parent)
    scenario = Scenario(users, zones, random.integers(7, size=8), random.integers(5, 40))
    result, best = za.solve(scenario, block=1, split_rows=True), forests.best_in_blocks(scenario)
    assert result.profit == pytest.approx(best)
    is_split = bool((result.allocation % 1).any())
    assert is_split == (forests.best_in_blocks(scenario, split=False) < best)
    oracle.assert_feasible(scenario, result)
    return is_split


def test_ties_across_a_tree_split_no_row_that_can_be_spared():
    assert 3 < sum(map(check_wide_ties, range(30))) < 27


def test_a_long_chain_needs_no_recursion():
    k = 1200
    zones = Zones(FREE, parent=np.arange(k) - 1)
    users = Users(fees.Linear(1), upper=9, count=np.append(np.full(k - 1, 5), 2))
    scenario = Scenario(users, zones, np.arange(k), 4)
    assert za.solve(scenario, block=1).allocation[-1] == 2
    overbooked = forests.changed(scenario, {"lower": 1, "count": 1}, {"upper": k - 1})
    with pytest.raises(za.InfeasibleError, match="zone 0 needs 1200"):
        za.solve(overbooked)
    assert za.fit_minimums(overbooked).users.lower == pytest.approx(np.full(k, 4 / k))


@pytest.mark.parametrize("method", ["golden", za.Golden(), "penalty", "subgradient"])
def test_two_level_methods_refuse_what_they_would_ignore(method):
    with pytest.raises(za.InputError, match="zones with a parent: use newton"):
        za.solve(forests.drawn(0), method)
    with pytest.raises(za.InputError, match="airtime, which link_rate asks for"):
        za.solve(forests.drawn(0, tree=False, radio=True), method)


def test_blocks_refuse_airtime():
    with pytest.raises(za.InputError, match="blocks cannot be combined with link_rate"):
        za.solve(forests.drawn(0, radio=True), block=1)


@pytest.mark.parametrize(
    ("names", "parent", "message"),
    [
        ("abc", [None, "c", "b"], "cycle: 'b' → 'c' → 'b'"),
        (None, [-1, 1, 0], "cycle: 1 → 1"),
        ("abc", [None, "a", "d"], "zone 'c' has the unknown parent 'd'"),
        (None, [-1, 0, 3], "zone 2 has the unknown parent 3"),
    ],
)
def test_parents_must_form_a_forest(names, parent, message):
    with pytest.raises(za.InputError, match=message):
        Zones(FREE, names=names and list(names), parent=parent)


@pytest.mark.parametrize("seed", range(3))
def test_a_curve_of_warm_starts_ends_at_an_infinite_capacity(seed):
    scenario = forests.drawn(seed, "quadratic", "quadratic", radio=seed)
    capacities = scenario.capacity + np.array([0, 3, 1, 1e4])
    expected = []
    for capacity in capacities:
        other = scenario.replace(capacity=capacity)
        oracle.assert_optimal(other, result := za.solve(other))
        expected.append(result.profit)
    capacities[-1] = np.inf
    for asked in scenario, disguised(scenario):
        assert za.capacity_curve(asked, capacities).profit == pytest.approx(expected, rel=1e-9)


def test_airtime_alone_bounds_an_infinite_capacity():
    users, zones = Users(fees.Log(), link_rate=[10, 30]), Zones(FREE, parent=[-1, 0, 0])
    result = za.solve(Scenario(users, zones, [1, 2], np.inf))
    assert (result.status, result.share) == ("optimal", pytest.approx([40, 10, 30]))


@pytest.mark.parametrize("seed", range(8))
def test_the_optimal_shares_earn_the_optimal_income(seed):
    scenario = forests.drawn(seed, instances.FEES[seed], radio=seed % 2)
    result = za.solve(scenario)
    assert za.zone_income(scenario, result.share).income.sum() == pytest.approx(result.income)


def test_a_zones_users_have_what_its_children_leave():
    users = Users(fees.Linear([3, 1]), efficiency=[2, 1], link_rate=[np.inf, 5])
    scenario = Scenario(users, Zones(FREE, parent=[-1, 0]), [0, 1], 0)
    level = za.zone_income(scenario, [10, 6])
    assert (level.income.tolist(), level.zone_price.tolist()) == ([24, 5], [6, 0])
    with pytest.raises(za.InfeasibleError, match=r"zone 0 needs 6 but may have 5$"):
        za.zone_income(scenario, [5, 6])


def check_regions(seed):
    scenario = forests.drawn(seed, instances.FEES[seed % 8], n=20, k=9, radio=seed % 2)
    if seed % 3 == 0:
        scenario = forests.changed(scenario, {"fee": fees.AlphaFair(1, np.arange(1, 21))})
    top = np.arange(9)
    for k, parent in enumerate(scenario.zones.parent):
        top[k] = k if parent < 0 else top[parent]
    rows = [np.flatnonzero(top[scenario.zone_of] == k) for k in np.unique(top)]
    regions = [
        za.Region(
            take_users(scenario.users, own),
            take_zones(scenario.zones, np.flatnonzero(top == k)),
            scenario.zone_of[own],
        )
        for k, own in zip(np.unique(top), rows, strict=True)
    ]
    outcome, expected = za.coordinate(regions, scenario.capacity), za.solve(scenario)
    assert outcome.status == "optimal"
    assert (outcome.profit, outcome.bound) == pytest.approx((expected.profit,) * 2, rel=1e-9)
    for own, result in zip(rows, outcome.results, strict=True):
        assert result.allocation == pytest.approx(expected.allocation[own], rel=1e-7, abs=1e-7)
    return len(regions)


def test_regions_of_whole_trees_answer_in_their_users_units():
    assert max(map(check_regions, range(12))) > 1


def test_a_region_that_lacks_airtime_says_so():
    region = za.Region(Users(fees.Log(), 9, link_rate=3), Zones(FREE), [0])
    with pytest.raises(za.InfeasibleError, match="too much airtime"):
        za.coordinate([region], 99)
