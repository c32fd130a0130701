"""The plots of links, and results that are not of the network."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import zonealloc as za
from zonealloc import io


def solved(upper, lon=(8, 9, 10)):
    """A line of three nodes with links both ways, and one flow along it."""
    links = {"source": list("abbc"), "target": list("bacb"), "upper": upper}
    nodes = {"node": list("abc"), "lat": [50, 50, 50], "lon": list(lon)}
    users = {"source": ["a"], "target": ["c"], "demand": [9]}
    network = io.read_network(users, links=links, nodes=nodes)
    return network, za.solve(network.scenario)


def drawn(plot, *data):
    return plot(Figure().subplots(), *data)


def test_bars_name_the_links_from_the_fullest_down():
    ax = drawn(io.plots.link_loads, *solved([8, 0, 4, np.inf]))
    assert [label.get_text() for label in ax.get_yticklabels()][:2] == ["b>c", "a>b"]
    assert {text.get_text() for text in ax.texts} == {"4 (100%)", "4 (50%)", "down", "0"}


def test_the_map_parts_the_two_ways_and_numbers_the_upgrade():
    ax = drawn(io.plots.link_map, *solved([8, 0, 4, 5]))
    rest, full, down = (lines.get_segments() for lines in ax.collections[:3])
    assert (len(rest), full[0][[0, -1]].tolist()) == (2, [[9, 50], [10, 50]])
    # Going east, the right-hand side is the south.
    assert full[0][4, 1] < 50 < down[0][4, 1]
    (rank,) = [text for text in ax.texts if text.get_text() == "1"]
    assert rank.get_position()[0] == pytest.approx(9.5)


def test_the_two_ways_of_one_row_run_between_its_nodes():
    nodes = {"node": ["a", "b"], "lat": [50, 51], "lon": [8, 9]}
    users = {"source": ["a", "b"], "target": ["b", "a"], "demand": [9, 8]}
    links = {"source": ["a"], "target": ["b"], "upper": [5]}
    network = io.read_network(users, links=links, nodes=nodes, direction="each-way")
    ax = drawn(io.plots.link_map, network, za.solve(network.scenario))
    assert [line[0].tolist() for line in ax.collections[1].get_segments()] == [[8, 50], [9, 51]]
    *names, ranks = ax.texts
    assert {text.get_text(): text.xy for text in names} == {"a": (8, 50), "b": (9, 51)}
    assert ranks.get_text() == "1,2"


def test_links_cross_the_date_line_the_short_way():
    ax = drawn(io.plots.link_map, *solved([8, 8, 4, 5], lon=(140, -158, -122)))
    assert (ax.dataLim.xmin, ax.dataLim.xmax) == (140, 238)


@pytest.mark.parametrize("limited", [True, False])
def test_many_links_make_one_profile(tmp_path, limited):
    links = za.Links(np.arange(1.0, 31) if limited else np.inf)
    users = za.Users(za.fees.Quadratic(np.full(30, 5.5)))
    scenario = za.Scenario(users, routes=za.Routes(links, [[k] for k in range(30)]))
    ax = drawn(io.plots.link_loads, scenario, result := za.solve(scenario))
    expected = np.minimum(100, 550 / np.arange(1, 31)) if limited else np.full(30, 5.5)
    assert sum(steps.get_data().values for steps in ax.patches) == pytest.approx(expected)
    assert io.result_tables(scenario, result)["paths"]["path"].to_pylist()[:2] == ["0", "1"]
    assert "Map" not in io.write_report(tmp_path / "r.html", scenario, result).read_text("utf-8")


def test_a_result_without_the_links_is_refused():
    network, result = solved([8, 8, 4, 5])
    flat = io.read_network({"demand": [9]}, capacity=4)
    plain = za.solve(flat.scenario)
    for pair in (network, plain), (flat, result):
        with pytest.raises(za.InputError, match="its links or routes differ"):
            io.result_tables(*pair)
    with pytest.raises(za.InputError, match="has no links"):
        drawn(io.plots.link_loads, flat, plain)
    with pytest.raises(za.InputError, match="nodes="):
        drawn(io.plots.link_map, flat, plain)
