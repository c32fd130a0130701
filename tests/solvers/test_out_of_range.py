"""Users whose link rate or efficiency is 0. The answer is that of the network without them."""

import itertools
import pickle

import forests
import instances
import numpy as np
import oracle
import pandas as pd
import pytest
from instances import simple

import zonealloc as za
from zonealloc import costs, fees
from zonealloc.model.users import take_users

pytestmark = pytest.mark.filterwarnings("error")
RATES = "efficiency", "link_rate"
either = pytest.mark.parametrize("rate", RATES)
FAIR, FREE = fees.AlphaFair(1), costs.Linear(0)


def cut_off(scenario, rate, lower=0):
    """With every third user out of range; without those users; and which they are."""
    users, out = scenario.users, np.arange(len(scenario.users)) % 3 == 1
    columns = {rate: np.where(out, 0, getattr(users, rate))}
    whole = forests.changed(scenario, columns | {"lower": np.where(out, lower, users.lower)})
    rest = take_users(users, np.flatnonzero(~out))
    return whole, za.Scenario(rest, scenario.zones, scenario.zone_of[~out], scenario.capacity), out


def assert_same(result, expected, out, close=1e-9):
    assert result.status == expected.status == "optimal"
    assert not result.allocation[out].any()
    assert result.profit == pytest.approx(expected.profit, rel=close)
    assert result.allocation[~out] == pytest.approx(expected.allocation, rel=close, abs=close)


@either
@pytest.mark.parametrize("zero", [0, -0.0])
@pytest.mark.parametrize("given", [np.asarray, za.borrow])
def test_the_others_share_it_all(rate, zero, given):
    scenario = simple(FAIR, [0] * 3, 1 if rate == "efficiency" else np.inf)
    users = za.Users(FAIR, **{rate: given(np.array([50.0, 20, zero]))})
    stored = pickle.loads(pickle.dumps(scenario.replace(users=users)))
    assert getattr(stored.users, rate).tolist() == [50, 20, 0]
    for result in map(za.solve, (stored, scenario.replace(users=users))):
        assert result.allocation == pytest.approx([25, 10, 0])
        assert (result.status, result.profit) == ("optimal", pytest.approx(np.log(250)))


@either
@pytest.mark.parametrize("value", [-1, 5e-324, 1e-301, np.nan])
def test_other_small_rates_are_refused(rate, value):
    with pytest.raises(za.InputError) as caught:
        za.Users(FAIR, **{rate: [0, 1, value]})
    assert (caught.value.argument, caught.value.row) == (rate, 2)


@either
@pytest.mark.parametrize("capacity", [0, 5, np.inf])
def test_nobody_need_be_in_range(rate, capacity):
    result = za.solve(simple(FAIR, [0, 1], capacity, costs.Linear(1), **{rate: 0}))
    assert (result.status, result.profit, result.allocation.tolist()) == ("optimal", 0, [0, 0])


