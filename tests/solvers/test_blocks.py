"""Whole resource blocks."""

import pickle

import forests
import instances
import numpy as np
import oracle
import pytest
from instances import simple

import zonealloc as za
from zonealloc import costs, fees
from zonealloc.io.report import summary
from zonealloc.model.generate import network


def exhaustive(scenario, block, split=True, gift=None):
    """The best profit over every split of every number of blocks, by dynamic programming.

    Without `split`, the users of a row all get the same. The zone `gift` has one block for free.
    """
    users, zones = scenario.users, scenario.zones
    amounts = np.arange(int(scenario.capacity / block + 1e-9) + 2) * block

    def table(rows, function, sign):
        at = amounts[:, None] * np.ones(len(rows))
        values = sign * np.array([oracle.value(function, x) for x in at], float)
        return np.where((at >= rows.lower - 1e-9) & (at <= rows.upper + 1e-9), values, -np.inf).T

    paid, total = table(users, users.fee, 1), np.zeros(len(amounts))
    for k, spent in enumerate(table(zones, zones.cost, -1)):
        income = np.zeros(len(amounts))
        for j in np.flatnonzero(scenario.zone_of == k):
            count = int(users.count[j])
            together = np.full(len(amounts), -np.inf)
            together[:: count or 1] = (count or 1) * paid[j][: len(together[:: count or 1])]
            for row in [paid[j]] * count if split or not count else [together]:
                income = forests.joined(income, row)
        total = forests.joined(total, (np.roll(income, -1) if k == gift else income) + spent)
    return total[-2]


def check(scenario, block, **options):
    expected = exhaustive(scenario, block)
    try:
        result = za.solve(scenario, block=block, **options)
    except za.InputError as error:
        if expected > -np.inf:
            assert "split_rows" in str(error)
            assert exhaustive(scenario, block, split=False) < expected - 1e-10
        return False
    oracle.assert_feasible(scenario, result)
    for amounts in (result.allocation, result.share):
        assert amounts / block == pytest.approx(np.round(amounts / block), abs=1e-9)
    assert result.status == "optimal"
    assert (result.profit, result.bound) == (pytest.approx(expected, rel=1e-11, abs=1e-10),) * 2
    return True


@pytest.mark.parametrize("fee", instances.FEES)
@pytest.mark.parametrize("cost", instances.COSTS)
def test_it_is_the_integer_optimum(fee, cost):
    solved = 0
    for seed in range(10):
        scenario = instances.scenario(seed, fee, cost, n=5, k=3)
        users = scenario.users
        scenario = scenario.replace(
            users=za.Users(users.fee, users.lower, users.upper + 1, np.round(users.count)),
            capacity=min(scenario.capacity + 3, 30),
        )
        solved += check(scenario, (0.5, 0.7, 1)[seed % 3])
    assert solved >= 3


@pytest.mark.parametrize("method", ["newton", "golden", "subgradient"])
def test_it_beats_rounding(method):
    scenario = simple(fees.Quadratic([1.6, 2.6, 3.4], [1, 9, 1]), [0, 0, 1], 6.9)
    assert check(scenario, 1, method=method)


def test_custom_functions():
    scenario = simple(fees.AlphaFair(1, [1, 2, 4]), [0, 1, 1], 11, costs.Power(0.01, 2))
    custom = simple(
        fees.Custom(lambda x: [1, 2, 4] * np.log(x)),
        [0, 1, 1],
        11,
        costs.Custom(lambda a: a * a / 100),
    )
    assert za.solve(custom, block=1).profit == pytest.approx(exhaustive(scenario, 1), rel=1e-13)


@pytest.mark.parametrize("blocks", [133, 3, 7, 273, 10**9])
@pytest.mark.parametrize("block", [0.18, 0.1, 180e3])
def test_a_multiple_of_the_block_holds_that_many(blocks, block):
    result = za.solve(simple(fees.Log(), [0, 1], blocks * block), block=block)
    assert round(result.used / block) == blocks


def test_the_work_does_not_grow_with_the_number_of_blocks():
    scenario = instances.scenario(2, "log", "quadratic")
    scenario = scenario.replace(users=za.Users(scenario.users.fee, scenario.users.lower))
    continuous = za.solve(scenario)
    for block in (1e-2, 1e-5, 1e-8, 1e-10):
        result = za.solve(scenario, block=block)
        assert result.status == "optimal"
        assert result.iterations < 150
        assert result.allocation == pytest.approx(continuous.allocation, abs=2 * block + 1e-7)


