"""Small meshes of round numbers, over trees with airtime, and their limits as a linear programme.

The programme is written from the model's statement, with flows on arcs where any path may be taken.
"""

import numpy as np
from scipy.optimize import linprog

import zonealloc as za

KINDS = 1, 3, "ecmp", "any"


def round_mesh(seed, paths, *, minimums=(0,), unit=1.0, money=1.0, fee=None, down=0.05):
    """Odd seeds have a tree of zones beneath, and every fourth has airtime and efficiency too."""
    rng = np.random.default_rng(seed)
    nodes, chords, size = int(rng.integers(3, 7)), int(rng.integers(0, 4)), int(rng.integers(3, 10))
    tail = np.r_[np.arange(nodes), rng.integers(0, nodes, chords)]
    head = (tail + np.r_[np.ones(nodes, int), rng.integers(1, nodes, chords)]) % nodes
    upper = rng.choice([10, 10, 20, 30], len(tail)) * (rng.random(len(tail)) >= down)
    rate = rng.choice([0, 0, 0.25], len(tail)) * money / unit
    ends = {
        "source": tail,
        "target": head,
        "two_way": True,
        "metric": rng.choice([1, 2], len(tail)),
    }
    links = za.Links(upper * unit, za.costs.Linear(rate), **ends)
    source = rng.integers(0, nodes, size)
    routes = za.Routes.between(
        links, source, (source + rng.integers(1, nodes, size)) % nodes, paths
    )

    size += 3
    worth, kind = rng.choice([2, 3, 3, 5], size) * money, int(rng.integers(0, 3))
    fees = [
        za.fees.Linear(worth / unit),
        za.fees.Log(10 * worth, 1 / unit),
        za.fees.PiecewiseLinear([5 * unit], np.outer(worth / unit, [1, 0.5])),
    ]
    radio = {
        "efficiency": rng.choice([1, 2], size),
        "link_rate": rng.choice([20, 40, np.inf], size) * unit,
    }
    lower = rng.choice(minimums, size) * unit
    most = np.maximum(rng.choice([10, 20, np.inf], size) * unit, lower)
    count = rng.choice([0, 1, 1, 1, 1, 2], size)
    users = za.Users(fee or fees[kind], lower, most, count, **(radio if seed % 4 == 3 else {}))
    on_routes = {"routes": routes, "route_of": np.arange(size) % len(routes)}
    if seed % 2 == 0:
        return za.Scenario(users, **on_routes)
    zones = za.Zones(
        za.costs.Linear(rng.choice([0, 0.25], 4) * money / unit),
        rng.choice([0, 0, 0, 4], 4) * unit,
        rng.choice([20, 30, np.inf], 4) * unit,
        parent=[-1, 0, 0, -1],
    )
    capacity = rng.choice([30, 40, np.inf]) * unit
    return za.Scenario(users, zones, rng.integers(0, 4, size), capacity, **on_routes)


def most_for(scenario, any_path, wanted, least, most):
    """The allocation within these bounds and all limits that maximises `wanted @ x`, or None."""
    users, zones, routes = scenario.users, scenario.zones, scenario.routes
    links, on_route = routes.links, np.eye(len(routes))[scenario.route_of].T * users.count
    if any_path:
        node = np.eye(max(links.source) + 1)
        arcs = (node[list(links.target)] - node[list(links.source)]).T
        carried = np.kron(np.eye(len(routes)), np.c_[arcs, -arcs])
        ends = node[list(routes.target)] - node[list(routes.source)]
        sent = (ends[:, :, None] * on_route[:, None, :]).reshape(len(carried), -1)
        loads = np.tile(np.eye(len(links)), 2 * len(routes))
    else:
        carried, sent = np.eye(len(routes))[routes.route].T, on_route
        loads = routes.paths.toarray().T
    in_zone = np.eye(len(zones))[scenario.zone_of].T * users.count
    children = (zones.parent == np.arange(len(zones))[:, None]) - np.eye(len(zones))
    widths = len(users), len(zones), loads.shape[1]

    def rows(*blocks):
        height = next(len(block) for block in blocks if block is not None)
        parts = zip(blocks, widths, strict=True)
        return np.hstack([np.zeros((height, n)) if block is None else block for block, n in parts])

    limits = np.r_[np.zeros(len(zones)), zones.airtime, scenario.capacity, links.upper]
    limited = np.r_[
        rows(in_zone / users.efficiency, children, None),
        rows(in_zone / users.link_rate, None, None),
        rows(None, (zones.parent < 0)[None], None),
        rows(None, None, loads),
    ]
    bounds = [*zip(least, most, strict=True), *zip(zones.lower, zones.upper, strict=True)]
    found = linprog(
        -np.r_[wanted, np.zeros(sum(widths[1:]))],
        limited[limits < np.inf],
        limits[limits < np.inf],
        rows(-sent, None, carried),
        np.zeros(len(sent)),
        bounds + [(0, None)] * widths[2],
    )
    return found.x[: len(users)] if found.status == 0 else None
