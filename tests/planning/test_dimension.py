"""What to buy: worked cases, the arguments, and the errors."""

import _thread
import math
import pickle
import signal
import threading

import instances
import numpy as np
import pandas as pd
import purchases
import pytest

import zonealloc as za
from zonealloc.planning.buying import search

FREE = za.costs.Linear(0)


def hour(demand, upper=(10,), names=("mast",), capacity=math.inf, lower=0, **more):
    """One user in the last of some zones, who pays 2 (demand - x) for a further unit."""
    zones = za.Zones(FREE, upper=upper, names=names, **more)
    return za.Scenario(za.Users(za.fees.Quadratic([demand]), lower), zones, names[-1:], capacity)


def test_a_purchase_serves_all_hours_by_their_weights():
    hours, offer = [hour(20), hour(30)], za.Upgrades("zone", "mast", 12)
    found = za.dimension(hours, offer, [2, 1])  # 4 (10 - u) + 2 (20 - u) = 12 needs u above 10
    assert found.bought == pytest.approx([14]) and found.budget_price == 0
    assert [s.zones.upper[0] for s in found.scenarios] == pytest.approx([24, 24])
    assert [r.allocation[0] for r in found.results] == pytest.approx([20, 24])
    assert (found.spent, found.gain) == pytest.approx((168, 200 + 364 - 168))
    assert found.profit == pytest.approx(found.bound) and found.status == "optimal"


@pytest.mark.parametrize(("budget", "bought"), [(0, 0), (1e-9, 1e-9 / 4), (20, 5), (72, 18)])
def test_the_price_of_the_budget_is_what_a_further_unit_gains(budget, bought):
    found = za.dimension(hour(30), za.Upgrades("zone", "mast", 4), budget=budget)
    assert found.bought == pytest.approx([bought], abs=1e-11) and found.spent <= budget
    assert found.budget_price == pytest.approx(2 * (20 - bought) / 4 - 1, abs=1e-6)
    assert found.status == "optimal"


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("count", [1, 6])
def test_limits_in_series_are_raised_together(whole, count):
    chain = hour(30, (10, 10), ("hub", "mast"), 10, parent=[None, "hub"])
    offers = za.Upgrades(
        ["zone", "zone", "capacity"], ["hub", "mast", None], [2, 3, 5], whole=whole
    )
    found = za.dimension([chain] * count, offers, 1 / count)
    assert found.bought == pytest.approx([15] * 3) and found.status == "optimal"


def test_of_several_offers_for_one_limit_the_cheaper_goes_first():
    offers = za.Upgrades("zone", "mast", [10, 4, 0], [1, 2, 1], most=[math.inf, 3, 2])
    assert za.dimension(hour(30), offers).bought.tolist() == [pytest.approx(7), 3, 2]


@pytest.mark.parametrize("whole", [False, True])
def test_no_more_of_a_free_offer_is_taken_than_is_used(whole):
    found = za.dimension(hour(30), za.Upgrades("zone", "mast", 0, 5, whole=whole))
    assert found.bought == pytest.approx([4])


def test_a_limit_that_is_down_stays_down_and_a_new_one_rises():
    offer = za.Upgrades("zone", "mast", 10)
    failing = za.dimension([hour(30), hour(30, (0,))], offer)
    assert [s.zones.upper[0] for s in failing.scenarios] == pytest.approx([25, 0])
    new = za.dimension([hour(30, (0,))] * 2, offer)
    assert [s.zones.upper[0] for s in new.scenarios] == pytest.approx([27.5, 27.5])


def test_airtime_is_bought():
    users = za.Users(za.fees.Quadratic([30]), link_rate=10)
    found = za.dimension(za.Scenario(users, za.Zones(FREE), [0]), za.Upgrades("airtime", 0, 100))
    assert found.bought == pytest.approx([1.5]) and found.results[0].allocation == pytest.approx(25)


def test_whole_and_fractional_offers_share_a_budget():
    offers = za.Upgrades("zone", "mast", [16, 4], [8, 1], most=[1, math.inf], whole=[True, False])
    found = za.dimension(hour(30), offers, budget=24)
    assert found.bought == pytest.approx([1, 2]) and found.status == "optimal"
    assert found.budget_price == pytest.approx(2 * 10 / 4 - 1)


def test_scenarios_may_list_their_zones_in_any_order():
    hours = [hour(30, (10, 7), ("a", "b")), hour(30, (7, 10), ("b", "a"))]
    found = za.dimension(hours, za.Upgrades("zone", ["a", "b"], [10, 20]))
    assert found.bought == pytest.approx([15, 13])
    assert found.scenarios[1].zones.upper == pytest.approx([20, 25])


