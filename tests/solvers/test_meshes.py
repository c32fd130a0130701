"""Scenarios with routes: known answers, a peer, and what a planner reads off a result."""

import csv
import dataclasses
import math
from itertools import islice

import forests
import instances
import mesh_oracle
import numpy as np
import peer
import pytest
import stress
from round_meshes import KINDS, most_for, round_mesh

import zonealloc as za
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.routes import with_links
from zonealloc.model.scenario import without_routes

FAIR = za.fees.AlphaFair(1)


def solved(scenario, **options):
    result = za.solve(scenario, **options)
    mesh_oracle.assert_optimal(scenario, result)
    return result


def on_links(limits, paths, route=None, fee=FAIR, cost=None, route_of=None, **users):
    routes = za.Routes(za.Links(limits, cost), paths, route)
    return za.Scenario(za.Users(fee, **users), routes=routes, route_of=route_of)


def in_cells(fee, cells, zone_of, upper, paths):
    zones, routes = za.Zones(za.costs.Linear(0), upper=cells), za.Routes(za.Links(upper), paths)
    return za.Scenario(za.Users(fee), zones, zone_of, routes=routes)


CASES = {
    "ring": (on_links([10, 10, 6], [[0, 1], [1, 2], [2, 0]]), [7, 3, 3]),
    "slices": (
        in_cells(FAIR, [100, 60], [0, 1, 0, 1], [50], [[0], [0], [], []]),
        [28.632, 21.368, 71.368, 38.632],
    ),
    "both directions": (
        in_cells(
            za.fees.AlphaFair(1, [4, 1, 4, 1]), [100, 60], [0, 0, 1, 1], [80], [[0], [], [0], []]
        ),
        [44.501, 55.499, 35.499, 24.501],
    ),
    "both ends": (on_links([10, 10], [[0, 1], [0], [1]]), [3.333, 6.667, 6.667]),
    "bonded lines": (on_links([9, 6], [[0], [1], [0], [1]], [0, 1, 2, 2]), [5, 5, 5]),
    "quota": (in_cells(FAIR, [10, 10], [0, 0, 1, 1], [6], [[0], [], [0], []]), [3, 7, 3, 7]),
}


@pytest.mark.parametrize("name", CASES)
def test_networks_whose_limits_do_not_nest(name):
    scenario, allocation = CASES[name]
    assert solved(scenario).allocation == pytest.approx(allocation, abs=5e-4)


def columns(path):
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


@pytest.mark.parametrize(
    ("paths", "alone", "with_zones"),
    [
        (1, 24286.127231, 23369.753476),
        (4, 30194.192479, 29030.047437),
        ("any", 30657.003599, 29378.609455),
    ],
)
def test_germany50_gives_its_references(data, paths, alone, with_zones):
    flows, links, zones = (
        columns(data / "germany50" / f"{name}.csv") for name in ("flows", "links", "zones")
    )
    demand, lower, upper = np.array([flows["demand"], flows["lower"], flows["upper"]], float)
    ends = {
        "source": links["source"],
        "target": links["target"],
        "metric": np.array(links["metric"], float),
    }
    routes = za.Routes.between(
        za.Links(np.array(links["upper"], float), **ends), flows["source"], flows["target"], paths
    )
    users = za.Users(za.fees.Quadratic(demand), lower, upper)
    assert solved(za.Scenario(users, routes=routes)).profit == pytest.approx(alone, abs=2e-6)
    cities = za.Zones(za.costs.Linear(np.array(zones["rate"], float)), names=zones["zone"])
    scenario = za.Scenario(users, cities, flows["zone"], 1400, routes=routes)
    assert solved(scenario).profit == pytest.approx(with_zones, abs=2e-6)


def feasible_meshes(seeds, paths, **options):
    for seed in seeds:
        scenario = round_mesh(seed, paths, **options)
        users = scenario.users
        if (
            most_for(scenario, paths == "any", np.zeros(len(users)), users.lower, users.upper)
            is not None
        ):
            yield scenario


@pytest.mark.parametrize("paths", KINDS)
def test_round_meshes_on_trees_are_optimal(paths):
    for scenario in feasible_meshes(range(12), paths, minimums=(0, 0, 1)):
        solved(scenario)


def disguised(scenario, with_slope, links=False):
    users, routes = scenario.users, scenario.routes
    if links:
        cost = instances.disguised(routes.links.cost, with_slope)
        return scenario.replace(routes=with_links(routes, unchecked_copy(routes.links, cost)))
    return scenario.replace(users=unchecked_copy(users, instances.disguised(users.fee, with_slope)))


@pytest.mark.parametrize("with_slope", [False, True])
@pytest.mark.parametrize("links", [False, True])
@pytest.mark.parametrize(("seed", "paths"), [(3, 3), (4, "any"), (7, 1)])
def test_custom_functions_give_what_the_built_in_ones_give(seed, paths, links, with_slope):
    plain = round_mesh(seed, paths, fee=za.fees.Log(30, 1))
    rows = plain.routes.links
    cost = za.costs.Quadratic(0.1, np.linspace(0, 0.1, len(rows)))
    plain = plain.replace(routes=with_links(plain.routes, unchecked_copy(rows, cost)))
    known, result = solved(plain), za.solve(disguised(plain, with_slope, links))
    assert result.status == "optimal"
    mesh_oracle.assert_feasible(plain, result)
    assert result.profit == pytest.approx(known.profit, rel=1e-11)
    assert result.allocation == pytest.approx(known.allocation, abs=1e-5)
    assert math.isclose(mesh_oracle.bound_and_profit(plain, result)[0], known.profit, rel_tol=1e-9)


