"""With routes, each gain that is listed is what solving again with the raised limits earns."""

import dataclasses

import numpy as np
import pytest
from round_meshes import KINDS, round_mesh

import zonealloc as za
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.routes import with_links

F, H = za.fees, za.costs
# Far below any distance between two kinks of a round network's profit.
NUDGE = 1e-4


def raised(scenario, steps):
    zones, links = scenario.zones, scenario.routes.links
    limits = {"zone": zones.upper, "airtime": zones.airtime, "link": links.upper}
    limits = {kind: np.array(v) for kind, v in (limits | {"capacity": [scenario.capacity]}).items()}
    for (kind, at), step in steps.items():
        limits[kind][at or 0] += step
    return scenario.replace(
        zones=unchecked_copy(zones, upper=limits["zone"], airtime=limits["airtime"]),
        routes=with_links(scenario.routes, unchecked_copy(links, upper=limits["link"])),
        capacity=limits["capacity"][0],
    )


def confirm(scenario):
    """Returns how many limits are listed, and how many of them with others."""
    result = za.solve(scenario)
    found = {(b.kind, b.at): b for b in za.bottlenecks(scenario, result)}

    def earned(*limits):
        steps = {limit: NUDGE * (found[limit].step if limit in found else 1) for limit in limits}
        return pytest.approx(
            (za.solve(raised(scenario, steps)).profit - result.profit) / NUDGE, 1e-3, 1e-3
        )

    links, zones = scenario.routes.links, scenario.zones
    full = [("link", int(k)) for k in np.flatnonzero(result.link_load >= links.upper - 1e-6)]
    full += [("zone", int(k)) for k in np.flatnonzero(result.share >= zones.upper - 1e-6)]
    full += [("airtime", int(k)) for k in np.flatnonzero(result.airtime_price)]
    for limit in {*full, *found}:
        assert (found[limit].gain if limit in found else 0) == earned(limit), limit
    joint = [(limit, b) for limit, b in found.items() if b.together]
    for limit, b in joint:
        if all(other[0] != "airtime" or other in found for other in b.together):
            assert b.joint_gain == earned(limit, *b.together), limit
    return len(found), len(joint)


def listed(scenario):
    found = za.bottlenecks(scenario, za.solve(scenario))
    return [
        (b.at, round(b.gain, 9), [at for _, at in b.together], round(b.joint_gain, 9))
        for b in found
    ]


def network(limits, paths, fee, route=None, cost=None, **users):
    links = za.Links(limits, cost, list("abcdefg")[: len(limits)])
    routes = za.Routes(links, [list(path) for path in paths], route)
    return za.Scenario(za.Users(fee, **users), routes=routes)


@pytest.mark.parametrize("paths", KINDS)
def test_on_round_meshes_no_gain_is_false_and_none_is_missing(paths):
    alone, joint = np.sum([confirm(round_mesh(seed, paths)) for seed in range(12)], axis=0)
    assert alone > 20 and joint > 1