def test_nothing_on_offer_or_nothing_worth_buying_is_optimal():
    for offers in za.Upgrades("zone", [], []), za.Upgrades("zone", "mast", 50, whole=True):
        found = za.dimension(hour(30), offers)
        assert (found.status, found.gain, found.gap, found.spent) == ("optimal", 0, 0, 0)


def test_users_without_a_bound_get_far_more_than_today():
    fair = za.Scenario(za.Users(za.fees.AlphaFair(1, [1e6])), za.Zones(FREE, upper=1), [0])
    for scenario in fair, instances.disguise(fair, cost=False, with_slope=True):
        found = za.dimension(scenario, za.Upgrades("zone", 0, 2))
        assert found.status == "optimal" and found.bought == pytest.approx([5e5], rel=1e-2)
        assert found.gain == pytest.approx(1e6 * math.log(5e5) - 2 * (5e5 - 1), rel=1e-6)


@pytest.mark.parametrize("custom", [False, True])
def test_a_purchase_that_pays_without_end_is_refused(custom):
    scenario = za.Scenario(za.Users(za.fees.Linear([3])), za.Zones(FREE, upper=1), [0])
    scenario = instances.disguise(scenario, cost=False, with_slope=True) if custom else scenario
    with pytest.raises(za.InputError, match="give a budget"):
        za.dimension(scenario, za.Upgrades("zone", 0, 2))
    with pytest.raises(za.InputError, match=r"this offer is free.*row 1"):
        za.dimension(scenario, za.Upgrades("zone", 0, [2, 0]), budget=5)


def ring(demand, paths):
    ends = {"source": list("abc"), "target": list("bca"), "two_way": True}
    links = za.Links(0, names=["ab", "bc", "ca"], **ends)
    routes = za.Routes.between(links, "a", ["c"], "any")
    if paths != "any":
        routes = za.Routes(links, [["ab", "bc"], ["ca"]], [0, 0])
    return za.Scenario(za.Users(za.fees.Linear(0), [demand], demand), routes=routes)


@pytest.mark.parametrize("paths", [2, "any"])
@pytest.mark.parametrize(("whole", "bought"), [(False, [0.7, 0.7, 0]), (True, [0, 0, 2])])
def test_minimums_equal_to_demands_give_the_cheapest_network(paths, whole, bought):
    offers = za.Upgrades("link", ["ab", "bc", "ca"], [5, 5, 4.5], [10, 10, 4], whole=whole)
    question = [ring(3, paths), ring(7, paths)], offers
    found = za.dimension(*question)
    assert found.bought == pytest.approx(bought) and found.status == "optimal"
    assert (found.profit, found.gain) == (-found.spent, math.inf)
    exact = za.dimension(*question, budget=found.spent)
    assert exact.bought == pytest.approx(bought) and exact.status == "optimal"
    with pytest.raises(za.InfeasibleError, match=f"need a budget of {found.spent:.9g}") as caught:
        za.dimension(*question, budget=6)
    assert caught.value.shortfall == pytest.approx(found.spent - 6)


def test_offers_that_fall_short_are_told_by_limit_and_scenario():
    hours = [hour(30), hour(30, lower=18)]
    told = "even with all that is offered, in scenario 1.*'mast' needs 18 but may have 15"
    with pytest.raises(za.InfeasibleError, match=told) as caught:
        za.dimension(hours, za.Upgrades("zone", "mast", 1, most=5))
    assert (caught.value.zones, caught.value.scenario, caught.value.shortfall) == (["mast"], 1, 3)
    assert za.dimension(hours, za.Upgrades("zone", "mast", 99, most=8)).bought.tolist() == [8]


def test_a_scenario_of_no_weight_only_has_to_fit():
    found = za.dimension([hour(12), hour(90, lower=14)], za.Upgrades("zone", "mast", 1), [1, 0])
    assert found.bought == pytest.approx([4]) and found.profit == pytest.approx(144 - 4)


def test_a_new_site_under_proportional_fairness():
    zones = za.Zones(FREE, upper=[20, 0], names=["old", "new"])
    scenario = za.Scenario(za.Users(za.fees.AlphaFair(1), upper=[50, 50]), zones, ["old", "new"])
    radio, fibre = (za.Upgrades("zone", "new", 3, 25, whole=whole) for whole in (True, False))
    assert za.dimension(scenario, radio).bought.tolist() == [1]
    assert za.dimension(scenario, fibre).bought == pytest.approx([1 / 3])
    with pytest.raises(za.InfeasibleError, match="need a budget of 3"):
        za.dimension(scenario, radio, budget=2)
    with pytest.raises(za.InfeasibleError, match="any larger budget"):
        za.dimension(scenario, fibre, budget=0)
    with pytest.raises(za.InfeasibleError, match="all that is offered, a user in zone 'new'"):
        za.dimension(scenario, za.Upgrades("zone", "old", 3))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("money", [1e-9, 1e9])
