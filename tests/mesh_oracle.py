"""The certificate of a scenario with routes, written again. Like `oracle`, it shares no code with
the solver, and reads only public attributes."""

from types import SimpleNamespace

import numpy as np
import oracle
from oracle import WIDE


def takes_any_path(routes):
    return "any paths" in repr(routes)


def paid_along(paths, link_price):
    rows = np.repeat(np.arange(paths.shape[0]), np.diff(paths.indptr))
    return total(rows, paths.data * WIDE(link_price)[paths.indices], paths.shape[0])


def total(group, values, size):
    found = np.zeros(size, WIDE)
    np.add.at(found, group, values)
    return found


def distances(links, length):
    """Between all nodes, by Floyd and Warshall; and each node's position."""
    place = {node: k for k, node in enumerate(dict.fromkeys(links.source + links.target))}
    tail, head = (np.array([place[node] for node in end]) for end in (links.source, links.target))
    far = np.where(np.eye(len(place)) > 0, WIDE(0), np.inf)
    np.minimum.at(far, (tail, head), length)
    np.minimum.at(far, (head[links.two_way], tail[links.two_way]), length[links.two_way])
    for k in range(len(place)):
        far = np.minimum(far, far[:, k, None] + far[k])
    return far, place


def route_prices(routes, link_price):
    if takes_any_path(routes):
        far, place = distances(routes.links, WIDE(link_price))
        return np.array(
            [far[place[s], place[t]] for s, t in zip(routes.source, routes.target, strict=True)]
        )
    cheapest = np.full(len(routes), np.inf, WIDE)
    np.minimum.at(cheapest, routes.route, paid_along(routes.paths, link_price))
    return cheapest


def has_own_paths(routes, result):
    """Whether the result's paths are the routes', or each lead from its source to its target."""
    paths, links = result.paths, routes.links
    if not takes_any_path(routes):
        own = routes.paths
        same = zip(
            (own.indptr, own.indices, own.data),
            (paths.indptr, paths.indices, paths.data),
            strict=True,
        )
        return all(np.array_equal(*pair) for pair in [*same, (routes.route, result.path_route)])
    source, target = routes.source, routes.target
    ends = list(zip(links.source, links.target, links.two_way.tolist(), strict=True))
    for p, route in enumerate(result.path_route.tolist()):
        at, left = (
            source[route],
            [ends[k] for k in paths.indices[paths.indptr[p] : paths.indptr[p + 1]]],
        )
        while onward := [link for link in left if at in link[: 1 + link[2]]]:
            left.remove(link := onward[0])
            at = link[at == link[0]]
        if left or at != target[route]:
            return False
    return bool((paths.data == 1).all())


def traffic(scenario, result):
    """Per route its price and what it lacks of its users' amounts, per link its load, and per path
    what it pays above its route's price and what that route's users pay in all."""
    routes, users, paths = scenario.routes, scenario.users, result.paths
    price = route_prices(routes, result.link_price)
    taken = total(scenario.route_of, users.count * WIDE(result.allocation), len(routes))
    carried = np.repeat(WIDE(result.path_flow), np.diff(paths.indptr)) * paths.data
    with np.errstate(invalid="ignore"):
        detour = paid_along(paths, result.link_price) - price[result.path_route]
    own = result.zone_price[scenario.zone_of] / np.where(users.efficiency > 0, users.efficiency, 1)
    own = own + result.airtime_price[scenario.zone_of] / np.where(
        users.link_rate > 0, users.link_rate, 1
    )
    beside = np.zeros(len(routes))
    np.fmax.at(beside, scenario.route_of, own)
    return SimpleNamespace(
        in_all=(price + beside)[result.path_route],
        price=price,
        taken=taken,
        lack=taken - total(result.path_route, result.path_flow, len(routes)),
        load=total(paths.indices, carried, len(routes.links)),
        detour=np.where(result.path_flow > 0, detour, 0),
    )


def link_costs(links, load):
    """Each link's least cost for at least its load, and a load that has it."""
    most = np.clip(links.upper, load, 1e300)
    least = np.minimum(load, links.upper).astype(float)
    return -oracle.best_surplus(links.cost, -1, WIDE(0), least, most, least)


def assert_feasible(scenario, result):
    links, found = scenario.routes.links, traffic(scenario, result)
    assert has_own_paths(scenario.routes, result)
    assert (result.path_flow >= 0).all()
    assert (result.link_price >= 0).all()
    assert (np.abs(found.lack) <= 1e-12 * found.taken).all()
    assert (np.abs(result.link_load - found.load) <= 1e-13 * found.load).all()
    assert (found.load <= links.upper * (1 + 1e-12)).all()
    spent = link_costs(links, found.load)
    oracle.assert_feasible(_tree(scenario, result), result, spent)


def _tree(scenario, result):
    """By convexity, a bound that is far from binding does for an infinite capacity."""
    capacity = scenario.capacity
    if capacity == np.inf:
        assert result.price == 0
        capacity = 1e3 * result.used or 1.0
    rest = {name: getattr(scenario, name) for name in ("users", "zones", "zone_of")}
    return SimpleNamespace(capacity=capacity, **rest)


def bound_and_profit(scenario, result, accuracy=0):
    """The dual bound at the result's prices, its profit, and the size of the fees and costs."""
    links, found, tree = scenario.routes.links, traffic(scenario, result), _tree(scenario, result)
    factor = scenario.users.efficiency.max(initial=1) * result.paths.data.max(initial=1)
    most, price = np.minimum(links.upper, tree.capacity * factor), WIDE(result.link_price)
    margins = oracle.best_surplus(
        links.cost,
        -1,
        price - accuracy * price,
        np.zeros(len(links)),
        np.maximum(most, found.load),
        found.load,
    )
    bound = oracle.dual_bound(tree, result, accuracy, found.price[scenario.route_of])
    bound += margins.sum() - accuracy * price @ found.load
    bound += result.path_flow @ found.detour - found.price @ found.lack
    profit, size = oracle.profit_and_size(tree, result, link_costs(links, found.load))
    return bound, profit, size


def assert_optimal(scenario, result, tolerance=1e-10):
    """The point is feasible, its own prices prove it, and nothing is left over that has a price."""
    assert result.status == "optimal"
    assert_feasible(scenario, result)
    # A price is a sum of several here, and its last digits may go either way.
    bound, profit, size = bound_and_profit(scenario, result, 1e-14)
    assert bound - profit <= tolerance * size
    assert result.bound >= bound - 1e-11 * size
    assert 0 <= result.gap <= tolerance
    links, found = scenario.routes.links, traffic(scenario, result)
    is_free = oracle.slope(links.cost, found.load * (1 + 1e-9)) == 0
    assert (result.link_price[is_free & (found.load < links.upper * (1 - 1e-9))] == 0).all()
    assert (found.detour <= 1e-12 * found.in_all).all()
