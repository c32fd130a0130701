"""Scenarios large enough for sampling, folding and threads, in shapes that mislead a sample."""

import instances
import numpy as np
import oracle
import pytest

import zonealloc as za
from zonealloc.model.generate import network

N = 40_000


def shaped(shape, family, n=N):
    random = np.random.default_rng(7)
    size = random.uniform(10, 50, n)
    lower, room = random.uniform(0, 5, n), random.uniform(5, 40, n)
    zones, tightness = {"one zone": 1, "tiny zones": n // 3}.get(shape, 20), 0.5
    zone_of = np.arange(n) * zones // n
    match shape:
        case "sorted":
            size = np.sort(size)
        case "ties":
            size = np.round(size, -1)
        case "heavy tail":
            size = 10 + random.pareto(0.7, n)
            room = size
        case "a few giants":
            size[5::9001], room[5::9001] = 1e3, 1e5
        case "unbounded":
            room[::2] = np.inf
        case "tight" | "loose" | "spare":
            tightness = {"tight": 1e-6, "loose": 1 - 1e-6, "spare": 2}[shape]
        case "tiny allocations":
            size, lower, tightness = size + 1e9, 0 * lower, 1e-3
    count = random.integers(0, 4, n) if shape == "counts" else 1
    weight = random.uniform(0.5, 2, n) if shape == "counts" else 1
    fee = za.fees.Quadratic(size, weight) if family == "quadratic" else za.fees.Linear(size)
    floor, more = (count * lower).sum(), (count * np.minimum(room, size)).sum()
    return za.Scenario(
        za.Users(fee, lower, lower + room, count),
        za.Zones(za.costs.Linear(np.round(random.uniform(1, 10, zones), 1))),
        zone_of,
        floor + tightness * more,
    )


def shuffled(scenario):
    return scenario.replace(zone_of=np.random.default_rng(0).permutation(scenario.zone_of))


def without_folding(scenario):
    """A bound that cannot bind at the optimum sends a scenario down the general iteration."""
    upper = np.full(len(scenario.zones) + 1, np.inf)
    upper[-1] = 0
    rate = np.append(scenario.zones.cost.rate, 0)
    return scenario.replace(zones=za.Zones(za.costs.Linear(rate), upper=upper))


@pytest.mark.parametrize("family", ["quadratic", "linear"])
@pytest.mark.parametrize(
    "shape",
    [
        "plain",
        "one zone",
        "tiny zones",
        "sorted",
        "ties",
        "heavy tail",
        "a few giants",
        "unbounded",
        "counts",
        "tight",
        "loose",
        "spare",
        "tiny allocations",
    ],
)
@pytest.mark.parametrize("order", ["sorted", "shuffled"])
def test_folding_gives_the_answer_of_the_general_iteration(shape, family, order):
    scenario = shaped(shape, family)
    if order == "shuffled":
        scenario = shuffled(scenario)
    result, general = za.solve(scenario), za.solve(without_folding(scenario))
    assert (result.status, general.status) == ("optimal", "optimal")
    oracle.assert_feasible(scenario, result)
    assert result.price == pytest.approx(general.price, rel=1e-9)
    np.testing.assert_allclose(result.allocation, general.allocation, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize("family", ["quadratic", "linear"])
def test_folding_is_certified_independently(family):
    scenario = shaped("counts", family)
    result = za.solve(scenario)
    oracle.assert_optimal(scenario, result)
    assert result.iterations == 1


@pytest.mark.parametrize("change", [1, 1.01, 0.5, 3])
@pytest.mark.parametrize("family", ["quadratic", "linear"])
def test_a_warm_start_changes_no_answer(family, change):
    scenario = shaped("plain", family)
    zones = za.Zones(za.costs.Linear(scenario.zones.cost.rate * change))
    moved = scenario.replace(zones=zones, capacity=scenario.capacity * change)
    cold = za.solve(moved)
    for start in (za.solve(scenario), za.solve(shaped("heavy tail", family))):
        warm = za.solve(moved, warm_start=start)
        assert warm.status == "optimal"
        np.testing.assert_allclose(warm.allocation, cold.allocation, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("fee", "cost"), [("log", "quadratic"), ("mixed", "mixed")])
def test_a_thin_view_starts_the_general_iteration(fee, cost):
    scenario = instances.scenario(1, fee, cost, 21_000, 3)
    oracle.assert_optimal(scenario, za.solve(scenario))


@pytest.mark.parametrize("zones", [1, 2, 500])
@pytest.mark.parametrize("curvature", [0, 1e-5])
def test_threads_change_no_bit(zones, curvature):
    scenario = network(600_000, zones)
    scenario = scenario.replace(
        zones=za.Zones(za.costs.Quadratic(scenario.zones.cost.rate, curvature))
    )
    scenario = shuffled(scenario) if zones == 2 else scenario
    one, *others = (za.solve(scenario, threads=threads) for threads in (1, 2, 7))
    assert one.status == "optimal"
    for other in others:
        assert (other.price, other.profit, other.bound) == (one.price, one.profit, one.bound)
        assert np.array_equal(other.allocation, one.allocation)


def test_a_million_equal_minimums_add_up():
    scenario = instances.simple(za.fees.Quadratic(1), np.zeros(10**6, int), 1e5, lower=0.1)
    assert za.solve(scenario).used == pytest.approx(1e5, rel=1e-13)


def test_a_million_zones_do_not_add_up_to_a_gap():
    assert za.solve(network(10**6, 10**6)).gap < 1e-14


def test_a_results_memory_is_reused_only_once_no_view_of_it_is_left():
    scenario = network(10**5)
    view = za.solve(scenario).allocation[5:]
    kept, address = view.copy(), view.ctypes.data - 40
    tighter = scenario.replace(capacity=0.9 * scenario.capacity)
    other = za.solve(tighter)
    assert np.array_equal(view, kept)
    del view
    again = za.solve(tighter)
    assert again.allocation.ctypes.data == address
    assert np.array_equal(again.allocation, other.allocation)