@pytest.mark.parametrize("whole", [False, True])
def test_units_do_not_matter(unit, money, whole):
    def solved(unit, money):
        zones = za.Zones(FREE, upper=np.array([30, 10, 10]) * unit, parent=[-1, 0, 0])
        fees = (za.fees.Log(np.array(pay) * money, 1 / unit) for pay in ([90, 40], [20, 70]))
        hours = [za.Scenario(za.Users(fee), zones, [1, 2]) for fee in fees]
        cost, adds = np.array([7, 5, 4]) * money, np.array([20, 8, 6]) * unit
        return za.dimension(
            hours, za.Upgrades("zone", range(3), cost, adds, whole=whole), 1, 30 * money
        )

    found, plain = solved(unit, money), solved(1, 1)
    assert found.status == "optimal" and found.bought == pytest.approx(plain.bought, rel=1e-9)
    assert found.gain == pytest.approx(money * plain.gain, rel=1e-9)


@pytest.mark.parametrize("whole", [False, True])
def test_custom_functions_give_what_built_in_ones_do(whole):
    zones = za.Zones(za.costs.Quadratic(1, [0.1, 0.2]), upper=[10, 6])
    hours = [
        za.Scenario(za.Users(za.fees.Log([pay, 90]), upper=60), zones, [0, 1]) for pay in (70, 200)
    ]
    offers = za.Upgrades("zone", [0, 1], [6, 5], 2, whole=whole)
    plain = za.dimension(hours, offers, budget=25)
    found = za.dimension([instances.disguise(s, with_slope=True) for s in hours], offers, budget=25)
    assert found.status == "optimal" and found.gain == pytest.approx(plain.gain, rel=1e-6)
    assert found.budget_price == pytest.approx(plain.budget_price, rel=1e-2)


def test_a_link_that_is_paid_to_carry_is_raised_beyond_its_load():
    links = za.Links([10], za.costs.Quadratic(-8, 0.1))
    scenario = za.Scenario(za.Users(za.fees.Quadratic([5])), routes=za.Routes(links, [[0]]))
    found = za.dimension(scenario, za.Upgrades("link", 0, 2), tolerance=1e-6)
    assert found.status == "optimal" and found.gain == pytest.approx(40, rel=1e-6)


def knapsack(size=30):
    rng = np.random.default_rng(1)
    users = za.Users(za.fees.Quadratic(rng.uniform(12, 30, size)))
    scenario = za.Scenario(users, za.Zones(FREE, upper=np.full(size, 10)), np.arange(size))
    cost = rng.integers(20, 60, size)
    return scenario, za.Upgrades("zone", range(size), cost, 15, most=1, whole=True), 1, 200


def test_a_knapsack_equals_its_dynamic_programme():
    scenario, offers, _, budget = question = knapsack()
    lacking, best = scenario.users.fee.demand - 10, np.zeros(budget + 1)
    gains = lacking**2 - (lacking - 15).clip(0) ** 2 - offers.cost
    for gain, cost in zip(gains, offers.cost.astype(int), strict=True):
        best[cost:] = np.maximum(best[cost:], best[:-cost] + gain)
    found = za.dimension(*question)
    assert found.status == "optimal" and found.gain == pytest.approx(best[-1], rel=1e-12)


def test_a_problem_too_large_for_tangents_is_searched_until_it_is_stopped(monkeypatch):
    monkeypatch.setattr(search, "_MOST_ROWS", 0)
    best = za.dimension(*knapsack(), time_limit=math.inf)
    found = za.dimension(*knapsack(), callback=lambda state: state.iterations >= 150)
    assert (found.status, found.iterations) == ("stopped", 150)
    assert found.gain >= 0.98 * best.gain and found.bound > best.profit
    assert found.gap == pytest.approx((found.bound - found.profit) / found.gain)


@pytest.mark.parametrize("whole", [0, 8])
@pytest.mark.parametrize("seed", range(10))
def test_a_search_that_ends_early_has_a_feasible_plan_and_a_true_bound(seed, whole):
    question = purchases.draw(seed, whole)
    try:
        best = za.dimension(*question)
    except za.InfeasibleError:
        return
    stops = {"time_limit": 0}, {"callback": lambda state: state.iterations >= 4}
    for stop, status in zip(stops, ("time_limit", "stopped"), strict=True):
        found, blur = za.dimension(*question, **stop), 1e-9 * (abs(best.profit) + 1)
        assert found.profit - blur <= best.profit <= found.bound + blur
        assert found.spent <= question[3] * (1 + 1e-12) and not (found.bought % 1 * whole).any()
        assert found.status == ("optimal" if found.gap <= (1e-6 if whole else 1e-9) else status)


