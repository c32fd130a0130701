"""Several scenarios side by side, as one network.

A scenario of weight w enters with w times its amounts and its money: its counts and limits are
multiplied by w, and a cost h(a) becomes w·h(a / w). Its prices are then the same as on its own.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from zonealloc._core.engine import FEASIBILITY
from zonealloc.model import costs, fees
from zonealloc.model.arrays import Sparse, running_sum
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.checks import Floats, Ints, frozen
from zonealloc.model.family import Family
from zonealloc.model.links import Links, as_zones
from zonealloc.model.raising import links_of
from zonealloc.model.routes import Routes, with_links
from zonealloc.model.scenario import Scenario, from_positions
from zonealloc.model.users import Users, reachable
from zonealloc.model.zones import Zones, poles_of

_FREE = costs.Linear(0)


def _below_poles(rows: Zones) -> Floats:
    return frozen(np.minimum(rows.upper, poles_of(rows) * (1 - 2 * FEASIBILITY)))


def only_minimums(scenario: Scenario) -> Scenario:
    """The scenario without any money, and with every user at its minimum."""
    users, zones = scenario.users, scenario.zones
    bare = scenario.replace(
        users=unchecked_copy(users, fees.Linear(0), upper=users.lower),
        zones=unchecked_copy(zones, _FREE, upper=_below_poles(zones)),
    )
    if (routes := scenario.routes) is None:
        return bare
    links = unchecked_copy(routes.links, _FREE, upper=_below_poles(as_zones(routes.links)))
    return bare._with(routes=with_links(routes, links))


def _weighted(family: Family, weight: float) -> Family:
    match family:
        case costs.Quadratic():
            return costs.Quadratic(family.rate, family.curvature / weight)
        case costs.Power():
            return costs.Power(family.scale * weight ** (1 - family.exponent), family.exponent)
        case costs.Congestion():
            return costs.Congestion(family.scale * weight, family.limit * weight)
        case costs.PiecewiseLinear():
            return costs.PiecewiseLinear(family.breaks * weight, family.rates)
    return family._with(_labels=())


def _mixed(kind: Any, pieces: Sequence[tuple[Family, int, float]]) -> Any:
    """From functions that each have so many rows, and a weight."""
    starts = running_sum(np.array([size for _, size, _ in pieces]))
    parts = [
        (start + rows, _weighted(part, weight))
        for (family, size, weight), start in zip(pieces, starts, strict=False)
        for rows, part in family._parts(size)
    ]
    mixture = object.__new__(kind)
    mixture._adopt(parts, int(starts[-1]))
    return mixture


def _zones(scenarios: Sequence[Scenario], weights: Floats) -> Zones:
    functions: list[tuple[Family, int, float]] = []
    columns, first = [], 0
    for scenario, weight in zip(scenarios, weights.tolist(), strict=True):
        zones, last = scenario.zones, first + len(scenario.zones)
        functions += [(zones.cost, len(zones), weight), (_FREE, 1, 1)]
        top = last if scenario.capacity < math.inf else -1
        parent = np.where(zones.parent < 0, top, first + zones.parent)
        columns.append([weight * zones.lower, weight * zones.upper, weight * zones.airtime, parent])
        columns.append([[0.0], [weight * scenario.capacity], [1.0], [-1]])
        first = last + 1
    lower, upper, airtime, parent = map(np.concatenate, zip(*columns, strict=True))
    return Zones(_mixed(costs.Mixed, functions), lower, upper, parent=parent, airtime=airtime)


def _users(scenarios: Sequence[Scenario], weights: Floats) -> Users:
    each = [reachable(scenario.users) for scenario in scenarios]
    columns = {
        name: np.concatenate([getattr(users, name) for users in each]) for name in Users._columns
    }
    columns["count"] *= np.repeat(weights, [len(users) for users in each])
    usual = {name: value for name, value in Users._usual.items() if (columns[name] == value).all()}
    fee = _mixed(fees.Mixed, [(users.fee, len(users), 1) for users in each])
    given: dict[str, Any] = columns | usual
    return Users(fee, **given)


def side_by_side(
    scenarios: Sequence[Scenario], weights: Floats, paths: Sparse, route: Ints
) -> Scenario:
    """One scenario with the users, zones, links and routes of all, whose functions are built in.

    Each scenario's zones are followed by one more, which holds them to its capacity. A scenario
    without routes has one. `paths` and `route` are those of the whole.
    """
    each = [links_of(scenario) for scenario in scenarios]
    weighted = list(zip(each, weights.tolist(), strict=True))
    cost = _mixed(costs.Mixed, [(links.cost, len(links), weight) for links, weight in weighted])
    links = Links(np.concatenate([weight * links.upper for links, weight in weighted]), cost)
    zone_of, route_of, zones, routes = [], [], 0, 0
    for scenario in scenarios:
        taken = scenario.route_of
        zone_of.append(zones + scenario.zone_of)
        route_of.append(routes + (0 * scenario.zone_of if taken is None else taken))
        zones += len(scenario.zones) + 1
        routes += 1 if scenario.routes is None else len(scenario.routes)
    users, all_zones = _users(scenarios, weights), _zones(scenarios, weights)
    return from_positions(users, all_zones, np.concatenate(zone_of), math.inf)._with(
        routes=object.__new__(Routes)._adopt(links, paths, route),
        _route_of=np.concatenate(route_of),
    )
