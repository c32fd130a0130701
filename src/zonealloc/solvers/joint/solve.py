"""The way into the joint solve: the scenarios are put side by side, and paths are added to them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zonealloc._core.engine import AMPLE, TIE
from zonealloc._core.monitor import Monitor
from zonealloc.model import costs, fees
from zonealloc.model.arrays import assemble, running_sum
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.raising import AIRTIME, LINK, Limits, links_of
from zonealloc.model.routes import cheapest_paths, takes_any_path
from zonealloc.model.scenario import Scenario, in_resource_unit
from zonealloc.model.stack import only_minimums, side_by_side
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones
from zonealloc.solvers.carrying import Routing
from zonealloc.solvers.joint.bound import dual_bound, loads_on_rises
from zonealloc.solvers.joint.program import JointProgram, Rises
from zonealloc.solvers.link_minimums import routing_of_minimums
from zonealloc.solvers.mesh.network import Network, Stated
from zonealloc.solvers.mesh.paths import Paths
from zonealloc.solvers.mesh.prices import completed
from zonealloc.solvers.mesh.program import Solution
from zonealloc.solvers.mesh.solve import _by_trials


class Choice(NamedTuple):
    """What is left to choose.

    Attributes:
        limits: The limits that offers are for.
        weights: Per scenario. With 0, only its minimums count.
        given: Per limit, the rise that is bought already.
        matters: Per scenario and limit, whether a further rise could be used there.
        limit, adds, cost: Per offer: its limit, and what the whole of it adds and costs.
        budget: The most that may be spent on those.
    """

    limits: Limits
    weights: Floats
    given: Floats
    matters: np.typing.NDArray[np.bool_]
    limit: Ints
    adds: Floats
    cost: Floats
    budget: float


class Joint(NamedTuple):
    """The best choice, if the method has ended.

    Attributes:
        used: Per limit, the largest rise that any scenario uses, with what was given.
        bound: On the weighted profit, less what is spent on these offers.
        budget_price: What a further unit of the budget would add to that.
    """

    used: Floats
    bound: float
    budget_price: float


def _routing(scenario: Scenario) -> Routing:
    if scenario.routes is not None:
        return routing_of_minimums(scenario)
    nothing = np.arange(0)
    return Routing(assemble(nothing, nothing, (1, 0)), np.zeros(1, np.int32), np.zeros(1))


def _rises(choice: Choice, weights: Floats, rise: Floats) -> Rises:
    limits, (scenario, limit) = choice.limits, np.nonzero(choice.matters)
    zones, links = len(limits.scenarios[0].zones), len(links_of(limits.scenarios[0]))
    kind, place = limits.kind[limit], limits.place[scenario, limit]
    in_zone = np.where(kind == AIRTIME, place - zones, np.minimum(place, zones))
    at = np.where(
        kind == LINK, place - 2 * zones + scenario * links, in_zone + scenario * (zones + 1)
    )
    widest = weights[scenario] * (limits.base[scenario, limit] + rise[limit])
    offers = np.arange(len(choice.limit))
    adds = assemble(np.arange(len(limit)), limit, (len(limit), len(limits)), weights[scenario])
    adds = adds @ assemble(choice.limit, offers, (len(limits), len(offers)), choice.adds)
    amounts = widest[kind != AIRTIME]
    usual = float(np.median(amounts if len(amounts) else widest)) if len(widest) else 1.0
    money = min(choice.budget, float(choice.cost.sum())) / usual or 1.0
    return Rises(kind, at, widest, adds, choice.cost, choice.budget, money)


def _saver(rises: Rises) -> Scenario:
    most = 2 * min(rises.budget, float(rises.cost.sum())) / rises.money
    return Scenario(Users(fees.Linear([rises.money]), upper=most), Zones(costs.Linear(0)), [0])


def solve_jointly(choice: Choice, feasible: Sequence[Scenario], monitor: Monitor) -> Joint:
    """`feasible` are the scenarios after some purchase within the choice that fits the minimums."""
    from scipy.sparse import block_diag, vstack

    limits, weights = choice.limits, np.where(choice.weights > 0, choice.weights, 1)
    rise = choice.given + np.bincount(choice.limit, choice.adds, len(limits))
    rises = _rises(choice, weights, rise)
    widest = zip(limits.raised(rise), choice.weights, strict=True)
    scenarios = [*(s if weight else only_minimums(s) for s, weight in widest), _saver(rises)]
    weights, each = np.append(weights, 1), [*map(_routing, feasible), _routing(scenarios[-1])]
    first_route = running_sum(
        np.array([1 if s.routes is None else len(s.routes) for s in scenarios])
    )
    minimums = Routing(
        block_diag([own.paths for own in each], format="csr"),
        np.concatenate([own.route + first for own, first in zip(each, first_route, strict=False)]),
        np.concatenate([own.flow * weight for own, weight in zip(each, weights, strict=True)]),
    )
    stack = side_by_side(scenarios, weights, minimums.paths, minimums.route)
    matrix, route = minimums.paths, minimums.route
    takes_any = any(s.routes is not None and takes_any_path(s.routes) for s in scenarios)
    with np.errstate(all="ignore"):
        network = Network(in_resource_unit(stack), Stated(stack.users.efficiency, minimums))
        while True:
            program = JointProgram(network, Paths(network, matrix, route), rises, len(feasible))
            found, most = _on_paths(program, monitor)
            price = own = program.paths.route_prices(found.link_price)
            if not takes_any:
                break
            barring = np.where(network.top == 0, math.inf, found.link_price)
            best = [
                (_routing(s).paths, np.zeros(1))
                if s.routes is None
                else cheapest_paths(s.routes, at)
                for s, at in zip(scenarios, [*np.split(barring, len(feasible)), own], strict=True)
            ]
            price = np.minimum(np.concatenate([price for _, price in best]), own)
            better = np.flatnonzero(price < own * (1 - TIE))
            if monitor.ended or not len(better):
                most = math.inf if len(better) else most
                break
            added = block_diag([paths for paths, _ in best], format="csr")[better]
            matrix, route = vstack([matrix, added], format="csr"), np.append(route, better)
        bound = dual_bound(program, found, price, most)
    used = np.zeros(choice.matters.shape)
    used[choice.matters] = loads_on_rises(program, found)
    used = np.where(choice.matters, used / weights[:-1, None] - limits.base, 0).max(axis=0)
    return Joint(used.clip(0), bound, program.budget_price)


def _on_paths(program: JointProgram, monitor: Monitor) -> tuple[Solution, float]:
    """Also returns an amount of the resource that no optimum passes."""
    if (most := program.spare_capacity(monitor)) < AMPLE:
        found = program.solve(most, True, monitor)
    else:
        found, most = _by_trials(program, monitor)
    return completed(program, found, False), most
