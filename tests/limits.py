"""Trees with round link sizes, and what their limits earn by solving again."""

from itertools import pairwise

import forests
import numpy as np

import zonealloc as za

F = za.fees


def round_tree(seed, zones=None, radio=None, money=1.0, unit=1.0):
    """Links that fill each other exactly, and users who tie. `unit` scales every amount."""
    random = np.random.default_rng(seed)
    k = zones or int(random.integers(2, 13))
    n, pick = int(random.integers(k, 3 * k)), random.choice
    parent = np.array(
        [-1] + [random.integers(-1, i) if i < 4 else random.integers(i) for i in range(1, k)]
    )
    upper = pick([0, 10, 20, 20, 30, 50, 50, 100, np.inf, np.inf], k, p=[0.02] + [0.98 / 9] * 9)
    for zone in reversed(range(k)):
        if (parent == zone).any() and random.random() < 0.5:
            upper[zone] = upper[parent == zone].sum()
    upper[parent < 0] = np.minimum(upper[parent < 0], 200)
    leaves = np.setdiff1d(np.arange(k), parent)
    zone_of = pick(leaves if random.random() < 0.6 else k, n)
    family = pick([[0], [1], [2], [3], [0, 1, 2, 3, 4]][seed % 5], n)
    price, weight = money / unit * pick([2, 5, 5, 9, 10], n), money * pick([20, 50, 50, 100], n)
    fees = [
        lambda rows: F.Linear(price[rows]),
        lambda rows: F.AlphaFair(1, weight[rows]),
        lambda rows: F.PiecewiseLinear(
            [10 * unit, 20 * unit], np.outer(price[rows], [1, 0.5, 0.2])
        ),
        lambda rows: F.Quadratic(unit * pick([10, 20, 50], rows.sum()), money / unit**2),
        lambda rows: F.Log(weight[rows], 1 / unit),
    ]
    fee = F.Mixed([(family == i, fees[i](family == i)) for i in np.unique(family)])
    radio = seed % 2 if radio is None else radio
    users = za.Users(
        fee,
        unit * pick([0, 0, 0, 0, 5], n),
        unit * pick([10, 20, np.inf, np.inf], n),
        pick([0, 1, 1, 1, 1, 2], n),
        efficiency=pick([1, 2], n) if seed % 7 == 0 else 1,
        link_rate=unit * pick([20, 20, 50, 100, np.inf], n) if radio else np.inf,
    )
    rate = money / unit * pick([0, 0, 0.5, 1], k)
    cost = [
        za.costs.Linear(0),
        za.costs.Linear(rate),
        za.costs.PiecewiseLinear([20 * unit], np.outer(rate, [1, 2])),
    ][seed % 3]
    lower = np.where((random.random(k) < 0.1) & (parent < 0), np.minimum(upper, 20), 0)
    built = za.Zones(cost, unit * lower, unit * upper, parent=parent, airtime=pick([0.5, 1, 1], k))
    capacity = pick([np.inf, np.inf, 100, upper[parent < 0].sum()])
    return za.fit_minimums(za.Scenario(users, built, zone_of, unit * max(capacity, lower.sum())))


def raised(scenario, steps):
    """With each limit, as (kind, position), raised by its step."""
    zones, capacity = scenario.zones, scenario.capacity
    columns = {"zone": np.array(zones.upper), "airtime": np.array(zones.airtime)}
    for (kind, at), step in steps.items():
        if kind == "capacity":
            capacity += step
        else:
            columns[kind][at] += step
    changed = forests.changed(
        scenario, zones={"upper": columns["zone"], "airtime": columns["airtime"]}
    )
    return changed.replace(capacity=capacity)


class Unproven(Exception):
    pass


def profit(scenario, **options):
    if (result := za.solve(scenario, **options)).status != "optimal":
        raise Unproven
    return result.profit


def earned(scenarios, steps, part=1e-4):
    """The slope of the profit along these steps, from two solves whose curvature cancels."""

    def total(size):
        scaled = {limit: size * step for limit, step in steps.items()}
        return sum(profit(raised(scenario, scaled)) for scenario in scenarios)

    return (4 * total(part) - total(2 * part) - 3 * total(0)) / (2 * part)


def is_close(gain, slope):
    return abs(gain - slope) <= 1e-5 * (1 + abs(gain))


def confirm(scenario):
    """Holds every limit to solving again. Returns how many gains and joint gains were listed."""
    profit(scenario)
    found = za.bottlenecks(scenario, za.solve(scenario))
    listed, k = {(limit.kind, limit.at): limit for limit in found}, len(scenario.zones)
    assert all(a.gain >= b.gain * (1 - 1e-8) for a, b in pairwise(found))
    kinds = ["zone", "airtime"] if np.isfinite(scenario.users.link_rate).any() else ["zone"]
    alone = {("capacity", None): earned([scenario], {("capacity", None): 1})}
    for key in [(kind, at) for kind in kinds for at in range(k)]:
        step = listed[key].step if key in listed else 1 if key[0] == "zone" else 0.05
        alone[key] = earned([scenario], {key: step})
        assert is_close(listed[key].gain if key in listed else 0, alone[key]), (key, alone[key])
    for key, limit in listed.items():
        assert limit.joint_gain > 1e-6
        if limit.together:
            steps = {key: limit.step} | dict.fromkeys(limit.together, 1)
            assert is_close(limit.joint_gain, earned([scenario], steps)), limit
            assert limit.joint_gain > sum(alone[each] for each in steps) + 1e-6, limit
    # If the limits that are named earn nothing even all together, neither may all the limits.
    if not found and not alone["capacity", None] > 1e-5:
        assert is_close(0, earned([scenario], dict.fromkeys(alone, 0.05)))
    return sum(limit.gain > 0 for limit in found), sum(bool(limit.together) for limit in found)


def confirm_blocks(seed):
    """The same for one more whole block. Returns how many limits were listed."""
    block = [1, 3, 2.5][seed % 3]
    options = {"block": block, "split_rows": True}
    scenario = round_tree(seed, radio=False)
    scenario = forests.changed(scenario, {"lower": 0}, {"lower": 0})
    scenario = za.fit_minimums(scenario, block=block)
    found = za.bottlenecks(scenario, za.solve(scenario, **options), block=block)
    gains, before = {limit.at: limit.gain for limit in found}, profit(scenario, **options)

    def more(*keys):
        return (profit(raised(scenario, dict.fromkeys(keys, block)), **options) - before) / block

    for at in range(len(scenario.zones)):
        assert is_close(gains.get(at, 0), more(("zone", at))), at
    for limit in found:
        assert is_close(limit.joint_gain, more(("zone", limit.at), *limit.together)), limit
    return len(found)


def confirm_plan(seed):
    """The same over three slots with other users present, where a joint gain is a lower bound."""
    scenario, random = round_tree(seed), np.random.default_rng(seed)
    counts = scenario.users.count * random.integers(0, 2, (2, len(scenario.users)))
    day = [scenario, *(forests.changed(scenario, {"count": count}) for count in counts)]
    found = za.bottlenecks(day, za.plan_slots(day))
    for limit in found:
        steps = {(limit.kind, limit.at): limit.step}
        assert is_close(limit.gain, earned(day, steps)), limit
        together = earned(day, steps | dict.fromkeys(limit.together, 1))
        assert limit.gain - 1e-9 <= limit.joint_gain <= together * (1 + 1e-5) + 1e-5, limit
    return len(found)
