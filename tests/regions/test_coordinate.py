import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracle
import pytest
from instances import COSTS, FEES
from regional import Relay, as_result, assert_same, awkward, cut, standard

import zonealloc as za
from zonealloc.model.generate import network
from zonealloc.regions import Offer, Terms


def one_zone(fee, rate=0.0, name=None, **bounds):
    users = za.Users(fee, **bounds)
    return za.Region(users, za.Zones(za.costs.Linear([rate])), [0] * len(users), name)


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("fee", FEES)
def test_every_family_gets_the_central_answer_in_twelve_rounds(fee, cost):
    scenario = (
        network(2000) if (fee, cost) == ("quadratic", "linear") else standard(fee, cost, 2000)
    )
    regions, rows = cut(scenario, 3)
    regions[0] = Relay(regions[0])
    outcome = za.coordinate(regions, scenario.capacity)
    assert_same(outcome, rows, za.solve(scenario))
    oracle.assert_optimal(scenario, as_result(outcome, rows))
    assert len(regions[0].heard) == outcome.rounds <= 12


@pytest.mark.parametrize("width", [1, 2, 16])
def test_awkward_networks_get_the_central_answer(width):
    for seed in range(1000 * width, 1000 * width + 100):
        scenario = awkward(seed)
        regions, rows = cut(scenario, 1 + seed % 4, seed)
        try:
            central = za.solve(scenario)
        except za.InfeasibleError:
            with pytest.raises(za.InfeasibleError):
                za.coordinate(regions, scenario.capacity, prices_per_round=width)
            continue
        outcome = za.coordinate(regions, scenario.capacity, prices_per_round=width)
        assert_same(outcome, rows, central)
        assert {result.status for result in outcome.results} == {"optimal"}


@pytest.mark.parametrize("rounds", [1, 2, 3, 200])
def test_the_certificate_is_the_dual_function_at_the_reported_prices(rounds):
    scenario = network(500, 12)
    regions, rows = cut(scenario, 3)
    outcome = za.coordinate(regions, scenario.capacity, max_rounds=rounds)
    result = as_result(outcome, rows)
    oracle.assert_feasible(scenario, result)
    assert outcome.bound == pytest.approx(float(oracle.dual_bound(scenario, result)), rel=1e-12)
    assert outcome.status == ("optimal" if rounds == 200 else "iteration_limit")
    assert outcome.shares.tolist() == [result.used for result in outcome.results]


@pytest.mark.parametrize("wrap", [lambda region: region, Relay])
def test_the_rounding_of_nearly_linear_zones_is_not_taken_for_a_rise(wrap):
    for seed in range(40):
        random = np.random.default_rng(seed)
        weight, slope = 10 ** random.uniform(-16, -8, 12), random.integers(5, 9, 12)
        users = za.Users(za.fees.Quadratic(slope / (2 * weight), weight))
        cost = za.costs.Quadratic(random.integers(0, 6, 3), 10 ** random.uniform(-17, -8, 3))
        scenario = za.Scenario(users, za.Zones(cost), np.arange(12) % 3, 100)
        regions, rows = cut(scenario, 2, seed)
        outcome = za.coordinate(map(wrap, regions), 100)
        oracle.assert_optimal(scenario, as_result(outcome, rows))


def test_a_tie_across_regions_gives_every_user_the_same_part_of_its_room():
    north = one_zone(za.fees.Linear([7, 9]), 2, lower=[1, 0], upper=[11, 5])
    south = one_zone(za.fees.Linear([8.3]), 3.3, upper=30)
    outcome = za.coordinate([north, south], 16)
    assert outcome.price == pytest.approx(5)
    assert outcome.results[0].allocation == pytest.approx([3.5, 5])
    assert outcome.results[1].allocation == pytest.approx([7.5])


def test_tied_users_without_upper_bounds_get_the_same_whatever_the_counts():
    counts = [1e-3, 1, 4]
    regions = [one_zone(za.fees.Linear([5]), count=count) for count in counts]
    outcome = za.coordinate(regions, 10)
    users = za.Users(za.fees.Linear(5), count=counts)
    central = za.solve(za.Scenario(users, za.Zones(za.costs.Linear(0)), [0, 1, 2], 10))
    for result, expected in zip(outcome.results, central.allocation, strict=True):
        assert result.allocation == pytest.approx([expected])
        assert expected == pytest.approx(10 / 5.001)


