"""Times networks with links: python benchmarks/meshes.py [SECTION ...]

The sections are size, peers, any_paths and random_links. All but the last read germany50 from the
folder that ZONEALLOC_DATA names.
"""

import csv
import os
import resource
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
from scipy import sparse
from speed import MILLION, Row, solver
from timing import in_turns, ms, run_sections, times

import zonealloc as za
from zonealloc.model.arrays import indicator
from zonealloc.model.generate import network


@cache
def germany(table: str) -> dict[str, np.ndarray]:
    with Path(os.environ["ZONEALLOC_DATA"], "germany50", f"{table}.csv").open() as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows).T, strict=True))


def german_routes(upper: np.ndarray, paths: int | str) -> za.Routes:
    links, flows = germany("links"), germany("flows")
    ends = {"source": links["source"], "target": links["target"]}
    limits = za.Links(upper, metric=links["metric"].astype(float), **ends)
    return za.Routes.between(limits, flows["source"], flows["target"], paths)


def standard(n: int, fee: str, paths: int = 1) -> za.Scenario:
    """The standard instance's users, dealt in turn to the pairs of germany50."""
    users, random = network(n).users, np.random.default_rng(1)
    shortest = german_routes(np.inf, 1).paths
    route_of = np.arange(n) % shortest.shape[0]
    least, most = (np.bincount(route_of, bound) @ shortest for bound in (users.lower, users.upper))
    upper = least + random.uniform(0.2, 0.8, len(least)) * (most - least) + 5
    fees = {
        "quadratic": users.fee,
        "linear": za.fees.Linear(users.fee.demand),
        "proportional fair": za.fees.AlphaFair(1, random.uniform(100, 500, n)),
    }
    rows = za.Users(fees[fee], users.lower, users.upper)
    return za.Scenario(rows, routes=german_routes(upper, paths), route_of=route_of)


def by_paths(scenario: za.Scenario) -> tuple[sparse.sparray, sparse.sparray]:
    """In the users' amounts and the paths' flows: the routes' balances, and the links' loads."""
    routes = scenario.routes
    taken, carried = (indicator(each, len(routes)).T for each in (scenario.route_of, routes.route))
    nobody = sparse.csr_array((len(routes.links), len(scenario.users)))
    return sparse.hstack([taken, -carried]), sparse.hstack([nobody, routes.paths.T])


def by_arcs(scenario: za.Scenario) -> tuple[sparse.sparray, sparse.sparray]:
    """The same in flows on links. The pairs from one source share theirs, which is the least."""
    routes, links = scenario.routes, scenario.routes.links
    nodes = sorted(set(links.source))
    tail, head, source, target = (
        np.searchsorted(nodes, each)
        for each in (links.source, links.target, routes.source, routes.target)
    )
    kind = np.unique(source, return_inverse=True)[1]
    count, first = kind.max() + 1, kind * len(nodes)
    sent = indicator(first + target, count * len(nodes)) - indicator(
        first + source, count * len(nodes)
    )
    arcs = (indicator(head, len(nodes)) - indicator(tail, len(nodes))).T
    loads = [sparse.csr_array((len(links), len(routes))), *[sparse.identity(len(links))] * count]
    return sparse.hstack([sent.T, -sparse.kron(sparse.identity(count), arcs)]), sparse.hstack(loads)


def clarabel(scenario: za.Scenario, balances: sparse.sparray, loads: sparse.sparray) -> Callable:
    """A call that gives the allocation. A fair fee adds a variable t <= ln x for each user."""
    import clarabel

    users, fee, n, size = scenario.users, scenario.users.fee, len(scenario.users), loads.shape[1]
    rows = sparse.vstack([balances, loads, -sparse.identity(size), sparse.eye(n, size)])
    limits = [
        np.zeros(balances.shape[0]),
        scenario.routes.links.upper,
        -users.lower,
        np.zeros(size - n),
        users.upper,
    ]
    cones = [
        clarabel.ZeroConeT(balances.shape[0]),
        clarabel.NonnegativeConeT(rows.shape[0] - balances.shape[0]),
    ]
    linear, curvature = np.zeros((2, size + n * isinstance(fee, za.fees.AlphaFair)))
    if isinstance(fee, za.fees.AlphaFair):
        each, linear[size:] = np.arange(n), -fee.weight
        cone = sparse.coo_array(
            (-np.ones(2 * n), (np.r_[3 * each, 3 * each + 2], np.r_[size + each, each]))
        )
        rows = sparse.vstack([sparse.hstack([rows, sparse.coo_array((rows.shape[0], n))]), cone])
        limits, cones = [*limits, np.tile([0, 1, 0], n)], cones + [clarabel.ExponentialConeT()] * n
    elif isinstance(fee, za.fees.Quadratic):
        linear[:n], curvature[:n] = -2 * fee.demand, 2
    else:
        linear[:n] = -fee.price
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    data = (
        sparse.diags(curvature, format="csc"),
        linear,
        sparse.csc_matrix(rows),
        np.concatenate(limits),
        cones,
    )
    return lambda: np.array(clarabel.DefaultSolver(*data, settings).solve().x[:n])


