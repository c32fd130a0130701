"""Generated networks, for the demo, the tests and the benchmarks."""

import numpy as np

from zonealloc.model import checks, costs, fees
from zonealloc.model.scenario import Scenario
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones


def network(users: int, zones: int | None = None, seed: int = 0) -> Scenario:
    """The paper's fee and linear costs, in zones of equal size (by default, of 1,000 users).

    The capacity is halfway between the users' minimums and what they want when it is free.
    """
    users = checks.whole_number("users", users, 0)
    zones = max(users // 1000, 10) if zones is None else checks.whole_number("zones", zones, 1)
    random = np.random.default_rng(checks.whole_number("seed", seed, 0))
    demand = random.uniform(10, 50, users)
    lower = random.uniform(0, 5, users)
    upper = lower + random.uniform(5, 40, users)
    rate = random.uniform(1, 10, zones)
    zone_of = np.arange(users) * zones // max(users, 1)
    wanted = np.clip(demand - rate[zone_of] / 2, lower, upper).sum()
    return Scenario(
        Users(fees.Quadratic(demand), lower, upper),
        Zones(costs.Linear(rate)),
        zone_of,
        (lower.sum() + wanted) / 2,
    )
