"""Reading links, routes and nodes."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from workbooks import xlsx

import zonealloc as za
from zonealloc import io

RING = "link,upper\nab,10\nbc,10\nca,6\n"
ROUTED = "route,demand\nab|bc,9\nbc|ca,9\nca|ab,9\n"
EDGES = "source,target,upper,metric\na,b,10,1\nb,c,10,1\nc,a,6,5\n"
PAIRS = "source,target,demand\na,c,9\nc,b,9\na,c,4\n"
NODES = "node,lat,lon\na,50,8\nb,51,9\nc,52,7\n"


@pytest.fixture
def read(save):
    """Read a network from the content of its files. Other keywords are options."""

    def read(users=ROUTED, links=RING, reader=io.read_network, **given):
        given |= {"users": users, "links": links}
        for name in {"users", "zones", "links", "routes", "nodes"} & set(given):
            if isinstance(given[name], str | bytes):
                given[name] = save(given[name], f"{name}.csv")
        options = {name: given.pop(name) for name in set(given) & set(vars(io.ReadOptions()))}
        return reader(**given, options=io.ReadOptions(**options))

    return read


def paths(scenario):
    """For each user, the paths of their route, as dicts from link to factor."""
    scenario = getattr(scenario, "scenario", scenario)
    routes, rows = scenario.routes, scenario.routes.paths.toarray()
    return [
        [{routes.links.names[k]: row[k] for k in np.flatnonzero(row)} for row in own]
        for own in (rows[routes.route == route] for route in scenario.route_of)
    ]


def over(*names):
    return dict.fromkeys(names, 1)


def links_of(network):
    return network.scenario.routes.links


def noted(network, words):
    return any(words in note for note in network.notes)


def test_routes_as_links_need_no_zones_and_no_capacity(read):
    network = read()
    assert paths(network) == [[over("ab", "bc")], [over("bc", "ca")], [over("ca", "ab")]]
    assert links_of(network).upper.tolist() == [10, 10, 6]
    assert (network.scenario.capacity, network.notes) == (np.inf, ())


@pytest.mark.parametrize(
    "cell", ["ab|bc", " ab | bc |", "ab; bc", "ab,bc", "ab bc", "['ab', 'bc']", '["ab","bc"]']
)
def test_the_spellings_of_a_path(read, cell):
    assert paths(read({"route": [cell], "demand": [1]})) == [[over("ab", "bc")]]


def test_a_list_column_holds_paths(read, tmp_path):
    users = pd.DataFrame({"route": [[1, 2], [], None, [2]], "demand": 1, "slot": [0, 0, 0, 1]})
    users.to_parquet(tmp_path / "users.parquet")
    load = read(tmp_path / "users.parquet", {"link": [2, 1], "upper": [5, 5]}, io.read_load)
    assert list(map(paths, load.scenarios)) == [[[over("1", "2")], [{}], [{}]], [[over("2")]]]


def test_a_name_beats_a_separator_and_a_factor(read):
    links = {"link": ["a", "b", "a b", "a*2"], "upper": [1] * 4}
    users = {"route": ["a b", "a b|a", "a*2", "b*2|a*.5", "a|a"], "demand": [1] * 5}
    assert paths(read(users, links)) == [
        *([over("a b")], [over("a b", "a")], [over("a*2")]),
        *([{"a": 0.5, "b": 2}], [{"a": 2}]),
    ]


def test_a_table_of_routes_gives_each_its_paths(read):
    routes = "route,path\n02,ab\n01,ca\nlocal,\n02,bc|ca\nspare,bc\n"
    network = read("route,demand\n01,1\n02,1\n,1\nlocal,1\n", routes=routes)
    assert paths(network) == [[over("ca")], [over("ab"), over("bc", "ca")], [{}], [{}]]
    assert noted(network, "users.csv, line 4: the route is empty")
    assert noted(network, "routes.csv, line 4: the path is empty")


@pytest.mark.parametrize(
    ("direction", "first", "second", "limits"),
    [
        ("one-way", over("a>b", "b>c"), over("c>a", "a>b"), [10, 10, 6]),
        ("each-way", over("a>b", "b>c"), over("c>b"), [10, 10, 10, 10, 6, 6]),
        ("shared", over("a-b", "b-c"), over("b-c"), [10, 10, 6]),
    ],
)
def test_what_a_row_of_links_stands_for(read, direction, first, second, limits):
    network = read(PAIRS, EDGES, direction=direction)
    assert paths(network) == [[first], [second], [first]]
    assert links_of(network).upper.tolist() == limits
    assert len(network.scenario.routes) == 2


def test_each_way_of_a_named_link_has_its_name_and_its_cost(read):
    table = "link,from,to,capacity,rate\nx,a,b,5,1\ny,b,c,7,2\n"
    links = links_of(read(PAIRS, table, direction="each-way"))
    assert links.names == ("x:a>b", "x:b>a", "y:b>c", "y:c>b")
    assert links.cost.rate.tolist() == [1, 1, 2, 2]


def test_the_direction_is_asked_for_only_if_no_link_has_its_reverse(read):
    with pytest.raises(io.FileError, match=r"no link has its reverse listed.*--direction"):
        read(PAIRS, EDGES + "a,a,1,1\n")
    network = read(PAIRS, EDGES + "b,a,1,1\n")
    assert noted(network, "line 3: this link has no reverse listed")
    assert noted(read(PAIRS, EDGES + "b,a,1,1\n", direction="shared"), "reverse is listed too")


def test_parallel_links_are_numbered(read):
    network = read(PAIRS, EDGES + "a,b,3,1\na,b#2,1,1\na,b,4,1\n", direction="one-way")
    assert len(set(links_of(network).names)) == 6
    assert links_of(network).names[3] == "a>b#2"
    assert noted(network, "line 5: an earlier row has the same ends")


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ("2", [over("a-b", "b-c"), over("c-a")]),
        (2, [over("a-b", "b-c"), over("c-a")]),
        ("ECMP", [{"a-b": 0.5, "b-c": 0.5, "c-a": 0.5}]),
    ],
)
def test_the_paths_between_nodes(read, wanted, expected):
    found = paths(read(PAIRS, EDGES.replace("6,5", "6,2"), direction="shared", paths=wanted))[0]
    assert sorted(found, key=len, reverse=True) == expected


def test_without_links_the_columns_of_routes_stay_unused(read):
    network = read("route,source,target,demand\nab,a,b,9\n", None, capacity=5)
    assert network.scenario.routes is None
    assert noted(network, "columns not used: 'route', 'source', 'target'")


def test_links_are_in_the_users_unit_whatever_the_efficiency(read):
    users = "route,zone,demand (Mbps),efficiency (bit/s/Hz)\nab,n,900,2\n"
    links = "link,upper (Gbit/s),rate (EUR/Gbit/s)\nab,0.5,1000\n"
    network = read(users, links, zones="zone,upper (MHz)\nn,20\n")
    assert (network.unit, network.user_unit) == ("MHz", "Mbps")
    assert (links_of(network).upper[0], links_of(network).cost.value(np.ones(1))[0]) == (500, 1)


def test_the_reading_flags_reach_the_links(read):
    users, links = "A,B,demand\na,b,9\n", "A;B;len;scale\na;b;1,5;2\nb;a;2;3\n"
    column = {"source": "A", "target": "B", "metric": "len"}
    network = read(users, links, column=column, cost="congestion", set={"links.limit": 40})
    assert links_of(network).metric.tolist() == [1.5, 2]
    assert links_of(network).cost.value(np.full(2, 20.0)).tolist() == [2, 3]
    assert len(network.scenario.zones) == 1
    network = read("source,demand\na,9\n", EDGES, direction="shared", set={"target": "b"})
    assert paths(network) == [[over("a-b")]]


def test_a_limit_is_the_upper_bound_unless_it_is_of_a_congestion_cost(read):
    assert links_of(read(links=RING.replace("upper", "limit"))).upper.tolist() == [10, 10, 6]
    links = links_of(
        read(links=RING.replace("upper", "limit"), cost="congestion", set={"links.scale": 1})
    )
    assert (links.upper.min(), links.cost.limit.tolist()) == (np.inf, [10, 10, 6])


def test_the_source_may_be_the_zone_too(read):
    network = read(PAIRS, EDGES, direction="shared", column={"zone": "source"})
    assert network.scenario.zones.names == ("a", "c")
    assert paths(network)[1] == [over("b-c")]


def test_a_traffic_matrix_is_a_wide_table(read):
    flags = {"wide": "zones", "column": {"target": "zone"}, "empty": "drop"}
    network = read("source,a,b\na,,5\nc,7,9\n", EDGES, direction="one-way", **flags)
    assert network.scenario.users.fee.demand.tolist() == [5, 7, 9]
    assert paths(network) == [[over("a>b")], [over("c>a")], [over("c>a", "a>b")]]


def test_a_slice_without_ends_stands_among_fibres(read):
    links = "link,source,target,upper,metric\nab,a,b,5,3\nslice,,,,\n"
    network = read("route,demand\nab|slice,1\n", links, nodes=NODES)
    assert paths(network) == [[over("ab", "slice")]]
    assert noted(network, "line 3: the upper is empty, so this link has no limit")
    assert noted(network, "line 3: the metric is empty")


def test_one_workbook_holds_all_the_tables(read, save):
    texts = {"Flows": "route,demand\nr,5", "Links": EDGES, "routes": "route,path\nr,a>b|b>c"}
    texts["nodes"] = NODES.replace("c,52,7", "c,,")
    sheets = {name: [row.split(",") for row in text.split()] for name, text in texts.items()}
    book = save(xlsx(**sheets), "all.xlsx")
    network = read(book, book)
    assert paths(network) == [[over("a>b", "b>c")]]
    assert noted(network, "has no position for 'c'")
    assert noted(read(book, None, sheet={"users": "Flows"}), "if --links names the file")


def test_a_load_has_the_same_routes_at_all_times(read):
    users = "time,source,target,demand\n10:00,a,c,1\n09:00,c,b,2\n10:00,c,b,3\n"
    load = read(users, EDGES, io.read_load, direction="shared")
    for own in load, pickle.loads(pickle.dumps(load)):
        early, late = map(paths, own.scenarios)
        assert (early, late) == ([[over("b-c")]], [[over("a-b", "b-c")], [over("b-c")]])
    assert load.notes == ()


def graph():
    made = nx.Graph()
    made.add_edge("source", "Köln", capacity=np.float64(2.5), weight=3, kind="a, 'b'", at=(1, 2))
    made.add_edge("Köln", 7, capacity=float("inf"), weight=1)
    made.add_edge("src", "dst", capacity=1e10, weight=2)
    return made


def plain_columns(made, path, **more):
    nx.write_edgelist(made, path, data=["capacity", "weight"], **more)
    return {"header": "links=source,target,upper,metric"}


@pytest.mark.parametrize(
    "write",
    [
        nx.write_edgelist,
        lambda made, path: nx.write_edgelist(made, path, delimiter=","),
        lambda made, path: nx.write_edgelist(made, path, delimiter="\t"),
        plain_columns,
        lambda made, path: plain_columns(made, path, delimiter=","),
        lambda made, path: nx.to_pandas_edgelist(made).to_csv(path),
        lambda made, path: nx.to_pandas_edgelist(made).to_csv(path, index=False),
        None,
    ],
)
def test_an_edge_list_as_networkx_writes_it(read, tmp_path, write):
    path = tmp_path / "edges"
    options = (write and write(graph(), path)) or {}
    source = path if write else nx.to_pandas_edgelist(graph())
    network = read("source,target,demand\n7,source,1\n", source, direction="shared", **options)
    links = links_of(network)
    assert links.names == ("source-Köln", "Köln-7", "src-dst")
    assert (links.upper.tolist(), links.metric.tolist()) == ([2.5, np.inf, 1e10], [3, 1, 2])
    assert paths(network) == [[over("source-Köln", "Köln-7")]]


SHARED = {"users": PAIRS, "links": EDGES, "direction": "shared"}
FAULTS = [
    ({"users": ROUTED + "ab|cb,1\n"}, "users.csv, line 5, column 'route': the link 'cb' is not in"),
    ({"users": "route,demand\nAB,1\n"}, "the link 'AB' is not in .*; did you mean 'ab'"),
    ({"users": "route,demand\nnorth,1\n"}, "pass the table of routes as --routes"),
    ({"users": "route,demand\na|b,1\n", "links": EDGES}, "a path lists links, not nodes"),
    ({"users": "route,demand\n,1\n"}, "the route is empty in every row"),
    ({"users": {"route": [["ab", None]], "demand": [1]}}, "row 1, .*the list has an empty item"),
    ({"users": {"route": [{"ab": 1}], "demand": [1]}}, "these are not lists of links"),
    ({"users": "route,from,to,demand\nab,a,b,1\n,a,c,1\n"}, "line 3, .*the route is empty, and"),
    ({"users": "demand\n1\n"}, "no column 'route', nor 'source' and 'target'"),
    ({"users": "route,demand\n"}, "no users below the header"),
    ({"users": PAIRS}, "links.csv, line 1: there is no column 'source'"),
    ({"paths": 2}, "column 'route': this column gives the paths"),
    ({"links": RING + "ab,1\n"}, "links.csv, line 5, column 'link': 'ab' is also on line 2"),
    ({"links": RING + "cd,-1\n"}, "links.csv, line 5, column 'upper': .*-1"),
    ({"links": "link,upper\n"}, "no links below the header"),
    ({"links": "upper\n1\n"}, "no column 'source', nor 'link'"),
    ({"links": RING.replace("upper", "bandwidth")}, "--column links.upper='bandwidth'"),
    ({"links": RING.replace("upper", "cost")}, "--column metric=cost"),
    ({"links": "link,upper,time\nab,1,9:00\nab,2,10:00\n"}, "links cannot vary by 'time'"),
    ({"routes": "route,path\nab|bc,ab\n"}, r"line 3, .*the route 'bc\|ca' is not in .*routes.csv"),
    ({"users": PAIRS, "routes": "route,path\nr,ab\n"}, "no column 'route', to name the routes"),
    ({"users": "route,demand\nr,1\n", "routes": "route,path\nr,ab\nr,\n"}, "line 3, .*is empty"),
    ({"users": "route,demand\nr,1\n", "routes": "route,path\nr,x\n"}, "routes.csv, line 2, .*'x'"),
    ({"nodes": NODES}, "no column 'source', which the map of --nodes needs"),
    (SHARED | {"users": PAIRS + "a,C,1\n"}, "line 5, column 'target': .*did you mean 'c'"),
    (SHARED | {"users": PAIRS + ",c,1\n"}, "line 5, column 'source': the source is empty"),
    (SHARED | {"users": PAIRS + "a,e,1\n", "links": EDGES + "d,e,1,1\n"}, "line 5: .*'a'.*'e'"),
    (SHARED | {"links": EDGES + "a,d,1,-2\n", "direction": "each-way"}, "line 5, column 'metric'"),
    (SHARED | {"links": "from,to\na,b\nb,c\n", "direction": "one-way"}, "line 3: .*--direction"),
    (SHARED | {"links": "from,to,two_way\na,b,1\nb,c,0\n"}, "'two_way' is not read"),
    (SHARED | {"links": "from,to,hour\na,b,1\na,b,2\n"}, "line 3: .*cannot vary by 'hour'"),
    (SHARED | {"links": "a b {}\nNew York b {}\n"}, "line 2: .*delimiter=';'"),
    (SHARED | {"links": "a b {}\n# c\nb c {'capacity': 'x'}\n"}, "line 3, column 'capacity'"),
    (SHARED | {"links": "a b 10\nb c 10\n"}, "--header links=source,target,upper"),
    (SHARED | {"nodes": NODES + "a,1,1\n"}, "nodes.csv, line 5, column 'node': 'a' is also on"),
    (SHARED | {"nodes": "node,lat\na,1\n"}, "nodes.csv, line 1: there is no column 'lon'"),
]


@pytest.mark.parametrize(("given", "message"), FAULTS)
def test_a_fault_is_told_with_its_place(read, given, message):
    with pytest.raises(io.FileError, match=message):
        read(**given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"links": None, "paths": 2}, "--paths needs --links"),
        ({"links": None, "nodes": NODES}, "--nodes needs --links"),
        ({"paths": 0}, "--paths takes a number from 1"),
        ({"paths": "all"}, "--paths takes a number from 1"),
        ({"paths": 2, "routes": "route,path\n"}, "pass only one"),
        ({"direction": "each"}, "did you mean 'each-way'"),
    ],
)
def test_arguments_that_cannot_be_used(read, given, message):
    with pytest.raises(za.InputError, match=message):
        read(**given)
