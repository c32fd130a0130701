"""The way into the solver for meshes: the capacity's stand-in, and the search for better paths."""

import math

import numpy as np

from zonealloc._core.engine import AMPLE, TIE
from zonealloc._core.monitor import Monitor
from zonealloc.model.arrays import Sparse
from zonealloc.model.checks import Ints
from zonealloc.model.errors import unbounded
from zonealloc.model.result import Result
from zonealloc.model.routes import cheapest_paths, takes_any_path
from zonealloc.model.scenario import Scenario
from zonealloc.solvers.mesh.certificate import Scope, certified
from zonealloc.solvers.mesh.network import Network, Stated
from zonealloc.solvers.mesh.paths import Paths
from zonealloc.solvers.mesh.prices import completed
from zonealloc.solvers.mesh.program import LOOSE, Program, Solution
from zonealloc.solvers.point import Point


def solve_mesh(
    scenario: Scenario, stated: Stated, monitor: Monitor, start: Result | Point | None = None
) -> Point:
    """Solve a feasible scenario in the resource's unit, whose fees and costs are built in."""
    with np.errstate(all="ignore"):
        network = Network(scenario, stated)
        if takes_any_path(network.routes):
            return _over_any_paths(network, monitor, start)
        paths = Paths(network, network.routes.paths, network.routes.route)
        program, found, capacity = _on_paths(network, paths, monitor)
        scope = Scope(capacity, program.most, paths.route_prices(found.link_price))
        return certified(network, paths, found, scope, monitor)


def _on_paths(network: Network, paths: Paths, monitor: Monitor) -> tuple[Program, Solution, float]:
    """Also returns the capacity, or a finite one that stood in for it."""
    program, capacity = Program(network, paths), network.scenario.capacity
    if capacity < math.inf:
        found = program.solve(capacity, False, monitor)
    elif (capacity := program.spare_capacity(monitor)) < AMPLE:
        found = program.solve(capacity, True, monitor)
    else:
        found, capacity = _by_trials(program, monitor)
    return program, completed(program, found, not monitor.ended), capacity


def _by_trials(program: Program, monitor: Monitor) -> tuple[Solution, float]:
    """Where only the rising costs of links stop some users, ever larger capacities are tried."""
    capacity, growth = 1e3 * (program.network.native.problem.least_used or 1), 1e3
    is_top = program.network.scenario.zones.parent < 0
    while capacity < AMPLE:
        found = program.solve(capacity, False, monitor)
        used = float(found.share[is_top].sum())
        if monitor.ended:
            return found._replace(price=0.0), AMPLE
        if used > capacity / 2:
            capacity, growth = capacity * growth, min(growth * growth, 1e24)
        elif used == 0 or capacity < 1e4 * used:
            return found, capacity
        else:  # the method is less sure with a bound that is so far off
            capacity, growth = 100 * used, 10
    raise unbounded()


def _joined(first: Sparse, second: Sparse) -> Sparse:
    from scipy.sparse import vstack

    return vstack([first, second], format="csr")


def _first_paths(network: Network, start: Result | Point | None) -> tuple[Sparse, Ints]:
    """Those that carry the minimums, and then any others that the start uses."""
    matrix, route, _ = network.stated.minimums
    known = start.traffic if isinstance(start, Point) else start
    pairs = getattr(known, "pairs" if isinstance(start, Point) else "_pairs", None)
    if known is None or pairs != network.pairs:
        return matrix, route
    used = np.flatnonzero(known.path_flow > 0)
    matrix, route = _joined(matrix, known.paths[used]), np.append(route, known.path_route[used])
    # Different paths have different lengths by these numbers, which are as good as random.
    length = matrix @ np.sin(np.arange(1, matrix.shape[1] + 1) ** 2.0)
    is_kept = np.arange(len(route)) < len(route) - len(used)
    is_kept[np.unique([route, length], return_index=True, axis=1)[1]] = True
    return matrix[is_kept], route[is_kept]


def _over_any_paths(network: Network, monitor: Monitor, start: Result | Point | None) -> Point:
    """Column generation: each route's cheapest path at the prices is added, until none is new."""
    matrix, route = _first_paths(network, start)
    while True:
        paths = Paths(network, matrix, route)
        program, found, capacity = _on_paths(network, paths, monitor)
        own = paths.route_prices(found.link_price)
        is_down = network.top == 0
        link_price = np.where(is_down, math.inf, found.link_price)
        best, price = cheapest_paths(network.routes, link_price)
        better = np.flatnonzero(price < own * (1 - TIE))
        if monitor.ended or not len(better):
            break
        matrix, route = _joined(matrix, best[better]), np.append(route, better.astype(np.int32))
    price = np.minimum(price, own)
    link_price = np.where(is_down, np.maximum(found.link_price, price.max(initial=0)), link_price)
    if is_down.any():
        price = cheapest_paths(network.routes, link_price)[1]
    found, top = found._replace(link_price=link_price), network.top
    most = program.most + LOOSE * top[top < math.inf].max(initial=0) / network.classes.efficiency
    if monitor.ended:
        capacity, most = min(network.scenario.capacity, AMPLE), most + math.inf
    return certified(network, paths, found, Scope(capacity, most, price), monitor)