@pytest.mark.parametrize("fee", instances.FEES)
def test_every_family_on_every_shape(fee):
    for seed, cost in enumerate(instances.COSTS):
        drawn = forests.drawn(seed, fee, cost, tree=seed > 2, radio=seed % 2)
        if seed % 3 == 1:
            drawn = forests.changed(drawn, {"upper": np.minimum(drawn.users.upper, 50)})
            drawn = forests.changed(drawn, zones={"upper": np.minimum(drawn.zones.upper, 500)})
            drawn = drawn.replace(capacity=np.inf)
        whole, rest, out = cut_off(drawn, RATES[seed // 2 % 2])
        result, expected = za.solve(whole), za.solve(rest)
        assert_same(result, expected, out)
        assert za.fit_minimums(whole) is whole
        if seed % 3 != 1:
            kept = vars(result) | {"allocation": result.allocation[~out]}
            del kept["_serial"]
            oracle.assert_optimal(rest, za.Result(**kept))
        found, known = za.bottlenecks(whole, result), za.bottlenecks(rest, expected)
        assert [b.gain for b in found] == pytest.approx([b.gain for b in known])
        found, known = (za.zone_income(s, expected.share) for s in (whole, rest))
        assert found.income == pytest.approx(known.income)


def town(fee=FAIR, parent=None):
    users = za.Users(fee, upper=[9, 9, 30, 30, 30, 4], count=[1, 2, 1, 1, 1, 1], efficiency=2)
    zones = za.Zones(costs.Linear([0.05, 0.1]), upper=[20, 6], parent=parent)
    return za.Scenario(users, zones, [0, 0, 0, 1, 1, 1], 14)


@pytest.mark.parametrize(
    ("method", "rate"),
    [("golden", "efficiency"), ("penalty", "link_rate"), ("subgradient", "efficiency")],
)
def test_every_method(rate, method):
    whole, rest, out = cut_off(town(), rate)
    result = za.solve(whole, method)
    assert not result.allocation[out].any()
    assert result.profit == pytest.approx(za.solve(rest).profit, rel=1e-5)


@pytest.mark.parametrize(("rate", "parent"), [("link_rate", None), ("efficiency", [-1, 0])])
@pytest.mark.parametrize("block", [None, 1])
@pytest.mark.parametrize("kind", ["built in", "values", "slopes"])
def test_blocks_and_custom_fees(rate, parent, block, kind):
    def value(x):
        assert ((x >= 0) & (x <= town().users.upper)).all()
        return np.log(x)

    fee = (
        FAIR
        if kind == "built in"
        else fees.Custom(value, np.reciprocal if kind == "slopes" else None)
    )
    whole, _, out = cut_off(forests.changed(town(FAIR, parent), {"fee": fee}), rate)
    rest = cut_off(town(FAIR, parent), rate)[1]
    for capacity in 13, np.inf:
        whole, rest = (s.replace(capacity=capacity) for s in (whole, rest))
        result, expected = za.solve(whole, block=block), za.solve(rest, block=block)
        assert (result.status, result.profit) == ("optimal", pytest.approx(expected.profit))
        assert not result.allocation[out].any()
        found, known = (
            za.bottlenecks(*a, block=block) for a in [(whole, result), (rest, expected)]
        )
        assert [b.gain for b in found] == pytest.approx([b.gain for b in known], rel=1e-3)


@either
def test_curves_slots_and_regions(rate):
    whole, rest, out = cut_off(town(parent=[-1, 0]), rate)
    for block in None, 1:
        options = {"skip_infeasible": True, "block": block}
        found, known = (za.capacity_curve(s, [0, 5, 50], **options) for s in (whole, rest))
        assert found.profit == pytest.approx(known.profit)
    assert_same(za.plan_slots([whole, whole]).slots[1].result, za.solve(rest), out)
    regions = [za.Region(whole.users, whole.zones, whole.zone_of) for _ in range(2)]
    assert za.coordinate(regions, 28).profit == pytest.approx(2 * za.solve(rest).profit)


@either
@pytest.mark.parametrize("capacity", [0, 14, np.inf])
@pytest.mark.parametrize("parent", [None, [-1, 0]])
def test_a_minimum_cannot_be_met_anywhere(rate, capacity, parent):
    whole = cut_off(town(parent=parent), rate, lower=2)[0].replace(capacity=capacity)
    region = za.Region(whole.users, whole.zones, whole.zone_of)
    for attempt in (
        lambda: za.solve(whole),
        lambda: za.solve(whole, block=1),
        lambda: za.zone_income(whole, [12, 5]),
        lambda: za.capacity_curve(whole, [5, 50], skip_infeasible=True),
        lambda: za.plan_slots([whole]),
        lambda: za.coordinate([region], 14),
    ):
        with pytest.raises(za.InfeasibleError, match=f"out of range, as its {rate} is 0") as caught:
            attempt()
        assert (caught.value.row, caught.value.zones, caught.value.argument) == (1, [0, 1], rate)


def test_a_large_network_whose_users_stay_unsorted():
    random = np.random.default_rng(0)
    fee, zone_of = fees.Quadratic(random.uniform(5, 9, 90_000)), random.integers(0, 30, 90_000)
    scenario = simple(fee, zone_of, 1e5, costs.Linear(1))
    whole, rest, out = cut_off(scenario, "link_rate")
    assert_same(za.solve(whole), za.solve(rest), out)
    with pytest.raises(za.InfeasibleError, match="first of 30,000 such rows"):
        za.solve(cut_off(scenario, "link_rate", lower=1e-9)[0])


@either
def test_the_error_names_a_labelled_user(rate):
    columns = {rate: pd.Series({"far": 0, "near": 5}), "lower": pd.Series({"far": 2, "near": 1})}
    users = za.Users(FAIR, names=["near", "far"], **columns)
    scenario = za.Scenario(users, za.Zones(FREE, names=["mast"]), ["mast"] * 2, 9)
    with pytest.raises(za.InfeasibleError, match=r"user 'far' in zone 'mast' .* of 2, .*fit_min"):
        za.solve(scenario)


@either
@pytest.mark.parametrize(("block", "kept"), [(None, [2.5, 0, 7.5, 3]), (2, [4, 0, 6, 3])])
def test_fitting_takes_the_whole_minimum_and_leaves_the_count(rate, block, kept):
    rates = {rate: np.where([1, 0, 1, 0], 1 if rate == "efficiency" else np.inf, 0)}
    sold = simple(FAIR, [0] * 4, 10, lower=[4, 7, 12, 3], count=[1, 2, 1, 0], **rates)
    fitted = za.fit_minimums(sold, block=block)
    assert fitted.users.lower == pytest.approx(kept)
    assert fitted.users.count.tolist() == [1, 2, 1, 0]
    assert getattr(fitted.users, rate)[1] == 0
    profit = np.log(kept[0] * kept[2])
    assert za.solve(fitted, block=block).profit == pytest.approx(profit)
    plan = za.plan_slots([sold], fit_minimums=True, block=block)
    assert plan.slots[0].result.profit == pytest.approx(profit)


@either
@pytest.mark.parametrize("lower", [0, 1])
def test_a_user_who_walks_out_of_range(rate, lower):
    usual = 1 if rate == "efficiency" else np.inf

    def terms(user, zone):
        return za.Users(FAIR, lower, **{rate: np.where((user == 1) & (zone == 1), 0, usual)})

    users, zones = za.ByZone(terms), za.Zones(FREE, upper=[6, 4])
    still = za.Mobility([1, 0], np.eye(2), [0, 1])
    plan = za.plan(users, zones, still, 10, 1)
    outcome = za.replay(plan, users, zones, [[1, 1]])
    assert outcome.profit[0, 0] == pytest.approx(np.log(4))
    assert (outcome.missed[0, 0], outcome.shortfall[0, 0]) == (lower, 0)
    assert outcome.foresight[0, 0] == pytest.approx(np.nan if lower else np.log(4), nan_ok=True)
    lost = za.Mobility([1, 1], np.eye(2), [0, 1])
    plan = za.plan(users, zones, lost, 10, 1, fit_minimums=True)
    assert za.simulate(plan, users, zones, lost, runs=1).profit[0, 0] == pytest.approx(np.log(4))


def choice_among(efficiency, fee, lower=0):
    def terms(user, zone):
        return za.Users(
            fee, np.broadcast_to(lower, len(efficiency))[user], 9, efficiency=efficiency[user, zone]
        )

    return za.ByZone(terms), za.Zones(costs.Linear([0.1, 0.2]), upper=2), np.ones(efficiency.shape)


@pytest.mark.parametrize("fee", [FAIR, fees.AlphaFair(2), fees.Quadratic(5)])
@pytest.mark.parametrize(("lower", "capacity"), [(0, 3), ([0.1, 0, 0.1, 0, 0], np.inf)])
def test_users_choose_a_zone_that_reaches_them(fee, lower, capacity):
    efficiency = np.array([[0, 0.5], [1, 0], [2, 1], [0, 0], [1, 3]])
    users, zones, options = choice_among(efficiency, fee, lower)
    choice = za.choose_zones(users, zones, options, capacity, start=[0] * 5)
    served, profits = np.array([0, 1, 2, 4]), []
    for free in itertools.product([0, 1], repeat=2):
        zone_of = np.array([1, 0, *free])
        scenario = za.Scenario(users.terms(served, zone_of), zones, zone_of, capacity)
        profits.append(za.solve(scenario).profit)
    assert choice.result.profit == pytest.approx(max(profits))
    assert choice.gap < 1e-6
    assert choice.result.allocation[3] == 0


def test_no_choice_helps_a_minimum_that_no_zone_reaches():
    with pytest.raises(za.InfeasibleError, match="no other zone") as caught:
        za.choose_zones(*choice_among(np.array([[0, 1], [1, 1], [0, 0]]), FAIR, 0.1), 9)
    assert caught.value.row == 2
