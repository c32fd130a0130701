"""Seeded random scenarios. `unit` restates the same network in another unit of bandwidth."""

import numpy as np
import oracle

import zonealloc as za

FEES = ("quadratic", "linear", "log", "alphafair", "exponential", "shannon", "tiers", "mixed")
COSTS = ("linear", "quadratic", "power", "congestion", "tiers", "mixed")


def draw(random, low, high, size, coarse):
    """Uniform numbers; coarse ones take few values, so that they tie."""
    if coarse:
        return low + (high - low) * random.integers(0, 4, size) / 3
    return random.uniform(low, high, size)


def _mixed(module, make, kinds, random, size, *rest):
    kinds = [kind for kind in kinds if kind != "mixed"]
    owner = random.integers(0, len(kinds), size)
    parts = [(owner == i, kind) for i, kind in enumerate(kinds)]
    return module.Mixed([(rows, make(kind, random, rows.sum(), *rest)) for rows, kind in parts])


def fee(kind, random, n, unit=1.0, coarse=False):
    if kind == "mixed":
        return _mixed(za.fees, fee, FEES, random, n, unit, coarse)
    u, v = draw(random, 0, 1, (2, n), coarse)
    match kind:
        case "quadratic":
            return za.fees.Quadratic((3 + 12 * u) * unit, (0.25 + 0.75 * v) / unit**2)
        case "linear":
            return za.fees.Linear((1 + 9 * u) / unit)
        case "log":
            return za.fees.Log(10 + 30 * u, (0.2 + v) / unit)
        case "alphafair":
            alpha = 0.25 + 2.25 * v
            return za.fees.AlphaFair(alpha, (10 + 30 * u) * unit ** (alpha - 1))
        case "exponential":
            return za.fees.Exponential(30 + 60 * u, (0.05 + 0.3 * v) / unit)
        case "shannon":
            return za.fees.Shannon((5 + 200 * v) * unit, (1 + 2 * u) / unit)
    assert kind == "tiers", f"there is no case for {kind}"
    breaks = np.cumsum(draw(random, 1, 4, (n, 2), coarse), axis=1) * unit
    return za.fees.PiecewiseLinear(breaks, -np.sort(-draw(random, 0, 12, (n, 3), coarse)) / unit)


def cost(kind, random, k, unit=1.0, coarse=False, typical=20.0):
    """`typical` is the size of a zone's share."""
    if kind == "mixed":
        return _mixed(za.costs, cost, COSTS, random, k, unit, coarse, typical)
    u, v = draw(random, 0, 1, (2, k), coarse)
    span = typical * unit
    match kind:
        case "linear":
            return za.costs.Linear((3.75 * u - 0.25 * (v < 0.1)) / unit)
        case "quadratic":
            return za.costs.Quadratic((6 * u - 3) / unit, 3 * v / (span * unit))
        case "power":
            return za.costs.Power((0.5 + 2 * u) * typical / span ** (1 + 2 * v), 1 + 2 * v)
        case "congestion":
            return za.costs.Congestion((0.2 + u) * typical, (2 + 2 * v) * span)
    assert kind == "tiers", f"there is no case for {kind}"
    breaks = np.cumsum(draw(random, 0.25, 1, (k, 2), coarse), axis=1) * span
    return za.costs.PiecewiseLinear(breaks, np.sort(draw(random, -1, 8, (k, 3), coarse)) / unit)


