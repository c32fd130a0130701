"""Minimums that do not fit: who is blamed, and who is cut."""

import forests
import numpy as np
import oracle
import pytest
from instances import simple

import zonealloc as za
from zonealloc import Scenario, Users, Zones, costs, fees
from zonealloc.solvers import minimums

FREE = costs.Linear(0)


def overbooked(seed):
    scenario = forests.drawn(seed, "log", radio=seed % 2, tree=seed % 5 > 0)
    random = np.random.default_rng(seed)
    lower = random.choice([0, 1, 3, 10, 30], 10) * random.uniform(1, 2)
    return forests.changed(scenario, {"lower": lower, "upper": np.inf})


def check_cut(seed):
    scenario = overbooked(seed)
    fitted, asked = za.fit_minimums(scenario), scenario.users.lower
    expected = forests.filled(scenario, asked, asked)
    assert fitted.users.lower == pytest.approx(expected, rel=1e-8, abs=1e-10)
    whole = expected > asked - 1e-9
    assert (fitted.users.lower[whole] == asked[whole]).all()
    assert za.fit_minimums(fitted) is fitted
    oracle.assert_optimal(fitted, za.solve(fitted))
    return not whole.all()


def test_the_cuts_are_those_of_progressive_filling():
    assert sum(map(check_cut, range(24))) > 12


@pytest.mark.parametrize("capacity", [np.inf, 1e308, 1e9])
def test_without_a_limit_on_the_capacity_only_the_overbooked_zone_is_cut(capacity):
    users, zones = Users(fees.Log(), [6, 2, 12, 5], 50), Zones(FREE, upper=[10, 100])
    fitted = za.fit_minimums(Scenario(users, zones, [0, 0, 0, 1], capacity))
    assert fitted.users.lower.tolist() == [3, 1, 6, 5]


def test_an_infinite_capacity_cuts_as_a_huge_one_does():
    cut = 0
    for seed in range(40):
        huge = overbooked(seed).replace(capacity=1e9)
        fitted, asked = za.fit_minimums(huge.replace(capacity=np.inf)).users, huge.users.lower
        assert fitted.lower.tolist() == za.fit_minimums(huge).users.lower.tolist()
        assert fitted.count.tolist() == za.fit_minimums(huge).users.count.tolist()
        if seed < 8:
            expected = forests.filled(huge, asked, asked)
            assert fitted.lower == pytest.approx(expected, rel=1e-8, abs=1e-10)
        cut += (fitted.lower < asked).any()
    assert cut > 20


def test_a_cut_in_proportion():
    scenario = simple(fees.Log(), [0, 0, 1], 10, lower=[6, 2, 12])
    assert za.fit_minimums(scenario).users.lower.tolist() == [3, 1, 6]
    with pytest.raises(za.InfeasibleError, match=r"10 short.*fit_minimums \(--fit-minimums\)"):
        za.solve(scenario)


def test_a_solve_that_rounds_upwards_is_cut_a_little_more():
    scenario = simple(fees.Log(), [0], 10, lower=20)
    lower = minimums._cut(scenario, np.array([0.5 * (1 + 9e-13)])).users.lower
    assert 10 - 1e-10 < lower[0] <= 10


def test_airtime_cuts_only_those_who_take_it():
    scenario = simple(fees.Log(), [0] * 3, 99, lower=[10, 5, 7], link_rate=[10, 5, np.inf])
    assert za.fit_minimums(scenario).users.lower.tolist() == [5, 2.5, 7]


def test_minimums_stay_below_an_infinite_cost():
    scenario = simple(fees.Log(), [0, 1], 99, costs.Congestion(1, 10), lower=[10, 9.9999])
    fitted = za.fit_minimums(scenario)
    assert fitted.users.lower.tolist() == pytest.approx([9.99, 9.9999], rel=1e-14)
    assert za.solve(fitted).status == "optimal"


@pytest.mark.parametrize("fee", [fees.AlphaFair(1), fees.Custom(np.log)])
@pytest.mark.parametrize("asked", [4, 7])
def test_a_row_that_gets_nothing_and_cannot_bear_it_is_left_out(fee, asked):
    """Zone 1 is full, and so is 2 below it. Zone 3 has a share of its own, and 4 no airtime."""
    zones = Zones(FREE, [0, 0, 0, 1, 0], [99, 5, 9, 9, 9], parent=[-1, 0, 1, 1, 0], airtime=0)
    users = Users(fee, [asked, 0, 0, 0, 0, 0], link_rate=[np.inf] * 5 + [9])
    scenario = Scenario(users, zones, [1, 1, 2, 3, 4, 4], 20)
    with pytest.raises(za.InfeasibleError, match="fit_minimums"):
        za.solve(scenario)
    fitted = za.fit_minimums(scenario)
    assert fitted.users.count.tolist() == [1, 0, 0, 1, 1, 0]
    assert za.solve(fitted).allocation == pytest.approx([4, 0, 0, 1, 9, 0])


def test_the_zones_own_minimums_are_not_cut():
    zones = Zones(FREE, [0, 4, 4], [6, 9, 9], ["hill", "a", "b"], parent=[None, "hill", "hill"])
    scenario = Scenario(Users(fees.Log(), 1), zones, ["a"], 99)
    for call in za.solve, za.fit_minimums:
        with pytest.raises(za.InfeasibleError, match=r"'hill' needs 8 but may have 6$"):
            call(scenario)


@pytest.mark.parametrize(
    ("hill", "blamed", "shortfall"), [(8, ["mast"], 6), (5, ["mast", "hill"], 8)]
)
def test_the_deepest_zone_is_blamed_first_and_nothing_twice(hill, blamed, shortfall):
    names = ["core", "hill", "mast"]
    zones = Zones(FREE, upper=[9, hill, 4], names=names, parent=[None, "core", "hill"])
    users = Users(fees.Log(), [20, 3], efficiency=[2, 1])
    with pytest.raises(za.InfeasibleError, match="zone 'mast' needs 10 but may have 4") as caught:
        za.solve(Scenario(users, zones, ["mast", "hill"], 99))
    assert (caught.value.zones, caught.value.shortfall) == (blamed, shortfall)


def test_the_advice_is_for_those_who_have_a_scenario():
    users, zones = Users(fees.Log([1]), 5), Zones(costs.Linear([0]), upper=3)
    for call in (
        lambda: za.plan(users, zones, za.Mobility([0], [[1]], [0]), 9, 1),
        lambda: za.solve_overlapping(users, zones, [[1]], 9),
        lambda: za.choose_zones(users, zones, [[1]], 9),
    ):
        with pytest.raises(za.InfeasibleError, match=r"may have 3$"):
            call()