def highs(scenario: za.Scenario, balances: sparse.sparray, loads: sparse.sparray) -> Callable:
    import highspy

    users, rows, model = scenario.users, sparse.vstack([balances, loads], "csc"), highspy.HighsLp()
    flows = np.zeros(rows.shape[1] - len(users))
    model.num_row_, model.num_col_ = rows.shape
    model.col_cost_ = np.r_[-users.fee.price, flows]
    model.col_lower_, model.col_upper_ = (
        np.r_[users.lower, flows],
        np.r_[users.upper, flows + np.inf],
    )
    model.row_lower_ = np.zeros(rows.shape[0])
    model.row_upper_ = np.r_[np.zeros(balances.shape[0]), scenario.routes.links.upper]
    matrix = model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = rows.indptr, rows.indices, rows.data

    def run() -> np.ndarray:
        solver = highspy.Highs()
        for option in ("output_flag", False), ("presolve", "off"), ("threads", 1):
            solver.setOptionValue(*option)
        solver.passModel(model)
        solver.run()
        return np.array(solver.getSolution().col_value[: len(users)])

    return run


def against(scenario: za.Scenario, peer: Callable) -> Row:
    """Both times, their ratio, our gap, and how far the peer's income is off."""
    found, result = [], za.solve(scenario, threads=1)
    mine, theirs = in_turns(solver(scenario), lambda: found.append(peer()))
    income = scenario.users.fee.value(
        np.clip(found[-1], scenario.users.lower, scenario.users.upper)
    ).sum()
    errors = f"{result.gap:.0e}", f"{abs(income / result.income - 1):.0e}"
    return ms(mine), ms(theirs), times(theirs / mine), *errors


COMPARED = "solve, ms", "peer, ms", "faster", "gap", "the peer's profit is off by"


def size() -> Iterator[Row]:
    yield (
        "fee",
        "solve, ms",
        "flat, ms",
        "ratio",
        "with a warm start, ms",
        "from raw arrays, ms",
        "gap",
    )
    for fee in "quadratic", "proportional fair", "linear":
        scenario = standard(MILLION, fee)
        start, rows = za.solve(scenario), scenario.users
        links = za.Links(1.01 * scenario.routes.links.upper)
        wider = scenario.replace(routes=za.Routes(links, scenario.routes.paths))

        def afresh(rows: za.Users = rows, known: za.Scenario = scenario) -> za.Result:
            users = za.Users(rows.fee, rows.lower, rows.upper)
            routes = za.Routes(known.routes.links, known.routes.paths)
            return za.solve(za.Scenario(users, routes=routes, route_of=known.route_of), threads=1)

        mesh, flat, warm, raw = in_turns(
            solver(scenario),
            solver(network(MILLION)),
            lambda s=wider, r=start: za.solve(s, threads=1, warm_start=r),
            afresh,
        )
        yield fee, ms(mesh), ms(flat), times(mesh / flat), ms(warm), ms(raw), f"{start.gap:.0e}"


def peers() -> Iterator[Row]:
    yield "fee", "paths", "peer", *COMPARED
    for fee, paths, peer in (
        ("proportional fair", 1, clarabel),
        ("proportional fair", 4, clarabel),
        ("quadratic", 1, clarabel),
        ("linear", 1, clarabel),
        ("linear", 1, highs),
    ):
        scenario, name = standard(10**5, fee, paths), "HiGHS" if peer is highs else "Clarabel"
        yield fee, paths, name, *against(scenario, peer(scenario, *by_paths(scenario)))


def any_paths() -> Iterator[Row]:
    yield "peer", *COMPARED
    flows = germany("flows")
    demand, lower, upper = (flows[name].astype(float) for name in ("demand", "lower", "upper"))
    routes = german_routes(germany("links")["upper"].astype(float), "any")
    scenario = za.Scenario(za.Users(za.fees.Quadratic(demand), lower, upper), routes=routes)
    yield "Clarabel", *against(scenario, clarabel(scenario, *by_arcs(scenario)))


def scattered(m: int) -> za.Scenario:
    """m links, and m / 2 flows with the fee ln x, each over 10 links drawn at random."""
    random, flows = np.random.default_rng(1), m // 2
    crossed = np.ones(10 * flows), random.integers(0, m, 10 * flows), 10 * np.arange(flows + 1)
    routes = za.Routes(za.Links(random.uniform(0.1, 1, m)), sparse.csr_array(crossed, (flows, m)))
    return za.Scenario(za.Users(za.fees.AlphaFair(1)), routes=routes)


def random_links() -> Iterator[Row]:
    """Each is solved once. The memory is the process's peak so far, as Linux counts it."""
    yield "links", "seconds", "steps", "status", "gap", "peak memory, GB"
    for m in 2 * 10**3, 2 * 10**4, 2 * 10**5, 2 * MILLION:
        scenario, start = scattered(m), time.perf_counter()
        result = za.solve(scenario, threads=1)
        seconds, peak = (
            time.perf_counter() - start,
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        )
        yield (
            f"{m:,}",
            f"{seconds:.3g}",
            result.iterations,
            result.status,
            f"{result.gap:.0e}",
            f"{peak / 1e6:.2f}",
        )


if __name__ == "__main__":
    run_sections(__doc__, size, peers, any_paths, random_links)