@pytest.mark.parametrize(("unit", "money"), [(1e12, 1e-6), (1e-12, 3e7)])
def test_the_units_make_no_difference(unit, money):
    for seed in range(8):
        paths = KINDS[seed // 2]
        pair = round_mesh(seed, paths), round_mesh(seed, paths, unit=unit, money=money)
        plain, scaled = (
            {(b.kind, b.at): b.gain for b in za.bottlenecks(each, za.solve(each)) if b.gain}
            for each in pair
        )
        assert {at: gain * unit / money for at, gain in scaled.items()} == pytest.approx(plain)


def test_where_the_prices_are_unique_they_are_the_gains():
    ring = network([10, 10, 6], ["ab", "bc", "ca"], F.AlphaFair(1, 42), cost=H.Linear(1))
    assert listed(ring) == [("c", 10, [], 10), ("a", 2, [], 2), ("b", 2, [], 2)]


def test_equal_links_in_series_are_listed_once_without_the_slack_one_between():
    line = network([5, 9, 5, 5], ["abcd"], F.AlphaFair(1, 50))
    assert listed(line) == [("a", 0, ["c", "d"], 10)]


def test_a_link_that_the_demand_just_fills_earns_nothing():
    fee, cost = F.Quadratic([0.1, 1000.2]), H.Linear(0.02)
    assert listed(network([0.1 + 1000.2 - 0.02], "aa", fee, cost=cost)) == []


def test_a_link_that_is_down():
    assert listed(network([0, 4], ["a", "b"], F.Log(10), [0, 0])) == [
        ("a", 2, [], 2),
        ("b", 2, [], 2),
    ]
    assert listed(network([0, 0, 0], ["a", "bc"], F.AlphaFair(0.5))) == [
        ("a", np.inf, [], np.inf),
        ("b", 0, ["c"], np.inf),
    ]


def test_a_link_with_a_negative_cost_earns_without_users():
    assert listed(network([5], "a", F.Linear(3), cost=H.Linear(-2), upper=1)) == [("a", 2, [], 2)]


def test_custom_functions_gain_as_their_built_in_twins():
    fee, cost = F.Custom(lambda x: 42 * np.log(x)), H.Custom(lambda load: load)
    ring = network([10, 10, 6], ["ab", "bc", "ca"], fee, cost=cost)
    gains = {b.at: b.gain for b in za.bottlenecks(ring, za.solve(ring))}
    assert gains == pytest.approx({"a": 2, "b": 2, "c": 10}, rel=1e-3)


def test_no_gain_is_stated_for_another_scenarios_result():
    fee = F.Linear([3, 2])
    scenario = network([5, 4], ["ab", "a"], fee)
    for other in (
        network([6, 4], ["ab", "a"], fee),
        network([5, 3], ["ab", "a"], fee),
        network([5, 4], ["a", "ab"], fee),
        network([5, 4], ["ab", "a"], F.Linear([3, 1])),
    ):
        with pytest.raises(za.InputError, match="not the optimum of this scenario"):
            za.bottlenecks(scenario, za.solve(other))
    plain = za.Scenario(za.Users(fee), capacity=5)
    for one, other in (scenario, plain), (plain, scenario):
        with pytest.raises(za.InputError, match="its links differ in number"):
            za.bottlenecks(one, za.solve(other))


def test_a_rough_result_gets_the_exact_gains():
    ring = network([10, 10, 6], ["ab", "bc", "ca"], F.AlphaFair(1, 42))
    result = za.solve(ring)
    rough = dataclasses.replace(result, link_price=result.link_price * 1.001)
    assert [b.gain for b in za.bottlenecks(ring, rough)] == pytest.approx([11, 3, 3])


def test_gains_add_up_over_a_plan():
    day = [network(limits, ["ab"], F.Linear(3)) for limits in ([4, 5], [5, 5], [4, 5])]
    day.append(za.Scenario(za.Users(F.Linear([3])), capacity=1))
    (found,) = za.bottlenecks(day, za.plan_slots(day))
    assert (found.at, found.together) == ("a", (("link", "b"),))
    assert (found.gain, found.joint_gain) == pytest.approx((6, 9))
    day[1] = network([5, 5, 5], ["ab"], F.Linear(3))
    with pytest.raises(za.InputError, match="the links differ from those of an earlier slot"):
        za.bottlenecks(day, za.plan_slots(day))


def test_a_steep_user_who_is_cut_off_gains_infinitely_from_either_link():
    links = za.Links([0, 10, 0], source=list("aba"), target=list("bcc"), two_way=True)
    routes = za.Routes.between(links, ["a", "b"], ["c", "c"], "any")
    scenario = za.Scenario(za.Users(F.AlphaFair(0.5)), routes=routes)
    gains = {found.at: found.gain for found in za.bottlenecks(scenario, za.solve(scenario))}
    assert gains == pytest.approx({0: np.inf, 1: 10**-0.5, 2: np.inf})
