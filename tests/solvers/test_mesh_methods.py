"""The ways in which a mesh is solved, and how a solve starts and stops."""

import mesh_oracle
import numpy as np
import pytest
from scipy.sparse import csr_array

import zonealloc as za
from zonealloc._core.monitor import Monitor
from zonealloc.solvers.mesh import core, crowds
from zonealloc.solvers.mesh.routed import over_routes


def scattered(links, fee, reach=None, seed=0):
    """Half as many flows as links, each over five of them within `reach`, and all over link 0."""
    random, flows = np.random.default_rng(seed), links // 2
    crossed = (
        2 * np.arange(flows)[:, None] + random.integers(0, reach or links, (flows, 5))
    ) % links
    crossed[:, 0] = 0
    paths = csr_array(
        (np.ones(crossed.size), crossed.ravel(), 5 * np.arange(flows + 1)), (flows, links)
    )
    upper = np.append(links / 20, random.uniform(0.1, 1, links - 1))
    return za.Scenario(za.Users(fee), routes=za.Routes(za.Links(upper), paths))


def grid(side, pairs, paths, lower=0.0, seed=0):
    random, node = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    tail, head = np.r_[node[:-1].flat, node[:, :-1].flat], np.r_[node[1:].flat, node[:, 1:].flat]
    links = za.Links(random.choice([10, 20], len(tail)), source=tail, target=head, two_way=True)
    routes = za.Routes.between(links, *random.integers(0, side * side, (2, pairs)), paths)
    users = za.Users(za.fees.Log(random.choice([10, 20], pairs)), lower, 20)
    return za.Scenario(users, routes=routes)


@pytest.fixture
def solvers_made(monkeypatch):
    """The names of the cores' solvers, as they are made."""
    made = []
    for kind in core.Dense, core.Direct, core.Iterative:

        def noting(self, *arguments, make=kind.__init__):
            made.append(type(self).__name__)
            make(self, *arguments)

        monkeypatch.setattr(kind, "__init__", noting)
    return made


@pytest.mark.parametrize(
    ("links", "fee", "reach", "expected"),
    [
        (300, za.fees.AlphaFair(1), None, ["Dense"]),
        (3000, za.fees.Linear(1), 12, ["Direct"]),
        (3000, za.fees.AlphaFair(1), None, ["Iterative"]),
        (1200, za.fees.Linear(1), None, ["Iterative", "Direct"]),
    ],
)
def test_each_solver_of_the_core_is_chosen_where_it_suits(
    solvers_made, links, fee, reach, expected
):
    scenario = scattered(links, fee, reach)
    mesh_oracle.assert_optimal(scenario, za.solve(scenario))
    assert solvers_made == expected


def test_a_tree_with_airtime_leaves_only_its_slices_to_the_core(monkeypatch):
    sizes, random = [], np.random.default_rng(0)
    monkeypatch.setattr(
        "zonealloc.solvers.mesh.program.core_solver",
        lambda given: sizes.append(len(given)) or core.Dense(given),
    )
    zones = za.Zones(
        za.costs.Linear(0.01), upper=random.uniform(20, 60, 400), parent=np.arange(400) // 6 - 1
    )
    users = za.Users(
        za.fees.AlphaFair(1, random.uniform(1, 9, 1500)), link_rate=random.choice([2, 5], 1500)
    )
    routes = za.Routes(za.Links([20, 30]), [[0], [1], []])
    scenario = za.Scenario(
        users, zones, random.integers(0, 400, 1500), routes=routes, route_of=np.arange(1500) % 3
    )
    mesh_oracle.assert_optimal(scenario, za.solve(scenario))
    assert sizes == [2]


