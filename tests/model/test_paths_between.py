"""The paths that `Routes.between` finds, against every path that NetworkX lists."""

import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import zonealloc as za
from zonealloc.model import graph as graph_module
from zonealloc.model.routes import cheapest_paths, links_along


def draw(seed, metrics=(0, 0.1, 0.2, 0.3, 1), down=0.15):
    """A ring with chords, among them parallel links and loops. Metrics tie, but not as floats."""
    rng = np.random.default_rng(seed)
    nodes, chords = int(rng.integers(2, 7)), int(rng.integers(0, 7))
    source = [*range(nodes), *rng.integers(0, nodes, chords).tolist()]
    target = [*range(1, nodes), 0, *rng.integers(0, nodes, chords).tolist()]
    size = nodes + chords
    links = za.Links(
        np.where(rng.random(size) < down, 0, 10),
        source=source,
        target=target,
        metric=rng.choice(metrics, size),
        two_way=rng.random(size) < 0.5,
    )
    return links, *np.divmod(rng.permutation(nodes**2 + 2) % nodes**2, nodes)


def every_path(links, source, target):
    graph = nx.MultiDiGraph()
    for link, (a, b) in enumerate(zip(links.source, links.target, strict=True)):
        graph.add_edges_from([(a, b, link), (b, a, link)][: 1 + links.two_way[link]])
    if source == target:
        return [[]]
    return [[link for *_, link in path] for path in nx.all_simple_edge_paths(graph, source, target)]


def length(links, path):
    return sum(Fraction(str(links.metric[link])) for link in path)


def down_on(links, path):
    return int((links.upper[path] == 0).sum())


def listed(routes, route, matrix=None):
    rows = routes.paths[routes.route == route] if matrix is None else matrix[[route]]
    assert set(rows.data) <= {1}
    return [links_along(routes, route, np.flatnonzero(row)) for row in rows.toarray()]


@pytest.mark.parametrize("most", [1, 2, 5, "any"])
def test_the_shortest_paths_are_those_of_a_full_listing(most):
    for seed in range(40):
        links, source, target = draw(seed)
        routes = za.Routes.between(links, source, target, most)
        assert (routes.source, routes.target) == (tuple(source), tuple(target))
        for route, pair in enumerate(zip(source, target, strict=True)):
            paths, found = every_path(links, *pair), listed(routes, route)
            ranked = sorted((down_on(links, path), length(links, path)) for path in paths)
            usable = [entry for entry in ranked if entry[0] == 0] or ranked[:1]
            wanted = usable[: 1 if most == "any" else most]
            assert [(down_on(links, path), length(links, path)) for path in found] == wanted
            assert all(path in paths for path in found)
            assert len(set(map(tuple, found))) == len(found)


def split_at_each_hop(links, paths, node, part, load):
    """`paths` are all shortest paths from the node, and so hold all that follow each first link."""
    first = {path[0] for path in paths if path}
    for link in first:
        load[link] += part / len(first)
        onward = [path[1:] for path in paths if path[0] == link]
        split_at_each_hop(links, onward, node, part / len(first), load)
    return load


def test_ecmp_splits_equally_at_each_hop():
    for seed in range(60):
        links, source, target = draw(seed, (0.1, 0.2, 0.3), down=0.1)
        rows = za.Routes.between(links, source, target, "ecmp").paths.toarray()
        for row, pair in zip(rows, zip(source, target, strict=True), strict=True):
            paths = [path for path in every_path(links, *pair) if not down_on(links, path)]
            if not paths:
                assert row @ (links.upper == 0) > 0
                continue
            least = min(length(links, path) for path in paths)
            shortest = [path for path in paths if length(links, path) == least]
            load = split_at_each_hop(links, shortest, pair[0], 1, Counter())
            assert row == pytest.approx([load[link] for link in range(len(links))])


