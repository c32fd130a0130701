"""A provider's tree: few users a zone, five plans and nine link rates, and so many exact ties."""

import numpy as np

import zonealloc as za

FEES = ("proportional fair", "quadratic", "linear", "tiers")
COSTS = ("linear", "power", "congestion")

PLANS, PAYS = np.array([10, 25, 50, 100, 500.0]), np.array([20, 30, 45, 60, 100.0])
CHANCES = 0.3, 0.3, 0.2, 0.15, 0.05
LINK_RATES = 32.5, 65, 97.5, 130, 195, 260, 292.5, 325, 390


def layered(zones: int, depth: int, ratio: float, random: np.random.Generator) -> np.ndarray:
    """Each zone's parent. A layer has `ratio` times the zones of the one above it."""
    ends = np.cumsum(float(ratio) ** np.arange(depth))
    ends = np.round(ends * zones / ends[-1]).astype(int).clip(np.arange(1, depth + 1))
    starts = np.append(0, ends)
    below = [random.integers(starts[i], ends[i], ends[i + 1] - ends[i]) for i in range(depth - 1)]
    return np.concatenate([np.full(ends[0], -1), *below])


def provider(users: int, each: int, fee: str, cost: str, airtime: bool) -> za.Scenario:
    """Four layers of zones, the last of which has `each` users a zone on average."""
    random, cells = np.random.default_rng(0), users // each
    parent = layered(round(cells * 259 / 216), 4, 6, random)
    k = len(parent)
    zone_of, kind = (
        np.sort(random.integers(k - cells, k, users)),
        random.choice(5, users, p=CHANCES),
    )
    plan, pay = PLANS[kind], PAYS[kind]
    sold = np.bincount(zone_of, plan, k)
    for zone in np.flatnonzero(parent >= 0)[::-1].tolist():
        sold[parent[zone]] += sold[zone]
    sold, rate = sold.clip(PLANS[0]), random.choice([0.01, 0.02, 0.05], k)
    fees = {
        "proportional fair": za.fees.AlphaFair(1, pay / 4),
        "quadratic": za.fees.Quadratic(plan, pay / plan**2),
        "linear": za.fees.Linear(pay / plan),
        "tiers": za.fees.PiecewiseLinear([5, 20, 60], [2, 1, 0.5, 0.1]),
    }
    costs = {
        "linear": za.costs.Linear(rate),
        "power": za.costs.Power(rate * (sold / 3) ** -0.2, 1.2),
        "congestion": za.costs.Congestion(rate * sold / 5, 0.9 * sold),
    }
    upper, link_rate = sold * random.uniform(0.05, 0.8, k), random.choice(LINK_RATES, users)
    on_air = np.bincount(zone_of, plan / link_rate, k) * random.uniform(0.05, 0.8, k)
    return za.Scenario(
        za.Users(fees[fee], upper=plan, link_rate=link_rate if airtime else np.inf),
        za.Zones(costs[cost], upper=upper, parent=parent, airtime=on_air),
        zone_of,
        0.15 * plan.sum(),
    )
