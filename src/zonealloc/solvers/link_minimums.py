"""Whether the links can carry the users' minimums, and who has room for more."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from zonealloc._core.engine import FEASIBILITY, FIT
from zonealloc.model.checks import Floats, Ints, Mask, frozen
from zonealloc.model.errors import InfeasibleError, out_of_range
from zonealloc.model.links import Links, as_zones, link_in_words, link_label
from zonealloc.model.routes import Routes, cheapest_paths, route_label, takes_any_path
from zonealloc.model.scenario import Scenario, routes_in
from zonealloc.model.users import Users, reachable
from zonealloc.model.zones import poles_of
from zonealloc.solvers.carrying import Carried, Carrier, Routing, avoiding, has_choice
from zonealloc.solvers.feasibility import listed

# The last minimums on some routes, and what came of them. Checking the minimums, cutting them and
# each solve of a capacity curve all ask the same question, which may take a linear programme.
_KNOWN: WeakKeyDictionary[Routes, tuple[Floats, "Routing | Overload"]] = WeakKeyDictionary()
# The last routes of some users, and their minimums by route, which take a pass to add up.
_NEEDS: WeakKeyDictionary[Users, tuple[Ints, Floats]] = WeakKeyDictionary()


class Overload(NamedTuple):
    """The arguments of the error for minimums that do not fit."""

    message: str
    links: list[int]
    shortfall: float


def room_of(links: Links) -> Floats:
    """The most that each link may carry. With what is forgiven, that is still below a pole."""
    return np.minimum(links.upper, poles_of(as_zones(links)) * (1 - 2 * FEASIBILITY))


def minimums_by_route(scenario: Scenario) -> Floats:
    routes, route_of = routes_in(scenario)
    known = _NEEDS.get(scenario.users)
    if known is None or len(known[1]) != len(routes) or not np.array_equal(known[0], route_of):
        known = _NEEDS[scenario.users] = route_of, frozen(_summed_minimums(scenario))
    return known[1]


def _summed_minimums(scenario: Scenario) -> Floats:
    users, (routes, route_of) = reachable(scenario.users), routes_in(scenario)
    if not users.lower.any():
        return np.zeros(len(routes))
    with np.errstate(over="ignore"):
        need = np.bincount(route_of, users.count * users.lower, len(routes))
    if not np.isfinite(need).all():
        raise out_of_range()
    return np.asarray(need, float)


def links_carry_minimums(scenario: Scenario) -> bool:
    return isinstance(_outcome(scenario), Routing)


def routing_of_minimums(scenario: Scenario, advice: str = "") -> Routing:
    """Flows that carry each route's minimums, and pass no limit by more than is forgiven.

    The scenario's own paths come first, in their order. If there are no such flows, the error
    names the links at fault.
    """
    if isinstance(outcome := _outcome(scenario), Routing):
        return outcome
    names = [link_label(routes_in(scenario)[0].links, link) for link in outcome.links]
    raise InfeasibleError(outcome.message + advice, shortfall=outcome.shortfall, links=names)


def _outcome(scenario: Scenario) -> Routing | Overload:
    routes, need = routes_in(scenario)[0], minimums_by_route(scenario)
    if (known := _KNOWN.get(routes)) is None or not np.array_equal(known[0], need):
        known = _KNOWN[routes] = need, _route(routes, need)
        if isinstance(known[1], Routing):
            frozen(known[1].flow)
    return known[1]


def _route(routes: Routes, need: Floats) -> Routing | Overload:
    paths, route = routes.paths, routes.route
    if not need.any():
        return Routing(paths, route, np.zeros(len(route)))
    room = room_of(routes.links)
    if (cut_off := (need > 0) & ~avoiding(routes, room == 0)).any():
        return _cut_off(routes, need, room, cut_off)
    is_up = np.asarray(paths @ (room == 0).astype(float)) == 0
    ways = np.bincount(route, is_up, len(routes))
    even = Routing(paths, route, is_up * (need / np.maximum(ways, 1))[route])
    if (even.load <= room * (1 + FIT)).all() and ways[need > 0].all():
        return even
    if not takes_any_path(routes):
        forced = even._replace(flow=even.flow * (ways == 1)[route]).load
        if (forced > room * (1 + FIT)).any():
            return _overfilled(routes.links, forced, room)
    carried = Carrier(routes, room).most(np.zeros(len(need)), need, 1)
    found = carried.routing
    delivered = np.bincount(found.route, found.flow, len(need))
    # The programme's flows are exact to rounding, and this makes each route's add up.
    scale = np.divide(need, delivered, out=np.zeros(len(need)), where=delivered > 0)
    routing = found._replace(flow=found.flow * scale[found.route])
    if (routing.load <= room * (1 + FIT)).all() and delivered[need > 0].all():
        return routing
    if not carried.link_price.any():
        return _overfilled(routes.links, routing.load, room)
    return _too_narrow(routes.links, need, room, carried)


def down_on(routes: Routes, route: int, is_down: Mask) -> list[int]:
    """The links that stand in the way of a route: those of all its paths, or of its best one."""
    if takes_any_path(routes):
        paths = cheapest_paths(routes, is_down.astype(float))[0][[route]]
    else:
        paths = routes.paths[np.flatnonzero(routes.route == route)]
    crossed = np.unique(paths.indices)
    return list(crossed[is_down[crossed]].tolist())


def _cut_off(routes: Routes, need: Floats, room: Floats, cut_off: Mask) -> Overload:
    first, count = int(cut_off.argmax()), int(cut_off.sum())
    links = down_on(routes, first, room == 0)
    others = f" (the first of {count:,} such routes)" if count > 1 else ""
    return Overload(
        f"{route_label(routes, first)} has minimums of {need[first]:.15g}, but no path that is "
        f"up{others}: the limit is 0 on {in_words(routes.links, links)}",
        links,
        float(need[cut_off].sum()),
    )


def _overfilled(links: Links, load: Floats, room: Floats) -> Overload:
    """Of links whose load no choice of paths can lessen. The most overbooked come first."""
    over = np.flatnonzero(load > room * (1 + FIT))
    faulty = over[np.argsort(room[over] / load[over], kind="stable")].tolist()
    limit = np.minimum(links.upper, poles_of(as_zones(links)))
    shortfall = float((load - limit)[faulty].clip(0).sum())
    entries = [
        f"{link_in_words(links, link)} needs {load[link]:.15g} but "
        + ("may carry" if room[link] == links.upper[link] else "must stay below")
        + f" {limit[link]:.15g}"
        for link in faulty
    ]
    message = f"the minimums do not fit, by {shortfall:.6g}: {listed(entries, 'links')}"
    return Overload(message, faulty, shortfall)


def _too_narrow(links: Links, need: Floats, room: Floats, carried: Carried) -> Overload:
    """The links with a price are the proof: the minimums would pay more than their room is worth.

    Where they form a cut, their prices are equal, and the shortfall is what the cut lacks.
    """
    faulty = np.flatnonzero(carried.link_price)
    highest, asking = carried.link_price.max(), need > 0
    offered = carried.link_price[faulty] @ room[faulty] / highest
    wanted = carried.route_price[asking] @ need[asking] / highest
    message = (
        f"the minimums do not fit, by {wanted - offered:.6g}: on any choice of paths, only "
        f"{100 * carried.level:.15g}% of them get through {in_words(links, faulty.tolist())}"
    )
    return Overload(message, faulty.tolist(), float(wanted - offered))


def in_words(links: Links, positions: list[int]) -> str:
    words = [link_in_words(links, link) for link in positions[:5]]
    words += [f"{len(positions) - 5:,} more links"] * (len(positions) > 5)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def filled_by_minimums(scenario: Scenario, slack: float) -> Mask:
    """The links of which one routing of the minimums leaves no more than that part."""
    room = room_of(routes_in(scenario)[0].links)
    return np.asarray(routing_of_minimums(scenario).load >= room * (1 - slack))


def without_way(scenario: Scenario, asking: Mask, slack: float) -> Mask:
    """Those of the `asking` users whose routes can carry nothing beyond the minimums."""
    routes, route_of = routes_in(scenario)
    doubted = np.bincount(route_of[asking], minlength=len(routes)) > 0
    doubted &= ~avoiding(routes, filled_by_minimums(scenario, slack))
    if doubted.any() and has_choice(routes):
        doubted = _held_on_any_routing(scenario, doubted, slack)
    return np.asarray(asking & doubted[route_of])


def _held_on_any_routing(scenario: Scenario, doubted: Mask, slack: float) -> Mask:
    """Other routes might make way. The doubted ones grow together, and those that cannot leave."""
    routes, need = routes_in(scenario)[0], minimums_by_route(scenario)
    room = room_of(routes.links)
    held = doubted & ~avoiding(routes, room == 0)
    carrier = Carrier(routes, room, routing_of_minimums(scenario))
    while (growing := doubted & ~held).any():
        # The minimums may pass a limit by what is forgiven, and the programme forgives nothing.
        carried = carrier.most(need / (1 + FIT), growing.astype(float), np.inf)
        priced, paying = carried.link_price > 0, growing & (carried.route_price > 0)
        offered = carried.link_price[priced] @ room[priced]
        if carried.level * carried.route_price[paying].sum() > (slack + FIT) * offered:
            break
        held |= paying if paying.any() else growing
    return np.asarray(held)
