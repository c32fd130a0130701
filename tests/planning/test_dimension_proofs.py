"""What to buy, against Clarabel, brute force, a certificate worked out again, and nycmesh."""

import csv

import mesh_oracle
import numpy as np
import oracle
import purchases
import pytest

import zonealloc as za
from zonealloc import io
from zonealloc.planning.buying import search
from zonealloc.solvers.joint import program
from zonealloc.solvers.joint import solve as joint


@pytest.mark.parametrize("seed", range(30))
def test_fractions_equal_clarabel(seed):
    assert purchases.compared(seed) in ("equal", "infeasible", "a user starves")


@pytest.mark.parametrize("seed", range(16))
def test_whole_offers_equal_brute_force(seed):
    assert purchases.compared(seed, 6) in ("equal", "infeasible")


@pytest.mark.parametrize("seed", range(16, 24))
def test_the_exact_search_needs_no_good_start(seed, monkeypatch):
    monkeypatch.setattr(search, "search_locally", lambda *arguments: None)
    assert purchases.compared(seed, 6) in ("equal", "infeasible")


@pytest.fixture
def prices(monkeypatch):
    """Those of the last joint solve. Each scenario has one zone more there, for its capacity."""
    seen, real = [], joint.dual_bound

    def noting(program, found, *rest):
        seen[:] = found.zone_price, found.airtime_price, found.link_price
        return real(program, found, *rest)

    monkeypatch.setattr(joint, "dual_bound", noting)
    monkeypatch.setattr(search, "_by_tangents", None)
    return seen


def bound_at(prices, budget_price, scenarios, offers, weights, budget):
    """The Lagrangian dual of the problem as it was stated, for linear costs and bounded users."""
    zones = len(scenarios[0].zones)
    y, mu, pi = (np.zeros_like(prices[0]) if p is None else p for p in prices)
    y, mu = (p[:-2].reshape(len(scenarios), zones + 1) for p in (y, mu))
    bound, earned = budget_price and budget_price * budget, 0
    each = zip(y, mu, np.split(pi, len(y)), purchases.raising(scenarios, offers), strict=True)
    for scenario, weight, (y, mu, pi, limits) in zip(scenarios, weights, each, strict=True):
        users, routes, zone_of = scenario.users, scenario.routes, scenario.zone_of
        counts = weight > 0
        paid = y[zone_of] / users.efficiency + mu[zone_of] / users.link_rate
        margin = y[:-1] - y[scenario.zones.parent] - counts * scenario.zones.cost.rate
        rents = {"zone": margin, "airtime": mu[:-1], "capacity": y[-1:]}
        if routes is not None:
            is_down = limits["link"][0] + limits["link"][1] @ offers.most.clip(0, 1) == 0
            pi = pi + 1e6 * is_down
            paid = paid + mesh_oracle.route_prices(routes, pi)[scenario.route_of]
            rents["link"] = pi - counts * routes.links.cost.rate
        surplus = oracle.best_surplus(users.fee, 1, paid, users.lower, users.upper)
        bound += (weight or 1) * users.count @ (surplus if counts else -paid * users.lower)
        for kind, rent in rents.items():
            (limit, adds), rent = limits[kind], (weight or 1) * rent.clip(0)
            assert (rent[limit == np.inf] <= 1e-10).all()
            bound += rent[limit < np.inf] @ limit[limit < np.inf]
            earned += np.where(limit < np.inf, rent, 0) @ adds
    surplus = (earned - (1 + budget_price) * offers.cost).clip(0)
    is_bounded = offers.most < np.inf
    assert (surplus[~is_bounded] <= 1e-9).all()
    return float(bound + surplus[is_bounded] @ offers.most[is_bounded])


def has_linear_costs(seed):
    return isinstance(purchases.draw(seed)[0][0].zones.cost, za.costs.Linear)


@pytest.mark.parametrize("many", [1, 100], ids=["by the purchases' system", "zone by zone"])
def test_the_joint_prices_prove_the_profit(prices, many, monkeypatch):
    monkeypatch.setattr(program, "_MANY", many)
    proved = 0
    for seed in filter(has_linear_costs, range(100, 146)):
        question = purchases.draw(seed, stretch=1.0137)
        prices.clear()
        try:
            found = za.dimension(*question)
        except za.InfeasibleError:
            continue
        if prices and question[3] > 0:
            bound = bound_at(prices, found.budget_price, *question)
            assert [found.profit, found.bound] == pytest.approx([bound] * 2, rel=1e-10, abs=1e-10)
            proved += 1
    assert proved >= 15


def test_a_chain_too_deep_for_the_purchases_own_system(prices):
    depth = 400
    zones = za.Zones(
        za.costs.Linear(0), upper=10 + np.arange(depth)[::-1], parent=range(-1, depth - 1)
    )
    fees = (za.fees.Quadratic(np.full(depth, demand)) for demand in (2.1, 2.3, 2.7, 3.1, 3.7))
    hours = [za.Scenario(za.Users(fee, upper=9), zones, np.arange(depth)) for fee in fees]
    question = hours, za.Upgrades("zone", range(0, depth, 20), 1), np.ones(5), 300
    found = za.dimension(*question)
    assert found.profit == pytest.approx(bound_at(prices, found.budget_price, *question), rel=1e-10)


@pytest.fixture(scope="module")
def nycmesh(data):
    folder = data / "nycmesh"
    with (folder / "upgrades.csv").open() as file:
        zone, adds, cost, most = np.array(list(csv.reader(file))[1:]).T
    numbers = {"cost": cost.astype(float), "adds": adds.astype(float), "most": most.astype(float)}
    load = io.read_load(folder / "load.csv", folder / "zones.csv", capacity=np.inf)
    return load.scenarios, {"kind": "zone", "at": zone, **numbers}


@pytest.mark.parametrize("many", [1, 100], ids=["by the purchases' system", "zone by zone"])
@pytest.mark.parametrize(
    ("budget", "profit", "spent", "price"),
    [(120000, 156029498.426, 120000, 40.5414), (np.inf, 161299050.916, 508989.74, 0)],
)
def test_nycmesh_with_fractions(nycmesh, budget, profit, spent, price, many, monkeypatch):
    monkeypatch.setattr(program, "_MANY", many)
    found = za.dimension(nycmesh[0], za.Upgrades(**nycmesh[1]), budget=budget)
    assert found.status == "optimal" and found.profit == pytest.approx(profit, rel=1e-11)
    assert found.profit - found.gain == pytest.approx(142026299.005, rel=1e-11)
    assert found.spent == pytest.approx(spent, abs=0.005)
    assert found.budget_price == pytest.approx(price, abs=5e-5)


def test_nycmesh_with_whole_offers_beats_buying_by_gain_per_cost(nycmesh):
    offers = za.Upgrades(**nycmesh[1], whole=True)
    enough = {"callback": lambda state: state.iterations >= 200, "time_limit": np.inf}
    found = za.dimension(nycmesh[0], offers, budget=120000, **enough)
    assert found.status == "stopped" and found.spent <= 120000
    assert 152493221.73 <= found.profit < found.bound <= 156029498.426