def scenario(seed, fee_kind="quadratic", cost_kind="linear", n=None, k=None, unit=1.0):
    """A feasible scenario with a random mix of ties, counts, bounds, empty zones and tightness."""
    random = np.random.default_rng(seed)
    n, k = n or int(random.integers(1, 40)), k or int(random.integers(1, 8))
    coarse, counted, bounded, unbounded, pinned = random.random(5) < (0.5, 0.3, 0.4, 0.3, 0.3)
    zone_of = random.integers(0, k, n)
    lower = draw(random, 0, 1.5, n, coarse) * (random.random(n) < 0.6)
    upper = lower + draw(random, 1, 13, n, coarse)
    upper[unbounded & (random.random(n) < 0.5)] = np.inf
    upper = np.where(pinned & (random.random(n) < 0.2) & (lower > 0), lower, upper)
    count = draw(random, 0, 3, n, coarse) if counted else np.ones(n)
    floor = np.bincount(zone_of, count * lower, k)
    typical = max(5 * count.sum() / k, floor.max(), 1)
    zone_lower, zone_upper = np.zeros(k), np.full(k, np.inf)
    if bounded:
        zone_lower = draw(random, 0, 0.6, k, coarse) * typical * (random.random(k) < 0.5)
        most = np.maximum(floor + 0.1, zone_lower) + draw(random, 0, 1, k, coarse) * typical
        zone_upper = np.where(random.random(k) < 0.5, most, np.inf)
    room = random.choice([0.01, 0.2, 0.5, 1, 10]) * typical * k
    capacity = np.maximum(floor, zone_lower).sum() + (np.ceil(room) if coarse else room)
    return za.Scenario(
        za.Users(fee(fee_kind, random, n, unit, coarse), lower * unit, upper * unit, count),
        za.Zones(
            cost(cost_kind, random, k, unit, coarse, typical), zone_lower * unit, zone_upper * unit
        ),
        zone_of,
        capacity * unit,
    )


def simple(fee, zone_of, capacity, cost=None, zone_lower=0, zone_upper=np.inf, **users):
    zones = za.Zones(za.costs.Linear(0) if cost is None else cost, zone_lower, zone_upper)
    return za.Scenario(za.Users(fee, **users), zones, zone_of, capacity)


def round_numbers(seed, counts=(1,)):
    """A small network in whole numbers, full of ties, whose capacity is often at a kink."""
    random = np.random.default_rng(seed)
    n, k = int(random.integers(1, 5)), int(random.integers(1, 4))

    def pick(values, size):
        return random.choice(np.array(values, float), size)

    fee = [
        za.fees.Linear(pick([2, 3, 3, 5], n)),
        za.fees.Quadratic(pick([3, 4, 6], n)),
        za.fees.Log(pick([6, 6, 12], n)),
        za.fees.PiecewiseLinear(pick([1, 2, 3], (n, 1)), -np.sort(-pick([0, 2, 3, 5], (n, 2)))),
    ][seed % 4]
    cost = [
        za.costs.Linear(pick([0, 1, 1, 2, 3], k)),
        za.costs.Quadratic(pick([-1, 0, 1], k), pick([0, 0.5], k)),
        za.costs.PiecewiseLinear(pick([2, 3, 5], (k, 1)), np.sort(pick([-1, 0, 1, 2, 3], (k, 2)))),
    ][seed // 4 % 3]
    zone_of, count, lower = random.integers(0, k, n), pick(counts, n), pick([0, 0, 0, 1], n)
    upper, floor = lower + pick([0, 1, 2, 3, np.inf], n), np.bincount(zone_of, count * lower, k)
    zone_lower = pick([0, 0, 0, 0, 2], k)
    bottom = np.maximum(floor, zone_lower)
    zones = za.Zones(cost, zone_lower, bottom + pick([0, 1, 2, 5, np.inf, np.inf, np.inf], k))
    capacity = bottom.sum() + random.choice([0, 1, 2, 3, 4, 5, 7, 12])
    return za.Scenario(za.Users(fee, lower, upper, count), zones, zone_of, capacity)


def disguised(family, with_slope=False):
    """A built-in family as a Custom one, through the oracle's formulas."""
    module = za.fees if isinstance(family, za.fees.Fee) else za.costs
    slope = (lambda x: oracle.slope(family, x)) if with_slope else None
    return module.Custom(lambda x: oracle.value(family, x), slope)


def disguise(scenario, fee=True, cost=True, with_slope=False):
    users, zones = scenario.users, scenario.zones
    if fee:
        users = za.Users(disguised(users.fee, with_slope), users.lower, users.upper, users.count)
    if cost:
        zones = za.Zones(disguised(zones.cost, with_slope), zones.lower, zones.upper)
    return scenario.replace(users=users, zones=zones)
