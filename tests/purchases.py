"""Random questions of what to buy, and their answers by Clarabel and by brute force.

Both are written from the statement of the problem, and use none of the code of `dimension`. The
test suite compares a few, and this compares many:

    python tests/purchases.py [WITH_FRACTIONS WITH_WHOLE_OFFERS]
"""

import collections
import itertools
import sys
import warnings

import cvxpy as cp
import mesh_oracle
import numpy as np
import oracle
import peer
import scipy.sparse as sp
from instances import cost as drawn_cost
from instances import fee as drawn_fee

import zonealloc as za

FEES = "quadratic", "linear", "log", "fair", "tiers", "mixed"
COSTS = "linear", "linear", "linear", "mixed"
PATHS = None, None, None, 1, 3, "any"


def _fee(kind, rng, size):
    worth = rng.choice([2, 3, 3, 5], size)
    match kind:
        case "quadratic":
            return za.fees.Quadratic(rng.choice([8, 12, 20], size), worth / 10)
        case "linear":
            return za.fees.Linear(worth)
        case "log":
            return za.fees.Log(10 * worth)
        case "fair":
            return za.fees.AlphaFair(1, 10 * worth)
        case "tiers":
            return za.fees.PiecewiseLinear([5], np.outer(worth, [1, 0.5]))
    return drawn_fee("mixed", rng, size, coarse=True)


def _cost(kind, rng, size):
    if kind == "linear":
        return za.costs.Linear(rng.choice([0, 0, 0.25], size))
    return drawn_cost("mixed", rng, size, coarse=True, typical=40.0)


def draw(seed, whole=0, stretch=1.0):
    """Scenarios, offers, weights and a budget, of round numbers. Up to `whole` offers are whole.

    Half are meshes over a tree. Some have airtime, failures, a limit that is 0 in every scenario,
    or minimums that do not fit. A `stretch` of the limits breaks their ties with the users.
    """
    rng = np.random.default_rng(seed)
    fee, cost, paths = (kinds[rng.integers(len(kinds))] for kinds in (FEES, COSTS, PATHS))
    count, nodes = int(rng.integers(1, 9)), int(rng.integers(3, 6))
    parent = [int(rng.integers(-1, k)) for k in range(count)]
    limits = stretch * np.array([10, 20, 20, 40, np.inf] + [0] * (rng.random() < 0.3))
    upper, zone_cost = rng.choice(limits, count), _cost(cost, rng, count)
    tail = np.r_[np.arange(nodes), rng.integers(0, nodes, 2)]
    head = (tail + np.r_[np.ones(nodes, int), rng.integers(1, nodes, 2)]) % nodes
    widths, link_cost = rng.choice(limits, len(tail)), _cost(cost, rng, len(tail))
    if cost == "mixed":  # a link whose cost falls needs a limit
        widths = np.minimum(widths, 80)
    capacity, on_air = stretch * rng.choice([30, 60, np.inf]), rng.random() < 0.3
    minimums = [0, 0, 1, 6] if rng.random() < 0.3 else [0]
    fails = 0.1 * (fee not in ("fair", "mixed") and minimums == [0])
    scenarios = []
    for _ in range(rng.choice([1, 2, 3, 6] if not whole else [1, 2])):
        size = int(rng.integers(3, 12))
        radio = {"efficiency": rng.choice([1, 2], size), "link_rate": rng.choice([20, 40], size)}
        users = za.Users(
            _fee(fee, rng, size),
            rng.choice(minimums, size),
            rng.choice([10, 20, 50], size),
            rng.choice([0, 1, 1, 1, 1, 2], size) if fee not in ("fair", "mixed") else 1,
            **(radio if on_air else {}),
        )
        up = rng.random(count) >= fails
        zones = za.Zones(zone_cost, 0, np.where(up, upper, 0), parent=parent, airtime=stretch)
        routes = None
        if paths:
            now = np.where(rng.random(len(tail)) >= fails, widths, 0)
            links = za.Links(now, link_cost, source=tail, target=head, two_way=True)
            source = rng.integers(0, nodes, size)
            target = (source + rng.integers(1, nodes, size)) % nodes
            routes = za.Routes.between(links, source, target, paths)
        zone_of = rng.integers(0, count, size)
        scenarios.append(za.Scenario(users, zones, zone_of, capacity, routes=routes))

    size = int(rng.integers(max(whole - 4, 1), whole + 1) if whole else rng.integers(1, 16))
    kinds = ["zone"] * 4 + ["capacity"] + ["airtime"] * 2 * on_air + ["link"] * 5 * bool(paths)
    kind = rng.choice(kinds, size)
    at = np.where(kind == "link", rng.integers(0, len(tail), size), rng.integers(0, count, size))
    adds = rng.choice([5, 10, 20], size)
    price = adds * rng.choice([0, 0.25, 0.5, 0.5, 1, 1, 1, 2, 2, 4], size)
    most = rng.choice([1, 1, 1, 1, 2] if whole else [1, 2, np.inf], size)
    adds = np.where(kind == "airtime", adds / 20, adds)
    offers = za.Upgrades(kind, at, price, adds, most=most, whole=bool(whole))
    weights = rng.choice([0, 0.5, 1, 1, 1, 1, 2, 3], len(scenarios))
    return scenarios, offers, weights, rng.choice([0, 5, 10, 20, 20, 40, np.inf, np.inf])


