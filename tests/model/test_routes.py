"""Links, routes, and scenarios that have them."""

import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import zonealloc as za

LINKS = za.Links([10, 10, 6], names=["ab", "bc", "ca"])
RING = za.Routes(LINKS, [["ab", "bc"], ["bc", "ca"], ["ca", "ab"]], ["x", "y", "z"])
FAIR = za.Users(za.fees.AlphaFair(1))
NAMED = za.Users(za.fees.Log([1, 2, 3]), names=["ana", "bo", "cy"])
TWO_ZONES = za.Zones(za.costs.Linear([1, 2]))
MATRIX = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]


@pytest.mark.parametrize(
    "paths",
    [
        [["bc", "ab"], ("bc", 2), {"ca", "ab"}],
        [[0, 1], [1, 2], [2, 0]],
        np.array([[0, 1], [1, 2], [2, 0]], np.uint8),
        np.array([["ab", "bc"], ["bc", "ca"], ["ca", "ab"]]),
        [{"ab": 1, "bc": 1, "ca": 0}, np.array([1, 2]), {2: 1, 0: 1.0}],
        pd.Series(["ab|bc", "bc|ca", "ca|ab"]).str.split("|"),
        sparse.coo_matrix(np.array(MATRIX, bool)),
    ],
)
def test_every_way_to_write_paths(paths):
    routes = za.Routes(LINKS, paths)
    assert routes.paths.toarray().tolist() == MATRIX
    assert (routes.paths.nnz, routes.route.tolist(), routes.names) == (6, [0, 1, 2], None)


def test_factors_empty_paths_and_a_link_crossed_twice():
    routes = za.Routes(LINKS, [{"bc": 0.5}, [], ["ab", "ca", "ab"]])
    assert za.Routes(LINKS, [pd.Series({"ab": 2, "ca": 1})]).paths.toarray().tolist() == [[2, 0, 1]]
    assert routes.paths.toarray().tolist() == [[0, 0.5, 0], [0, 0, 0], [2, 0, 1]]


def test_paths_whose_factors_are_mostly_zero():
    assert za.Routes(LINKS, [{"ab": 0, "bc": 0, "ca": 1}] * 3).paths.nnz == 3
    repeated = za.Routes(LINKS, [["ab"] * 9, {"ca": 0}])
    assert pickle.loads(pickle.dumps(repeated)).paths.data.tolist() == [9]


def test_links_of_scalars_are_as_many_as_the_paths_need():
    links = za.Routes(za.Links(4, two_way=True), [[0], [2]]).links
    assert (links.upper.tolist(), links.two_way.tolist()) == ([4] * 3, [True] * 3)


def test_links_that_are_named_by_numbers_are_not_taken_for_positions():
    links = za.Links([5, 6, 7], names=[2, 0, 9])
    assert za.Routes(links, [[0], [9]]).paths.indices.tolist() == [1, 2]
    with pytest.raises(za.InputError, match="unknown link 1; the links have names"):
        za.Routes(links, [[1]])


@pytest.mark.parametrize(
    ("route", "names", "positions"),
    [
        (["up", "down", "up"], ("up", "down"), [0, 1, 0]),
        ([1, 0, 1], None, [1, 0, 1]),
        (np.array([70, 30, 70]), (30, 70), [1, 0, 1]),
    ],
)
def test_routes_by_name_or_by_position(route, names, positions):
    routes = za.Routes(LINKS, [[0], [1], [2]], route)
    assert (routes.names, routes.route.tolist(), len(routes)) == (names, positions, 2)
    assert za.Scenario(FAIR, routes=routes, route_of=route).route_of.tolist() == positions


def test_without_route_of_routes_that_are_named_by_numbers_go_in_their_order():
    routes = za.Routes(LINKS, [[0], [1], [2]], [70, 30, 70])
    assert za.Scenario(FAIR, routes=routes).route_of.tolist() == [0, 1]


