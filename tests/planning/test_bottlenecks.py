"""Each gain that is listed is what solving again with the raised limit earns."""

import forests
import instances
import limits
import numpy as np
import pytest

import zonealloc as za

F, FREE = za.fees, za.costs.Linear(0)


def town(capacity=np.inf):
    names, parent = ["core", "A", "B", "C"], [None, "core", "core", None]
    zones = za.Zones(FREE, 0, [100, 50, 50, 20], names, parent=parent)
    return za.Scenario(za.Users(F.Linear([10, 9, 5])), zones, names[1:], capacity)


def listed(scenario, **options):
    found = za.bottlenecks(scenario, za.solve(scenario, **options), block=options.get("block"))
    return [(b.kind, b.at, b.gain, [at for _, at in b.together], b.joint_gain) for b in found]


def figures(found):
    return [(b.gain, b.joint_gain) for b in found]


def test_a_unit_that_comes_from_a_sibling_earns_only_the_difference():
    assert listed(town()) == [
        ("zone", "C", 5, [], 5),
        ("zone", "A", 1, ["core"], 10),
        ("zone", "B", 0, ["core"], 9),
    ]


def test_equal_links_in_a_row_are_listed_together_and_a_slack_one_between_them_is_not():
    zones = za.Zones(za.costs.Linear(1), upper=[50, 50, 80, 50], parent=[-1, 0, 1, 2])
    scenario = za.Scenario(za.Users(F.AlphaFair(1, 500)), zones, [3], 50)
    assert listed(scenario) == [("zone", 3, 0, [1, 0, None], pytest.approx(10 - 4))]


def test_airtime_that_runs_out_at_the_zones_limit_is_listed_with_it():
    users, zones = za.Users(F.Linear([3, 2]), link_rate=[40, 10]), za.Zones(FREE, upper=[40])
    scenario = za.Scenario(users, zones, [0, 0], np.inf)
    (found,) = za.bottlenecks(scenario, za.solve(scenario))
    assert found == za.Bottleneck("airtime", 0, 0, 1 / 40, (("zone", 0),), 3)


def test_a_limit_that_the_demand_just_fills_earns_nothing():
    zones = za.Zones(za.costs.Linear(0.02), upper=[0.1 + 1000.2 - 0.02])
    assert listed(za.Scenario(za.Users(F.Quadratic([0.1, 1000.2])), zones, [0, 0], np.inf)) == []


def test_a_user_with_an_infinite_slope_behind_a_shut_limit():
    users = za.Users(F.AlphaFair(0.5), link_rate=[np.inf, 9, 9])
    zones = za.Zones(FREE, upper=[0, 5, 0], airtime=[1, 0, 0])
    assert listed(za.Scenario(users, zones, [0, 1, 2], np.inf)) == [
        ("zone", 0, np.inf, [], np.inf),
        ("airtime", 1, np.inf, [], np.inf),
        ("airtime", 2, 0, [2], np.inf),
    ]


def test_on_round_trees_no_gain_is_false_and_none_is_missing():
    alone, joint = np.sum([limits.confirm(limits.round_tree(seed)) for seed in range(30)], axis=0)
    assert alone > 30 and joint > 10


@pytest.mark.parametrize(("unit", "money"), [(1e9, 1e-6), (1e-9, 3e7)])
def test_the_units_make_no_difference(unit, money):
    for seed in range(20):
        pair = limits.round_tree(seed), limits.round_tree(seed, money=money, unit=unit)
        plain, scaled = (za.bottlenecks(each, za.solve(each)) for each in pair)
        assert [(b.kind, b.at, b.together) for b in scaled] == [
            (b.kind, b.at, b.together) for b in plain
        ]
        assert np.multiply(figures(scaled), unit / money) == pytest.approx(np.array(figures(plain)))


def test_in_blocks_a_gain_is_that_of_one_more_block():
    assert sum(limits.confirm_blocks(seed) for seed in range(15)) > 15


@pytest.mark.parametrize("with_slope", [False, True])
@pytest.mark.parametrize("seed", [1, 3, 7])
def test_custom_functions_gain_as_their_built_in_twins(seed, with_slope):
    twin = limits.round_tree(seed)
    custom = forests.changed(twin, {"fee": instances.disguised(twin.users.fee, with_slope)})
    expected, found = (figures(za.bottlenecks(each, za.solve(each))) for each in (twin, custom))
    assert expected and np.array(found) == pytest.approx(np.array(expected), rel=1e-4)


def test_a_method_that_works_to_a_tolerance_gets_the_exact_gains():
    zones = za.Zones(za.costs.Linear([1, 2, 1]), upper=[10, 20, 99])
    scenario = za.Scenario(za.Users(F.Quadratic([30, 42, 25])), zones, [0, 1, 2], 45)
    expected = [("zone", 1, pytest.approx(23)), ("zone", 0, pytest.approx(20))]
    assert [row[:3] for row in listed(scenario, method="golden")] == expected


def test_no_gain_is_stated_without_a_proof():
    scenario = limits.round_tree(1)
    stopped = za.solve(scenario, time_limit=0)
    with pytest.raises(za.InputError, match="time_limit"):
        za.bottlenecks(scenario, stopped)
    for other in town(60), forests.changed(town(), zones={"upper": [200, 90, 90, 90]}):
        with pytest.raises(za.InputError, match="not the optimum of this scenario"):
            za.bottlenecks(town(), za.solve(other))
    with pytest.raises(za.InputError, match="differ in number"):
        za.bottlenecks(scenario, za.solve(town()))


def test_a_plans_gains_are_those_of_raising_the_limit_in_every_slot():
    assert sum(limits.confirm_plan(seed) for seed in range(8)) > 15


def test_a_plans_gains_are_those_of_the_minimums_that_were_left():
    zones = za.Zones(FREE, upper=[4, 9])
    sold = za.Scenario(za.Users(F.Linear([5, 2]), lower=[8, 0]), zones, [0, 1], 10)
    plan = za.plan_slots([sold, sold], fit_minimums=True)
    assert figures(za.bottlenecks([sold, sold], plan)) == [(6, 6)]
    with pytest.raises(za.InputError, match="2 solved slots, and 1 are among"):
        za.bottlenecks([sold], plan)


def test_another_block_size_or_an_unproven_result_is_refused():
    users = za.Users(za.fees.Quadratic([50, 40]))
    limited = za.Scenario(users, za.Zones(za.costs.Linear([0]), upper=30), [0, 0], np.inf)
    with pytest.raises(za.InputError, match="in blocks of 2, not of 7"):
        za.bottlenecks(limited, za.solve(limited, block=2), block=7)
    free = za.Scenario(users, za.Zones(za.costs.Linear(0), parent=[-1, 0]), [0, 1], 5)
    with pytest.raises(za.InputError, match="status is time_limit"):
        za.bottlenecks(free, za.solve(free, time_limit=0))