def test_ecmp_never_goes_in_circles_over_links_of_no_length():
    for seed in range(40):
        drawn, source, target = draw(seed, (0, 0, 1), down=0)
        tail, head = np.r_[drawn.source, drawn.target], np.r_[drawn.target, drawn.source]
        links = za.Links(source=tail, target=head, metric=np.tile(drawn.metric, 2))
        rows = za.Routes.between(links, source, target, "ecmp").paths.toarray()
        node = np.eye(tail.max() + 1)
        assert rows @ (node[head] - node[tail]) == pytest.approx(node[target] - node[source])
        assert (rows @ node[head]).max() <= 1 + 1e-12
        shortest = za.Routes.between(links, source, target).paths @ links.metric
        assert rows @ links.metric == pytest.approx(shortest)


@pytest.mark.parametrize("paths", [3, "any"])
def test_the_cheapest_path_at_any_prices(paths):
    for seed in range(40):
        links, source, target = draw(seed)
        routes, rng = za.Routes.between(links, source, target, paths), np.random.default_rng(seed)
        price = rng.choice([0, 0, 1, 3, math.inf], len(links)) * 2.0 ** rng.integers(-40, 40)
        matrix, least = cheapest_paths(routes, price)
        for route, pair in enumerate(zip(source, target, strict=True)):
            allowed = every_path(links, *pair) if paths == "any" else listed(routes, route)
            best = min((price[path].sum(), length(links, path)) for path in allowed)
            (found,) = listed(routes, route, matrix)
            assert least[route] == best[0]
            if best[0] == math.inf:
                assert found == []
            else:
                assert found in allowed
                assert (price[found].sum(), length(links, found)) == best


@pytest.mark.parametrize("paths", [1, "ecmp"])
def test_searching_from_a_few_nodes_at_a_time_finds_the_same(paths, monkeypatch):
    links, source, target = draw(0)
    whole = za.Routes.between(links, source, target, paths).paths
    monkeypatch.setattr(graph_module, "_ARCS_AT_ONCE", 25)
    assert (za.Routes.between(links, source, target, paths).paths != whole).nnz == 0


@pytest.mark.parametrize("paths", [1, 2, "ecmp", "any"])
def test_no_pairs_and_pairs_that_stay_put(paths):
    links = za.Links(5, source=[(0, 0)], target=[(0, 1)])
    assert len(za.Routes.between(links, [], [], paths)) == 0
    assert za.Routes.between(links, [(0, 0)], [(0, 0)], paths).paths.toarray().tolist() == [[0]]


def test_a_number_beyond_all_paths_gets_them_all():
    source, target = zip(*nx.grid_2d_graph(4, 4).edges, strict=True)
    grid = za.Links(source=source, target=target, two_way=True)
    assert za.Routes.between(grid, (0, 0), (3, 3), 10**12).paths.shape[0] == 184


LINE = za.Links(5, source=["Ulm", "Bonn", "Kiel"], target=["Bonn", "Jena", "Sylt"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LINE, ["Ulm", "Bon"], "Jena"), r"unknown node 'Bon'; did you mean 'Bonn'\? \(row 1\)"),
        ((LINE, "Ulm", [3]), r"target has the unknown node 3 \(row 0\)"),
        ((LINE, "Ulm", ["Jena", "Kiel"]), r"no links lead from 'Ulm' to 'Kiel' \(row 1\)"),
        ((LINE, "Jena", ["Ulm", "Bonn"]), r"'Ulm' \(the first of 2 such pairs\); some .* two_way"),
        ((LINE, ["Ulm"], ["Jena", "Bonn"]), "target has length 2, but source has length 1"),
        ((LINE, "Ulm", "Jena", 0), "paths must be a whole number"),
        ((LINE, "Ulm", "Jena", "all"), "paths must be a whole number"),
        ((za.Links([1, 2]), "Ulm", "Jena"), "links that have a source and a target"),
        ((None, "Ulm", "Jena"), "links must be a zonealloc.Links"),
    ],
)
def test_a_fault_is_named(arguments, message):
    with pytest.raises(za.InputError, match=message):
        za.Routes.between(*arguments)
