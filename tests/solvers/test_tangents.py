"""`Custom` functions with derivatives: Newton's method, and where it hands over to the chords."""

import forests
import instances
import numpy as np
import oracle
import pytest
from instances import disguise, simple

import zonealloc as za
from zonealloc import costs, fees
from zonealloc.solvers.approximation import custom

W, ZONE_OF = np.array([1, 2, 3, 4.0]), [0, 0, 1, 1]
LOG = fees.Custom(lambda x: W * np.log1p(x), lambda x: W / (1 + x))


class HandedOverError(Exception):
    pass


@pytest.fixture
def no_chords(monkeypatch):
    def refuse(*_):
        raise HandedOverError

    monkeypatch.setattr(custom, "_custom_side", refuse)


def check(scenario, asked):
    result, expected = za.solve(asked), za.solve(scenario)
    oracle.assert_optimal(scenario, result, 1e-12)
    assert result.gap < 1e-13
    assert result.allocation == pytest.approx(expected.allocation, abs=1e-9 * result.used)
    assert result.price == pytest.approx(expected.price, abs=1e-9 * expected.zone_price.max())
    return result


@pytest.mark.parametrize("fee", ["quadratic", "log", "alphafair", "exponential", "shannon"])
@pytest.mark.parametrize("cost", instances.COSTS)
def test_smooth_fees_need_no_chords(fee, cost, no_chords):
    seed = 6 * instances.FEES.index(fee) + instances.COSTS.index(cost)
    flat = instances.scenario(seed, fee, cost, unit=(1, 1e-6, 1e9)[seed % 3])
    for scenario in flat, forests.drawn(seed, fee, cost, radio=seed % 2):
        asked = forests.changed(scenario, {"fee": instances.disguised(scenario.users.fee, True)})
        check(scenario, asked)


@pytest.mark.parametrize("fee", [False, True])
@pytest.mark.parametrize("cost", [costs.Power([0.1, 0.02], 3), costs.Quadratic([-1, 9], 0.1)])
def test_so_do_smooth_costs(cost, fee, no_chords):
    scenario = simple(fees.Log(W), ZONE_OF, 9, cost)
    check(scenario, disguise(scenario, fee, with_slope=True))


def test_built_in_rows_of_a_mixture_keep_their_tie_rule(no_chords):
    scenario, asked = (
        simple(
            fees.Mixed([([5, 0, 3, 1], fee), ([2, 4], fees.Linear(1))]), [0] * 6, 12, upper=upper
        )
        for fee in (fees.Log(W), LOG)
        for upper in [[9, 9, 4, 9, 8, 9]]
    )
    assert check(scenario, asked).allocation[[2, 4]] == pytest.approx([2, 4])


@pytest.mark.parametrize(
    ("fee", "capacity"),
    [
        (fees.AlphaFair(1, 10.0 ** np.arange(4) ** 2), 8),
        (fees.Shannon(100, [1, 9, 30, 40]), 20),
        (fees.Log(W), 1e12),
        (fees.Exponential(9, W), 2e4),
    ],
    ids=["weights far apart", "next to nothing at an infinite slope", "capacity to spare", "sated"],
)
def test_answers_far_from_the_start(fee, capacity, no_chords):
    scenario = simple(fee, ZONE_OF, capacity, costs.Linear(0.1))
    check(scenario, disguise(scenario, cost=False, with_slope=True))


@pytest.mark.parametrize("capacity", [0.5, 30, 1e4])
def test_a_slope_that_is_flat_at_both_ends(capacity, no_chords):
    fee = fees.Custom(lambda x: W * np.arctan(x), lambda x: W / (1 + x * x))
    result = za.solve(simple(fee, ZONE_OF, capacity, costs.Linear(0.01)))
    wanted = np.sqrt(np.maximum(W / (result.price + 0.01) - 1, 0))
    assert result.allocation == pytest.approx(wanted, rel=1e-9)
    assert result.price == 0 or result.used == pytest.approx(capacity)


def test_prices_are_the_least(no_chords):
    """The first zone is full, and the second is too dear to serve."""
    result = za.solve(simple(LOG, ZONE_OF, 2, costs.Linear([0.1, 9]), upper=1))
    assert (result.price, *result.zone_price) == pytest.approx((0, 0.1, 4))