def test_what_a_scenario_may_leave_out():
    scenario = za.Scenario(FAIR, routes=RING)
    assert (scenario.zone_of.tolist(), scenario.route_of.tolist()) == ([0, 0, 0], [0, 1, 2])
    assert (
        repr(scenario) == "<Scenario: 3 users in 1 zones, on 3 routes over 3 links, capacity inf>"
    )
    plain = za.Scenario(NAMED, capacity=3)
    assert (plain.routes, plain.route_of) == (None, None)
    assert za.solve(plain).allocation == pytest.approx([0, 1, 2])
    assert za.solve(za.Scenario(NAMED, za.Zones(za.costs.Linear(1)))).cost == pytest.approx(3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: za.Links([1, -1]), r"upper must not be negative.*row 1"),
        (lambda: za.Links(1, metric=[1, np.inf]), "metric must be finite"),
        (lambda: za.Links(1, za.fees.Linear(1)), "cost must be a family from zonealloc.costs"),
        (lambda: za.Links(1, names=["a", "a"]), "the link 'a' twice"),
        (lambda: za.Links(1, source=["a"]), "target is not given"),
        (lambda: za.Links(1, source=["a", None], target="bc"), "None, which cannot name a node"),
        (lambda: za.Links([1, 2], source=["a"], target=["b"]), "source has length 1"),
        (lambda: za.Links(1, two_way=[1, 2]), "two_way must be true or false"),
        (lambda: za.Routes(LINKS, [[], ["ab", "cab"]]), r"unknown link 'cab'; did you.*row 1"),
        (lambda: za.Routes(LINKS, [[0, 1], [3]]), r"link 3: positions run from 0 to 2 \(row 1"),
        (lambda: za.Routes(LINKS, [[-1]]), "unknown link -1"),
        (lambda: za.Routes(LINKS, [[0.5]]), "unknown link 0.5"),
        (lambda: za.Routes(za.Links([1]), [["ab"]]), "the links have no names"),
        (lambda: za.Routes(LINKS, ["ab", "bc"]), "each path must be a list of links"),
        (lambda: za.Routes(LINKS, {"x": ["ab"]}), "give the routes' names as route="),
        (lambda: za.Routes(LINKS, [[0, 1], {"ca": -1}]), r"-1.0 for link 'ca' \(row 1\)"),
        (lambda: za.Routes(LINKS, [[0, 1], {"ca": "x"}]), r"must be a number.*\(row 1\)"),
        (lambda: za.Routes(LINKS, sparse.eye_array(2)), "a column for each of the 3 links"),
        (lambda: za.Routes(LINKS, sparse.eye_array(3) * np.nan), "nan for link 'ab'"),
        (lambda: za.Routes(LINKS, MATRIX), "csr_array"),
        (lambda: za.Routes(LINKS, np.eye(3)), "csr_array"),
        (lambda: za.Routes(LINKS, [[0], [1]], ["x"]), "route has length 1"),
        (lambda: za.Routes(LINKS, [[0], [1]], ["x", None]), "cannot name a route"),
        (lambda: za.Scenario(FAIR), "nothing tells how many"),
        (lambda: za.Scenario(NAMED, TWO_ZONES), "2 zones, so zone_of must say"),
        (lambda: za.Scenario(NAMED, zone_of=[0, 1, 1]), "there are no zones"),
        (lambda: za.Scenario(NAMED, route_of=[0, 1, 1]), "there are no routes"),
        (lambda: za.Scenario(NAMED, routes=LINKS), "routes must be a zonealloc.Routes"),
        (lambda: za.Scenario(NAMED, routes=za.Routes(LINKS, [[0]])), "3 users and 1 routes"),
        (lambda: za.Scenario(NAMED, routes=RING, route_of=["x"]), "route_of has length 1"),
        (lambda: za.Scenario(FAIR, routes=RING, route_of=["x", "w"]), r"route 'w' \(row 1\)"),
        (lambda: za.Scenario(FAIR, routes=RING, route_of=np.array([0, 3])), "unknown route 3"),
        (lambda: za.Scenario(FAIR, routes=RING, route_of=[True]), "unknown route True"),
        (lambda: za.Scenario(FAIR, routes=RING, route_of="x"), "one entry per row"),
    ],
)
def test_a_fault_is_named(make, message):
    with pytest.raises(za.InputError, match=message):
        make()


