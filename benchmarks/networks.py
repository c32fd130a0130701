"""The instances: variations on the standard one, and those of the sizes in the paper's Table I."""

import numpy as np

import zonealloc as za
from zonealloc.model.generate import network

SHAPES = (
    "zone sizes by a power law",
    "10 users a zone",
    "one zone",
    "heavy-tailed demands",
    "sorted by demand",
    "capacity near the minimums",
    "capacity near the free demand",
)
FAMILIES = ("quadratic costs", "log fees", "linear fees")

# Zones, users and capacity.
TABLE_I = ((2, 10, 210), (3, 12, 295), (6, 20, 474), (12, 24, 559))


def _filled(users: za.Users, zones: za.Zones, zone_of: np.ndarray, part: float) -> za.Scenario:
    """The capacity lies `part` of the way from the minimums to what is wanted when it is free."""
    free = za.Scenario(users, zones, zone_of, 2 * users.upper.sum())
    least = users.lower.sum()
    return free.replace(capacity=least + part * (za.solve(free).used - least))


def variant(n: int, *names: str) -> za.Scenario:
    """The standard instance with some of SHAPES and FAMILIES applied."""
    zones = n // 10 if "10 users a zone" in names else 1 if "one zone" in names else None
    base, random, part = network(n, zones), np.random.default_rng(1), 0.5
    demand, lower, upper, zone_of = (
        base.users.fee.demand,
        base.users.lower,
        base.users.upper,
        base.zone_of,
    )
    cost, k = base.zones.cost, len(base.zones)
    if "zone sizes by a power law" in names:
        weight = np.arange(1, k + 1) ** -1.2
        zone_of = np.sort(random.choice(k, n, p=weight / weight.sum()))
    if "heavy-tailed demands" in names:
        factor = 1 + random.pareto(1.1, n)
        demand, lower, upper = demand * factor, lower * factor, upper * factor
    if "sorted by demand" in names:
        demand = np.sort(demand)
    if "capacity near the minimums" in names:
        part = 1e-4
    if "capacity near the free demand" in names:
        part = 1 - 1e-4
    fee: za.fees.Fee = za.fees.Quadratic(demand)
    if "log fees" in names:
        fee = za.fees.Log(10 * demand, random.uniform(0.1, 1, n))
    if "linear fees" in names:
        fee = za.fees.Linear(demand)
    if "quadratic costs" in names:  # the marginal cost about doubles over a zone's share
        cost = za.costs.Quadratic(cost.rate, random.uniform(0.1, 0.5, k) * k / n)
    return _filled(za.Users(fee, lower, upper), za.Zones(cost), zone_of, part)


def table_i(test: int) -> za.Scenario:
    """The standard instance at one of the paper's sizes, in the unit that gives it its capacity."""
    zones, users, capacity = TABLE_I[test - 1]
    base = network(users, zones, seed=test)
    rows, unit = base.users, capacity / base.capacity
    return base.replace(
        users=za.Users(
            za.fees.Quadratic(unit * rows.fee.demand), unit * rows.lower, unit * rows.upper
        ),
        zones=za.Zones(za.costs.Linear(unit * base.zones.cost.rate)),
        capacity=capacity,
    )