def _limits(scenario):
    links = [] if scenario.routes is None else scenario.routes.links.upper
    zones = scenario.zones
    found = zones.upper, zones.airtime, links, [scenario.capacity]
    return dict(zip(("zone", "airtime", "link", "capacity"), map(np.array, found), strict=True))


def raising(scenarios, offers):
    """Per scenario and kind: the limits today, and a matrix of limits × offers that raises them."""
    today, found = list(map(_limits, scenarios)), [{} for _ in scenarios]
    names = {name: k for k, name in enumerate(scenarios[0].zones.names or ())}
    at = np.array([names.get(place, place) or 0 for place in offers.at], int)
    for kind in today[0]:
        own = np.flatnonzero(np.array(offers.kind) == kind)
        is_ever_up = np.any([limits[kind] > 0 for limits in today], axis=0)
        for limits, each in zip(today, found, strict=True):
            rises = (limits[kind] > 0) | ~is_ever_up
            entries = offers.adds[own] * rises[at[own]], (at[own], own)
            each[kind] = limits[kind], sp.csr_array(entries, shape=(len(rises), len(offers)))
    return found


def _sum_by(group, size, factor=1.0):
    factor = np.broadcast_to(factor, len(group)).astype(float)
    return sp.csr_array((factor, (group, np.arange(len(group)))), shape=(size, len(group)))


def _link_loads(scenario, carried, rules):
    routes, links = scenario.routes, scenario.routes.links
    if "any paths" not in repr(routes):
        flow = cp.Variable(len(routes.route), nonneg=True)
        rules.append(_sum_by(routes.route, len(routes)) @ flow == carried)
        return routes.paths.T @ flow
    node = np.eye(max(links.source) + 1)
    arcs = (node[list(links.target)] - node[list(links.source)]).T
    ends = (node[list(routes.target)] - node[list(routes.source)]).T
    there, back = (cp.Variable((len(links), len(routes)), nonneg=True) for _ in range(2))
    rules.append(arcs @ (there - back) == ends @ cp.diag(carried))
    return cp.sum(there + back, axis=1)


def _defined(rows, amount):
    """Where a cost is finite, for a scenario whose costs do not count."""
    parts = getattr(rows.cost, "parts", [(np.arange(amount.size), rows.cost)])
    return [amount[own] <= cost.limit for own, cost in parts if hasattr(cost, "limit")]


def restated(scenarios, offers, weights, budget, least=0, most=None):
    """The problem for CVXPY, with fractions of all offers, and its constraint on the budget."""
    bought, most = cp.Variable(len(offers)), offers.most if most is None else most
    within = offers.cost @ bought <= budget
    rules = [bought >= least, bought[most < np.inf] <= most[most < np.inf]]
    rules += [within] * bool(budget < np.inf)
    profit = -offers.cost @ bought
    for scenario, weight, limits in zip(
        scenarios, weights, raising(scenarios, offers), strict=True
    ):
        users, zones, count = scenario.users, scenario.zones, len(scenario.zones)
        x, share = cp.Variable(len(users)), cp.Variable(count)
        children = _sum_by(zones.parent + 1, count + 1)
        taken = _sum_by(scenario.zone_of, count, users.count / users.efficiency) @ x
        rules += [x >= users.lower, x <= users.upper, share >= zones.lower]
        rules += [taken + children[1:] @ share <= share]
        loads = {"zone": share, "capacity": children[:1] @ share}
        if (users.link_rate < np.inf).any():
            loads["airtime"] = _sum_by(scenario.zone_of, count, users.count / users.link_rate) @ x
        charged = [(zones, share)]
        if scenario.routes is not None:
            carried = _sum_by(scenario.route_of, len(scenario.routes), users.count) @ x
            loads["link"] = cp.Variable(len(scenario.routes.links))
            rules.append(_link_loads(scenario, carried, rules) <= loads["link"])
            charged.append((scenario.routes.links, loads["link"]))
        for kind, load in loads.items():
            limit, adds = limits[kind]
            if (finite := np.flatnonzero(limit < np.inf)).size:
                rules.append(load[finite] <= limit[finite] + adds[finite] @ bought)
        if weight:
            profit += weight * peer.total(users.fee, x, users.count)
        for rows, amount in charged:
            if weight:
                profit -= weight * peer.total(rows.cost, amount, np.ones(amount.size))
            else:
                rules += _defined(rows, amount)
    return cp.Problem(cp.Maximize(profit), rules), within


