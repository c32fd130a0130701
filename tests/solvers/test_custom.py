"""Fees and costs given as code."""

import pickle

import instances
import numpy as np
import oracle
import pytest
from instances import simple

import zonealloc as za
from zonealloc import costs, fees
from zonealloc.solvers.response import best_response, best_supply


def disguised(family, with_slope=False):
    """A built-in family as a Custom one, through the oracle's formulas."""
    module = fees if isinstance(family, fees.Fee) else costs
    slope = (lambda x: oracle.value_and_slope(family, x)[1]) if with_slope else None
    return module.Custom(lambda x: oracle.value(family, x), slope)


def disguise(scenario, fee=True, cost=True, with_slope=False):
    users, zones = scenario.users, scenario.zones
    if fee:
        users = za.Users(disguised(users.fee, with_slope), users.lower, users.upper, users.count)
    if cost:
        zones = za.Zones(disguised(zones.cost, with_slope), zones.lower, zones.upper)
    return scenario.replace(users=users, zones=zones)


@pytest.mark.parametrize("fee", instances.FEES)
@pytest.mark.parametrize("cost", instances.COSTS)
def test_it_is_certified_for_the_true_functions(fee, cost):
    seed = 6 * instances.FEES.index(fee) + instances.COSTS.index(cost)
    scenario = instances.scenario(seed, fee, cost, n=10, unit=(1, 1e-6, 1e9, 1)[seed % 4])
    custom = disguise(scenario, seed % 3 != 0, seed % 3 != 1, seed % 5 == 0)
    oracle.assert_optimal(scenario, za.solve(custom), 1e-10)
    oracle.assert_optimal(scenario, za.solve(custom, "golden"), 1e-6)


@pytest.mark.parametrize(("with_slope", "accuracy"), [(False, 1e-5), (True, 1e-8)])
def test_a_derivative_sharpens_the_allocation(with_slope, accuracy):
    scenario = instances.scenario(1, "log", "quadratic")
    result = za.solve(disguise(scenario, with_slope=with_slope))
    assert result.allocation == pytest.approx(za.solve(scenario).allocation, abs=accuracy)


@pytest.mark.parametrize(("method", "tolerance"), [("newton", 1e-10), ("golden", 1e-6)])
@pytest.mark.parametrize("alpha", [0.05, 1, 50])
def test_very_flat_and_very_steep(alpha, method, tolerance):
    scenario = simple(fees.AlphaFair(alpha, [1, 1.1, 1.3]), [0, 1, 1], 4)
    oracle.assert_optimal(scenario, za.solve(disguise(scenario, cost=False), method), tolerance)


def test_it_is_called_on_whole_arrays_within_the_bounds():
    calls = {}
    for n in (10, 3000):
        weight, seen = np.linspace(1, 2, n), calls.setdefault(n, [])

        def fee(x, weight=weight, seen=seen):
            seen.append((x.shape, x.min(), x.max()))
            return weight * np.sqrt(x)

        za.solve(simple(fees.Custom(fee), np.arange(n) % 3, 2 * n, lower=1, upper=3))
        assert all(shape == (n,) and 1 <= low <= high <= 3 for shape, low, high in seen)
    assert len(calls[3000]) < 2 * len(calls[10]) < 2000


def test_within_a_mixture_it_sees_its_own_rows():
    fee = fees.Mixed(
        [([2, 0], fees.Custom(lambda x: [1, 3] * np.log(x))), ([1], fees.AlphaFair(1))]
    )
    assert za.solve(simple(fee, [0, 0, 0], 10)).allocation == pytest.approx([6, 2, 2], abs=1e-5)


def test_equal_users_tie():
    result = za.solve(simple(fees.Custom(lambda x: 0.3 * x), [0, 1, 1, 1], 6, upper=5))
    assert (result.allocation, result.price) == (pytest.approx([1.5] * 4), pytest.approx(0.3))


@pytest.mark.parametrize("capacity", [0, 1e12])
def test_no_capacity_and_capacity_to_spare(capacity):
    result = za.solve(simple(fees.Custom(np.log1p), [0, 0], capacity, costs.Linear(0.25)))
    assert result.status == "optimal"
    assert result.allocation == pytest.approx([min(capacity, 3)] * 2, abs=1e-5)


@pytest.mark.parametrize("method", ["newton", "golden", "subgradient"])
def test_its_exception_reaches_the_caller(method):
    error = KeyError("mine")

    def broken(x):
        raise error

    with pytest.raises(KeyError) as raised:
        za.solve(simple(fees.Custom(broken), [0], 1), method)
    assert raised.value is error


@pytest.mark.parametrize(
    ("fee", "cost", "message"),
    [
        (fees.Custom(np.square), None, "fee is not concave"),
        (fees.Custom(lambda x: x + np.sin(3 * x)), None, "fee is not concave"),
        (fees.Custom(lambda x: np.log(x - 1)), None, "NaN"),
        (fees.Custom(lambda x: x.sum()), None, "one number for each"),
        (fees.Custom(lambda x: x[:1]), None, "one number for each"),
        (fees.Custom(lambda x: None), None, "one number for each"),
        (fees.Custom(np.log1p, lambda x: 2 / (1 + x)), None, "derivative that does not match"),
        (fees.Custom(np.log1p, lambda x: x * np.nan), None, "derivative of NaN"),
        (fees.Log(), costs.Custom(np.sqrt), "cost is not convex"),
    ],
)
def test_a_function_seen_to_be_wrong_is_refused(fee, cost, message):
    with pytest.raises(za.InputError, match=message):
        za.solve(simple(fee, [0, 1], 9, cost))


def test_a_function_may_overwrite_its_argument():
    result = za.solve(simple(fees.Custom(lambda x: np.sqrt(x, out=x)), [0, 0], 8))
    assert result.profit == pytest.approx(4)


def test_rows_taken_twice_keep_their_own_function():
    users = za.Users(fees.Custom(lambda x: [1, 2, 3] * np.log(x)), lower=[0, 0, 0])
    assert users._take([2, 0, 2]).fee.value([2, 3, 4]) == pytest.approx(
        [3, 1, 3] * np.log([2, 3, 4])
    )


def test_it_pickles_if_its_function_does():
    assert pickle.loads(pickle.dumps(fees.Custom(np.sqrt))).value([4, 9]).tolist() == [2, 3]


@pytest.mark.parametrize("custom", [False, True])
def test_best_responses_match_the_oracle(custom):
    scenario = instances.scenario(3, "mixed", "mixed", n=30, k=12)
    asked = disguise(scenario) if custom else scenario
    for best, rows, function, sign in (
        (best_response(asked.users, 2.5, 9), scenario.users, scenario.users.fee, 1),
        (best_supply(asked.zones, 2.5, 9), scenario.zones, scenario.zones.cost, -1),
    ):
        expected = oracle.best_surplus(function, sign, 2.5, rows.lower, np.minimum(rows.upper, 9))
        assert best[1] == pytest.approx(expected.astype(float), rel=1e-9, abs=1e-9)