@pytest.mark.parametrize(
    ("kind", "seed"), [("mesh", 11), ("mesh", 21), ("mesh", 47), ("backbone", 10)]
)
def test_random_networks_in_any_units_are_optimal(kind, seed):
    tally, bad = stress.run([seed], kind)
    assert (set(tally), bad) == ({"optimal"}, [])


def test_the_oracle_sees_wrong_prices_flows_and_paths():
    scenario = round_mesh(4, "any", fee=za.fees.Log(30, 1))
    result = solved(scenario)
    for change in (
        {"link_price": result.link_price * 1.001},
        {"path_flow": result.path_flow * 0.999},
        {"path_route": np.roll(result.path_route, 1)},
    ):
        with pytest.raises(AssertionError):
            mesh_oracle.assert_optimal(scenario, dataclasses.replace(result, **change))


@pytest.mark.parametrize("cost", instances.COSTS)
@pytest.mark.parametrize("fee", ["mixed", "tiers"])
def test_clarabel_finds_the_same_profit(fee, cost):
    tree, random = forests.drawn(len(cost), fee, "quadratic", radio=True), np.random.default_rng(1)
    links = za.Links(random.uniform(8, 20, 5), instances.cost(cost, random, 5))
    routes = za.Routes(links, [[0, 1], [2], {1: 0.5, 3: 2}, [4, 0], [3], []], [0, 0, 1, 2, 2, 3])
    scenario = tree.replace(routes=routes, route_of=np.arange(10) % 4)
    assert solved(scenario).profit == pytest.approx(peer.profit(scenario), rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_links_that_never_bind_change_nothing(seed):
    tree = forests.drawn(seed, "log", "mixed", radio=True)
    routes = za.Routes(za.Links([1e9, np.inf]), [[0], [1], [0, 1]], [0, 0, 1])
    scenario = tree.replace(routes=routes, route_of=np.arange(10) % 2)
    result = solved(scenario)
    assert result.allocation == pytest.approx(
        za.solve(without_routes(scenario)).allocation, abs=1e-10
    )
    assert result.link_price.tolist() == [0, 0]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_bounds_slack_links_and_unused_paths_are_exact(unit):
    """The second route's detour crosses both full links, and the third user is sated."""
    fee = za.fees.Log([8, 8, 50, 0.1], 1 / unit)
    paths, upper = [[0, 2], [1], [0, 1], [3], [0]], np.array([4, 6, 100, 50]) * unit
    scenario = on_links(
        upper, paths, [0, 1, 1, 2, 3], fee, lower=unit, upper=np.array([9, 9, 7, 9]) * unit
    )
    result = solved(scenario)
    assert result.allocation[2:].tolist() == [7 * unit, unit]
    assert result.link_price[2:].tolist() == [0, 0]
    assert result.path_flow[2] == 0
    assert result.allocation[:2] / unit == pytest.approx([3, 6], rel=1e-14)


def test_tied_users_on_a_route_get_the_same_whatever_their_counts():
    fee, count = za.fees.Linear([2, 2, 3, 2, 2]), [1, 7, 1, 2, 0]
    scenario = on_links(
        [12, 12, 10],
        [[0, 1], [2]],
        [0, 0],
        fee,
        None,
        [0] * 5,
        count=count,
        upper=[np.inf, np.inf, 2, np.inf, 5],
    )
    result = solved(scenario)
    assert result.allocation == pytest.approx([2, 2, 2, 2, 0], rel=1e-14)
    assert len(set(result.allocation[[0, 1, 3]])) == 1
    assert result.link_price[:2] == pytest.approx([1, 1])


@pytest.mark.parametrize("paths", [3, "any"])
def test_a_link_that_is_down_is_routed_round(paths):
    links = za.Links([0, 4, 5, 0], source=list("aacb"), target=list("bcbd"))
    routes = za.Routes.between(links, "a", ["b", "d"], paths)
    result = solved(za.Scenario(za.Users(za.fees.Log([10, 3])), routes=routes))
    assert result.allocation.tolist() == [4, 0]
    assert result.link_load.tolist() == [0, 4, 4, 0]
    assert result.link_price[0] >= (2 if paths == "any" else 0)  # listed paths avoid it
    assert np.isfinite(result.link_price).all()


def test_minimums_that_fill_links_in_turn_get_prices_that_hold_them():
    """The first route fills link 0, which leaves the second only link 1, and the third link 2."""
    paths, fee = [[0], [0], [1], [1], [2]], za.fees.Log([3, 40, 8])
    result = solved(on_links([2, 3, 7], paths, [0, 1, 1, 2, 2], fee, lower=[2, 3, 0]))
    assert result.allocation.tolist() == [2, 3, 7]
    assert result.link_price == pytest.approx([10, 10, 1])


def test_minimums_that_fill_a_cut_leave_no_interior():
    paths, fee = [[0], [1], [0], [1], [2]], za.fees.Log([3, 4, 8])
    result = solved(on_links([2, 3, 7], paths, [0, 0, 1, 1, 2], fee, lower=[1, 4, 0]))
    assert result.allocation.tolist() == [1, 4, 7]


def test_minimums_that_fill_the_tree_or_the_airtime_get_finite_prices():
    users = za.Users(za.fees.Log([6, 20, 9]), lower=[2, 1, 2], link_rate=[np.inf, 1, np.inf])
    zones = za.Zones(za.costs.Linear(0.5), parent=[-1, 0, 0])
    routes = za.Routes(za.Links([10], za.costs.Linear(0.25)), [[0], [0], []])
    tight = za.Scenario(users, zones, [1, 2, 2], 5, routes=routes)
    assert solved(tight).price == pytest.approx(2)
    assert solved(tight.replace(capacity=6)).airtime_price[2] == pytest.approx(10 - 0.25 - 2.25)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_only_the_rising_cost_of_a_link_stops_a_user(unit):
    cost = za.costs.Quadratic(0, 1 / unit**2)
    result = solved(on_links([np.inf], [[0]], None, za.fees.AlphaFair(1, [18]), cost))
    assert result.allocation == pytest.approx([3 * unit], rel=1e-14)


def test_a_custom_fee_that_nothing_limits_is_refused():
    scenario = on_links([5], [[0], []], None, za.fees.Custom(lambda x: 2 * x), lower=1)
    with pytest.raises(za.InputError, match="no optimum"):
        za.solve(scenario)


def test_a_network_without_users_or_with_nobody_in_its_rows():
    assert (
        solved(on_links([5], [[0]], None, za.fees.Log(np.empty(0)), None, np.empty(0, int))).profit
        == 0
    )
    assert solved(on_links([5], [[0], [0]], count=[0, 0])).link_load.tolist() == [0]
    assert za.solve(on_links([5], [[0], [0]], efficiency=[0, 2])).allocation.tolist() == [0, 5]


def test_a_user_with_an_infinite_slope_is_held_where_minimums_fill_a_cut():
    fee, paths = za.fees.AlphaFair(0.5), [[0], [1], [0], [1], [2]]
    scenario = on_links([2, 3, 7], paths, [0, 0, 1, 1, 2], fee, lower=[5, 0, 0])
    result = za.solve(scenario)
    mesh_oracle.assert_feasible(scenario, result)
    assert (result.status, result.allocation.tolist()) == ("optimal", [5, 0, 7])


@pytest.mark.parametrize("capacity", [100, np.inf])
def test_a_free_zone_takes_no_more_than_it_must(capacity):
    zones = za.Zones(za.costs.Linear(0), lower=[4, 1, 0], parent=[2, 2, -1])
    routes = za.Routes(za.Links([2, 3]), [[0], [1]])
    result = solved(za.Scenario(za.Users(FAIR), zones, [0, 1], capacity, routes=routes))
    assert result.share == pytest.approx([4, 3, 7], rel=1e-14)


@pytest.mark.parametrize("paths", [1, 2, "any"])
@pytest.mark.parametrize(("zone_of", "route_of"), [([0, 1], [0, 0]), ([0, 0], [0, 1])])
def test_equal_users_get_the_same_in_other_zones_or_on_equal_routes(zone_of, route_of, paths):
    links = za.Links([10, 10], source=["a", "a"], target=["b", "b"])
    users = za.Users(za.fees.Linear(1), upper=10, count=[1, 99])
    routes, zones = (
        za.Routes.between(links, "a", ["b", "b"], paths),
        za.Zones(za.costs.Linear([0, 0])),
    )
    result = solved(za.Scenario(users, zones, zone_of, routes=routes, route_of=route_of))
    assert result.allocation == pytest.approx([0.1 if paths == 1 else 0.2] * 2, rel=1e-13)


def test_a_zone_may_forbid_equal_amounts():
    users, zones = (
        za.Users(za.fees.Linear(1), upper=10),
        za.Zones(za.costs.Linear(0), upper=[2, 20]),
    )
    routes = za.Routes(za.Links([10]), [[0]])
    assert (
        solved(za.Scenario(users, zones, [0, 1], routes=routes, route_of=[0, 0])).allocation[0] <= 2
    )


def test_a_user_who_only_pays_what_its_links_cost_gets_nothing():
    scenario = on_links([10], [[0], [0]], None, za.fees.Linear([1, 2]), za.costs.Linear(1), upper=3)
    assert solved(scenario).allocation.tolist() == [0, 3]


@pytest.mark.parametrize(("seed", "network"), [(116, 138), (31, 128)])
def test_users_who_get_mere_traces(seed, network):
    """The first is proved from its nearest finish. In the second, one user wishes for 1e-273."""
    solved(next(islice(stress.scenarios(stress.draw(seed, "mesh")), network, None)))
