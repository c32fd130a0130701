"""Random valid networks of every family, in any units.

python tests/stress.py [COUNT [KIND [METHOD]]]. The kinds are flat, tree, radio, deep and provider,
and with links and routes mesh and backbone.

They are aimed where faults hide: round numbers, capacities at kinks, tiny, zero and infinite
capacities, one dominant user, and warm starts from anywhere. Many networks are drawn side by side,
so that the conditions for an optimum can be checked on all at once, by the oracle's slopes.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import instances
import numpy as np
import oracle
import providers
import random_meshes
from oracle import slope

import zonealloc as za
from zonealloc.model.scenario import from_positions
from zonealloc.model.users import take_users
from zonealloc.model.zones import take_zones

# By kind: the networks in a batch, and bounds on the zones and on the users of each.
SIZES = {"flat": (200, 4, 7), "tree": (200, 9, 12), "radio": (200, 9, 12), "deep": (4, 400, 900)}
SIZES["provider"] = (providers.SIZE,)
# By kind with links: the kind of its trees, and bounds on the links and on the routes.
MESHES = {"mesh": ("radio", 10, 9), "backbone": ("deep", 150, 300)}
SIZES |= {kind: SIZES[trees] for kind, (trees, *_) in MESHES.items()}
PAIRS = [(fee, cost) for fee in instances.FEES for cost in instances.COSTS]


def in_money(family, factor):
    """The same fee or cost in another currency, with a factor per row."""
    if hasattr(family, "parts"):
        return type(family)([(rows, in_money(part, factor[rows])) for rows, part in family.parts])
    arguments = {name: getattr(family, name) for name in family._arguments}
    money = (
        ["weight"]
        if "weight" in arguments
        else ["price", "prices", "rate", "rates", "curvature", "scale"]
    )
    for name in set(money) & set(arguments):
        arguments[name] = (arguments[name].T * factor).T
    return type(family)(**arguments)


def least_shares(parent, floor, zone_lower):
    """Children come after their parents, and -1 adds to a spare last place."""
    need = np.append(floor, 0)
    for k in reversed(range(len(parent))):
        need[parent[k]] += max(need[k], zone_lower[k])
    return np.maximum(need[:-1], zone_lower)


def draw(seed, kind="flat", dominance=20):
    """One user in 25 pays from 1e6 to 10 ** `dominance` times what the others do."""
    if kind == "provider":
        return providers.draw(seed)
    if kind in MESHES:
        batch = draw(seed, MESHES[kind][0], 10)
        random_meshes.add_links(batch, *MESHES[kind][1:])
        return batch
    size, most_zones, most_users = SIZES[kind]
    random = np.random.default_rng(seed)
    fee, cost = PAIRS[seed % len(PAIRS)]
    coarse = random.random() < 0.6
    unit, money = 10.0 ** random.integers(-12, 13, 2) if random.random() < 0.8 else (1.0, 1.0)
    zones_in, users_in = (random.integers(1, most, size) for most in (most_zones, most_users))
    zone_net, user_net = (np.repeat(np.arange(size), rows) for rows in (zones_in, users_in))
    k, n = len(zone_net), len(user_net)
    zone_of = (np.cumsum(zones_in) - zones_in)[user_net] + random.integers(0, zones_in[user_net])

    def sometimes(chance, rows, values, otherwise):
        return np.where(random.random(rows) < chance, values, otherwise)

    lower = sometimes(0.3, n, instances.draw(random, 0, 1.5, n, coarse), 0)
    upper = sometimes(0.25, n, np.inf, lower + instances.draw(random, 1, 13, n, coarse))
    count = sometimes(0.2, n, random.choice([0, 0.5, 2, 3, 1000], n), 1)
    dominant = sometimes(0.04, n, 10.0 ** random.integers(6, dominance, n), 1)
    fee = in_money(instances.fee(fee, random, n, unit, coarse), money * dominant)
    # Where nothing is left for it, a fee that starts at minus infinity needs a minimum.
    is_tight = random.random(size) < 0.1 * (kind != "deep")
    lower[is_tight[user_net] & (lower == 0) & np.isinf(oracle.value(fee, np.zeros(n)))] = 0.5
    cost = in_money(instances.cost(cost, random, k, unit, coarse, 10.0), money * np.ones(k))
    zone_lower = sometimes(0.15, k, instances.draw(random, 0, 6, k, coarse), 0)
    first = (np.cumsum(zones_in) - zones_in)[zone_net]
    parent = np.arange(k) - random.integers(
        1, random.choice([2, 4, 60], size)[zone_net] if kind == "deep" else 4, k
    )
    is_flat = random.random(size) < {"flat": 1, "radio": 0.4}.get(kind, 0)
    parent[(parent < first) | is_flat[zone_net]] = -1
    bottom = least_shares(parent, np.bincount(zone_of, count * lower, k), zone_lower)
    # Minimums must stay below a congestion limit.
    crowded = np.bincount(zone_net, np.isinf(oracle.value(cost, (bottom + 1) * unit))) > 0
    lower[crowded[user_net] & (kind == "deep")] = 0
    count[crowded[user_net]], zone_lower[crowded[zone_net]] = 1, 0
    bottom = least_shares(parent, np.bincount(zone_of, count * lower, k), zone_lower)
    typical = np.maximum(bottom, 10)
    link_rate = sometimes(
        0.8 * (kind == "radio" or (kind == "deep" and seed % 5 == 0)),
        n,
        instances.draw(random, 4, 40, n, coarse),
        np.inf,
    )
    airtime = np.bincount(zone_of, count * lower / link_rate, k) + instances.draw(
        random, 0.1, 1, k, coarse
    )
    zone_upper = sometimes(
        0.3, k, bottom + instances.draw(random, 0.1, 1, k, coarse) * typical, np.inf
    )
    some_sated = np.bincount(
        user_net, sometimes(0.6, n, count * np.nan_to_num(upper - lower, posinf=0), 0)
    )
    rooms = [some_sated, some_sated, random.integers(1, 40, size), random.uniform(0, 40, size)]
    rooms += [10.0 ** random.integers(-6, 0, size), 10.0 ** random.integers(2, 12, size)]
    room = np.choose(random.integers(0, len(rooms), size), rooms)
    room = np.where(is_tight, 0, np.where(room > 0, room, 5))
    return SimpleNamespace(
        users=za.Users(fee, lower * unit, upper * unit, count, link_rate=link_rate * unit),
        zones=za.Zones(cost, zone_lower * unit, zone_upper * unit, parent=parent, airtime=airtime),
        capacity=(np.bincount(zone_net, bottom * (parent < 0)) + room) * unit,
        zone_of=zone_of,
        user_net=user_net,
        zone_net=zone_net,
        is_tight=is_tight,
        random=random,
        size=size,
        unit=unit,
        coarse=coarse,
        in_money=lambda family, rows: in_money(family, np.full(rows, money)),
    )


def scenarios(batch):
    for net in range(batch.size):
        rows, own = np.flatnonzero(batch.user_net == net), np.flatnonzero(batch.zone_net == net)
        users, zones = take_users(batch.users, rows), take_zones(batch.zones, own)
        routes = random_meshes.routes_of(batch, net) if hasattr(batch, "links") else ()
        yield from_positions(
            users, zones, batch.zone_of[rows] - own[0], batch.capacity[net], *routes
        )


def solve(batch, net, scenario, method):
    """Some start from the optimum at another capacity, such as one just below a kink."""
    luck, start = batch.random.random(), None
    if luck < 0.2 and not batch.is_tight[net] and method == "newton":
        factor = batch.random.choice([1 - 1e-15, 1 - 1e-13, 1 + 1e-9, 1.5, 1e3])
        start = za.solve(scenario.replace(capacity=factor * scenario.capacity))
    result = za.solve(scenario, method, warm_start=start)
    if luck > 0.9 and result.price == 0 and result.used < scenario.capacity:
        result = za.solve(scenario.replace(capacity=np.inf), method)
    return result


def slope_ahead(function, at, step):
    """For the next unit: past a kink within `step`, and at `at` itself on a curve."""
    ahead = slope(function, at + step)
    return np.where(ahead == slope(function, at + 2 * step), ahead, slope(function, at))


def largest(group, values, size):
    found = np.zeros(size, oracle.WIDE)
    np.maximum.at(found, group, values)
    return found


def faults(batch, results, accuracy, route_price=None):
    """Per condition, the networks that miss it by more than the fraction `accuracy`.

    `route_price` is what each user of a mesh pays for its route. A mesh need not have least prices.
    """
    users, zones, zone_of, net = batch.users, batch.zones, batch.zone_of, batch.zone_net
    fields = "allocation", "share", "zone_price", "airtime_price"
    x, a, y, mu = (np.concatenate([getattr(r, name) for r in results]) for name in fields)
    price, parent, top = (
        np.array([result.price for result in results]),
        zones.parent,
        zones.parent < 0,
    )
    served = np.bincount(zone_of, users.count * x / users.efficiency, len(a)) + np.bincount(
        parent[~top], a[~top], len(a)
    )
    on_air = np.bincount(zone_of, users.count * x / users.link_rate, len(a))
    used, above = np.bincount(net, a * top), np.where(top, price[net], y[parent])
    da = accuracy * a + 1e-3 * accuracy * used[net] + 1e-250
    dx = (
        accuracy * x
        + 1e-3 * accuracy * used[batch.user_net] / np.where(users.count > 0, users.count, 1)
        + 1e-250
    )
    counted, margin, dy = users.count > 0, y - above, accuracy * (y + above) + 1e-300
    paid = y[zone_of] / users.efficiency + (0 if route_price is None else route_price)
    paid = paid + np.where(users.link_rate < np.inf, mu[zone_of] / users.link_rate, 0)
    dp = accuracy * paid + dy[zone_of]
    if route_price is not None:  # a zone's price may be lost in the rounding of what its users pay
        within = largest(zone_of, np.where(counted, paid * users.efficiency, 0), len(a))
        while ((below := largest(parent[~top], within[~top], len(a))) > within).any():
            within = np.maximum(below, within)
        dy = dy + 1e-14 * within
    may_rise, may_grow = counted & (x + dx < users.upper), a + da < zones.upper
    by_user = {
        "bounds": (x < users.lower) | (x > users.upper),
        "too little": may_rise & (slope(users.fee, x + dx) > paid + dp),
        "too much": (x - dx > users.lower) & (slope(users.fee, x - dx) < paid - dp),
    }
    by_zone = {
        "share's bounds": (a < zones.lower) | (a > zones.upper) | (served > a * (1 + 1e-12)),
        "share too small": may_grow & (slope(zones.cost, a + da) < margin - dy),
        "share too large": (a - da > zones.lower) & (slope(zones.cost, a - da) > margin + dy),
        "share unsold": (y > dy) & (served < a - da),
        "over airtime": on_air > zones.airtime * (1 + 1e-12),
        "airtime unsold": (mu > 1e-300) & (on_air < zones.airtime * (1 - accuracy)),
    }
    ahead = slope_ahead(users.fee, x, 1e-3 * dx)
    best_user = largest(
        zone_of, np.where(counted & (x + 1e-5 * dx < users.upper), ahead, 0), len(a)
    )
    rate = np.where(a + 1e-5 * da < zones.upper, slope_ahead(zones.cost, a, 1e-3 * da), np.inf)
    while True:  # each round passes the best use one zone up
        gain = np.fmax(
            best_user * (1 + 100 * accuracy)
            - rate
            + 100 * dy
            + 1e-15 * np.abs(slope(zones.cost, 0 * a)),
            0,
        )
        offered = largest(parent[~top], gain[~top], len(a))
        if not (offered > best_user).any():
            break
        best_user = np.maximum(offered, best_user)
    worth = largest(net[top], gain[top], batch.size)
    found = {name: batch.user_net[bad] for name, bad in by_user.items()}
    found |= {name: net[bad] for name, bad in by_zone.items()}
    found["over capacity"] = np.flatnonzero(used > batch.capacity * (1 + 1e-12))
    found["unsold"] = np.flatnonzero((price > 1e-300) & (used < batch.capacity * (1 - accuracy)))
    if route_price is None:
        found["price above the next unit's worth"] = np.flatnonzero(
            (price > worth) & (price < np.inf)
        )
    return found


def has_no_room_to_speak_of(scenario, result):
    """The documented reason to be inaccurate: the capacity's last digits outweigh the tolerance."""
    size = oracle.profit_and_size(scenario, result)[1]
    return 1e-13 * max(result.price, *result.zone_price) * result.used > 1e-10 * size