def test_a_row_of_identical_users():
    scenario = simple(fees.Log([4, 1]), [0, 0], 14, count=[3, 1], upper=[4, 9])
    assert za.solve(scenario, block=1).allocation.tolist() == [4, 2]


@pytest.mark.parametrize(
    ("arguments", "block", "error", "message"),
    [
        ({"count": [1.5, 1]}, 1, za.InputError, "count must be whole"),
        ({"count": [3, 0]}, 1, za.InputError, "1 of the 3 users.*every other.*split_rows=True"),
        ({"lower": 1.2, "upper": 1.8}, 1, za.InputError, "no whole number of blocks"),
        ({"lower": [5.1, 4.1]}, 1, za.InfeasibleError, "in whole blocks of 1"),
        ({}, 1e-14, za.InputError, "solve without blocks"),
        ({}, 0, za.InputError, "block must be above 0"),
    ],
)
def test_what_cannot_be_solved_exactly_is_refused(arguments, block, error, message):
    with pytest.raises(error, match=message):
        za.solve(simple(fees.Log(), [0, 1], 10, **arguments), block=block)


@pytest.mark.parametrize(
    "scenario",
    [
        simple(fees.AlphaFair(1, [1e-5, 1, 1, 1e3]), [0, 0, 1, 1], 6),
        simple(fees.AlphaFair(2), [0, 0, 1, 1], 30, costs.Linear([1e4, 1])),
        simple(fees.Log([1, 2, 3, 4]), [0, 0, 1, 1], 0.5),
    ],
    ids=["a block for the poorest", "a block at any cost", "no block at all"],
)
def test_the_first_block(scenario):
    assert check(scenario, 1)


