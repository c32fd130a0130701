"""The way into the solver for meshes: the capacity's stand-in, and the search for better paths."""

import math
from typing import TypeAlias

import numpy as np

from zonealloc._core.engine import AMPLE, TIE
from zonealloc._core.monitor import Monitor
from zonealloc.model.arrays import Sparse
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.errors import unbounded
from zonealloc.model.result import Result
from zonealloc.model.routes import cheapest_paths, takes_any_path
from zonealloc.model.scenario import Scenario
from zonealloc.solvers.mesh.certificate import Scope, certified
from zonealloc.solvers.mesh.crowds import by_tangents, is_crowded
from zonealloc.solvers.mesh.network import Network, Stated, times
from zonealloc.solvers.mesh.paths import Paths, fingerprints
from zonealloc.solvers.mesh.prices import completed
from zonealloc.solvers.mesh.program import LOOSE, Program, Solution
from zonealloc.solvers.point import Point

Start: TypeAlias = Result | Point | Solution | None

# The first rounds of column generation end at this barrier, if there are so many routes. They go on
# while new paths save this part of what is paid for links, and clearly less than the last did.
_ROUGH, _MANY_ROUTES, _WORTH_A_ROUND = 1e-3, 50, 1e-2
# Those rounds drop a path that is dearer than its route's cheapest by this part of the mean price.
_DEAR = 0.1


def solve_mesh(
    scenario: Scenario, stated: Stated, monitor: Monitor, start: Result | Point | None = None
) -> Point:
    """Solve a feasible scenario in the resource's unit, whose fees and costs are built in."""
    with np.errstate(all="ignore"):
        network = Network(scenario, stated)
        if takes_any_path(network.routes):
            return _over_any_paths(network, monitor, start)
        paths = Paths(network, network.routes.paths, network.routes.route)
        program, found, capacity = _on_paths(network, paths, monitor, start)
        scope = Scope(capacity, program.most, paths.route_prices(found.link_price))
        return certified(network, paths, found, scope, monitor)


def _on_paths(
    network: Network, paths: Paths, monitor: Monitor, start: Start, enough: float = 0
) -> tuple[Program, Solution, float]:
    """Also returns the capacity, or a finite one that stood in for it."""
    program, capacity = Program(network, paths, enough), network.scenario.capacity
    is_ample = capacity == math.inf
    if is_ample and (capacity := program.spare_capacity(monitor)) >= AMPLE:
        found, capacity = _by_trials(program, monitor)
    elif (
        not enough
        and is_crowded(network, len(paths))
        and (
            settled := by_tangents(
                program, capacity, is_ample, monitor, _guessed_prices(network, paths, start)
            )
        )
    ):
        return program, settled, capacity
    else:
        found = program.solve(capacity, is_ample, monitor)
    return program, completed(program, found, not (monitor.ended or enough)), capacity


def _guessed_prices(network: Network, paths: Paths, start: Start) -> Floats | None:
    """What the classes would pay at an earlier solution's prices, if it has the same links."""
    known = start.traffic if isinstance(start, Point) else start
    if start is None or known is None or len(known.link_price) != len(network.top):
        return None
    route_price = paths.route_prices(np.asarray(known.link_price))
    return network.class_prices(np.asarray(start.zone_price), start.airtime_price, route_price)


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
    is_kept = np.arange(len(route)) < len(route) - len(used)
    is_kept[np.unique([route, fingerprints(matrix)], return_index=True, axis=1)[1]] = True
    return matrix[is_kept], route[is_kept]


def _over_any_paths(network: Network, monitor: Monitor, start: Result | Point | None) -> Point:
    """Column generation: each route's cheapest path at the prices is added, until none is new.

    While that finds much better paths, rough prices will do. They even find better ones than exact
    prices, which tell nothing of links that are nearly full.
    """
    matrix, route = _first_paths(network, start)
    last: Start = start
    is_down, is_cold = network.top == 0, len(route) == len(network.stated.minimums.route)
    is_large = len(network.routes) >= _MANY_ROUTES and not is_crowded(network, len(route))
    enough = _ROUGH if is_cold and is_large else 0
    saving = math.inf
    while True:
        paths = Paths(network, matrix, route)
        program, last, capacity = _on_paths(network, paths, monitor, last, enough)
        own = paths.route_prices(last.link_price)
        best, price = cheapest_paths(network.routes, np.where(is_down, math.inf, last.link_price))
        better = np.flatnonzero(price < own * (1 - TIE))
        if monitor.ended or not (enough or len(better)):
            break
        if enough:
            flow, before = paths.by_route(last.path_flow), saving
            saving = float(flow[better] @ (own - price)[better])
            is_worth_it = _WORTH_A_ROUND * times(flow, own).sum() < saving < 0.9 * before
            enough = enough if is_worth_it else 0
            is_kept = paths.prices(last.link_price) <= own[route] + _DEAR * own.mean()
            is_kept[: len(network.stated.minimums.route)] = True
            matrix, route = matrix[is_kept], route[is_kept]
        matrix, route = _joined(matrix, best[better]), np.append(route, better.astype(np.int32))
    return _proved_against_all(program, last, capacity, np.minimum(price, own), monitor)


def _proved_against_all(
    program: Program, found: Solution, capacity: float, price: Floats, monitor: Monitor
) -> Point:
    """`price` is each route's least, on its own paths and on any that cross no down link."""
    network, top = program.network, program.network.top
    if (top == 0).any():
        link_price = np.where(
            top == 0, np.maximum(found.link_price, price.max(initial=0)), found.link_price
        )
        found, price = (
            found._replace(link_price=link_price),
            cheapest_paths(network.routes, link_price)[1],
        )
    # By convexity, an optimum is one among all amounts if it is one among some larger ones.
    most = program.most + LOOSE * top[top < math.inf].max(initial=0) / network.classes.efficiency
    if monitor.ended:
        capacity, most = min(network.scenario.capacity, AMPLE), most + math.inf
    return certified(network, program.paths, found, Scope(capacity, most, price), monitor)
