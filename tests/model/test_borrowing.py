"""`borrow`, and the checks that take one pass."""

import pickle

import numpy as np
import pandas as pd
import pytest

import zonealloc as za

N = 75  # two whole stretches of the checks' loops, and a rest


def build(lend, **changed):
    random = np.random.default_rng(0)
    given = {
        "demand": random.uniform(10, 50, N),
        "lower": random.uniform(0, 2, N),
        "upper": random.uniform(5, 40, N),
        "count": random.uniform(1, 2, N),
        "link_rate": random.uniform(500, 900, N),
        "rates": np.cumsum(random.uniform(1, 2, (3, 2)), axis=1),
        "zone_of": random.integers(0, 3, N, np.int32),
    } | changed
    demand, lower, upper, count, link_rate, rates, zone_of = map(lend, given.values())
    users = za.Users(za.fees.Quadratic(demand), lower, upper, count, link_rate=link_rate)
    zones = za.Zones(za.costs.PiecewiseLinear([50], rates))
    return za.Scenario(users, zones, zone_of, 600), given


def held(scenario):
    users = scenario.users
    columns = users.fee.demand, users.lower, users.upper, users.count, users.link_rate
    return *columns, scenario.zones.cost.rates, scenario.zone_of


@pytest.mark.parametrize("lend", [za.borrow, np.asarray])
def test_only_what_is_borrowed_is_not_copied(lend):
    scenario, given = build(lend)
    for kept, array in zip(held(scenario), given.values(), strict=True):
        assert np.shares_memory(kept, array) == (lend is za.borrow)
        assert array.flags.writeable and not kept.flags.writeable
    expected = za.solve(build(np.array)[0]).allocation
    assert np.array_equal(za.solve(scenario).allocation, expected)
    assert np.array_equal(za.solve(pickle.loads(pickle.dumps(scenario))).allocation, expected)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        lambda a: np.repeat(a, 2, axis=0)[::2],
        lambda a: a.astype(a.dtype.newbyteorder()),
        lambda a: np.frombuffer(b"." + a.tobytes(), a.dtype, offset=1).reshape(a.shape),
        lambda a: a.astype(float) if a.ndim > 1 else pd.Series(a.astype(float)),
        np.ma.array,
    ],
)
def test_what_cannot_be_borrowed_is_converted(form):
    result = za.solve(build(lambda array: za.borrow(form(array)))[0])
    assert np.array_equal(result.allocation, za.solve(build(np.array)[0]).allocation)


def test_a_borrowed_series_keeps_its_labels():
    demand = za.borrow(pd.Series([1.0, 2.0], ["b", "a"]))
    assert za.Users(za.fees.Quadratic(demand), names=["a", "b"]).fee.demand.tolist() == [2, 1]
    zones = za.Zones(za.costs.Linear(0), names=["x", "y"])
    zone_of = za.borrow(np.array(["y", "x"]))
    assert za.Scenario(za.Users(za.fees.Log()), zones, zone_of, 1).zone_of.tolist() == [1, 0]


@pytest.mark.parametrize("lend", [za.borrow, np.asarray])
@pytest.mark.parametrize(
    ("column", "value", "named"),
    [
        ("demand", np.nan, "demand"),
        ("demand", -np.inf, "demand"),
        ("lower", -5e-324, "lower"),
        ("lower", 41, "lower"),
        ("upper", -np.nan, "upper"),
        ("upper", 0, "lower"),
        ("count", np.inf, "count"),
        ("link_rate", -1, "link_rate"),
        ("link_rate", 1e-301, "link_rate"),
        ("zone_of", -1, "zone_of"),
        ("zone_of", 3, "zone_of"),
    ],
)
def test_a_fault_is_found_in_any_row(lend, column, value, named):
    for row in 0, 31, 32, 63, N - 1:
        values = build(np.asarray)[1][column]
        values[row] = value
        with pytest.raises(za.InputError) as caught:
            build(lend, **{column: values})
        assert (caught.value.argument, caught.value.row) == (named, row)


def test_a_bound_is_held_against_one_for_all():
    fee, values = za.fees.Log(), np.linspace(1, 2, N)
    for lower, upper, row in (1.01, values, 0), (values, 1.99, N - 1):
        with pytest.raises(za.InputError, match="above upper") as caught:
            za.Users(fee, lower, upper)
        assert caught.value.row == row
    assert len(za.Users(fee, np.full(N, -0.0), np.full(N, 0.0))) == N


def test_one_user_out_of_order_is_seen():
    for row in range(N):
        zone_of = np.arange(N) // 40
        zone_of[row] = 1 - zone_of[row]
        scenario = za.Scenario(
            za.Users(za.fees.Log()), za.Zones(za.costs.Linear([1, 2])), zone_of, 1
        )
        assert np.array_equal(scenario.zone_of, zone_of)


@pytest.mark.parametrize("lend", [za.borrow, np.asarray])
@pytest.mark.parametrize("position", [0, 1])
@pytest.mark.parametrize("family", [za.fees.Exponential, za.fees.Shannon, za.fees.Log])
def test_minus_zero_is_zero(lend, position, family):
    parameters = [9, 9]
    parameters[position] = lend(np.array([-0.0, 9]))
    users = za.Users(family(*parameters), upper=5)
    result = za.solve(za.Scenario(users, za.Zones(za.costs.Linear(1)), [0, 0], 6))
    assert result.allocation[0] == 0 < result.allocation[1]