def by_clarabel(*question, **bounds):
    """The best profit, -inf if the minimums do not fit, or NaN if Clarabel does not know."""
    problem = restated(*question, **bounds)[0]
    for tolerance in 1e-10, 1e-8:
        settings = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
        with warnings.catch_warnings(action="ignore"):
            try:
                problem.solve(solver=cp.CLARABEL, **settings)
            except cp.SolverError:
                continue
        if problem.status in ("optimal", "infeasible"):
            return problem.value
    return np.nan


def upgraded(scenarios, offers, bought):
    for scenario, limits in zip(scenarios, raising(scenarios, offers), strict=True):
        now = {kind: limit + adds @ bought for kind, (limit, adds) in limits.items()}
        zones, routes = scenario.zones, scenario.routes
        zones = za.Zones(zones.cost, 0, now["zone"], parent=zones.parent, airtime=now["airtime"])
        if routes is not None:
            links = routes.links
            ends = {"source": links.source, "target": links.target, "two_way": links.two_way}
            links = za.Links(now["link"], links.cost, **ends)
            if "any paths" in repr(routes):
                routes = za.Routes.between(links, routes.source, routes.target, "any")
            else:
                routes = za.Routes(links, routes.paths, routes.route)
        yield za.Scenario(
            scenario.users, zones, scenario.zone_of, now["capacity"][0], routes=routes
        )


def by_brute_force(scenarios, offers, weights, budget):
    """The best profit of all whole purchases. Those that give the same limits are solved once."""
    plans = np.array(list(itertools.product(*(range(int(most) + 1) for most in offers.most))))
    plans = plans[np.argsort(plans @ offers.cost, kind="stable")]
    plans = plans[plans @ offers.cost <= budget]
    adds = sp.vstack([adds for each in raising(scenarios, offers) for _, adds in each.values()])
    finite = np.concatenate([v for s in scenarios for v in _limits(s).values()]) < np.inf
    best = -np.inf
    for bought in plans[np.unique((adds @ plans.T)[finite], axis=1, return_index=True)[1]]:
        try:
            profits = [za.solve(s).profit for s in upgraded(scenarios, offers, bought)]
        except za.InfeasibleError:
            continue
        best = max(best, weights @ profits - offers.cost @ bought)
    return best


def compared(seed, whole=0):
    """What became of one question. It raises if `dimension` is wrong, or proves nothing."""
    scenarios, offers, weights, budget = question = draw(seed, whole)
    best = by_brute_force(*question) if whole else by_clarabel(*question)
    try:
        found = za.dimension(*question)
    except za.InfeasibleError as error:
        # Clarabel has no verdict on ln 0, and knows nothing of a fee that has the weight 0.
        if not whole and "minus infinity" in str(error):
            assert not best > -np.inf or not weights.all()
            return "a user starves"
        assert best == -np.inf or np.isnan(best)
        return "infeasible" if best == -np.inf else "no verdict from Clarabel"
    assert found.status == "optimal"
    assert (found.bought >= 0).all() and (found.bought <= offers.most).all()
    assert not (found.bought[offers.whole] % 1).any()
    assert found.spent == offers.cost @ found.bought <= budget * (1 + 1e-12)
    profits = [za.solve(s).profit for s in upgraded(scenarios, offers, found.bought)]
    size = np.abs(weights * profits).sum() + found.spent + 1
    assert abs(weights @ profits - found.spent - found.profit) <= 1e-11 * size
    if np.isnan(best):
        return "no verdict from Clarabel"
    if not whole and found.profit > best + 1e-7 * size:
        # Clarabel stopped short, as a point that meets every limit shows.
        for pair in zip(upgraded(scenarios, offers, found.bought), found.results, strict=True):
            (oracle if pair[0].routes is None else mesh_oracle).assert_feasible(*pair)
        return "above Clarabel"
    assert abs(found.profit - best) <= (1e-10 if whole else 1e-7) * size, (found.profit, best)
    return "equal"


if __name__ == "__main__":
    counts, has_failed = map(int, sys.argv[1:] or (1000, 200)), False
    for whole, count in zip((0, 12), counts, strict=True):
        outcomes = collections.Counter()
        for seed in range(count):
            try:
                outcomes[compared(seed, whole)] += 1
            except (AssertionError, za.InputError) as error:
                has_failed = True
                outcomes["FAILED"] += 1
                print(f"compared({seed}, {whole}): {error!r}", flush=True)
        print("whole offers" if whole else "fractions", dict(outcomes), flush=True)
    sys.exit(has_failed)
