"""What an earlier release pickled. Never write these files again: add new ones beside them."""

import base64
import pickle
from pathlib import Path

import oracle
import pytest

import zonealloc as za
from zonealloc.model import result


def load(name):
    return pickle.loads(base64.decodebytes(Path(__file__).with_name(name).read_bytes()))


def test_a_plan_with_slots_of_format_2_keeps_its_zones_names():
    plan = load("plan-2.b64")
    assert [slot.zone.tolist() for slot in plan.slots] == [[0, 1, 1], [1, 1, 1]]
    users, mobility = za.Users(za.fees.Quadratic([30, 42, 25])), za.Mobility([0] * 3, [[1]], [0])
    swapped = za.Zones(za.costs.Linear([5, 2]), names=["south", "north"])
    with pytest.raises(za.InputError, match="north"):
        za.simulate(plan, users, swapped, mobility)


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


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="newer zonealloc"):
        result._restore(2, {})
