"""What an upgrade is said to earn is what solving again with it does earn."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import zonealloc as za
from zonealloc import io
from zonealloc.io.report import service, summary
from zonealloc.solvers.curve import least_capacity

PARENT = [-1, 0, 0, 1, 1, 2]
UPPER = np.array([150, 60, 200, 20, 100, 200.0])
ZONE_OF = np.repeat(np.arange(6), 4)
COSTS = {
    "linear": za.costs.Linear(np.linspace(0.1, 0.6, 6)),
    "curved": za.costs.Quadratic(0.2, 0.003),
    "break at the limit": za.costs.PiecewiseLinear(UPPER[:, None], np.tile([0.1, 0.4], (6, 1))),
}


def network(cost=COSTS["linear"], upper=UPPER, airtime=1.0):
    rng = np.random.default_rng(0)
    rate = np.where(ZONE_OF == 5, rng.uniform(15, 40, 24), np.inf)
    fee = za.fees.AlphaFair(1, rng.uniform(50, 100, 24) * (1 + 2 * (ZONE_OF == 3) + (ZONE_OF == 4)))
    users = za.Users(fee, efficiency=rng.uniform(1, 2, 24), link_rate=rate)
    zones = za.Zones(cost, upper=upper, parent=PARENT, airtime=airtime)
    return za.Scenario(users, zones, ZONE_OF, np.inf)


def gains(scenario, result=None):
    """The zones' `limit_gain` and then their `airtime_gain`, as the table has them."""
    table = io.result_tables(scenario, result or za.solve(scenario))["zones"].to_pydict()
    return table["limit_gain"] + table["airtime_gain"]


@pytest.mark.parametrize("name", COSTS)
def test_a_limit_gains_what_raising_it_earns(name):
    scenario, step = network(COSTS[name]), 1e-2
    result = za.solve(scenario)
    raised = [network(COSTS[name], UPPER + step * row) for row in np.eye(6)]
    earned = [(za.solve(other).profit - result.profit) / step for other in raised]
    gain = io.result_tables(scenario, result)["zones"]["limit_gain"].to_numpy()
    assert np.flatnonzero(gain).tolist() == [0, 1, 3]
    assert gain == pytest.approx(earned, rel=2e-3, abs=1e-3)


@pytest.mark.parametrize("slope", [lambda a: 0.2 + 0.006 * a, None])
def test_a_custom_cost_gains_as_its_built_in_twin(slope):
    twin = network(COSTS["curved"])
    custom = network(za.costs.Custom(lambda a: 0.2 * a + 0.003 * a**2, slope))
    assert gains(custom, za.solve(twin)) == pytest.approx(gains(twin))


def test_airtime_gains_what_carrying_one_more_unit_earns():
    scenario = network()
    result = za.solve(scenario)
    table = io.result_tables(scenario, result)["zones"].to_pydict()
    more = za.solve(network(airtime=1 + 1e-4 / result.share[5]))
    assert table["airtime_gain"] == pytest.approx(
        [0] * 5 + [(more.profit - result.profit) / 1e-4], rel=1e-4
    )
    assert table["airtime_used"] == pytest.approx([0] * 5 + [1])
    gains = np.add(table["limit_gain"], table["airtime_gain"])
    assert [table["upgrade_rank"][k] for k in np.argsort(-gains)] == [1, 2, 3, 4, None, None]
    assert table["parent"] == [None, "0", "0", "1", "1", "2"]


def test_the_same_bottleneck_ranks_alike_as_a_limit_and_as_airtime():
    users = za.Users(za.fees.Quadratic([50, 50]), link_rate=[np.inf, 30])
    scenario = za.Scenario(users, za.Zones(za.costs.Linear(1), upper=[30, 99]), [0, 1], 99)
    assert gains(scenario) == pytest.approx([39, 0, 0, 39])


@pytest.mark.parametrize(("upper", "airtime"), [(0, 1), (99, 0)])
def test_opening_a_shut_zone_takes_from_the_others(upper, airtime):
    users = za.Users(za.fees.Quadratic([40, 40]), link_rate=[20, np.inf])
    bounds = {"upper": [30, 99, upper], "airtime": [1, 1, airtime]}
    zones = za.Zones(za.costs.Linear([0, 1, 2]), parent=[-1, 0, 1], **bounds)
    scenario = za.Scenario(users, zones, [2, 0], 99)
    # Its user would pay 80, the one who has the 30 units pays 20, and the way down costs 3.
    assert sum(gains(scenario)[2::3]) == pytest.approx(80 - 20 - 3)


def test_the_least_capacity_counts_each_user_once():
    users = za.Users(za.fees.Log(), lower=[8, 6, 1], count=[2, 1, 1], efficiency=[4, 2, 1])
    zones = za.Zones(za.costs.Linear(0), lower=[0, 5, 0], parent=[2, 2, -1])
    assert least_capacity(za.Scenario(users, zones, [0, 1, 2], 99)) == 4 + 5 + 1


def test_split_rows_pay_for_blocks_of_the_resource():
    users = za.Users(za.fees.Quadratic([30]), count=4, efficiency=3)
    scenario = za.Scenario(users, za.Zones(za.costs.Linear(0)), [0], 10)
    result = za.solve(scenario, block=2, split_rows=True)
    assert summary.income(users, result) == pytest.approx([3 * (900 - 24**2) + 900 - 18**2])


def test_how_well_users_are_served():
    fee = za.fees.Mixed([([0, 1, 2, 3], za.fees.Quadratic([10, 10, 40, 9])), ([4], za.fees.Log())])
    users = za.Users(fee, upper=[5, 99, 99, 99, np.inf], count=[1, 2, 3, 4, 5])
    zones = za.Zones(za.costs.Linear(0), upper=[99, 12, 3, 0, 7])
    bands = service.bands(users, za.solve(za.Scenario(users, zones, range(5), 999)))
    assert [count for _, count, _ in bands] == [1, 0, 2, 0, 3, 4, 5]


def test_a_small_tree_is_drawn_row_by_row():
    scenario = network()
    result = za.solve(scenario)
    ax = io.plots.zone_tree(Figure().add_subplot(), scenario, result)
    bars = ax.containers[1]
    assert [bar.get_width() for bar in bars] == pytest.approx(result.share)
    rows = np.argsort([bar.get_y() for bar in bars]).tolist()
    assert rows[rows.index(2) + 1] == 5
    assert sorted(rows[rows.index(1) + 1 :][:2]) == [3, 4]


@pytest.mark.parametrize("fan", [1, 3])
def test_a_large_tree_is_drawn_as_bands_within_their_parents(fan):
    parent = (np.arange(2000) - 1) // fan
    zones = za.Zones(za.costs.Linear(0), upper=900, parent=parent)
    scenario = za.Scenario(za.Users(za.fees.Log(1 + parent % 7)), zones, np.arange(2000), 999)
    result = za.solve(scenario)
    ax = io.plots.zone_tree(Figure().add_subplot(), scenario, result)
    left, right = np.array([path.vertices[:2, 0] for path in ax.collections[0].get_paths()]).T
    assert right - left == pytest.approx(result.share, abs=1e-9)
    assert (left[1:] >= left[parent[1:]] - 1e-9).all()
    assert (right[1:] <= right[parent[1:]] + 1e-9).all()
    assert len(ax.texts) < 100
