"""What a scenario's limits earn, and may have to carry, in the order of `limits_of`."""

import math

import numpy as np

from zonealloc.model.bounded import families_of
from zonealloc.model.checks import Floats
from zonealloc.model.family import has_custom, response_to, slopes_at
from zonealloc.model.links import as_zones
from zonealloc.model.raising import links_of
from zonealloc.model.result import Result
from zonealloc.model.routes import takes_any_path
from zonealloc.model.scenario import Scenario, routes_in
from zonealloc.model.tree import of_parents, of_subtrees, of_tops
from zonealloc.model.users import reachable
from zonealloc.model.zones import Zones
from zonealloc.solvers.mesh.network import sums, times


def rents_of(scenario: Scenario, result: Result, counts: bool) -> Floats:
    """What each limit's price has above its marginal cost, which bounds what raising it earns.

    The costs must be built in, unless the scenario's profit never `counts`.
    """
    zones, links = scenario.zones, links_of(scenario)
    if not counts:
        return np.zeros(2 * len(zones) + len(links) + 1)
    with np.errstate(invalid="ignore"):
        margin = result.zone_price - of_parents(zones, result.zone_price, result.price)
        zone = margin - slopes_at(zones.cost, result.share)
        link = result.link_price - slopes_at(links.cost, result.link_load)
    return np.asarray(
        np.fmax(np.concatenate([zone, result.airtime_price, link, [result.price]]), 0)
    )


def wishes(scenario: Scenario) -> Floats:
    """What each user takes if it is free. Of a `Custom` fee only the bound is known."""
    users = scenario.users
    amount = np.array(users.upper)
    for rows, fee in families_of(users):
        if not has_custom(fee):
            amount[rows] = response_to(fee, np.zeros(len(rows)), users.lower[rows], amount[rows])
    return amount


def may_idle(rows: Zones) -> np.typing.NDArray[np.bool_]:
    """The zones or links whose cost may fall, so that more than is used may be best."""
    falls = np.ones(len(rows), bool)
    for own, cost in families_of(rows):
        if not has_custom(cost):
            falls[own] = slopes_at(cost, rows.lower[own]) < 0
    return falls


def most_loads(scenario: Scenario, amount: Floats | None) -> Floats:
    """The most that an optimum needs of each limit, if the users get no more than these amounts.

    None stands for the minimums, where no costs count.
    """
    users, zones, links = reachable(scenario.users), scenario.zones, links_of(scenario)
    with np.errstate(all="ignore"):
        total = times(users.count, users.lower if amount is None else amount)
        own = sums(scenario.zone_of, total / users.efficiency, len(zones))
        airtime = sums(scenario.zone_of, times(total, 1 / users.link_rate), len(zones))
    if amount is not None:
        own[may_idle(zones)] = math.inf
    share = of_subtrees(zones, own + zones.lower)
    link = np.zeros(len(links))
    if scenario.routes is not None:
        routes, route_of = routes_in(scenario)
        carried = sums(route_of, total, len(routes))
        on_paths = np.asarray(carried[routes.route] @ routes.paths, float)
        link += carried.sum() if takes_any_path(routes) else on_paths
        if amount is not None:
            link[may_idle(as_zones(links))] = math.inf
    return np.concatenate([share, airtime, link, [of_tops(zones, share)]])