def test_share_that_no_user_wants_is_spread_over_the_zones_that_are_paid_for_it():
    zones = [za.Zones(za.costs.Linear([-1]), upper=most) for most in (10, 30)]
    outcome = za.coordinate([za.Region(za.Users(za.fees.Linear([])), z, []) for z in zones], 20)
    assert outcome.shares == pytest.approx([5, 15])
    assert (outcome.price, outcome.status) == (pytest.approx(1), "optimal")


def test_no_room_and_a_steep_fee_anywhere_make_the_price_infinite():
    regions = [one_zone(za.fees.Quadratic([9]), lower=4), one_zone(za.fees.AlphaFair(0.5, [1]))]
    outcome = za.coordinate(regions, 4)
    assert (outcome.price, outcome.profit, outcome.status) == (math.inf, 56, "optimal")
    assert za.coordinate(regions, 5, warm_start=outcome).status == "optimal"


def test_a_user_left_with_minus_infinity_is_infeasible_in_its_region():
    regions = [
        one_zone(za.fees.Linear([9]), lower=4),
        one_zone(za.fees.AlphaFair(1, [1]), name="b"),
    ]
    with pytest.raises(za.InfeasibleError, match=r"region 1 \('b'\): a user .*\(row 0\)"):
        za.coordinate(regions, 4)


def test_minimums_that_fit_each_region_but_not_all():
    regions = [one_zone(za.fees.Linear([1]), name=n, lower=x) for n, x in (("a", 3), ("b", 4))]
    with pytest.raises(za.InfeasibleError, match=r"4 in region 1 \('b'\)") as caught:
        za.coordinate(regions, 5)
    assert (caught.value.shortfall, caught.value.zones) == (2, [])


def test_minimums_that_fit_up_to_rounding():
    regions = [one_zone(za.fees.Quadratic([9]), lower=x) for x in (0.1, 0.2)]
    assert za.coordinate(regions, 0.3).shares.tolist() == [0.1, 0.2]


def test_a_zone_that_cannot_hold_its_users_is_named_with_its_region():
    zones = za.Zones(za.costs.Linear(0), upper=1, names=["dock"])
    full = za.Region(za.Users(za.fees.Linear([1]), lower=3), zones, ["dock"], "port")
    with pytest.raises(za.InfeasibleError, match=r"region 0 \('port'\).*'dock'") as caught:
        za.coordinate([full], 100)
    assert (caught.value.shortfall, caught.value.zones) == (2, ["dock"])


@pytest.mark.parametrize("amount", [1e-100, 1e-9, 1e9, 1e100])
@pytest.mark.parametrize("money", [1e-100, 1, 1e100])
@pytest.mark.parametrize("linear", [False, True])
def test_units_change_nothing(amount, money, linear):
    def run(amount, money):
        values = np.random.default_rng(1).uniform(1, 9, (3, 50)) * money
        fees = [
            za.fees.Linear(v / amount) if linear else za.fees.Log(v, 1 / amount) for v in values
        ]
        return za.coordinate([one_zone(f, upper=4 * amount) for f in fees], 101 * amount)

    plain, scaled = run(1, 1), run(amount, money)
    assert scaled.price * amount / money == pytest.approx(plain.price, rel=1e-11)
    assert scaled.shares / amount == pytest.approx(plain.shares, rel=1e-11)
    assert scaled.status == "optimal"


@pytest.mark.parametrize("size", [1e-150, 1e-170, 1e154])
def test_totals_beyond_floating_point_are_refused(size):
    regions = [one_zone(za.fees.Linear([size]), upper=size) for _ in range(3)]
    with pytest.raises(za.InputError, match="other units"):
        za.coordinate(regions, 2.5 * size)


def test_the_order_of_the_regions_and_the_threads_change_no_bit():
    scenario = standard("log", "quadratic", 3000)
    regions, _ = cut(scenario, 5)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(
            lambda n: za.coordinate(regions[:: 3 - 2 * n], scenario.capacity, threads=n), (1, 2)
        )
    assert (first.price, first.profit, first.bound) == (second.price, second.profit, second.bound)


def test_a_warm_start_saves_rounds():
    scenario = standard("exponential", "linear", 3000)
    regions, rows = cut(scenario, 3)
    cold = za.coordinate(regions, scenario.capacity)
    assert za.coordinate(regions, scenario.capacity, warm_start=cold).rounds == 2
    for factor in (0.3, 1.001, 50):
        other = scenario.replace(capacity=factor * scenario.capacity)
        outcome = za.coordinate(regions, other.capacity, warm_start=cold)
        assert_same(outcome, rows, za.solve(other))


