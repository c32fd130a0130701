"""What an earlier release pickled. Never write these files again: add new ones beside them."""

import base64
import pickle
import re
from pathlib import Path

import oracle
import pytest
import samples

import zonealloc as za
from zonealloc import io
from zonealloc.model import result


def read(name):
    return base64.decodebytes(Path(__file__).with_name(name).read_bytes())


def load(name):
    return pickle.loads(read(name))


CLASSES = samples.stored()


def assert_includes(now, then):
    """A later version may show more attributes, and round differently."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_includes(now[key], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_includes(*pair)
    else:
        assert now == (pytest.approx(then, rel=1e-12) if isinstance(then, float) else then)


@pytest.mark.parametrize(("name", "stored", "then"), CLASSES, ids=[row[0] for row in CLASSES])
def test_every_class_opens_whole_and_works(name, stored, then):
    thing = pickle.loads(stored)
    assert type(thing).__name__ == name
    assert_includes(samples.seen(thing), then)
    assert_includes(samples.seen(pickle.loads(pickle.dumps(thing))), then)


def test_every_public_class_has_a_sample():
    listed = Path(__file__).parents[1].joinpath("public_api.txt").read_text("utf-8")
    classes = set(re.findall(r"^class [\w.]+\.(\w+)", listed, re.MULTILINE))
    assert classes - {row[0] for row in CLASSES} == {"Cost", "Fee", "Participant", "Rule"}, (
        "see samples.py"
    )


def test_a_plan_with_slots_of_format_2_keeps_its_zones_names():
    plan = load("plan-2.b64")
    assert [slot.zone.tolist() for slot in plan.slots] == [[0, 1, 1], [1, 1, 1]]
    users, mobility = za.Users(za.fees.Quadratic([30, 42, 25])), za.Mobility([0] * 3, [[1]], [0])
    swapped = za.Zones(za.costs.Linear([5, 2]), names=["south", "north"])
    with pytest.raises(za.InputError, match="north"):
        za.simulate(plan, users, swapped, mobility)


def test_a_plan_with_slots_of_format_3_keeps_its_cuts_and_its_infeasible_slots():
    network, plan = load("plan-3.b64")
    tables = io.result_tables(network, plan)
    assert tables["slots"]["status"].to_pylist() == ["optimal", "infeasible"]
    assert tables["users"]["minimum_cut"].to_pylist() == pytest.approx([2, 3])
    assert (plan.infeasible[1].capacity, plan.infeasible[1].shortfall) == (1, 3)


def test_the_objects_of_format_1_open_whole():
    stored = load("objects-1.b64")
    scenario, plan = stored["scenario"], stored["plan"]
    assert (scenario.users.names, scenario.zones.names) == (tuple("abcdefg"), tuple("vwxyz"))
    oracle.assert_optimal(scenario, stored["result"])
    again = za.solve(scenario, warm_start=stored["result"])
    assert again.allocation == pytest.approx(stored["result"].allocation)
    assert stored["settings"] == za.Golden(adaptive=False)
    assert (plan.status, plan.shares.sum(axis=1)) == ("optimal", pytest.approx([60] * 3))
    assert plan.slots[1].weight == pytest.approx([0.4, 0.6, 0.1, 0.9, 0.1, 0.9])


def test_a_chain_file_of_version_2_keeps_its_clock(tmp_path):
    # Hourly points for two days up to 23:00 on 30 March 2024 in Berlin, "bo" until 18:00. "ana"
    # is at the "office" from 9 to 17, and "bo" from 22 to 6. The clocks go forward that night.
    (tmp_path / "chain.npz").write_bytes(read("chain-2.b64"))
    chain = za.FittedChain.load(tmp_path / "chain.npz")
    assert (chain.period, chain.time_zone, chain.end) == (86400, "Europe/Berlin", 1711836000)
    ana, bo = chain.mobility({"home": 0, "office": 1}).sample_paths(10).tolist()
    assert (ana, bo) == ([0] * 9 + [1] * 2, [1] * 6 + [0] * 5)


def test_a_tree_and_its_result_of_format_2_open_whole():
    stored = load("tree-1.b64")
    scenario, result = stored["scenario"], stored["result"]
    for held in scenario, stored["region"]:
        assert held.zones.parent.tolist() == [-1, 0, 1]
        assert held.zones.airtime.tolist() == [1, 1, 0.5]
        assert held.users.efficiency.tolist() == [1, 2, 4]
        assert held.users.link_rate.tolist() == [float("inf")] * 2 + [80]
    oracle.assert_optimal(scenario, result)
    assert result.airtime_price == pytest.approx([0, 0, 14 / 3])
    assert za.solve(scenario, warm_start=result).allocation == pytest.approx([60, 60, 40])


def test_a_result_of_format_1_has_no_price_of_airtime():
    assert load("objects-1.b64")["result"].airtime_price.tolist() == [0] * 5


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="newer zonealloc"):
        result._restore(4, {})


def test_a_scenario_made_from_series_keeps_their_labels():
    scenario = load("labels-1.b64")
    users = za.Users(scenario.users.fee, names=["ana", "bo", "cy"])
    assert users.fee.demand.tolist() == [30, 42, 25]
    assert scenario.replace(users=users).zone_of.tolist() == [0, 0, 1]


def test_a_mobility_keeps_its_labels_and_its_zones_names():
    users = za.Users(za.fees.Quadratic([30, 42, 25]), names=["ana", "bo", "cy"])
    zones = za.Zones(za.costs.Linear([5, 2]), names=["south", "north"])
    (slot,) = za.plan(users, zones, load("labelled-mobility-1.b64"), 60, 1).slots
    assert slot.zone.tolist() == [1, 1, 0]


def test_a_moving_network_keeps_the_zones_of_every_slot():
    moving = load("varying-zones-1.b64")
    plan = za.plan(moving.users, moving.zones, moving.mobility, moving.capacity, 3)
    assert io.result_tables(moving, plan)["slots"]["used"].to_pylist() == [8, 3, 5]