def test_series_are_aligned_to_the_links_names():
    frame = pd.DataFrame(
        {"upper": [6, 10], "a": ["c", "a"], "b": ["a", "b"], "km": [3, 1], "both": [True, False]},
        index=["ca", "ab"],
    )
    ends = {"source": frame.a, "target": frame.b, "metric": frame.km, "two_way": frame.both}
    links = za.Links(frame.upper, za.costs.Linear(frame.km), ["ab", "ca"], **ends)
    for held in links, pickle.loads(pickle.dumps(links)):
        assert (held.source, held.target) == (("a", "c"), ("b", "a"))
        columns = held.upper, held.metric, held.cost.rate, held.two_way
        assert [column.tolist() for column in columns] == [[10, 6], [1, 3], [1, 3], [False, True]]


def test_labels_that_contradict_each_other_are_refused():
    source = pd.Series(["a", "b"], index=["ana", "bo"])
    target, links = source[::-1], za.Links(source=["a"], target=["b"], two_way=True)
    for make in (
        lambda: za.Links(source=source, target=target),
        lambda: za.Routes.between(links, source, target),
        lambda: za.Routes(links, pd.Series([[0], []], source.index), target),
        lambda: za.Scenario(
            FAIR,
            TWO_ZONES,
            pd.Series([0, 1], target.index),
            routes=za.Routes.between(links, source, "b"),
        ),
    ):
        with pytest.raises(za.InputError, match=r"has the label '\w+' where"):
            make()


def test_labelled_routes_find_their_users():
    route_of = pd.Series({"cy": "x", "ana": "y", "bo": "z"})
    assert za.Scenario(NAMED, routes=RING, route_of=route_of).route_of.tolist() == [1, 2, 0]
    own = za.Routes(LINKS, [[0], [1], [2]], route_of.index)
    assert za.Scenario(NAMED, routes=own).route_of.tolist() == [1, 2, 0]
    star = za.Links(source=["hub"] * 3, target=["x", "y", "z"])
    between = za.Routes.between(star, "hub", route_of)
    assert za.Scenario(NAMED, routes=between).route_of.tolist() == [1, 2, 0]


def test_replace_keeps_each_user_on_its_route():
    scenario = za.Scenario(NAMED, TWO_ZONES, [0, 0, 1], 9, routes=RING, route_of=["z", "x", "x"])
    turned = za.Users(za.fees.Log(1), names=["cy", "ana", "bo"])
    for changes, route_of in [
        ({"capacity": 5}, [2, 0, 0]),
        ({"zone_of": [1, 1, 0]}, [2, 0, 0]),
        ({"users": turned}, [0, 2, 0]),
        ({"users": turned, "zone_of": [1, 1, 0]}, [0, 2, 0]),
        ({"route_of": ["y"] * 3}, [1, 1, 1]),
        ({"routes": za.Routes(LINKS, [[0], [1]], ["z", "x"])}, [0, 1, 1]),
        ({"routes": za.Routes(LINKS, [[0], [1], [2], []])}, [2, 0, 0]),
    ]:
        changed = scenario.replace(**changes)
        assert changed.route_of.tolist() == route_of
        assert changed.routes is changes.get("routes", RING)
    assert scenario.route_of.tolist() == [2, 0, 0]
    for route in (["x", "y"], None):
        with pytest.raises(za.InputError, match="the new routes lack route 'z', which has users"):
            scenario.replace(routes=za.Routes(LINKS, [[0], [1]], route))


