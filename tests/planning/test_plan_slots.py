"""Plans from any scenarios, and from a table of load, as a program makes them."""

import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from instances import simple

import zonealloc as za
from zonealloc import io

BUSY = {
    "user": ["a", "b", "a", "a"],
    "zone": ["N", "S", "N", "N"],
    "time": ["12:00", "12:00", "06:00", "18:00"],
    "demand": [9, 9, 9, 8],
    "lower": [6, 9, 2, 2],
}


def test_scenarios_of_any_shape_are_each_solved_as_if_alone():
    day = [simple(za.fees.Log([3, 1, 2][:n]), range(n), 4 * n) for n in (1, 3, 3, 2)]
    heard = []
    plan = za.plan_slots(iter(day), on_slot=heard.append, threads=1)
    assert heard == list(plan.slots) and [slot.number for slot in heard] == [0, 1, 2, 3]
    for slot, scenario in zip(plan.slots, day, strict=True):
        assert slot.totals == pytest.approx(za.solve(scenario).allocation)


def test_an_infeasible_slot_stops_the_plan_or_is_skipped_or_is_cut():
    load = io.read_load(BUSY, capacity=10)
    with pytest.raises(za.InfeasibleError, match="slot 1: the minimums add up to 15") as caught:
        za.plan_slots(load.scenarios)
    assert caught.value.plan.profit == 81

    plan = pickle.loads(pickle.dumps(za.plan_slots(load.scenarios, skip_infeasible=True)))
    assert (plan.profit, plan.infeasible[1].shortfall) == (81 + 64, 5)
    assert "1 more are infeasible" in repr(plan)
    slots = io.result_tables(load, plan)["slots"].to_pydict()
    assert (slots["status"], slots["capacity"]) == (["optimal", "infeasible", "optimal"], [10] * 3)

    plan = pickle.loads(pickle.dumps(za.plan_slots(load.scenarios, fit_minimums=True)))
    users = io.result_tables(load, plan)["users"].to_pydict()
    assert (users["time"], users["user"]) == (sorted(BUSY["time"]), ["a", "a", "b", "a"])
    assert users["minimum_cut"] == pytest.approx([0, 2, 3, 0])
    assert users["allocation"] == pytest.approx([9, 4, 6, 8])


def test_a_plan_for_moving_users_skips_and_cuts_too():
    model = za.Users(za.fees.Log([1]), 4), za.Zones(za.costs.Linear([0]))
    given = *model, za.Mobility([0], [[1]], [0]), [5, 3], 2
    assert list(za.plan(*given, skip_infeasible=True).infeasible) == [1]
    assert za.plan(*given, fit_minimums=True).shares.tolist() == [[5], [3]]
    assert len(list(za.iter_plan(*given, fit_minimums=True))) == 2


def test_the_user_who_starves_is_named_by_its_row_in_the_whole_table(tmp_path):
    rows = {"user": ["a", "b"], "zone": ["N", "N"], "slot": [1, 2], "alpha": [1, 1]}
    load = io.read_load(rows, capacity=[1, 0], options=io.ReadOptions(fee="alpha-fair"))
    io.write_report(tmp_path / "r.html", load, za.plan_slots(load.scenarios, skip_infeasible=True))
    assert "(user &#x27;b&#x27;)" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("given", "told"),
    [([], "empty"), (simple(za.fees.Log(), [0], 1), "a sequence"), ([3], r"scenarios\[0\]")],
)
def test_what_is_no_sequence_of_scenarios_is_refused(given, told):
    with pytest.raises(za.InputError, match=told):
        za.plan_slots(given)


@pytest.mark.parametrize(
    "capacity",
    [
        [20, 30, 40],
        np.array([20, 30, 40]),
        "20 30 40",
        ["0.02 Gbps", 30, "40 Mbit/s"],
        {"time": ["18:00", "06:00", "12:00"], "capacity": [40, 20, 30]},
        pd.DataFrame({"time": ["18:00", "06:00", "12:00"], "capacity": [40, 20, 30]}),
    ],
)
def test_each_form_of_a_capacity_by_slot(capacity):
    rows = {name.replace("demand", "demand (Mbit/s)"): cells for name, cells in BUSY.items()}
    load = io.read_load(rows, capacity=capacity)
    assert load.times == ("06:00", "12:00", "18:00")
    assert [scenario.capacity for scenario in load.scenarios] == [20, 30, 40]
    assert (load.scenarios[-1].capacity, len(load.scenarios[1:][0].users)) == (40, 2)


@pytest.mark.parametrize(
    ("capacity", "told"),
    [
        ([1, 2], "2 amounts for 3 slots"),
        (-1, "capacity"),
        ([], "empty"),
        (pd.Series({"18:00": 1, "06:00": 2, "12:00": 3}), "labelled"),
    ],
)
def test_a_wrong_capacity_is_refused(capacity, told):
    with pytest.raises(za.InputError, match=told):
        io.read_load(BUSY, capacity=capacity)


def test_a_plan_of_other_slots_is_not_written_under_these_times():
    load = io.read_load(BUSY)
    with pytest.raises(za.InputError, match="2 slots, but the load has 3"):
        io.result_tables(load, za.plan_slots(load.scenarios[1:]))
    with pytest.raises(za.InputError, match="differ at '06:00'"):
        io.result_tables(load, za.plan_slots([load.scenarios[k] for k in (1, 0, 2)]))


def test_a_curve_may_start_at_what_the_minimums_need():
    scenario = simple(za.fees.Log(), [0, 0], 1, lower=1.5)
    curve = za.capacity_curve(scenario, [8, 1, 2, 5], skip_infeasible=True)
    assert curve.capacity.tolist() == curve.used.round(9).tolist() == [3, 8, 5]
    with pytest.raises(za.InfeasibleError):
        za.capacity_curve(scenario, [1, 2], skip_infeasible=True)


def test_a_day_of_a_real_mesh():
    folder = Path(os.environ.get("ZONEALLOC_DATA", "missing"), "nycmesh")
    if not folder.is_dir():
        pytest.skip("needs ZONEALLOC_DATA")
    plan = za.plan_slots(io.read_load(folder / "load.csv", folder / "zones.csv").scenarios)
    assert (plan.status, plan.profit) == ("optimal", pytest.approx(142026299.005, abs=1e-3))
