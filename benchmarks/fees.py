"""Every fee on the standard instance, and the NumPy script that one would write for each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import zonealloc as za
from zonealloc.model.generate import network

# Turns each user's price into its wish, in place.
Response = Callable[[np.ndarray], object]

SMOOTH = ("log", "proportional fair", "α = 2", "α = 0.7", "exponential", "Shannon")
FEES = ("quadratic", *SMOOTH, "three tiers")
COSTS = ("quadratic", "power", "congestion", "tiered")


class Instance(NamedTuple):
    scenario: za.Scenario
    response: Response


def _shannon(snr: np.ndarray, weight: np.ndarray) -> Response:
    """Newton's method on u - 1 + exp(-u) = q, which is quicker than SciPy's Lambert W."""
    nats = np.log(2) / weight

    def response(y: np.ndarray) -> None:
        q = y * nats
        u = np.where(q < 2, np.sqrt(2 * q) + q / 3 + q * q / 14, q + 1)
        for _ in range(4):
            fall = np.expm1(-u)
            u += (u + fall - q) / fall
        np.divide(snr, np.expm1(u), out=y)

    return response


def _fee(name: str, demand: np.ndarray) -> tuple[za.fees.Fee, Response]:
    n, random, fees = len(demand), np.random.default_rng(1), za.fees
    w = random.uniform(100, 500, n)
    match name:
        case "quadratic":
            return fees.Quadratic(demand), lambda y: np.subtract(demand, y / 2, out=y)
        case "log":
            gain = random.uniform(0.1, 2, n)
            start = 1 / gain
            return fees.Log(w, gain), lambda y: np.subtract(np.divide(w, y, out=y), start, out=y)
        case "proportional fair":
            return fees.AlphaFair(1, w), lambda y: np.divide(w, y, out=y)
        case "α = 2":
            w *= 10
            return fees.AlphaFair(2, w), lambda y: np.sqrt(np.divide(w, y, out=y), out=y)
        case "α = 0.7":
            w /= 2
            return fees.AlphaFair(0.7, w), lambda y: np.power(
                np.divide(w, y, out=y), 1 / 0.7, out=y
            )
        case "exponential":
            rate = random.uniform(0.02, 0.1, n)
            first = 3 * w * rate
            return fees.Exponential(3 * w, rate), lambda y: np.divide(
                np.log(np.divide(first, y, out=y), out=y), rate, out=y
            )
        case "Shannon":
            snr = random.uniform(10, 1000, n)
            return fees.Shannon(snr, w / 30), _shannon(snr, w / 30)
    prices = w[:, None] / [10, 20, 40]
    return fees.PiecewiseLinear([10, 25], prices), lambda y: np.take(
        [0, 10, 25, np.inf], (prices > y[:, None]).sum(axis=1), out=y
    )


def instance(name: str, users: int) -> Instance:
    """The standard bounds, costs and capacity, with one of FEES."""
    base = network(users)
    fee, response = _fee(name, base.users.fee.demand)
    return Instance(base.replace(users=za.Users(fee, base.users.lower, base.users.upper)), response)


def script(scenario: za.Scenario, response: Response) -> Callable[[], np.ndarray]:
    """`brentq` on the price, in place wherever NumPy can be, from a bracket that is known."""
    users, rate = scenario.users, scenario.zones.cost.rate[scenario.zone_of]
    x = np.empty(len(users))

    def excess(price: float) -> float:
        response(np.add(rate, price, out=x))
        return np.clip(x, users.lower, users.upper, out=x).sum() - scenario.capacity

    def run() -> np.ndarray:
        excess(brentq(excess, 0, 200))
        return x

    return run


def error(scenario: za.Scenario, response: Response) -> float:
    """How far the solver's answer is from NumPy's response to its prices, against the mean amount;
    or from using the capacity, against that. A tie allows the responses on either side of it."""
    result, users, zone_of = za.solve(scenario), scenario.users, scenario.zone_of
    price = result.zone_price[zone_of] + result.airtime_price[zone_of] / users.link_rate
    tolerance = 1e-12 * isinstance(users.fee, za.fees.PiecewiseLinear)
    least, most, x = price * (1 + tolerance), price * (1 - tolerance), result.allocation
    for wish in least, most:
        response(wish)
        np.clip(wish, users.lower, users.upper, out=wish)
    apart = max((least - x).max(), (x - most).max()) / x.mean()
    return max(apart, abs(x.sum() / scenario.capacity - 1))


def with_cost(scenario: za.Scenario, name: str) -> za.Scenario:
    """One of COSTS, whose margin at the zone's present share is about twice its linear rate."""
    rate, share, costs = scenario.zones.cost.rate, za.solve(scenario).share, za.costs
    cost = {
        "quadratic": lambda: costs.Quadratic(rate, rate / (2 * share)),
        "power": lambda: costs.Power(2 * rate / (1.5 * share**0.5), 1.5),
        "congestion": lambda: costs.Congestion(rate * share, 2 * share),
        "tiered": lambda: costs.PiecewiseLinear(
            share[:, None] * [0.5, 1], rate[:, None] * [1, 1.5, 2.5]
        ),
    }[name]()
    return scenario.replace(zones=za.Zones(cost))


def with_airtime(scenario: za.Scenario) -> za.Scenario:
    """Link rates over a decade. Half the zones have 80% of the airtime that they would take."""
    users, random = scenario.users, np.random.default_rng(2)
    link_rate = 10 ** random.uniform(4, 5, len(users))
    taken = np.bincount(scenario.zone_of, za.solve(scenario).allocation / link_rate)
    airtime = taken * np.where(np.arange(len(taken)) % 2, 0.8, 2)
    return scenario.replace(
        users=za.Users(users.fee, users.lower, users.upper, link_rate=link_rate),
        zones=za.Zones(scenario.zones.cost, airtime=airtime),
    )
