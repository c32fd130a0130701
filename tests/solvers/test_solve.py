"""The options of `solve`, and the functions built on it."""

import copy
import pickle

import instances
import numpy as np
import oracle
import pytest
from instances import simple

import zonealloc as za
from zonealloc.model.generate import network
from zonealloc.solvers import threads

METHODS = ["newton", "golden", "penalty", "subgradient"]


def assert_honest(scenario, result, tolerance=1e-6):
    exact = za.solve(scenario)
    size = oracle.profit_and_size(scenario, result)[1]
    oracle.assert_feasible(scenario, result)
    assert result.bound >= max(exact.profit, oracle.dual_bound(scenario, result)) - 1e-11 * size
    assert (result.status == "optimal") == (result.gap <= tolerance)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("steps", [1, 2, 4])
def test_a_callback_stops_with_a_feasible_point_and_its_gap(method, steps):
    statuses = set()
    for seed in range(8):
        scenario, seen = instances.scenario(seed, "mixed", "mixed"), []
        result = za.solve(
            scenario, method, callback=lambda p, seen=seen: seen.append(p) or p.iterations >= steps
        )
        assert_honest(scenario, result, 1e-10 if method == "newton" else 1e-6)
        assert [progress.iterations for progress in seen] == list(range(1, len(seen) + 1))
        assert len(seen) <= steps
        assert result.bound < np.inf
        statuses.add(result.status)
    assert statuses - {"optimal"} == {"stopped"}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("block", [None, 0.5])
def test_a_time_limit_returns_a_feasible_point(method, block):
    scenario = network(300)
    result = za.solve(scenario, method, time_limit=0, block=block)
    assert result.status == "time_limit"
    oracle.assert_feasible(scenario, result)
    assert result.profit < za.solve(scenario, block=block).profit <= result.bound < np.inf


def test_a_time_limit_holds_for_custom_fees():
    scenario = simple(za.fees.Custom(lambda x: [1, 2] * np.log1p(x)), [0, 1], 4.7)
    result = za.solve(scenario, time_limit=0)
    assert (result.status, result.iterations) == ("time_limit", 1)
    assert result.profit < za.solve(scenario).profit <= result.bound


@pytest.mark.parametrize("method", METHODS)
def test_an_exception_in_the_callback_reaches_the_caller(method):
    with pytest.raises(ZeroDivisionError):
        za.solve(network(30), method, callback=lambda progress: 1 / 0)


def test_a_warm_start_saves_iterations():
    scenario = instances.scenario(5, "log", "quadratic")
    cold = za.solve(scenario)
    assert za.solve(scenario, warm_start=cold).iterations == 1 < cold.iterations
    moved = scenario.replace(capacity=1.001 * scenario.capacity)
    assert za.solve(moved, warm_start=cold).iterations < za.solve(moved).iterations


@pytest.mark.parametrize("seed", range(30))
def test_a_warm_start_from_anywhere_changes_no_answer(seed):
    scenario = instances.scenario(seed, "mixed", "mixed", k=4)
    start = za.solve(instances.scenario(seed + 1, "log", k=4, unit=10.0 ** (10 * (seed % 5 - 2))))
    cold, warm = za.solve(scenario), za.solve(scenario, warm_start=start)
    assert warm.allocation == pytest.approx(cold.allocation, abs=1e-9)
    assert warm.price == pytest.approx(cold.price, rel=1e-9)


@pytest.mark.parametrize("method", ["penalty", "subgradient"])
@pytest.mark.parametrize(
    ("fee", "cost"), [("quadratic", "linear"), ("alphafair", "congestion"), ("tiers", "tiers")]
)
def test_the_baselines_come_near_and_say_how_near(method, fee, cost):
    scenario = instances.scenario(1, fee, cost, 10, 2)
    result = za.solve(scenario, method, tolerance=1e-4, callback=lambda p: p.iterations >= 600)
    assert_honest(scenario, result, 1e-4)
    assert result.profit == pytest.approx(za.solve(scenario).profit, rel=1e-3)


@pytest.mark.parametrize("method", ["penalty", "subgradient"])
@pytest.mark.parametrize(
    ("capacity", "cost"), [(50, za.costs.Congestion(2, [3, 4])), (1e6, za.costs.Power([1, 2], 4))]
)
def test_a_ruinous_point_gives_the_baselines_no_false_bound(method, capacity, cost):
    scenario = simple(za.fees.Linear([5, 3]), [0, 1], capacity, cost)
    assert_honest(scenario, za.solve(scenario, method, callback=lambda p: p.iterations >= 150))


def test_a_baseline_that_runs_out_says_so(monkeypatch):
    monkeypatch.setattr("zonealloc.solvers.baselines._SUBGRADIENT_STEPS", 5)
    custom = za.Zones(za.costs.Custom(lambda a: a * a / 50), names=range(10))
    assert za.solve(network(40).replace(zones=custom), "subgradient").status == "iteration_limit"


@pytest.mark.parametrize("method", ["penalty", "subgradient"])
@pytest.mark.parametrize(("zone_of", "capacity"), [([], 3), ([0, 1], 0)])
def test_the_baselines_with_nothing_to_share(method, zone_of, capacity):
    result = za.solve(simple(za.fees.Quadratic(4), zone_of, capacity), method)
    assert (result.status, result.profit) == ("optimal", 0)


def test_the_simplex_must_fit_in_memory():
    with pytest.raises(za.InputError, match="at most 2000 zones"):
        za.solve(network(10, 2001), "penalty")


