"""Fees and costs given as code."""

import pickle

import instances
import numpy as np
import oracle
import pytest
from instances import disguise, simple

import zonealloc as za
from zonealloc import costs, fees
from zonealloc.model.users import take_users
from zonealloc.solvers.response import best_response, best_supply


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
    assert take_users(users, [2, 0, 2]).fee.value([2, 3, 4]) == pytest.approx(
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


ZONE_OF, W = [0, 0, 1, 1], np.array([1, 2, 3, 4.0])
DEMAND, LIMIT, SNR = (
    np.array([30, 42, 25, 10.0]),
    np.array([10, 20.0]),
    10.0 ** np.array([-2, 3, 7, 10]),
)
QUEUE = costs.Custom(lambda a: np.where(a < LIMIT, a / (LIMIT - a), np.inf))
WALL = costs.Custom(lambda a: np.where(a <= LIMIT, 0, np.inf))

# As people write them: with cancellation, 0 * inf, overflow and walls. Beside each, the same model
# in built-in families.
TEXTBOOK = {
    "the paper's fee, with little capacity": (
        simple(fees.Custom(lambda x: DEMAND**2 - (x - DEMAND) ** 2), ZONE_OF, 0.1),
        simple(fees.Quadratic(DEMAND), ZONE_OF, 0.1),
    ),
    "Shannon": (
        simple(fees.Custom(lambda x: x * np.log2(1 + SNR / x)), ZONE_OF, 2e7),
        simple(fees.Shannon(SNR), ZONE_OF, 2e7),
    ),
    "1 - exp, with a derivative": (
        simple(
            fees.Custom(
                lambda x: 1 - np.exp(-W * x / 1e3), lambda x: W / 1e3 * np.exp(-W * x / 1e3)
            ),
            ZONE_OF,
            9,
        ),
        simple(fees.Exponential(1, W / 1e3), ZONE_OF, 9),
    ),
    "nobody is worth serving": (
        simple(fees.Custom(lambda x: W * np.log(1 + x)), ZONE_OF, 5, costs.Linear(9)),
        simple(fees.Log(W), ZONE_OF, 5, costs.Linear(9)),
    ),
    "no capacity": (
        simple(fees.Custom(np.sqrt), ZONE_OF, 0),
        simple(fees.AlphaFair(0.5), ZONE_OF, 0),
    ),
    "a queue that the capacity cannot fill": (
        simple(fees.Log(10 * W), ZONE_OF, 8, costs.Custom(lambda a: a / (LIMIT - a))),
        simple(fees.Log(10 * W), ZONE_OF, 8, costs.Congestion(1, LIMIT)),
    ),
    "a queue, with capacity to spare": (
        simple(fees.Log(10 * W), ZONE_OF, 1e4, QUEUE),
        simple(fees.Log(10 * W), ZONE_OF, 1e4, costs.Congestion(1, LIMIT)),
    ),
    "a wall": (
        simple(fees.Log(1e5 * W), ZONE_OF, 40, WALL),
        simple(fees.Log(1e5 * W), ZONE_OF, 40, zone_upper=LIMIT),
    ),
    "walls on both sides": (
        simple(
            fees.Custom(lambda x: np.where((x >= W) & (x <= 9), x, -np.inf)),
            ZONE_OF,
            99,
            costs.Linear([1e3, 0]),
        ),
        simple(fees.Linear(1), ZONE_OF, 99, costs.Linear([1e3, 0]), lower=W, upper=9),
    ),
    "a poor user who cannot do without": (
        simple(fees.Custom(lambda x: SNR * np.log(x)), ZONE_OF, 8),
        simple(fees.AlphaFair(1, SNR), ZONE_OF, 8),
    ),
    "overflow": (
        simple(fees.Log(10 * W), ZONE_OF, 1e30, costs.Custom(lambda a: a**12)),
        simple(fees.Log(10 * W), ZONE_OF, 1e30, costs.Power(1, 12)),
    ),
}


@pytest.mark.parametrize("name", TEXTBOOK)
@pytest.mark.parametrize("options", [{}, {"method": "golden"}, {"block": 1}], ids=repr)
def test_functions_as_people_write_them(name, options):
    custom, built_in = (za.solve(scenario, **options) for scenario in TEXTBOOK[name])
    assert custom.status == "optimal"
    assert custom.profit == pytest.approx(
        built_in.profit, rel=1e-6 if "method" in options else 1e-10
    )
    assert np.isinf(custom.price) == np.isinf(built_in.price)


def test_terms_that_are_all_zero_at_the_optimum():
    result = za.solve(simple(fees.Custom(lambda x: -((x - DEMAND) ** 2)), ZONE_OF, 1000))
    assert (result.status, result.allocation) == ("optimal", pytest.approx(DEMAND))
    result = za.solve(
        simple(fees.Linear(0), ZONE_OF, 100, costs.Custom(lambda a: (a - LIMIT) ** 2))
    )
    assert (result.status, result.share) == ("optimal", pytest.approx(LIMIT))


def test_noise_in_the_values_enters_the_gap():
    result = za.solve(simple(fees.Custom(lambda x: W * np.log(1 + 1e-8 * x)), ZONE_OF, 0.5))
    assert (result.status, result.profit) == ("inaccurate", pytest.approx(2e-8, rel=1e-6))
    assert result.gap < 1e-5


def test_minimums_beyond_a_wall_are_infeasible():
    with pytest.raises(za.InfeasibleError) as error:
        za.solve(simple(fees.Log(), ZONE_OF, 60, QUEUE, lower=6))
    assert error.value.zones == [0]
    with pytest.raises(za.InfeasibleError, match="infinite at every amount"):
        za.solve(simple(fees.Custom(lambda x: np.log(0 * x)), ZONE_OF, 60))


def worth_of_more(scenario):
    """With built-in families: the price by a finite difference, and the zones' by their slopes."""
    users, zones, step = scenario.users, scenario.zones, 1e-6
    profit = za.solve(scenario).profit
    price = (za.solve(scenario.replace(capacity=scenario.capacity + step)).profit - profit) / step
    result, zone_prices = za.solve(scenario), []
    x, share = result.allocation, result.share
    wants = (x + step < users.upper) * oracle.slope(users.fee, x + step / 9)
    saved = price + oracle.slope(zones.cost, np.maximum(share - step / 9, 0))
    for k in range(len(zones)):
        given_back = saved[k] if share[k] > zones.lower[k] + step else 0
        zone_prices.append(float(max(wants[scenario.zone_of == k].max(initial=0), given_back)))
    return price, zone_prices


@pytest.mark.parametrize("seed", range(60))
def test_prices_are_the_worth_of_one_more_unit(seed):
    scenario = instances.round_numbers(seed, (1, 1, 2))
    result = za.solve(disguise(scenario, seed % 5 != 0, seed % 5 != 1, seed % 7 == 0))
    price, zone_prices = worth_of_more(scenario)
    oracle.assert_optimal(scenario, result)
    assert result.price == pytest.approx(price, abs=1e-4)
    assert result.zone_price == pytest.approx(zone_prices, abs=1e-4)


@pytest.mark.parametrize("method", ["newton", "golden"])
def test_the_price_with_no_room_above_the_minimums(method):
    scenario = simple(fees.Custom(lambda x: 12 * x), [0], 1, costs.Linear(0.3), lower=1, upper=4)
    result = za.solve(scenario, method)
    assert result.status == "optimal"
    assert (result.price, result.zone_price[0]) == pytest.approx((11.7, 12))


@pytest.mark.parametrize(("held", "unit"), [(0, 1e-9), (0, 1), (0, 1e6), (2, 1e-9)])
@pytest.mark.parametrize(
    ("fee", "slope"),
    [
        (np.log1p, 1),
        (lambda x: np.log(1 + 3 * x), 3),
        (lambda x: 900 - (x - 30) ** 2, 60),
        (lambda x: np.minimum(5 * x, 4 + x), 5),
        (np.sqrt, np.inf),
        (lambda x: 5 + np.sqrt(x), np.inf),
        (lambda x: x**0.95, np.inf),
        (lambda x: x * np.log2(1 + 9 / x), np.inf),
    ],
)
def test_the_price_of_the_first_unit(fee, slope, held, unit):
    both = fees.Mixed([([0], fees.Custom(lambda x: fee(x / unit))), ([1], fees.Linear(0.5 / unit))])
    cost = costs.Linear(0.25 / unit)
    result = za.solve(simple(both, [0, 1], held * unit, cost, lower=[0, held * unit]))
    assert result.status == "optimal"
    assert result.price * unit == pytest.approx(slope - 0.25, rel=1e-5)


@pytest.mark.parametrize("capacity", [1e-200, 1e-12, 1e-6])
def test_tiny_capacities(capacity):
    for fee in (fees.Log(W), fees.AlphaFair(0.5, W), fees.AlphaFair(1, W)):
        scenario = simple(fee, ZONE_OF, capacity, costs.Quadratic([0.5, 1], 1))
        result, expected = za.solve(disguise(scenario)), za.solve(scenario)
        assert result.status == "optimal"
        assert result.allocation == pytest.approx(expected.allocation, abs=1e-5 * capacity)
        assert result.price == pytest.approx(expected.price, rel=1e-5)


def test_a_function_need_not_make_sense_beyond_the_capacity():
    fee = fees.Custom(lambda x: 3 * x + 0 * np.sqrt(4 - x))
    assert za.solve(simple(fee, [0], 4)).price == pytest.approx(3)


def test_a_pole_under_a_zone_bound():
    fee = fees.Custom(lambda x: -np.array([6.0, 10]) / x)
    result = za.solve(simple(fee, [0, 0], 50, costs.Linear(0.1), 0, 1, upper=[np.inf, 0.5]))
    assert (result.status, result.profit) == ("optimal", pytest.approx(-32.1))
    assert result.allocation == pytest.approx([0.5, 0.5])


def with_poles(seed):
    random = np.random.default_rng(seed)
    n, k = int(random.integers(2, 6)), int(random.integers(1, 4))
    fee = fees.AlphaFair(random.choice([1, 2, 2, 3, 8], n), random.integers(1, 11, n))
    cost = (
        costs.Congestion(1, random.choice([0.3, 2, 9], k)) if seed % 2 else costs.Linear([0.1] * k)
    )
    zone_upper, upper = random.choice([0.01, 1, 3, np.inf], k), random.choice([0.5, 2, np.inf], n)
    capacity = random.choice([1, 50, 1e6])
    return simple(fee, random.integers(0, k, n), capacity, cost, 0, zone_upper, upper=upper)


@pytest.mark.parametrize("seed", [*range(14), 57])
def test_poles_under_any_bounds(seed):
    scenario = with_poles(seed)
    result = za.solve(disguise(scenario, cost=seed % 4 == 1, with_slope=seed % 3 == 0))
    assert result.status == "optimal"
    assert result.allocation == pytest.approx(za.solve(scenario).allocation, rel=1e-4)


def with_a_dominant_user(seed):
    """The first user is held to little at a large alpha, or else pays far more than the others."""
    random = np.random.default_rng(seed)
    weight, upper = random.integers(1, 4, 4).astype(float), np.array([0.064, 100, 50, 20])
    if seed % 2:
        fee = fees.AlphaFair(random.choice([5, 10, 20]), weight)
    else:
        fee = fees.Log(weight * [10.0 ** random.integers(9, 40), 1, 1, 1])
    cost = costs.Linear([0, 0])
    return simple(fee, random.integers(0, 2, 4), random.choice([30, 100]), cost, upper=upper)


@pytest.mark.parametrize("seed", range(6))
def test_a_dominant_user_hides_no_errors(seed):
    scenario = with_a_dominant_user(seed)
    expected, custom = za.solve(scenario), disguise(scenario, cost=False, with_slope=seed % 3 == 0)
    result = za.solve(custom)
    assert result.status == "optimal"
    assert result.allocation == pytest.approx(expected.allocation, rel=1e-5)
    assert result.price == pytest.approx(expected.price, rel=1e-4, abs=0)
    for rough in (za.solve(custom, "golden"), za.solve(custom, callback=lambda _: True)):
        is_right = rough.allocation == pytest.approx(expected.allocation, rel=1e-2)
        assert is_right or rough.status != "optimal"


def test_a_constant_that_drowns_its_own_row_is_not_called_optimal():
    def fee(x):
        return [1e17, 0, 0, 0] + W * np.log1p(x)

    assert za.solve(simple(fees.Custom(fee), ZONE_OF, 16)).status == "inaccurate"
    result = za.solve(simple(fees.Custom(fee, lambda x: W / (1 + x)), ZONE_OF, 16))
    assert (result.status, result.allocation) == ("optimal", pytest.approx(2 * W - 1))


def test_noise_in_a_zone_that_gets_next_to_nothing_does_no_harm():
    cost = costs.Custom(lambda a: [150, 15_000] * (np.exp(a / 300) - 1))
    result = za.solve(simple(fees.Shannon(W), ZONE_OF, 1, cost))
    assert (result.status, result.share) == ("optimal", pytest.approx([1, 0], abs=1e-9))