def test_the_careful_factor_finds_the_same_optimum(monkeypatch):
    scenario, quick = grid(4, 20, 3), core.Dense.factor
    known = za.solve(scenario)
    monkeypatch.setattr(core.Dense, "factor", lambda self, _: quick(self, True))
    assert za.solve(scenario).allocation == pytest.approx(known.allocation, abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_steep_fees_whose_minimums_were_cut_to_fill_the_links(seed):
    demand = np.random.default_rng(seed).lognormal(1.5, 1.5, 40)
    users = za.Users(za.fees.AlphaFair(4), demand / 2, demand)
    scenario = za.fit_minimums(grid(3, 40, 3, seed=seed).replace(users=users))
    result = za.solve(scenario)
    assert result.status == "optimal"
    mesh_oracle.assert_feasible(scenario, result)


def crowded(kind):
    random, n, few = np.random.default_rng(0), 20_000, grid(3, 12, 2)
    fee = {
        "fair": za.fees.AlphaFair(1, random.uniform(1, 5, n)),
        "quadratic": za.fees.Quadratic(random.choice([1, 2, 3], n) / 100),
        "shannon": za.fees.Shannon(random.uniform(1, 5, n)),
    }[kind]
    users = za.Users(
        fee, 1e-4, random.choice([0.01, np.inf], n), link_rate=random.choice([30, 60], n)
    )
    zones = za.Zones(za.costs.Quadratic([0, 0], 1e-5))
    return za.Scenario(
        users, zones, random.integers(0, 2, n), routes=few.routes, route_of=np.arange(n) % 12
    )


@pytest.mark.parametrize("kind", ["fair", "quadratic", "shannon"])
def test_tangents_to_crowded_classes_give_what_a_variable_for_each_user_gives(kind, monkeypatch):
    scenario, settled, tangents = crowded(kind), [], crowds.by_tangents
    monkeypatch.setattr(
        "zonealloc.solvers.mesh.solve.by_tangents",
        lambda *given: settled.append(tangents(*given)) or settled[-1],
    )
    result = za.solve(scenario)
    again = za.solve(scenario, warm_start=result)
    monkeypatch.setattr(crowds, "_MOST_ROUNDS", 1)
    plain = za.solve(scenario)
    assert [found is not None for found in settled] == [True, True, False]
    assert result.status == again.status == plain.status == "optimal"
    assert result.allocation == pytest.approx(plain.allocation, rel=1e-10)
    assert again.iterations < result.iterations / 2


def test_a_warm_start_brings_its_paths_unless_they_are_for_other_pairs():
    scenario, other = grid(5, 60, "any"), grid(5, 60, "any", seed=1)
    cold = za.solve(scenario)
    warm = za.solve(scenario, warm_start=cold)
    mesh_oracle.assert_optimal(scenario, cold)
    mesh_oracle.assert_optimal(scenario, warm)
    assert warm.iterations < cold.iterations
    mesh_oracle.assert_optimal(other, za.solve(other, warm_start=cold))


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize(
    "build", [lambda: grid(4, 30, 3, 1.8), lambda: grid(4, 30, "any", 2), lambda: crowded("fair")]
)
def test_a_solve_that_is_stopped_is_feasible_and_its_bound_holds(build, steps):
    scenario = build()
    result = za.solve(scenario, callback=lambda progress: progress.iterations == steps)
    assert (result.status, result.iterations) == ("stopped", steps)
    mesh_oracle.assert_feasible(scenario, result)
    assert result.profit < za.solve(scenario).profit <= result.bound


def test_a_time_limit_ends_the_search_for_paths():
    result = za.solve(grid(4, 30, "any"), time_limit=0)
    assert (result.status, result.iterations) == ("time_limit", 1)


def test_a_method_that_runs_out_of_steps_tries_three_times_and_stays_feasible():
    monitor = Monitor(most_steps=2)
    point = over_routes(grid(4, 30, 3, 1.8), monitor, None)
    assert (monitor.attempts, monitor.iterations, monitor.ran_out_of_steps) == (3, 6, True)
    assert point.violation <= 1e-12 < point.gap


@pytest.mark.parametrize("method", ["factor", "solve"])
def test_ctrl_c_within_scipy_ends_the_solve(method, monkeypatch):
    calls = []

    def interrupt(*_):
        calls.append(1)
        raise KeyboardInterrupt

    monkeypatch.setattr(core.Dense, method, interrupt)
    with pytest.raises(KeyboardInterrupt):
        za.solve(grid(4, 30, 3))
    assert len(calls) == 1
