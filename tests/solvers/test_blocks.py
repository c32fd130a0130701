"""Whole resource blocks."""

import instances
import numpy as np
import oracle
import pytest
from instances import simple

import zonealloc as za
from zonealloc import costs, fees


def exhaustive(scenario, block):
    """The best profit over every split of every number of blocks, by dynamic programming."""
    users, zones = scenario.users, scenario.zones
    amounts = np.arange(int(scenario.capacity / block + 1e-9) + 1) * block

    def table(rows, function, sign):
        at = amounts[:, None] * np.ones(len(rows))
        values = sign * np.array([oracle.value(function, x) for x in at], float)
        return np.where((at >= rows.lower - 1e-9) & (at <= rows.upper + 1e-9), values, -np.inf).T

    def combine(first, second):
        return np.array([(first[: n + 1] + second[n::-1]).max() for n in range(len(amounts))])

    paid, total = table(users, users.fee, 1), np.zeros(len(amounts))
    for k, spent in enumerate(table(zones, zones.cost, -1)):
        income = np.zeros(len(amounts))
        for j in np.flatnonzero(scenario.zone_of == k):
            for _ in range(int(users.count[j])):
                income = combine(income, paid[j])
        total = combine(total, income + spent)
    return total[-1]


def check(scenario, block, **options):
    expected = exhaustive(scenario, block)
    try:
        result = za.solve(scenario, block=block, **options)
    except za.InputError as error:
        assert expected == -np.inf or "rows of their own" in str(error)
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
        ({"count": [3, 0]}, 1, za.InputError, "1 of the 3 users"),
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