def test_replace_follows_labelled_routes_into_named_ones():
    paths = pd.Series({"x": [0], "y": [1], "z": [2]})
    scenario = za.Scenario(FAIR, routes=za.Routes(LINKS, paths), route_of=[0, 0, 2])
    turned = za.Routes(LINKS, [[2], [0], [1]], ["z", "x", "y"])
    assert scenario.replace(routes=turned).route_of.tolist() == [1, 1, 0]
    with pytest.raises(za.InputError, match="keep that order, or give route_of"):
        scenario.replace(routes=za.Routes(LINKS, paths[::-1]))


def test_replace_adds_routes_and_changes_the_number_of_users():
    scenario = za.Scenario(NAMED, capacity=9).replace(routes=RING)
    assert scenario.route_of.tolist() == [0, 1, 2]
    more = scenario.replace(users=FAIR, route_of=["x"] * 5)
    assert (len(more.users), more.capacity, more.routes) == (5, 9, RING)
    with pytest.raises(za.InputError, match="route_of has length 3, but users has length 2"):
        scenario.replace(users=za.Users(za.fees.Log([1, 2])))


def test_nothing_changes_after_it_is_built():
    upper, matrix, route_of = np.array([1.0, 2, 3]), sparse.csr_array(np.eye(3)), np.int32([2, 1])
    scenario = za.Scenario(FAIR, routes=za.Routes(za.Links(upper), matrix), route_of=route_of)
    routes = scenario.routes
    upper[0] = matrix.data[0] = route_of[0] = 9
    routes.paths.data = np.zeros(3)
    assert (routes.links.upper[0], routes.paths[0, 0], scenario.route_of[0]) == (1, 1, 2)
    arrays = routes.links.upper, routes.links.two_way, routes.paths.data, routes.route
    assert not any(array.flags.writeable for array in (*arrays, scenario.route_of))
    for thing in routes, routes.links:
        with pytest.raises(AttributeError, match="cannot be changed"):
            thing.names = None


def test_borrowed_arrays_are_not_copied():
    upper, route_of = np.array([1.0, 2, 3]), np.int32([2, 1])
    routes = za.Routes(za.Links(za.borrow(upper)), [[0], [1], [2]])
    scenario = za.Scenario(FAIR, routes=routes, route_of=za.borrow(route_of))
    assert np.shares_memory(routes.links.upper, upper)
    assert np.shares_memory(scenario.route_of, route_of)
    assert route_of.flags.writeable


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_copy_is_whole(twin):
    routes = za.Routes(LINKS, [[0], [1], [2]], [7, 1, 7])
    scenario = twin(za.Scenario(NAMED, routes=routes, route_of=[7, 7, 1]))
    assert (scenario.route_of.tolist(), scenario.routes.names) == ([1, 1, 0], (1, 7))
    assert not scenario.routes.paths.data.flags.writeable

    plain = za.solve(za.Scenario(NAMED, capacity=3))
    assert (twin(plain).link_load.tolist(), twin(plain).paths) == ([], None)
    per_link = {"link_load": np.ones(3), "link_price": np.zeros(3)}
    per_path = {"paths": RING.paths, "path_route": RING.route, "path_flow": np.ones(3) / 2}
    result = twin(dataclasses.replace(plain, **per_link, **per_path))
    assert (result.path_flow @ result.paths).tolist() == result.link_load.tolist() == [1, 1, 1]
    assert result.path_route.dtype == np.int32


def test_what_they_show():
    links = za.Links(4, source=["a"], target=["b"], two_way=True)
    shown = "costs.Linear(rate=0), upper=4, source=['a'], target=['b'], two_way=True"
    assert repr(links) == f"<1 Links: {shown}>"
    assert repr(za.Routes.between(links, "b", "a", "any")) == "<1 Routes: any paths over 1 links>"
