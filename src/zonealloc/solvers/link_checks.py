"""What a scenario with routes must pass before it is solved."""

import math

import numpy as np

from zonealloc._core.engine import FEASIBILITY
from zonealloc.model.bounded import families_of
from zonealloc.model.checks import Floats
from zonealloc.model.errors import FIT_ADVICE, InfeasibleError, InputError
from zonealloc.model.family import has_custom, response_to, slopes_at
from zonealloc.model.links import as_zones, link_in_words, link_label
from zonealloc.model.routes import cheapest_paths, route_label
from zonealloc.model.scenario import Scenario, routes_in
from zonealloc.model.tree import links_down
from zonealloc.model.users import Users, reachable
from zonealloc.model.zones import Zones, poles_of
from zonealloc.solvers.feasibility import STARVING_ADVICE, starving
from zonealloc.solvers.link_minimums import (
    down_on,
    filled_by_minimums,
    in_words,
    routing_of_minimums,
    without_way,
)


def refuse_unsuited_to_routes(method: object, block: float | None) -> None:
    if method != "newton":
        name = method if isinstance(method, str) else "golden"
        raise InputError(
            f"the {name} method has one price for the capacity and one for each zone below it, "
            "and so cannot solve routes over links: use newton",
            "method",
            value=method,
        )
    if block is not None:
        raise InputError(
            "whole blocks cannot be combined with routes: over links that do not nest, no prices "
            "prove an optimum in whole numbers",
            "block",
            value=block,
        )


def require_routable(scenario: Scenario) -> None:
    """Raise unless the links carry the minimums, and there is a finite optimum."""
    routing_of_minimums(scenario, FIT_ADVICE)
    _require_a_way_for_all(scenario)
    _require_a_limit_for_all(scenario)


def _who(users: Users, row: int) -> str:
    return "a user" if users.names is None else f"user {users.names[row]!r}"


def _require_a_way_for_all(scenario: Scenario) -> None:
    """A user whose fee is minus infinity at 0 needs a path with some room."""
    users, (routes, route_of) = scenario.users, routes_in(scenario)
    if not (is_full := filled_by_minimums(scenario, FEASIBILITY)).any():
        return
    if (starved := without_way(scenario, starving(users, users.lower), FEASIBILITY)).any():
        row = int(starved.argmax())
        links = down_on(routes, int(route_of[row]), is_full)
        cause = "minimums leave nothing of" if routes.links.upper[links].any() else "limit is 0 on"
        raise InfeasibleError(
            f"{_who(users, row)} on {route_label(routes, int(route_of[row]))} has a fee of minus "
            f"infinity at 0, and the {cause} {in_words(routes.links, links)}; {STARVING_ADVICE}",
            row=row,
            links=[link_label(routes.links, link) for link in links],
        )


def _final_rates(zones: Zones) -> Floats:
    """What a unit costs in the end: inf behind a limit, and for code, which cannot tell."""
    rate = np.full(len(zones), math.inf)
    if (is_open := zones.upper == math.inf).any():
        for rows, part in families_of(zones):
            if not has_custom(part):
                rate[rows] = slopes_at(part, np.full(len(rows), np.finfo(float).max))
        rate[~is_open | (poles_of(zones) < math.inf)] = math.inf
    return rate


def _require_a_limit_for_all(scenario: Scenario) -> None:
    """No user may want more without end at the prices that its zone and its route end up with."""
    users, (routes, route_of) = reachable(scenario.users), routes_in(scenario)
    rate = _final_rates(as_zones(routes.links))
    if (rate < 0).any():
        link = int((rate < 0).argmax())
        fault = f"{link_in_words(routes.links, link)} has a negative cost and no limit"
        raise InputError(f"{fault}, so there is no optimum: give it an upper", "upper", link)
    if scenario.capacity < math.inf or (users.upper < math.inf).all():
        return
    route_price = cheapest_paths(routes, rate)[1]
    if (route_price == math.inf).all():
        return
    zone_rate = _final_rates(scenario.zones).tolist()
    zone_price = [max(rate, 0.0) for rate in zone_rate]
    for zone, parent in links_down(scenario.zones):
        zone_price[zone] = max(zone_price[parent] + zone_rate[zone], 0.0)
    with np.errstate(over="ignore"):
        price = np.array(zone_price)[scenario.zone_of] / users.efficiency + route_price[route_of]
    is_free = (price < math.inf) & (users.link_rate == math.inf) & (users.count > 0)
    endless = np.zeros(len(users), bool)
    for rows, part in families_of(users):
        if not has_custom(part):
            at = np.where(is_free[rows], price[rows], 1)
            endless[rows] = response_to(part, at, users.lower[rows], users.upper[rows]) == math.inf
    if (endless := endless & is_free).any():
        row = int(endless.argmax())
        raise InputError(
            f"{_who(users, row)} always pays for more, and nothing limits it on "
            f"{route_label(routes, int(route_of[row]))}, so there is no optimum: give the user an "
            "upper bound, a link on each of its paths a limit, or the network a capacity",
            "fee",
            row,
        )
