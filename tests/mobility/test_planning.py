import gc
import pickle
import weakref

import numpy as np
import pytest
from mobility_reference import best_profit, random_case
from scipy import sparse

import zonealloc as za
from zonealloc.mobility import SlotInfeasibleError, planning, slot_problems
from zonealloc.planning import slots

RULES = [za.rules.MostLikely(), za.rules.Threshold(0.2), za.rules.NearMax(0.1), za.rules.Expected()]
USERS = za.Users(za.fees.Quadratic([30, 42, 25]), lower=2, upper=40)
ZONES = za.Zones(za.costs.Linear([2.0, 5.0]), names=["north", "south"])
SWAP = za.Mobility([0, 0, 1], [[0, 1], [1, 0]], [0, 1])


@pytest.mark.parametrize("rule", RULES, ids=repr)
@pytest.mark.parametrize("seed", range(15))
def test_each_slot_is_certified_and_agrees_with_bisection(seed, rule):
    case = random_case(seed)
    users = za.Users(za.fees.Quadratic(case.demand), case.lower, case.upper, case.count)
    capacity = np.array([10, 20, 1000]) * case.count.sum()
    plan = za.plan(
        users, za.Zones(za.costs.Linear(case.rate)), case.mobility, capacity, [0, 4, 1], rule
    )
    assert [slot.number for slot in plan.slots] == [0, 4, 1]
    profits = []
    for slot, supply in zip(plan.slots, capacity, strict=True):
        user, x = slot.user, slot.result.allocation
        count = case.count[user] * slot.weight
        terms = case.demand[user], case.lower[user], case.upper[user], count, case.rate[slot.zone]
        profits.append(best_profit(*terms, supply))
        assert slot.result.profit == pytest.approx(profits[-1], rel=1e-9)
        assert np.all(np.bincount(slot.zone, count * x, len(case.rate)) <= slot.result.share + 1e-9)
        assert slot.result.share.sum() <= supply * (1 + 1e-12)
        totals = [np.sum((slot.weight * x)[user == j]) for j in range(len(case.demand))]
        np.testing.assert_allclose(slot.totals, totals)
        assert slot.left_out == len(case.demand) - len(set(user))
    assert plan.status == "optimal"
    assert (plan.profit, plan.bound) == pytest.approx((sum(profits),) * 2, rel=1e-9)


def test_terms_that_change_by_slot_and_zone():
    demand = np.array([[30, 10], [42, 20], [25, 50]])

    def users(slot):
        return za.ByZone(
            lambda j, k: za.Users(za.fees.Quadratic(demand[j, k] + slot), upper=15 + k)
        )

    mobility = za.Mobility([0, 0, 1], [[0.5, 0.5], [0, 1]], [0, 1])
    plan = za.plan(
        users, lambda slot: za.Zones(za.costs.Linear([slot, 1])), mobility, 30, [2], RULES[3]
    )
    j, k = np.array([0, 0, 1, 1, 2]), np.array([0, 1, 0, 1, 1])
    weight = np.array([0.25, 0.75, 0.25, 0.75, 1])
    assert plan.profit == pytest.approx(best_profit(demand[j, k] + 2, 0, 15 + k, weight, 2 - k, 30))


def test_custom_and_mixed_fees_follow_their_users_into_pairs():
    d = np.array([30.0, 42, 25])
    mobility = za.Mobility([0, 2, 1], [[0.5, 0.5, 0], [0.2, 0.2, 0.6], [0, 0, 1]], [0, 1, -1])
    plain = za.plan(USERS, ZONES, mobility, 20, 3, RULES[3]).profit
    custom = za.fees.Custom(lambda x: x * (2 * d - x), lambda x: 2 * (d - x))
    mixed = za.fees.Mixed([([2], za.fees.Quadratic(25)), ([0, 1], za.fees.Quadratic(d[:2]))])
    for fee in custom, mixed:
        users = za.Users(fee, lower=[2, 2, 2], upper=40)
        assert za.plan(users, ZONES, mobility, 20, 3, RULES[3]).profit == pytest.approx(plain)


def test_a_slot_with_nobody_and_a_zone_with_no_cell():
    leaving = za.Mobility([0, 0, 0], [[0, 1], [0, 1]], [0, -1])
    first, second = za.plan(USERS, ZONES, leaving, 60, 2).slots
    assert first.result.share.tolist() == pytest.approx([60, 0])
    assert (second.result.profit, second.left_out, second.totals.tolist()) == (0, 3, [0, 0, 0])


def test_each_slot_starts_from_the_one_before(monkeypatch):
    calls = []

    def spy(scenario, **options):
        calls.append(options)
        return za.solve(scenario, **options)

    monkeypatch.setattr(slots, "solve", spy)
    plan = za.plan(USERS, ZONES, SWAP, 60, 3, threads=1)
    assert calls[0] == {"threads": 1}
    for call, before in zip(calls[1:], plan.slots, strict=False):
        assert call["warm_start"] is before.result
        assert call["threads"] == 1


def test_a_plan_that_stopped_early_is_not_called_optimal():
    plan = za.plan(USERS, ZONES, SWAP, 60, 2, method="golden", callback=lambda progress: True)
    assert plan.status == "stopped"


def test_slots_are_solved_on_demand_and_not_kept():
    asked = []
    stream = za.iter_plan(lambda slot: asked.append(slot) or USERS, ZONES, SWAP, 60, 1000)
    assert asked == []
    first = weakref.ref(next(stream).result.allocation)
    next(stream), next(stream)
    gc.collect()
    assert asked == [0, 1, 2]
    assert first() is None


