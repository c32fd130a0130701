import math

import numpy as np
import pytest
from commuters import DAY, HOUR, as_traces, hourly_cells
from mobility_reference import best_profit

import zonealloc as za
from zonealloc.mobility.holdout import hold_out, judge_forecasts
from zonealloc.model.generate import network


@pytest.mark.parametrize("seed", range(5))
def test_replay_matches_a_bisection_in_each_zone(seed):
    rng = np.random.default_rng(seed)
    demand, lower, count = rng.uniform(10, 50, 9), rng.uniform(0, 9, 9), rng.integers(1, 4, 9)
    rate, capacity = rng.uniform(1, 10, 4), rng.uniform(170, 300, 3)
    users = za.Users(za.fees.Quadratic(demand), lower, 30, count)
    zones = za.Zones(za.costs.Linear(rate))
    mobility = za.Mobility(rng.integers(4, size=9), np.roll(np.eye(4), 1, 0), np.arange(4))
    plan, zone_of = (
        za.plan(users, zones, mobility, capacity, [5, 0, 2]),
        rng.integers(-1, 4, (3, 9)),
    )
    outcome = za.replay(plan, users, zones, zone_of)
    for column, (share, zone) in enumerate(zip(plan.shares, zone_of, strict=True)):
        profit, missed, shortfall = -rate @ share, 0, 0
        for k in range(4):
            d, low, n = demand[zone == k], lower[zone == k], count[zone == k]
            if n @ low > share[k]:
                x = low * share[k] / (n @ low)
                profit += n @ (x * (2 * d - x))
                missed, shortfall = missed + n.sum(), shortfall + n @ (low - x)
            else:
                profit += best_profit(d, low, 30, n, 0, share[k])
        best = best_profit(demand, lower, 30, count * (zone >= 0), rate[zone], capacity[column])
        found = [values[0, column] for values in vars(outcome).values()]
        assert found == pytest.approx([profit, best, missed, shortfall], rel=1e-9)
    assert outcome.missed.any() == (seed in (1, 3, 4))


def test_replaying_a_drawn_path_is_the_first_run_of_a_simulation():
    base, mobility = network(20, 3), za.Mobility([0] * 20, np.full((4, 4), 0.25), [0, 1, 2, -1])
    model = base.users, base.zones
    plan = za.plan(*model, mobility, base.capacity, 5, za.rules.Expected())
    zone_of = np.array([0, 1, 2, -1])[mobility.sample_paths(4, seed=3).T]
    simulated = za.simulate(plan, *model, mobility, runs=1, seed=3)
    np.testing.assert_equal(vars(za.replay(iter(plan.slots), *model, zone_of)), vars(simulated))


def test_a_data_frame_of_positions_is_matched_to_the_users_by_name():
    frame = pytest.importorskip("pandas").DataFrame({"bo": [1, 1], "ana": [0, -1]})
    users = za.Users(za.fees.Quadratic([30, 20]), names=["ana", "bo"])
    zones = za.Zones(za.costs.Linear([2, 2]))
    plan = za.plan(users, zones, za.Mobility([0, 1], np.eye(2), [0, 1]), 100, 2)
    for given in users, lambda slot: users:
        assert za.replay(plan, given, zones, frame).profit[0] == pytest.approx([1202, 361 - 58])


@pytest.mark.parametrize(
    ("zone_of", "words"),
    [
        ([0, 1, 1], "2 planned slots × users"),
        (np.zeros((3, 2)), "2 planned slots × users"),
        (np.zeros((2, 4)), "3 rows, but there are 4"),
        ([[0, 1, 1], [0, 2, 0]], "from -1 to 1"),
        ([[0, 1, 1], [0, np.nan, 0]], "whole number"),
        (np.ones((2, 3), bool), "true and false"),
    ],
)
def test_positions_that_do_not_match_the_plan_are_refused(zone_of, words):
    base = network(3, 2)
    plan = za.plan(base.users, base.zones, za.Mobility([0, 1, 1], np.eye(2), [0, 1]), 500, 2)
    with pytest.raises(za.InputError, match=words):
        za.replay(plan, base.users, base.zones, zone_of)


def test_a_check_equals_three_plans_made_by_hand():
    cell, base, rule = hourly_cells(200, 4, 10), network(200, 10), za.rules.Expected()
    cell, clock = cell[:, :-12], {"period": DAY, "pool": False}
    past, model = cell[:, :-24], (base.users, base.zones)
    by_hand = [
        za.fit_chain(**as_traces(past), **clock).mobility(np.arange(10)),
        za.Mobility(past[:, -1], np.eye(10), np.arange(10)),
        za.Mobility(np.eye(10)[past].mean(axis=1), np.eye(10), np.arange(10)),
    ]
    shares = []
    for mobility in by_hand:
        plan = za.plan(*model, mobility, base.capacity, range(1, 25), rule)
        outcome = za.replay(plan, *model, cell[:, -24:].T)
        shares.append(outcome.profit.sum() / outcome.foresight.sum())
    traces = as_traces(cell) | clock
    check = za.check_forecast(*model, traces, np.arange(10), base.capacity, 24, rule)
    assert check[:3] == pytest.approx(shares)
    assert check.plan > check.average > check.stay


TRACES = {
    "user": ["old", "old", "old", "old", "gone", "gone", "new"],
    "time": np.datetime64("2024-05-01") + np.array([0, 1, 2, 3, 0, 1, 3], "m8[h]"),
    "cell": ["a", "b", "b", "c", "a", "a", "a"],
    "slot_length": HOUR,
}


@pytest.mark.parametrize("options", [{}, {"period": 2 * HOUR, "group": [1] * 4 + [2] * 3}])
def test_users_and_cells_that_come_or_go_in_the_held_out_slots(options):
    held = hold_out(TRACES | options, {"a": 0, "b": 1, "c": [0, 1]}, 2, ["old", "new", "gone"])
    assert held.cell.tolist() == [[1, -1, -1], [2, 0, -1]]
    assert held.stay.zone_probabilities(1).tolist() == [[0, 1], [0, 0], [1, 0]]
    assert held.average.zone_probabilities(1).tolist() == [[0.5, 0.5], [0, 0], [1, 0]]
    assert not held.forecast.zone_probabilities(1)[1].any()
    users, zones = za.Users(za.fees.Linear(3), upper=1), za.Zones(za.costs.Linear(1))
    # Staying put buys a unit in each zone and slot, and sells three. Foresight sells four.
    assert judge_forecasts(held, users, zones, 10, block=1).stay == pytest.approx((9 - 4) / 8)


def test_a_check_that_cannot_be_made_says_so():
    with pytest.raises(za.InputError, match="nothing is left to fit on"):
        hold_out(TRACES, [0, 1, 1], 4)
    held, zones = hold_out(TRACES, [0, 1, 1], 2), za.Zones(za.costs.Linear(1), upper=1)
    worthless = judge_forecasts(held, za.Users(za.fees.Linear(0)), zones, 10)
    assert all(map(math.isnan, worthless[:3]))
    crowded = judge_forecasts(held, za.Users(za.fees.Linear(3), 1, 1), zones, 10)
    assert math.isnan(crowded.average) and crowded.stay == pytest.approx(5 / 6)
