"""Random links and routes on top of the random trees of `stress`, in its units.

They have equal links in series, repeated and empty paths, unused links, links that are down or that
the minimums fill, factors, and users with an efficiency. Some routes are found on a graph.
"""

from types import SimpleNamespace

import instances
import mesh_oracle
import numpy as np
import oracle
from scipy.sparse import csr_array

import zonealloc as za
from zonealloc.model.links import as_zones
from zonealloc.model.zones import take_zones


def listed_paths(random, links, routes):
    """Paths × links, and each path's route."""
    route = np.repeat(np.arange(routes), random.integers(1, random.choice([2, 2, 3, 5]), routes))
    paths = 1.0 * (random.random((len(route), links)) < random.uniform(0.5, 3) / max(links, 3))
    if random.random() < 0.25:
        paths *= random.choice([1, 1, 0.5, 2, 1 / 3], paths.shape)
    for _ in range(random.integers(0, 3)):
        paths[random.integers(len(route))] = paths[random.integers(len(route))]
    twin = np.where(random.random(links) < 0.15, random.integers(0, links, links), np.arange(links))
    return paths[:, twin], random.permutation(route), twin


def on_a_graph(random, links, routes):
    """The ends of a ring with chords, and the arguments of `Routes.between` for it."""
    nodes = int(random.integers(max(2, links // 3), links + 1))
    tail = np.r_[np.arange(nodes), random.integers(0, nodes, links - nodes)]
    head = (tail + np.r_[np.ones(nodes, int), random.integers(1, nodes, links - nodes)]) % nodes
    ends = {"source": tail, "target": head, "two_way": random.random(links) < 0.7}
    kind = ["any", "any", "ecmp", 3][random.integers(4)]
    pairs = random.integers(0, nodes, (2, routes))
    return ends | {"metric": random.integers(1, 3, links)}, (*pairs, kind)


def add_links(batch, most_links, most_routes):
    """Gives each network of a batch its links, its routes and its users' routes."""
    random, users, unit = batch.random, batch.users, batch.unit
    efficiency = random.choice([1, 1, 2, 3], len(users))
    efficiency[(batch.is_tight | (random.random(batch.size) < 0.7))[batch.user_net]] = 1
    rest = {"efficiency": efficiency, "link_rate": users.link_rate}
    batch.users = za.Users(users.fee, users.lower, users.upper, users.count, **rest)
    is_greedy = np.isinf(oracle.slope(users.fee, users.lower))
    links_in = random.integers(1, most_links, batch.size)
    batch.link_net, batch.plans = np.repeat(np.arange(batch.size), links_in), []
    base, room = np.zeros((2, len(batch.link_net)))
    for net, links in enumerate(links_in):
        own, rows = batch.link_net == net, batch.user_net == net
        routes = int(random.integers(1, most_routes))
        plan = SimpleNamespace(route_of=random.integers(0, routes, rows.sum()), ends={}, pairs=None)
        if links > 1 and random.random() < 0.1:
            plan.ends, plan.pairs = on_a_graph(random, links, routes)
            found, twin = za.Routes.between(za.Links(**plan.ends), *plan.pairs), np.arange(links)
            plan.paths, plan.route = found.paths.toarray(), found.route
        else:
            plan.paths, plan.route, twin = listed_paths(random, links, routes)
        # The links have room for one way of splitting the minimums.
        need = np.bincount(plan.route_of, (users.count * users.lower)[rows], routes)
        part = random.choice([1e-300, 1, 1, 2], len(plan.route))
        part = np.round(8 * part / np.bincount(plan.route, part)[plan.route])
        flow = need[plan.route] * (part / np.bincount(plan.route, part)[plan.route])
        base[own] = flow @ plan.paths
        more = instances.draw(random, 1, 19, links, batch.coarse) * random.choice(
            [1, 1, 1, 1e-3, 1e3]
        )
        odd = [np.inf, np.inf if is_greedy[rows].any() else 0]
        room[own] = np.where(random.random(links) < 0.2, random.choice(odd, links), more)[twin]
        batch.plans.append(plan)
    upper, size = base + room * unit, len(base)
    kind = random.choice(instances.COSTS)
    has_cost = (random.random(batch.size) < 0.4)[batch.link_net] & (random.random(size) < 0.7)
    rows = za.Zones(
        batch.in_money(instances.cost(kind, random, size, unit, batch.coarse, 10.0), size)
    )
    # A cost must be finite for the minimums, and must not fall for ever.
    has_cost &= np.isfinite(oracle.value(rows.cost, base + unit))
    has_cost &= (upper < np.inf) | (oracle.slope(rows.cost, np.full(size, 1e6 * unit)) >= 0)
    costly = take_zones(rows, np.flatnonzero(has_cost)).cost
    cost = za.costs.Mixed([(has_cost, costly), (~has_cost, za.costs.Linear(0))])
    batch.links = za.Links(upper, cost)


def routes_of(batch, net):
    """A network's routes, and each of its users' route."""
    plan, own = batch.plans[net], np.flatnonzero(batch.link_net == net)
    rows = take_zones(as_zones(batch.links), own)
    links = za.Links(rows.upper, rows.cost, **plan.ends)
    if plan.pairs is None:
        return za.Routes(links, csr_array(plan.paths), plan.route), plan.route_of
    if plan.pairs[2] == "ecmp" or plan.pairs[2] == 3:  # which would avoid the links that are down
        found = za.Routes.between(za.Links(**plan.ends), *plan.pairs)
        return za.Routes(links, found.paths, found.route), plan.route_of
    return za.Routes.between(links, *plan.pairs), plan.route_of


def faults(batch, scenarios, results, accuracy):
    """What each user pays for its route, and per condition the networks that miss it."""
    found = [mesh_oracle.traffic(*pair) for pair in zip(scenarios, results, strict=True)]
    charge = np.concatenate([f.price[s.route_of] for f, s in zip(found, scenarios, strict=True)])
    load, links = np.concatenate([f.load for f in found]), batch.links
    price = np.concatenate([result.link_price for result in results])
    carried = np.array([f.taken.sum() for f in found])[batch.link_net]
    step = accuracy * load + 1e-3 * accuracy * carried + 1e-250
    ahead, behind = (oracle.slope(links.cost, load + way * step) for way in (1, -1))
    by_link = {
        "over a link": load > links.upper * (1 + 1e-12),
        "link unsold": (load < links.upper * (1 - accuracy))
        & (price > np.maximum(ahead, 0) * (1 + accuracy)),
        "link too cheap": (load > step) & (price < behind * (1 - accuracy)),
    }
    missed = {name: batch.link_net[bad] for name, bad in by_link.items()}
    by_network = {
        "other paths": lambda s, r, _: not mesh_oracle.has_own_paths(s.routes, r),
        "flows": lambda _, r, f: (abs(f.lack) > 1e-12 * f.taken).any() or (r.path_flow < 0).any(),
        "detour": lambda _, r, f: (f.detour > 1e-12 * f.in_all).any(),
    }
    for name, is_bad in by_network.items():
        missed[name] = np.flatnonzero(list(map(is_bad, scenarios, results, found)))
    return charge, missed