def test_an_infeasible_slot_is_named_and_the_solved_ones_survive():
    zones = za.Zones(za.costs.Linear([2, 5]), upper=[50, 3], names=["north", "south"])
    with pytest.raises(za.InfeasibleError, match=r"slot 5: .*south") as caught:
        za.plan(USERS, zones, SWAP, 60, [0, 2, 5, 6])
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, SlotInfeasibleError)
    assert str(error) == str(caught.value)
    assert (error.slot, list(error.zones), error.shortfall) == (5, ["south"], pytest.approx(1))
    assert error.plan.profit == za.plan(USERS, zones, SWAP, 60, [0, 2]).profit


@pytest.mark.parametrize("failure", [KeyboardInterrupt, KeyError])
def test_any_failure_keeps_the_solved_slots(failure):
    def users(slot):
        if slot == 2:
            raise failure
        return USERS

    seen = []
    with pytest.raises(failure) as caught:
        za.plan(users, ZONES, SWAP, 60, 4, on_slot=seen.append)
    assert list(caught.value.plan.slots) == seen
    assert len(seen) == 2
    assert failure is KeyboardInterrupt or caught.value.__notes__ == ["in slot 2"]


def test_problems_and_plans_survive_pickling():
    plan = za.plan(lambda slot: USERS, ZONES, SWAP, [60, 30], 2)
    problems = [
        pickle.loads(pickle.dumps(p)) for p in slot_problems(USERS, ZONES, SWAP, [60, 30], 2)
    ]
    apart = pickle.loads(pickle.dumps(za.Plan(problem.solve() for problem in problems)))
    np.testing.assert_allclose(apart.shares, plan.shares)
    np.testing.assert_allclose(apart.zone_prices, plan.prices[:, None] + [2, 5])
    assert repr(apart).startswith("Plan(2 slots, profit=")
    assert repr(apart.slots[1]).startswith("Slot(1, 3 pairs")
    with pytest.raises(ValueError, match="read-only"):
        apart.slots[0].user[0] = 1


@pytest.mark.parametrize(
    ("change", "argument"),
    [
        ({"slots": 0}, "slots"),
        ({"slots": []}, "slots"),
        ({"slots": [1, -1]}, "slots"),
        ({"slots": 2.5}, "slots"),
        ({"slots": "24"}, "slots"),
        ({"capacity": [60]}, "capacity"),
        ({"capacity": [60, np.nan]}, "capacity"),
        ({"rule": za.rules.MostLikely}, "rule"),
        ({"rule": "expected"}, "rule"),
        ({"mobility": np.eye(2)}, "mobility"),
        ({"memory_limit": "1GB"}, "memory_limit"),
        ({"users": za.Users(za.fees.Quadratic([1, 2, 3, 4]))}, "users"),
        ({"users": lambda slot: None}, "users"),
        ({"users": za.ByZone(lambda j, k: za.Users(za.fees.Quadratic([1, 2])))}, "users"),
        ({"zones": za.Zones(za.costs.Linear([1]))}, "zones"),
        ({"zones": lambda slot: za.Zones(za.costs.Linear([1] * (2 + slot)))}, "zones"),
        ({"zones": lambda slot: za.Zones(ZONES.cost, names=[slot, 1 - slot])}, "zones"),
        ({"zones": None}, "zones"),
        ({"mobility": za.Mobility([0, 0, 0], [[1]], [[1]])}, "zones"),
    ],
)
def test_bad_arguments_are_named(change, argument):
    arguments = {"users": USERS, "zones": ZONES, "mobility": SWAP, "capacity": 60, "slots": 2}
    with pytest.raises(za.InputError) as caught:
        planning.plan(**{**arguments, **change})
    assert caught.value.argument == argument


def test_named_users_in_another_order_than_the_traces_are_refused():
    chain = za.fit_chain([7, 7, 3], [0, 1, 0], cell=[0, 0, 1], slot_length=1)
    users = za.Users(za.fees.Quadratic([30, 10]), names=[7, 3])
    with pytest.raises(za.InputError, match="users="):
        za.plan(users, ZONES, chain.mobility([0, 1]), 60, 2)
    plan = za.plan(users, ZONES, chain.mobility([0, 1], users.names), 60, 2)
    assert plan.shares[1].tolist() == [29, 7.5]
    in_order = za.Users(za.fees.Quadratic([10, 30]), names=["3", "7"])
    assert za.plan(in_order, ZONES, chain.mobility([0, 1]), 60, 2).profit == plan.profit


def test_a_slot_from_a_newer_release_is_refused(monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(slots, "_FORMAT", slots._FORMAT + 1)
        stored = pickle.dumps(za.plan(USERS, ZONES, SWAP, 60, 1))
    with pytest.raises(ValueError, match="newer"):
        pickle.loads(stored)


def test_by_zone_needs_a_function():
    with pytest.raises(za.InputError, match="function"):
        za.ByZone([USERS, USERS])


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_fixed_users_in_overlapping_zones(form):
    # As many pairs as users, but not one each.
    slot = za.solve_overlapping(USERS, ZONES, form(np.array([[1, 1], [0, 0], [0, 1]])), 50)
    assert (slot.user.tolist(), slot.zone.tolist(), slot.left_out) == ([0, 0, 2], [0, 1, 1], 1)
    expected = best_profit(np.array([30, 30, 25]), 2, 40, 1, np.array([2, 5, 5]), 50)
    assert slot.result.profit == pytest.approx(expected)
    x = slot.result.allocation
    assert slot.totals.tolist() == [x[0] + x[1], 0, x[2]]
    with pytest.raises(za.InputError, match="users × 2 zones"):
        za.solve_overlapping(USERS, ZONES, form(np.ones((2, 3))), 50)
