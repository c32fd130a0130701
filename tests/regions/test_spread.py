import numpy as np
import pytest

import zonealloc as za
from zonealloc import io


@pytest.fixture
def town():
    random = np.random.default_rng(0)
    mobility = za.Mobility(
        random.integers(6, size=80), random.dirichlet(np.ones(6), 6), [0, 0, 1, 1, 2, -1]
    )
    demand = random.uniform(10, 50, 80)

    def users(slot):
        return za.Users(za.fees.Quadratic(demand + slot), lower=1)

    return users, za.Zones(za.costs.Quadratic([1, 2, 3], 0.01)), mobility


@pytest.mark.parametrize("slots", [[5], [9, 2, 4], range(14)])
def test_a_plan_on_workers_is_the_plan_of_one_process(client, town, slots):
    capacity, rule, heard = 500 + 10 * np.arange(len(slots)), za.rules.Expected(), []
    here = za.plan(*town, capacity, slots, rule)
    there = za.plan(*town, capacity, iter(slots), rule, client=client, on_slot=heard.append)
    assert [slot.number for slot in heard] == list(slots)
    for slot, expected in zip(there.slots, here.slots, strict=True):
        assert (slot.number, slot.capacity) == (expected.number, expected.capacity)
        np.testing.assert_array_equal(slot.zone, expected.zone)
        np.testing.assert_allclose(slot.result.allocation, expected.result.allocation, 1e-11)


def test_the_slots_are_built_on_the_workers(client, town):
    def users(slot):
        from distributed import get_worker

        get_worker()  # raises anywhere else
        return za.Users(za.fees.Quadratic(30))

    assert za.plan(users, *town[1:], 500, 3, client=client, method="golden").status == "optimal"


def test_the_first_infeasible_slot_is_reported_with_all_before_it(client, town):
    capacity = np.full(20, 500)
    capacity[[8, 15]] = 1
    with pytest.raises(za.mobility.SlotInfeasibleError, match="slot 8") as caught:
        za.plan(*town, capacity, 20, za.rules.Expected(), client=client)
    assert [slot.number for slot in caught.value.plan.slots] == list(range(8))


def test_bad_arguments_are_named(client, town):
    with pytest.raises(za.InputError, match="client must be"):
        za.plan(*town, 500, 2, client="local")
    with pytest.raises(za.InputError, match="tolerance"):
        za.plan(*town, 500, 2, client=client, tolerance=-1)


def test_cancelled_work_is_a_clear_error_that_keeps_the_slots_so_far(client, town):
    from distributed import Future

    def cancel(slot):
        client.cancel([Future(key, client) for key in list(client.futures) if "_run" in key])

    with pytest.raises(RuntimeError, match="cancelled") as caught:
        za.plan(*town, 500, 3, client=client, on_slot=cancel)
    assert len(caught.value.plan.slots) == 1


def test_any_scenarios_are_planned_on_workers_as_in_one_process(client):
    rows = {"zone": ["a"] * 20, "slot": range(20), "demand": range(5, 25), "lower": [2] * 20}
    load = io.read_load(rows, capacity=[9] * 8 + [1] + [9] * 11)
    here = za.plan_slots(load.scenarios, skip_infeasible=True)
    for scenarios in load.scenarios, iter(load.scenarios):
        there = za.plan_slots(scenarios, skip_infeasible=True, client=client)
        assert [slot.number for slot in there.slots] == [slot.number for slot in here.slots]
        assert (there.profit, list(there.infeasible)) == (pytest.approx(here.profit), [8])
