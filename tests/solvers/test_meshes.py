"""Scenarios with routes: known answers, a peer, and what a planner reads off a result."""

import csv
import math

import instances
import mesh_oracle
import numpy as np
import pytest
from round_meshes import KINDS, most_for, round_mesh

import zonealloc as za
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.routes import with_links

FAIR = za.fees.AlphaFair(1)


def solved(scenario, **options):
    result = za.solve(scenario, **options)
    mesh_oracle.assert_optimal(scenario, result)
    return result


def on_links(upper, paths, route=None, fee=FAIR, cost=None, route_of=None, **users):
    routes = za.Routes(za.Links(upper, cost), paths, route)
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
