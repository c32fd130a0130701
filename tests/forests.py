"""Networks with parents, efficiency and airtime, and plain ways to their answers."""

import instances
import numpy as np
import oracle

import zonealloc as za
from zonealloc import Scenario, Users, Zones, costs


def changed(scenario, users=(), zones=()):
    """The scenario, with some arguments of its users and zones replaced."""
    u, z = scenario.users, scenario.zones
    of_users = ("fee", "lower", "upper", "count", "efficiency", "link_rate")
    of_zones = ("cost", "lower", "upper", "parent", "airtime")
    return scenario.replace(
        users=za.Users(**{name: getattr(u, name) for name in of_users} | dict(users)),
        zones=za.Zones(**{name: getattr(z, name) for name in of_zones} | dict(zones)),
    )


def least_shares(scenario, amounts):
    """What the zones need for these amounts. Parents must come before their children."""
    users, zones = scenario.users, scenario.zones
    taken = users.count * amounts / users.efficiency
    share = np.bincount(scenario.zone_of, taken, len(zones)).astype(float)
    for k in reversed(range(len(zones))):
        share[k] = max(share[k] + share[zones.parent == k].sum(), zones.lower[k])
    return share


def airtime_of(scenario, amounts):
    taken = scenario.users.count * amounts / scenario.users.link_rate
    return np.bincount(scenario.zone_of, taken, len(scenario.zones))


def built(flat, seed, *, tree=True, efficiency=(0.5, 1, 2, 3), radio=False):
    """A flat scenario with the other fields drawn, and as much room at each limit as it had."""
    random, n, k = np.random.default_rng([seed, 1]), len(flat.users), len(flat.zones)
    parent = [random.integers(-1, i) if i and random.random() < 0.3 else i - 1 for i in range(k)]
    e, old = random.choice(efficiency, n), least_shares(flat, flat.users.lower)
    users = {"efficiency": e, "lower": e * flat.users.lower, "upper": e * flat.users.upper}
    users["link_rate"] = random.choice([8, 16, 32, np.inf], n) if radio else np.inf
    scenario = changed(flat, users, {"parent": parent if tree else None})
    least = least_shares(scenario, scenario.users.lower)
    airtime = airtime_of(scenario, scenario.users.lower) + random.choice([0.25, 1], k)
    upper = least + np.maximum(flat.zones.upper - old, 0)
    capacity = least[scenario.zones.parent < 0].sum() + flat.capacity - old.sum()
    return changed(scenario, zones={"upper": upper, "airtime": airtime}).replace(capacity=capacity)


def drawn(seed, fee="mixed", cost="linear", n=10, k=4, **fields):
    """Its minimums are small, as the share of a tree must stay below any `Congestion` limit."""
    flat = instances.scenario(seed, fee, cost, n, k)
    flat = changed(flat, {"lower": flat.users.lower / k}, {"lower": flat.zones.lower / k})
    return built(flat, seed, **fields)


def fits(scenario, amounts):
    zones, share, room = scenario.zones, least_shares(scenario, amounts), 1 + 1e-13
    return (
        (share <= zones.upper * room).all()
        and share[zones.parent < 0].sum() <= scenario.capacity * room
        and (airtime_of(scenario, amounts) <= zones.airtime * room).all()
    )


def filled(scenario, weight, most):
    """Progressive filling: amounts rise with their weights, and each stops when it can no more."""
    amounts, rising = np.zeros(len(weight)), (weight > 0) & (most > 0)
    while rising.any():
        low, high = 0, 1e3
        for _ in range(64):
            level = (low + high) / 2
            trial = np.where(rising, level * weight, amounts)
            is_allowed = (trial <= most).all() and fits(scenario, trial)
            low, high = (level, high) if is_allowed else (low, level)
        amounts = np.where(rising, low * weight, amounts)
        for j in np.flatnonzero(rising):
            more = amounts + 1e-8 * (np.arange(len(weight)) == j)
            rising[j] = more[j] <= most[j] and fits(scenario, more)
    return amounts


def joined(first, second):
    """For every number of blocks, the most that two holders earn by sharing them."""
    rest = np.subtract.outer(np.arange(len(first)), np.arange(len(first)))
    return np.where(rest >= 0, first + second[rest], -np.inf).max(axis=1)


def best_in_blocks(scenario, split=True, gift=None):
    """The best profit in blocks of 1, from every zone's income for every number of them.

    Without `split`, the users of a row all get the same. The zone `gift` has one block for free.
    """
    users, zones, blocks = scenario.users, scenario.zones, np.arange(round(scenario.capacity) + 3)

    def values(rows, function, sign, unit):
        at = np.outer(blocks, unit * np.ones(len(rows)))
        allowed = (at > rows.lower - 1e-9) & (at < rows.upper + 1e-9)
        return np.where(allowed, [sign * oracle.value(function, x) for x in at], -np.inf).T

    income = np.zeros((len(zones) + 1, len(blocks)))
    paid = values(users, users.fee, 1, users.efficiency)
    for fee, count, k in zip(paid, users.count.astype(int), scenario.zone_of, strict=True):
        as_one = np.where(blocks % count == 0, count * fee[blocks // count], -np.inf)
        for part in [fee] * count if split else [as_one]:
            income[k] = joined(income[k], part)
    for k, cost in reversed(list(enumerate(values(zones, zones.cost, -1, 1)))):
        own = np.append(income[k, 1:], -np.inf) if k == gift else income[k]
        income[zones.parent[k]] = joined(income[zones.parent[k]], own + cost)
    return income[-1, -3]


def cells(users, fee, capacity, **more):
    """Zones of three users, under masts of ten zones."""
    random, k = np.random.default_rng(0), users // 3
    parent = np.where(np.arange(k) < k // 10, -1, np.arange(k) % (k // 10))
    rate = random.choice([0.01, 0.02, 0.05], k)
    zones = Zones(costs.Linear(rate), upper=random.choice([50, 100, 250], k), parent=parent)
    rows = Users(fee, upper=random.choice([10, 25, 100], users), **more)
    return Scenario(rows, zones, random.integers(0, k, users), capacity)