def test_it_takes_some_tens_of_calls_within_the_bounds():
    weight, seen = np.linspace(1, 2, 3000), []

    def noting(function):
        return lambda x: (seen.append((x.min(), x.max())), weight * function(x))[1]

    fee = fees.Custom(noting(np.log), noting(np.reciprocal))
    za.solve(simple(fee, np.arange(3000) % 3, 6000, lower=1.5, upper=2.5))
    assert len(seen) < 50
    assert (np.min(seen), np.max(seen)) == (1.5, 2.5)


def bump(x):
    return 30 * np.tanh(x - 40) + 30


FAULTY = {
    "twice the slope": (lambda x: W * np.log1p(x), lambda x: 2 * W / (1 + x)),
    "another function's": (lambda x: W * np.log1p(x), lambda x: W * np.exp(-x)),
    "rising": (lambda x: W * np.log1p(x), lambda x: W * (1 + x)),
    "zero": (lambda x: W * np.log1p(x), lambda x: 0),
    "convex far from the answer": (
        lambda x: W * np.log1p(x) + bump(x),
        lambda x: W / (1 + x) + 30 / np.cosh(x - 40) ** 2,
    ),
    "NaN far from the answer": (
        lambda x: W * np.log1p(x) + 0 * np.sqrt(50 - x),
        lambda x: W / (1 + x),
    ),
}


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_is_refused(name):
    with pytest.raises(za.InputError, match=r"does not match|not concave|NaN"):
        za.solve(simple(fees.Custom(*FAULTY[name]), ZONE_OF, 99, costs.Linear(0.5)))


@pytest.mark.parametrize("error", [1e-4, 1e-6, 1e-8])
def test_a_slope_that_is_slightly_off_costs_no_profit(error):
    fee = fees.Custom(lambda x: W * np.log1p(x), lambda x: W * [1, 1, 1 + error, 1] / (1 + x))
    oracle.assert_optimal(simple(fees.Log(W), ZONE_OF, 9), za.solve(simple(fee, ZONE_OF, 9)), 1e-13)


def test_a_wrong_slope_at_a_bound_sets_no_price():
    """The allocation would be right: one user has its maximum, and the other its minimum."""
    fee = fees.Custom(lambda x: [9, 1] * np.log1p(x), lambda x: [9, 1.5] / (1 + x))
    with pytest.raises(za.InputError, match="does not match"):
        za.solve(simple(fee, [0, 0], 1, upper=1))


UNSUITED = {
    "a tie": simple(fees.Linear(3), ZONE_OF, 5, upper=W),
    "a kink": simple(fees.PiecewiseLinear([1], [5, 2]), ZONE_OF, 4, upper=3),
    "kinks that never settle": simple(
        fees.PiecewiseLinear(W[:, None], [5, 2]), ZONE_OF, 99, costs.Linear(3)
    ),
    "no room": simple(fees.Log(W), ZONE_OF, 4, lower=1),
    "a pole": simple(fees.Log(W), ZONE_OF, 9, costs.Congestion(1, [2, 3])),
}


@pytest.mark.parametrize("name", UNSUITED)
def test_the_chords_take_what_is_not_smooth(name, request):
    scenario = UNSUITED[name]
    asked = disguise(scenario, cost=name == "a pole", with_slope=True)
    result, expected = za.solve(asked), za.solve(scenario)
    oracle.assert_optimal(scenario, result)
    assert (result.price, *result.allocation) == pytest.approx(
        (expected.price, *expected.allocation)
    )
    request.getfixturevalue("no_chords")
    with pytest.raises(HandedOverError):
        za.solve(asked)


def test_a_stop_leaves_a_feasible_point_and_a_true_bound():
    result = za.solve(simple(LOG, ZONE_OF, 4.7), callback=lambda _: True)
    scenario = simple(fees.Log(W), ZONE_OF, 4.7)
    oracle.assert_feasible(scenario, result)
    assert result.status == "stopped"
    assert result.profit < za.solve(scenario).profit <= result.bound