def test_ctrl_c_does_not_wait_for_highs(monkeypatch):
    released, returned = threading.Event(), []

    def endless(*arguments, **options):
        _thread.interrupt_main()
        returned.append(released.wait(20))

    monkeypatch.setattr("scipy.optimize.milp", endless)
    # A job in the background starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            za.dimension(*knapsack())
        assert not returned
    finally:
        released.set()
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("lower", "weights", "bought"), [(0, 1, 10), (15, 0, 5)], ids=["for profit", "for minimums"]
)
def test_a_vast_limit_in_one_scenario_does_not_blur_the_rise_in_another(lower, weights, bought):
    def scenario(lower, upper):
        users = za.Users(za.fees.Quadratic([30]), lower=lower)
        return za.Scenario(users, za.Zones(za.costs.Linear([0]), upper=upper), [0])

    offer = za.Upgrades("zone", 0, 20)
    found = za.dimension([scenario(lower, 10), scenario(0, 1e15)], offer, weights)
    assert found.status == "optimal" and found.bought == pytest.approx([bought])


def test_what_a_callback_raises_is_raised():
    with pytest.raises(ZeroDivisionError):
        za.dimension(hour(30), za.Upgrades("zone", "mast", 4), callback=lambda state: 1 / 0)


def over(links):
    return za.Scenario(za.Users(za.fees.Quadratic([5])), routes=za.Routes(links, [[0]]))


@pytest.mark.parametrize(
    ("scenarios", "told"),
    [
        ([hour(1), hour(1, names=("tower",))], "scenario 1 lacks the zone 'mast' of scenario 0"),
        ([hour(1), hour(1, (1, 1), ("b", "mast"))], "scenario 0 lacks the zone 'b' of scenario 1"),
        ([hour(1), over(za.Links([1]))], "only one of the scenarios 0 and 1 has names"),
        ([over(za.Links([1])), over(za.Links([1, 1]))], "links, but scenario 1 has 2"),
        ([over(za.Links(1, source=[a], target=["z"])) for a in "xy"], r"link 0 joins \('x', 'z'\)"),
        ([], "scenarios is empty"),
        ([hour(1), None], "must be a zonealloc.Scenario"),
    ],
)
def test_scenarios_that_do_not_match_are_told_by_name(scenarios, told):
    with pytest.raises(za.InputError, match=told):
        za.dimension(scenarios, za.Upgrades("capacity", None, 1))


@pytest.mark.parametrize(
    ("offers", "options", "told"),
    [
        ((["capacity", "zone"], [0, "mats"], 1), {}, r"did you mean 'mast'\? \(row 1\)"),
        (("link", 0, 1), {}, "for a link, but there are none"),
        (("radio", 0, 1), {}, "kind must be one of"),
        (("zone", None, 1), {}, "cannot name a zone"),
        (("zone", "mast", -1), {}, "cost must not be negative"),
        (("zone", ["mast"], [1, 2]), {}, "cost has length 2"),
        (("zone", "mast", 1), {"weights": [1, 1]}, "weights has length 2"),
        (("zone", "mast", 1), {"budget": -1}, "budget must not be negative"),
        (("zone", "mast", 1), {"tolerance": 0}, "tolerance must be above 0"),
        (("zone", "mast", 1), {"callback": 3}, "callback must be callable"),
        (("zone", "mast", 1), {"threads": 0}, "threads must be a whole number"),
    ],
)
def test_bad_arguments_are_named(offers, options, told):
    with pytest.raises(za.InputError, match=told):
        za.dimension(hour(30), za.Upgrades(*offers), **options)


def test_labelled_offers_are_not_paired_against_their_labels():
    table = pd.DataFrame({"at": ["a", "b"], "cost": [10, 20]}, index=["radio", "fibre"])
    offers = pickle.loads(pickle.dumps(za.Upgrades("zone", table["at"], table["cost"])))
    assert (offers.at, offers.cost.tolist()) == (("a", "b"), [10, 20])
    with pytest.raises(za.InputError, match="cost has the label 'fibre'"):
        za.Upgrades("zone", table["at"], table["cost"][::-1])
    with pytest.raises(za.InputError, match="bought has the label 'fibre'"):
        offers.apply(hour(30, (1, 1), ("a", "b")), table["cost"][::-1])
    hours = pd.Series([hour(20), hour(30)], ["day", "night"])
    with pytest.raises(za.InputError, match="weights has the label 'night'"):
        za.dimension(hours, za.Upgrades("zone", "mast", 1), pd.Series([1, 2], ["night", "day"]))
