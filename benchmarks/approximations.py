"""Times whole blocks and `Custom` functions, for targets.py.

Each row is a job, its ratio, its target, and its relative error against an independent answer.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq
from timing import in_turns
from trees import planted

import zonealloc as za
from zonealloc.model.generate import network

Row = tuple[str, float, float, float]


def greedy_profit(scenario: za.Scenario) -> float:
    """The best profit in blocks of 1, for the paper's fee and linear costs, by sorting every block.

    From the bottom up, each zone keeps its best ones. Parents come before their children.
    """
    users, zones = scenario.users, scenario.zones
    demand, low, high = users.fee.demand, np.ceil(users.lower), np.floor(users.upper)
    owner = np.repeat(np.arange(len(users)), (high - low).astype(int))
    level = low[owner] + np.arange(len(owner)) - np.searchsorted(owner, owner)
    starts = np.searchsorted(scenario.zone_of[owner], np.arange(1, len(zones) + 1))
    offers = [[own] for own in np.split(2 * (demand[owner] - level) - 1, starts)]
    need = np.bincount(scenario.zone_of, low, len(zones) + 1)
    profit = low @ (2 * demand - low)

    def best(k: int, limit: float) -> np.ndarray:
        return -np.sort(-np.concatenate(offers[k]))[: int(min(limit - need[k], len(owner)))]

    for k in reversed(range(len(zones))):
        offers[zones.parent[k]].append(best(k, zones.upper[k]) - zones.cost.rate[k])
        need[zones.parent[k]] += need[k]
        profit -= zones.cost.rate[k] * need[k]
    return float(profit + np.maximum(best(-1, scenario.capacity), 0).sum())


def block_rows() -> list[Row]:
    """How many times as long `block=1` takes as the continuous solve, and at most may."""
    rows = []
    for users, zones, target in (100, 10, 4), (10**5, 1000, 15):
        for name, scenario in ("", network(users)), (", a tree", planted(users, zones, False)[0]):
            continuous = partial(za.solve, scenario, threads=1)
            whole, base = in_turns(partial(continuous, block=1), continuous, seconds=1)
            error = abs(continuous(block=1).profit / greedy_profit(scenario) - 1)
            rows.append((f"`block=1`, {users:,} users{name}", whole / base, target, error))
    return rows


def script(scenario: za.Scenario, derivative: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """`brentq` on the price, over 40 bisections on the derivative, in place and without masks."""
    lower, rate = scenario.users.lower, scenario.zones.cost.rate[scenario.zone_of]
    span, (x, step, price) = scenario.users.upper - lower, np.empty((3, len(lower)))

    def excess(capacity_price: float) -> float:
        np.add(rate, capacity_price, out=price)
        np.multiply(span, 0.5, out=step)
        np.add(lower, step, out=x)
        for _ in range(40):
            np.multiply(step, 0.5, out=step)
            np.add(x, np.copysign(step, derivative(x) - price), out=x)
        return float(x.sum() - scenario.capacity)

    excess(brentq(excess, 0, 100, xtol=1e-10))
    return x


def custom_rows() -> list[Row]:
    """How many times as fast `Custom` with a derivative is as its script, and at least should be.

    The error is the allocation's, against the built-in family.
    """
    base, random = network(10**5), np.random.default_rng(1)
    weight, gain = random.uniform(100, 500, 10**5), random.uniform(0.1, 2, 10**5)
    top = weight * gain
    jobs = {
        "a log fee": (
            za.fees.Log(weight, gain),
            lambda x: weight * np.log1p(gain * x),
            lambda x: top / (1 + gain * x),
        ),
        "proportional fairness": (
            za.fees.AlphaFair(1, weight),
            lambda x: weight * np.log(x),
            lambda x: weight / x,
        ),
    }
    rows = []
    for name, (family, value, derivative) in jobs.items():
        built_in, custom = (
            base.replace(users=za.Users(fee, base.users.lower, base.users.upper))
            for fee in (family, za.fees.Custom(value, derivative))
        )
        solve, exact = partial(za.solve, custom, threads=1), za.solve(built_in).allocation
        mine, rival = in_turns(solve, partial(script, custom, derivative), seconds=1)
        error = float(np.abs(solve().allocation / exact - 1).max())
        rows.append((f"`Custom` with a derivative, 100,000 users, {name}", rival / mine, 2, error))
    return rows
