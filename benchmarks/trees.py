"""Times trees of zones: python benchmarks/trees.py [SECTION ...]

The sections are providers, providers_growth and providers_peer for a provider's tree, and
speed, growth and peer for the standard one.
"""

from collections.abc import Iterator
from itertools import product

import cvxpy as cp
import numpy as np
from provider import COSTS, FEES, layered, provider
from scipy import sparse
from speed import MILLION, Row, solver
from timing import in_turns, ms, run_sections, times

import zonealloc as za
from zonealloc.model.generate import network

PRICE = 10.0


def planted(
    users: int, zones: int, chain: bool, curved: bool = False
) -> tuple[za.Scenario, np.ndarray]:
    """A tree in which half the zones' limits bind, and its optimal allocation."""
    base, random = network(users, zones), np.random.default_rng(1)
    parent, depth = (np.arange(zones) - 1, zones) if chain else (layered(zones, 5, 5, random), 5)
    rate, binds = base.zones.cost.rate / depth, random.random(zones) < 0.5
    price = rate + binds * random.uniform(0, 60 / depth, zones)
    for k, above in enumerate(parent.tolist()):
        price[k] += PRICE if above < 0 else price[above]
    rows = base.users
    allocation = np.clip(rows.fee.demand - price[base.zone_of] / 2, rows.lower, rows.upper)
    share = np.bincount(base.zone_of, allocation, zones).astype(np.longdouble)
    for k in np.flatnonzero(parent >= 0)[::-1].tolist():
        share[parent[k]] += share[k]
    share = share.astype(float)
    # A curved cost owes half its marginal cost at the optimum to its curvature.
    cost = za.costs.Quadratic(rate / 2, rate / (4 * share)) if curved else za.costs.Linear(rate)
    upper = share * np.where(binds, 1, random.uniform(1.02, 1.3, zones))
    tree = za.Zones(cost, upper=upper, parent=parent)
    return base.replace(zones=tree, capacity=share[parent < 0].sum()), allocation


def name(users: int, zones: int, chain: bool, curved: bool = False) -> str:
    return (
        f"{'chain' if chain else 'tree'}, {users:,} users in {zones:,} zones"
        + ", curved costs" * curved
    )


def providers() -> Iterator[Row]:
    """Each cell has the three costs in turn."""
    yield "users a zone", "airtime", *FEES
    flat = solver(network(10**5))
    for each, airtime in product((30, 3), (False, True)):
        cells = []
        for fee in FEES:
            scenarios = [provider(10**5, each, fee, cost, airtime) for cost in COSTS]
            assert all(za.solve(scenario).status == "optimal" for scenario in scenarios)
            base, *mine = in_turns(flat, *map(solver, scenarios), seconds=0.5)
            cells.append(", ".join(f"{seconds / base:,.0f}" for seconds in mine))
        yield each, "yes" if airtime else "no", *cells


def providers_growth() -> Iterator[Row]:
    """The time for 10⁵ users over that for 10⁴, with airtime and linear costs."""
    yield "users a zone", *FEES
    for each in 30, 3:
        sizes = ([provider(n, each, fee, "linear", True) for n in (10**5, 10**4)] for fee in FEES)
        pairs = (in_turns(*map(solver, scenarios), seconds=1) for scenarios in sizes)
        yield each, *(times(more / less) for more, less in pairs)


def providers_peer() -> Iterator[Row]:
    """With airtime and linear costs."""
    yield (
        "users a zone",
        "fee",
        "solve, ms",
        "Clarabel, ms",
        "faster",
        "Clarabel's profit is off by",
    )
    for each, fee in product((30, 3), FEES):
        scenario = provider(10**5, each, fee, "linear", True)
        (mine,), (theirs, profit, _) = in_turns(solver(scenario)), clarabel(scenario)
        error = abs(profit / za.solve(scenario).profit - 1)
        yield each, fee, ms(mine), ms(theirs), times(theirs / mine), f"{error:.0e}"


def _income(fee: za.fees.Fee, x: cp.Variable) -> cp.Expression:
    match fee:
        case za.fees.AlphaFair():
            return fee.weight @ cp.log(x)
        case za.fees.Quadratic():
            return 2 * (fee.weight * fee.demand) @ x - cp.sum(cp.multiply(fee.weight, cp.square(x)))
        case za.fees.Linear():
            return fee.price @ x
    starts = np.append(0, fee.breaks)
    lines = zip(fee.value(starts), fee.prices, starts, strict=True)
    return cp.sum(cp.minimum(*(paid + price * (x - start) for paid, price, start in lines)))


def clarabel(scenario: za.Scenario) -> tuple[float, float, np.ndarray]:
    """Its seconds without the set-up, its profit and its allocation, for linear costs."""
    users, zones, below = scenario.users, scenario.zones, scenario.zones.parent >= 0
    x, a = cp.Variable(len(users)), cp.Variable(len(zones))
    places, shape = (scenario.zone_of, np.arange(len(users))), (len(zones), len(users))
    own = sparse.csr_array((np.ones(len(users)), places), shape)
    children = sparse.eye_array(len(zones), format="csr")[zones.parent[below]].T
    limits = [own @ x + children @ a[below] <= a, cp.sum(a[~below]) <= scenario.capacity]
    if (users.link_rate < np.inf).any():
        limits.append(sparse.csr_array((1 / users.link_rate, places), shape) @ x <= zones.airtime)
    problem = cp.Problem(
        cp.Maximize(_income(users.fee, x) - zones.cost.rate @ a),
        [*limits, x >= users.lower, x <= users.upper, a <= zones.upper],
    )
    problem.solve(cp.CLARABEL, accept_unknown=True)
    return problem.solver_stats.solve_time, problem.value, x.value


def speed() -> Iterator[Row]:
    yield "instance", "solve, ms", "flat, ms", "ratio", "steps", "gap", "error"
    flat = solver(network(MILLION))
    for shape in [
        (MILLION, 10**4, chain, curved) for chain in (False, True) for curved in (False, True)
    ]:
        scenario, optimum = planted(*shape)
        (mine, base), result = in_turns(solver(scenario), flat), za.solve(scenario)
        error = np.abs(result.allocation - optimum).max()
        yield (
            name(*shape),
            ms(mine),
            ms(base),
            times(mine / base),
            result.iterations,
            f"{result.gap:.0e}",
            f"{error:.0e}",
        )


def growth() -> Iterator[Row]:
    yield "instance", "solve, ms", "a tenth of it, ms", "ratio"
    for chain in (False, True):
        for curved in (False, True):
            large, small = (solver(planted(100 * k, k, chain, curved)[0]) for k in (10**4, 10**3))
            more, less = in_turns(large, small)
            yield name(MILLION, 10**4, chain, curved), ms(more), ms(less), times(more / less)


def peer() -> Iterator[Row]:
    yield "instance", "solve, ms", "Clarabel, ms", "faster", "Clarabel's error"
    for chain in (False, True):
        scenario, optimum = planted(10**5, 10**3, chain)
        (mine,), (theirs, _, allocation) = in_turns(solver(scenario)), clarabel(scenario)
        yield (
            name(10**5, 10**3, chain),
            ms(mine),
            ms(theirs),
            times(theirs / mine),
            f"{np.abs(allocation - optimum).max():.0e}",
        )


if __name__ == "__main__":
    run_sections(__doc__, providers, providers_growth, providers_peer, speed, growth, peer)
