"""Models, results and errors cross to other processes."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import zonealloc as za

FEES = [
    za.fees.Quadratic([30, 42, 25], weight=2),
    za.fees.Linear([3, 4, 5]),
    za.fees.Log([10, 20, 30], gain=2),
    za.fees.AlphaFair(0.5, [10, 20, 30]),
    za.fees.Exponential([50, 60, 70], 0.1),
    za.fees.Shannon([5, 6, 7], 10),
    za.fees.PiecewiseLinear([5], [9, 3]),
    za.fees.Custom(np.sqrt),
    za.fees.Mixed([([0, 2], za.fees.Linear(4)), ([1], za.fees.Log(20))]),
]
COSTS = [
    za.costs.Linear([0.1, 0.2]),
    za.costs.Quadratic(0.1, [0.01, 0.02]),
    za.costs.Power([0.1, 0.2], 1.5),
    za.costs.Congestion(1, [40, 50]),
    za.costs.PiecewiseLinear([5], [0.1, 2]),
    za.costs.Custom(np.square),
    za.costs.Mixed([([0], za.costs.Linear(1)), ([1], za.costs.Power(0.1, 2))]),
]
COPIES = {
    "pickle": lambda thing: pickle.loads(pickle.dumps(thing)),
    "pickle 5": lambda thing: pickle.loads(pickle.dumps(thing, 5)),
    "deepcopy": copy.deepcopy,
    "copy": copy.copy,
}


def scenario_of(fee=FEES[0], cost=COSTS[0]):
    users = za.Users(fee, 1, [20, 30, 40], count=[1, 2, 0.5], names=["a", "b", "c"])
    zones = za.Zones(cost, upper=35, names=["north", "south"])
    return za.Scenario(users, zones, ["south", "north", "south"], 30)


@pytest.mark.parametrize("how", COPIES)
def test_a_copied_scenario_has_the_same_answer(how):
    for scenario in [*map(scenario_of, FEES), *(scenario_of(cost=cost) for cost in COSTS)]:
        twin = COPIES[how](scenario)
        assert (twin.users.names, twin.zones.names) == (("a", "b", "c"), ("north", "south"))
        assert not twin.users.upper.flags.writeable
        np.testing.assert_array_equal(za.solve(twin).allocation, za.solve(scenario).allocation)


@pytest.mark.parametrize("how", COPIES)
def test_results_and_settings_copy_whole(how):
    scenario = scenario_of()
    for original in [
        za.solve(scenario),
        za.zone_income(scenario, [10, 10]),
        za.capacity_curve(scenario, [10, 20]),
        za.Golden(adaptive=False),
    ]:
        twin = COPIES[how](original)
        assert type(twin) is type(original)
        np.testing.assert_equal(dataclasses.asdict(twin), dataclasses.asdict(original))


@pytest.mark.parametrize("change", [{"capacity": 1}, {"zone_of": ["north", "east", "south"]}])
def test_errors_keep_their_details(change):
    with pytest.raises(za.InputError) as caught:
        za.solve(scenario_of().replace(**change))
    twin = COPIES["pickle"](caught.value)
    assert (type(twin), str(twin)) == (caught.type, str(caught.value))
    assert vars(twin) == vars(caught.value)


def test_another_process_carries_on_from_a_warm_start(python, tmp_path):
    scenario = scenario_of()
    (tmp_path / "job").write_bytes(pickle.dumps((scenario, za.solve(scenario))))
    python("""
        import pathlib, pickle
        scenario, start = pickle.loads(pathlib.Path("job").read_bytes())
        import zonealloc as za
        result = za.solve(scenario.replace(capacity=31), warm_start=start)
        pathlib.Path("answer").write_bytes(pickle.dumps(result))
    """)
    result = pickle.loads((tmp_path / "answer").read_bytes())
    assert result.status is za.Status.OPTIMAL
    assert result.profit == pytest.approx(za.solve(scenario.replace(capacity=31)).profit, rel=1e-12)
