"""Providers' trees for the stress script: a few users a zone, five plans, and round numbers."""

from types import SimpleNamespace

import instances
import numpy as np

import zonealloc as za

SIZE = 10  # networks in a batch
FEES = ("fair", "quadratic", "linear", "tiers", "log", "linear and log", "mixed")
COSTS = ("none", "linear", "power", "congestion", "tiers", "mixed")

PLANS, PAYS = np.array([10, 25, 50, 100, 500.0]), np.array([20, 30, 45, 60, 100.0])
LINK_RATES = 32.5, 65, 97.5, 130, 195, 260, 292.5, 325, 390


def _mixed(module, make, kinds, random, *columns):
    owner = random.integers(0, len(kinds), len(columns[0]))
    rows = [owner == i for i in range(len(kinds))]
    parts = zip(rows, kinds, strict=True)
    return module.Mixed([(r, make(kind, random, *(c[r] for c in columns))) for r, kind in parts])


def fee(kind, random, plan, pay):
    match kind:
        case "fair":
            return za.fees.AlphaFair(1, pay / 4)
        case "quadratic":
            return za.fees.Quadratic(plan, pay / plan**2)
        case "linear":
            return za.fees.Linear(pay / plan)
        case "tiers":
            return za.fees.PiecewiseLinear([5, 20, 60], np.tile([2, 1, 0.5, 0.1], (len(plan), 1)))
        case "log":
            return za.fees.Log(pay, np.full(len(pay), 0.5))
        case "linear and log":
            return _mixed(za.fees, fee, ("linear", "log"), random, plan, pay)
        case "mixed":
            kinds = *FEES[:5], "alphafair", "exponential", "shannon"
            return _mixed(za.fees, fee, kinds, random, plan, pay)
    return instances.fee(kind, random, len(plan), coarse=True)


def cost(kind, random, sold):
    rate = random.choice([0.01, 0.02, 0.05], len(sold))
    match kind:
        case "none" | "linear":
            return za.costs.Linear(rate * (kind == "linear"))
        case "power":
            return za.costs.Power(rate * (sold / 3) ** -0.2 if random.random() < 0.5 else rate, 1.2)
        case "congestion":
            return za.costs.Congestion(rate * sold / 5, 0.9 * sold)
        case "tiers":
            return za.costs.PiecewiseLinear([50, 500], rate[:, None] * [1, 2, 5])
    return _mixed(za.costs, cost, COSTS[:5], random, sold)


def _shape(random, is_large):
    """One network's parents, which come before their children, and its users' zones."""
    zones = int(np.exp(random.uniform(np.log(4), np.log(100 if is_large else 2001))))
    ends = np.cumsum(float(random.choice([1, 2, 6])) ** np.arange(random.integers(2, 5)))
    depth = np.searchsorted(np.ceil(ends * zones / ends[-1]), np.arange(zones), "right")
    depth = np.unique(depth, return_inverse=True)[1]
    starts = np.searchsorted(depth, np.arange(depth.max() + 2))
    parent = random.integers(starts[(depth - 1).clip(0)], starts[depth.clip(1)])
    first = starts[-2] if random.random() < 0.7 else 0
    each = random.choice([1, 3, 3, 3, 8, 30]) if zones < 300 else random.choice([1, 3, 3, 8])
    users = 25_000 if is_large else each * (zones - first)
    return np.where(depth > 0, parent, -1), random.integers(first, zones, users)


def _below(parent, own):
    total = np.append(own, 0.0)
    for k in reversed(range(len(parent))):
        total[parent[k]] += total[k]
    return total[:-1]


def draw(seed):
    """A batch as in stress.py. One in twenty has a network that is large enough for windows."""
    random = np.random.default_rng([seed, 2])
    shapes = [_shape(random, net == 0 and seed % 20 == 19) for net in range(SIZE)]
    first = np.cumsum([0, *(len(parent) for parent, _ in shapes)])
    parent = np.concatenate([np.where(p < 0, p, p + first[i]) for i, (p, _) in enumerate(shapes)])
    zone_of = np.concatenate([zones + first[i] for i, (_, zones) in enumerate(shapes)])
    zone_net = np.repeat(np.arange(SIZE), np.diff(first))
    user_net, n, k = zone_net[zone_of], len(zone_of), len(parent)

    def in_some(chance, net, share=1.0):
        """That share of the rows, in some of the networks."""
        return (random.random(SIZE) < chance)[net] & (random.random(len(net)) < share)

    kind = random.choice(5, n, p=[0.3, 0.3, 0.2, 0.15, 0.05])
    plan, count = PLANS[kind], np.where(in_some(0.3, user_net, 0.2), random.choice([0, 0, 4], n), 1)
    lower = np.where(in_some(0.25, user_net, 0.5), plan / 50, 0)
    upper = np.where(in_some(0.4, user_net, random.choice([0.3, 1])), np.inf, plan)
    link_rate = np.where(in_some(0.5, user_net, 0.95), random.choice(LINK_RATES, n), np.inf)
    sold = _below(parent, np.bincount(zone_of, count * plan, k)).clip(10)
    limit, is_round = sold * random.uniform(0.05, 0.8, k), in_some(0.6, zone_net)
    limit = np.where(is_round, np.ceil(limit / 50) * 50, limit)
    is_unlimited = random.random(SIZE) < 0.25
    limit[in_some(0.5, zone_net, 0.5) & ~(is_unlimited[zone_net] & (parent < 0))] = np.inf
    airtime = np.bincount(zone_of, count * plan / link_rate, k) * random.uniform(0.05, 0.8, k)
    capacity = np.bincount(user_net, count * plan) * random.choice([0.05, 0.15, 0.5], SIZE)
    return SimpleNamespace(
        users=za.Users(
            fee(FEES[seed % 7], random, plan, PAYS[kind]), lower, upper, count, link_rate=link_rate
        ),
        zones=za.Zones(
            cost(COSTS[seed % 6], random, sold),
            upper=limit,
            parent=parent,
            airtime=np.where(is_round, np.ceil(airtime), airtime),
        ),
        capacity=np.where(is_unlimited, np.inf, np.ceil(capacity / 10) * 10 + 10),
        zone_of=zone_of,
        user_net=user_net,
        zone_net=zone_net,
        is_tight=np.zeros(SIZE, bool),
        random=random,
        size=SIZE,
    )