@pytest.mark.parametrize(
    ("option", "status"),
    [({"callback": lambda _: True}, "stopped"), ({"time_limit": 0}, "time_limit")],
)
def test_a_stop_gives_a_feasible_point_and_a_true_bound(option, status):
    for seed in range(60):
        scenario = awkward(seed)
        try:
            best = za.solve(scenario).profit
            outcome = za.coordinate(cut(scenario, 3)[0], scenario.capacity, **option)
        except za.InfeasibleError:
            continue
        assert outcome.status == (status if outcome.gap > 1e-10 else "optimal")
        assert outcome.used <= scenario.capacity * (1 + 1e-12)
        assert outcome.profit - 1e-9 * abs(best) <= best <= outcome.bound + 1e-9 * abs(best)


def test_the_callback_hears_of_every_round_but_the_last():
    scenario, heard = standard("linear", "linear", 1000), []
    outcome = za.coordinate(cut(scenario, 2)[0], scenario.capacity, callback=heard.append)
    assert [progress.iterations for progress in heard] == list(range(1, outcome.rounds))


def test_what_crosses_does_not_grow_with_the_users():
    def largest(users):
        relay = Relay(cut(network(users), 1)[0][0])
        za.coordinate([relay], network(users).capacity, prices_per_round=1)
        said = [reply[:6] if method == "settle" else reply for method, _, reply in relay.heard]
        return max(len(pickle.dumps(reply)) for reply in said)

    assert largest(100) == largest(100_000) < 300


def test_regions_and_outcomes_pickle():
    region = one_zone(za.fees.Quadratic([30, 42]), name="north")
    region.update(zones=za.Zones(za.costs.Linear([2])))
    copy = pickle.loads(pickle.dumps(region))
    assert repr(copy) == "<Region 'north': 2 users in 1 zones, version 1>"
    outcome = za.coordinate([copy], 50)
    stored = pickle.loads(pickle.dumps(outcome))
    assert (repr(stored), stored.versions) == (repr(outcome), [1])
    assert stored.results[0].allocation == pytest.approx([19, 31])
    for thing in (region, outcome):
        restore, (stored_format, *fields) = thing.__reduce__()
        with pytest.raises(ValueError, match="newer zonealloc"):
            restore(stored_format + 1, *fields)


def test_a_region_tells_the_size_of_its_data():
    scenario = network(100_000)
    sorted_ = za.Region(scenario.users, scenario.zones, scenario.zone_of)
    shuffled = za.Region(scenario.users, scenario.zones, scenario.zone_of[::-1])
    assert 2.4e6 <= sys.getsizeof(sorted_) < 3e6
    assert 5.2e6 <= sys.getsizeof(shuffled) < 6e6


def test_custom_functions_are_refused_by_name():
    with pytest.raises(za.InputError, match=r"fees\.Custom"):
        za.Region(za.Users(za.fees.Custom(np.sqrt)), za.Zones(za.costs.Linear(0)), [0])
    with pytest.raises(za.InputError, match=r"costs\.Custom"):
        za.Region(za.Users(za.fees.Linear(1)), za.Zones(za.costs.Custom(np.square)), [0])


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("regions", []),
        ("regions", [network(5)]),
        ("regions", one_zone(za.fees.Linear([1]))),
        ("capacity", -1),
        ("capacity", math.nan),
        ("client", "local"),
        ("tolerance", 0),
        ("warm_start", 3.0),
        ("prices_per_round", 0),
        ("max_rounds", 1.5),
        ("timeout", 5),
        ("threads", 0),
        ("callback", 1),
    ],
)
def test_bad_arguments_are_named(argument, value):
    given = {"regions": [one_zone(za.fees.Linear([1]))], "capacity": 1, argument: value}
    with pytest.raises(za.InputError) as caught:
        za.coordinate(**given)
    assert caught.value.argument == argument


def test_a_region_refuses_questions_that_make_no_sense():
    region = one_zone(za.fees.Linear([1]))
    with pytest.raises(za.InputError, match="prices"):
        region.demand(Terms(1), [math.nan])
    with pytest.raises(za.InputError, match="cheaper <= price"):
        region.settle(Terms(1), Offer(1, 2))