def run(seeds, kind="flat", method="newton"):
    """How the networks ended, and (seed, network, why) for each that ended badly."""
    tally, bad = Counter(), []
    for seed in seeds:
        batch, results, excused = draw(seed, kind), [], set()
        for net, scenario in enumerate(networks := list(scenarios(batch))):
            try:
                result = solve(batch, net, scenario, method)
            except za.InputError as error:
                if kind in MESHES:
                    raise AssertionError(f"seed {seed}, network {net} was refused") from error
                bad.append((seed, net, f"refused: {error}"))
                zeros = np.zeros(len(scenario.zones))
                result = SimpleNamespace(
                    allocation=scenario.users.lower,
                    share=zeros,
                    zone_price=zeros,
                    airtime_price=zeros,
                    price=0,
                    status="refused",
                )
            results.append(result)
            tally[str(result.status)] += 1
            if result.status != "optimal":
                excused.add(net)
            if result.status in ("inaccurate", "iteration_limit") and method == "newton":
                print(f"seed {seed}, network {net}: {result}", flush=True)
                if kind in ("provider", *MESHES) or not has_no_room_to_speak_of(scenario, result):
                    bad.append((seed, net, "inaccurate for no known reason"))
        with np.errstate(all="ignore"):
            accuracy = 1e-9 if method == "newton" else 1e-2
            route_price, found = (
                random_meshes.faults(batch, networks, results, accuracy)
                if kind in MESHES
                else (None, {})
            )
            found |= faults(batch, results, accuracy, route_price)
        bad += [(seed, net, why) for why in found for net in set(found[why].tolist()) - excused]
    return tally, bad


if __name__ == "__main__":
    networks = int(float(sys.argv[1])) if sys.argv[1:] else 10**6
    tally, bad, seeds = Counter(), [], range(networks // SIZES[(sys.argv[2:] or ["flat"])[0]][0])
    with ProcessPoolExecutor() as pool:
        parts = [pool.submit(run, seeds[first::50], *sys.argv[2:]) for first in range(50)]
    for some, faulty in (part.result() for part in parts):
        tally, bad = tally + some, bad + faulty
    print(dict(tally), dict(Counter(why[:30] for *_, why in bad)), *bad[:25], sep="\n")
    sys.exit(bool(bad) or (tally["inaccurate"] > 1e-5 * networks and "golden" not in sys.argv))