def test_an_unreachable_tolerance_is_not_called_optimal():
    assert za.solve(network(500), "golden", tolerance=1e-300).status == "inaccurate"


@pytest.mark.parametrize(
    "option",
    [
        {"method": "Newton"},
        {"method": ["newton"]},
        {"tolerance": 0},
        {"tolerance": np.nan},
        {"threads": 0},
        {"threads": 1.5},
        {"time_limit": -1},
        {"callback": 3},
        {"warm_start": 3.0},
        {"warm_start": za.solve(network(5, 2))},
        {"block": "big"},
    ],
    ids=repr,
)
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(za.InputError) as error:
        za.solve(network(5, 3), **option)
    assert error.value.argument == next(iter(option))


@pytest.mark.parametrize("method", METHODS)
def test_minimums_beyond_the_capacity(method):
    with pytest.raises(za.InfeasibleError, match="add up to 7, but the capacity is 5") as error:
        za.solve(simple(za.fees.Log(), [0, 0, 1], 5, zone_lower=[0, 3], lower=2), method)
    assert error.value.shortfall == 2


def test_minimums_beyond_the_zones_limits():
    cost = za.costs.Congestion(1, [9, 9, 2])
    zones = za.Zones(cost, upper=[3, 9, 9], names=["a", "b", "c"])
    with pytest.raises(za.InfeasibleError, match="'c' needs 2 but must stay below 2") as error:
        za.solve(za.Scenario(za.Users(za.fees.Log(), 2), zones, list("aabc"), 50))
    restored = pickle.loads(pickle.dumps(error.value))
    assert (restored.zones, restored.shortfall, str(restored)) == (["a", "c"], 1, str(error.value))


def test_a_result_is_immutable_and_pickles():
    result = za.solve(network(20))
    for other in (result, pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert (other.profit, other.status) == (result.profit, za.Status.OPTIMAL)
        assert np.array_equal(other.allocation, result.allocation)
        assert not other.allocation.flags.writeable
        with pytest.raises(AttributeError):
            other.profit = 1
    assert "optimal" in repr(result)


@pytest.mark.parametrize("fee", instances.FEES)
def test_zone_income_reproduces_the_optimum_and_has_its_slope(fee):
    scenario = instances.scenario(6, fee)
    result = za.solve(scenario)
    level = za.zone_income(scenario, result.share)
    assert level.income.sum() == pytest.approx(result.income, rel=1e-12)
    shares = result.share + 0.123
    base, more = za.zone_income(scenario, shares), za.zone_income(scenario, shares + 1e-6)
    assert (more.income - base.income) / 1e-6 == pytest.approx(base.zone_price, rel=1e-4, abs=1e-6)


def test_zone_income_of_linear_fees_serves_the_dearest_first():
    level = za.zone_income(simple(za.fees.Linear([2, 9, 5, 4]), [0, 0, 0, 1], 0, upper=3), [4, 7])
    assert level.allocation.tolist() == [0, 3, 1, 3]
    assert (level.income.tolist(), level.zone_price.tolist()) == ([32, 12], [5, 0])


def test_zone_income_is_precise_in_a_zone_that_is_tiny_beside_another():
    weight = np.array([1e-6, 2e-6, 1e9, 2e9])
    custom, exact = (
        za.zone_income(simple(fee, [0, 0, 1, 1], 1), [3, 3])
        for fee in (za.fees.Custom(lambda x: weight * np.log1p(x)), za.fees.Log(weight))
    )
    assert custom.income == pytest.approx(exact.income, rel=1e-10, abs=0)
    assert custom.zone_price == pytest.approx(exact.zone_price, rel=1e-5, abs=0)


def test_zone_income_refuses_a_share_below_the_minimums():
    with pytest.raises(za.InfeasibleError, match="zone 1 needs 2"):
        za.zone_income(simple(za.fees.Log(), [0, 1], 9, lower=2), [2, 1])
    with pytest.raises(za.InputError, match="shares has length 1"):
        za.zone_income(simple(za.fees.Log(), [0, 1], 9), [2])


def test_the_capacity_curve_is_the_separate_solves_in_the_order_given():
    scenario, capacities = network(60), [900, 300, 5000, 301, 300]
    curve = za.capacity_curve(scenario, capacities)
    each = [za.solve(scenario.replace(capacity=capacity)) for capacity in capacities]
    for field in ("profit", "price", "used"):
        assert getattr(curve, field) == pytest.approx([getattr(r, field) for r in each], rel=1e-12)
    assert set(curve.status) == {"optimal"}


@pytest.mark.parametrize(("text", "cores"), [("150000 100000", 2), ("max 100000", 8), ("-1 1", 8)])
def test_a_containers_quota_limits_the_threads(tmp_path, text, cores):
    (tmp_path / "cpu.max").write_text(text)
    assert threads._read_quota(((str(tmp_path / "none"),), (str(tmp_path / "cpu.max"),))) == cores


@pytest.mark.parametrize("method", METHODS)
def test_a_solve_cut_short_starves_nobody(method):
    scenario = simple(za.fees.AlphaFair(1, [1, 2, 3, 4]), [0, 0, 1, 1], 24)
    assert_honest(scenario, za.solve(scenario, method, time_limit=0))


@pytest.mark.parametrize("method", METHODS)
def test_one_zone_that_takes_everything_does_not_hide_the_price(method):
    scenario = simple(za.fees.Log([1, 4]), [0, 1], 3, zone_upper=[0, 9])
    assert za.solve(scenario, method).price == pytest.approx(1, rel=1e-3)
