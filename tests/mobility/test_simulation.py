import numpy as np
import pytest
from mobility_reference import best_profit, random_case

import zonealloc as za

ZONES = za.Zones(za.costs.Linear([2.0, 5.0]))


@pytest.mark.parametrize("capacity", [6.3, 20, 1000])
def test_certain_paths_earn_what_was_planned(capacity):
    users = za.Users(za.fees.Quadratic([30, 42, 5]), lower=[0.1, 0.2, 6])
    mobility = za.Mobility([0, 0, 1], [[0, 1], [1, 0]], [0, 1])
    plan = za.plan(users, ZONES, mobility, capacity, [3, 0, 3])
    outcome = za.simulate(plan, users, ZONES, mobility, runs=2)
    planned = [[slot.result.profit for slot in plan.slots]] * 2
    np.testing.assert_allclose(outcome.profit, planned, rtol=1e-9)
    np.testing.assert_allclose(outcome.foresight, planned, rtol=1e-9)
    assert not outcome.missed.any()
    assert not outcome.shortfall.any()


@pytest.mark.parametrize("seed", range(20))
def test_a_run_equals_a_recomputation_from_its_paths(seed):
    case = random_case(seed)
    lower = case.lower * (np.arange(len(case.lower)) % 3 > 0)
    users = za.Users(za.fees.Quadratic(case.demand), lower, case.upper, case.count)
    zones, capacity = za.Zones(za.costs.Linear(case.rate)), 10 * case.count.sum()
    rule = za.rules.Expected() if seed % 2 else za.rules.MostLikely()
    plan = za.plan(users, zones, case.mobility, capacity, [3, 1], rule)
    outcome = za.simulate(plan, users, zones, case.mobility, runs=2, seed=seed)
    paths = case.mobility.sample_paths(3, seed)
    for column, slot in enumerate(plan.slots):
        user, zone = np.nonzero(case.membership[paths[:, slot.number]])
        terms = np.array([case.demand, lower, case.upper, case.count])[:, user]
        profit, missed, shortfall = -case.rate @ slot.result.share, 0, 0
        for k, share in enumerate(slot.result.share):
            d, least, most, count = terms[:, zone == k]
            if count @ least > share + 1e-9:
                x = least * share / (count @ least)
                profit += count @ (x * (2 * d - x))
                missed, shortfall = missed + count @ (least > 0), shortfall + count @ (least - x)
            else:
                profit += best_profit(d, least, most, count, 0, share)
        assert outcome.profit[0, column] == pytest.approx(profit, rel=1e-8, abs=1e-8)
        assert outcome.missed[0, column] == missed
        assert outcome.shortfall[0, column] == pytest.approx(shortfall)
        foresight = best_profit(*terms, case.rate[zone], capacity)
        assert outcome.foresight[0, column] == pytest.approx(foresight)


def test_a_coin_toss_between_two_zones():
    users = za.Users(za.fees.Quadratic([10]), lower=4)
    zones = za.Zones(za.costs.Linear(0), upper=[10, 3])
    mobility = za.Mobility([0], [[0.6, 0.4], [0, 1]], [0, 1])
    stream = za.iter_plan(users, zones, mobility, 10, [1])
    outcome = za.simulate(stream, users, zones, mobility, runs=100, seed=1)
    moved = outcome.missed == 1
    assert moved.mean() == pytest.approx(0.4, abs=0.1)
    np.testing.assert_allclose(outcome.profit, np.where(moved, 0, 100))
    np.testing.assert_allclose(outcome.foresight, np.where(moved, np.nan, 100))
    assert np.array_equal(outcome.shortfall, 4 * moved)
    assert repr(outcome).startswith("Simulation(100 runs of 1 slots")


@pytest.mark.parametrize(("fee", "earns"), [(za.fees.Log(9), -5), (za.fees.AlphaFair(2), -np.inf)])
def test_a_user_who_stays_where_the_plan_gave_next_to_nothing(fee, earns):
    zones, leaving = za.Zones(za.costs.Linear(1)), za.Mobility([0], [[0.5, 0.5], [0, 1]], [0, 1])
    plan = za.plan(za.Users(fee), zones, leaving, 5, [1000], za.rules.Expected())
    assert 0 < plan.shares[0, 0] < 1e-290
    outcome = za.simulate(plan, za.Users(fee), zones, za.Mobility([0], np.eye(2), [0, 1]), runs=1)
    assert outcome.profit[0, 0] == pytest.approx(earns)


def test_bad_arguments():
    users, mobility = za.Users(za.fees.Quadratic(10)), za.Mobility([0], np.eye(2), [0, 1])
    plan = za.plan(users, ZONES, mobility, 5, 1)
    arguments = {"plan": plan, "users": users, "zones": ZONES, "mobility": mobility}
    wider = za.Zones(za.costs.Linear([1, 2, 3]))
    for name, value in [("plan", []), ("plan", [1]), ("runs", 0), ("seed", -1), ("zones", wider)]:
        with pytest.raises(za.InputError) as caught:
            za.simulate(**{**arguments, name: value})
        assert caught.value.argument == name