def check_round_numbers(seed):
    """Whether a row had to be split."""
    scenario = instances.round_numbers(seed, (1, 2, 2, 3, 4))
    block = (1, 1, 0.5)[seed // 12 % 3]
    asked = instances.disguise(scenario) if seed % 11 == 0 else scenario
    result = za.solve(asked, block=block, split_rows=True)
    best = exhaustive(scenario, block)
    assert result.status == "optimal"
    assert (result.profit, result.bound) == pytest.approx((best, best), abs=1e-10)

    users, blocks = scenario.users, result.allocation / block
    assert blocks * users.count == pytest.approx(np.round(blocks * users.count), abs=1e-9)
    is_split = blocks != pytest.approx(np.round(blocks), abs=1e-9)
    assert is_split == (exhaustive(scenario, block, split=False) < best - 1e-10)
    if not is_split:
        oracle.assert_feasible(scenario, result)

    more = exhaustive(scenario.replace(capacity=scenario.capacity + block), block)
    gifts = np.array([exhaustive(scenario, block, gift=k) for k in range(len(scenario.zones))])
    assert result.price == pytest.approx((more - best) / block, abs=1e-9)
    assert result.zone_price == pytest.approx((gifts - best) / block, abs=1e-9)
    return is_split


def test_prices_and_ties_in_round_numbers_match_brute_force():
    assert 8 < sum(map(check_round_numbers, range(108))) < 54


def test_the_price_at_the_minimums():
    result = za.solve(simple(fees.Log(50), [0], 2, costs.Linear(1), lower=2), block=1)
    assert result.price == pytest.approx(50 * np.log(4 / 3) - 1)


@pytest.mark.parametrize(("alpha", "block"), [(3, 1e-3), (3, 1e-7), (8, 1e-2), (2, 1e-9)])
def test_a_first_block_that_dwarfs_the_profit(alpha, block):
    scenario = simple(fees.AlphaFair(alpha, 10.0 ** (alpha + 1)), [0], 10, costs.Linear(1))
    result = za.solve(scenario, block=block)
    assert (result.status, result.allocation[0]) == ("optimal", pytest.approx(10))


def test_a_dominant_user_hides_no_block():
    scenario = simple(fees.AlphaFair(20), [0, 0, 1, 1], 100, upper=[0.064, 100, 100, 20])
    result = za.solve(scenario, block=0.001)
    assert result.status == "optimal"
    assert result.allocation == pytest.approx([0.064, 39.968, 39.968, 20])


def test_single_precision_counts_as_written():
    amounts, single = [0.7, 0.9, 1.3], np.float32
    for scenario in (
        simple(fees.Log(), [0, 0, 0], 18, upper=single(amounts)),
        simple(fees.Log(), [0, 1, 2], 18, zone_upper=single(amounts)),
        simple(fees.Linear([3, 2, 1]), [0] * 3, single(2.9), upper=[0.7, 0.9, 9]),
    ):
        for block in (0.1, single(0.1)):
            result = za.solve(scenario, block=block)
            assert result.allocation == pytest.approx(amounts, rel=1e-14)
    result = za.solve(simple(fees.Log(), [0, 1], 0.4, lower=single([0.1, 0.3])), block=0.1)
    assert result.allocation == pytest.approx([0.1, 0.3], rel=1e-14)


@pytest.mark.parametrize(("upper", "block"), [(0.69999999, 0.1), (1e9, 7), (2.0**31, 100)])
def test_double_precision_is_taken_at_its_word(upper, block):
    result = za.solve(simple(fees.Linear(1), [0], 1e10, upper=upper), block=block)
    assert result.allocation[0] == pytest.approx(upper // block * block, rel=1e-14)


def test_a_tie_spares_a_row():
    scenario = simple(fees.Log(5), [0, 0], 1, costs.Linear(1), count=[2, 1])
    assert za.solve(scenario, block=1).allocation.tolist() == [0, 1]


def test_a_split_row_has_its_users_mean_and_their_income():
    scenario = simple(fees.Log(5), [0], 9, costs.Linear(1), count=4)
    result = za.solve(scenario, block=1, split_rows=True)
    income = 5 * (3 * np.log(3) + np.log(4))
    assert (result.allocation[0], result.income) == (2.25, pytest.approx(income))
    assert summary.income(scenario.users, pickle.loads(pickle.dumps(result))) == pytest.approx(
        income
    )
    curve = za.capacity_curve(scenario, [8, 9], block=1, split_rows=True)
    assert curve.profit[1] == pytest.approx(income - 9) == curve.profit[0] + curve.price[0]
    with pytest.raises(za.InputError, match="with a block size"):
        za.solve(scenario, split_rows=True)


def test_a_stopped_solve_splits_no_row_and_is_not_refused():
    scenario = simple(fees.Log([5, 50, 7]), [0, 0, 1], 10_001, count=[4, 6, 2])
    result = za.solve(scenario, "subgradient", block=1, callback=lambda _: True)
    oracle.assert_feasible(scenario, result)
    assert result.status == "stopped"
    assert not (result.allocation % 1).any()
    assert result.bound >= za.solve(scenario, block=1, split_rows=True).profit


def test_an_infinite_capacity_leaves_room_to_round_up():
    scenario = simple(fees.AlphaFair(1), [0, 0, 1], np.inf, costs.Linear(1e3), count=[5, 1, 1])
    result = za.solve(scenario, block=1)
    assert (result.status, result.allocation.tolist(), result.price) == ("optimal", [1, 1, 1], 0)


def assert_proved(scenario, result, block):
    """Nobody gains by a block more or less at the prices, and nothing priced is idle."""
    users, zones, y = scenario.users, scenario.zones, result.zone_price
    assert result.status == "optimal"
    margin, tolerance = y - np.append(y, result.price)[zones.parent], 1e-9 * y.max() * block
    for rows, function, sign, amount, price in (
        (users, users.fee, 1, result.allocation, y[scenario.zone_of]),
        (zones, zones.cost, -1, result.share, margin),
    ):
        for way, level in (
            (1, np.floor(amount / block + 1e-9)),
            (-1, np.ceil(amount / block - 1e-9)),
        ):
            at, to = level * block, (level + way) * block
            gain = oracle.value(function, to) - oracle.value(function, at) - price * way * block
            assert (sign * gain <= tolerance)[(to >= rows.lower) & (to <= rows.upper)].all()
    idle = oracle.unused_shares(scenario, result) / block
    assert idle == pytest.approx(np.where(y > 0, 0, np.round(np.abs(idle))), abs=1e-3)
    assert 0 <= scenario.capacity - result.used + 1e-9 < (block if result.price else np.inf)


@pytest.mark.parametrize("count", [1, 10**6])
@pytest.mark.parametrize("fee", instances.FEES)
def test_larger_trees_are_proved_by_their_prices(fee, count):
    """Rounding a row of a million displaces more blocks than could be moved one by one."""
    seed, random = instances.FEES.index(fee), np.random.default_rng(count)
    counts, zone_of = np.where(random.random(600) < 0.1, count, 1), random.integers(40, size=600)
    typical = counts.sum() / 8
    cost = instances.cost(instances.COSTS[seed % 6], random, 40, typical=20 * typical)
    parent = [random.integers(max(k - 1 - 3 * seed, -1), k) for k in range(40)]
    users = za.Users(instances.fee(fee, random, 600), 0, random.uniform(2, 20, 600), counts)
    zones = za.Zones(cost, upper=random.uniform(1, 30, 40) * typical, parent=parent)
    scenario = za.Scenario(users, zones, zone_of, 16 * typical)
    assert_proved(scenario, za.solve(scenario, block=0.25, split_rows=True), 0.25)


def test_many_shuffled_users():
    scenario = network(40_000)
    scenario = scenario.replace(zone_of=np.random.default_rng(0).permutation(scenario.zone_of))
    assert_proved(scenario, za.solve(scenario, block=1), 1)


@pytest.mark.parametrize("fee", instances.FEES)
def test_built_in_families_are_not_sampled(fee, monkeypatch):
    monkeypatch.setattr("zonealloc.solvers.approximation.blocks._by_chords", None)
    for cost in instances.COSTS:
        random = np.random.default_rng(0)
        rows = instances.fee(fee, random, 9), np.arange(9) % 3, 40
        assert za.solve(simple(*rows, instances.cost(cost, random, 3)), block=1).gap == 0


@pytest.mark.parametrize("block", [1, 1e-6])
@pytest.mark.parametrize("method", ["newton", "subgradient"])
def test_tied_users_get_the_same_fraction_of_their_room(method, block):
    """Their minimums round up, and the second zone stops at its limit."""
    limits = {"lower": 1 - block / 2, "upper": [11, 31, 21, 41, 41]}
    cost = costs.Linear([1, 2, 1])
    scenario = simple(
        fees.Linear([5, 5, 6, 6, 5]), [0, 0, 1, 1, 2], 51, cost, 0, [99, 8, 99], **limits
    )
    result = za.solve(scenario, method, block=block)
    assert result.allocation == pytest.approx([6, 16, 3, 5, 21], abs=block / 2)


def test_users_who_break_even_get_nothing():
    scenario = simple(fees.Quadratic([2, 0.5], 0.1), [0, 1], 9, costs.Linear([0.1, 0]), [0, 3])
    result = za.solve(scenario, block=1)
    assert (result.allocation.tolist(), result.share.tolist()) == ([1, 0], [1, 3])


def test_a_row_of_nobody_has_its_first_whole_block():
    scenario = simple(fees.Log(), [0, 0], 4, lower=[0, 1.2], upper=[9, 2], count=[1, 0])
    assert za.solve(scenario, block=1).allocation.tolist() == [4, 2]
    with pytest.raises(za.InputError, match="no whole number of blocks"):
        za.solve(scenario, block=1.1)


def test_too_few_blocks_for_those_who_cannot_do_without():
    with pytest.raises(za.InfeasibleError, match="in whole blocks of 1"):
        za.solve(simple(fees.AlphaFair(1), [0, 0, 1], 2.5), block=1)


def test_a_stop_between_long_steps_leaves_a_feasible_point_and_a_true_bound():
    count = np.append(np.ones(50), 10**6 + 1)
    weight = np.append(np.linspace(1e-6, 2e-6, 50), 1)
    fee = fees.Quadratic(np.append(np.full(50, 2e6), 4), weight)
    scenario = simple(fee, np.arange(51) % 2, 6e7, count=count)
    best, first = za.solve(scenario, block=1), za.solve(scenario).iterations
    assert best.iterations > first + 3
    for more in range(1, 4):
        result = za.solve(scenario, block=1, callback=lambda p, n=first + more: p.iterations >= n)
        oracle.assert_feasible(scenario, result)
        assert (result.status, result.iterations) == ("stopped", first + more)
        assert result.profit < best.profit <= result.bound


def test_a_split_row_with_an_efficiency_has_its_users_income():
    scenario = simple(fees.AlphaFair(1), [0], 9, count=4, efficiency=2)
    result = za.solve(scenario, block=1, split_rows=True)
    assert result.income == pytest.approx(3 * np.log(4) + np.log(6))
