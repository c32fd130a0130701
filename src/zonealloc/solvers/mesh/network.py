"""What is known of a scenario with routes, whichever paths its routes take."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from zonealloc.model.checks import Floats, Ints
from zonealloc.model.links import as_zones
from zonealloc.model.native.classes import cost_columns
from zonealloc.model.routes import takes_any_path
from zonealloc.model.scenario import Scenario, compiled, routes_in
from zonealloc.solvers.carrying import Routing

EPSILON = float(np.finfo(float).eps)


class Stated(NamedTuple):
    """What a scenario no longer tells once it is in the resource's unit, or was approximated."""

    efficiency: Floats  # per user: the load that a unit of the resource puts on its route
    minimums: Routing  # flows that carry the users' minimums


def sums(group: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(group, values, size).astype(float, copy=False)


def least(group: Ints, values: Floats, size: int) -> Floats:
    found = np.full(size, math.inf)
    np.minimum.at(found, group, values)
    return found


def largest(group: Ints, values: Floats, size: int) -> Floats:
    """Of the values that are not NaN, and of 0."""
    found = np.zeros(size)
    np.maximum.at(found, group, np.fmax(values, 0))
    return found


def times(first: Floats, second: Floats) -> Floats:
    """A product in which nothing costs nothing, even at an infinite price."""
    return np.where((first == 0) | (second == 0), 0, first * second)


def room_above(limit: Floats, floor: Floats) -> Floats:
    """The room between the two, which is 0 where it is only the rounding of their sums."""
    room = limit - floor
    return np.where((room > 8 * EPSILON * limit) | (room == math.inf), room, 0)


class Network:
    """A feasible scenario in the resource's unit, with built-in fees and costs.

    Attributes:
        link_costs: The links' costs and limits, for the native code.
        top: Per link, the most that it may carry at a finite cost.
        cheapest: Per link, the least load at which its cost is lowest. A link that carries less
            leaves the rest idle.
        need: Per route, the sum of its minimums.
    """

    def __init__(self, scenario: Scenario, stated: Stated) -> None:
        self.routes, route_of = routes_in(scenario)
        self.scenario, self.stated, self.native = scenario, stated, compiled(scenario)
        self.classes = classes = self.native.classes(route_of, stated.efficiency)
        self.links = as_zones(self.routes.links)
        nothing = np.zeros(len(self.links))
        self.link_costs = cost_columns(self.links, nothing, self.links.upper)
        pole = self.link_costs.evaluate("pole", nothing)
        self.top = np.minimum(self.links.upper, pole * (1 - EPSILON))
        self.cheapest = self.link_costs.evaluate("response", nothing)
        self.need = self.by_route(classes.floor)

    @property
    def has_free_zones(self) -> bool:
        """Whether the zones neither cost nor limit anything."""
        zones, slopes = self.scenario.zones, self.native.marginal_costs
        if self.native.is_tree or zones.lower.any() or zones.upper.min(initial=math.inf) < math.inf:
            return False
        return not (slopes(np.zeros(len(zones))).any() or slopes(np.array(zones.upper)).any())

    @cached_property
    def pairs(self) -> object:
        """Equal for two networks whose routes may take any path, and have the same choice."""
        routes, links = self.routes, self.routes.links
        if not takes_any_path(routes):
            return None
        return routes.source, routes.target, links.source, links.target, links.two_way.tobytes()

    def by_route(self, amount: Floats) -> Floats:
        """What the routes carry when the classes get these amounts."""
        return sums(self.classes.route, amount * self.classes.efficiency, len(self.routes))

    def marginal_costs(self, load: Floats) -> Floats:
        """Per link: what a further unit costs."""
        return np.maximum(self.link_costs.evaluate("slope", load), 0)

    def class_prices(
        self, zone_price: Floats, airtime_price: Floats | None, route_price: Floats
    ) -> Floats:
        classes = self.classes
        price = zone_price[classes.zone] + classes.efficiency * route_price[classes.route]
        if airtime_price is not None:
            price += times(classes.airtime, airtime_price[classes.zone])
        return np.asarray(price)
