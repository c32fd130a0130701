"""Curves and plans over links, and the functions that refuse routes."""

import pickle

import numpy as np
import pytest
from round_meshes import KINDS, round_mesh

import zonealloc as za

FAIR = za.Users(za.fees.AlphaFair(1))


def ring(limits=(10, 10, 6), users=FAIR):
    links = za.Links(limits, names=["ab", "bc", "ca"])
    return za.Scenario(users, routes=za.Routes(links, [["ab", "bc"], ["bc", "ca"], ["ca", "ab"]]))


def test_a_capacity_curve_ends_where_the_links_are_full():
    curve = za.capacity_curve(ring(), [np.inf, 6, 12, 20])
    assert curve.used == pytest.approx([13, 6, 12, 13])
    assert curve.profit == pytest.approx(np.log([63, 8, 54, 63]))
    assert curve.price == pytest.approx([0, 1 / 2, 1 / 6, 0], abs=1e-12)


@pytest.mark.parametrize("paths", KINDS)
def test_a_curve_and_a_plan_are_their_separate_solves(paths):
    scenario = za.fit_minimums(round_mesh(3, paths, minimums=(0, 1)))
    capacities = [20, 25, np.inf]
    alone = [za.solve(scenario.replace(capacity=c)).profit for c in capacities]
    assert za.capacity_curve(scenario, capacities).profit == pytest.approx(alone, rel=1e-9)

    day = [round_mesh(seed, paths, minimums=(0, 0, 8)) for seed in (0, 0, 1, 2, 3)]
    plan = pickle.loads(pickle.dumps(za.plan_slots(day, fit_minimums=True)))
    alone = [za.solve(za.fit_minimums(slot)).profit for slot in day]
    assert [slot.result.profit for slot in plan.slots] == pytest.approx(alone, rel=1e-9)
    assert plan.status == "optimal"


def test_a_slot_whose_minimums_do_not_fit_names_its_links():
    sold = ring(users=za.Users(za.fees.AlphaFair(1), [1, 4, 4]))
    plan = za.plan_slots([ring(), sold, ring((10, 10, 20))], skip_infeasible=True)
    assert (plan.infeasible[1].links, plan.infeasible[1].shortfall) == (["ca"], 2)
    assert "fit_minimums" not in str(plan.infeasible[1])
    assert plan.slots[1].result.allocation == pytest.approx([10 / 3, 20 / 3, 20 / 3])
    fitted = za.plan_slots([sold], fit_minimums=True)
    assert za.bottlenecks([sold], fitted)[0].at == "ca"


def test_what_does_not_go_with_routes_refuses():
    scenario = ring()
    plan, still = za.plan_slots([scenario]), za.Mobility([0, 0, 0], [[1]], [0])
    for call in (
        lambda: za.solve(scenario, block=1),
        lambda: za.solve(scenario, "golden"),
        lambda: za.solve(scenario, za.Golden()),
        lambda: za.solve(scenario, "penalty"),
        lambda: za.solve(scenario, "subgradient"),
        lambda: za.capacity_curve(scenario, [5], block=1),
        lambda: za.plan_slots([scenario], block=1),
        lambda: za.fit_minimums(scenario, block=1),
        lambda: za.bottlenecks(scenario, plan.slots[0].result, block=1),
        lambda: za.zone_income(scenario, 5),
        lambda: za.simulate(plan, scenario.users, scenario.zones, still),
        lambda: za.replay(plan, scenario.users, scenario.zones, [[0, 0, 0]]),
    ):
        with pytest.raises(za.InputError, match="routes"):
            call()
    with pytest.raises(za.InputError, match="is a Scenario"):
        za.coordinate([scenario], 5)
