"""The prices that the method leaves open: those of limits on which nothing can move."""

import math

import numpy as np

from zonealloc._core.engine import FEASIBILITY, TIE
from zonealloc.model.checks import Floats
from zonealloc.model.family import slopes_at
from zonealloc.model.native.classes import cost_columns
from zonealloc.model.tree import by_depth, gathered, of_parents
from zonealloc.solvers.mesh.network import Network, largest, least, sums
from zonealloc.solvers.mesh.paths import Paths
from zonealloc.solvers.mesh.program import Program, Solution

# A link that lacks less than this part of its limit keeps its price, and the certificate judges it.
_NEARLY_FULL = 1e-9
# The method takes a load below this part of all flows for none. A power cost may be steep there.
_TRACE = 1e-15


def completed(program: Program, found: Solution, is_final: bool) -> Solution:
    """The solution with a price for every limit that holds its users to their minimums.

    `is_final` says that the method has ended, so that the links' loads tell their prices.
    """
    network, paths, is_spent = program.network, program.paths, program.airtime_room == 0
    if is_final:
        found = found._replace(link_price=_at_margin(network, paths, found))
        found = found._replace(share=_least_shares(network, found))
    has_full_links = paths.filled.min(initial=math.inf) < math.inf
    has_full_zones = found.price == math.inf or (found.zone_price == math.inf).any()
    if not (has_full_links or has_full_zones or is_spent.any()):
        return found
    # A limit is priced only for the users whom it alone holds, or it and those priced before it.
    bid, classes, zones = _bids(network), network.classes, len(found.share)
    route_price, has_way = paths.route_prices(found.link_price), paths.ways[classes.route] > 0
    if has_full_zones:
        rest = bid - network.class_prices(np.zeros(zones), found.airtime_price, route_price)
        offer = np.where(program.most > classes.floor, rest, 0)
        found = _in_full_zones(network, found, largest(classes.zone, offer, zones))
    if found.airtime_price is not None and is_spent.any():
        rest = bid - network.class_prices(found.zone_price, None, route_price)
        offer = np.where(has_way & (classes.airtime > 0), rest / classes.airtime, 0)
        worth = largest(classes.zone, offer, zones)
        found = found._replace(airtime_price=np.where(is_spent, worth, found.airtime_price))
    if has_full_links:
        found = found._replace(link_price=_on_full_links(program, found, bid))
    return found


def _at_margin(network: Network, paths: Paths, found: Solution) -> Floats:
    """A link's price is its marginal cost, or at its limit no less than that.

    The method leaves any lower price on a link that carries only minimums, and it does not resolve
    a price that is a mere trace of what users pay in all. A load's last digits can be the first of
    the marginal cost near a pole or at a break, and the method's price then stands.
    """
    load, price = paths.loads(found.path_flow), found.link_price
    below, marginal = network.marginal_costs(load * (1 - FEASIBILITY)), network.marginal_costs(load)
    trace = _TRACE * found.path_flow.sum()
    above = network.marginal_costs(np.minimum(load * (1 + FEASIBILITY) + trace, network.top))
    above[load >= network.top * (1 - _NEARLY_FULL)] = math.inf
    price = np.clip(price, below, above)
    return np.where(np.abs(price - marginal) <= TIE * price, marginal, price)


def _least_shares(network: Network, found: Solution) -> Floats:
    """Where a unit is free on both sides of a zone, the method leaves any share that is free."""
    zones, share = network.scenario.zones, found.share
    is_free = (found.zone_price == 0) & (of_parents(zones, found.zone_price, found.price) == 0)
    may_idle = zones.lower.any() or (network.native.marginal_costs(0 * share) < 0).any()
    if not (may_idle and is_free.any()):
        return share
    cheapest = cost_columns(zones, zones.lower, zones.upper).evaluate("response", 0 * share)
    bottom = np.where(is_free, np.minimum(cheapest, share), share)
    own = sums(network.classes.zone, found.served, len(zones))
    return np.clip(gathered(zones, own, bottom, share), bottom, share)


def _bids(network: Network) -> Floats:
    """Per class: the most that a user would pay for a unit above its minimum."""
    users = network.scenario.users
    may_rise = (users.count > 0) & (users.upper > users.lower)
    slope = np.where(may_rise, slopes_at(users.fee, users.lower), 0)
    return largest(network.classes.class_of, slope, len(network.classes))


def _on_full_links(program: Program, found: Solution, bid: Floats) -> Floats:
    """A closed path must cost as much as its route's open ones, or else as its users would pay.

    The links that filled last are priced first, as the paths that they closed were still open when
    the others closed.
    """
    network, paths, classes = program.network, program.paths, program.network.classes
    routes, link_price = len(network.routes), found.link_price
    rest = bid - network.class_prices(found.zone_price, found.airtime_price, np.zeros(routes))
    worth = largest(classes.route, rest / classes.efficiency, routes)
    for turn in np.unique(paths.filled[paths.filled < math.inf])[::-1]:
        price, was_open = paths.prices(link_price), paths.closed > turn
        target = least(paths.route[was_open], price[was_open], routes)
        target = np.where(paths.by_route(was_open * 1.0) > 0, target, worth)
        closing = (paths.filled[paths.link] == turn) & (paths.closed[paths.path] == turn)
        path = paths.path[closing]
        each = (target[paths.route] - price) / sums(path, paths.factor[closing], len(paths))
        link_price = link_price + largest(paths.link[closing], each[path], len(link_price))
    return link_price


def _in_full_zones(network: Network, found: Solution, offer: Floats) -> Solution:
    """One more unit would go to a zone's best `offer`, or to the child that gains most by it.

    The capacity is the last entry of `price`, where a parent of -1 is.
    """
    zones, share = network.scenario.zones, found.share
    price, marginal = np.append(found.zone_price, found.price), network.native.marginal_costs(share)
    is_full, generations = price == math.inf, by_depth(zones)
    price = np.where(is_full, np.append(offer, 0), price)
    for rows in reversed(generations):
        rows = rows[is_full[zones.parent[rows]] & (share[rows] < zones.upper[rows])]
        np.fmax.at(price, zones.parent[rows], price[rows] - marginal[rows])
    for rows in generations:
        rows = rows[is_full[rows] & (share[rows] > zones.lower[rows])]
        price[rows] = np.fmax(price[rows], price[zones.parent[rows]] + marginal[rows])
    return found._replace(zone_price=price[:-1], price=float(price[-1]))
